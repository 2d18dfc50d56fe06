//! Few rows X, all at hand. If XXᵀ has the eigenpair (λ, v), the scatter XᵀX has (λ, Xᵀv/√λ).
//!
//! The work goes by strips of columns, and each thread takes its own.

use std::ops::Range;

use simmatch_linalg::faer::{Accum, MatMut};
use simmatch_linalg::{GramBatch, Lookahead, Matrix, Real, Threads, blas, convert, vectorized};

use super::Problem;
use super::accuracy::Goal;
use super::decompose::decompose;
use super::iterate::Estimate;
use crate::covariance::BATCH_ROWS;
use crate::one_pass::capacity;
use crate::precision::epsilon;
use crate::probes::{PROBES, signs};
use crate::{Moments, Result, Spectrum, Totals};

/// Long enough for the processor to fetch ahead along each row.
const MOMENT_COLUMNS: usize = 2048;

/// The moments of rows that lie end to end.
pub(super) fn moments<T: Real>(problem: &Problem, rows: &[T]) -> Moments {
    let (width, center) = (problem.shape.width, problem.shape.center);
    let count = rows.len() / width;
    let pull = if center { (count as f64).recip() } else { 0.0 };
    let mut columns = vec![[0.0; 3]; width];
    let mut strips: Vec<_> = columns.chunks_mut(MOMENT_COLUMNS).collect();
    problem.threads.each(&mut strips, |index, columns| {
        let strip = rows.chunks(width).map(|row| &row[index * MOMENT_COLUMNS..][..columns.len()]);
        // The first row is one of few, so it cannot be far from the mean beside their spread.
        let mut origins = vec![0.0; columns.len()];
        if let Some(top) = strip.clone().next().filter(|_| center) {
            convert(top, &mut origins);
        }
        let (sums, squares) = sums_about(strip, &origins);
        for (j, column) in columns.iter_mut().enumerate() {
            let mean = origins[j] + pull * sums[j];
            let remainder = pull * sums[j] - (mean - origins[j]);
            *column = [mean, remainder, (squares[j] - pull * sums[j] * sums[j]).max(0.0)];
        }
    });

    let differs = |row: &[T]| match center {
        true => *row != rows[..width],
        false => row.iter().any(|value| !value.is_zero()),
    };
    moments_of_columns(count, center, &columns, rows.chunks(width).any(differs))
}

/// The moments of so many rows. Each column is its mean in two parts, and its squares.
pub(super) fn moments_of_columns(
    count: usize,
    center: bool,
    columns: &[[f64; 3]],
    has_varied: bool,
) -> Moments {
    let weight = count as f64;
    let totals = Totals { samples: count as u64, weight, squared_weights: weight };
    let peak = if has_varied { f64::MIN_POSITIVE } else { 0.0 };
    let mut moments = Moments::from_columns(totals, center, columns, peak);
    moments.note_peak();
    moments
}

/// The scatter's eigenpairs and its product with Ω, given the eigenpairs of XXᵀ and XΩ. `lift`
/// multiplies by Xᵀ.
pub(super) fn from_row_space<W: Real>(
    problem: &Problem,
    small: Estimate,
    probed: &Matrix<W>,
    lift: impl FnOnce(Matrix<W>) -> Matrix<W>,
) -> (Estimate, Matrix<f64>) {
    let Estimate { spectrum: Spectrum { mut values, vectors }, verdict } = small;
    values.truncate(kept_pairs(problem, probed.rows()));
    let found = values.len();
    let roots: Vec<f64> = values.iter().map(|value| value.sqrt()).collect();
    let mut both =
        lift(Matrix::from_fn(probed.rows(), found + PROBES, |row, i| match roots.get(i) {
            Some(root) => W::of(vectors[(row, i)] / root),
            None => probed[(row, i - found)],
        }));
    let image = Matrix::from_view(both.view().subcols(found, PROBES));
    both.truncate_cols(found);
    let vectors = both.into_precision();
    (Estimate { spectrum: Spectrum { values, vectors }, verdict }, image)
}

/// As many as a stream can use, of those that an iteration finds.
fn kept_pairs(problem: &Problem, rows: usize) -> usize {
    capacity(&problem.shape, rows as u64).min(problem.block_size())
}

/// Each column's sum of distances from its origin, and of their squares.
fn sums_about<'a, T: Real>(
    rows: impl Iterator<Item = &'a [T]>,
    origins: &[f64],
) -> (Vec<f64>, Vec<f64>) {
    let mut sums = vec![0.0; origins.len()];
    let mut squares = sums.clone();
    vectorized(
        #[inline(always)]
        || {
            let mut rows = rows.peekable();
            while let Some(row) = rows.next() {
                Lookahead::fetch(rows.peek().unwrap_or(&row));
                let targets = sums.iter_mut().zip(&mut squares);
                for ((sum, square), (value, origin)) in targets.zip(row.iter().zip(origins)) {
                    let distance = value.as_f64() - origin;
                    *sum += distance;
                    *square += distance * distance;
                }
            }
        },
    );
    (sums, squares)
}

/// Rows that are centred on `means` and multiplied by `scales`, which gives the scatter a trace of 1.
pub(super) struct Table<'a, T> {
    rows: &'a [T],
    means: Vec<f64>,
    scales: &'a [f64],
}

/// XXᵀ and XΩ, over some of the columns.
struct Products<W: Real> {
    gram: Matrix<f64>,
    probed: Matrix<W>,
}

impl<'a, T: Real> Table<'a, T> {
    pub fn new(rows: &'a [T], moments: &Moments, scales: &'a [f64]) -> Self {
        Self { rows, means: moments.means(), scales }
    }

    /// The eigenpairs, by products in `W`. Also the scatter's product with Ω.
    pub fn solve<W: Real>(&self, problem: &Problem, goal: Goal) -> Result<(Estimate, Matrix<f64>)> {
        let count = self.count();
        let Products { gram, probed } = self.products::<W>(problem);
        let kept = kept_pairs(problem, count);
        let small = decompose(problem, goal, &gram, &vec![1.0; count], kept, epsilon::<W>())?;
        drop(gram);
        Ok(from_row_space(problem, small, &probed, |mix| {
            self.transposed_product(&mix, &problem.threads)
        }))
    }

    fn count(&self) -> usize {
        self.rows.len() / self.means.len()
    }

    fn products<W: Real>(&self, problem: &Problem) -> Products<W> {
        let (strips, threads) = (self.strips(), &problem.threads);
        let affordable = problem.lanes_of(self.count().pow(2) * size_of::<f64>());
        let has_lanes = threads.count() <= affordable.min(strips.len());
        let (lanes, inner) = match has_lanes {
            true => (threads.count(), &Threads::default()),
            false => (1, threads),
        };
        let zeros = || Products {
            gram: Matrix::zeros(self.count(), self.count()),
            probed: Matrix::zeros(self.count(), PROBES),
        };
        let mut parts: Vec<_> = (0..lanes).map(|_| zeros()).collect();
        threads.each(&mut parts, |lane, sums| {
            self.add_products(strips.iter().skip(lane).step_by(lanes), sums, inner);
        });

        let mut total = parts.swap_remove(0);
        for part in parts {
            total.gram.scale_add(1.0, 1.0, &part.gram);
            total.probed.scale_add(W::one(), W::one(), &part.probed);
        }
        total.gram.mirror_lower();
        total
    }

    fn add_products<'s, W: Real>(
        &self,
        strips: impl Iterator<Item = &'s Range<usize>>,
        sums: &mut Products<W>,
        threads: &Threads,
    ) {
        const ROWS_AT_ONCE: usize = 16;
        let mut batch = GramBatch::new(BATCH_ROWS, self.count());
        let (mut strip, mut probed) = (Matrix::default(), Matrix::default());
        for columns in strips {
            let probes = Matrix::from_fn(PROBES, columns.len(), |probe, j| {
                W::of(signs(columns.start + j)[probe])
            });
            batch.extend_by_columns(columns.len(), |first, take| {
                let rows = first..self.count().min(first + ROWS_AT_ONCE);
                self.write_strip(rows.clone(), columns.clone(), &mut strip);
                take(&strip);
                probed.reset(rows.len(), PROBES);
                probed.add_dots(&strip, &probes);
                for (i, row) in rows.zip(probed.iter_rows()) {
                    sums.probed
                        .row_mut(i)
                        .iter_mut()
                        .zip(row)
                        .for_each(|(sum, &term)| *sum += term);
                }
            });
            batch.drain_into(&mut sums.gram, &mut Lookahead::default(), threads);
        }
    }

    /// Xᵀ·mix.
    fn transposed_product<W: Real>(&self, mix: &Matrix<W>, threads: &Threads) -> Matrix<W> {
        const ROWS_AT_ONCE: usize = 128;
        let mut product = Matrix::zeros(self.means.len(), mix.cols());
        let mut rest = product.view_mut();
        let mut jobs: Vec<(Range<usize>, MatMut<'_, W>)> = Vec::new();
        for columns in self.strips() {
            let (own, below) = rest.split_at_row_mut(columns.len());
            jobs.push((columns, own));
            rest = below;
        }
        let share = jobs.len().div_ceil(threads.count());
        threads.each(&mut jobs.chunks_mut(share).collect::<Vec<_>>(), |_, jobs| {
            let mut strip = Matrix::default();
            for (columns, target) in jobs.iter_mut() {
                for first in (0..self.count()).step_by(ROWS_AT_ONCE) {
                    let rows = first..self.count().min(first + ROWS_AT_ONCE);
                    self.write_strip(rows.clone(), columns.clone(), &mut strip);
                    let (left, right) = (strip.view().transpose(), mix.view().get(rows, ..));
                    blas::multiply(target.as_mut(), Accum::Add, left, right, &Threads::default());
                }
            }
        });
        product
    }

    fn strips(&self) -> Vec<Range<usize>> {
        let width = self.means.len();
        (0..width).step_by(BATCH_ROWS).map(|first| first..width.min(first + BATCH_ROWS)).collect()
    }

    fn write_strip<W: Real>(
        &self,
        rows: Range<usize>,
        columns: Range<usize>,
        strip: &mut Matrix<W>,
    ) {
        const ROWS_AHEAD: usize = 2;
        if strip.cols() != columns.len() {
            strip.reset(0, columns.len());
        }
        strip.set_rows(rows.len());
        let (means, scales) = (&self.means[columns.clone()], &self.scales[columns.clone()]);
        let source = |row: usize| &self.rows[row * self.means.len()..][columns.clone()];
        vectorized(
            #[inline(always)]
            || {
                for (i, row) in rows.enumerate() {
                    Lookahead::fetch(source((self.count() - 1).min(row + ROWS_AHEAD)));
                    let values = source(row).iter().zip(means).zip(scales);
                    for (target, ((value, mean), scale)) in strip.row_mut(i).iter_mut().zip(values)
                    {
                        *target = W::of((value.as_f64() - mean) * scale);
                    }
                }
            },
        );
    }
}
