//! The fast way from rows to scores: one product in the rows' own precision, dense or sparse.

use simmatch_linalg::{Block, Matrix, Real, SparseMatrix, Threads, first_beyond, vectorized};

use crate::bands::{Bands, Shifted};
use crate::mini_batch::FAR_FOR_A_FILTER;

/// Turns rows into scores: the map `x ↦ components·((x − mean)/scale)`.
#[derive(Clone, Debug)]
pub struct Projection<T: Real> {
    /// The components as columns, divided by the columns' scales.
    filter: Matrix<T>,
    /// Dense rows lose their whole mean before the product.
    dense: Shift<T>,
    /// Sparse rows lose it only in the columns that are far from zero, and so nearly full.
    sparse: Shift<T>,
    far_columns: Vec<u32>,
    threads: Threads,
}

#[derive(Clone, Debug)]
struct Shift<T> {
    shifts: Vec<T>,
    /// The scores of what the shifts leave of the mean.
    centre: Vec<f64>,
}

/// Working space for [`Projection::apply`].
#[derive(Debug)]
pub struct ProjectionScratch<T: Real> {
    bands: Bands<T>,
    sparse: SparseMatrix<T>,
    products: Matrix<T>,
}

impl<T: Real> Projection<T> {
    /// The projection onto `components`, which are rows. The `variances` are those of the data's
    /// columns.
    pub fn new(
        components: &Matrix<f64>,
        mean: &[f64],
        scale: &[f64],
        variances: &[f64],
        threads: &Threads,
    ) -> Self {
        let (count, width) = components.shape();
        let filter = match scale.iter().all(|&scale| scale == 1.0) {
            true => Matrix::from_view(components.view().transpose()),
            false => Matrix::from_fn(width, count, |j, i| T::of(components[(i, j)] / scale[j])),
        };
        let is_far = |j: usize| mean[j].abs() > FAR_FOR_A_FILTER * variances[j].sqrt();
        let shift = |is_shifted: &dyn Fn(usize) -> bool| {
            let shift = |j| if is_shifted(j) { T::of(mean[j]) } else { T::zero() };
            let shifts: Vec<T> = (0..width).map(shift).collect();
            let left = |j: usize| (mean[j] - shifts[j].as_f64()) / scale[j];
            let mut centre = vec![0.0; count];
            components.multiply_vector(&(0..width).map(left).collect::<Vec<_>>(), &mut centre);
            Shift { shifts, centre }
        };
        Self {
            filter,
            dense: shift(&|_| true),
            sparse: shift(&is_far),
            far_columns: (0..width).filter(|&j| is_far(j)).map(|j| j as u32).collect(),
            threads: threads.clone(),
        }
    }

    /// Working space for [`Self::apply`], which can be reused for many blocks.
    pub fn scratch(&self) -> ProjectionScratch<T> {
        let sparse = SparseMatrix::new(self.filter.rows());
        ProjectionScratch { bands: Bands::default(), sparse, products: Matrix::default() }
    }

    /// Appends each row's scores, multiplied by `gains`. Returns the indices of the rows whose
    /// scores are not all finite. Those include every row with a NaN or an infinity.
    pub fn apply(
        &self,
        rows: Block<'_, T>,
        gains: &[f64],
        scratch: &mut ProjectionScratch<T>,
        scores: &mut Vec<T>,
    ) -> Vec<usize> {
        let ProjectionScratch { bands, sparse: shifted, products } = scratch;
        let centre = match rows {
            Block::Dense { values, cols } => {
                let rows = Shifted { values, cols, shifts: Some(&self.dense.shifts) };
                bands.multiply(rows, &self.filter, None, products, &self.threads);
                &self.dense.centre
            }
            Block::Sparse(_) if self.far_columns.is_empty() => {
                rows.multiply(&self.filter, products, &self.threads);
                &self.sparse.centre
            }
            Block::Sparse(sparse) => {
                shifted.truncate(0);
                shifted.extend_shifted(sparse, &self.far_columns, &self.sparse.shifts);
                Block::Sparse(shifted.block()).multiply(&self.filter, products, &self.threads);
                &self.sparse.centre
            }
        };

        let start = scores.len();
        vectorized(
            #[inline(always)]
            || {
                for products in scratch.products.iter_rows() {
                    let each = products.iter().zip(centre).zip(gains);
                    scores.extend(
                        each.map(|((y, centre), gain)| T::of((y.as_f64() - centre) * gain)),
                    );
                }
            },
        );
        let is_bad = |scores: &[T]| first_beyond(scores, T::max_value()).is_some();
        if !is_bad(&scores[start..]) {
            return Vec::new();
        }
        let each = scores[start..].chunks(gains.len()).enumerate();
        each.filter(|(_, scores)| is_bad(scores)).map(|(row, _)| row).collect()
    }
}
