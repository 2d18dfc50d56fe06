//! Independent sources, seen through a square mixing matrix.

use simmatch_linalg::Matrix;

use crate::{Mat, ParameterError, Random, Stream};

/// The top of a sparse source's range, squared. It gives the source a variance of 1.
const PEAK_SQUARED: f64 = 9.6;

/// Nonnegative sources under a random orthogonal mixing. Each is 0 half the time and otherwise
/// uniform on (0, √9.6), so its variance is 1. Its mean is not zero.
#[derive(Clone, Debug)]
pub struct SparseSources {
    mixing: Matrix<f64>,
    sources: Vec<f64>,
    random: Random,
}

impl SparseSources {
    /// `width` sources, mixed into as many columns.
    ///
    /// # Errors
    /// If the width is 0 or above 2¹⁴.
    pub fn new(width: usize, random: &mut Random) -> Result<Self, ParameterError> {
        let mixing = Matrix::from_view(random.haar(width, width)?.as_ref());
        Ok(Self { mixing, sources: vec![0.0; width], random: Random::new(random.seed()) })
    }

    /// The matrix whose product with a sample gives its sources.
    pub fn unmixing(&self) -> Mat<f64> {
        self.mixing.transposed().to_mat()
    }
}

impl Stream for SparseSources {
    fn width(&self) -> usize {
        self.sources.len()
    }

    fn fill(&mut self, row: &mut [f64]) {
        let peak = PEAK_SQUARED.sqrt();
        self.sources.fill_with(|| self.random.uniform(-peak, peak).max(0.0));
        self.mixing.multiply_vector(&self.sources, row);
    }

    fn covariance(&self) -> Mat<f64> {
        let squared_mean = PEAK_SQUARED / 16.0;
        let entry = |i, j| squared_mean + f64::from(i == j);
        let moments = Mat::from_fn(self.width(), self.width(), entry);
        self.mixing.view() * moments * self.mixing.view().transpose()
    }
}

/// Gaussian sources of variance 1 that change at different speeds, under a random mixing. Each is
/// autoregressive: `s ← r·s + √(1 − r²)·noise`.
#[derive(Clone, Debug)]
pub struct SlowSources {
    correlations: Vec<f64>,
    mixing: Matrix<f64>,
    unmixing: Matrix<f64>,
    sources: Vec<f64>,
    random: Random,
}

impl SlowSources {
    /// A source for each of `correlations`, which is its r from one sample to the next. The mixing
    /// has this condition number κ, with singular values in geometric steps from √κ to 1/√κ.
    ///
    /// # Errors
    /// If there is no correlation, one is not between −1 and 1, or the condition is out of range.
    pub fn new(
        correlations: &[f64],
        condition: f64,
        random: &mut Random,
    ) -> Result<Self, ParameterError> {
        ParameterError::require(!correlations.is_empty(), "correlations", "given", "empty")?;
        for &value in correlations {
            ParameterError::require(value.abs() < 1.0, "a correlation", "between -1 and 1", value)?;
        }
        let mut correlations = correlations.to_vec();
        correlations.sort_by(|a, b| b.total_cmp(a));

        let (mixing, unmixing) = random.mixing_and_inverse(correlations.len(), condition)?;
        let sources = correlations.iter().map(|_| random.normal()).collect();
        Ok(Self { correlations, mixing, unmixing, sources, random: Random::new(random.seed()) })
    }

    /// The matrix whose product with a sample gives its sources, slowest first.
    pub fn unmixing(&self) -> Mat<f64> {
        self.unmixing.to_mat()
    }
}

impl Stream for SlowSources {
    fn width(&self) -> usize {
        self.sources.len()
    }

    fn fill(&mut self, row: &mut [f64]) {
        for (source, &kept) in self.sources.iter_mut().zip(&self.correlations) {
            *source = kept * *source + (1.0 - kept * kept).sqrt() * self.random.normal();
        }
        self.mixing.multiply_vector(&self.sources, row);
    }

    fn covariance(&self) -> Mat<f64> {
        self.mixing.view() * self.mixing.view().transpose()
    }
}
