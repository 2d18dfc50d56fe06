//! Range checks that every layer shares. None of them lets NaN pass.

use std::fmt::Display;

/// A parameter outside its range.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{name} must be {allowed}, but it is {value}")]
#[non_exhaustive]
pub struct ParameterError {
    /// The parameter's name.
    pub name: String,
    /// The values that it may take.
    pub allowed: String,
    /// The value received.
    pub value: String,
}

impl ParameterError {
    /// Describes a parameter outside its range.
    pub fn new(name: impl Display, allowed: impl Display, value: impl Display) -> Self {
        Self { name: name.to_string(), allowed: allowed.to_string(), value: value.to_string() }
    }

    /// Fails unless the condition `holds` is true.
    pub fn require(
        holds: bool,
        name: &str,
        allowed: impl Display,
        value: impl Display,
    ) -> Result<(), Self> {
        if holds { Ok(()) } else { Err(Self::new(name, allowed, value)) }
    }

    /// Fails unless `value` is finite and above zero.
    pub fn positive(name: &str, value: f64) -> Result<(), Self> {
        Self::require(value > 0.0 && value.is_finite(), name, "finite and above 0", value)
    }

    /// Fails unless `value` is finite and not below zero.
    pub fn nonnegative(name: &str, value: f64) -> Result<(), Self> {
        Self::require(value >= 0.0 && value.is_finite(), name, "finite and at least 0", value)
    }

    /// Fails unless `value` is above zero and at most one.
    pub fn fraction(name: &str, value: f64) -> Result<(), Self> {
        Self::require(value > 0.0 && value <= 1.0, name, "above 0 and at most 1", value)
    }

    /// Fails unless `value` is from 1 to `most`.
    pub fn count(name: &str, value: usize, most: usize) -> Result<(), Self> {
        Self::require((1..=most).contains(&value), name, format_args!("from 1 to {most}"), value)
    }
}
