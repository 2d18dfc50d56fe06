//! `psp` and `psw` with no self-connections: Pehlevan, Sengupta and Chklovskii (2018), appendices F
//! and G.
//!
//! Row i of W and M is divided by `dᵢ = Mᵢᵢ`, and M's diagonal is dropped. A rule
//! `row ← keep·row + gain·pre` then becomes `row ← (keep·dᵢ·row + gain·pre)/dᵢ⁺`.

use simmatch_dynamics::{Form, SettleError, System};
use simmatch_plasticity::{Hebb, Neuron, RowRule, RowUpdate, Wiring};

use super::game::{ADVICE, Goal, Pace};
use super::systems::with_unit_diagonal;
use crate::checks::{is_symmetric, require};
use crate::{
    Architecture, Matrix, NamedWeights, NetworkError, Real, Result, Schedule, Settled, name,
};

#[derive(Clone, Debug)]
pub(super) struct AutapseFree<T: Real> {
    goal: Goal,
    pace: Pace,
    lateral: Matrix<T>,
    /// d, as one row.
    diagonal: Matrix<T>,
    system: Matrix<T>,
}

impl<T: Real> AutapseFree<T> {
    pub fn new(goal: Goal, pace: Pace, size: usize) -> Self {
        let diagonal = Matrix::from_fn(1, size, |_, _| T::one());
        Self { goal, pace, lateral: Matrix::zeros(size, size), diagonal, system: Matrix::default() }
    }
}

impl<T: Real> Architecture<T> for AutapseFree<T> {
    fn offers(&self, form: Form) -> bool {
        let d = self.diagonal.row(0);
        let entry =
            |i: usize, j: usize| d[i] * if i == j { T::one() } else { self.lateral[(i, j)] };
        form == Form::General || (form == Form::Symmetric && is_symmetric(d.len(), entry))
    }

    fn system(&mut self, form: Form, drive: &mut [T]) -> Option<System<'_, T>> {
        let row_weights = (form == Form::Symmetric).then(|| self.diagonal.row(0));
        Some(with_unit_diagonal(&mut self.system, &self.lateral, row_weights, drive))
    }

    fn learn(&mut self, settled: &mut Settled<'_, T>) -> Result<()> {
        let (rate, lateral_rate) = self.pace.at(settled.t)?;
        let goal = self.goal;
        let y = settled.output;
        let next = |d: T, y: T| {
            let target = if goal == Goal::Project { d.as_f64() } else { 1.0 };
            T::of(d.as_f64() + lateral_rate * (y.as_f64().powi(2) - target))
        };
        let d = self.diagonal.row_mut(0);
        if !d.iter().zip(y).all(|(&d, &y)| next(d, y) > T::zero()) {
            let cause = SettleError::NotPositiveDefinite;
            return Err(NetworkError::Unstable { sample: settled.t, cause, advice: ADVICE });
        }
        let divided = |mut rule: Hebb, rate: f64, i: usize| {
            let (update, next) =
                (rule.update(Neuron::new(i, y[i].as_f64(), rate)), next(d[i], y[i]).as_f64());
            RowUpdate { keep: update.keep * d[i].as_f64() / next, gain: update.gain / next }
        };
        let lateral_rule = if goal == Goal::Project { Hebb::LEAKY } else { Hebb::PLAIN };
        self.lateral.update_rows(y, |i| divided(lateral_rule, lateral_rate, i).into());
        (0..y.len()).for_each(|i| self.lateral[(i, i)] = T::zero());
        settled.update_feedforward(|i, _| divided(Hebb::LEAKY, 2.0 * rate, i));
        d.iter_mut().zip(y).for_each(|(d, &y)| *d = next(*d, y));
        Ok(())
    }

    fn weights(&mut self) -> NamedWeights<'_, T> {
        vec![(name::LATERAL, &mut self.lateral), (name::SELF_INHIBITION, &mut self.diagonal)]
    }

    fn accept_weights(&mut self) -> Result<()> {
        require(Wiring::NoAutapses.admits(&self.lateral), name::LATERAL, "zero on the diagonal")
    }

    fn set_rate(&mut self, rate: &Schedule) -> Result<()> {
        self.pace.set_rate(rate)
    }

    fn advice(&self) -> &'static str {
        ADVICE
    }
}
