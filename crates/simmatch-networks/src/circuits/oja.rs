//! Neurons with no lateral weights: Oja (1982).

use serde::{Deserialize, Serialize};
use simmatch_plasticity::{Constrained, Expansion, Hebb, Neuron, PNorm, Rates, Rule};

use crate::circuit::{Circuit, Named, Parts, Settled, Synapses, name};
use crate::{Layout, Matrix, Real, Result, Schedule};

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
    pub(crate) fn parts<T: Real>(&self, layout: &Layout) -> Result<Parts<T>> {
        Ok((
            Synapses::fast(&layout.feedforward()),
            Independent::boxed(Hebb::OJA, self.rate.clone(), layout)?,
        ))
    }
}

impl OjaNormalized {
    pub(crate) fn parts<T: Real>(&self, layout: &Layout) -> Result<Parts<T>> {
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
) -> Result<Parts<T>> {
    Ok((Synapses::Dense(layout.feedforward()), Independent::boxed(rule, rate, layout)?))
}

/// On fast synapses it learns by Oja's rule, and on dense ones by `rule`.
#[derive(Clone, Debug)]
struct Independent<T: Real, R> {
    rule: R,
    rates: Rates<T>,
}

impl<T: Real, R: Rule<T>> Independent<T, R> {
    fn boxed(rule: R, rate: Schedule, layout: &Layout) -> Result<Box<dyn Circuit<T>>> {
        Ok(Box::new(Self { rule, rates: Rates::new(rate, layout.outputs)? }))
    }
}

impl<T: Real, R: Rule<T>> Circuit<T> for Independent<T, R> {
    fn learn(&mut self, mut settled: Settled<'_, T>) -> Result<()> {
        let rates = self.rates.advance(settled.t, |i| settled.output[i].as_f64().powi(2))?;
        settled.learn_feedforward(&mut Hebb::OJA.clone(), |i| rates[i]);
        Ok(())
    }

    fn learn_dense(&mut self, weights: &mut Matrix<T>, input: &[T], output: &[T]) {
        for (i, (y, &rate)) in output.iter().zip(self.rates.current()).enumerate() {
            self.rule.learn(Neuron::new(i, y.as_f64(), rate), input, weights.row_mut(i));
        }
    }

    fn weights(&mut self) -> Named<'_, T> {
        self.rates.cumulative_mut().map(|sums| (name::CUMULATIVE, sums)).into_iter().collect()
    }
}
