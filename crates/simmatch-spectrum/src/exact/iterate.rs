//! Krylov steps until the eigenpairs are right, on a matrix at hand or by passes over the rows.

use simmatch_linalg::{FactorError, MatRef, Matrix, Real, vectorized};

use super::Problem;
use super::accuracy::{Goal, Verdict};
use super::krylov::Krylov;
use crate::precision::epsilon;
use crate::{Result, Spectrum};

/// Eigenpairs of a scatter that is divided by its trace, and how good they are.
pub(super) struct Estimate {
    pub spectrum: Spectrum,
    pub verdict: Verdict,
}

/// An iteration on the matrix `D·C·D`, where D is the diagonal of `scales` and the trace is 1.
pub(super) struct Iteration<'a> {
    pub problem: &'a Problem,
    pub goal: Goal,
    pub scales: &'a [f64],
    /// By this the scales are multiplied in the filter, and divided in its image.
    pub filter_unit: f64,
    /// The steps to take even if the residuals are small before.
    pub fewest_steps: usize,
    /// The vectors in one product: the problem's block, or fewer.
    pub step_size: usize,
}

impl Iteration<'_> {
    /// Works in `W`, from the columns of `start`. `multiply` gets a filter F and the residual so
    /// far, and gives C·F, or `None` if there are to be no more products. Without any product there
    /// is no estimate.
    pub fn run<W: Real, E: From<FactorError>>(
        &self,
        start: &[MatRef<'_, f64>],
        mut multiply: impl FnMut(Matrix<f64>, Option<f64>) -> Result<Option<Matrix<f64>>, E>,
    ) -> Result<Option<Estimate>, E> {
        let width = self.scales.len();
        let size = self.problem.block_size().min(width);
        let step_size = self.step_size.min(size);
        let mut krylov = Krylov::<W>::new(start, width, step_size, size, &self.problem.threads)?;
        let mut verdict: Option<Verdict> = None;
        for step in 1.. {
            let filter = self.scaled(krylov.next_block(), self.filter_unit);
            let Some(image) = multiply(filter, verdict.map(|verdict| verdict.residual))? else {
                break;
            };
            krylov.step(self.scaled(image.view(), self.filter_unit.recip()))?;

            let lengths = krylov.residuals(size);
            let latest = self.goal.judge(krylov.values(), &lengths, epsilon::<W>());
            verdict = Some(latest);
            let is_safe = step >= self.fewest_steps
                && (step_size == size || krylov.values().len() >= size)
                && !self.goal.may_be_overtaken(krylov.values(), &krylov.residuals(usize::MAX));
            if (latest.is_finished && is_safe) || krylov.next_block().ncols() == 0 {
                break;
            }
        }
        let Some(verdict) = verdict else { return Ok(None) };
        // Products of so many vectors cannot tell whether an eigenvalue repeats more often than that.
        let may_have_missed = step_size < size
            && (krylov.next_block().ncols() < step_size
                || self.goal.has_cluster(krylov.values(), step_size));
        let verdict = Verdict { may_have_missed, ..verdict };
        let count = size.min(self.problem.shape.early_neurons);
        Ok(Some(Estimate { spectrum: krylov.spectrum(count)?, verdict }))
    }

    /// Each row times its scale and `unit`, in another precision.
    fn scaled<A: Real, B: Real>(&self, block: MatRef<'_, A>, unit: f64) -> Matrix<B> {
        let mut scaled = Matrix::zeros(block.nrows(), block.ncols());
        let block = block.try_as_row_major().expect("a view of a `Matrix` has contiguous rows");
        vectorized(
            #[inline(always)]
            || {
                for (j, scale) in self.scales.iter().enumerate() {
                    let factor = scale * unit;
                    for (target, entry) in scaled.row_mut(j).iter_mut().zip(block.row(j).as_slice())
                    {
                        *target = B::of(entry.as_f64() * factor);
                    }
                }
            },
        );
        scaled
    }
}
