//! Oja's general scheme: an increment, then a constraint.

use std::fmt::Debug;

use crate::{Neuron, ParameterError, Real, Rule};

/// A measure ω of a neuron's weights that is held at 1. It must scale as they do: ω(δw) = δω(w).
pub trait Constraint: Clone + Debug + Send + Sync + 'static {
    /// ω(w).
    fn size<T: Real>(&self, weights: &[T]) -> f64;

    /// The derivative of ω at `weights` along `direction`.
    fn slope<T: Real>(&self, weights: &[T], direction: &[T]) -> f64;
}

/// The p-norm.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PNorm(f64);

impl PNorm {
    /// The norm of order `p`.
    ///
    /// # Errors
    /// Unless `p` is finite and at least 1.
    pub fn new(p: f64) -> Result<Self, ParameterError> {
        ParameterError::require(p >= 1.0 && p.is_finite(), "p", "finite and at least 1", p)?;
        Ok(Self(p))
    }
}

impl Constraint for PNorm {
    fn size<T: Real>(&self, weights: &[T]) -> f64 {
        // Dividing by the largest entry keeps high powers in range.
        let largest =
            weights.iter().fold(f64::MIN_POSITIVE, |largest, w| largest.max(w.as_f64().abs()));
        largest
            * weights
                .iter()
                .map(|w| (w.as_f64().abs() / largest).powf(self.0))
                .sum::<f64>()
                .powf(self.0.recip())
    }

    fn slope<T: Real>(&self, weights: &[T], direction: &[T]) -> f64 {
        let size = self.size(weights).max(f64::MIN_POSITIVE);
        let gradient = |w: f64| w.signum() * (w.abs() / size).powf(self.0 - 1.0);
        weights.iter().zip(direction).map(|(w, d)| gradient(w.as_f64()) * d.as_f64()).sum()
    }
}

/// How exactly a constraint is enforced.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Expansion {
    /// `w ← (w + Δ)/ω(w + Δ)`: Oja (1982), eq. 9 and 10.
    Exact,
    /// `w ← w + Δ − w·(∇ω·Δ)`: eq. 15, which differs by O(η²) where ω(w) = 1.
    FirstOrder,
}

/// Any rule's increment Δ, followed by a constraint. With [`Hebb::PLAIN`](crate::Hebb::PLAIN) and
/// the 2-norm this is Oja (1982), eq. 2, and to first order eq. 3.
#[derive(Clone, Debug)]
pub struct Constrained<T, R, C> {
    increment: R,
    constraint: C,
    expansion: Expansion,
    before: Vec<T>,
}

impl<T: Real, R: Rule<T>, C: Constraint> Constrained<T, R, C> {
    /// `increment` under `constraint`.
    pub fn new(increment: R, constraint: C, expansion: Expansion) -> Self {
        Self { increment, constraint, expansion, before: Vec::new() }
    }
}

impl<T: Real, R: Rule<T>, C: Constraint> Rule<T> for Constrained<T, R, C> {
    fn learn(&mut self, neuron: Neuron, presynaptic: &[T], weights: &mut [T]) {
        self.before.clear();
        self.before.extend_from_slice(weights);
        self.increment.learn(neuron, presynaptic, weights);
        let (keep, gain) = match self.expansion {
            Expansion::Exact => match self.constraint.size(weights) {
                // Zero weights have no direction to keep.
                0.0 => return,
                size => (size.recip(), 0.0),
            },
            // The slope is linear in its direction, and along w itself it is ω(w).
            Expansion::FirstOrder => (
                1.0,
                self.constraint.size(&self.before) - self.constraint.slope(&self.before, weights),
            ),
        };
        simmatch_linalg::scale_add(weights, T::of(keep), T::of(gain), &self.before);
    }
}
