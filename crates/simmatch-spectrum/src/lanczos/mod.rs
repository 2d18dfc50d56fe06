//! Block Lanczos with thick restarts (Golub and Underwood 1977; Wu and Simon 2000).

mod basis;
mod convergence;
mod iteration;
mod operator;
mod orthonormal;

use simmatch_linalg::{MatRef, Matrix, Real, Threads};

pub(crate) use self::iteration::Iteration;
pub use self::operator::Operator;

/// Finds the largest eigenvalues of an [`Operator`], and their eigenvectors, by thick-restart block
/// Lanczos iteration.
///
/// ```
/// use simmatch_linalg::Matrix;
/// use simmatch_spectrum::Lanczos;
///
/// let diagonal = |i: usize, j: usize| if i == j { 1.0 / (i + 1) as f64 } else { 0.0 };
/// let matrix = Matrix::from_fn(500, 500, diagonal);
/// let pairs = Lanczos::new(3).tolerance(1e-8).solve(&mut &matrix)?;
/// assert!(pairs.converged && (pairs.values[2] - 1.0 / 3.0).abs() < 1e-12);
/// # Ok::<(), simmatch_linalg::FactorError>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Lanczos<'a> {
    count: usize,
    tolerance: f64,
    block_size: usize,
    basis_size: usize,
    max_steps: usize,
    start: Start<'a>,
    threads: Threads,
    /// Once the leading eigenvalues sum to more than this, no later one is wanted.
    pub(crate) sufficient_sum: f64,
    /// Whether a step leaves out the directions that only converged pairs need. That saves
    /// arithmetic, and can cost steps.
    pub(crate) locks: bool,
}

#[derive(Clone, Copy, Debug)]
enum Start<'a> {
    Random,
    Warm(MatRef<'a, f64>),
    RandomImages(MatRef<'a, f64>),
}

/// Some leading eigenvalues of a symmetric matrix A, their eigenvectors, and how accurate they are.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Eigenpairs {
    /// The eigenvalues θ, largest first.
    pub values: Vec<f64>,
    /// The unit eigenvectors u, as columns.
    pub vectors: Matrix<f64>,
    /// ‖Au − θu‖ for each pair, with the rounding error of the products included.
    pub residuals: Vec<f64>,
    /// The part of each residual that is due to rounding, which more steps cannot reduce.
    pub rounding: Vec<f64>,
    /// Whether the solver converged before it ran out of steps. If so, each residual is within the
    /// tolerance or is mostly rounding error, and a search has found no larger eigenvalue that was
    /// missed.
    pub converged: bool,
}

impl<'a> Lanczos<'a> {
    /// The random vectors in the first block, at the least. Only they can find an eigenvector that
    /// a warm start lacks.
    pub(crate) const RANDOM_VECTORS: usize = 6;

    /// A solver for the `count` largest eigenvalues.
    pub fn new(count: usize) -> Self {
        Self {
            count,
            tolerance: 1e-6,
            block_size: count.saturating_add(16),
            basis_size: usize::MAX,
            max_steps: 1000,
            start: Start::Random,
            threads: Threads::default(),
            sufficient_sum: f64::INFINITY,
            locks: true,
        }
    }

    /// A pair has converged once ‖Au − θu‖/θ is this small. The default is 10⁻⁶.
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance, ..self }
    }

    /// The number of vectors in one product, by default `count` + 16. It may be less than `count`.
    /// The solver uses more if a warm start or a repeated eigenvalue needs them.
    pub fn block_size(self, block_size: usize) -> Self {
        Self { block_size, ..self }
    }

    /// The number of vectors that are kept between restarts. They take most of the memory. The
    /// value is limited to between `count` plus three blocks and `count` plus six blocks, and the
    /// default is the latter.
    pub fn basis_size(self, basis_size: usize) -> Self {
        Self { basis_size, ..self }
    }

    /// The limit on the number of products. The default is 1,000. At least one is always made.
    pub fn max_steps(self, max_steps: usize) -> Self {
        Self { max_steps, ..self }
    }

    /// Starts from these columns, which should be near the eigenvectors. A bad start only costs
    /// steps.
    pub fn warm_start(self, vectors: MatRef<'a, f64>) -> Self {
        Self { start: Start::Warm(vectors), ..self }
    }

    /// Starts from A·Ω, for a random Ω with entries of unit variance. That saves the first product.
    pub(crate) fn start_from_random_images(self, images: MatRef<'a, f64>) -> Self {
        Self { start: Start::RandomImages(images), ..self }
    }

    /// Lets the solver and the operator use these threads.
    pub fn threads(self, threads: Threads) -> Self {
        Self { threads, ..self }
    }

    /// The `count` leading eigenpairs, or fewer if the operator is smaller or the steps run out.
    /// The work is done in the operator's precision.
    ///
    /// # Errors
    /// That of the operator, or if its products are not finite.
    ///
    /// # Panics
    /// If the warm start or a product has the wrong shape.
    pub fn solve<T: Real, O: Operator<T>>(&self, operator: &mut O) -> Result<Eigenpairs, O::Error> {
        self.solve_with_spare(operator, 0)
    }

    /// The same, followed by up to `spare` pairs that need not have converged.
    pub(crate) fn solve_with_spare<T: Real, O: Operator<T>>(
        &self,
        operator: &mut O,
        spare: usize,
    ) -> Result<Eigenpairs, O::Error> {
        let mut iteration = Iteration::new(self, operator.size())?;
        let mut steps = 0..self.max_steps.max(1);
        while !iteration.has_converged() && steps.next().is_some() {
            iteration.step(operator)?;
        }
        Ok(iteration.eigenpairs(self.count + spare))
    }
}

impl Eigenpairs {
    /// No pairs, of a matrix of this size.
    pub(crate) fn none(size: usize) -> Self {
        Self {
            values: Vec::new(),
            vectors: Matrix::zeros(size, 0),
            residuals: Vec::new(),
            rounding: Vec::new(),
            converged: false,
        }
    }

    pub(crate) fn truncate(&mut self, count: usize) {
        self.values.truncate(count);
        self.residuals.truncate(count);
        self.rounding.truncate(count);
        if count < self.vectors.cols() {
            self.vectors.truncate_cols(count);
        }
    }
}

/// How many of these eigenvalues are wanted: `count`, or the fewest that sum to more than `sum`.
pub(crate) fn count_wanted(values: &[f64], count: usize, sum: f64) -> usize {
    let mut so_far = 0.0;
    let last = values.iter().position(|value| {
        so_far += value;
        so_far > sum
    });
    last.map_or(values.len(), |last| last + 1).min(count)
}
