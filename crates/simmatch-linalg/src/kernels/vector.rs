//! Kernels that take one vector at a time.

use pulp::{Simd, with_simd};

use super::{arch, grid, grid_mut, lanes, split, split_mut};
use crate::{Matrix, Real};

#[with_simd(dot = arch())]
#[inline(always)]
pub(crate) fn dot_with<S: Simd, T: Real>(simd: S, left: &[T], right: &[T]) -> T {
    let ((left, left_tail), (right, right_tail)) = (split::<S, T>(left), split::<S, T>(right));
    let ((left_fours, left), (right_fours, right)) =
        (left.as_chunks::<4>(), right.as_chunks::<4>());
    let mut sums = [T::splat(simd, T::zero()); 4];
    for (left, right) in left_fours.iter().zip(right_fours) {
        for i in 0..4 {
            sums[i] = T::fma(simd, left[i], right[i], sums[i]);
        }
    }
    for (&left, &right) in left.iter().zip(right) {
        sums[0] = T::fma(simd, left, right, sums[0]);
    }
    if !left_tail.is_empty() {
        sums[1] =
            T::fma(simd, T::load_tail(simd, left_tail), T::load_tail(simd, right_tail), sums[1]);
    }
    T::total(simd, T::plus(simd, T::plus(simd, sums[0], sums[1]), T::plus(simd, sums[2], sums[3])))
}

#[with_simd(scale_add = arch())]
#[inline(always)]
pub(crate) fn scale_add_with<S: Simd, T: Real>(
    simd: S,
    target: &mut [T],
    keep: T,
    gain: T,
    source: &[T],
) {
    let (keep, gain) = (T::splat(simd, keep), T::splat(simd, gain));
    let ((target, target_tail), (source, source_tail)) =
        (split_mut::<S, T>(target), split::<S, T>(source));
    for (target, &source) in target.iter_mut().zip(source) {
        *target = T::fma(simd, gain, source, T::times(simd, keep, *target));
    }
    if !target_tail.is_empty() {
        let kept = T::times(simd, keep, T::load_tail(simd, target_tail));
        T::store_tail(simd, target_tail, T::fma(simd, gain, T::load_tail(simd, source_tail), kept));
    }
}

#[with_simd(update_rows = arch())]
#[inline(always)]
pub(crate) fn update_rows_with<S: Simd, T: Real, F: FnMut(usize) -> (f64, f64)>(
    simd: S,
    matrix: &mut Matrix<T>,
    vector: &[T],
    mut coefficients: F,
) {
    let (head, tail) = split::<S, T>(vector);
    let tail = T::load_tail(simd, tail);
    let matrix = grid_mut::<S, T>(matrix);
    for (i, row) in matrix.data.chunks_exact_mut(matrix.stride).enumerate() {
        let (keep, gain) = coefficients(i);
        // `keep` is often so near 1 that f32 would lose the difference.
        let (growth, gain) = (T::splat(simd, T::of(keep - 1.0)), T::splat(simd, T::of(gain)));
        let (row, last) = row[..matrix.width].split_at_mut(head.len());
        for (target, &source) in row.iter_mut().zip(head) {
            *target =
                T::plus(simd, *target, T::fma(simd, gain, source, T::times(simd, growth, *target)));
        }
        if let [target] = last {
            *target =
                T::plus(simd, *target, T::fma(simd, gain, tail, T::times(simd, growth, *target)));
        }
    }
}

#[with_simd(multiply_vector = arch())]
#[inline(always)]
pub(crate) fn multiply_vector_with<S: Simd, T: Real>(
    simd: S,
    matrix: &Matrix<T>,
    vector: &[T],
    output: &mut [T],
) {
    let (head, tail) = split::<S, T>(vector);
    let tail = T::load_tail(simd, tail);
    let matrix = grid::<S, T>(matrix);
    for (group, output) in output.chunks_mut(4).enumerate() {
        // A short last group repeats its last row, and the repeats are not stored.
        let mut rows = [matrix.row(4 * group); 4];
        for r in 1..4 {
            rows[r] = matrix.row(4 * group + r.min(output.len() - 1));
        }
        let mut sums = [T::splat(simd, T::zero()); 4];
        for (j, &value) in head.iter().enumerate() {
            for r in 0..4 {
                sums[r] = T::fma(simd, rows[r][j], value, sums[r]);
            }
        }
        for r in 0..4 {
            if let Some(&last) = rows[r].get(head.len()) {
                sums[r] = T::fma(simd, last, tail, sums[r]);
            }
            if let Some(output) = output.get_mut(r) {
                *output = T::total(simd, sums[r]);
            }
        }
    }
}

#[with_simd(add_weighted_rows = arch())]
#[inline(always)]
pub(crate) fn add_weighted_rows_with<S: Simd, T: Real>(
    simd: S,
    matrix: &Matrix<T>,
    weights: &[T],
    output: &mut [T],
) {
    let width = output.len().div_ceil(lanes::<S, T>());
    let mut start = 0;
    while start < width {
        start += match width - start {
            1 => weighted_strip::<S, T, 1>(simd, matrix, weights, start, output),
            2 => weighted_strip::<S, T, 2>(simd, matrix, weights, start, output),
            3 => weighted_strip::<S, T, 3>(simd, matrix, weights, start, output),
            4..8 => weighted_strip::<S, T, 4>(simd, matrix, weights, start, output),
            _ => weighted_strip::<S, T, 8>(simd, matrix, weights, start, output),
        };
    }
}

/// `N` vectors of the weighted sum of rows, from vector `start` on. Returns `N`.
#[inline(always)]
fn weighted_strip<S: Simd, T: Real, const N: usize>(
    simd: S,
    matrix: &Matrix<T>,
    weights: &[T],
    start: usize,
    output: &mut [T],
) -> usize {
    let matrix = grid::<S, T>(matrix);
    let mut sums = [T::splat(simd, T::zero()); N];
    for (i, &weight) in weights.iter().enumerate() {
        let strip = &matrix.data[i * matrix.stride + start..][..N];
        for j in 0..N {
            sums[j] = T::fma(simd, T::splat(simd, weight), strip[j], sums[j]);
        }
    }
    let (head, tail) = split_mut::<S, T>(output);
    for j in 0..N {
        match head.get_mut(start + j) {
            Some(target) => *target = T::plus(simd, *target, sums[j]),
            None => T::store_tail(simd, tail, T::plus(simd, T::load_tail(simd, tail), sums[j])),
        }
    }
    N
}

/// One pass over `weights`: adds `gains ⊗ previous`, and adds the new rows' dot products with
/// `sample` to `drive`. `previous` and `sample` each have one row.
#[with_simd(update_and_drive = arch())]
#[inline(always)]
pub(crate) fn update_and_drive_with<S: Simd, T: Real>(
    simd: S,
    weights: &mut Matrix<T>,
    gains: &[T],
    previous: &Matrix<T>,
    sample: &Matrix<T>,
    drive: &mut [T],
) {
    let weights = grid_mut::<S, T>(weights);
    let (previous, sample) = (grid::<S, T>(previous).row(0), grid::<S, T>(sample).row(0));
    let mut rows = weights.data.chunks_exact_mut(weights.stride);
    let ((gain_fours, gains), (drive_fours, drive)) =
        (gains.as_chunks::<4>(), drive.as_chunks_mut::<4>());
    // Four rows at a time share each load of the two samples.
    for (gains, drive) in gain_fours.iter().zip(drive_fours) {
        if let [Some(a), Some(b), Some(c), Some(d)] =
            [rows.next(), rows.next(), rows.next(), rows.next()]
        {
            fused_rows::<S, T, 4>(simd, [a, b, c, d], gains, previous, sample, drive);
        }
    }
    for ((row, &gain), drive) in rows.zip(gains).zip(drive) {
        fused_rows::<S, T, 1>(simd, [row], &[gain], previous, sample, std::array::from_mut(drive));
    }
}

#[inline(always)]
fn fused_rows<S: Simd, T: Real, const R: usize>(
    simd: S,
    rows: [&mut [T::Vector<S>]; R],
    gains: &[T; R],
    previous: &[T::Vector<S>],
    sample: &[T::Vector<S>],
    drive: &mut [T; R],
) {
    let width = previous.len();
    assert!(sample.len() == width && rows.iter().all(|row| row.len() >= width));
    let (mut sums, mut splats) = ([T::splat(simd, T::zero()); R], [T::splat(simd, T::zero()); R]);
    for i in 0..R {
        splats[i] = T::splat(simd, gains[i]);
    }
    for at in 0..width {
        let (previous, sample) = (previous[at], sample[at]);
        for i in 0..R {
            let weight = T::fma(simd, splats[i], previous, rows[i][at]);
            rows[i][at] = weight;
            sums[i] = T::fma(simd, weight, sample, sums[i]);
        }
    }
    for i in 0..R {
        drive[i] += T::total(simd, sums[i]);
    }
}
