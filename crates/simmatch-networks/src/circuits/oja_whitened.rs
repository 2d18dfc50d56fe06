//! Oja neurons kept apart by a whitening network: Lipshutz, Pehlevan and Chklovskii (2023), section 7.3.

use serde::{Deserialize, Serialize};
use simmatch_dynamics::{Form, System};
use simmatch_plasticity::Hebb;

use super::shared;
use crate::circuit::{Circuit, Named, Parts, Settled, Synapses};
use crate::{Layout, Method, Real, Result, Schedule, ZcaDirect, ZcaInterneuron};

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
    pub(crate) fn parts<T: Real>(&self, layout: &Layout) -> Result<Parts<T>> {
        let rate = self.rate.clone();
        let (_, zca) = if self.direct {
            ZcaDirect { rate }.parts(layout)
        } else {
            ZcaInterneuron { rate }.parts(layout)
        }?;
        Ok((
            Synapses::fast(&layout.feedforward()),
            Box::new(Whitened { rate: shared(&self.feedforward_rate)?, zca }),
        ))
    }
}

#[derive(Clone, Debug)]
struct Whitened<T: Real> {
    rate: Schedule,
    zca: Box<dyn Circuit<T>>,
}

impl<T: Real> Circuit<T> for Whitened<T> {
    fn learn(&mut self, mut settled: Settled<'_, T>) -> Result<()> {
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

    fn weights(&mut self) -> Named<'_, T> {
        self.zca.weights()
    }

    fn accept_weights(&mut self) -> Result<()> {
        self.zca.accept_weights()
    }

    fn advice(&self) -> &'static str {
        "lower zeta or eta, or bring the input to unit scale"
    }
}
