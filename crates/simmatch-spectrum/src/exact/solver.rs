//! From a first pass to the answer.

use simmatch_linalg::{FactorError, MatRef, Matrix, Real};

use super::accuracy::Goal;
use super::decompose::decompose;
use super::first_pass::Found;
use super::gram::{self, Table};
use super::iterate::{Estimate, Iteration};
use super::plan::Fill;
use super::{Problem, Start, Sums, Task};
use crate::one_pass::loss::Loss;
use crate::precision::{count_resolved, epsilon, faintest, inverse};
use crate::probes::{PROBES, signs};
use crate::spectrum::{product, scale_rows, sign_of_largest};
use crate::{Covariance, Moments, OnePass, Result, Settled, Spectrum};

/// The eigenpairs of a [`Problem`], as well as its passes allowed.
#[derive(Debug)]
#[non_exhaustive]
pub struct Solution<T: Real> {
    /// The eigenpairs, as a stream that can go on. Each eigenvector's largest entry is positive.
    pub stream: OnePass<T>,
    /// Their largest residual, if it is known.
    pub residual: Option<f64>,
}

/// Finishes what a first pass has started. `sum` makes one more pass, and is told the residual so
/// far. It gives the task's sums over all the rows, or `None` if there are to be no more passes.
///
/// # Errors
/// That of `sum`, or if a decomposition fails.
pub fn solve<T: Real, E: From<FactorError>>(
    problem: &Problem,
    start: Start<T>,
    sum: &mut dyn FnMut(Task, Option<f64>) -> Result<Option<Sums>, E>,
) -> Result<Solution<T>, E> {
    let moments = match &start.0 {
        Found::Rows(rows) => gram::moments(problem, rows),
        Found::Sums(_, sums) => sums.moments.clone(),
        Found::Network(network, _) => network.moments().clone(),
    };
    let mut solver = Solver::new::<T>(problem, moments, sum);
    if solver.trace >= faintest::<T>() {
        match start.0 {
            Found::Rows(rows) => solver.by_gram(&rows)?,
            Found::Sums(task, sums) => solver.after_sums(task, *sums)?,
            Found::Network(network, fill) => solver.after_network(*network, fill)?,
        }
    }
    Ok(solver.finish())
}

/// It works on the standardised scatter divided by its trace, which any precision can hold.
struct Solver<'a, E> {
    problem: &'a Problem,
    goal: Goal,
    sum: &'a mut dyn FnMut(Task, Option<f64>) -> Result<Option<Sums>, E>,
    moments: Moments,
    multipliers: Vec<f64>,
    trace: f64,
    /// The multipliers, over the root of the trace.
    scales: Vec<f64>,
    /// The best answer so far.
    spectrum: Spectrum,
    residual: Option<f64>,
    /// The vectors that a pass multiplies.
    step_size: usize,
    /// What the stream needs to know its error from here on: the scatter, or its product with Ω.
    covariance: Option<Covariance>,
    probed: Option<Matrix<f64>>,
}

impl<'a, E: From<FactorError>> Solver<'a, E> {
    fn new<T: Real>(
        problem: &'a Problem,
        moments: Moments,
        sum: &'a mut dyn FnMut(Task, Option<f64>) -> Result<Option<Sums>, E>,
    ) -> Self {
        let multipliers: Vec<f64> = moments.multipliers::<T>(problem.shape.standardize).collect();
        let trace = moments.trace(&multipliers);
        let is_nothing = trace < faintest::<T>();
        Self {
            problem,
            goal: Goal::of::<T>(problem),
            sum,
            scales: multipliers.iter().map(|factor| factor * inverse(trace.sqrt())).collect(),
            spectrum: Spectrum::none(moments.width()),
            residual: is_nothing.then_some(0.0),
            step_size: problem.block_size(),
            covariance: None,
            probed: is_nothing.then(|| Matrix::zeros(moments.width(), PROBES)),
            moments,
            multipliers,
            trace,
        }
    }

    fn by_gram<T: Real>(&mut self, rows: &[T]) -> Result<()> {
        let table = Table { rows, means: &self.moments.means(), scales: &self.scales };
        let count = self.moments.totals().samples;
        let mut solved = None;
        if self.problem.starts_in_single::<T>(Some(count)) {
            solved = Some(table.solve::<f32>(self.problem, self.goal)?);
        }
        let (estimate, mut probed) = match solved.filter(|solved| solved.0.verdict.is_precise) {
            Some(solved) => solved,
            None => table.solve::<f64>(self.problem, self.goal)?,
        };
        let units = self.multipliers.iter().map(|&multiplier| self.trace * inverse(multiplier));
        scale_rows(&mut probed, &units.collect::<Vec<_>>());
        self.probed = Some(probed);
        self.accept(estimate);
        Ok(())
    }

    fn after_sums(&mut self, task: Task, sums: Sums) -> Result<(), E> {
        if task.is_single && !self.suits_single() {
            let task = Task { is_single: false, ..task };
            return match (self.sum)(task.clone(), None)? {
                Some(sums) => self.after_sums(task, sums),
                None => Ok(()),
            };
        }
        let Some(filter) = task.filter else { return self.by_covariance(sums, task.is_single) };

        let mut image = sums.matrix;
        image.scale(self.trace.recip());
        let threads = &self.problem.threads;
        let lateral = product(filter.view().transpose(), image.view(), threads);
        scale_rows(&mut image, &self.multipliers);
        let (image, lateral, count) = (image.view(), lateral.view(), filter.cols());
        self.step_size = count;
        self.spectrum = match task.is_single {
            true => Spectrum::seen_through::<f32>(image, lateral, count, threads)?,
            false => Spectrum::seen_through::<f64>(image, lateral, count, threads)?,
        };
        self.by_passes(Some(Matrix::zeros(image.nrows(), 0).view()), task.is_single, 2)
    }

    fn by_covariance(&mut self, sums: Sums, is_single: bool) -> Result<(), E> {
        let rounding = if is_single { epsilon::<f32>() } else { epsilon::<f64>() };
        let estimate = decompose(self.problem, self.goal, &sums.matrix, &self.scales, rounding)?;
        let is_precise = estimate.verdict.is_precise;
        self.accept(estimate);

        let probes = self.probes();
        self.probed = Some(product(sums.matrix.view(), probes.view(), &self.problem.threads));
        let covariance = Covariance::from_matrix(sums.matrix);
        self.covariance = self.problem.shape.is_narrow().then_some(covariance);
        if is_single && !is_precise { self.sum_covariance(false) } else { Ok(()) }
    }

    fn sum_covariance(&mut self, is_single: bool) -> Result<(), E> {
        match (self.sum)(Task::new(&self.problem.shape, is_single, None), self.residual)? {
            Some(sums) => self.by_covariance(sums, is_single),
            None => Ok(()),
        }
    }

    fn after_network<T: Real>(&mut self, settled: Settled<'_, T>, fill: Fill) -> Result<(), E> {
        let (mut spectrum, leads, rest) = settled.leads();
        spectrum.values.iter_mut().for_each(|value| *value /= self.trace);
        let wanted = self.goal.wanted(&spectrum.values).max(1);
        self.residual = settled.residual(wanted);
        self.spectrum = spectrum;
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
        let mut probes = self.probed.is_none().then(|| self.probes());
        let step_size = self.step_size;
        let Self { problem, goal, sum, moments, scales, probed, residual: before, .. } = self;
        let multiply = |filter: Matrix<f64>, residual: Option<f64>| {
            // The probes ride along with the first product.
            let count = filter.cols();
            let filter = match probes.take() {
                Some(probes) => beside(&filter, &probes),
                None => filter,
            };
            let task = Task::about(moments, is_single, filter);
            let Some(Sums { matrix, .. }) = sum(task, residual.or(*before))? else {
                return Ok(None);
            };
            if matrix.cols() == count {
                return Ok(Some(matrix));
            }
            *probed = Some(Matrix::from_view(matrix.view().get(.., count..)));
            Ok::<_, E>(Some(Matrix::from_view(matrix.view().get(.., ..count))))
        };

        let filter_unit = self.trace.sqrt();
        let iteration =
            Iteration { problem, goal: *goal, scales, filter_unit, fewest_steps, step_size };
        let start = leads.map_or(Vec::new(), |leads| vec![self.spectrum.vectors.view(), leads]);
        let estimate = match is_single {
            true => iteration.run::<f32, E>(&start, multiply)?,
            false => iteration.run::<f64, E>(&start, multiply)?,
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

    /// Ω, times the multipliers.
    fn probes(&self) -> Matrix<f64> {
        let entry = |j: usize, probe: usize| signs(j)[probe] * self.multipliers[j];
        Matrix::from_fn(self.multipliers.len(), PROBES, entry)
    }

    fn accept(&mut self, estimate: Estimate) {
        self.spectrum = estimate.spectrum;
        self.residual = Some(estimate.verdict.residual);
    }

    fn finish<T: Real>(self) -> Solution<T> {
        let Self { problem, moments, mut spectrum, covariance, probed, residual, .. } = self;
        spectrum.values.iter_mut().for_each(|value| *value *= self.trace);
        spectrum.values.truncate(count_resolved::<T>(spectrum.values.iter().copied()));
        let margin = if T::IS_SINGLE { 1e-5 } else { 1e-9 };
        spectrum.set_signs(|_, vector| sign_of_largest(vector.iter().copied(), margin));

        let loss = probed.map(|probed| Loss {
            sketch: probed.iter_rows().map(|row| std::array::from_fn(|probe| row[probe])).collect(),
        });
        let mut stream =
            OnePass::from_solution(problem.shape, moments, &spectrum, covariance, loss);
        stream.set_threads(problem.threads.clone());
        Solution { stream, residual }
    }
}

/// The columns of `left`, and then those of `right`.
fn beside(left: &Matrix<f64>, right: &Matrix<f64>) -> Matrix<f64> {
    let mut both = Matrix::zeros(left.rows(), left.cols() + right.cols());
    for j in 0..left.rows() {
        let (head, tail) = both.row_mut(j).split_at_mut(left.cols());
        head.copy_from_slice(left.row(j));
        tail.copy_from_slice(right.row(j));
    }
    both
}
