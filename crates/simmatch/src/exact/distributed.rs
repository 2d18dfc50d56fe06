//! An exact fit of rows that lie in parts, on other threads or machines. Only sums come back.
//!
//! ```
//! use simmatch::Pca;
//! use simmatch::distributed::{Job, JobSums, Parts};
//!
//! struct Halves([Vec<f64>; 2]);
//!
//! impl Parts for Halves {
//!     fn sum(&mut self, job: &Job) -> simmatch::Result<JobSums> {
//!         let mut sums = job.run(&self.0[0])?;
//!         sums.merge(&job.run(&self.0[1])?)?;
//!         Ok(sums)
//!     }
//! }
//!
//! let mut halves = Halves([vec![0.0, 0.0, 0.0, 1.0], vec![6.0, 0.0, 6.0, 1.0]]);
//! let fit = Pca::<f64>::builder(2, 1).fit_parts(&mut halves)?.snapshot()?;
//! assert!((fit.explained_variance()[0] - 12.0).abs() < 1e-12);
//! # Ok::<(), simmatch::Error>(())
//! ```

use serde::{Deserialize, Serialize};
use simmatch_spectrum::exact::{Problem, Start, Sums, Sweep, Task};

use super::census::{Census, Rules};
use super::{Passes, source};
use crate::file::{open_message, seal_message};
use crate::{Error, Pca, PcaBuilder, Real, Result, Rows, Source, Threads};

/// A pass over parts has to be scheduled, and mostly to load them. This is that cost for one value.
const READ_NANOSECONDS: f64 = 10.0;

/// Rows in parts, for [`PcaBuilder::fit_parts`].
pub trait Parts {
    /// Runs `job` on each part, and merges the sums.
    ///
    /// # Errors
    /// Those of the job, and your own through [`Error::from_source`].
    fn sum(&mut self, job: &Job) -> Result<JobSums>;

    /// The number of rows in all, if it is known. It only helps to choose the method.
    fn n_rows(&self) -> Option<u64> {
        None
    }

    /// Whether the rows are sparse. It only helps to choose the method.
    fn is_sparse(&self) -> bool {
        false
    }
}

/// One pass, to be run on each part.
#[derive(Clone, Debug)]
pub struct Job(JobData);

#[derive(Clone, Debug, Serialize, Deserialize)]
struct JobData {
    task: Task,
    rules: Rules,
    is_single: bool,
}

/// What a [`Job`] gives for some of the parts.
#[derive(Clone, Debug)]
pub struct JobSums(Sums, Census);

impl<T: Real> PcaBuilder<T> {
    /// [`Self::fit`] for rows that lie in parts.
    ///
    /// # Errors
    /// As for [`Self::fit`].
    pub fn fit_parts(self, parts: &mut impl Parts) -> Result<Pca<T>> {
        self.fit_by(&mut Remote(parts))
    }
}

impl Job {
    /// Reads one part, whose precision must be the model's.
    ///
    /// # Errors
    /// If the source fails, or a row has the wrong width or a bad value.
    pub fn run<T: Real>(&self, mut part: impl Source<T>) -> Result<JobSums> {
        let JobData { task, rules, .. } = &self.0;
        Error::unless_equal("precision", self.precision(), T::NAME)?;
        let alone = Threads::default();
        let (sums, census) = source::sum(&mut part, Sweep::new(task.clone()), rules, &alone)?;
        Ok(JobSums(sums, census))
    }

    /// The model's precision: `"f32"` or `"f64"`.
    pub fn precision(&self) -> &'static str {
        if self.0.is_single { f32::NAME } else { f64::NAME }
    }

    /// Bytes to send to a process that runs the same release.
    ///
    /// # Errors
    /// If they cannot be encoded.
    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        seal_message(&self.0)
    }

    /// The inverse of [`Self::to_bytes`].
    ///
    /// # Errors
    /// If the bytes are cut or changed, or come from another release.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        open_message(bytes).map(Self)
    }
}

impl JobSums {
    /// Adds the same job's sums over other parts.
    ///
    /// # Errors
    /// If they are of another shape.
    pub fn merge(&mut self, other: &Self) -> Result<()> {
        if !self.0.is_like(&other.0) {
            return Err(of_another_job());
        }
        self.0.merge(&other.0);
        self.1.merge(&other.1);
        Ok(())
    }

    /// See [`Job::to_bytes`].
    ///
    /// # Errors
    /// If they cannot be encoded.
    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        seal_message(&(&self.0, &self.1))
    }

    /// The inverse of [`Self::to_bytes`].
    ///
    /// # Errors
    /// If the bytes are cut or changed, or come from another release.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        open_message(bytes).map(|(sums, census)| Self(sums, census))
    }
}

struct Remote<'a, P>(&'a mut P);

impl<P: Parts> Remote<'_, P> {
    fn sum<T: Real>(&mut self, task: Task, rules: &Rules) -> Result<(Sums, Census)> {
        let job = Job(JobData { task, rules: rules.clone(), is_single: T::IS_SINGLE });
        let JobSums(sums, census) = self.0.sum(&job)?;
        let is_its_own = job.0.task.gives(&sums) && census.suits(rules);
        if is_its_own { Ok((sums, census)) } else { Err(of_another_job()) }
    }
}

impl<T: Real, P: Parts> Passes<T> for Remote<'_, P> {
    fn n_rows(&self, _: usize) -> Option<u64> {
        self.0.n_rows()
    }

    fn read_nanoseconds(&self) -> f64 {
        READ_NANOSECONDS
    }

    fn in_memory(&self) -> Option<Rows<'_, T>> {
        None
    }

    fn first(&mut self, problem: &Problem, rules: &Rules) -> Result<(Start<T>, Census)> {
        let task = Start::<T>::task(problem, self.0.is_sparse());
        let (sums, census) = self.sum::<T>(task.clone(), rules)?;
        Ok((Start::from_sums(task, sums), census))
    }

    fn later(&mut self, _: &Problem, task: Task, rules: &Rules) -> Result<(Sums, Census)> {
        self.sum::<T>(task, rules)
    }
}

fn of_another_job() -> Error {
    Error::from_source("the sums are those of another job")
}
