//! The whole scatter, as a matrix.

use simmatch_linalg::dense::{Axes, symmetric_eigen};
use simmatch_linalg::{Block, GramBatch, Lookahead, Matrix, Real, Threads, scale_add};

use crate::mini_batch::MiniBatch;
use crate::precision::flushed;
use crate::sparse_covariance::{SparseSum, add_by_pairs, add_by_panels};
use crate::{Expectation, Result};

/// The most rows in one product. With fewer, adding its result to the sum would show in the time.
pub(crate) const BATCH_ROWS: usize = 512;

/// A scatter matrix: a weighted sum of outer products of rows. Only its lower triangle is stored,
/// in `f64`.
#[derive(Clone, Debug)]
pub struct Covariance {
    lower: Matrix<f64>,
}

/// Working space for [`Covariance::add_rows`], which multiplies in the precision `W`.
#[derive(Clone, Debug, Default)]
pub struct CovarianceScratch<W: Real> {
    batch: GramBatch<W>,
    /// A sparse row, written out.
    row: Vec<W>,
}

impl<W: Real> CovarianceScratch<W> {
    /// Makes room for a product of so many rows. It must hold none.
    pub(crate) fn reserve(&mut self, rows: usize, width: usize) {
        let rows = rows.min(BATCH_ROWS);
        if self.batch.room() < rows || self.row.len() != width {
            *self = Self { batch: GramBatch::new(rows, width), row: vec![W::zero(); width] };
        }
    }
}

impl Covariance {
    /// The scatter of no rows.
    pub fn zeros(width: usize) -> Self {
        Self { lower: Matrix::zeros(width, width) }
    }

    /// The scatter whose lower triangle has these entries, row after row. Returns `None` if no
    /// scatter could have them.
    pub fn from_triangle(width: usize, entries: &[f64]) -> Option<Self> {
        let is_usable = entries.len() == width.checked_mul(width + 1)? / 2
            && entries.iter().all(|entry| entry.abs() < 1e290);
        let entry = |i: usize, j| if j <= i { entries[i * (i + 1) / 2 + j] } else { 0.0 };
        is_usable
            .then(|| Self { lower: Matrix::from_fn(width, width, entry) })
            .filter(|scatter| (0..width).all(|i| scatter.entry(i, i) >= 0.0))
    }

    /// The lower triangle, row after row.
    pub fn to_triangle(&self) -> Vec<f64> {
        self.lower.iter_rows().enumerate().flat_map(|(i, row)| &row[..=i]).copied().collect()
    }

    /// The number of columns.
    pub fn width(&self) -> usize {
        self.lower.rows()
    }

    /// One entry, from either triangle.
    pub fn entry(&self, i: usize, j: usize) -> f64 {
        self.lower[(i.max(j), i.min(j))]
    }

    /// Every eigenpair of the matrix, after its row i and its column i are multiplied by the i-th
    /// factor.
    ///
    /// # Errors
    /// If the result is not finite.
    pub fn eigenpairs(&self, multipliers: &[f64]) -> Result<Axes> {
        let mut scaled = Matrix::default();
        self.write_scaled(multipliers, &mut scaled);
        symmetric_eigen(scaled.view())
    }

    /// Adds each row's outer product, times its weight.
    pub fn add_rows<T: Real, W: Real>(
        &mut self,
        rows: Block<'_, T>,
        weights: &[f64],
        scratch: &mut CovarianceScratch<W>,
        threads: &Threads,
    ) {
        scratch.reserve(weights.len(), self.width());
        let nothing = &mut Lookahead::default();
        self.hold_rows(rows, weights, scratch, nothing, threads);
        self.add_held(scratch, nothing, threads);
    }

    /// [`Self::add_rows`], but the last may stay in `scratch`, which must have room for some, until
    /// [`Self::add_held`].
    pub(crate) fn hold_rows<T: Real, W: Real>(
        &mut self,
        rows: Block<'_, T>,
        weights: &[f64],
        scratch: &mut CovarianceScratch<W>,
        lookahead: &mut Lookahead,
        threads: &Threads,
    ) {
        if let Block::Sparse(sparse) = rows {
            match SparseSum::of(sparse) {
                SparseSum::Pairs => return add_by_pairs(&mut self.lower, sparse, weights),
                SparseSum::Panels => {
                    return add_by_panels::<T, W>(&mut self.lower, sparse, weights);
                }
                SparseSum::Dense => {}
            }
        }
        let mut done = 0;
        while done < weights.len() {
            let CovarianceScratch { batch, row } = scratch;
            let next = done..weights.len().min(done + batch.room());
            done = next.end;
            match rows.slice(next.clone()) {
                Block::Dense { values, .. } => batch.push_rows(values, &weights[next]),
                Block::Sparse(_) => next.for_each(|index| {
                    rows.read_row(index, row);
                    batch.push_rows(row, &weights[index..=index]);
                }),
            }
            if batch.room() == 0 {
                self.add_held(scratch, lookahead, threads);
            }
        }
    }

    pub(crate) fn add_held<W: Real>(
        &mut self,
        scratch: &mut CovarianceScratch<W>,
        lookahead: &mut Lookahead,
        threads: &Threads,
    ) {
        scratch.batch.drain_into(&mut self.lower, lookahead, threads);
    }

    /// Adds `weight·row·rowᵀ`.
    pub fn add_row(&mut self, row: &[f64], weight: f64) {
        for (i, value) in row.iter().enumerate().filter(|(_, value)| **value != 0.0) {
            scale_add(&mut self.lower.row_mut(i)[..=i], 1.0, weight * value, &row[..=i]);
        }
    }

    /// Adds another scatter of the same width.
    pub fn add(&mut self, other: &Self) {
        self.lower.scale_add(1.0, 1.0, &other.lower);
    }

    /// Adds the spread of an incomplete row, times its weight.
    pub(crate) fn add_spread(&mut self, expectation: &Expectation, weight: f64) {
        for (first, &i) in expectation.missing.iter().enumerate() {
            for (second, &j) in expectation.missing[..=first].iter().enumerate() {
                self.lower[(i, j)] += weight * expectation.spread(first, second);
            }
        }
    }

    /// Multiplies every entry by `factor`.
    pub fn forget(&mut self, factor: f64) {
        if factor != 1.0 {
            for i in 0..self.width() {
                let row = &mut self.lower.row_mut(i)[..=i];
                row.iter_mut().for_each(|entry| *entry = flushed(*entry * factor));
            }
        }
    }

    /// Ends a mini-batch whose shifted rows have been added, so that the scatter is about the new
    /// mean. Returns the factor by which it has shrunk. `offsets` is overwritten.
    pub(crate) fn end_batch<T: Real>(
        &mut self,
        mini_batch: &mut MiniBatch<T>,
        offsets: &mut Vec<f64>,
    ) -> f64 {
        let mut add_offsets = |mini_batch: &MiniBatch<T>, sign: f64| {
            offsets.clear();
            offsets.extend((0..self.width()).map(|column| mini_batch.offset(column)));
            self.add_row(offsets, sign * mini_batch.past().totals().weight);
        };
        if mini_batch.rows() > 0 {
            add_offsets(mini_batch, 1.0);
            mini_batch.absorb();
            add_offsets(mini_batch, -1.0);
        }
        let decay = mini_batch.restart();
        self.forget(decay);
        // Rounding can take a variance just below zero.
        (0..self.width()).for_each(|i| self.lower[(i, i)] = self.lower[(i, i)].max(0.0));
        decay
    }

    /// Makes `target` the lower triangle, with each row and column multiplied by its factor.
    pub(crate) fn write_scaled(&self, multipliers: &[f64], target: &mut Matrix<f64>) {
        target.reset(self.width(), self.width());
        for (i, (row, own)) in self.lower.iter_rows().zip(multipliers).enumerate() {
            let entries = row[..=i].iter().zip(multipliers);
            for (target, (entry, other)) in target.row_mut(i).iter_mut().zip(entries) {
                *target = entry * own * other;
            }
        }
    }

    /// The whole matrix, with both triangles.
    pub(crate) fn into_matrix(mut self) -> Matrix<f64> {
        self.lower.mirror_lower();
        self.lower
    }

    pub(crate) fn from_matrix(lower: Matrix<f64>) -> Self {
        Self { lower }
    }
}
