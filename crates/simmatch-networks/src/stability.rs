//! The largest τ at which the principal subspace is a linearly stable fixed point: Pehlevan,
//! Sengupta and Chklovskii (2018), theorems 1 and 2.
//!
//! Both bounds take the top k eigenvalues of the input's covariance, and are infinite if no two
//! of them differ.

use crate::ParameterError;

/// For `psp`: the least `1/(2 − 4/γᵢⱼ)`, where `γᵢⱼ = 2 + (λᵢ − λⱼ)²/(λᵢ·λⱼ)`. It is always above ½.
///
/// # Errors
/// If an eigenvalue is not positive.
pub fn psp_bound(eigenvalues: &[f64]) -> Result<f64, ParameterError> {
    least_over_pairs(eigenvalues, |a, b| (a * a + b * b) / (2.0 * (a - b).powi(2)))
}

/// For `psw`: the least `(λᵢ + λⱼ)/(2·(λᵢ − λⱼ)²)`.
///
/// # Errors
/// If an eigenvalue is not positive.
pub fn psw_bound(eigenvalues: &[f64]) -> Result<f64, ParameterError> {
    least_over_pairs(eigenvalues, |a, b| (a + b) / (2.0 * (a - b).powi(2)))
}

fn least_over_pairs(
    eigenvalues: &[f64],
    bound: fn(f64, f64) -> f64,
) -> Result<f64, ParameterError> {
    eigenvalues.iter().try_for_each(|&value| ParameterError::positive("an eigenvalue", value))?;
    let pairs = eigenvalues.iter().flat_map(|&a| eigenvalues.iter().map(move |&b| bound(a, b)));
    Ok(pairs.fold(f64::INFINITY, f64::min))
}
