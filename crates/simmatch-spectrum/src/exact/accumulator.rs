//! A task under way, in the precision of its plan.

use simmatch_linalg::{Block, Real, Threads};

use super::summing::Summing;
use super::{Plan, Sums, Task};
use crate::Weighted;

/// Does a [`Task`] on some of the rows: add the rows, and then [finish](Self::finish) to get their
/// [`Sums`].
#[derive(Debug)]
pub struct Accumulator(Precision);

#[derive(Debug)]
enum Precision {
    Single(Summing<f32>),
    Double(Summing<f64>),
}

/// Evaluates one expression for either precision.
macro_rules! either {
    ($precision:expr, $summing:ident => $any:expr) => {
        match $precision {
            Precision::Single($summing) => $any,
            Precision::Double($summing) => $any,
        }
    };
}

impl Accumulator {
    /// An accumulator for this task that has had no rows.
    pub fn new(task: Task) -> Self {
        Self(match task.plan.is_single {
            true => Precision::Single(Summing::new(task)),
            false => Precision::Double(Summing::new(task)),
        })
    }

    /// A new accumulator for the same task, to take other rows on another thread. The sums of the
    /// two can be merged.
    #[must_use]
    pub fn fork(&self) -> Self {
        Self(match &self.0 {
            Precision::Single(summing) => Precision::Single(summing.fork()),
            Precision::Double(summing) => Precision::Double(summing.fork()),
        })
    }

    /// About the most memory that a [fork](Self::fork) takes, in bytes.
    pub fn fork_bytes(&self) -> usize {
        either!(&self.0, summing => summing.bytes())
    }

    /// The plan that its task belongs to.
    pub fn plan(&self) -> Plan {
        either!(&self.0, summing => summing.task.plan)
    }

    /// Adds some rows.
    pub fn add<T: Real>(&mut self, rows: Block<'_, T>, threads: &Threads) {
        self.add_weighted(rows.into(), threads);
    }

    /// Adds some rows with weights. They may have missing values only if the task imputes them.
    pub fn add_weighted<T: Real>(&mut self, rows: Weighted<'_, T>, threads: &Threads) {
        either!(&mut self.0, summing => summing.add(rows, threads));
    }

    /// The sums over the rows that were added.
    pub fn finish(mut self, threads: &Threads) -> Sums {
        either!(&mut self.0, summing => summing.take_sums(threads))
    }

    /// Finishes several accumulators in parallel, and returns the sums of each.
    pub fn finish_all(all: Vec<Self>, threads: &Threads) -> impl Iterator<Item = Sums> {
        let inner = if all.len() == 1 { threads.clone() } else { Threads::default() };
        let mut jobs: Vec<_> = all.into_iter().map(|own| (Some(own), None)).collect();
        threads.each(&mut jobs, |_, (own, sums)| *sums = own.take().map(|own| own.finish(&inner)));
        jobs.into_iter().filter_map(|(_, sums)| sums)
    }
}
