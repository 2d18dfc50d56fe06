//! One file for each family of networks: its settings, the system it settles, and its rules.

pub(crate) mod adaptive;
mod autapse_free;
pub(crate) mod min_max;
pub(crate) mod nonlocal;
pub(crate) mod oja;
pub(crate) mod oja_whitened;
pub(crate) mod recurrent;
pub(crate) mod zca;

use crate::{Result, Schedule};

/// Checks a schedule for a network whose neurons must share one rate.
fn shared(rate: &Schedule) -> Result<Schedule> {
    rate.check()?;
    rate.shared_rate(1)?;
    Ok(rate.clone())
}
