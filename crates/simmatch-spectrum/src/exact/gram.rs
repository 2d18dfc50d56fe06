//! Few rows X, all at hand. If XXᵀ has the eigenpair (λ, v), the scatter XᵀX has (λ, Xᵀv/√λ).

use std::ops::Range;

use simmatch_linalg::faer::Accum;
use simmatch_linalg::{Matrix, Real, blas, convert, vectorized};

use super::Problem;
use super::accuracy::Goal;
use super::decompose::decompose;
use super::iterate::Estimate;
use crate::one_pass::capacity;
use crate::precision::{UNSCALED_ROWS, epsilon};
use crate::probes::{PROBES, signs};
use crate::spectrum::product;
use crate::{Covariance, Moments, Result, Spectrum, Totals};

const MOMENT_COLUMNS: usize = 512;
type Strip = [f64; MOMENT_COLUMNS];

/// The moments of rows that lie end to end.
pub(super) fn moments<T: Real>(problem: &Problem, rows: &[T]) -> Moments {
    let width = problem.shape.width;
    let count = rows.len() / width;
    let mut columns = Vec::with_capacity(width);
    let mut has_varied = false;
    // A strip stays in cache from finding its means to summing the squares about them.
    for first in (0..width).step_by(MOMENT_COLUMNS) {
        let strip = || rows.chunks(width).map(|row| &row[first..width.min(first + MOMENT_COLUMNS)]);
        let mut means = [0.0; MOMENT_COLUMNS];
        let top = strip().next().unwrap_or_default();
        if problem.shape.center {
            convert(top, &mut means[..top.len()]);
            let (sums, _) = sums_about(strip(), &means);
            means.iter_mut().zip(sums).for_each(|(mean, sum)| *mean += sum / count as f64);
        }

        let (sums, squares) = sums_about(strip(), &means);
        let differs = |row: &[T]| row.iter().zip(means).any(|(value, mean)| value.as_f64() != mean);
        has_varied = has_varied || strip().any(differs);
        let pull = if problem.shape.center { (count as f64).recip() } else { 0.0 };
        let column =
            |j: usize| [means[j], pull * sums[j], (squares[j] - pull * sums[j] * sums[j]).max(0.0)];
        columns.extend((0..top.len()).map(column));
    }

    let weight = count as f64;
    let totals = Totals { samples: count as u64, weight, squared_weights: weight };
    let peak = if has_varied { f64::MIN_POSITIVE } else { 0.0 };
    let mut moments = Moments::from_columns(totals, problem.shape.center, &columns, peak);
    moments.note_peak();
    moments
}

/// Each column's sum of distances from its origin, and of their squares.
fn sums_about<'a, T: Real>(rows: impl Iterator<Item = &'a [T]>, origins: &Strip) -> (Strip, Strip) {
    let mut sums = [0.0; MOMENT_COLUMNS];
    let mut squares = [0.0; MOMENT_COLUMNS];
    vectorized(
        #[inline(always)]
        || {
            for row in rows {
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
    pub rows: &'a [T],
    pub means: &'a [f64],
    pub scales: &'a [f64],
}

impl<T: Real> Table<'_, T> {
    /// The eigenpairs, by products in `W`. Also the scatter's product with Ω.
    pub fn solve<W: Real>(&self, problem: &Problem, goal: Goal) -> Result<(Estimate, Matrix<f64>)> {
        let (count, threads) = (self.rows.len() / self.means.len(), &problem.threads);
        let mut strip = Matrix::<W>::default();
        let mut scratch = Matrix::default();
        let mut gram = Covariance::zeros(count);
        let mut probed = Matrix::<W>::zeros(count, PROBES);
        for columns in self.strips() {
            self.write_strip(columns.clone(), &mut strip);
            gram.add_view(strip.view().transpose(), &mut scratch, threads);
            let probes = Matrix::from_fn(columns.len(), PROBES, |j, probe| {
                W::of(signs(columns.start + j)[probe])
            });
            blas::multiply(probed.view_mut(), Accum::Add, strip.view(), probes.view(), threads);
        }

        let ones = vec![1.0; count];
        let Estimate { spectrum: mut small, verdict } =
            decompose(problem, goal, &gram.into_matrix(), &ones, epsilon::<W>())?;
        small.values.truncate(capacity(&problem.shape, count as u64));
        let found = small.values.len();
        let mix = Matrix::from_fn(count, found + PROBES, |row, i| match small.values.get(i) {
            Some(value) => W::of(small.vectors[(row, i)] / value.sqrt()),
            None => probed[(row, i - found)],
        });

        let mut vectors = Matrix::zeros(self.means.len(), found);
        let mut image = Matrix::zeros(self.means.len(), PROBES);
        for columns in self.strips() {
            self.write_strip(columns.clone(), &mut strip);
            let products = product(strip.view().transpose(), mix.view(), threads);
            for (j, row) in columns.zip(products.iter_rows()) {
                convert(&row[..found], vectors.row_mut(j));
                convert(&row[found..], image.row_mut(j));
            }
        }
        Ok((Estimate { spectrum: Spectrum { values: small.values, vectors }, verdict }, image))
    }

    fn strips(&self) -> impl Iterator<Item = Range<usize>> {
        let width = self.means.len();
        (0..width).step_by(UNSCALED_ROWS).map(move |first| first..width.min(first + UNSCALED_ROWS))
    }

    fn write_strip<W: Real>(&self, columns: Range<usize>, strip: &mut Matrix<W>) {
        let shape = (self.rows.len() / self.means.len(), columns.len());
        if strip.shape() != shape {
            strip.reset(shape.0, shape.1);
        }
        let (means, scales) = (&self.means[columns.clone()], &self.scales[columns.clone()]);
        vectorized(
            #[inline(always)]
            || {
                for (i, row) in self.rows.chunks(self.means.len()).enumerate() {
                    let values = row[columns.clone()].iter().zip(means).zip(scales);
                    for (target, ((value, mean), scale)) in strip.row_mut(i).iter_mut().zip(values)
                    {
                        *target = W::of((value.as_f64() - mean) * scale);
                    }
                }
            },
        );
    }
}
