//! The exact fit: as many passes over the rows as it takes.

mod census;
pub mod distributed;
mod fingerprint;
mod pass;
mod source;

use simmatch_linalg::first_beyond;
use simmatch_spectrum::exact::{Problem, Start, Sums, Task, solve, solve_by_gram};
use simmatch_spectrum::largest_value;

pub use self::pass::Pass;
pub use self::source::Source;

use self::census::{Census, Rules};
use crate::intake::Intake;
use crate::pca::FitRecord;
use crate::{Error, ParameterError, Pca, PcaBuilder, Real, Result, Rows, StreamSettings};

/// The flops of a large product that one core does in a nanosecond, roughly.
const FLOPS_PER_NANOSECOND: f64 = 40.0;
const PREPARING_NANOSECONDS: f64 = 2.0;

/// Rows over which passes can be made, here or elsewhere.
trait Passes<T: Real> {
    fn n_rows(&self, n_features: usize) -> Option<u64>;
    fn read_nanoseconds(&self) -> f64;
    fn in_memory(&self) -> Option<Rows<'_, T>>;
    fn first(&mut self, problem: &Problem, rules: &Rules) -> Result<(Start<T>, Census)>;
    fn later(&mut self, problem: &Problem, task: Task, rules: &Rules) -> Result<(Sums, Census)>;
}

impl<T: Real> PcaBuilder<T> {
    /// Finds the right components of rows that can be read again, in as many passes as that takes.
    ///
    /// It picks the cheapest method that fits in O(nk) memory and about 256 MB. Standardising and
    /// [`Missing::Mean`](crate::Missing::Mean) use the moments of all the rows. Each component's
    /// largest loading is positive. The model can be saved, merged and taught further.
    ///
    /// If the passes run out first, the model is the best so far, and
    /// [`PcaSnapshot::converged`](crate::PcaSnapshot::converged) is false.
    ///
    /// # Errors
    /// If a setting is out of range or there is a memory; if there are no rows, or one has the wrong
    /// width or a bad value; or if the source fails, or its rows change between passes.
    pub fn fit(self, mut source: impl Source<T>) -> Result<Pca<T>> {
        self.fit_here(&mut source)
    }

    #[inline(never)]
    pub(crate) fn fit_here(self, source: &mut dyn Source<T>) -> Result<Pca<T>> {
        self.fit_by(&mut source::Local(source))
    }

    #[inline(never)]
    fn fit_by(mut self, passes: &mut dyn Passes<T>) -> Result<Pca<T>> {
        let settings = self.settle()?;
        let shape = settings.shape(&self.stream);
        let memory = self.stream.memory;
        let wanted = "unset in an exact fit, where all rows count alike";
        ParameterError::require(memory.is_none(), "memory", wanted, memory.unwrap_or(0))?;
        let mut problem = Problem::new::<T>(shape, self.tolerance);
        problem.share = settings.variance;
        problem.most_passes = self.max_passes;
        problem.rows = passes.n_rows(self.stream.n_inputs());
        problem.read_flops = read_flops(passes.read_nanoseconds(), &self.stream);
        problem.threads = self.threads.clone();

        if let Some(rows) = rows_for_gram(passes, &problem, &self.stream) {
            let solution = solve_by_gram(&problem, rows)?;
            let (residual, intake) = (solution.residual, Intake::new(self.stream));
            let record = FitRecord { passes: 1, residual, tolerance: self.tolerance };
            return Ok(Pca::assemble(settings, intake, solution.stream, Some(record)));
        }

        let mut rules = Rules::new(&self.stream, passes.in_memory().is_none());
        let (start, census) = passes.first(&problem, &rules)?;
        if census.rows == census.skipped_rows {
            return Err(Error::Empty);
        }
        rules.fill_with(&census);
        let is_stopped = census.is_stopped;
        let mut reading =
            Reading { passes, problem: &problem, rules, census, is_stopped, most: self.max_passes };

        // Gaps were filled with the means so far. Now that the true ones are known, start again.
        let mut is_provisional = reading.census.imputed_values > 0 && self.stream.center;
        let again = match is_provisional {
            true => reading.another(None, |passes, rules| passes.first(&problem, rules))?,
            false => None,
        };
        is_provisional &= again.is_none();
        let start = again.unwrap_or(start);
        let solution = solve(&problem, start, &mut |task, residual| reading.sum(task, residual))?;

        let Reading { rules, census, .. } = reading;
        let mut intake = Intake::new(self.stream);
        intake.skipped_rows = census.skipped_rows;
        intake.imputed_values = census.imputed_values;
        intake.gaps = census.gaps(|column| solution.stream.mean(column));
        let record = FitRecord {
            passes: rules.pass,
            residual: solution.residual.filter(|_| !is_provisional),
            tolerance: self.tolerance,
        };
        Ok(Pca::assemble(settings, intake, solution.stream, Some(record)))
    }
}

/// The rows where they lie, if their Gram matrix is the way and they need no preparing or mending.
fn rows_for_gram<'a, T: Real>(
    passes: &'a dyn Passes<T>,
    problem: &Problem,
    stream: &StreamSettings,
) -> Option<&'a [T]> {
    let width = stream.n_features;
    let rows = passes.in_memory()?.as_flat(width)?;
    let is_usable = stream.preparation.is_none()
        && !rows.is_empty()
        && problem.suits_gram::<T>(rows.len() / width)
        && first_beyond(rows, largest_value::<T>(width)).is_none();
    is_usable.then_some(rows)
}

/// What one value that is learned costs to read and prepare, with those that are dropped beside it.
fn read_flops(nanoseconds: f64, stream: &StreamSettings) -> f64 {
    let reading = if nanoseconds > 0.0 { nanoseconds.min(1e6) } else { 0.0 };
    let preparing = if stream.preparation.is_none() { 0.0 } else { PREPARING_NANOSECONDS };
    let inputs_per_value = stream.n_inputs() as f64 / stream.n_features as f64;
    (reading + preparing) * inputs_per_value * FLOPS_PER_NANOSECOND
}

/// The passes after the first, each checked against it.
struct Reading<'a, T> {
    passes: &'a mut dyn Passes<T>,
    problem: &'a Problem,
    rules: Rules,
    /// Of the first pass.
    census: Census,
    is_stopped: bool,
    most: usize,
}

impl<T: Real> Reading<'_, T> {
    fn sum(&mut self, task: Task, residual: Option<f64>) -> Result<Option<Sums>> {
        let problem = self.problem;
        self.another(residual, |passes, rules| passes.later(problem, task, rules))
    }

    /// What one more pass gives, unless the passes have run out or the source stops it.
    fn another<R>(
        &mut self,
        residual: Option<f64>,
        pass: impl FnOnce(&mut dyn Passes<T>, &Rules) -> Result<(R, Census)>,
    ) -> Result<Option<R>> {
        if self.is_stopped || self.rules.pass == self.most {
            return Ok(None);
        }
        self.rules.pass += 1;
        self.rules.residual = residual;
        let (result, census) = pass(self.passes, &self.rules)?;
        if census.is_stopped {
            self.is_stopped = true;
            self.rules.pass -= 1;
            return Ok(None);
        }
        self.census.require_same(&census, self.rules.pass)?;
        Ok(Some(result))
    }
}
