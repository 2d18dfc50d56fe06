//! Two baselines whose rules are not local: each synapse needs the other neurons' weights.

use serde::{Deserialize, Serialize};
use simmatch_dynamics::{Form, System};
use simmatch_linalg::scale_add;
use simmatch_plasticity::{Hebb, Rates, Wiring};

use super::Boxed;
use crate::{Architecture, Layout, NamedWeights, Real, Result, Schedule, Settled, Synapses, name};

/// Oja's subspace network of 1989.
///
/// `y = W·x`, then `W += η·(y·xᵀ − y·yᵀ·W)`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Subspace {
    /// η. The default is 10⁻³.
    pub rate: Schedule,
}

/// Sanger's generalised Hebbian algorithm, which finds the components in order.
///
/// `y = W·x`, then `W += η·(y·xᵀ − lower(y·yᵀ)·W)`, the diagonal included.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Gha {
    /// η. The default is 10⁻³.
    pub rate: Schedule,
}

impl Default for Subspace {
    fn default() -> Self {
        Self { rate: Schedule::Constant(1e-3) }
    }
}

impl Default for Gha {
    fn default() -> Self {
        Self { rate: Subspace::default().rate }
    }
}

impl Subspace {
    pub(crate) fn architecture<T: Real>(&self, layout: &Layout) -> Result<Boxed<T>> {
        Residual::architecture(&self.rate, false, layout)
    }
}

impl Gha {
    pub(crate) fn architecture<T: Real>(&self, layout: &Layout) -> Result<Boxed<T>> {
        Residual::architecture(&self.rate, true, layout)
    }
}

/// Plain Hebbian learning on what the neurons leave unexplained of the input.
#[derive(Clone, Debug)]
struct Residual<T: Real> {
    rates: Rates<T>,
    /// Whether a neuron sees only what it and those before it explain.
    ordered: bool,
    residual: Vec<T>,
}

impl<T: Real> Residual<T> {
    fn architecture(rate: &Schedule, ordered: bool, layout: &Layout) -> Result<Boxed<T>> {
        let circuit = Self {
            rates: Rates::new(rate.clone(), layout.outputs)?,
            ordered,
            residual: vec![T::zero(); layout.inputs],
        };
        Ok(Box::new(circuit))
    }
}

impl<T: Real> Architecture<T> for Residual<T> {
    fn system(&mut self, _: Form, _: &mut [T]) -> Option<System<'_, T>> {
        None
    }

    fn learn(&mut self, settled: &mut Settled<'_, T>) -> Result<()> {
        let output = settled.output;
        let rates = self.rates.advance(settled.t, |i| output[i].as_f64().powi(2))?;
        self.residual.copy_from_slice(settled.input);

        let weights = settled.dense_weights()?;
        for (i, &y) in output.iter().enumerate() {
            scale_add(&mut self.residual, T::one(), -y, weights.row(i));
            if self.ordered {
                scale_add(weights.row_mut(i), T::one(), T::of(rates[i]) * y, &self.residual);
            }
        }
        if !self.ordered {
            Wiring::Full.learn(&mut Hebb::PLAIN.clone(), rates, output, &self.residual, weights);
        }
        Ok(())
    }

    fn synapses(&self) -> Synapses {
        Synapses::Dense
    }

    fn set_rate(&mut self, rate: &Schedule) -> Result<()> {
        Ok(self.rates.set_schedule(rate.clone())?)
    }

    fn weights(&mut self) -> NamedWeights<'_, T> {
        self.rates.cumulative_mut().map(|sums| (name::CUMULATIVE, sums)).into_iter().collect()
    }
}
