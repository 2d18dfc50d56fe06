//! Random numbers and matrices.

use rand::{Rng, RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;
use simmatch_linalg::dense::orthonormal_rows;
use simmatch_linalg::{Mat, Matrix};

use crate::ParameterError;

/// The most entries in a random matrix: 2 GiB of them.
const MAX_ENTRIES: usize = 1 << 28;

/// A seeded source of random values (ChaCha8).
#[derive(Clone, Debug)]
pub struct Random(ChaCha8Rng);

impl Random {
    /// The source with this seed.
    pub fn new(seed: u64) -> Self {
        Self(ChaCha8Rng::seed_from_u64(seed))
    }

    /// One of the many independent sources with this seed, as for one run of an experiment.
    pub fn for_run(seed: u64, run: u64) -> Self {
        let mut random = Self::new(seed);
        random.0.set_stream(run);
        random
    }

    /// A seed for another source.
    pub fn seed(&mut self) -> u64 {
        self.0.next_u64()
    }

    /// A standard normal value.
    #[inline]
    pub fn normal(&mut self) -> f64 {
        self.0.sample(StandardNormal)
    }

    /// A value uniform between `low` and `high`.
    pub fn uniform(&mut self, low: f64, high: f64) -> f64 {
        low + (high - low) * self.0.random::<f64>()
    }

    /// A matrix of independent normal entries with this standard deviation.
    pub fn normal_matrix(&mut self, rows: usize, cols: usize, deviation: f64) -> Mat<f64> {
        Matrix::from_fn(rows, cols, |_, _| deviation * self.normal()).to_mat()
    }

    /// Orthonormal rows, uniformly distributed (the Haar measure).
    ///
    /// # Errors
    /// If there are no rows, more rows than columns, or more than 2²⁸ entries.
    pub fn haar(&mut self, rows: usize, cols: usize) -> Result<Mat<f64>, ParameterError> {
        ParameterError::count("the number of columns", cols, MAX_ENTRIES)?;
        ParameterError::count(
            "the number of orthonormal rows",
            rows,
            cols.min(MAX_ENTRIES / cols),
        )?;
        Ok(orthonormal_rows(self.normal_matrix(rows, cols, 1.0).as_ref()))
    }

    /// A matrix with these singular values and Haar-random singular vectors.
    ///
    /// # Errors
    /// If a value is negative, or there are more of them than rows or columns.
    pub fn with_singular_values(
        &mut self,
        rows: usize,
        cols: usize,
        values: &[f64],
    ) -> Result<Mat<f64>, ParameterError> {
        values
            .iter()
            .try_for_each(|&value| ParameterError::nonnegative("a singular value", value))?;
        ParameterError::count("the number of singular values", values.len(), rows.min(cols))?;
        ParameterError::count("the number of entries", rows.saturating_mul(cols), MAX_ENTRIES)?;
        let (left, right) = (self.haar(values.len(), rows)?, self.haar(values.len(), cols)?);
        Ok(left.transpose() * Mat::from_fn(values.len(), cols, |i, j| values[i] * right[(i, j)]))
    }

    /// A square matrix with Haar-random singular vectors, and singular values in geometric steps
    /// from √κ to 1/√κ, where κ is its `condition`.
    pub(crate) fn mixing_and_inverse(
        &mut self,
        size: usize,
        condition: f64,
    ) -> Result<(Matrix<f64>, Matrix<f64>), ParameterError> {
        let is_in_range = (1.0..=1e12).contains(&condition);
        ParameterError::require(is_in_range, "condition", "from 1 to 1e12", condition)?;
        let left = self.haar(size, size)?;
        let right = self.haar(size, size)?;

        let steps = (size - 1) as f64;
        let value = |i: usize| condition.powf((steps / 2.0 - i as f64) / steps.max(1.0));
        let mixing = left.transpose() * Mat::from_fn(size, size, |i, j| value(i) * right[(i, j)]);
        let inverse = right.transpose() * Mat::from_fn(size, size, |i, j| left[(i, j)] / value(i));
        Ok((Matrix::from_view(mixing.as_ref()), Matrix::from_view(inverse.as_ref())))
    }
}
