//! The rules that several networks apply to a whole matrix.

use simmatch_dynamics::Change;
use simmatch_plasticity::{Hebb, Neuron, RowRule, Rule, Whitening};

use crate::{Matrix, Real, Solver};

/// `weights += rate·(post·preᵀ − weights)`.
#[inline]
pub(super) fn learn_leaky<T: Real>(weights: &mut Matrix<T>, rate: f64, post: &[T], pre: &[T]) {
    weights.update_rows(pre, |i| {
        Hebb::LEAKY.clone().update(Neuron::new(i, post[i].as_f64(), rate)).into()
    });
}

/// `M += rate·(y·yᵀ − M)`, which the solver hears of.
#[inline]
pub(super) fn track_covariance<T: Real>(
    lateral: &mut Matrix<T>,
    rate: f64,
    output: &[T],
    solver: &mut dyn Solver<T>,
) {
    learn_leaky(lateral, rate, output, output);
    solver.system_changed(Change::RankOne { keep: 1.0 - rate, gain: rate, vector: output });
}

/// `M += rate·(y·yᵀ − I)`.
pub(super) fn whiten<T: Real>(lateral: &mut Matrix<T>, rate: f64, output: &[T]) {
    for (i, y) in output.iter().enumerate() {
        Whitening.learn(Neuron::new(i, y.as_f64(), rate), output, lateral.row_mut(i));
    }
    // Nothing in this rule damps asymmetry, so rounding would build it up.
    lateral.mirror_lower();
}
