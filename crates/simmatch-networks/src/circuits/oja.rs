//! Neurons with no lateral weights: Oja (1982).

use serde::{Deserialize, Serialize};
use simmatch_dynamics::{Form, System};
use simmatch_plasticity::{Constrained, Expansion, Hebb, PNorm, Rates, Rule, Wiring};

use super::Boxed;
use crate::{Architecture, Layout, NamedWeights, Real, Result, Schedule, Settled, Synapses, name};

const RATE: Schedule = Schedule::Decaying { scale: 2.0, offset: 100.0 };

/// One neuron that finds the first principal component: Oja (1982), eq. 3.
///
/// `y = w·x`, then `w += η·y·(x − y·w)`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Oja {
    /// η. The default is 2/(100 + t).
    pub rate: Schedule,
}

/// One neuron whose weights are normalised: Oja (1982), eq. 2 and 9 to 15.
///
/// `y = w·x`, then `w ← (w + η·y·x)/‖w + η·y·x‖ₚ`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct OjaNormalized {
    /// η. The default is 2/(100 + t).
    pub rate: Schedule,
    /// The order of the norm, at least 1. The default is 2.
    pub p: f64,
    /// Whether to use the expansion to first order in η, eq. 15.
    pub first_order: bool,
}

impl Default for Oja {
    fn default() -> Self {
        Self { rate: RATE }
    }
}

impl Default for OjaNormalized {
    fn default() -> Self {
        Self { rate: RATE, p: 2.0, first_order: false }
    }
}

impl Oja {
    pub(crate) fn architecture<T: Real>(&self, layout: &Layout) -> Result<Boxed<T>> {
        Independent::boxed(Hebb::OJA, Synapses::Fast, self.rate.clone(), layout)
    }
}

impl OjaNormalized {
    pub(crate) fn architecture<T: Real>(&self, layout: &Layout) -> Result<Boxed<T>> {
        let expansion = if self.first_order { Expansion::FirstOrder } else { Expansion::Exact };
        with_rule(
            Constrained::new(Hebb::PLAIN, PNorm::new(self.p)?, expansion),
            self.rate.clone(),
            layout,
        )
    }
}

pub(crate) fn with_rule<T: Real>(
    rule: impl Rule<T>,
    rate: Schedule,
    layout: &Layout,
) -> Result<Boxed<T>> {
    Independent::boxed(rule, Synapses::Dense, rate, layout)
}

/// On fast synapses it learns by Oja's rule, and on dense ones by `rule`.
#[derive(Clone, Debug)]
struct Independent<T: Real, R> {
    rule: R,
    synapses: Synapses,
    rates: Rates<T>,
}

impl<T: Real, R: Rule<T>> Independent<T, R> {
    fn boxed(rule: R, synapses: Synapses, rate: Schedule, layout: &Layout) -> Result<Boxed<T>> {
        Ok(Box::new(Self { rule, synapses, rates: Rates::new(rate, layout.outputs)? }))
    }
}

impl<T: Real, R: Rule<T>> Architecture<T> for Independent<T, R> {
    fn system(&mut self, _: Form, _: &mut [T]) -> Option<System<'_, T>> {
        None
    }

    fn learn(&mut self, settled: &mut Settled<'_, T>) -> Result<()> {
        let input = settled.input;
        let output = settled.output;
        let rates = self.rates.advance(settled.t, |i| output[i].as_f64().powi(2))?;

        if self.synapses == Synapses::Fast {
            settled.learn_feedforward(&mut Hebb::OJA.clone(), |i| rates[i]);
        } else {
            let weights = settled.dense_weights()?;
            Wiring::Full.learn_by_rule(&mut self.rule, rates, output, input, weights);
        }
        Ok(())
    }

    fn synapses(&self) -> Synapses {
        self.synapses
    }

    fn set_rate(&mut self, rate: &Schedule) -> Result<()> {
        Ok(self.rates.set_schedule(rate.clone())?)
    }

    fn weights(&mut self) -> NamedWeights<'_, T> {
        self.rates.cumulative_mut().map(|sums| (name::CUMULATIVE, sums)).into_iter().collect()
    }
}
