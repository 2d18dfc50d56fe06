//! Errors and objectives for subspace learning and whitening, on plain matrices.
//!
//! Samples, filters and eigenvectors are rows. ‖·‖ is the Frobenius norm. Everything is in `f64`.
//!
//! ```
//! use simmatch_metrics::{decibels, mat, subspace_error};
//!
//! let principal = mat![[1.0, 0.0, 0.0]];
//! let filter = mat![[0.6, 0.8, 0.0]];
//! let error = subspace_error(filter.as_ref(), principal.as_ref())?;
//! assert!((error - 2.0 * 0.8 * 0.8).abs() < 1e-12);
//! assert!(decibels(error) > 1.0);
//! # Ok::<(), simmatch_metrics::MetricError>(())
//! ```

mod assignment;
mod errors;
mod moments;
pub mod objectives;
mod recovery;

pub use errors::*;
pub use moments::Moments;
pub use recovery::{component_error, largest_angle_sine, source_error, tiling_error};
use simmatch_linalg::FactorError;
pub use simmatch_linalg::faer::mat;
pub use simmatch_linalg::{Mat, MatRef};

/// Why a metric has no value.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum MetricError {
    /// Two sizes that must agree do not.
    #[error("{what} must be {expected}, but it is {found}")]
    Shape {
        /// The size in question.
        what: &'static str,
        /// What the other arguments imply.
        expected: usize,
        /// What it is.
        found: usize,
    },
    /// An argument holds NaN or infinity, or lies outside the metric's domain.
    #[error("the metric is not finite for these arguments")]
    NotFinite,
    /// A matrix could not be decomposed.
    #[error(transparent)]
    Factor(#[from] FactorError),
}

fn agree(what: &'static str, expected: usize, found: usize) -> Result<(), MetricError> {
    if expected == found { Ok(()) } else { Err(MetricError::Shape { what, expected, found }) }
}

fn square(matrix: MatRef<'_, f64>, size: usize) -> Result<(), MetricError> {
    agree("the height of a square matrix", size, matrix.nrows())?;
    agree("the width of a square matrix", size, matrix.ncols())
}

fn finite(value: f64) -> Result<f64, MetricError> {
    if value.is_finite() { Ok(value) } else { Err(MetricError::NotFinite) }
}
