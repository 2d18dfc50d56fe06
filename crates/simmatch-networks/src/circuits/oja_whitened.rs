//! Oja neurons kept apart by a whitening network: Lipshutz, Pehlevan and Chklovskii (2023), section 7.3.

use serde::{Deserialize, Serialize};
use simmatch_dynamics::{Form, System};
use simmatch_plasticity::Hebb;

use super::Boxed;
use crate::checks::shared;
use crate::{
    Architecture, Layout, Method, NamedWeights, Real, Result, Schedule, Settled, ZcaDirect,
    ZcaInterneuron,
};

/// Oja's rule on whitened outputs, which finds the principal subspace if whitening is fast enough.
///
/// y is a ZCA network's output for `V·x`. Then `Vᵢ += ζ·(yᵢ·x − yᵢ²·Vᵢ)`, and the ZCA network learns.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct OjaWhitened {
    /// ζ. The default is 10⁻³.
    pub feedforward_rate: Schedule,
    /// η, the ZCA network's rate. The default is 10⁻³.
    pub rate: Schedule,
    /// Whether to whiten by [`ZcaDirect`]. The default is [`ZcaInterneuron`].
    pub direct: bool,
}

impl Default for OjaWhitened {
    fn default() -> Self {
        Self {
            feedforward_rate: Schedule::Constant(1e-3),
            rate: Schedule::Constant(1e-3),
            direct: false,
        }
    }
}

impl OjaWhitened {
    pub(crate) fn architecture<T: Real>(&self, layout: &Layout) -> Result<Boxed<T>> {
        let rate = self.rate.clone();
        let zca = if self.direct {
            ZcaDirect { rate }.architecture(layout)
        } else {
            ZcaInterneuron { rate }.architecture(layout)
        }?;
        Ok(Box::new(Whitened { rate: shared(&self.feedforward_rate)?, zca }))
    }
}

#[derive(Clone, Debug)]
struct Whitened<T: Real> {
    rate: Schedule,
    zca: Boxed<T>,
}

impl<T: Real> Architecture<T> for Whitened<T> {
    fn learn(&mut self, settled: &mut Settled<'_, T>) -> Result<()> {
        let rate = self.rate.shared_rate(settled.t)?;
        settled.learn_feedforward(&mut Hebb::OJA.clone(), |_| rate);
        self.zca.learn(settled)
    }

    fn default_method(&self) -> Option<Method> {
        self.zca.default_method()
    }

    fn offers(&self, form: Form) -> bool {
        self.zca.offers(form)
    }

    fn interneurons(&self) -> usize {
        self.zca.interneurons()
    }

    fn system(&mut self, form: Form, drive: &mut [T]) -> Option<System<'_, T>> {
        self.zca.system(form, drive)
    }

    fn weights(&mut self) -> NamedWeights<'_, T> {
        self.zca.weights()
    }

    fn accept_weights(&mut self) -> Result<()> {
        self.zca.accept_weights()
    }

    fn set_rate(&mut self, rate: &Schedule) -> Result<()> {
        self.zca.set_rate(rate)
    }

    fn advice(&self) -> &'static str {
        "lower zeta or eta, or bring the input to unit scale"
    }
}
