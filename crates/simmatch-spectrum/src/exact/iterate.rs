//! Krylov steps until the eigenpairs are right, on a matrix at hand or by passes over the rows.

use simmatch_linalg::{FactorError, MatRef, Matrix, Real};

use super::Problem;
use super::accuracy::{Goal, Verdict};
use super::krylov::Krylov;
use crate::precision::epsilon;
use crate::probes::PROBES;
use crate::spectrum::scale_rows;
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
        mut multiply: impl FnMut(Matrix<W>, Option<f64>) -> Result<Option<Matrix<W>>, E>,
    ) -> Result<Option<Estimate>, E> {
        let width = self.scales.len();
        let size = self.problem.block_size().min(width);
        let step_size = self.step_size.min(size);
        let mut krylov = Krylov::<W>::new(start, width, step_size, size, &self.problem.threads)?;
        let filter_factors = self.factors(self.filter_unit);
        let image_factors = self.factors(self.filter_unit.recip());
        let mut verdict: Option<Verdict> = None;
        for step in 1.. {
            let mut filter = krylov.next_block();
            scale_rows(&mut filter, &filter_factors);
            let Some(mut image) = multiply(filter, verdict.map(|verdict| verdict.residual))? else {
                break;
            };
            scale_rows(&mut image, &image_factors);
            krylov.step(image)?;

            let lengths = krylov.residuals();
            let tracked = &lengths[..size.min(lengths.len())];
            let latest = self.goal.judge(krylov.values(), tracked, epsilon::<W>());
            verdict = Some(latest);
            if krylov.waiting() == 0 {
                break;
            }
            let has_whole_block = tracked.len() == size;
            if step < self.fewest_steps || (step_size < size && !has_whole_block) {
                continue;
            }
            if latest.is_finished {
                krylov.find_all_pairs()?;
                if !self.goal.may_be_overtaken(krylov.values(), &krylov.residuals()) {
                    break;
                }
            } else if has_whole_block {
                let (ranks, unsettled) = self.goal.ranks_by_need(krylov.values(), &lengths);
                let count = self.problem.narrowed_size::<W>(unsettled).min(ranks.len());
                krylov.narrow_to(&ranks[..count]);
            }
        }
        let Some(verdict) = verdict else { return Ok(None) };
        // Products of so many vectors cannot tell whether an eigenvalue repeats more often than that.
        // Those of mere signs may not count.
        let may_have_missed = step_size < size
            && (krylov.waiting() < step_size
                || self.goal.has_cluster(krylov.values(), step_size - PROBES));
        let verdict = Verdict { may_have_missed, ..verdict };
        let count = size.min(self.problem.shape.early_neurons);
        krylov.find_all_pairs()?;
        let wanted = self.goal.wanted(krylov.values());
        Ok(Some(Estimate { spectrum: krylov.spectrum(wanted, count)?, verdict }))
    }

    /// Each row's scale times `unit`. Unless the columns are standardised, passes get factors that
    /// are 1 but for rounding, and those cost nothing once they are exactly 1.
    fn factors(&self, unit: f64) -> Vec<f64> {
        let snapped =
            |factor: f64| if (factor - 1.0).abs() > 2.0 * f64::EPSILON { factor } else { 1.0 };
        self.scales.iter().map(|scale| snapped(scale * unit)).collect()
    }
}
