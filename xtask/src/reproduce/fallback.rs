//! The papers' neural dynamics, with a direct solve for any sample on which they diverge.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use anyhow::Result;
use simmatch::dynamics::{Method, SettleError, Solver, System};
use simmatch::networks::Network;

#[derive(Clone, Debug)]
struct Fallback {
    dynamics: Box<dyn Solver<f64>>,
    direct: Box<dyn Solver<f64>>,
    count: Fallbacks,
}

/// How many samples were solved directly.
#[derive(Clone, Debug, Default)]
pub struct Fallbacks(Arc<AtomicU64>);

impl Fallbacks {
    pub fn count(&self) -> u64 {
        self.0.load(Ordering::Relaxed)
    }
}

/// Has `network` settle by `method`, to the papers' tolerance.
pub fn settle_by(network: &mut Network<f64>, method: Method) -> Result<Fallbacks> {
    let count = Fallbacks::default();
    network.set_solver(Box::new(Fallback {
        dynamics: method.solver()?,
        direct: Method::Lu.solver()?,
        count: count.clone(),
    }))?;
    Ok(count)
}

impl Solver<f64> for Fallback {
    fn settle(
        &mut self,
        system: System<'_, f64>,
        drive: &[f64],
        activity: &mut [f64],
    ) -> Result<(), SettleError> {
        self.dynamics.settle(system, drive, activity).or_else(|_| {
            self.count.0.fetch_add(1, Ordering::Relaxed);
            self.direct.settle(system, drive, activity)
        })
    }
}

/// Says how often the dynamics failed, from each run's count.
pub fn describe(counts: impl IntoIterator<Item = u64>) -> String {
    let counts: Vec<u64> = counts.into_iter().collect();
    match (counts.iter().filter(|&&count| count > 0).count(), counts.iter().sum::<u64>()) {
        (0, _) => format!("settled on every sample of all {} runs", counts.len()),
        (runs, samples) => format!(
            "failed to settle in {runs} of {} runs, on {samples} samples in all, which were solved directly",
            counts.len()
        ),
    }
}
