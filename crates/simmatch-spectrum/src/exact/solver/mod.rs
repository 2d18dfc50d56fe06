//! From a first pass to the answer.

mod at_hand;
mod by_passes;

use simmatch_linalg::{FactorError, Matrix, Real};

use super::accuracy::Goal;
use super::first_pass::Found;
use super::iterate::Estimate;
use super::{Problem, Start, Sums, Task, gram, sparse_gram};
use crate::one_pass::loss::Loss;
use crate::precision::{count_resolved, faintest, inverse};
use crate::probes::{PROBES, signs};
use crate::{Covariance, Moments, OnePass, Result, Spectrum};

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
        Found::SparseColumns(columns) => sparse_gram::moments(problem, columns.block()),
        Found::Sums(_, sums) => sums.moments.clone(),
        Found::Network(network, _) => network.moments().clone(),
        Found::Relay(relay, _) => relay.sums.moments.clone(),
    };
    let mut solver = Solver::new::<T>(problem, moments, sum);
    if solver.trace >= faintest::<T>() {
        match start.0 {
            Found::Rows(rows) => solver.by_gram(&rows)?,
            Found::SparseColumns(columns) => solver.by_sparse_gram(columns.block())?,
            Found::Sums(task, sums) => solver.after_sums(task, *sums)?,
            Found::Network(network, fill) => solver.after_network(*network, fill)?,
            Found::Relay(relay, fill) => solver.after_relay::<T>(*relay, fill)?,
        }
    }
    Ok(solver.finish())
}

/// Solves a problem whose dense rows lie end to end in memory, by their Gram matrix and without a
/// copy of them. See [`Problem::suits_gram`].
///
/// # Errors
/// If a decomposition fails.
pub fn solve_by_gram<T: Real>(problem: &Problem, rows: &[T]) -> Result<Solution<T>> {
    let no_more_passes = &mut |_, _| Ok::<_, FactorError>(None);
    let mut solver = Solver::new::<T>(problem, gram::moments(problem, rows), no_more_passes);
    if solver.trace >= faintest::<T>() {
        solver.by_gram(rows)?;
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
        spectrum.make_largest_positive(if T::IS_SINGLE { 1e-5 } else { 1e-9 });

        let loss = probed.as_ref().map(Loss::of_rows);
        let mut stream =
            OnePass::from_solution(problem.shape, moments, &spectrum, covariance, loss);
        stream.set_threads(problem.threads.clone());
        Solution { stream, residual }
    }
}
