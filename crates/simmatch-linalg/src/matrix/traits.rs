//! The standard traits of a matrix, and its form under serde.

use std::fmt;
use std::ops::{Index, IndexMut};

use aligned_vec::AVec;

use super::{CACHE_LINE, Matrix};
use crate::Real;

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
