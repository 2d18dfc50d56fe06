//! Checks of weights and settings that several networks share.

use crate::{Matrix, ParameterError, Real, Result, Schedule, name};

/// Whether `entry(i, j)` equals `entry(j, i)`, allowing for the rounding of a long run.
pub(crate) fn is_symmetric<T: Real>(size: usize, entry: impl Fn(usize, usize) -> T) -> bool {
    let largest = (0..size).fold(T::zero(), |largest, i| largest.max(entry(i, i).abs()));
    (0..size)
        .all(|i| (0..i).all(|j| (entry(i, j) - entry(j, i)).abs() <= T::epsilon().sqrt() * largest))
}

/// Fails unless the weights called `name` are `allowed`.
pub(crate) fn require(holds: bool, name: &str, allowed: &str) -> Result<()> {
    Ok(ParameterError::require(holds, name, allowed, "not")?)
}

pub(crate) fn require_symmetry<T: Real>(lateral: &Matrix<T>) -> Result<()> {
    require(is_symmetric(lateral.rows(), |i, j| lateral[(i, j)]), name::LATERAL, "symmetric")
}

/// Checks a schedule for a network whose neurons must share one rate.
pub(crate) fn shared(rate: &Schedule) -> Result<Schedule> {
    rate.check()?;
    rate.shared_rate(1)?;
    Ok(rate.clone())
}
