//! Sums along and down dense rows.

use std::ops::Range;

use simmatch_linalg::{MatRef, Real, vectorized};

/// A row's *energy* is the squared length of `(row − offsets) ∘ factors`.
#[derive(Clone, Copy)]
pub(crate) struct Metric<'a, T> {
    pub offsets: &'a [T],
    pub factors: &'a [T],
}

/// The weighted sums of some columns' values and of their squares, and the weights of the rows to add.
pub(crate) struct ColumnSums<'a> {
    pub values: &'a mut [f64],
    pub squares: &'a mut [f64],
    pub weights: &'a [f64],
}

impl<T: Real> Metric<'_, T> {
    pub fn of_columns(self, columns: Range<usize>) -> Self {
        Self { offsets: &self.offsets[columns.clone()], factors: &self.factors[columns] }
    }

    pub fn add_energies(&self, rows: MatRef<'_, T>, energies: &mut [f64]) {
        vectorized(
            #[inline(always)]
            || {
                for (i, energy) in energies.iter_mut().enumerate() {
                    *energy += self.energy(row_of(rows, i));
                }
            },
        );
    }

    #[inline(always)]
    pub fn energy(&self, row: &[T]) -> f64 {
        // Independent sums, which the compiler keeps in vector registers.
        const SUMS: usize = 16;
        let square = |value: T, offset: T, factor: T| ((value - offset) * factor).powi(2);
        let (values, last_values) = row.as_chunks::<SUMS>();
        let (offsets, last_offsets) = self.offsets.as_chunks::<SUMS>();
        let (factors, last_factors) = self.factors.as_chunks::<SUMS>();

        let mut sums = [T::zero(); SUMS];
        for ((values, offsets), factors) in values.iter().zip(offsets).zip(factors) {
            for i in 0..SUMS {
                sums[i] += square(values[i], offsets[i], factors[i]);
            }
        }
        let mut total = if values.is_empty() { T::zero() } else { sums.into_iter().sum() };
        for ((&value, &offset), &factor) in last_values.iter().zip(last_offsets).zip(last_factors) {
            total += square(value, offset, factor);
        }
        total.as_f64()
    }
}

impl<'a> ColumnSums<'a> {
    /// The first `count` columns, which leave these.
    pub fn split_off_first(&mut self, count: usize) -> Self {
        let first = |sums: &mut &'a mut [f64]| {
            sums.split_off_mut(..count).expect("there are so many columns")
        };
        Self {
            values: first(&mut self.values),
            squares: first(&mut self.squares),
            weights: self.weights,
        }
    }

    pub fn add<T: Real>(&mut self, rows: MatRef<'_, T>) {
        let (fours, rest) = self.weights.as_chunks::<4>();
        vectorized(
            #[inline(always)]
            || {
                for (group, weights) in fours.iter().enumerate() {
                    let row = |i: usize| row_of(rows, 4 * group + i);
                    add_rows([row(0), row(1), row(2), row(3)], *weights, self.values, self.squares);
                }
                for (i, &weight) in rest.iter().enumerate() {
                    add_rows(
                        [row_of(rows, 4 * fours.len() + i)],
                        [weight],
                        self.values,
                        self.squares,
                    );
                }
            },
        );
    }
}

/// Several rows at once share each load and store of the sums.
#[inline(always)]
fn add_rows<T: Real, const R: usize>(
    mut rows: [&[T]; R],
    weights: [f64; R],
    sums: &mut [f64],
    squares: &mut [f64],
) {
    let cols = sums.len();
    let squares = &mut squares[..cols];
    for row in &mut rows {
        *row = &row[..cols];
    }
    for column in 0..cols {
        let (mut sum, mut square) = (sums[column], squares[column]);
        for i in 0..R {
            let value = rows[i][column].as_f64();
            sum += weights[i] * value;
            square += weights[i] * value * value;
        }
        (sums[column], squares[column]) = (sum, square);
    }
}

#[inline(always)]
fn row_of<T>(rows: MatRef<'_, T>, index: usize) -> &[T] {
    rows.row(index).try_as_row_major().expect("a dense row is contiguous").as_slice()
}
