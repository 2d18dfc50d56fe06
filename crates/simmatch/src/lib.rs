//! PCA, subspace tracking and whitening for data too large or too live for memory.
//!
//! If the rows can be read more than once, [`PcaBuilder::fit`] finds their exact principal
//! components. Each reading is called a pass, and it makes as many as it needs:
//!
//! ```
//! use simmatch::Pca;
//!
//! let rows = [[1.0, 2.0, 0.0], [3.0, 6.0, 1.0], [5.0, 10.0, 0.0]];
//! let fit = Pca::<f64>::builder(3, 2).fit(&rows)?.snapshot()?;
//! assert!(fit.converged() && fit.explained_variance_ratio()[0] > 0.98);
//! # Ok::<(), simmatch::Error>(())
//! ```
//!
//! If the rows come only once, as a stream, [`Pca::partial_fit`] learns from them as they arrive. A
//! [`PcaSnapshot`] then has the best components so far, with an estimate of their error:
//!
//! ```
//! use simmatch::Pca;
//!
//! let mut pca = Pca::<f64>::builder(3, 2).build()?;
//! pca.partial_fit(&[[1.0, 2.0, 0.0], [3.0, 6.0, 1.0], [5.0, 10.0, 0.0]])?;
//! let scores = pca.step(&[7.0, 14.0, 1.0])?;
//! assert_eq!(scores.len(), 2);
//! assert!(!pca.snapshot()?.is_rough());
//! # Ok::<(), simmatch::Error>(())
//! ```
//!
//! [`Pca`] finds principal components, [`Whitener`] does ZCA whitening, and [`Monitor`] says when a
//! row is abnormal. All save to a [`Model`] file. Samples are rows, n is the number of columns, and
//! k is the number of components. A flat slice holds its rows *end to end*: all of the first row,
//! then all of the second, and so on. Names and conventions follow scikit-learn. The published
//! networks and the layers beneath them are re-exported here, and each is also a crate of its own.
//!
//! Where these docs say that a call does not allocate, that holds on x86-64 with AVX2. On other
//! processors, faer allocates and frees a buffer in each of its larger products.

mod affine;
mod compiled;
mod error;
mod exact;
mod file;
mod intake;
mod monitor;
mod pca;
mod prepare;
mod rows;
mod settings;
mod sparse;
mod whitener;

pub use error::Error;
pub use exact::{Pass, Source, distributed};
pub use file::{FORMAT_VERSION, MAX_MODEL_BYTES, Model};
pub use monitor::{Monitor, MonitorBuilder, MonitorSettings, Verdict};
pub use pca::{Inaccuracy, Pca, PcaBuilder, PcaSettings, PcaSnapshot, Scores};
pub use prepare::{Origin, Preparation, Subset};
pub use rows::Rows;
pub use settings::{Counts, MAX_FEATURES, Missing, StreamSettings};
pub use simmatch_linalg::{Matrix, ParameterError, Real, Threads};
pub use simmatch_spectrum::exact::{Method, Plan};
pub use sparse::{SparseIndex, SparseRows};
pub use whitener::{Whitener, WhitenerBuilder, WhitenerMethod, WhitenerSnapshot};
pub use {
    simmatch_counts as counts, simmatch_data as data, simmatch_dynamics as dynamics,
    simmatch_linalg as linalg, simmatch_metrics as metrics, simmatch_networks as networks,
    simmatch_plasticity as plasticity, simmatch_spectrum as spectrum,
};

/// A result whose error is, by default, this crate's.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// The manual's examples, each compiled as a crate of its own and run.
#[cfg(doctest)]
mod manual {
    #[doc = include_str!("../../../README.md")]
    struct Readme;
    #[doc = include_str!("../../../docs/getting-started.md")]
    struct GettingStarted;
    #[doc = include_str!("../../../docs/extending.md")]
    struct Extending;
    #[doc = include_str!("../../../docs/monitoring.md")]
    struct Monitoring;
}
