//! Compressed sparse rows, with each row's columns in rising order.

use std::ops::Range;

use crate::Real;
use crate::columns::{count_below, is_rising, sort_by_ranks};
use crate::kernels::prefetch::prefetch;

/// Transposing writes all over memory, so each place is asked for so many entries ahead.
const ENTRIES_AHEAD: usize = 32;

/// A sparse matrix that is built a row at a time, and keeps its memory when it is truncated.
#[derive(Clone, Debug)]
pub struct SparseMatrix<T> {
    offsets: Vec<usize>,
    columns: Vec<u32>,
    values: Vec<T>,
    cols: usize,
}

/// Some consecutive rows of a [`SparseMatrix`].
#[derive(Clone, Copy, Debug)]
pub struct SparseBlock<'a, T> {
    offsets: &'a [usize],
    columns: &'a [u32],
    values: &'a [T],
    cols: usize,
}

impl<T: Real> SparseMatrix<T> {
    /// A matrix of no rows.
    pub fn new(cols: usize) -> Self {
        Self { offsets: vec![0], columns: Vec::new(), values: Vec::new(), cols }
    }

    /// Keeps only the first `rows` rows.
    pub fn truncate(&mut self, rows: usize) {
        self.offsets.truncate(rows.saturating_add(1));
        let entries = self.offsets[self.offsets.len() - 1];
        self.columns.truncate(entries);
        self.values.truncate(entries);
    }

    /// Adds an entry to the row that is being built.
    #[inline]
    pub fn push(&mut self, column: u32, value: T) {
        self.columns.push(column);
        self.values.push(value);
    }

    /// Adds entries to the row that is being built. There must be one column for each value.
    #[inline(always)]
    pub fn extend(&mut self, columns: impl Iterator<Item = u32>, values: impl Iterator<Item = T>) {
        self.columns.extend(columns);
        self.values.extend(values);
        assert_eq!(self.columns.len(), self.values.len());
    }

    /// Completes the row that is being built. Its entries are sorted by column, and entries in the
    /// same column are summed.
    #[inline(always)]
    pub fn end_row(&mut self) {
        let start = self.offsets[self.offsets.len() - 1];
        if !is_rising(&self.columns[start..]) {
            self.sort_from(start);
        }
        assert!(self.columns[start..].last().is_none_or(|&last| (last as usize) < self.cols));
        self.offsets.push(self.columns.len());
    }

    /// Appends `rows`, less `shifts` in the `shifted` columns, which must be in increasing order.
    /// Those columns are then stored in every row.
    pub fn extend_shifted<U: Real>(
        &mut self,
        rows: SparseBlock<'_, U>,
        shifted: &[u32],
        shifts: &[T],
    ) {
        assert_eq!(rows.cols, self.cols);
        // The kernels rely on every row's columns rising, and lying within the matrix.
        assert!(
            is_rising(shifted) && shifted.last().is_none_or(|&last| (last as usize) < self.cols)
        );
        assert_eq!(self.offsets.last(), Some(&self.columns.len()), "no row may be open");
        if shifted.is_empty() {
            return self.extend_unshifted(rows);
        }
        let converted = |value: &U| T::of(value.as_f64());
        for row in 0..rows.rows() {
            let (columns, values) = rows.row(row);
            let mut done = 0;
            for &next in shifted {
                let before = done + count_below(&columns[done..], next);
                self.extend(
                    columns[done..before].iter().copied(),
                    values[done..before].iter().map(converted),
                );
                let is_stored = columns.get(before) == Some(&next);
                let value = if is_stored { values[before].as_f64() } else { 0.0 };
                self.push(next, T::of(value - shifts[next as usize].as_f64()));
                done = before + usize::from(is_stored);
            }
            self.extend(columns[done..].iter().copied(), values[done..].iter().map(converted));
            self.offsets.push(self.columns.len());
        }
    }

    /// The completed rows.
    pub fn block(&self) -> SparseBlock<'_, T> {
        let Self { offsets, columns, values, cols } = self;
        SparseBlock { offsets, columns, values, cols: *cols }
    }

    fn extend_unshifted<U: Real>(&mut self, rows: SparseBlock<'_, U>) {
        let (first, before) = (rows.offsets[0], self.columns.len());
        self.offsets.extend(rows.offsets[1..].iter().map(|offset| offset - first + before));
        self.columns.extend_from_slice(rows.columns());
        self.values.extend(rows.values().iter().map(|value| T::of(value.as_f64())));
    }

    fn sort_from(&mut self, start: usize) {
        if sort_by_ranks(&mut self.columns[start..], &mut self.values[start..]) {
            return;
        }
        let mut entries: Vec<_> =
            self.columns.drain(start..).zip(self.values.drain(start..)).collect();
        entries.sort_by_key(|&(column, _)| column);
        for repeats in entries.chunk_by(|left, right| left.0 == right.0) {
            self.push(repeats[0].0, repeats.iter().map(|&(_, value)| value).sum());
        }
    }
}

impl<'a, T: Real> SparseBlock<'a, T> {
    /// Borrows rows without copying them, if each one's columns are in increasing order and below
    /// `cols`. The offsets count from the start of `columns` and `values`.
    pub fn checked(
        offsets: &'a [usize],
        columns: &'a [u32],
        values: &'a [T],
        cols: usize,
    ) -> Option<Self> {
        let is_sound = |ends: &[usize]| {
            let Some(row) = columns.get(ends[0]..ends[1]) else { return false };
            is_rising(row) && row.last().is_none_or(|&last| (last as usize) < cols)
        };
        let is_whole = !offsets.is_empty() && columns.len() == values.len();
        let are_sound = crate::vectorized(
            #[inline(always)]
            || {
                for ends in offsets.windows(2) {
                    if !is_sound(ends) {
                        return false;
                    }
                }
                is_whole
            },
        );
        are_sound.then_some(Self { offsets, columns, values, cols })
    }

    /// What [`Self::checked`] would have refused.
    #[cfg(test)]
    pub(crate) fn unchecked(
        offsets: &'a [usize],
        columns: &'a [u32],
        values: &'a [T],
        cols: usize,
    ) -> Self {
        Self { offsets, columns, values, cols }
    }

    /// The number of rows.
    #[inline(always)]
    pub fn rows(&self) -> usize {
        self.offsets.len() - 1
    }

    /// The number of columns.
    pub fn cols(&self) -> usize {
        self.cols
    }

    /// One row's columns and values.
    #[inline(always)]
    pub fn row(&self, index: usize) -> (&'a [u32], &'a [T]) {
        let entries = self.offsets[index]..self.offsets[index + 1];
        (&self.columns[entries.clone()], &self.values[entries])
    }

    /// One row's entries, each as its column and value.
    #[inline(always)]
    pub fn entries(&self, index: usize) -> impl Iterator<Item = (usize, T)> + use<'a, T> {
        let (columns, values) = self.row(index);
        columns.iter().zip(values).map(|(&column, &value)| (column as usize, value))
    }

    /// The columns of all rows' stored values.
    pub fn columns(&self) -> &'a [u32] {
        &self.columns[self.offsets[0]..self.offsets[self.rows()]]
    }

    /// The stored values of all rows.
    pub fn values(&self) -> &'a [T] {
        &self.values[self.offsets[0]..self.offsets[self.rows()]]
    }

    /// The transpose. There must be fewer than 2³² rows.
    pub fn transposed(&self) -> SparseMatrix<T> {
        let cols = u32::try_from(self.rows()).expect("each row's number must fit a column index");
        // Until the entries are in place, each offset is where the row before it is being written.
        let mut offsets = vec![0; self.cols + 2];
        self.columns().iter().for_each(|&column| offsets[column as usize + 2] += 1);
        (2..offsets.len()).for_each(|at| offsets[at] += offsets[at - 1]);

        let mut columns = vec![0; self.values().len()];
        let mut values = vec![T::zero(); self.values().len()];
        let mut upcoming = self.columns().iter().skip(ENTRIES_AHEAD);
        for row in 0..cols {
            for (column, value) in self.entries(row as usize) {
                if let Some(&later) = upcoming.next() {
                    let place = offsets[later as usize + 1];
                    prefetch(columns.as_ptr().wrapping_add(place));
                    prefetch(values.as_ptr().wrapping_add(place));
                }
                let place = &mut offsets[column + 1];
                (columns[*place], values[*place]) = (row, value);
                *place += 1;
            }
        }
        offsets.pop();
        SparseMatrix { offsets, columns, values, cols: cols as usize }
    }

    /// Where a row starts among the stored values of all rows. It may be one beyond the last.
    #[inline(always)]
    pub(crate) fn start(&self, row: usize) -> usize {
        self.offsets[row] - self.offsets[0]
    }

    /// The same rows, where `U` is their own type.
    pub(crate) fn cast<U: Real>(self) -> SparseBlock<'a, U> {
        let Self { offsets, columns, values, cols } = self;
        SparseBlock { offsets, columns, values: bytemuck::cast_slice(values), cols }
    }

    /// Some of the rows.
    pub fn slice(&self, rows: Range<usize>) -> Self {
        Self { offsets: &self.offsets[rows.start..=rows.end], ..*self }
    }
}
