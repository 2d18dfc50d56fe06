//! Neurons that find the features of a stream that change most slowly.

use serde::{Deserialize, Serialize};
use simmatch_dynamics::{Form, System};
use simmatch_linalg::{dot, scale_add};

use super::Boxed;
use super::game::Pace;
use super::rules::track_covariance;
use crate::checks::require_symmetry;
use crate::{
    Architecture, Layout, Matrix, Method, NamedWeights, NetworkError, Real, Result, Schedule,
    Settled, Synapses, name,
};

/// Slow feature analysis: Lipshutz et al. (2020). The samples must come in their order in time.
///
/// `M·y = W·x`, and `M·u = W·s` for the sum s of this input and the last. Then
/// `W += 2η·(u·sᵀ − W·x·xᵀ)` and `M += (η/τ)·(u·uᵀ − M)`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct BioSfa {
    /// η. The default is 5/(1000 + t).
    pub rate: Schedule,
    /// τ. The default is ½.
    pub tau: f64,
}

impl Default for BioSfa {
    fn default() -> Self {
        Self { rate: Schedule::Decaying { scale: 5.0, offset: 1000.0 }, tau: 0.5 }
    }
}

impl BioSfa {
    pub(crate) fn architecture<T: Real>(&self, layout: &Layout) -> Result<Boxed<T>> {
        Ok(Box::new(Slow {
            pace: Pace::new(&self.rate, self.tau)?,
            lateral: Matrix::identity(layout.outputs),
            last_input: Matrix::zeros(1, layout.inputs),
            summed_input: vec![T::zero(); layout.inputs],
            summed_drive: vec![T::zero(); layout.outputs],
            summed_output: vec![T::zero(); layout.outputs],
        }))
    }
}

#[derive(Clone, Debug)]
struct Slow<T: Real> {
    pace: Pace,
    lateral: Matrix<T>,
    last_input: Matrix<T>,
    /// s, `W·s` and u.
    summed_input: Vec<T>,
    summed_drive: Vec<T>,
    summed_output: Vec<T>,
}

impl<T: Real> Slow<T> {
    /// Finds u.
    fn settle_on_sum(&mut self, settled: &mut Settled<'_, T>) -> Result<()> {
        self.summed_input.copy_from_slice(settled.input);
        scale_add(&mut self.summed_input, T::one(), T::one(), self.last_input.row(0));
        settled.dense_weights()?.multiply_vector(&self.summed_input, &mut self.summed_drive);

        let system = System::new(&self.lateral);
        let outcome = settled.solver.settle(system, &self.summed_drive, &mut self.summed_output);
        let sample = settled.t;
        outcome.map_err(|cause| NetworkError::Unstable { sample, cause, advice: self.advice() })
    }
}

impl<T: Real> Architecture<T> for Slow<T> {
    fn system(&mut self, _: Form, _: &mut [T]) -> Option<System<'_, T>> {
        Some(System::new(&self.lateral))
    }

    fn learn(&mut self, settled: &mut Settled<'_, T>) -> Result<()> {
        let (rate, lateral_rate) = self.pace.at(settled.t)?;
        self.settle_on_sum(settled)?;

        let x = settled.input;
        let step = T::of(2.0 * rate);
        let weights = settled.dense_weights()?;
        for (i, &u) in self.summed_output.iter().enumerate() {
            let row = weights.row_mut(i);
            let drive = dot(row, x);
            scale_add(row, T::one(), step * u, &self.summed_input);
            scale_add(row, T::one(), -step * drive, x);
        }

        track_covariance(&mut self.lateral, lateral_rate, &self.summed_output, settled.solver);
        self.last_input.row_mut(0).copy_from_slice(x);
        Ok(())
    }

    fn weights(&mut self) -> NamedWeights<'_, T> {
        vec![(name::LATERAL, &mut self.lateral), (name::LAST_INPUT, &mut self.last_input)]
    }

    fn accept_weights(&mut self) -> Result<()> {
        require_symmetry(&self.lateral)
    }

    fn synapses(&self) -> Synapses {
        Synapses::Dense
    }

    fn offers(&self, form: Form) -> bool {
        matches!(form, Form::General | Form::Symmetric | Form::Tracked)
    }

    fn default_method(&self) -> Option<Method> {
        Some(Method::TrackedInverse)
    }

    fn set_rate(&mut self, rate: &Schedule) -> Result<()> {
        self.pace.set_rate(rate)
    }
}
