//! The numerical core of PCA: the leading eigenvectors of the scatter of dense or sparse rows.
//!
//! The *scatter* C is the weighted sum of the centred rows' outer products, so it is the covariance
//! before division by the number of rows. An *eigenpair* is an eigenvalue θ with its unit
//! eigenvector u, and its *residual* ‖Cu − θu‖/θ says how far from exact it is. Throughout, n is the
//! number of columns and k the number of eigenpairs that are wanted.
//!
//! - [`OnePass`] sees each row once. It keeps the covariance if that is cheap, and otherwise a
//!   similarity matching network with an estimate of its own error.
//! - [`exact::solve`] reads the rows as often as it takes to converge.
//! - [`Lanczos`] is its solver. It knows nothing of rows, and works on any [`Operator`].
//!
//! ```
//! use simmatch_linalg::Block;
//! use simmatch_spectrum::{OnePass, Shape};
//!
//! let mut stream = OnePass::<f64>::new(Shape::new(2, 1, 2), true);
//! stream.learn(Block::Dense { values: &[0.0, 0.0, 3.0, 4.0], cols: 2 }, None)?;
//! let spectrum = stream.settled()?.spectrum();
//! assert!((spectrum.values[0] - 12.5).abs() < 1e-12);
//! # Ok::<(), simmatch_linalg::FactorError>(())
//! ```
//!
//! This layer trusts its caller: every value is finite and at most [`largest_value`] in size, and
//! shapes match. Missing values are allowed only where a function says that it imputes them. The
//! crate `simmatch` checks users' input before it gets here, so most programs should use that.

mod bands;
mod covariance;
pub mod exact;
mod imputer;
mod lanczos;
mod mini_batch;
mod moments;
mod one_pass;
mod precision;
mod probes;
mod projection;
mod row_buffer;
mod row_sums;
mod shape;
mod sparse_covariance;
mod spectrum;
mod weighted;

pub use covariance::{Covariance, CovarianceScratch};
pub use imputer::{Expectation, Imputer};
pub use lanczos::{Eigenpairs, Lanczos, Operator};
pub use moments::{Moments, Totals};
pub use one_pass::{Held, OnePass, Response, Settled, parts};
pub use precision::{faintest, largest_value, resolution};
pub use projection::{Projection, ProjectionScratch};
pub use shape::Shape;
pub use spectrum::Spectrum;
pub use weighted::Weighted;

type Result<T, E = simmatch_linalg::FactorError> = std::result::Result<T, E>;
