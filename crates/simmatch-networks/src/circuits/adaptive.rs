//! Networks that choose their own number of outputs: Pehlevan and Chklovskii (2015).

use serde::{Deserialize, Serialize};
use simmatch_dynamics::{Form, System};
use simmatch_plasticity::{Hebb, Rates, RowRule, Wiring};

use super::Boxed;
use super::systems::couple;
use crate::checks::require;
use crate::{
    Architecture, Layout, Matrix, NamedWeights, ParameterError, Real, Result, Schedule, Settled,
    name,
};

const RATE: Schedule = Schedule::Activity { initial: 100.0, beta: 1.0 };

/// Passes on the components whose variance is above α: Pehlevan and Chklovskii (2015), eq. 22 and 24.
///
/// `(I + Wʸʸ)·y = Wʸˣ·x − Wʸᶻ·z` and `(I + Wᶻᶻ)·z = Wᶻʸ·y`. Every weight is Hebbian. Those onto a
/// principal neuron decay by α, and those onto an interneuron by α + z².
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct AdaptivePca {
    /// The default is 1/D, where D starts at 100 and sums a neuron's decay.
    pub rate: Schedule,
    /// α, the threshold on the input's eigenvalues. The default is 1.
    pub alpha: f64,
    /// γ, the decorrelation of the principal neurons. The default is 1.
    pub gamma: f64,
    /// ρ, the decorrelation of the interneurons (section VI). The default is 0.
    pub rho: f64,
}

/// Passes on the components above α, each with variance β: Pehlevan and Chklovskii (2015), eq. 28
/// and 30. As [`AdaptivePca`], but weights onto an interneuron decay by β, and Wᶻᶻ learns only by ρ.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct AdaptiveWhitening {
    /// The default is 1/D, where D starts at 100 and sums a neuron's decay.
    pub rate: Schedule,
    /// α, the threshold on the input's eigenvalues. The default is 1.
    pub alpha: f64,
    /// β, the variance of each active output. The default is 2.
    pub beta: f64,
    /// γ, the decorrelation of the principal neurons. The default is 1.
    pub gamma: f64,
    /// ρ, the decorrelation of the interneurons, as the penalty (ρ/2)‖off(ZZᵀ)‖². The default is 0.
    pub rho: f64,
}

impl Default for AdaptivePca {
    fn default() -> Self {
        Self { rate: RATE, alpha: 1.0, gamma: 1.0, rho: 0.0 }
    }
}

impl Default for AdaptiveWhitening {
    fn default() -> Self {
        Self { rate: RATE, alpha: 1.0, beta: 2.0, gamma: 1.0, rho: 0.0 }
    }
}

impl AdaptivePca {
    pub(crate) fn architecture<T: Real>(&self, layout: &Layout) -> Result<Boxed<T>> {
        self.with_interneuron_rule(Hebb { leak: self.alpha, ..Hebb::OJA }, 1.0 + self.rho, layout)
    }

    fn with_interneuron_rule<T: Real>(
        &self,
        rule: Hebb,
        lateral_gain: f64,
        layout: &Layout,
    ) -> Result<Boxed<T>> {
        ParameterError::positive("alpha", self.alpha)?;
        ParameterError::nonnegative("gamma", self.gamma)?;
        ParameterError::nonnegative("rho", self.rho)?;
        let count = layout.interneurons.unwrap_or(layout.outputs);
        let inhibition = layout.feedback(count);
        let circuit = Adaptive {
            interneurons: Population::new(&self.rate, rule, lateral_gain, inhibition.transposed())?,
            principal: Population::new(
                &self.rate,
                Hebb { leak: self.alpha, ..Hebb::PLAIN },
                self.gamma,
                inhibition,
            )?,
            system: Matrix::default(),
        };
        Ok(Box::new(circuit))
    }
}

impl AdaptiveWhitening {
    pub(crate) fn architecture<T: Real>(&self, layout: &Layout) -> Result<Boxed<T>> {
        ParameterError::positive("beta", self.beta)?;
        let principal = AdaptivePca {
            rate: self.rate.clone(),
            alpha: self.alpha,
            gamma: self.gamma,
            rho: self.rho,
        };
        principal.with_interneuron_rule(Hebb { leak: self.beta, ..Hebb::PLAIN }, self.rho, layout)
    }
}

#[derive(Clone, Debug)]
struct Adaptive<T: Real> {
    principal: Population<T>,
    interneurons: Population<T>,
    system: Matrix<T>,
}

#[derive(Clone, Debug)]
struct Population<T: Real> {
    rates: Rates<T>,
    rule: Hebb,
    lateral_rule: Hebb,
    /// The weights from the other population.
    incoming: Matrix<T>,
    lateral: Matrix<T>,
}

impl<T: Real> Population<T> {
    fn new(rate: &Schedule, rule: Hebb, lateral_gain: f64, incoming: Matrix<T>) -> Result<Self> {
        let (size, lateral_rule) = (incoming.rows(), rule.with_gain(lateral_gain));
        Ok(Self {
            rates: Rates::new(rate.clone(), size)?,
            rule,
            lateral_rule,
            incoming,
            lateral: Matrix::zeros(size, size),
        })
    }

    fn learn(&mut self, t: u64, own: &[T], other: &[T]) -> Result<()> {
        let rates = self.rates.advance(t, |i| self.rule.load(own[i].as_f64()))?;
        Wiring::Full.learn(&mut self.rule, rates, own, other, &mut self.incoming);
        Wiring::NoAutapses.learn(&mut self.lateral_rule, rates, own, own, &mut self.lateral);
        Ok(())
    }

    fn weights(&mut self, [lateral, incoming, sums]: [&'static str; 3]) -> NamedWeights<'_, T> {
        let sums = self.rates.cumulative_mut().map(|matrix| (sums, matrix));
        [(lateral, &mut self.lateral), (incoming, &mut self.incoming)]
            .into_iter()
            .chain(sums)
            .collect()
    }
}

impl<T: Real> Architecture<T> for Adaptive<T> {
    fn offers(&self, form: Form) -> bool {
        matches!(form, Form::General | Form::Coupled)
    }

    fn interneurons(&self) -> usize {
        self.interneurons.lateral.rows()
    }

    fn system(&mut self, _: Form, _: &mut [T]) -> Option<System<'_, T>> {
        couple(&mut self.system, &self.principal.incoming, &self.interneurons.incoming);
        let outputs = self.principal.lateral.rows();
        for (first, lateral) in
            [(0, &self.principal.lateral), (outputs, &self.interneurons.lateral)]
        {
            for (i, row) in lateral.iter_rows().enumerate() {
                self.system.row_mut(first + i)[first..][..row.len()].copy_from_slice(row);
                self.system[(first + i, first + i)] = T::one();
            }
        }
        Some(System::with_interneurons(&self.system, outputs))
    }

    fn learn(&mut self, settled: &mut Settled<'_, T>) -> Result<()> {
        self.principal.learn(settled.t, settled.output, settled.interneurons)?;
        self.interneurons.learn(settled.t, settled.interneurons, settled.output)?;
        settled.learn_feedforward(&mut self.principal.rule, |i| self.principal.rates.current()[i]);
        Ok(())
    }

    fn weights(&mut self) -> NamedWeights<'_, T> {
        let mut weights =
            self.principal.weights([name::LATERAL, name::FROM_INTERNEURONS, name::CUMULATIVE]);
        weights.extend(self.interneurons.weights([
            name::INTERNEURON_LATERAL,
            name::TO_INTERNEURONS,
            name::INTERNEURON_CUMULATIVE,
        ]));
        weights
    }

    fn accept_weights(&mut self) -> Result<()> {
        require(
            Wiring::NoAutapses.admits(&self.principal.lateral),
            name::LATERAL,
            "zero on the diagonal",
        )?;
        require(
            Wiring::NoAutapses.admits(&self.interneurons.lateral),
            name::INTERNEURON_LATERAL,
            "zero on the diagonal",
        )
    }

    fn set_rate(&mut self, rate: &Schedule) -> Result<()> {
        self.principal.rates.set_schedule(rate.clone())?;
        Ok(self.interneurons.rates.set_schedule(rate.clone())?)
    }

    fn advice(&self) -> &'static str {
        "raise d0, lower gamma, or scale the input down"
    }
}
