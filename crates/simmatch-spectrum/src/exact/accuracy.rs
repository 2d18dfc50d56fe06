//! When eigenpairs are right.

use simmatch_linalg::Real;

use super::Problem;
use crate::precision::epsilon;

/// The test of a problem's eigenpairs, for a scatter that is divided by its trace.
#[derive(Clone, Copy, Debug)]
pub(super) struct Goal {
    pub components: usize,
    pub share: Option<f64>,
    pub tolerance: f64,
    /// Below this share of the largest, an eigenvalue is beyond the precision of the data.
    pub level: f64,
}

/// How some eigenpairs stand against a [`Goal`].
#[derive(Clone, Copy, Debug)]
pub(super) struct Verdict {
    /// The largest residual, that from rounding included.
    pub residual: f64,
    /// Whether more steps could add nothing that is asked for.
    pub is_finished: bool,
    /// Whether the products' precision is fine enough for the tolerance.
    pub is_precise: bool,
    /// Whether an eigenvalue may have more eigenvectors than were found.
    pub may_have_missed: bool,
}

impl Goal {
    pub fn of<T: Real>(problem: &Problem) -> Self {
        Self {
            components: problem.shape.components,
            share: problem.share,
            tolerance: problem.tolerance,
            level: epsilon::<T>().max(1e-14),
        }
    }

    /// How many of these eigenvalues must be right.
    pub fn wanted(&self, values: &[f64]) -> usize {
        let mut sums = values.iter().scan(0.0, |sum, value| {
            *sum += value;
            Some(*sum)
        });
        let enough = self.share.and_then(|share| sums.position(|sum| sum >= share));
        enough.map_or(usize::MAX, |last| last + 1).min(self.components).min(values.len())
    }

    /// Judges eigenvalues, largest first, whose products had the given `epsilon`. `lengths` has
    /// ‖Cu − θu‖ for each of the leading ones, if they come from an iteration.
    pub fn judge(&self, values: &[f64], lengths: &[f64], epsilon: f64) -> Verdict {
        let mut verdict =
            Verdict { residual: 0.0, is_finished: true, is_precise: true, may_have_missed: false };
        let Some(&largest) = values.first().filter(|&&largest| largest > 0.0) else {
            return verdict;
        };
        let rounding = epsilon * largest;
        let level = self.level * largest;
        let wanted = self.wanted(values);
        // What an iteration has not yet taken in has eigenvalues below about this.
        let beyond = values.get(lengths.len()).copied().unwrap_or(0.0).max(0.0);

        let mut missed = 0.0;
        for (rank, &value) in values[..wanted].iter().enumerate() {
            let length = lengths.get(rank).copied().unwrap_or(0.0);
            let is_rounding = length <= 16.0 * rounding;
            let scale = if value < level && is_rounding { largest } else { value.max(level) };
            verdict.residual = verdict.residual.max(length.max(rounding) / scale);
            verdict.is_finished &= is_rounding || length <= self.tolerance * value.max(level);
            verdict.is_precise &= 8.0 * rounding <= self.tolerance * value.max(level);
            if !is_rounding {
                missed += length * length / (value - beyond).max(length);
            }
        }
        if wanted < self.components && self.share.is_none() {
            verdict.is_precise &= 8.0 * rounding <= self.tolerance * level;
        }
        // Where the spectrum is flat, a small residual still leaves much variance out.
        let captured: f64 = values[..wanted].iter().sum();
        verdict.is_finished &= missed <= self.tolerance.powi(2).max(epsilon) * captured;
        verdict
    }

    /// Whether `count` of the wanted eigenvalues lie so close that they could stand for more.
    pub fn has_cluster(&self, values: &[f64], count: usize) -> bool {
        let width = 10.0 * self.tolerance;
        values[..self.wanted(values)]
            .windows(count)
            .any(|run| run[count - 1] >= (1.0 - width) * run[0])
    }

    /// Whether one of the spare Ritz pairs is so far from settled that it may stand for a component.
    pub fn may_be_overtaken(&self, values: &[f64], lengths: &[f64]) -> bool {
        let (wanted, bar) = (self.wanted(values), self.overtaking_bar(values));
        values.iter().zip(lengths).skip(wanted).any(|(value, length)| value + length > bar)
    }

    /// The ranks of these Ritz pairs, in the order in which they need more steps, and how many are
    /// unsettled. The spare ones follow those, as they speed them up.
    pub fn ranks_by_need(&self, values: &[f64], lengths: &[f64]) -> (Vec<usize>, usize) {
        let (wanted, bar) = (self.wanted(values), self.overtaking_bar(values));
        let residual = |rank: usize| lengths[rank] / values[rank].max(self.level * values[0]);
        // The residuals may all be within the tolerance, and yet leave too much variance out.
        let settled = self.tolerance.min((0..wanted).map(residual).fold(0.0, f64::max) / 2.0) / 2.0;
        let is_unsettled = |rank: usize| match rank < wanted {
            true => residual(rank) > settled,
            false => values[rank] + lengths[rank] > bar,
        };
        let mut ranks: Vec<usize> = (wanted..values.len()).chain((0..wanted).rev()).collect();
        ranks.sort_by_key(|&rank| !is_unsettled(rank));
        (ranks, (0..values.len()).filter(|&rank| is_unsettled(rank)).count())
    }

    fn overtaking_bar(&self, values: &[f64]) -> f64 {
        let weakest = self.wanted(values).checked_sub(1).map(|last| values[last]);
        weakest.map_or(f64::INFINITY, |weakest| weakest.max(self.level * values[0]) * 1.05)
    }
}
