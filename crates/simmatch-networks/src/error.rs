//! What can go wrong in a network.

use simmatch_dynamics::SettleError;
use simmatch_linalg::{FactorError, ParameterError};

/// Why a network could not be built or run.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum NetworkError {
    /// A setting, a size or a weight is out of range.
    #[error(transparent)]
    Parameter(#[from] ParameterError),
    /// An input is NaN, infinite, or so large that its square overflows. Nothing was learned.
    #[error(
        "row {row}, column {column} (counting from 0): {value:e} is not finite or is too large for this precision"
    )]
    BadValue {
        /// The row within the call.
        row: usize,
        /// The column.
        column: usize,
        /// The value.
        value: f64,
    },
    /// The solver does not apply to this network.
    #[error("the solver does not apply to this network: {reason}")]
    UnsuitableSolver {
        /// What the solver needs.
        reason: &'static str,
    },
    /// A sample did not settle. The samples before it have been learned.
    #[error("sample {sample}: {cause}; {advice}")]
    Unstable {
        /// The sample, counting from the network's first as 1.
        sample: u64,
        /// What the solver reported.
        cause: SettleError,
        /// The settings to change.
        advice: &'static str,
    },
    /// The network has no filter.
    #[error("the outputs are not linear in the input, so there is no filter; use transform")]
    NotLinear,
    /// A matrix could not be inverted or decomposed.
    #[error(transparent)]
    Factor(#[from] FactorError),
}
