//! A row-major matrix laid out for the kernels.

mod arithmetic;
mod traits;

use std::any::Any;

use aligned_vec::{AVec, ConstAlign};
use faer::{Mat, MatMut, MatRef};
use serde::{Deserialize, Serialize};

use crate::kernels::vector;
use crate::pages::prefer_huge;
use crate::{Real, convert};

const CACHE_LINE: usize = 64;
const TILE: usize = 32;

/// A dense row-major matrix whose rows start on cache lines and are padded with zeros.
///
/// The padding lets kernels run on whole SIMD vectors. No product here allocates: the caller owns
/// the output. serde stores a matrix as a list of rows. On reading, they are checked to be finite
/// and of equal length.
#[derive(Serialize, Deserialize)]
#[serde(bound = "T: Real", into = "Vec<Vec<T>>", try_from = "Vec<Vec<T>>")]
pub struct Matrix<T: Real> {
    data: AVec<T, ConstAlign<CACHE_LINE>>,
    rows: usize,
    cols: usize,
    stride: usize,
}

impl<T: Real> Matrix<T> {
    /// A matrix of zeros.
    pub fn zeros(rows: usize, cols: usize) -> Self {
        let mut matrix = Self { data: AVec::new(CACHE_LINE), rows: 0, cols: 0, stride: 0 };
        matrix.reset(rows, cols);
        matrix
    }

    /// The identity matrix.
    pub fn identity(size: usize) -> Self {
        let mut matrix = Self::zeros(size, size);
        matrix.add_to_diagonal(T::one());
        matrix
    }

    /// The matrix whose entries are `entry(row, column)`, called in row order.
    pub fn from_fn(rows: usize, cols: usize, mut entry: impl FnMut(usize, usize) -> T) -> Self {
        let mut matrix = Self::zeros(rows, cols);
        for i in 0..rows {
            matrix.row_mut(i).iter_mut().enumerate().for_each(|(j, value)| *value = entry(i, j));
        }
        matrix
    }

    /// A matrix from rows of one length.
    pub fn from_rows(rows: &[impl AsRef<[T]>]) -> Self {
        let mut matrix = Self::zeros(rows.len(), rows.first().map_or(0, |row| row.as_ref().len()));
        for (i, row) in rows.iter().enumerate() {
            matrix.row_mut(i).copy_from_slice(row.as_ref());
        }
        matrix
    }

    /// A copy of a faer matrix of either precision.
    pub fn from_view<U: Real>(view: MatRef<'_, U>) -> Self {
        let mut matrix = Self::zeros(view.nrows(), view.ncols());
        if let Some(view) = view.try_as_row_major() {
            (0..matrix.rows).for_each(|i| convert(view.row(i).as_slice(), matrix.row_mut(i)));
            return matrix;
        }
        // A tile at a time, so that neither side is read or written a cache line for each entry.
        for (top, left) in tiles(matrix.rows, matrix.cols) {
            for i in top..matrix.rows.min(top + TILE) {
                let targets = matrix.row_mut(i).iter_mut().enumerate().skip(left).take(TILE);
                targets.for_each(|(j, target)| *target = T::of(view[(i, j)].as_f64()));
            }
        }
        matrix
    }

    /// This matrix as a faer view.
    pub fn view(&self) -> MatRef<'_, T> {
        MatRef::from_row_major_slice_with_stride(&self.data, self.rows, self.cols, self.stride)
    }

    /// This matrix as a faer view, to change.
    pub fn view_mut(&mut self) -> MatMut<'_, T> {
        // Built as its transpose: faer 0.24's mutable row-major constructor swaps the strides.
        MatMut::from_column_major_slice_with_stride_mut(
            &mut self.data,
            self.cols,
            self.rows,
            self.stride,
        )
        .transpose_mut()
    }

    /// A copy as a faer matrix of `f64`.
    pub fn to_mat(&self) -> Mat<f64> {
        Mat::from_fn(self.rows, self.cols, |i, j| self[(i, j)].as_f64())
    }

    /// The entries, row after row.
    pub fn to_vec(&self) -> Vec<T> {
        self.iter_rows().collect::<Vec<_>>().concat()
    }

    /// The number of rows.
    #[inline(always)]
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// The number of columns.
    #[inline(always)]
    pub fn cols(&self) -> usize {
        self.cols
    }

    /// Rows and columns.
    pub fn shape(&self) -> (usize, usize) {
        (self.rows, self.cols)
    }

    /// One row.
    #[inline(always)]
    pub fn row(&self, index: usize) -> &[T] {
        debug_assert!(index < self.rows);
        &self.data[index * self.stride..][..self.cols]
    }

    /// One row, to change.
    #[inline(always)]
    pub fn row_mut(&mut self, index: usize) -> &mut [T] {
        debug_assert!(index < self.rows);
        &mut self.data[index * self.stride..][..self.cols]
    }

    /// Each row in turn.
    pub fn iter_rows(&self) -> impl ExactSizeIterator<Item = &[T]> {
        (0..self.rows).map(|i| self.row(i))
    }

    /// Whether every entry is finite.
    pub fn is_finite(&self) -> bool {
        crate::first_beyond(self.padded(), T::max_value()).is_none()
    }

    /// The sum of the squared entries.
    pub fn squared_norm(&self) -> T {
        vector::dot(self.padded(), self.padded())
    }

    /// Changes the number of rows, and keeps the leading ones. It allocates only to grow past its
    /// largest size so far. A row that was removed earlier comes back with its old contents.
    #[inline]
    pub fn set_rows(&mut self, rows: usize) {
        let length = Self::length(rows, self.stride);
        if length > self.data.len() {
            self.data.resize(length, T::zero());
        }
        self.rows = rows;
    }

    /// Becomes a matrix of zeros of this shape, allocating only to grow past its largest size.
    #[inline]
    pub fn reset(&mut self, rows: usize, cols: usize) {
        let stride = Self::stride_for(cols);
        let length = Self::length(rows, stride);
        self.data.clear();
        if length > self.data.capacity() {
            self.data = AVec::with_capacity(CACHE_LINE, length);
            prefer_huge(self.data.as_mut_ptr(), length);
        }
        self.data.resize(length, T::zero());
        (self.rows, self.cols, self.stride) = (rows, cols, stride);
    }

    /// Changes the shape, and leaves the entries arbitrary. The caller must write them all.
    pub fn reshape(&mut self, rows: usize, cols: usize) {
        if Self::length(rows, Self::stride_for(cols)) > self.data.len() {
            return self.reset(rows, cols);
        }
        (self.rows, self.cols, self.stride) = (rows, cols, Self::stride_for(cols));
        if cols < self.stride {
            let stride = self.stride;
            self.padded_mut().chunks_exact_mut(stride).for_each(|row| row[cols..].fill(T::zero()));
        }
    }

    /// Sets memory aside, so that no shape up to this one allocates.
    pub fn reserve(&mut self, rows: usize, cols: usize) {
        // A narrower shape may be padded by one more cache line.
        let most = Self::length(rows, Self::stride_for(cols) + CACHE_LINE / size_of::<T>());
        self.data.reserve_exact(most.saturating_sub(self.data.len()));
    }

    /// Becomes a copy of `source`, of either precision.
    pub fn assign<U: Real>(&mut self, source: &Matrix<U>) {
        self.reset(source.rows, source.cols);
        for i in 0..self.rows {
            convert(source.row(i), self.row_mut(i));
        }
    }

    /// This matrix in the precision `U`. If that is its own, nothing is copied.
    pub fn into_precision<U: Real>(mut self) -> Matrix<U> {
        match (&mut self as &mut dyn Any).downcast_mut() {
            Some(same) => std::mem::take(same),
            None => Matrix::from_view(self.view()),
        }
    }

    /// Becomes the transpose of `source`.
    pub fn assign_transposed(&mut self, source: &Self) {
        self.reset(source.cols, source.rows);
        for (i, row) in source.iter_rows().enumerate() {
            row.iter().enumerate().for_each(|(j, &value)| self.data[j * self.stride + i] = value);
        }
    }

    /// The transpose.
    pub fn transposed(&self) -> Self {
        Self::from_view(self.view().transpose())
    }

    /// Removes the first `count` rows.
    pub fn drop_first_rows(&mut self, count: usize) {
        assert!(count <= self.rows);
        self.data.copy_within(count * self.stride..self.rows * self.stride, 0);
        self.rows -= count;
    }

    /// Keeps only the first `cols` columns, in the memory that it has.
    pub fn truncate_cols(&mut self, cols: usize) {
        assert!(cols <= self.cols);
        let (old_stride, stride) = (self.stride, Self::stride_for(cols));
        for i in 0..self.rows {
            self.data.copy_within(i * old_stride..i * old_stride + cols, i * stride);
            self.data[i * stride + cols..(i + 1) * stride].fill(T::zero());
        }
        self.data.truncate(self.rows * stride);
        (self.cols, self.stride) = (cols, stride);
    }

    /// Copies the lower triangle onto the upper one.
    pub fn mirror_lower(&mut self) {
        for (top, left) in tiles(self.rows, self.rows).filter(|(top, left)| left <= top) {
            for i in top..self.rows.min(top + TILE) {
                (left..i.min(left + TILE)).for_each(|j| self[(j, i)] = self[(i, j)]);
            }
        }
    }

    /// `rows * stride`. Every shape passes through here before it is taken, so no product of a
    /// matrix's rows and stride overflows, and its data are at least that long. The kernels'
    /// unchecked loops rely on both.
    #[inline]
    fn length(rows: usize, stride: usize) -> usize {
        let most = (isize::MAX as usize - 2 * CACHE_LINE) / size_of::<T>();
        let length = rows.checked_mul(stride).filter(|&length| length <= most);
        length.expect("a matrix's size in bytes must fit an isize")
    }

    fn stride_for(cols: usize) -> usize {
        let lines = (Self::length(1, cols) * size_of::<T>()).div_ceil(CACHE_LINE).max(1);
        // Rows a multiple of 1 KiB apart would compete for the same few cache sets.
        (lines + usize::from(lines.is_multiple_of(16))) * CACHE_LINE / size_of::<T>()
    }

    #[inline(always)]
    pub(crate) fn stride(&self) -> usize {
        self.stride
    }

    /// All rows with their padding. Whoever writes to it must leave the padding zero.
    #[inline(always)]
    pub(crate) fn padded(&self) -> &[T] {
        &self.data[..self.rows * self.stride]
    }

    #[inline(always)]
    pub(crate) fn padded_mut(&mut self) -> &mut [T] {
        &mut self.data[..self.rows * self.stride]
    }
}

/// The first row and column of each tile.
fn tiles(rows: usize, cols: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..rows)
        .step_by(TILE)
        .flat_map(move |top| (0..cols).step_by(TILE).map(move |left| (top, left)))
}
