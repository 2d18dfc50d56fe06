//! Elimination by whole rows. Each kernel returns false at a pivot that it cannot use.

use pulp::{Simd, with_simd};

use super::{arch, grid_mut, lanes};
use crate::{Matrix, Real};

/// `row[target] += gain·row[source]`, at least from column `from` on.
#[inline(always)]
fn add_row<S: Simd, T: Real>(
    simd: S,
    matrix: &mut Matrix<T>,
    target: usize,
    gain: T,
    source: usize,
    from: usize,
) {
    let matrix = grid_mut::<S, T>(matrix);
    for at in from / lanes::<S, T>()..matrix.width {
        let (target, source) = (target * matrix.stride + at, source * matrix.stride + at);
        matrix.data[target] =
            T::fma(simd, T::splat(simd, gain), matrix.data[source], matrix.data[target]);
    }
}

#[inline(always)]
fn scale_row<S: Simd, T: Real>(simd: S, matrix: &mut Matrix<T>, row: usize, factor: T) {
    for value in grid_mut::<S, T>(matrix).row(row) {
        *value = T::times(simd, T::splat(simd, factor), *value);
    }
}

/// Replaces a symmetric matrix by the upper triangular R with RᵀR equal to it.
#[with_simd(cholesky = arch())]
#[inline(always)]
pub(crate) fn cholesky_with<S: Simd, T: Real>(simd: S, matrix: &mut Matrix<T>) -> bool {
    for k in 0..matrix.rows() {
        let pivot = matrix[(k, k)];
        if !(pivot > T::zero() && pivot.is_finite()) {
            return false;
        }
        scale_row(simd, matrix, k, pivot.sqrt().recip());
        for i in k + 1..matrix.rows() {
            add_row(simd, matrix, i, -matrix[(k, i)], k, i);
        }
        matrix.row_mut(k)[..k].fill(T::zero());
    }
    true
}

/// Gaussian elimination with partial pivoting, of `matrix` and the rows of `sides` together.
/// Leaves the solution in `sides`.
#[with_simd(solve = arch())]
#[inline(always)]
pub(crate) fn solve_with<S: Simd, T: Real>(
    simd: S,
    matrix: &mut Matrix<T>,
    sides: &mut Matrix<T>,
) -> bool {
    let size = matrix.rows();
    for k in 0..size {
        let mut best = k;
        for i in k + 1..size {
            if matrix[(i, k)].abs() > matrix[(best, k)].abs() {
                best = i;
            }
        }
        if best != k {
            swap_rows(matrix, k, best);
            swap_rows(sides, k, best);
        }
        let inverse = matrix[(k, k)].recip();
        if !inverse.is_finite() || inverse.is_zero() {
            return false;
        }
        scale_row(simd, matrix, k, inverse);
        scale_row(simd, sides, k, inverse);
        for i in k + 1..size {
            let gain = -matrix[(i, k)];
            add_row(simd, matrix, i, gain, k, k);
            add_row(simd, sides, i, gain, k, 0);
        }
    }
    for k in (0..size).rev() {
        for i in 0..k {
            add_row(simd, sides, i, -matrix[(i, k)], k, 0);
        }
    }
    true
}

fn swap_rows<T: Real>(matrix: &mut Matrix<T>, upper: usize, lower: usize) {
    let stride = matrix.stride();
    let (head, tail) = matrix.padded_mut().split_at_mut(lower * stride);
    head[upper * stride..][..stride].swap_with_slice(&mut tail[..stride]);
}
