//! Networks that settle to `M·y = W·x`: Pehlevan, Sengupta and Chklovskii (2018).

use serde::{Deserialize, Serialize};
use simmatch_dynamics::{Change, Form, System};
use simmatch_plasticity::{Hebb, Neuron, RowRule, Rule, Whitening};

use super::autapse_free::AutapseFree;
use super::shared;
use crate::circuit::{Circuit, Named, Parts, Settled, Synapses, is_symmetric, name, require};
use crate::{Layout, Matrix, Method, ParameterError, Real, Result, Schedule};

const RATE: Schedule = Schedule::Decaying { scale: 1.0, offset: 1000.0 };

/// Principal subspace projection: Pehlevan, Sengupta and Chklovskii (2018), algorithm 2.
///
/// `M·y = W·x`, then `W += 2η·(y·xᵀ − W)` and `M += (η/τ)·(y·yᵀ − M)`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Psp {
    /// η. The default is 1/(1000 + t).
    pub rate: Schedule,
    /// τ. The default, ½, is the largest that is stable on all data.
    pub tau: f64,
    /// Whether to use the form with no self-connections (appendix F), which has the same outputs.
    pub autapse_free: bool,
}

/// Principal subspace whitening: Pehlevan, Sengupta and Chklovskii (2018), algorithm 4.
///
/// `M·y = W·x`, then `W += 2η·(y·xᵀ − W)` and `M += (η/τ)·(y·yᵀ − I)`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Psw {
    /// η. The default is 1/(1000 + t).
    pub rate: Schedule,
    /// τ. The default is 0.1. None is stable on all data: see [`stability`](crate::stability).
    pub tau: f64,
    /// Whether to use the form with no self-connections (appendix G), which has the same outputs.
    pub autapse_free: bool,
}

impl Default for Psp {
    fn default() -> Self {
        Self { rate: RATE, tau: 0.5, autapse_free: false }
    }
}

impl Default for Psw {
    fn default() -> Self {
        Self { rate: RATE, tau: 0.1, autapse_free: false }
    }
}

impl Psp {
    pub(crate) fn parts<T: Real>(&self, layout: &Layout) -> Result<Parts<T>> {
        Game { goal: Goal::Project, rate: shared(&self.rate)?, tau: self.tau }
            .parts(self.autapse_free, layout)
    }
}

impl Psw {
    pub(crate) fn parts<T: Real>(&self, layout: &Layout) -> Result<Parts<T>> {
        Game { goal: Goal::Whiten, rate: shared(&self.rate)?, tau: self.tau }
            .parts(self.autapse_free, layout)
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Goal {
    Project,
    Whiten,
}

/// The settings of the game between W and M.
#[derive(Clone, Debug)]
pub(super) struct Game {
    pub goal: Goal,
    pub rate: Schedule,
    pub tau: f64,
}

impl Game {
    pub const ADVICE: &str = "lower tau or eta, or bring the input to unit scale";

    fn parts<T: Real>(self, autapse_free: bool, layout: &Layout) -> Result<Parts<T>> {
        ParameterError::positive("tau", self.tau)?;
        let circuit: Box<dyn Circuit<T>> = if autapse_free {
            Box::new(AutapseFree::new(self, layout.outputs))
        } else {
            Box::new(MinMax { game: self, lateral: Matrix::identity(layout.outputs) })
        };
        Ok((Synapses::fast(&layout.feedforward()), circuit))
    }
}

#[derive(Clone, Debug)]
struct MinMax<T: Real> {
    game: Game,
    lateral: Matrix<T>,
}

impl<T: Real> Circuit<T> for MinMax<T> {
    fn default_method(&self) -> Option<Method> {
        Some(if self.game.goal == Goal::Project {
            Method::TrackedInverse
        } else {
            Method::Cholesky
        })
    }

    fn offers(&self, form: Form) -> bool {
        matches!(
            (form, self.game.goal),
            (Form::General | Form::Symmetric, _) | (Form::Tracked, Goal::Project)
        )
    }

    fn system(&mut self, _: Form, _: &mut [T]) -> Option<System<'_, T>> {
        Some(System::new(&self.lateral))
    }

    fn learn(&mut self, mut settled: Settled<'_, T>) -> Result<()> {
        let (rate, y) = (self.game.rate.shared_rate(settled.t)?, settled.output);
        settled.learn_feedforward(&mut Hebb::LEAKY.faster(2.0), |_| rate);
        let rate = rate / self.game.tau;
        match self.game.goal {
            Goal::Project => {
                self.lateral.update_rows(y, |i| {
                    Hebb::LEAKY.clone().update(Neuron::new(i, y[i].as_f64(), rate)).into()
                });
                settled.solver.system_changed(Change::RankOne {
                    keep: 1.0 - rate,
                    gain: rate,
                    vector: y,
                });
            }
            Goal::Whiten => whiten(&mut self.lateral, rate, y),
        }
        Ok(())
    }

    fn weights(&mut self) -> Named<'_, T> {
        vec![(name::LATERAL, &mut self.lateral)]
    }

    fn accept_weights(&mut self) -> Result<()> {
        require_symmetry(&self.lateral)
    }

    fn advice(&self) -> &'static str {
        Game::ADVICE
    }
}

/// `M += rate·(y·yᵀ − I)`.
pub(super) fn whiten<T: Real>(lateral: &mut Matrix<T>, rate: f64, output: &[T]) {
    for (i, y) in output.iter().enumerate() {
        Whitening.learn(Neuron::new(i, y.as_f64(), rate), output, lateral.row_mut(i));
    }
    // Nothing in this rule damps asymmetry, so rounding would build it up.
    lateral.mirror_lower();
}

pub(super) fn require_symmetry<T: Real>(lateral: &Matrix<T>) -> Result<()> {
    require(is_symmetric(lateral.rows(), |i, j| lateral[(i, j)]), name::LATERAL, "symmetric")
}
