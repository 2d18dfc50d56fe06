//! One layer of neurons that inhibit each other, under any two rules.

use simmatch_dynamics::{Form, System};
use simmatch_plasticity::{Rates, RowRule, Rule, Wiring};

use super::Boxed;
use super::systems::with_unit_diagonal;
use crate::checks::{is_symmetric, require};
use crate::{Architecture, Layout, Matrix, NamedWeights, Real, Result, Schedule, Settled, name};

pub(super) const RATE: Schedule = Schedule::Activity { initial: 10.0, beta: 1.0 };

/// Any two rules in the architecture of [`Cmds`](crate::Cmds) or of [`Psp`](crate::Psp), for
/// [`Network::with_recurrent_rules`](crate::Network::with_recurrent_rules).
#[derive(Clone, Debug)]
pub struct Recurrent<F, L> {
    feedforward: F,
    lateral: L,
    wiring: Wiring,
    rate: Schedule,
}

impl<F: RowRule, L> Recurrent<F, L> {
    /// A [`RowRule`] for W and any [`Rule`] for M, at the default rate of [`Cmds`](crate::Cmds).
    /// The neurons settle to `(I + M)·y = W·x`, and M starts at zero.
    pub fn new(feedforward: F, lateral: L) -> Self {
        Self { feedforward, lateral, wiring: Wiring::NoAutapses, rate: RATE }
    }

    /// Sets the schedule of both rules.
    pub fn rate(self, rate: Schedule) -> Self {
        Self { rate, ..self }
    }

    /// Lets each neuron inhibit only those after it.
    pub fn hierarchical(self) -> Self {
        Self { wiring: Wiring::Hierarchical, ..self }
    }

    /// Lets each neuron inhibit every neuron, itself included. They then settle to `M·y = W·x`, and
    /// M starts as I.
    pub fn with_autapses(self) -> Self {
        Self { wiring: Wiring::Full, ..self }
    }

    /// `keeps_symmetry` says that these rules leave `diag(D)·(I + M)` symmetric if it starts so.
    pub(super) fn with_row_rules<T: Real>(
        self,
        layout: &Layout,
        keeps_symmetry: bool,
    ) -> Result<Boxed<T>>
    where
        L: RowRule,
    {
        Ok(Box::new(Layer { keeps_symmetry, ..Layer::new(self, Wiring::learn, layout)? }))
    }

    pub(crate) fn with_any_lateral_rule<T: Real>(self, layout: &Layout) -> Result<Boxed<T>>
    where
        L: Rule<T>,
    {
        Ok(Box::new(Layer::new(self, Wiring::learn_by_rule, layout)?))
    }
}

/// [`Wiring::learn`], or the slower [`Wiring::learn_by_rule`].
type LearnLateral<T, L> = fn(Wiring, &mut L, &[f64], &[T], &[T], &mut Matrix<T>);

#[derive(Clone, Debug)]
struct Layer<T: Real, F, L> {
    rules: Recurrent<F, L>,
    learn_lateral: LearnLateral<T, L>,
    keeps_symmetry: bool,
    rates: Rates<T>,
    lateral: Matrix<T>,
    system: Matrix<T>,
}

impl<T: Real, F, L> Layer<T, F, L> {
    fn new(
        rules: Recurrent<F, L>,
        learn_lateral: LearnLateral<T, L>,
        layout: &Layout,
    ) -> Result<Self> {
        let size = layout.outputs;
        let has_autapses = rules.wiring == Wiring::Full;
        Ok(Self {
            rates: Rates::new(rules.rate.clone(), size)?,
            rules,
            learn_lateral,
            keeps_symmetry: false,
            lateral: if has_autapses { Matrix::identity(size) } else { Matrix::zeros(size, size) },
            system: Matrix::default(),
        })
    }
}

impl<T: Real, F: RowRule, L: Rule<T>> Architecture<T> for Layer<T, F, L> {
    fn system(&mut self, form: Form, drive: &mut [T]) -> Option<System<'_, T>> {
        if self.rules.wiring == Wiring::Full {
            return Some(System::new(&self.lateral));
        }
        let row_weights = self.rates.cumulative().filter(|_| form == Form::Symmetric);
        Some(with_unit_diagonal(&mut self.system, &self.lateral, row_weights, drive))
    }

    fn learn(&mut self, settled: &mut Settled<'_, T>) -> Result<()> {
        let y = settled.output;
        let rules = &mut self.rules;
        let rates = self.rates.advance(settled.t, |i| rules.feedforward.load(y[i].as_f64()))?;

        settled.learn_feedforward(&mut rules.feedforward, |i| rates[i]);
        (self.learn_lateral)(rules.wiring, &mut rules.lateral, rates, y, y, &mut self.lateral);
        Ok(())
    }

    fn weights(&mut self) -> NamedWeights<'_, T> {
        let sums = self.rates.cumulative_mut().map(|sums| (name::CUMULATIVE, sums));
        [(name::LATERAL, &mut self.lateral)].into_iter().chain(sums).collect()
    }

    fn accept_weights(&mut self) -> Result<()> {
        let is_wired = self.rules.wiring.admits(&self.lateral);
        require(is_wired, name::LATERAL, "zero on the diagonal, and for apex above it")
    }

    fn offers(&self, form: Form) -> bool {
        let entry = |sums: &[T], i: usize, j: usize| {
            sums[i] * if i == j { T::one() } else { self.lateral[(i, j)] }
        };
        let symmetric = |sums: &[T]| is_symmetric(sums.len(), |i, j| entry(sums, i, j));
        form == Form::General
            || (form == Form::Symmetric
                && self.keeps_symmetry
                && self.rates.cumulative().is_some_and(symmetric))
    }

    fn set_rate(&mut self, rate: &Schedule) -> Result<()> {
        Ok(self.rates.set_schedule(rate.clone())?)
    }

    fn advice(&self) -> &'static str {
        "raise d0 or beta, or scale the input down"
    }
}
