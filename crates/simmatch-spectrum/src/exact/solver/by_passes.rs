//! Further passes, from a first one with random vectors or with the network.

use simmatch_linalg::{FactorError, MatRef, Matrix, Real};

use super::Solver;
use crate::exact::iterate::{Estimate, Iteration};
use crate::exact::plan::Fill;
use crate::exact::relay::Relay;
use crate::exact::{Sums, Task};
use crate::precision::inverse;
use crate::probes::PROBES;
use crate::spectrum::{product, scale_rows};
use crate::{Result, Settled, Spectrum};

impl<E: From<FactorError>> Solver<'_, E> {
    pub(super) fn after_sums(&mut self, task: Task, sums: Sums) -> Result<(), E> {
        if task.is_single && !self.suits_single() {
            let task = Task { is_single: false, ..task };
            return match (self.sum)(task.clone(), None)? {
                Some(sums) => self.after_sums(task, sums),
                None => Ok(()),
            };
        }
        let Some(filter) = task.filter else { return self.by_covariance(sums, task.is_single) };
        let filter = filter.into_precision::<f64>();
        let mut image = sums.matrix.into_precision::<f64>();
        if !self.problem.shape.standardize {
            // The filter starts with a multiple of Ω.
            let mut probed = Matrix::from_view(image.view().subcols(0, PROBES));
            probed.scale(filter[(0, 0)].abs().recip());
            self.probed = Some(probed);
        }

        image.scale(self.trace.recip());
        let threads = &self.problem.threads;
        let lateral = product(filter.view().transpose(), image.view(), threads);
        scale_rows(&mut image, &self.multipliers);
        let count = filter.cols();
        self.step_size = count;
        self.spectrum = match task.is_single {
            true => Spectrum::seen_through::<f32>(image.view(), lateral.view(), count, threads)?,
            false => Spectrum::seen_through::<f64>(image.view(), lateral.view(), count, threads)?,
        };
        drop((filter, image));
        self.by_passes(Some(Matrix::zeros(self.scales.len(), 0).view()), task.is_single, 2)
    }

    pub(super) fn after_relay<T: Real>(&mut self, relay: Relay, fill: Fill) -> Result<(), E> {
        // Unlike the network's own, its sums are not scaled, and may have left the range of `f32`.
        if T::IS_SINGLE && !self.suits_single() {
            return self.by_passes(None, false, 3);
        }
        self.after_network(relay.into_network::<T>(self.problem)?, fill)
    }

    pub(super) fn after_network<T: Real>(
        &mut self,
        settled: Settled<'_, T>,
        fill: Fill,
    ) -> Result<(), E> {
        let (mut spectrum, leads, rest) = settled.leads();
        spectrum.values.iter_mut().for_each(|value| *value /= self.trace);
        let wanted = self.goal.wanted(&spectrum.values).max(1);
        self.residual = settled.residual(wanted);
        self.spectrum = spectrum;
        self.probed = settled.probed();
        drop(settled);

        let rows = self.moments.totals().samples;
        let is_single = self.problem.starts_in_single::<T>(Some(rows)) && self.suits_single();
        let passes = self.expected_passes(wanted);
        let by_passes = self.problem.krylov_cost(rows as f64, fill, passes);
        if self.problem.covariance_cost::<T>(rows as f64, fill, 0) < by_passes {
            return self.sum_covariance(is_single);
        }
        // The network may have overlooked a direction, with an eigenvalue of at most `rest`. Each
        // step doubles its part in the probes' leads at the least.
        let weakest = self.spectrum.values.get(wanted - 1).map_or(0.0, |value| value * self.trace);
        let fewest_steps = (rest * inverse(weakest)).log2().ceil().clamp(1.0, 5.0);
        self.by_passes(Some(leads.view()), is_single, fewest_steps as usize)
    }

    /// The passes that a Krylov iteration should take from here, by Chebyshev's bound.
    fn expected_passes(&self, wanted: usize) -> f64 {
        let values = &self.spectrum.values;
        let (Some(weakest), Some(last)) = (values.get(wanted - 1), values.last()) else {
            return 1.0;
        };
        let gain = (2.0 * (weakest / last).max(1.02) - 1.0).acosh();
        let to_gain = (self.residual.unwrap_or(1.0) / self.goal.tolerance).ln().max(0.0);
        1.0 + (to_gain / gain).ceil()
    }

    /// Iterates from the best answer so far and some more `leads`, or without those from random
    /// vectors. If `f32` proves too coarse it goes on in `f64`, and if its steps prove too narrow it
    /// starts again with whole blocks.
    fn by_passes(
        &mut self,
        leads: Option<MatRef<'_, f64>>,
        is_single: bool,
        fewest_steps: usize,
    ) -> Result<(), E> {
        let estimate = match is_single {
            true => self.iterate::<f32>(leads, fewest_steps)?,
            false => self.iterate::<f64>(leads, fewest_steps)?,
        };
        let Some(estimate) = estimate else { return Ok(()) };
        let needs_double = is_single && !estimate.verdict.is_precise;
        let may_have_missed = estimate.verdict.may_have_missed;
        self.accept(estimate);
        self.step_size = self.problem.block_size();
        match (may_have_missed, needs_double) {
            (true, _) => {
                self.residual = None;
                self.by_passes(None, is_single && !needs_double, 3)
            }
            (_, true) => self.by_passes(Some(Matrix::zeros(self.scales.len(), 0).view()), false, 1),
            _ => Ok(()),
        }
    }

    fn iterate<W: Real>(
        &mut self,
        leads: Option<MatRef<'_, f64>>,
        fewest_steps: usize,
    ) -> Result<Option<Estimate>, E> {
        let mut probes = self.probed.is_none().then(|| self.probes().into_precision::<W>());
        let step_size = self.step_size;
        let Self { problem, goal, sum, moments, scales, probed, residual: before, .. } = self;
        let multiply = |filter: Matrix<W>, residual: Option<f64>| {
            // The probes ride along with the first product.
            let count = filter.cols();
            let filter = match probes.take() {
                Some(probes) => beside(&filter, &probes),
                None => filter,
            };
            let task = Task::about(&problem.shape, moments, filter);
            let Some(sums) = sum(task, residual.or(*before))? else { return Ok(None) };
            let mut matrix = sums.matrix.into_precision::<W>();
            if matrix.cols() > count {
                *probed = Some(Matrix::from_view(matrix.view().get(.., count..)));
                matrix.truncate_cols(count);
            }
            Ok::<_, E>(Some(matrix))
        };

        let filter_unit = self.trace.sqrt();
        let iteration =
            Iteration { problem, goal: *goal, scales, filter_unit, fewest_steps, step_size };
        let start = leads.map_or(Vec::new(), |leads| vec![self.spectrum.vectors.view(), leads]);
        iteration.run(&start, multiply)
    }

    /// Whether sums of products stay clear of overflow and underflow in `f32`.
    fn suits_single(&self) -> bool {
        let columns = || 0..self.moments.width();
        let variances =
            columns().map(|j| self.moments.variance(j)).filter(|&variance| variance > 0.0);
        let faintest_needed = match self.problem.shape.standardize {
            true => variances.fold(f64::INFINITY, f64::min),
            false => variances.fold(0.0, f64::max),
        };
        faintest_needed > 1e-20 && columns().all(|j| self.moments.squares(j) < 1e28)
    }
}

/// The columns of `left`, and then those of `right`.
fn beside<W: Real>(left: &Matrix<W>, right: &Matrix<W>) -> Matrix<W> {
    let mut both = Matrix::zeros(left.rows(), left.cols() + right.cols());
    for j in 0..left.rows() {
        let (head, tail) = both.row_mut(j).split_at_mut(left.cols());
        head.copy_from_slice(left.row(j));
        tail.copy_from_slice(right.row(j));
    }
    both
}
