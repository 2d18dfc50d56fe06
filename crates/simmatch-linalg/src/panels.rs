//! A short, wide matrix cut into strips of columns.

use crate::kernels::prefetch::Upcoming;
use crate::kernels::product::{self, Part};
use crate::kernels::vector;
use crate::{Matrix, Real, Threads, convert, dot};

/// Four rows of a panel fit in the first-level cache, and a whole panel in the second.
const PANEL_BYTES: usize = 4096;

/// A matrix stored as panels: strips of columns, each contiguous in memory.
///
/// Weights and blocks of samples stay in this form, so products need no packing, each panel is
/// reused while it is in cache, and threads can take different panels. Matrices of one width and
/// precision are always cut alike.
#[derive(Clone, Debug)]
pub struct Panels<T: Real> {
    pub(crate) panels: Vec<Matrix<T>>,
    /// The columns in each panel but the last.
    pub(crate) span: usize,
    cols: usize,
}

impl<T: Real> Panels<T> {
    /// A matrix of zeros, with at least one column.
    pub fn zeros(rows: usize, cols: usize) -> Self {
        assert!(cols > 0);
        let count = (cols * size_of::<T>()).div_ceil(PANEL_BYTES);
        let span = cols.div_ceil(count).next_multiple_of(256 / size_of::<T>());
        let panels =
            (0..cols).step_by(span).map(|start| Matrix::zeros(rows, span.min(cols - start)));
        Self { panels: panels.collect(), span, cols }
    }

    /// A copy of `matrix`.
    pub fn from_matrix(matrix: &Matrix<T>) -> Self {
        let mut panels = Self::zeros(matrix.rows(), matrix.cols());
        matrix.iter_rows().enumerate().for_each(|(i, row)| panels.write_row(i, row));
        panels
    }

    /// A copy as one matrix, of either precision.
    pub fn to_matrix<U: Real>(&self) -> Matrix<U> {
        let mut matrix = Matrix::zeros(self.rows(), self.cols);
        (0..self.rows()).for_each(|i| self.read_row(i, matrix.row_mut(i)));
        matrix
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.panels[0].rows()
    }

    /// The number of columns.
    pub fn cols(&self) -> usize {
        self.cols
    }

    /// See [`Matrix::set_rows`].
    pub fn set_rows(&mut self, rows: usize) {
        self.panels.iter_mut().for_each(|panel| panel.set_rows(rows));
    }

    /// Removes the first `count` rows.
    pub fn drop_first_rows(&mut self, count: usize) {
        self.panels.iter_mut().for_each(|panel| panel.drop_first_rows(count));
    }

    /// Copies a row out.
    pub fn read_row<U: Real>(&self, row: usize, target: &mut [U]) {
        assert_eq!(target.len(), self.cols);
        for (panel, target) in self.panels.iter().zip(target.chunks_mut(self.span)) {
            convert(panel.row(row), target);
        }
    }

    /// Copies a row in.
    pub fn write_row<U: Real>(&mut self, row: usize, source: &[U]) {
        assert_eq!(source.len(), self.cols);
        for (panel, source) in self.panels.iter_mut().zip(source.chunks(self.span)) {
            convert(source, panel.row_mut(row));
        }
    }

    /// The entries of one row, to change.
    pub fn entries_mut(&mut self, row: usize) -> impl Iterator<Item = &mut T> {
        self.panels.iter_mut().flat_map(move |panel| panel.row_mut(row))
    }

    /// Multiplies one row by `factor`.
    pub fn scale_row(&mut self, row: usize, factor: T) {
        self.entries_mut(row).for_each(|value| *value *= factor);
    }

    /// Copies row `from` of `source` onto row `row`.
    pub fn copy_row(&mut self, row: usize, source: &Self, from: usize) {
        assert_eq!(self.cols, source.cols);
        for (panel, source) in self.panels.iter_mut().zip(&source.panels) {
            panel.row_mut(row).copy_from_slice(source.row(from));
        }
    }

    /// The sum of one row's squared entries.
    pub fn row_energy(&self, row: usize) -> f64 {
        self.panels.iter().map(|panel| dot(panel.row(row), panel.row(row)).as_f64()).sum()
    }

    /// Becomes the matrix whose rows lie end to end in `values`.
    pub fn pack(&mut self, values: &[T], threads: &Threads) {
        let (span, cols) = (self.span, self.cols);
        self.set_rows(values.len() / cols);
        threads.each(&mut self.panels, |index, panel| {
            let width = panel.cols();
            for (i, row) in values.chunks_exact(cols).enumerate() {
                panel.row_mut(i).copy_from_slice(&row[index * span..][..width]);
            }
        });
    }

    /// `dots ← self·otherᵀ`, and if asked the lower triangle of `gram ← self·selfᵀ`, in one pass.
    pub fn dots(
        &self,
        other: &Self,
        dots: &mut Matrix<T>,
        gram: Option<&mut Matrix<T>>,
        threads: &Threads,
    ) {
        assert_eq!(self.cols, other.cols);
        let (rows, mut no_gram) = (self.rows(), Matrix::default());
        let with_gram = gram.is_some();
        let gram = gram.unwrap_or(&mut no_gram);
        let sum = |panels: &[Matrix<T>],
                   others: &[Matrix<T>],
                   dots: &mut Matrix<T>,
                   gram: &mut Matrix<T>| {
            dots.reset(rows, other.rows());
            if with_gram {
                gram.reset(rows, rows);
            }
            for (panel, other) in panels.iter().zip(others) {
                if with_gram {
                    product::add_dots(gram, panel, panel, Part::Lower);
                }
                product::add_dots(dots, panel, other, Part::Whole);
            }
        };
        let Some(share) = self.share(threads) else {
            return sum(&self.panels, &other.panels, dots, gram);
        };
        let shares = self.panels.chunks(share).zip(other.panels.chunks(share));
        let mut parts: Vec<_> =
            shares.map(|share| (share, Matrix::default(), Matrix::default())).collect();
        threads
            .each(&mut parts, |_, ((panels, others), dots, gram)| sum(panels, others, dots, gram));
        sum(&[], &[], dots, gram);
        for (_, part_dots, part_gram) in &parts {
            dots.scale_add(T::one(), T::one(), part_dots);
            gram.scale_add(T::one(), T::one(), part_gram);
        }
    }

    /// `gram ← self·selfᵀ`, summed over the panels in `f64`. `scratch` is overwritten.
    pub fn gram(&self, gram: &mut Matrix<f64>, scratch: &mut Matrix<T>, threads: &Threads) {
        let rows = self.rows();
        let sum = |panels: &[Matrix<T>], gram: &mut Matrix<f64>, scratch: &mut Matrix<T>| {
            gram.reset(rows, rows);
            for panel in panels {
                scratch.reset(rows, rows);
                product::add_dots(scratch, panel, panel, Part::Lower);
                for i in 0..rows {
                    gram.row_mut(i)
                        .iter_mut()
                        .zip(&scratch.row(i)[..=i])
                        .for_each(|(sum, part)| *sum += part.as_f64());
                }
            }
        };
        if let Some(share) = self.share(threads) {
            let mut parts: Vec<_> =
                self.panels.chunks(share).map(|panels| (panels, Matrix::default())).collect();
            threads.each(&mut parts, |_, (panels, part)| sum(panels, part, &mut Matrix::default()));
            gram.reset(rows, rows);
            parts.iter().for_each(|(_, part)| gram.scale_add(1.0, 1.0, part));
        } else {
            sum(&self.panels, gram, scratch);
        }
        gram.mirror_lower();
    }

    /// How many panels make one thread's piece of a sum, unless one thread does it all. Fixed
    /// pieces, added in order, make the result the same from run to run.
    fn share(&self, threads: &Threads) -> Option<usize> {
        (threads.count() > 1 && self.panels.len() > 1)
            .then(|| self.panels.len().div_ceil(8 * threads.count()))
    }

    /// `self += leftᵀ·right`: one outer product for each row of `left`, with that row of `right`.
    ///
    /// `upcoming` holds any rows that will be packed next. They are drawn into cache meanwhile.
    pub fn add_outer_products(
        &mut self,
        left: &Matrix<T>,
        right: &Self,
        upcoming: &[T],
        threads: &Threads,
    ) {
        assert!(
            self.cols == right.cols && left.rows() <= right.rows() && left.cols() == self.rows()
        );
        let (span, pitch) = (self.span, self.cols);
        threads.each(&mut self.panels, |index, panel| {
            let upcoming =
                Upcoming { values: upcoming.get(index * span..).unwrap_or_default(), pitch };
            product::add_outer_products(panel, left, &right.panels[index], upcoming);
        });
    }

    /// `self ← mixᵀ·self`, which has a row for each column of `mix`. `scratch` is overwritten.
    pub fn mix_rows(&mut self, mix: &Matrix<T>, scratch: &mut Matrix<T>, threads: &Threads) {
        assert_eq!(mix.rows(), self.rows());
        let mix_all = |panels: &mut [Matrix<T>], scratch: &mut Matrix<T>| {
            for panel in panels {
                scratch.reset(mix.cols(), panel.cols());
                scratch.add_outer_products(mix, panel);
                panel.set_rows(mix.cols());
                panel.padded_mut().copy_from_slice(scratch.padded());
            }
        };
        let Some(share) = self.share(threads) else { return mix_all(&mut self.panels, scratch) };
        threads.each(&mut self.panels.chunks_mut(share).collect::<Vec<_>>(), |_, panels| {
            mix_all(panels, &mut Matrix::default())
        });
    }

    /// A scratch matrix with which [`Self::mix_rows`] and [`Self::gram`] allocate nothing, as long
    /// as this matrix has no more rows than now.
    pub fn scratch(&self) -> Matrix<T> {
        // Two more cache lines cover the padding that a narrower shape may need.
        Matrix::zeros(self.rows(), self.rows().max(self.panels[0].cols()) + 128 / size_of::<T>())
    }

    /// In one pass: `self += gains ⊗ previous`, then `drive ← self·sample`. Only the first rows of
    /// `previous` and `sample` are read.
    pub fn update_and_drive(
        &mut self,
        gains: &[T],
        previous: &Self,
        sample: &Self,
        drive: &mut [T],
    ) {
        assert!(self.cols == previous.cols && self.cols == sample.cols);
        assert!(gains.len() == self.rows() && drive.len() == self.rows());
        drive.fill(T::zero());
        for ((panel, previous), sample) in
            self.panels.iter_mut().zip(&previous.panels).zip(&sample.panels)
        {
            vector::update_and_drive(panel, gains, previous, sample, drive);
        }
    }
}
