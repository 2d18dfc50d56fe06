//! Rows that are dense or sparse, and the two products that every pass over data is made of.

use std::ops::Range;

use faer::{Accum, MatRef};

use crate::columns::count_below;
use crate::kernels::gather::{Batch, Strip};
use crate::{Matrix, Real, SparseBlock, Threads, blas, first_beyond};

/// The part of a filter or its sums that a run of sparse rows works on stays in the second-level cache.
const STRIP_BYTES: usize = 192 << 10;
/// With fewer entries of a row in each strip, finding them costs more than the cache saves.
const ENTRIES_IN_A_STRIP: usize = 32;

/// One of the [runs](Block::runs) into which a limit on the values splits a block.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Run {
    /// Consecutive rows whose values are all within the limit.
    Within(Range<usize>),
    /// One row that has a value beyond it, or a NaN.
    Beyond(usize),
}

/// Some consecutive rows X.
#[derive(Clone, Copy, Debug)]
pub enum Block<'a, T> {
    /// Every value is stored.
    Dense {
        /// The rows, end to end.
        values: &'a [T],
        /// The values in a row: at least one.
        cols: usize,
    },
    /// Values that are not stored are zero.
    Sparse(SparseBlock<'a, T>),
}

impl<'a, T: Real> Block<'a, T> {
    /// The number of rows.
    pub fn rows(&self) -> usize {
        match self {
            Self::Dense { values, cols } => values.len() / cols,
            Self::Sparse(sparse) => sparse.rows(),
        }
    }

    /// The number of columns.
    pub fn cols(&self) -> usize {
        match self {
            Self::Dense { cols, .. } => *cols,
            Self::Sparse(sparse) => sparse.cols(),
        }
    }

    /// The stored values of all rows.
    pub fn values(&self) -> &'a [T] {
        match self {
            Self::Dense { values, .. } => values,
            Self::Sparse(sparse) => sparse.values(),
        }
    }

    /// Some of the rows.
    pub fn slice(&self, rows: Range<usize>) -> Self {
        match *self {
            Self::Dense { values, cols } => {
                Self::Dense { values: &values[rows.start * cols..rows.end * cols], cols }
            }
            Self::Sparse(sparse) => Self::Sparse(sparse.slice(rows)),
        }
    }

    /// Splits the rows at those that have a NaN, or a value larger in magnitude than `limit`.
    ///
    /// ```
    /// use simmatch_linalg::Block;
    /// use simmatch_linalg::Run::{Beyond, Within};
    ///
    /// let block = Block::Dense { values: &[f64::NAN, 1.0, 2.0, -9.0, 9.0, 3.0], cols: 1 };
    /// let runs: Vec<_> = block.runs(5.0).collect();
    /// assert_eq!(runs, [Beyond(0), Within(1..3), Beyond(3), Beyond(4), Within(5..6)]);
    /// ```
    pub fn runs(self, limit: T) -> impl Iterator<Item = Run> {
        let is_beyond =
            move |&row: &usize| first_beyond(self.slice(row..row + 1).values(), limit).is_some();
        let (count, mut start) = (self.rows(), 0);
        (0..count).filter(is_beyond).chain([count]).flat_map(move |end| {
            let within = (start < end).then_some(Run::Within(start..end));
            start = end + 1;
            within.into_iter().chain((end < count).then_some(Run::Beyond(end)))
        })
    }

    /// The same rows, if `U` is their own type.
    pub fn cast<U: Real>(self) -> Option<Block<'a, U>> {
        (T::IS_SINGLE == U::IS_SINGLE).then(|| match self {
            Self::Dense { values, cols } => {
                Block::Dense { values: bytemuck::cast_slice(values), cols }
            }
            Self::Sparse(sparse) => Block::Sparse(sparse.cast()),
        })
    }

    /// Calls `visit` with the column and value of each stored entry of one row.
    #[inline(always)]
    pub fn for_each_entry(&self, row: usize, mut visit: impl FnMut(usize, T)) {
        match *self {
            Self::Dense { values, cols } => {
                for (column, &value) in values[row * cols..][..cols].iter().enumerate() {
                    visit(column, value);
                }
            }
            Self::Sparse(sparse) => {
                sparse.entries(row).for_each(|(column, value)| visit(column, value));
            }
        }
    }

    /// Copies one row out, zeros and all, in either precision.
    pub fn read_row<U: Real>(&self, row: usize, target: &mut [U]) {
        assert_eq!(target.len(), self.cols());
        match *self {
            Self::Dense { values, cols } => crate::convert(&values[row * cols..][..cols], target),
            Self::Sparse(sparse) => {
                target.fill(U::zero());
                for (column, value) in sparse.entries(row) {
                    target[column] = U::of(value.as_f64());
                }
            }
        }
    }

    /// `outputs ← X·filter`. The filter has a row for each column of X, so that a sparse entry
    /// meets values that lie side by side. Dense rows on one thread allocate nothing.
    pub fn multiply(&self, filter: &Matrix<T>, outputs: &mut Matrix<T>, threads: &Threads) {
        assert_eq!(filter.rows(), self.cols());
        outputs.reset(self.rows(), filter.cols());
        if self.rows() == 0 {
            return;
        }
        match *self {
            // A general product would spend longer packing the filter than using it.
            Self::Dense { values, cols } if self.rows() < 4 => {
                let stride = outputs.stride();
                for (row, output) in
                    values.chunks(cols).zip(outputs.padded_mut().chunks_mut(stride))
                {
                    T::gather_dense(row, filter, output);
                }
            }
            Self::Dense { values, cols } => {
                let rows = MatRef::from_row_major_slice(values, self.rows(), cols);
                blas::multiply(outputs.view_mut(), Accum::Replace, rows, filter.view(), threads);
            }
            Self::Sparse(sparse) => {
                let stride = outputs.stride();
                let share = sparse.rows().div_ceil(threads.count());
                let span = strip_span(sparse, filter.cols());
                let mut shares: Vec<_> = outputs.padded_mut().chunks_mut(share * stride).collect();
                threads.each(&mut shares, |index, outputs| {
                    let first = index * share;
                    let rows = sparse.slice(first..first + outputs.len() / stride);
                    for_each_strip(rows, 0..rows.cols(), span, |strip| {
                        T::gather(strip, filter, Batch { values: outputs, stride });
                    });
                });
            }
        }
    }

    /// `sums += Xᵀ·gains`, in as many leading columns of `sums` as `gains` has.
    pub fn add_transposed_product(
        &self,
        gains: &Matrix<T>,
        sums: &mut Matrix<T>,
        threads: &Threads,
    ) {
        assert!(gains.rows() == self.rows() && sums.rows() == self.cols());
        assert!(gains.cols() <= sums.cols());
        match *self {
            Self::Dense { values, cols } => {
                let rows = MatRef::from_row_major_slice(values, self.rows(), cols);
                let target = sums.view_mut().subcols_mut(0, gains.cols());
                blas::multiply(target, Accum::Add, rows.transpose(), gains.view(), threads);
            }
            Self::Sparse(sparse) => {
                let stride = sums.stride();
                let share = sparse.cols().div_ceil(threads.count());
                let span = strip_span(sparse, gains.cols());
                let mut shares: Vec<_> = sums.padded_mut().chunks_mut(share * stride).collect();
                threads.each(&mut shares, |index, sums| {
                    let first = index * share;
                    for_each_strip(sparse, first..first + sums.len() / stride, span, |strip| {
                        T::scatter(strip, gains, Batch { values: sums, stride }, first);
                    });
                });
            }
        }
    }
}

/// How many columns of sparse rows to take at once, against a filter of this many outputs.
fn strip_span<T: Real>(sparse: SparseBlock<'_, T>, outputs: usize) -> usize {
    let cached = STRIP_BYTES / (outputs.max(1) * size_of::<T>());
    let entries = sparse.values().len() / sparse.rows().max(1);
    let strips = sparse.cols().div_ceil(cached.max(1)).min(entries / ENTRIES_IN_A_STRIP);
    sparse.cols().div_ceil(strips.max(1))
}

fn for_each_strip<T: Real>(
    rows: SparseBlock<'_, T>,
    columns: Range<usize>,
    span: usize,
    mut work: impl FnMut(Strip<'_, T>),
) {
    let start_of = |row: usize| match columns.start {
        0 => rows.start(row),
        first => rows.start(row) + count_below(rows.row(row).0, first as u32),
    };
    let mut cursors: Vec<usize> = (0..rows.rows()).map(start_of).collect();
    for start in columns.clone().step_by(span) {
        work(Strip { rows, cursors: &mut cursors, columns: start..columns.end.min(start + span) });
    }
}
