//! The first pass. It keeps its rows until it has seen enough to make a plan, and for the Gram
//! method it keeps them all.

use simmatch_linalg::{Block, Real, SparseMatrix, Threads, reserve_large};

use super::costs::Costs;
use super::tiles::SAMPLE_ROWS;
use super::{Accumulator, Method, Plan, Problem, Profile, RowAccess, Sums, Task};
use crate::{OnePass, Result, Settled, Weighted};

/// Rows of so many values in all are a sample too, however few they are.
const SAMPLE_VALUES: usize = 1 << 20;

/// The first pass over the rows. It makes a [`Plan`] from the first rows that it is given, and then
/// follows that plan.
#[derive(Debug)]
pub struct FirstPass<'a, T: Real> {
    problem: &'a Problem,
    plan: Option<Plan>,
    stage: Stage<T>,
}

#[derive(Debug)]
enum Stage<T: Real> {
    /// The rows so far, and their weights.
    Keeping(KeptRows<T>, Vec<f64>),
    Summing(Box<(Task, Accumulator)>),
    Learning(Box<OnePass<T>>),
}

/// The result of a first pass, from which [`solve`](super::solve) starts.
#[derive(Debug)]
pub struct Start<T: Real>(pub(super) Found<T>);

#[derive(Debug)]
pub(super) enum Found<T: Real> {
    Rows(KeptRows<T>, Vec<f64>),
    Sums(Box<(Task, Sums)>),
    Network(Box<Settled<'static, T>>),
}

/// Rows in memory: dense until a sparse one comes.
#[derive(Debug)]
pub(super) enum KeptRows<T> {
    Dense { values: Vec<T>, cols: usize },
    Sparse(SparseMatrix<T>),
}

impl<'a, T: Real> FirstPass<'a, T> {
    /// Starts the first pass for this problem.
    pub fn new(problem: &'a Problem) -> Self {
        let kept = KeptRows::Dense { values: Vec::new(), cols: problem.shape.width };
        Self { problem, plan: None, stage: Stage::Keeping(kept, Vec::new()) }
    }

    /// Adds some rows.
    ///
    /// # Errors
    /// If a decomposition fails.
    pub fn add(&mut self, rows: Block<'_, T>, threads: &Threads) -> Result<()> {
        self.add_weighted(rows.into(), threads)
    }

    /// Adds some rows with weights.
    ///
    /// # Errors
    /// If a decomposition fails.
    pub fn add_weighted(&mut self, rows: Weighted<'_, T>, threads: &Threads) -> Result<()> {
        match &mut self.stage {
            Stage::Summing(summing) => summing.1.add_weighted(rows, threads),
            Stage::Learning(network) => network.learn_weighted(rows, None)?,
            Stage::Keeping(kept, weights) => {
                kept.push(rows.block());
                weights.extend(rows.in_unit(1.0));
                let (count, values) = (kept.block().rows(), kept.block().values().len());
                if count >= SAMPLE_ROWS || values >= SAMPLE_VALUES {
                    self.make_plan(self.problem.rows.map(|rows| rows.max(count as u64)))?;
                }
            }
        }
        Ok(())
    }

    /// The plan, once enough rows have come to make one. A plan for the Gram method can still
    /// change, if there turn out to be many more rows.
    pub fn plan(&self) -> Option<Plan> {
        self.plan
    }

    /// Its accumulator, if the plan uses one. Other threads may then give some of the rows to
    /// [forks](Accumulator::fork) of it.
    pub fn accumulator(&self) -> Option<&Accumulator> {
        match &self.stage {
            Stage::Summing(summing) => Some(&summing.1),
            Stage::Keeping(..) | Stage::Learning(_) => None,
        }
    }

    /// Ends the pass.
    ///
    /// # Errors
    /// If a decomposition fails.
    pub fn finish(mut self) -> Result<Start<T>> {
        if let Stage::Keeping(kept, _) = &self.stage {
            self.make_plan(Some(kept.block().rows() as u64))?;
        }
        Ok(match self.stage {
            Stage::Keeping(kept, weights) => Start(Found::Rows(kept, weights)),
            Stage::Summing(summing) => {
                Start::from_sums(summing.0, summing.1.finish(&self.problem.threads))
            }
            Stage::Learning(network) => Start(Found::Network(Box::new(network.into_settled()?))),
        })
    }

    /// Plans for so many `rows` in all. Any method but Gram's is given those that were kept.
    fn make_plan(&mut self, rows: Option<u64>) -> Result<()> {
        let Stage::Keeping(kept, _) = &mut self.stage else { return Ok(()) };
        let (problem, so_far) = (self.problem, kept.profile());
        let plan = Plan::choose(problem, Profile { rows: rows.or(so_far.rows), ..so_far });
        if plan.method == Method::Gram {
            kept.reserve(rows.filter(|_| plan.fits()).unwrap_or(0));
            self.plan = Some(plan);
            return Ok(());
        }

        let buffered_bytes = size_of_val(kept.block().values()) as u64;
        let profile = Profile { rows, access: RowAccess::SumsOnly, buffered_bytes, ..so_far };
        let plan = Plan::choose(problem, profile);
        let stage = match Costs::new(problem, profile).network() {
            Some(shape) if plan.method == Method::Lanczos => {
                let mut network = OnePass::new(shape, false);
                network.set_threads(problem.threads.clone());
                Stage::Learning(Box::new(network))
            }
            _ => {
                let task = Task::first(problem, profile);
                Stage::Summing(Box::new((task.clone(), Accumulator::new(task))))
            }
        };
        self.plan = Some(plan);
        match std::mem::replace(&mut self.stage, stage) {
            Stage::Keeping(kept, weights) => {
                self.add_weighted(Weighted::new(kept.block(), Some(&weights)), &problem.threads)
            }
            _ => Ok(()),
        }
    }
}

impl<T: Real> Start<T> {
    /// The result of a first pass that was made elsewhere, from its [task](Task::first) and that
    /// task's sums.
    pub fn from_sums(task: Task, sums: Sums) -> Self {
        Self(Found::Sums(Box::new((task, sums))))
    }

    /// Adds the sums of a fork of the [accumulator](FirstPass::accumulator).
    pub fn merge(&mut self, other: &Sums) {
        if let Found::Sums(own) = &mut self.0 {
            own.1.merge(other);
        }
    }
}

impl<T: Real> KeptRows<T> {
    pub fn block(&self) -> Block<'_, T> {
        match self {
            Self::Dense { values, cols } => Block::Dense { values, cols: *cols },
            Self::Sparse(sparse) => Block::Sparse(sparse.block()),
        }
    }

    pub fn profile(&self) -> Profile {
        let rows = self.block();
        let density = rows.values().len() as f64 / (rows.rows().max(1) as f64 * rows.cols() as f64);
        let density = matches!(self, Self::Sparse(_)).then_some(density);
        Profile::new(Some(rows.rows() as u64), density, RowAccess::ByCopy)
    }

    /// Makes room for so many dense rows in all.
    fn reserve(&mut self, rows: u64) {
        if let Self::Dense { values, cols } = self
            && values.capacity() < rows as usize * *cols
        {
            reserve_large(values, rows as usize * *cols - values.len());
        }
    }

    fn push(&mut self, rows: Block<'_, T>) {
        match (&mut *self, rows) {
            (Self::Dense { values, .. }, Block::Dense { values: more, .. }) => {
                values.extend_from_slice(more);
            }
            (Self::Sparse(sparse), Block::Sparse(more)) => sparse.extend_shifted(more, &[], &[]),
            (Self::Sparse(sparse), Block::Dense { .. }) => {
                for row in 0..rows.rows() {
                    rows.for_each_entry(row, |column, value| sparse.push(column as u32, value));
                    sparse.end_row();
                }
            }
            (Self::Dense { .. }, Block::Sparse(_)) => {
                let dense = std::mem::replace(self, Self::Sparse(SparseMatrix::new(rows.cols())));
                self.push(dense.block());
                self.push(rows);
            }
        }
    }
}
