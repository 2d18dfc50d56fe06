//! From a first pass to the answer: solve, check, and if the check fails, go on with a safer plan.

use simmatch_linalg::{FactorError, Matrix, Real};

use super::accuracy::{self, wanted, worst_residual};
use super::costs::Costs;
use super::first_pass::{Found, KeptRows};
use super::gram::RowsInMemory;
use super::passes::{MakePass, PassError, Passes, Scaling};
use super::stored::Stored;
use super::{Method, Plan, Problem, Profile, RowAccess, Start, Sums, Task};
use crate::lanczos::Iteration;
use crate::{Eigenpairs, Lanczos, Result};

mod answer;
mod incomplete;
mod start;

pub use self::answer::Solution;

/// Finds the eigenpairs, starting from the result of a first pass.
///
/// It calls `sum` for each further pass that it needs, with a task and the residual so far. `sum`
/// returns the task's sums over all the rows, or `None` to end the fit early.
///
/// # Errors
/// That of `sum`, or if a decomposition fails.
pub fn solve<T: Real, E: From<FactorError>>(
    problem: &Problem,
    start: Start<T>,
    sum: &mut dyn FnMut(Task, Option<f64>) -> Result<Option<Sums>, E>,
) -> Result<Solution<T>, E> {
    match start.0 {
        Found::Rows(KeptRows::Dense { values, .. }, weights) => {
            Driver::on_dense_rows(problem, &values, Some(&weights), RowAccess::ByCopy).run(sum)
        }
        Found::Rows(sparse, weights) => Driver::on_sparse_rows(problem, sparse, &weights).run(sum),
        Found::Sums(sums) => Driver::after_sums(problem, sums.0, sums.1)?.run(sum),
        Found::Network(network) => Driver::after_network(problem, *network).run(sum),
    }
}

/// Solves a problem by the Gram method, without copying its rows. They must be dense, and stored
/// one after another in one slice.
///
/// # Errors
/// If a decomposition fails.
pub fn solve_by_gram<T: Real>(problem: &Problem, rows: &[T]) -> Result<Solution<T>> {
    Driver::on_dense_rows(problem, rows, None, RowAccess::InPlace).run(&mut |_, _| Ok(None))
}

struct Driver<'a, T> {
    /// The caller's problem, with what the checks have added to it.
    problem: Problem,
    profile: Profile,
    plan: Plan,
    scaling: Scaling,
    /// What the Gram method and the covariance method work on.
    rows: Option<RowsInMemory<'a, T>>,
    covariance: Option<Stored>,
    /// A first pass's product of the operator with random vectors, until Lanczos starts from it.
    random_images: Option<Matrix<f64>>,
    best: Estimate,
}

/// The best answer so far, for the operator of a [`Scaling`].
struct Estimate {
    pairs: Eigenpairs,
    /// Their largest residual, if it is known.
    residual: Option<f64>,
    /// The operator's product with the probes, from which an updated model estimates its error.
    probed: Option<Matrix<f64>>,
}

#[derive(PartialEq)]
enum Outcome {
    Solved,
    TooSlow,
    OutOfPasses,
}

impl<T: Real> Driver<'_, T> {
    fn run<E: From<FactorError>>(mut self, pass: &mut MakePass<'_, E>) -> Result<Solution<T>, E> {
        if let Some(tolerance) = self.problem.imputing_tolerance {
            return self.run_on_incomplete_rows(tolerance, pass);
        }
        while !self.has_nothing_to_find() {
            let outcome = self.attempt(pass)?;
            let mut method = self.plan.method;
            if outcome == Outcome::OutOfPasses {
                return Ok(self.into_solution(true));
            } else if outcome == Outcome::TooSlow {
                method = Method::Covariance;
            } else if self.plan.is_single && !accuracy::is_precise(&self.problem, &self.best.pairs)
            {
                self.problem.needs_double = true;
                (self.covariance, self.best.probed) = (None, None);
            } else if let Some(count) = self.count_for_share() {
                self.problem.grown_count = Some(count);
                if method == Method::Lanczos {
                    method = Plan::choose(&self.problem, self.profile).method;
                }
            } else {
                break;
            }
            self.plan = Plan::for_method(method, &self.costs());
        }
        Ok(self.into_solution(false))
    }

    /// Carries out the plan.
    fn attempt<E: From<FactorError>>(&mut self, pass: &mut MakePass<'_, E>) -> Result<Outcome, E> {
        match self.plan.is_single {
            true => self.attempt_in::<f32, E>(pass),
            false => self.attempt_in::<f64, E>(pass),
        }
    }

    fn attempt_in<W: Real, E: From<FactorError>>(
        &mut self,
        pass: &mut MakePass<'_, E>,
    ) -> Result<Outcome, E> {
        if self.plan.method == Method::Covariance && self.covariance.is_none() {
            let weight_unit = self.scaling.weight_unit;
            let task = Task { weight_unit, ..Task::covariance(&self.problem, self.plan) };
            match pass(task, self.best.residual)? {
                Some(sums) => self.keep_covariance(sums),
                None => return Ok(Outcome::OutOfPasses),
            }
        }
        let (pairs, probed) = match (&self.rows, &self.covariance) {
            (Some(rows), _) => rows.eigenpairs::<W>(&self.scaling, &self.costs())?,
            (_, Some(stored)) => (stored.eigenpairs(&self.costs())?, stored.times_probes()?),
            _ => return self.iterate::<W, E>(pass),
        };
        self.accept(pairs, probed);
        Ok(Outcome::Solved)
    }

    /// Lanczos by passes, from the best vectors so far.
    fn iterate<W: Real, E: From<FactorError>>(
        &mut self,
        make_pass: &mut MakePass<'_, E>,
    ) -> Result<Outcome, E> {
        let random_images = self.random_images.take();
        let (costs, size) = (self.costs(), self.scaling.scales.len());
        let Estimate { pairs: before, residual, probed } = &self.best;
        // A first pass's vectors leave room for random ones. Converged ones are all worth keeping.
        let room = self.plan.block_size.saturating_sub(Lanczos::RANDOM_VECTORS + 1);
        let warm = if before.converged { room.max(self.problem.count()) } else { room };
        let solver = match &random_images {
            Some(images) => costs.solver(size).start_from_random_images(images.view()),
            None => costs
                .solver(size)
                .warm_start(before.vectors.view().get(.., ..warm.min(before.values.len()))),
        };
        let mut iteration = Iteration::<W>::new(&solver, size)?;
        let (plan, scaling) = (self.plan, &self.scaling);
        let mut passes =
            Passes { make_pass, plan, scaling, residual: *residual, probed: probed.clone() };

        let mut steps = 0..costs.patience();
        let outcome = loop {
            if iteration.has_converged() {
                break Outcome::Solved;
            } else if steps.next().is_none() {
                break Outcome::TooSlow;
            }
            match iteration.step(&mut passes) {
                Ok(()) => passes.residual = self.residual_of(&iteration.progress()),
                Err(PassError::NoMorePasses) => break Outcome::OutOfPasses,
                Err(PassError::Failed(error)) => return Err(error),
            }
        };
        if let Some(probed) = passes.probed.filter(|_| !iteration.progress().values.is_empty()) {
            let pairs = iteration.eigenpairs(self.problem.count() + costs.spare_pairs());
            self.accept(pairs, probed);
        }
        Ok(outcome)
    }

    fn accept(&mut self, pairs: Eigenpairs, probed: Matrix<f64>) {
        self.best = Estimate { residual: self.residual_of(&pairs), pairs, probed: Some(probed) };
    }

    /// It is unknown while an iteration has fewer pairs than are wanted.
    fn residual_of(&self, pairs: &Eigenpairs) -> Option<f64> {
        let values = wanted(&self.problem, &pairs.values);
        let nonzero = accuracy::count_nonzero(values, |rank| pairs.rounding[rank]);
        (pairs.converged || accuracy::has_all(&self.problem, values))
            .then(|| worst_residual(&values[..nonzero], &pairs.residuals))
    }

    /// More components to seek, if these fall short of the share and the rank allows more.
    fn count_for_share(&self) -> Option<usize> {
        let Eigenpairs { values, rounding, .. } = &self.best.pairs;
        let count = self.problem.count();
        let most = self.problem.largest_shape.unwrap_or(self.problem.shape).components;
        let most = most.min(self.scaling.moments.totals().samples as usize);
        let lacking = self.problem.share.map(|_| self.problem.sufficient_sum())?
            - values.iter().take(count).sum::<f64>();
        let has_more = accuracy::count_nonzero(values, |rank| rounding[rank]) >= count;
        // No later component explains more than the last, so at least half this many are lacking.
        let more = || (2.0 * lacking / values[count - 1]) as usize;
        (lacking > 0.0 && has_more && count < most)
            .then(|| most.min(count + more().clamp(count.min(most), most)))
    }

    fn has_nothing_to_find(&self) -> bool {
        self.scaling.trace < crate::faintest::<T>()
    }

    fn costs(&self) -> Costs<'_> {
        Costs::new(&self.problem, self.profile)
    }
}
