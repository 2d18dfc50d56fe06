//! Principal components in their order, with no recurrent settling.

use serde::{Deserialize, Serialize};
use simmatch_dynamics::{Form, System};
use simmatch_linalg::dot;
use simmatch_plasticity::Hebb;

use super::Boxed;
use super::game::{ADVICE, Pace};
use crate::checks::{require, require_symmetry};
use crate::{
    Architecture, Layout, Matrix, NamedWeights, ParameterError, Real, Result, Schedule, Settled,
    name,
};

/// Principal subspace projection whose outputs are the components: Minden, Pehlevan and Chklovskii
/// (2018). Row i of its filter tends to ±Λᵢ times eigenvector i.
///
/// With D the diagonal of M, `v = D⁻¹·W·x` and `y = v − D⁻¹·off(M)·v`. Then `W += η·(y·xᵀ − W)` and
/// `M += (η/τ)·(y·yᵀ − Λ·M·Λ)`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct OrderedPsp {
    /// η. The default is 10/(100 + t).
    pub rate: Schedule,
    /// τ. The default is ½.
    pub tau: f64,
    /// The diagonal of Λ: a positive number for each neuron, each below the last. The default falls
    /// evenly from 1 to 0.4.
    pub scales: Option<Vec<f64>>,
}

impl Default for OrderedPsp {
    fn default() -> Self {
        Self { rate: Schedule::Decaying { scale: 10.0, offset: 100.0 }, tau: 0.5, scales: None }
    }
}

impl OrderedPsp {
    pub(crate) fn architecture<T: Real>(&self, layout: &Layout) -> Result<Boxed<T>> {
        let size = layout.outputs;
        let fall = 0.6 / (size - 1).max(1) as f64;
        let evenly = || (0..size).map(|i| 1.0 - fall * i as f64).collect();
        let scales: Vec<f64> = self.scales.clone().unwrap_or_else(evenly);

        ParameterError::require(scales.len() == size, "the number of scales", size, scales.len())?;
        scales.iter().try_for_each(|&scale| ParameterError::positive("each of scales", scale))?;
        require(scales.is_sorted_by(|a, b| a > b), "scales", "a falling list")?;

        Ok(Box::new(TwoSteps {
            pace: Pace::new(&self.rate, self.tau)?,
            scales: scales.into_iter().map(T::of).collect(),
            lateral: Matrix::identity(size),
            uninhibited: vec![T::zero(); size],
        }))
    }
}

#[derive(Clone, Debug)]
struct TwoSteps<T: Real> {
    pace: Pace,
    scales: Vec<T>,
    lateral: Matrix<T>,
    /// v.
    uninhibited: Vec<T>,
}

impl<T: Real> Architecture<T> for TwoSteps<T> {
    /// Turns the drive into the output, which leaves nothing to settle.
    fn system(&mut self, _: Form, drive: &mut [T]) -> Option<System<'_, T>> {
        // Over a long silence the diagonal decays to nothing.
        let diagonal = |i: usize| match self.lateral[(i, i)] {
            entry if entry.is_zero() => T::min_positive_value(),
            entry => entry,
        };
        for (i, v) in self.uninhibited.iter_mut().enumerate() {
            *v = drive[i] / diagonal(i);
        }

        let v = &self.uninhibited;
        for (i, row) in self.lateral.iter_rows().enumerate() {
            let inhibition = dot(row, v) - row[i] * v[i];
            drive[i] = v[i] - inhibition / diagonal(i);
        }
        None
    }

    fn learn(&mut self, settled: &mut Settled<'_, T>) -> Result<()> {
        let (rate, lateral_rate) = self.pace.at(settled.t)?;
        settled.learn_feedforward(&mut Hebb::LEAKY.clone(), |_| rate);

        let y = settled.output;
        let lateral_rate = T::of(lateral_rate);
        for i in 0..y.len() {
            for (j, weight) in self.lateral.row_mut(i).iter_mut().enumerate() {
                *weight += lateral_rate * (y[i] * y[j] - self.scales[i] * self.scales[j] * *weight);
            }
        }
        Ok(())
    }

    fn weights(&mut self) -> NamedWeights<'_, T> {
        vec![(name::LATERAL, &mut self.lateral)]
    }

    fn accept_weights(&mut self) -> Result<()> {
        require_symmetry(&self.lateral)
    }

    fn set_rate(&mut self, rate: &Schedule) -> Result<()> {
        self.pace.set_rate(rate)
    }

    fn advice(&self) -> &'static str {
        ADVICE
    }
}
