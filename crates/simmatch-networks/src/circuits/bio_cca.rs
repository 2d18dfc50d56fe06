//! Neurons with two dendrites, which find what two views have in common.

use serde::{Deserialize, Serialize};
use simmatch_dynamics::{Form, System};
use simmatch_linalg::{dot, scale_add};

use super::Boxed;
use super::game::Pace;
use super::rules::track_covariance;
use crate::checks::require_symmetry;
use crate::{
    Architecture, Layout, Matrix, Method, NamedWeights, ParameterError, Real, Result, Schedule,
    Settled, Synapses, name,
};

/// Canonical correlation analysis: Lipshutz et al. (2021). A sample holds its two views end to end.
///
/// `M·y = W₁·x₁ + W₂·x₂`, then `Wᵥ += 2η·(y − Wᵥ·xᵥ)·xᵥᵀ` for each view and
/// `M += (η/τ)·(y·yᵀ − M)`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct BioCca {
    /// η. The default is 5/(1000 + t).
    pub rate: Schedule,
    /// τ. The default is 0.1.
    pub tau: f64,
    /// The values in the first view. The default is half of the inputs, rounded down.
    pub split: Option<usize>,
}

impl Default for BioCca {
    fn default() -> Self {
        Self { rate: Schedule::Decaying { scale: 5.0, offset: 1000.0 }, tau: 0.1, split: None }
    }
}

impl BioCca {
    /// The number of canonical correlations: the width of the narrower view.
    pub(crate) fn most_outputs(&self, inputs: usize) -> usize {
        let split = self.split.unwrap_or(inputs / 2);
        split.min(inputs.saturating_sub(split))
    }

    pub(crate) fn architecture<T: Real>(&self, layout: &Layout) -> Result<Boxed<T>> {
        let inputs = layout.inputs;
        let split = self.split.unwrap_or(inputs / 2);
        ParameterError::require(inputs >= 2, "the number of inputs", "at least 2", inputs)?;
        ParameterError::count("split", split, inputs - 1)?;
        ParameterError::count("k", layout.outputs, self.most_outputs(inputs))?;

        let pace = Pace::new(&self.rate, self.tau)?;
        Ok(Box::new(TwoDendrites { pace, split, lateral: Matrix::identity(layout.outputs) }))
    }
}

#[derive(Clone, Debug)]
struct TwoDendrites<T: Real> {
    pace: Pace,
    split: usize,
    lateral: Matrix<T>,
}

impl<T: Real> Architecture<T> for TwoDendrites<T> {
    fn system(&mut self, _: Form, _: &mut [T]) -> Option<System<'_, T>> {
        Some(System::new(&self.lateral))
    }

    fn learn(&mut self, settled: &mut Settled<'_, T>) -> Result<()> {
        let (rate, lateral_rate) = self.pace.at(settled.t)?;
        let x = settled.input;
        let y = settled.output;

        let weights = settled.dense_weights()?;
        for view in [0..self.split, self.split..x.len()] {
            let input = &x[view.clone()];
            for (i, &output) in y.iter().enumerate() {
                let dendrite = &mut weights.row_mut(i)[view.clone()];
                let mismatch = output - dot(dendrite, input);
                scale_add(dendrite, T::one(), T::of(2.0 * rate) * mismatch, input);
            }
        }

        track_covariance(&mut self.lateral, lateral_rate, y, settled.solver);
        Ok(())
    }

    fn weights(&mut self) -> NamedWeights<'_, T> {
        vec![(name::LATERAL, &mut self.lateral)]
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
