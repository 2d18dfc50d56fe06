//! Sums of the outer products of rows, a batch at a time.

use faer::MatMut;

use crate::kernels::gram::{Packed, panel_cols};
use crate::{Lookahead, Matrix, Real, Threads, vectorized};

/// The panels in a band of the triangle, which stay in the second-level cache.
const BAND_PANELS: usize = 4;
/// Fewer multiplications than this are over before another thread could take them on.
const WORTH_SHARING: usize = 1 << 21;

/// A buffer of rows X, stored in the layout that the kernel needs, for adding XᵀX to a sum in
/// `f64`.
#[derive(Clone, Debug, Default)]
pub struct GramBatch<T: Real> {
    /// Each of its rows is a panel: a few columns of all the rows.
    panels: Matrix<T>,
    rows: usize,
    cols: usize,
}

impl<T: Real> GramBatch<T> {
    /// An empty batch with room for `capacity` rows of `cols` values.
    pub fn new(capacity: usize, cols: usize) -> Self {
        let panels = Matrix::zeros(cols.div_ceil(panel_cols::<T>()), capacity * panel_cols::<T>());
        Self { panels, rows: 0, cols }
    }

    /// How many more rows fit.
    pub fn room(&self) -> usize {
        self.panels.cols() / panel_cols::<T>() - self.rows
    }

    /// Adds rows that are stored one after another, each multiplied by the square root of its
    /// weight. The batch must have room for them.
    pub fn push_rows<U: Real>(&mut self, values: &[U], weights: &[f64]) {
        assert!(values.len() == weights.len() * self.cols && weights.len() <= self.room());
        let width = panel_cols::<T>();
        vectorized(
            #[inline(always)]
            || {
                for (values, &weight) in values.chunks_exact(self.cols).zip(weights) {
                    let root = T::of(if weight == 1.0 { 1.0 } else { weight.sqrt() });
                    let start = self.rows * width;
                    let parts = values.chunks_exact(width);
                    let rest = parts.remainder();
                    for (panel, part) in parts.enumerate() {
                        write(&mut self.panels.row_mut(panel)[start..][..width], part, root);
                    }
                    if !rest.is_empty() {
                        write(&mut self.panels.row_mut(self.cols / width)[start..], rest, root);
                    }
                    self.rows += 1;
                }
            },
        );
    }

    /// Takes `count` rows that come as the columns of a matrix. There must be room.
    ///
    /// `give` is told a row of that matrix, and hands over the rows from there on: a multiple of 8
    /// of them, or all that are left.
    pub fn extend_by_columns(
        &mut self,
        count: usize,
        mut give: impl FnMut(usize, &mut dyn FnMut(&Matrix<T>)),
    ) {
        assert!(count <= self.room());
        let mut done = 0;
        while done < self.cols {
            give(done, &mut |part| {
                assert!(part.cols() == count && done % 8 == 0 && done + part.rows() <= self.cols);
                self.write_transposed(part, done);
                done += part.rows();
            });
        }
        self.rows += count;
    }

    fn write_transposed(&mut self, part: &Matrix<T>, first_col: usize) {
        const SIDE: usize = 8;
        let width = panel_cols::<T>();
        for top in (0..part.rows()).step_by(SIDE) {
            let col = first_col + top;
            let panel = &mut self.panels.row_mut(col / width)[self.rows * width..];
            // Beyond the last column these are repeats, whose products are never stored.
            let sources: [&[T]; SIDE] =
                std::array::from_fn(|i| part.row((top + i).min(part.rows() - 1)));
            for (j, row) in panel.chunks_exact_mut(width).take(part.cols()).enumerate() {
                let target = &mut row[col % width..][..SIDE];
                for i in 0..SIDE {
                    target[i] = sources[i][j];
                }
            }
        }
    }

    /// Adds the lower triangle of XᵀX to `sum`, and empties the batch. On one thread it allocates
    /// nothing.
    pub fn drain_into(
        &mut self,
        sum: &mut Matrix<f64>,
        lookahead: &mut Lookahead,
        threads: &Threads,
    ) {
        let rows = std::mem::take(&mut self.rows);
        if rows == 0 {
            return;
        }
        assert_eq!(sum.shape(), (self.cols, self.cols));
        let packed = Packed { values: self.panels.padded(), rows, pitch: self.panels.stride() };
        if threads.count() == 1 || rows * self.cols * self.cols / 2 < WORTH_SHARING {
            for (top, band) in bands(sum.view_mut(), BAND_PANELS * panel_cols::<T>()) {
                T::add_gram_band(band, top, packed, lookahead);
            }
            return;
        }
        // Thin bands, so that the threads can come out even.
        let panels = (self.panels.rows() / (4 * threads.count())).clamp(1, BAND_PANELS);
        let mut bands: Vec<_> = bands(sum.view_mut(), panels * panel_cols::<T>()).collect();
        threads.each(&mut bands, |_, (top, band)| {
            T::add_gram_band(band.as_mut(), *top, packed, &mut Lookahead::default());
        });
    }
}

/// Bands of this many rows, each with its first row.
fn bands(matrix: MatMut<'_, f64>, height: usize) -> impl Iterator<Item = (usize, MatMut<'_, f64>)> {
    let count = matrix.nrows().div_ceil(height);
    crate::blas::bands(matrix, count, move |band| band * height)
}

#[inline(always)]
fn write<U: Real, T: Real>(target: &mut [T], values: &[U], factor: T) {
    for (target, value) in target.iter_mut().zip(values) {
        *target = T::of(value.as_f64()) * factor;
    }
}
