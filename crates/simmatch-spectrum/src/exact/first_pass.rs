//! The first pass, which holds its rows until it has seen enough of them to pick a method.

use simmatch_linalg::{Block, Matrix, Real, SparseMatrix, Threads, reserve_large, vectorized};

use super::plan::{Fill, Held, Method};
use super::relay::Relay;
use super::task::AnyMatrix;
use super::{Problem, Sums, Sweep, Task};
use crate::probes::{signs, uniform};
use crate::{OnePass, Result, Settled};

/// So many rows, or values, are enough to tell how full the rest will be.
const SAMPLE_ROWS: usize = 256;
const SAMPLE_VALUES: usize = 1 << 20;

/// The first pass over the rows, under way.
#[derive(Debug)]
pub struct FirstPass<'a, T: Real> {
    problem: &'a Problem,
    stage: Stage<T>,
}

#[derive(Debug)]
enum Stage<T: Real> {
    Holding(HeldRows<T>),
    Sweeping(Task, Box<Sweep>),
    Learning(Box<OnePass<T>>, Fill),
    Relaying(Box<Relay>, Box<Sweep>, Fill),
}

/// What a first pass has found.
#[derive(Debug)]
pub struct Start<T: Real>(pub(super) Found<T>);

#[derive(Debug)]
pub(super) enum Found<T: Real> {
    /// All the rows, end to end.
    Rows(Vec<T>),
    /// All the rows, transposed.
    SparseColumns(SparseMatrix<T>),
    Sums(Task, Box<Sums>),
    Network(Box<Settled<'static, T>>, Fill),
    Relay(Box<Relay>, Fill),
}

/// Rows in either form. Their order does not matter.
#[derive(Debug)]
struct HeldRows<T> {
    dense: Vec<T>,
    sparse: SparseMatrix<T>,
    /// Of the first rows.
    sampled_rows: usize,
    sampled_nonzeros: usize,
}

impl<'a, T: Real> FirstPass<'a, T> {
    /// Starts on a problem.
    pub fn new(problem: &'a Problem) -> Self {
        let sparse = SparseMatrix::new(problem.shape.width);
        let held = HeldRows { dense: Vec::new(), sparse, sampled_rows: 0, sampled_nonzeros: 0 };
        Self { problem, stage: Stage::Holding(held) }
    }

    /// Adds some rows.
    ///
    /// # Errors
    /// If a decomposition fails.
    pub fn add(&mut self, rows: Block<'_, T>, threads: &Threads) -> Result<()> {
        match &mut self.stage {
            Stage::Sweeping(_, sweep) | Stage::Relaying(_, sweep, _) => sweep.add(rows, threads),
            Stage::Learning(network, _) => network.learn(rows, None)?,
            Stage::Holding(held) => {
                let was_sampled = held.is_sampled();
                held.push(rows);
                let count = held.rows() as u64;
                let expected = self.problem.rows.map(|rows| rows.max(count));
                let fewest = expected.or(Some(count));
                if held.is_sampled()
                    && !self.problem.choose::<T>(fewest, held.fill(), held.form()).holds_rows()
                {
                    self.release(expected)?;
                } else if held.is_sampled() && !was_sampled && !held.dense.is_empty() {
                    let more = (expected.unwrap_or(count) - count) as usize;
                    reserve_large(&mut held.dense, more * self.problem.shape.width);
                }
            }
        }
        Ok(())
    }

    /// The sweep that it has settled on, if any. Others may then take some of the rows.
    pub fn sweep(&self) -> Option<&Sweep> {
        match &self.stage {
            Stage::Sweeping(_, sweep) | Stage::Relaying(_, sweep, _) => Some(sweep),
            Stage::Holding(_) | Stage::Learning(..) => None,
        }
    }

    /// The count of rows, beyond the `rows` so far, at which to call [`Self::end_round`]. The answer
    /// is right without those calls, but a network then has no sweep for threads to share.
    pub fn round_end(&self, rows: u64) -> Option<u64> {
        match self.stage {
            Stage::Sweeping(..) => None,
            _ => self.problem.relay_round_end(rows),
        }
    }

    /// Gives a network a new [sweep](Self::sweep), and takes in the `forks` of its last. Any other
    /// method keeps its sweep, and leaves the forks where they are.
    ///
    /// # Errors
    /// If a decomposition fails.
    pub fn end_round(&mut self, forks: &mut Vec<Sweep>) -> Result<()> {
        let problem = self.problem;
        match &mut self.stage {
            Stage::Holding(_) | Stage::Sweeping(..) => {}
            Stage::Learning(network, fill) => {
                if let Some(relay) = Relay::after(problem, &network.settled()?) {
                    let sweep = Box::new(relay.sweep());
                    self.stage = Stage::Relaying(Box::new(relay), sweep, *fill);
                }
            }
            Stage::Relaying(relay, sweep, _) => {
                let stand_in = sweep.fork();
                forks.push(std::mem::replace(&mut **sweep, stand_in));
                for sums in Sweep::finish_all(std::mem::take(forks), &problem.threads) {
                    relay.sums.merge(&sums);
                }
                **relay = relay.renewed::<T>(problem)?;
                **sweep = relay.sweep();
            }
        }
        Ok(())
    }

    /// Ends the pass.
    ///
    /// # Errors
    /// If a decomposition fails.
    pub fn finish(mut self) -> Result<Start<T>> {
        if let Stage::Holding(held) = &self.stage {
            let count = Some(held.rows() as u64);
            match self.problem.choose::<T>(count, held.fill(), held.form()) {
                Method::Gram => {}
                Method::SparseGram => {
                    return Ok(Start(Found::SparseColumns(held.sparse.block().transposed())));
                }
                _ => self.release(count)?,
            }
        }
        Ok(Start(match self.stage {
            Stage::Holding(held) => Found::Rows(held.into_dense()),
            Stage::Sweeping(task, sweep) => {
                Found::Sums(task, Box::new(sweep.finish(&self.problem.threads)))
            }
            Stage::Learning(network, fill) => {
                Found::Network(Box::new(network.into_settled()?), fill)
            }
            Stage::Relaying(mut relay, sweep, fill) => {
                relay.sums.merge(&sweep.finish(&self.problem.threads));
                Found::Relay(relay, fill)
            }
        }))
    }

    /// Picks a method that needs no rows held, and gives it those that are.
    fn release(&mut self, rows: Option<u64>) -> Result<()> {
        let Stage::Holding(held) = &self.stage else { return Ok(()) };
        let (problem, fill) = (self.problem, held.fill());
        let method = problem.choose::<T>(rows, fill, Held::Bytes(held.values() * size_of::<T>()));
        let learns = method == Method::Krylov
            && (problem.is_single_pass() || problem.starts_by_network(rows, fill));

        let stage = if learns {
            let mut network = OnePass::new(problem.network_shape(), false);
            network.set_threads(problem.threads.clone());
            Stage::Learning(Box::new(network), fill)
        } else {
            let task = first_task::<T>(problem, rows, fill, method);
            let sweep = Sweep::new(task.clone());
            Stage::Sweeping(task, Box::new(sweep))
        };
        if let Stage::Holding(held) = std::mem::replace(&mut self.stage, stage) {
            held.blocks().into_iter().try_for_each(|rows| self.add(rows, &problem.threads))?;
        }
        Ok(())
    }
}

impl<T: Real> Start<T> {
    /// The task that serves as a first pass over rows that are elsewhere.
    pub fn task(problem: &Problem, is_sparse: bool) -> Task {
        // There is no sample to go by. Counts of genes or of words are about this full, or less.
        let share = if is_sparse { 0.1 } else { 1.0 };
        let fill = Fill { is_sparse, nonzeros: share * problem.shape.width as f64 };
        let method = problem.choose::<T>(problem.rows, fill, Held::Bytes(0));
        first_task::<T>(problem, problem.rows, fill, method)
    }

    /// Takes in the sums of a fork of the [sweep](FirstPass::sweep).
    pub fn merge(&mut self, other: &Sums) {
        match &mut self.0 {
            Found::Sums(_, sums) => sums.merge(other),
            Found::Relay(relay, _) => relay.sums.merge(other),
            _ => {}
        }
    }

    /// The first pass that such a task and its sums make.
    pub fn from_sums(task: Task, sums: Sums) -> Self {
        Self(Found::Sums(task, Box::new(sums)))
    }
}

/// The whole scatter, or its product with random vectors.
fn first_task<T: Real>(problem: &Problem, rows: Option<u64>, fill: Fill, method: Method) -> Task {
    let is_single = problem.starts_in_single::<T>(rows);
    let (width, count) = (problem.shape.width, problem.step_size(rows, fill));
    let filter = (method == Method::Krylov).then(|| match is_single {
        true => random_filter::<f32>(width, count),
        false => random_filter::<f64>(width, count),
    });
    Task::new(&problem.shape, is_single, filter)
}

/// Its first columns are multiples of Ω, whose product is wanted anyway.
fn random_filter<W: Real>(width: usize, count: usize) -> AnyMatrix {
    let scale = (width as f64).sqrt().recip();
    let mut filter = Matrix::<W>::zeros(width, count);
    vectorized(
        #[inline(always)]
        || {
            for j in 0..width {
                let row = filter.row_mut(j);
                row.iter_mut()
                    .enumerate()
                    .for_each(|(i, entry)| *entry = W::of(scale * uniform(j, i)));
                row.iter_mut().zip(signs(j)).for_each(|(entry, sign)| *entry = W::of(scale * sign));
            }
        },
    );
    filter.into()
}

impl<T: Real> HeldRows<T> {
    fn push(&mut self, rows: Block<'_, T>) {
        if !self.is_sampled() {
            self.sampled_rows += rows.rows();
            self.sampled_nonzeros += rows.values().iter().filter(|value| !value.is_zero()).count();
        }
        match rows {
            Block::Dense { values, .. } => self.dense.extend_from_slice(values),
            Block::Sparse(sparse) => self.sparse.extend_shifted(sparse, &[], &[]),
        }
    }

    fn blocks(&self) -> [Block<'_, T>; 2] {
        let sparse = self.sparse.block();
        [Block::Dense { values: &self.dense, cols: sparse.cols() }, Block::Sparse(sparse)]
    }

    fn rows(&self) -> usize {
        self.blocks().iter().map(Block::rows).sum()
    }

    fn values(&self) -> usize {
        self.blocks().iter().map(|rows| rows.values().len()).sum()
    }

    fn is_sampled(&self) -> bool {
        self.sampled_rows >= SAMPLE_ROWS || self.values() >= SAMPLE_VALUES
    }

    fn form(&self) -> Held {
        if self.dense.is_empty() { Held::AllSparse } else { Held::All }
    }

    fn fill(&self) -> Fill {
        let [dense, sparse] = self.blocks();
        Fill {
            is_sparse: sparse.rows() > dense.rows(),
            nonzeros: match dense.rows() {
                // Later rows may be much fuller than the first, and must not overrun the memory.
                0 => sparse.values().len() as f64 / sparse.rows().max(1) as f64,
                _ => self.sampled_nonzeros as f64 / self.sampled_rows.max(1) as f64,
            },
        }
    }

    fn into_dense(mut self) -> Vec<T> {
        let sparse = Block::Sparse(self.sparse.block());
        let start = self.dense.len();
        self.dense.resize(start + sparse.rows() * sparse.cols(), T::zero());
        for (row, target) in self.dense[start..].chunks_mut(sparse.cols()).enumerate() {
            sparse.read_row(row, target);
        }
        self.dense
    }
}
