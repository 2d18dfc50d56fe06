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
use simmatch_spectrum::exact::{Problem, Profile, RowAccess, Start, Sums, Task};

use super::local::Local;
use super::statistics::{RowStatistics, Rules};
use super::{Passes, require_memory};
use crate::file::{open_message, seal_message};
use crate::{Error, Method, ParameterError, Pca, PcaBuilder, Real, Result, Rows, Source, Threads};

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

    /// For sparse rows, about what share of their values is stored, as a sample shows. It only
    /// helps to choose the method. Without it, the first pass is planned as for dense rows.
    fn density(&self) -> Option<f64> {
        #[allow(deprecated)]
        self.is_sparse().then_some(0.1)
    }

    /// The number of parts, if it is known. It only helps to choose the method: each part must send
    /// its own sums back, and those of the covariance method are large.
    fn n_parts(&self) -> Option<usize> {
        None
    }

    #[doc(hidden)]
    #[deprecated = "implement `density`; without it, sparse rows are taken to have a density of 0.1"]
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
pub struct JobSums(Sums, RowStatistics);

impl<T: Real> PcaBuilder<T> {
    /// [`Self::fit`] for rows that are split into parts, such as the chunks of an array on a
    /// cluster.
    ///
    /// # Errors
    /// As for [`Self::fit`], and if the method is [`Method::Gram`], which needs the rows in one
    /// place.
    pub fn fit_parts(self, parts: &mut impl Parts) -> Result<Pca<T>> {
        let allowed = "covariance or lanczos for rows in parts";
        ParameterError::require(self.method != Some(Method::Gram), "method", allowed, "gram")?;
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
        let (sums, statistics) = Local::new(&mut part).sum(task.clone(), rules, &alone)?;
        Ok(JobSums(sums, statistics))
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
    /// If the bytes are truncated or corrupted, or come from another release.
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
    /// If the bytes are truncated or corrupted, or come from another release.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        open_message(bytes).map(|(sums, statistics)| Self(sums, statistics))
    }
}

struct Remote<'a, P>(&'a mut P);

impl<P: Parts> Remote<'_, P> {
    fn sum<T: Real>(&mut self, task: Task, rules: &Rules) -> Result<(Sums, RowStatistics)> {
        let job = Job(JobData { task, rules: rules.clone(), is_single: T::IS_SINGLE });
        let JobSums(sums, statistics) = self.0.sum(&job)?;
        let is_its_own = job.0.task.gives(&sums) && statistics.suits(rules);
        if is_its_own { Ok((sums, statistics)) } else { Err(of_another_job()) }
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

    fn n_parts(&self) -> usize {
        self.0.n_parts().unwrap_or(0)
    }

    fn first(&mut self, problem: &Problem, rules: &Rules) -> Result<(Start<T>, RowStatistics)> {
        let density = self.0.density().filter(|share| (0.0..=1.0).contains(share));
        let task = Task::first(problem, Profile::new(problem.rows, density, RowAccess::SumsOnly));
        require_memory(problem, task.plan())?;
        let (sums, statistics) = self.sum::<T>(task.clone(), rules)?;
        Ok((Start::from_sums(task, sums), statistics))
    }

    fn later(&mut self, _: &Problem, task: Task, rules: &Rules) -> Result<(Sums, RowStatistics)> {
        self.sum::<T>(task, rules)
    }
}

fn of_another_job() -> Error {
    Error::from_source("the sums are those of another job")
}
