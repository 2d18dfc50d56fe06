//! Streaming PCA, subspace tracking and whitening: one pass, and nothing to tune.
//!
//! ```
//! use simmatch::Pca;
//!
//! let mut pca = Pca::<f64>::builder(3, 2).build()?;
//! pca.partial_fit(&[[1.0, 2.0, 0.0], [3.0, 6.0, 1.0], [5.0, 10.0, 0.0]])?;
//! let scores = pca.step(&[7.0, 14.0, 1.0])?;
//! assert_eq!(scores.len(), 2);
//!
//! let fit = pca.snapshot()?;
//! assert!(fit.explained_variance_ratio()[0] > 0.99);
//! # Ok::<(), simmatch::Error>(())
//! ```
//!
//! [`Pca`] finds principal components and [`Whitener`] does ZCA whitening. Both save to a
//! [`Model`] file. Samples are rows, and names and conventions follow scikit-learn. The layers
//! underneath are re-exported here, and each is also a crate of its own.

mod affine;
mod error;
mod file;
mod intake;
mod moments;
mod pca;
mod rows;
mod whitener;

pub use error::Error;
pub use file::{FORMAT_VERSION, MAX_MODEL_BYTES, Model};
pub use intake::{Counts, MAX_FEATURES, Missing, StreamSettings};
pub use pca::{Pca, PcaBuilder, PcaSettings, PcaSnapshot, Scores};
pub use rows::Rows;
pub use simmatch_linalg::{Matrix, ParameterError, Real, Threads};
pub use whitener::{Whitener, WhitenerBuilder, WhitenerMethod, WhitenerSnapshot};
pub use {
    simmatch_data as data, simmatch_dynamics as dynamics, simmatch_linalg as linalg,
    simmatch_metrics as metrics, simmatch_networks as networks, simmatch_plasticity as plasticity,
};

/// A result whose error is, by default, this crate's.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// The manual's examples, each compiled as a crate of its own and run.
#[cfg(doctest)]
mod manual {
    #[doc = include_str!("../../../README.md")]
    struct Readme;
    #[doc = include_str!("../../../docs/extending.md")]
    struct Extending;
}
