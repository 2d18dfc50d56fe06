//! Sparse rows X, all at hand, and much fewer than their columns.
//!
//! The iteration runs on XXᵀ, whose vectors are short, and that matrix is never formed. Centring the
//! columns makes it JXXᵀJ, where J takes the mean off a vector.

use simmatch_linalg::{Block, FactorError, Matrix, Real, SparseBlock, SparseMatrix, Threads};

use super::Problem;
use super::accuracy::Goal;
use super::decompose::MOST_STEPS;
use super::gram::{from_row_space, moments_of_columns};
use super::iterate::{Estimate, Iteration};
use crate::probes::{PROBES, signs};
use crate::round::FAR_FOR_A_FILTER;
use crate::{Moments, Result};

/// The outputs of so many columns stay in cache between their two products.
const COLUMNS_AT_ONCE: usize = 512;

/// The moments of the rows, from their transpose.
pub(super) fn moments<T: Real>(problem: &Problem, transposed: SparseBlock<'_, T>) -> Moments {
    let (count, center) = (transposed.cols(), problem.shape.center);
    let pull = if center { (count as f64).recip() } else { 0.0 };
    let mut has_varied = false;
    let column = |j: usize| {
        let values = || transposed.row(j).1.iter().map(|value| value.as_f64());
        let zeros = (count - values().len()) as f64;
        // A full column that is constant then has exactly that mean.
        let origin = values().next().filter(|_| center && zeros == 0.0).unwrap_or(0.0);
        has_varied = has_varied || values().any(|value| value != origin);

        let mean = origin + pull * values().map(|value| value - origin).sum::<f64>();
        let start = (-zeros * mean, zeros * mean * mean);
        let (sum, squares) =
            values().map(|value| value - mean).fold(start, |(sum, squares), distance| {
                (sum + distance, squares + distance * distance)
            });
        [mean, pull * sum, (squares - pull * sum * sum).max(0.0)]
    };
    let columns: Vec<_> = (0..transposed.rows()).map(column).collect();
    moments_of_columns(count, center, &columns, has_varied)
}

/// Xᵀ, in the precision of the products and with the scales that give the scatter a trace of 1.
pub(super) struct Columns<'a, W> {
    transposed: SparseMatrix<W>,
    problem: &'a Problem,
}

impl<'a, W: Real> Columns<'a, W> {
    pub fn new<T: Real>(
        problem: &'a Problem,
        unscaled: SparseBlock<'_, T>,
        moments: &Moments,
        scales: &[f64],
    ) -> Self {
        let count = unscaled.cols();
        let mut transposed = SparseMatrix::new(count);
        let mut full = vec![0.0; count];
        for (j, scale) in scales.iter().enumerate() {
            let (rows, values) = unscaled.row(j);
            // Left to J, the mean of such a column would swamp its spread.
            if moments.is_far_from_zero(j, FAR_FOR_A_FILTER) {
                Block::Sparse(unscaled).read_row(j, &mut full);
                let centred = full.iter().map(|value| W::of((value - moments.mean(j)) * scale));
                transposed.extend(0..count as u32, centred);
            } else {
                let scaled = values.iter().map(|value| W::of(value.as_f64() * scale));
                transposed.extend(rows.iter().copied(), scaled);
            }
            transposed.end_row();
        }
        Self { transposed, problem }
    }

    /// The eigenpairs, and the scatter's product with Ω.
    pub fn solve(&self, goal: Goal) -> Result<(Estimate, Matrix<f64>)> {
        let (problem, columns) = (self.problem, self.transposed.block());
        let step_size = problem.gram_step_size(columns.cols(), columns.values().len());
        let mut small = self.iterate(goal, step_size)?;
        if small.verdict.may_have_missed {
            small = self.iterate(goal, problem.block_size())?;
        }

        let probes = Matrix::from_fn(columns.rows(), PROBES, |j, probe| W::of(signs(j)[probe]));
        let mut probed = Matrix::zeros(columns.cols(), PROBES);
        Block::Sparse(columns).add_transposed_product(&probes, &mut probed, &Threads::default());
        Ok(from_row_space(problem, small, &probed, |mut mix| {
            self.centre(&mut mix);
            let mut product = Matrix::default();
            Block::Sparse(columns).multiply(&mix, &mut product, &problem.threads);
            product
        }))
    }

    /// The eigenpairs of JXXᵀJ.
    fn iterate(&self, goal: Goal, step_size: usize) -> Result<Estimate> {
        let iteration = Iteration {
            problem: self.problem,
            // A residual changes a little on the way from the rows to the columns.
            goal: Goal { tolerance: goal.tolerance / 2.0, ..goal },
            scales: &vec![1.0; self.transposed.block().cols()],
            filter_unit: 1.0,
            fewest_steps: 3,
            step_size,
        };
        let mut steps = 0..MOST_STEPS;
        let multiply = |vectors, _| Ok(steps.next().map(|_| self.multiply(vectors)));
        iteration.run::<W, FactorError>(&[], multiply)?.ok_or(FactorError::NoConvergence)
    }

    /// JXXᵀJ·vectors. Each thread takes its own columns.
    fn multiply(&self, mut vectors: Matrix<W>) -> Matrix<W> {
        self.centre(&mut vectors);
        let (columns, threads) = (Block::Sparse(self.transposed.block()), &self.problem.threads);
        let lanes = self.problem.lanes_of(vectors.rows() * vectors.cols() * size_of::<W>());
        let mut images = vec![Matrix::default(); lanes];
        threads.each(&mut images, |lane, image| {
            image.reset(vectors.rows(), vectors.cols());
            let mut outputs = Matrix::default();
            for first in (0..columns.rows()).step_by(COLUMNS_AT_ONCE).skip(lane).step_by(lanes) {
                let some = columns.slice(first..columns.rows().min(first + COLUMNS_AT_ONCE));
                some.multiply(&vectors, &mut outputs, &Threads::default());
                some.add_transposed_product(&outputs, image, &Threads::default());
            }
        });

        let mut image = images.swap_remove(0);
        images.iter().for_each(|other| image.scale_add(W::one(), W::one(), other));
        self.centre(&mut image);
        image
    }

    /// J, on each column.
    fn centre(&self, vectors: &mut Matrix<W>) {
        if self.problem.shape.center {
            let mut sums = vec![0.0; vectors.cols()];
            for row in vectors.iter_rows() {
                sums.iter_mut().zip(row).for_each(|(sum, entry)| *sum += entry.as_f64());
            }
            let means: Vec<W> = sums.iter().map(|sum| W::of(sum / vectors.rows() as f64)).collect();
            vectors.update_rows(&means, |_| (1.0, -1.0));
        }
    }
}
