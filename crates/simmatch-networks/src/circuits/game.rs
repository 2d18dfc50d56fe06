//! The settings of the game between W and M, which `psp` and `psw` play in either form.

use crate::checks::shared;
use crate::{ParameterError, Result, Schedule};

pub(super) const ADVICE: &str = "lower tau or eta, or bring the input to unit scale";

/// What M holds the outputs to.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Goal {
    Project,
    Whiten,
}

/// The rate η, and the ratio τ between it and the lateral weights' rate.
#[derive(Clone, Debug)]
pub(super) struct Pace {
    rate: Schedule,
    tau: f64,
}

impl Pace {
    pub fn new(rate: &Schedule, tau: f64) -> Result<Self> {
        let rate = shared(rate)?;
        ParameterError::positive("tau", tau)?;
        Ok(Self { rate, tau })
    }

    /// η and η/τ at sample `t`.
    #[inline]
    pub fn at(&self, t: u64) -> Result<(f64, f64)> {
        let rate = self.rate.shared_rate(t)?;
        Ok((rate, rate / self.tau))
    }

    pub fn set_rate(&mut self, rate: &Schedule) -> Result<()> {
        self.rate = shared(rate)?;
        Ok(())
    }
}
