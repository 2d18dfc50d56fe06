//! A row-major matrix laid out for the kernels.

use std::fmt;
use std::ops::{Index, IndexMut};

use aligned_vec::{AVec, ConstAlign};
use faer::{Mat, MatMut, MatRef};
use serde::{Deserialize, Serialize};

use crate::kernels::prefetch::Upcoming;
use crate::kernels::{product, vector};
use crate::pages::prefer_huge;
use crate::{Real, convert};

const CACHE_LINE: usize = 64;
const TILE: usize = 32;

/// A dense row-major matrix whose rows start on cache lines and are padded with zeros.
///
/// The padding lets kernels run on whole SIMD vectors. No product here allocates: the caller owns
/// the output. With serde a matrix is a list of rows, checked on reading to be finite and even.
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

    /// Changes the number of rows and keeps the leading ones. It allocates only to grow past its
    /// largest size so far. Rows that come back hold whatever they last held.
    #[inline]
    pub fn set_rows(&mut self, rows: usize) {
        if rows * self.stride > self.data.len() {
            self.data.resize(rows * self.stride, T::zero());
        }
        self.rows = rows;
    }

    /// Becomes a matrix of zeros of this shape, allocating only to grow past its largest size.
    #[inline]
    pub fn reset(&mut self, rows: usize, cols: usize) {
        (self.rows, self.cols, self.stride) = (rows, cols, Self::stride_for(cols));
        self.data.clear();
        if rows * self.stride > self.data.capacity() {
            self.data = AVec::with_capacity(CACHE_LINE, rows * self.stride);
            prefer_huge(self.data.as_mut_ptr(), rows * self.stride);
        }
        self.data.resize(rows * self.stride, T::zero());
    }

    /// Sets memory aside, so that no shape up to this one allocates.
    pub fn reserve(&mut self, rows: usize, cols: usize) {
        // A narrower shape may be padded by one more cache line.
        let most = rows * (Self::stride_for(cols) + CACHE_LINE / size_of::<T>());
        self.data.reserve_exact(most.saturating_sub(self.data.len()));
    }

    /// Becomes a copy of `source`, of either precision.
    pub fn assign<U: Real>(&mut self, source: &Matrix<U>) {
        self.reset(source.rows, source.cols);
        for i in 0..self.rows {
            convert(source.row(i), self.row_mut(i));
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
        self.data.copy_within(count * self.stride..self.rows * self.stride, 0);
        self.rows -= count;
    }

    /// Copies the lower triangle onto the upper one.
    pub fn mirror_lower(&mut self) {
        for (top, left) in tiles(self.rows, self.rows).filter(|(top, left)| left <= top) {
            for i in top..self.rows.min(top + TILE) {
                (left..i.min(left + TILE)).for_each(|j| self[(j, i)] = self[(i, j)]);
            }
        }
    }

    /// Adds `value` to each diagonal entry.
    pub fn add_to_diagonal(&mut self, value: T) {
        (0..self.rows.min(self.cols)).for_each(|i| self[(i, i)] += value);
    }

    /// Multiplies every entry by `factor`.
    pub fn scale(&mut self, factor: T) {
        self.padded_mut().iter_mut().for_each(|value| *value *= factor);
    }

    /// Replaces negative entries by zero.
    pub fn clamp_at_zero(&mut self) {
        self.padded_mut()
            .iter_mut()
            .filter(|value| **value < T::zero())
            .for_each(|value| *value = T::zero());
    }

    /// `self ← keep·self + gain·other`.
    pub fn scale_add(&mut self, keep: T, gain: T, other: &Self) {
        assert_eq!(self.shape(), other.shape());
        vector::scale_add(self.padded_mut(), keep, gain, other.padded());
    }

    /// `rowᵢ ← keep·rowᵢ + gain·vector` for every row, where `(keep, gain) = coefficients(i)`.
    pub fn update_rows(&mut self, vector: &[T], coefficients: impl FnMut(usize) -> (f64, f64)) {
        assert_eq!(vector.len(), self.cols);
        vector::update_rows(self, vector, coefficients);
    }

    /// `output ← self·vector`.
    pub fn multiply_vector(&self, vector: &[T], output: &mut [T]) {
        assert_eq!((output.len(), vector.len()), self.shape());
        vector::multiply_vector(self, vector, output);
    }

    /// `output += Σᵢ weightsᵢ·rowᵢ`, over as many leading rows as there are weights.
    pub fn add_weighted_rows(&self, weights: &[T], output: &mut [T]) {
        assert!(weights.len() <= self.rows && output.len() == self.cols);
        vector::add_weighted_rows(self, weights, output);
    }

    /// Becomes `left·right`.
    pub fn assign_product(&mut self, left: &Self, right: &Self) {
        assert_eq!(left.cols, right.rows);
        if self.shape() != (left.rows, right.cols) {
            self.reset(left.rows, right.cols);
        }
        product::multiply(self, left, right);
    }

    /// `self += left·rightᵀ`: the dot product of each row of `left` with each row of `right`.
    pub fn add_dots(&mut self, left: &Self, right: &Self) {
        assert!(left.cols == right.cols && self.shape() == (left.rows, right.rows));
        product::add_dots(self, left, right, product::Part::Whole);
    }

    /// `self += leftᵀ·right`: one outer product for each row of `left`, with that row of `right`.
    pub fn add_outer_products(&mut self, left: &Self, right: &Self) {
        assert!(left.rows <= right.rows && self.shape() == (left.cols, right.cols));
        product::add_outer_products(self, left, right, Upcoming::NONE);
    }

    fn stride_for(cols: usize) -> usize {
        let lines = (cols * size_of::<T>()).div_ceil(CACHE_LINE).max(1);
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

impl<T: Real> Clone for Matrix<T> {
    /// Copies the rows in use, and not the room beyond them.
    fn clone(&self) -> Self {
        Self { data: AVec::from_slice(CACHE_LINE, self.padded()), ..*self }
    }
}

impl<T: Real> Default for Matrix<T> {
    fn default() -> Self {
        Self::zeros(0, 0)
    }
}

impl<T: Real> Index<(usize, usize)> for Matrix<T> {
    type Output = T;
    #[inline(always)]
    fn index(&self, (row, column): (usize, usize)) -> &T {
        &self.row(row)[column]
    }
}

impl<T: Real> IndexMut<(usize, usize)> for Matrix<T> {
    #[inline(always)]
    fn index_mut(&mut self, (row, column): (usize, usize)) -> &mut T {
        &mut self.row_mut(row)[column]
    }
}

impl<T: Real> PartialEq for Matrix<T> {
    fn eq(&self, other: &Self) -> bool {
        self.shape() == other.shape() && self.iter_rows().eq(other.iter_rows())
    }
}

impl<T: Real> fmt::Debug for Matrix<T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_list().entries(self.iter_rows()).finish()
    }
}

impl<T: Real> From<Matrix<T>> for Vec<Vec<T>> {
    fn from(matrix: Matrix<T>) -> Self {
        matrix.iter_rows().map(<[T]>::to_vec).collect()
    }
}

impl<T: Real> TryFrom<Vec<Vec<T>>> for Matrix<T> {
    type Error = &'static str;

    fn try_from(rows: Vec<Vec<T>>) -> Result<Self, Self::Error> {
        if rows.iter().any(|row| row.len() != rows[0].len()) {
            return Err("the rows of a matrix differ in length");
        }
        Some(Self::from_rows(&rows)).filter(Self::is_finite).ok_or("a matrix holds NaN or infinity")
    }
}
