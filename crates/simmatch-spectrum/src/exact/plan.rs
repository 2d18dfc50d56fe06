//! Which method to use. Costs are in the flops of a large dense product.

use simmatch_linalg::{Real, Threads};

use crate::Shape;
use crate::covariance::SPARSE_PAIR_COST;
use crate::one_pass::schedule::eigen_flops;

/// What a method may hold beyond O(nk).
const BUDGET_BYTES: f64 = (208 << 20) as f64;
/// The passes that a Krylov iteration takes on typical data.
const USUAL_PASSES: f64 = 7.0;
/// If the network shows that more will be needed, the covariance can still take over.
const PASSES_AFTER_A_NETWORK: f64 = 4.5;
/// For each pass that a network saves, ending its rounds costs about so many steps of the iteration.
const NETWORK_STEPS: f64 = 15.0;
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
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Method {
    Covariance,
    Gram,
    Krylov,
}

/// The rows that are in memory.
#[derive(Clone, Copy, Debug)]
pub(super) enum Held {
    All,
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

impl Problem {
    /// The problem of making each eigenpair right to this tolerance.
    pub fn new(shape: Shape, tolerance: f64) -> Self {
        Self {
            shape: Shape { keep: 1.0, ..shape },
            share: None,
            tolerance,
            most_passes: usize::MAX,
            rows: None,
            read_flops: 0.0,
            threads: Threads::default(),
        }
    }

    /// The vectors in each pass of a Krylov iteration. More save passes, and make each dearer.
    pub(super) fn block_size(&self) -> usize {
        let wanted = self.shape.components;
        let is_read_slowly = self.read_flops > 8.0 * wanted as f64;
        let spare = if is_read_slowly { wanted } else { (wanted / 2).min(28).max(wanted / 4) };
        (wanted + spare.max(14)).next_multiple_of(8).min(self.shape.width)
    }

    /// The vectors that one pass multiplies. Keeping them orthogonal costs as their square, so where
    /// that outweighs the pass, it pays to make a few more passes with fewer than a block.
    pub(super) fn step_size(&self, rows: Option<u64>, fill: Fill) -> usize {
        let rows = rows.map_or(MANY_ROWS, |rows| rows as f64);
        let step = self.step_cost(self.shape.width as f64);
        let is_pass_cheap = self.krylov_cost(rows, fill, 1.0) < 2.0 * step;
        let half = (self.block_size() / 2).next_multiple_of(16);
        let may_halve = is_pass_cheap && half >= 48 && self.most_passes >= 40;
        if may_halve { half } else { self.block_size() }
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
        let (gram_cost, bytes_in_use) = match held {
            Held::All => (self.gram_cost::<T>(count), 0),
            Held::Bytes(bytes) => (f64::INFINITY, bytes),
        };
        let costs = [
            (Method::Covariance, self.covariance_cost::<T>(count, fill, bytes_in_use)),
            (Method::Gram, gram_cost),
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

    pub(super) fn krylov_cost(&self, rows: f64, fill: Fill, passes: f64) -> f64 {
        let width = self.shape.width as f64;
        // A sparse product runs at a fifth of the speed at best.
        let values = if fill.is_sparse { 5.0 * fill.nonzeros } else { width };
        let row = (4.0 * self.block_size() as f64 + 30.0) * values + self.read_cost(fill);
        passes * (rows * row + self.step_cost(width))
    }

    /// Whether a symmetric matrix of this size is best decomposed whole.
    pub(super) fn decomposes_whole(&self, size: usize) -> bool {
        size <= 4 * self.block_size()
            || eigen_flops(size as f64) <= self.iterating_cost(size as f64)
    }

    /// Finding the leading eigenpairs of a matrix of this size, once it is summed.
    fn matrix_cost(&self, size: f64) -> f64 {
        300.0 * size * size + eigen_flops(size).min(self.iterating_cost(size))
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
