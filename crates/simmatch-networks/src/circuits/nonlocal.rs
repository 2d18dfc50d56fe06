//! Two baselines whose rules are not local: each synapse needs the other neurons' weights.

use serde::{Deserialize, Serialize};
use simmatch_linalg::scale_add;
use simmatch_plasticity::{Hebb, Rates, Wiring};

use crate::circuit::{Circuit, Named, Parts, Settled, Synapses, name};
use crate::{Layout, Matrix, Real, Result, Schedule};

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
    pub(crate) fn parts<T: Real>(&self, layout: &Layout) -> Result<Parts<T>> {
        Residual::parts(&self.rate, false, layout)
    }
}

impl Gha {
    pub(crate) fn parts<T: Real>(&self, layout: &Layout) -> Result<Parts<T>> {
        Residual::parts(&self.rate, true, layout)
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
    fn parts(rate: &Schedule, ordered: bool, layout: &Layout) -> Result<Parts<T>> {
        let circuit = Self {
            rates: Rates::new(rate.clone(), layout.outputs)?,
            ordered,
            residual: vec![T::zero(); layout.inputs],
        };
        Ok((Synapses::Dense(layout.feedforward()), Box::new(circuit)))
    }
}

impl<T: Real> Circuit<T> for Residual<T> {
    fn learn(&mut self, settled: Settled<'_, T>) -> Result<()> {
        self.rates.advance(settled.t, |i| settled.output[i].as_f64().powi(2))?;
        Ok(())
    }

    fn learn_dense(&mut self, weights: &mut Matrix<T>, input: &[T], output: &[T]) {
        self.residual.copy_from_slice(input);
        let rates = self.rates.current();
        for (i, &y) in output.iter().enumerate() {
            scale_add(&mut self.residual, T::one(), -y, weights.row(i));
            if self.ordered {
                scale_add(weights.row_mut(i), T::one(), T::of(rates[i]) * y, &self.residual);
            }
        }
        if !self.ordered {
            Wiring::Full.learn(&mut Hebb::PLAIN.clone(), rates, output, &self.residual, weights);
        }
    }

    fn weights(&mut self) -> Named<'_, T> {
        self.rates.cumulative_mut().map(|sums| (name::CUMULATIVE, sums)).into_iter().collect()
    }
}
