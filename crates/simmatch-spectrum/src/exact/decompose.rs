//! The leading eigenpairs of a matrix at hand.

use simmatch_linalg::dense::leading_eigen;
use simmatch_linalg::{FactorError, Matrix, Real};

use super::Problem;
use super::accuracy::Goal;
use super::iterate::{Estimate, Iteration};
use crate::precision::count_resolved;
use crate::spectrum::product;
use crate::{Result, Spectrum};

/// A matrix at hand is cheap to use again, so its eigenpairs are made this much more accurate.
const EXTRA_ACCURACY: f64 = 1e-4;
pub(super) const MOST_STEPS: usize = 300;

/// At most `count` leading eigenpairs of `D·matrix·D`, where D is the diagonal of `scales` and the trace is 1.
/// The matrix was summed in products of the given `epsilon`.
pub(super) fn decompose(
    problem: &Problem,
    goal: Goal,
    matrix: &Matrix<f64>,
    scales: &[f64],
    count: usize,
    epsilon: f64,
) -> Result<Estimate> {
    let size = scales.len();
    let mut residual = 0.0;
    let mut spectrum = Spectrum::none(size);
    if problem.decomposes_directly(size) {
        let axes = leading_eigen(scaled_both_ways::<f64>(matrix, scales).view(), count)?;
        let count = count_resolved::<f64>(axes.values.iter().copied());
        spectrum.vectors = Matrix::from_view(axes.top(count).transpose());
        spectrum.values = axes.values[..count].to_vec();
    } else {
        // There is nothing to gain beyond what the sums' own rounding leaves.
        let tolerance =
            (goal.tolerance * EXTRA_ACCURACY).max((1000.0 * epsilon).min(goal.tolerance));
        let goal = Goal { tolerance, ..goal };
        let iteration = Iteration {
            problem,
            goal,
            scales,
            filter_unit: 1.0,
            fewest_steps: 2,
            step_size: problem.block_size(),
        };
        let estimate = if epsilon > f64::EPSILON {
            let scaled = scaled_both_ways::<f32>(matrix, scales);
            Iteration { scales: &vec![1.0; size], ..iteration }.run_on(&scaled)?
        } else {
            iteration.run_on(matrix)?
        };
        if let Some(estimate) = estimate {
            (spectrum, residual) = (estimate.spectrum, estimate.verdict.residual);
        }
    }
    let mut verdict = goal.judge(&spectrum.values, &[], epsilon);
    verdict.residual = verdict.residual.max(residual);
    Ok(Estimate { spectrum, verdict })
}

/// `D·matrix·D`, in another precision.
fn scaled_both_ways<W: Real>(matrix: &Matrix<f64>, scales: &[f64]) -> Matrix<W> {
    let mut scaled = Matrix::zeros(matrix.rows(), matrix.cols());
    for (i, (row, own)) in matrix.iter_rows().zip(scales).enumerate() {
        for (target, (entry, other)) in scaled.row_mut(i).iter_mut().zip(row.iter().zip(scales)) {
            *target = W::of(entry * own * other);
        }
    }
    scaled
}

impl Iteration<'_> {
    /// Runs on a matrix at hand, in its precision.
    fn run_on<W: Real>(&self, matrix: &Matrix<W>) -> Result<Option<Estimate>> {
        let mut steps = 0..MOST_STEPS;
        let multiply =
            |filter: Matrix<W>| product(matrix.view(), filter.view(), &self.problem.threads);
        self.run::<W, FactorError>(&[], |filter, _| Ok(steps.next().map(|_| multiply(filter))))
    }
}
