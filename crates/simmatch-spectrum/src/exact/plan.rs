//! Which method to use. Costs are in the flops of a large dense product.

use simmatch_linalg::{Real, Threads};

use crate::Shape;
use crate::covariance::SPARSE_PAIR_COST;
use crate::one_pass::schedule::eigen_flops;
use crate::precision::line_values;
use crate::probes::PROBES;

/// What a method may hold beyond O(nk).
const BUDGET_BYTES: f64 = (208 << 20) as f64;
/// The most that sparse rows may take if they are held. They are copied once more.
const SPARSE_ROWS_BYTES: f64 = (48 << 20) as f64;
/// The most memory for the sums of the other threads, while all rows are held.
const LANES_BYTES: usize = 32 << 20;
/// The passes that a Krylov iteration takes on typical data.
const USUAL_PASSES: f64 = 7.0;
/// If the network shows that more will be needed, the covariance can still take over.
const PASSES_AFTER_A_NETWORK: f64 = 4.5;
/// For each pass that a network saves, ending its rounds costs about so many steps of the iteration.
const NETWORK_STEPS: f64 = 15.0;
/// Such a network learns so many rows for each vector of a block, before a relay takes over.
const NETWORK_ROWS_PER_VECTOR: u64 = 64;
/// A method that needs only one pass is chosen at this cost, some 50 ms, whatever the others'.
const TRIFLE: f64 = 2e9;
/// What stands in for a number of rows that is not known.
const MANY_ROWS: f64 = 1e5;

/// What is wanted, and what is known of the rows beforehand.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Problem {
    /// The scatter and the number of eigenpairs. Nothing is forgotten, whatever its `keep`.
    pub shape: Shape,
    /// Only the fewest eigenpairs that make up this share of the trace need be right.
    pub share: Option<f64>,
    /// The largest residual that counts as right.
    pub tolerance: f64,
    /// The passes that there can be. With one, a method that is exact is worth more time.
    pub most_passes: usize,
    /// The number of rows, if it is known.
    pub rows: Option<u64>,
    /// What reading one stored value costs.
    pub read_flops: f64,
    /// The threads for the large products.
    pub threads: Threads,
    /// The values in a cache line, in the rows' precision.
    line_values: usize,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Method {
    Covariance,
    Gram,
    SparseGram,
    Krylov,
}

/// The rows that are in memory.
#[derive(Clone, Copy, Debug)]
pub(super) enum Held {
    All,
    /// All, and none of them is dense.
    AllSparse,
    /// Only some, which must fit beside the method until it has taken them.
    Bytes(usize),
}

/// How full the rows are.
#[derive(Clone, Copy, Debug)]
pub(super) struct Fill {
    pub is_sparse: bool,
    /// The nonzero values in a row, on average.
    pub nonzeros: f64,
}

impl Method {
    pub fn holds_rows(self) -> bool {
        matches!(self, Self::Gram | Self::SparseGram)
    }
}

impl Problem {
    /// The problem of making each eigenpair of rows of `T` right to this tolerance.
    pub fn new<T: Real>(shape: Shape, tolerance: f64) -> Self {
        Self {
            shape: Shape { keep: 1.0, ..shape },
            share: None,
            tolerance,
            most_passes: usize::MAX,
            rows: None,
            read_flops: 0.0,
            threads: Threads::default(),
            line_values: line_values::<T>(),
        }
    }

    /// Whether so many dense rows of `T` are best solved by their Gram matrix.
    pub fn suits_gram<T: Real>(&self, rows: usize) -> bool {
        let fill = Fill { is_sparse: false, nonzeros: self.shape.width as f64 };
        self.choose::<T>(Some(rows as u64), fill, Held::All) == Method::Gram
    }

    /// The vectors in each pass of a Krylov iteration. More save passes, and make each dearer.
    pub(super) fn block_size(&self) -> usize {
        let wanted = self.shape.components;
        let spare =
            if self.is_read_slowly() { wanted } else { (wanted / 2).min(28).max(wanted / 4) };
        // A pass over wide rows is bound by memory, so a few more vectors come cheap.
        let fewest = if self.shape.width <= 1024 { 8 } else { 14 };
        (wanted + spare.max(fewest)).next_multiple_of(self.line_values).min(self.shape.width)
    }

    /// The vectors that one pass multiplies. Keeping them orthogonal costs as their square, so where
    /// that outweighs the pass, it pays to make a few more passes with fewer than a block.
    pub(super) fn step_size(&self, rows: Option<u64>, fill: Fill) -> usize {
        let rows = rows.map_or(MANY_ROWS, |rows| rows as f64);
        let pass = rows * (self.product_cost(fill) + self.read_cost(fill));
        self.step_size_beside(pass, self.shape.width)
    }

    /// The same for an iteration on XXᵀ, for held rows X.
    pub(super) fn gram_step_size(&self, rows: usize, entries: usize) -> usize {
        let all = Fill { is_sparse: true, nonzeros: entries as f64 };
        self.step_size_beside(self.product_cost(all), rows)
    }

    fn step_size_beside(&self, pass_cost: f64, vector_length: usize) -> usize {
        let is_pass_cheap = pass_cost < self.step_cost(vector_length as f64);
        let half = (self.block_size() / 2).next_multiple_of(16);
        let may_halve = is_pass_cheap && half >= 48 && self.has_passes_to_spare();
        if may_halve { half } else { self.block_size() }
    }

    /// The vectors that a step needs once only so many Ritz pairs are `unsettled`: whole cache lines.
    pub(super) fn narrowed_size<W: Real>(&self, unsettled: usize) -> usize {
        const SPARE: usize = 8;
        match self.is_read_slowly() || !self.has_passes_to_spare() {
            true => usize::MAX,
            false => (unsettled + SPARE).next_multiple_of(line_values::<W>()),
        }
    }

    fn is_read_slowly(&self) -> bool {
        self.read_flops > 8.0 * self.shape.components as f64
    }

    fn has_passes_to_spare(&self) -> bool {
        self.most_passes >= 40
    }

    /// Whether an iteration starts from the one-pass network, and not from random vectors.
    pub(super) fn starts_by_network(&self, rows: Option<u64>, fill: Fill) -> bool {
        // Mostly empty rows can fall into groups that share no column, and a network can overlook a
        // whole group.
        let width = self.shape.width as f64;
        let is_full = !fill.is_sparse && fill.nonzeros > 0.1 * width;
        let rows = rows.map_or(MANY_ROWS, |rows| rows as f64);
        let pass = self.krylov_cost(rows, fill, 1.0);
        is_full && pass > NETWORK_STEPS * self.step_cost(width)
    }

    /// A network that only starts an iteration need be no larger than its block, probes and all.
    pub(super) fn network_shape(&self) -> Shape {
        if self.is_single_pass() {
            return self.shape;
        }
        let neurons = self.block_size().saturating_sub(PROBES).max(self.shape.components);
        Shape { neurons, early_neurons: neurons, ..self.shape }
    }

    /// The first end of a relay's round after so many rows, unless the network is to run throughout.
    /// A relay's start is a little rougher, which now and then costs a pass.
    pub(super) fn relay_round_end(&self, rows: u64) -> Option<u64> {
        if self.is_read_slowly() || !self.has_passes_to_spare() || self.shape.standardize {
            return None;
        }
        let first = NETWORK_ROWS_PER_VECTOR * self.block_size() as u64;
        // Each round is a quarter of its past. Much longer ones often cost a pass.
        let mut ends = std::iter::successors(Some(first), |end| end.checked_add(end / 4));
        ends.find(|&end| end > rows)
    }

    pub(super) fn is_single_pass(&self) -> bool {
        self.most_passes == 1
    }

    /// The cheapest method that fits in memory.
    pub(super) fn choose<T: Real>(&self, rows: Option<u64>, fill: Fill, held: Held) -> Method {
        // It costs next to nothing here, and keeps the model exact if it learns on.
        if self.shape.width <= Shape::ALWAYS_NARROW {
            return Method::Covariance;
        }
        let count = rows.map_or(MANY_ROWS, |rows| rows as f64);
        // With one pass, a method that is exact is worth a good deal more time.
        let passes = match (self.is_single_pass(), self.starts_by_network(rows, fill)) {
            (true, _) => 4.0 * USUAL_PASSES,
            (_, true) => PASSES_AFTER_A_NETWORK,
            _ => USUAL_PASSES,
        };
        let (gram_cost, sparse_gram_cost, bytes_in_use) = match held {
            Held::All => (self.gram_cost::<T>(count), f64::INFINITY, 0),
            Held::AllSparse => {
                (self.gram_cost::<T>(count), self.sparse_gram_cost::<T>(count, fill), 0)
            }
            Held::Bytes(bytes) => (f64::INFINITY, f64::INFINITY, bytes),
        };
        let costs = [
            (Method::Covariance, self.covariance_cost::<T>(count, fill, bytes_in_use)),
            (Method::Gram, gram_cost),
            (Method::SparseGram, sparse_gram_cost.max(TRIFLE)),
            (Method::Krylov, self.krylov_cost(count, fill, passes).max(TRIFLE)),
        ];
        let cheapest = costs.into_iter().min_by(|left, right| left.1.total_cmp(&right.1));
        cheapest.map_or(Method::Krylov, |(method, _)| method)
    }

    /// Whether products in `f32` save enough time to matter.
    pub(super) fn starts_in_single<T: Real>(&self, rows: Option<u64>) -> bool {
        let width = self.shape.width as f64;
        let rows = rows.map_or(MANY_ROWS, |rows| rows as f64);
        T::IS_SINGLE && rows * width * width.min(rows) > 1e8
    }

    pub(super) fn covariance_cost<T: Real>(
        &self,
        rows: f64,
        fill: Fill,
        bytes_in_use: usize,
    ) -> f64 {
        let width = self.shape.width as f64;
        let bytes = bytes_in_use as f64 + width * width * if T::IS_SINGLE { 12.0 } else { 8.0 };
        if bytes > BUDGET_BYTES && self.shape.width > 8 * self.block_size() {
            return f64::INFINITY;
        }
        let pairs = if fill.is_sparse { fill.nonzeros.powi(2) / 2.0 } else { f64::INFINITY };
        let product = (width * width).min(SPARSE_PAIR_COST * pairs);
        rows * (product + self.read_cost(fill)) + self.matrix_cost(width)
    }

    fn gram_cost<T: Real>(&self, rows: f64) -> f64 {
        let (width, block) = (self.shape.width as f64, self.block_size() as f64);
        let bytes = rows * (width * size_of::<T>() as f64 + 12.0 * rows);
        if bytes > BUDGET_BYTES && rows > 4.0 * block {
            return f64::INFINITY;
        }
        rows * width * (rows + 2.0 * block + 200.0 + self.read_flops) + self.matrix_cost(rows)
    }

    fn sparse_gram_cost<T: Real>(&self, rows: f64, fill: Fill) -> f64 {
        let bytes = rows * fill.nonzeros * (size_of::<u32>() + size_of::<T>()) as f64;
        let is_wide = 2.0 * rows <= self.shape.width as f64;
        // Each of its steps is as much work as a pass, which a low limit on those is meant to bound.
        if !is_wide || bytes > SPARSE_ROWS_BYTES || !self.has_passes_to_spare() {
            return f64::INFINITY;
        }
        rows * self.read_cost(fill)
            + USUAL_PASSES * (rows * self.product_cost(fill) + self.step_cost(rows))
    }

    pub(super) fn krylov_cost(&self, rows: f64, fill: Fill, passes: f64) -> f64 {
        let width = self.shape.width as f64;
        passes * (rows * (self.product_cost(fill) + self.read_cost(fill)) + self.step_cost(width))
    }

    /// One row's two products with a block.
    fn product_cost(&self, fill: Fill) -> f64 {
        // A sparse product runs at a fifth of the speed at best.
        let values = if fill.is_sparse { 5.0 * fill.nonzeros } else { self.shape.width as f64 };
        (4.0 * self.block_size() as f64 + 30.0) * values
    }

    /// How many threads can each have sums of so many bytes.
    pub(super) fn lanes_of(&self, bytes: usize) -> usize {
        self.threads.count().min(1 + LANES_BYTES / bytes.max(1))
    }

    /// Whether a symmetric matrix of this size is better reduced to tridiagonal form than iterated on.
    pub(super) fn decomposes_directly(&self, size: usize) -> bool {
        size <= 4 * self.block_size()
            || self.reducing_cost(size as f64) <= self.iterating_cost(size as f64)
    }

    /// Finding the leading eigenpairs of a matrix of this size, once it is summed.
    fn matrix_cost(&self, size: f64) -> f64 {
        300.0 * size * size + self.reducing_cost(size).min(self.iterating_cost(size))
    }

    fn reducing_cost(&self, size: f64) -> f64 {
        let count = size.min(self.shape.neurons as f64);
        size * (size * (8.0 * size + 700.0) + count * (4.0 * size + 5000.0))
    }

    fn iterating_cost(&self, size: f64) -> f64 {
        let product = 2.0 * size * size * self.block_size() as f64;
        2.0 * USUAL_PASSES * (product + self.step_cost(size))
    }

    /// The work of a Krylov iteration between two products.
    fn step_cost(&self, width: f64) -> f64 {
        let block = self.block_size() as f64;
        width * block * (30.0 * block + 500.0) + eigen_flops((4.0 * block).min(width))
    }

    fn read_cost(&self, fill: Fill) -> f64 {
        self.read_flops * if fill.is_sparse { fill.nonzeros } else { self.shape.width as f64 }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sparse_rows_are_iterated_on_where_they_are_held_only_if_few_and_small() {
        let method = |rows: u64, nonzeros: f64, most_passes: usize| {
            let problem =
                Problem { most_passes, ..Problem::new::<f32>(Shape::new(20_000, 8, 20), 1e-3) };
            problem.choose::<f32>(Some(rows), Fill { is_sparse: true, nonzeros }, Held::AllSparse)
        };
        assert_eq!(method(50, 30.0, 100), Method::Gram);
        assert_eq!(method(400, 30.0, 100), Method::SparseGram);
        assert_eq!(method(10_000, 600.0, 100), Method::SparseGram);
        assert_eq!(method(10_000, 700.0, 100), Method::Krylov);
        assert_eq!(method(10_001, 30.0, 100), Method::Krylov);
        assert_eq!(method(10_000, 30.0, 5), Method::Krylov);

        // Dense rows among them could take any amount of memory.
        let problem = Problem::new::<f32>(Shape::new(20_000, 8, 20), 1e-3);
        let fill = Fill { is_sparse: true, nonzeros: 30.0 };
        assert_eq!(problem.choose::<f32>(Some(10_000), fill, Held::All), Method::Krylov);
    }
}
