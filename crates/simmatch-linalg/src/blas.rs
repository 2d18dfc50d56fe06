//! faer's large products, for either precision and shared among the caller's threads.

use faer::{Accum, MatMut, MatRef};

use crate::{Real, Threads};

/// Fewer multiplications than this are over before another thread could take them on.
const WORTH_A_THREAD: usize = 1 << 19;

/// `output ← left·right`, or `+=` under [`Accum::Add`]. On one thread it allocates nothing.
pub fn multiply<T: Real>(
    output: MatMut<'_, T>,
    accum: Accum,
    left: MatRef<'_, T>,
    right: MatRef<'_, T>,
    threads: &Threads,
) {
    let (rows, cols) = output.shape();
    let count = shares(rows * cols * left.ncols(), threads);
    if count == 1 {
        return T::matmul(output, accum, left, right);
    }
    if cols > rows {
        return multiply(
            output.transpose_mut(),
            accum,
            right.transpose(),
            left.transpose(),
            threads,
        );
    }
    let share = |thread: usize| rows * thread / count;
    threads.each(&mut bands(output, count, share), |_, (first, band)| {
        let left = left.subrows(*first, band.nrows());
        T::matmul(band.as_mut(), accum, left, right);
    });
}

/// The lower triangle of `output ← rowsᵀ·rows`, or `+=` under [`Accum::Add`].
pub fn lower_gram<T: Real>(
    output: MatMut<'_, T>,
    accum: Accum,
    rows: MatRef<'_, T>,
    threads: &Threads,
) {
    let size = output.nrows();
    let count = shares(size * size * rows.nrows() / 2, threads);
    if count == 1 {
        return T::lower_gram(output, accum, rows);
    }
    // Bands of equal area.
    let share =
        |thread: usize| (size as f64 * (thread as f64 / count as f64).sqrt()).round() as usize;
    threads.each(&mut bands(output, count, share), |_, (first, band)| {
        let height = band.nrows();
        let own = rows.subcols(*first, height);
        let (rectangle, rest) = band.as_mut().split_at_col_mut(*first);
        T::matmul(rectangle, accum, own.transpose(), rows.subcols(0, *first));
        T::lower_gram(rest.subcols_mut(0, height), accum, own);
    });
}

/// Among how many threads to share so many multiplications.
fn shares(multiplications: usize, threads: &Threads) -> usize {
    match multiplications / WORTH_A_THREAD {
        0 | 1 => 1,
        most => most.min(threads.count()),
    }
}

/// `count` bands of rows, each with its first row, which is `start(band)`.
fn bands<T>(
    mut rest: MatMut<'_, T>,
    count: usize,
    start: impl Fn(usize) -> usize,
) -> Vec<(usize, MatMut<'_, T>)> {
    let mut bands = Vec::with_capacity(count);
    for index in 0..count {
        let (band, below) = rest.split_at_row_mut(start(index + 1) - start(index));
        bands.push((start(index), band));
        rest = below;
    }
    bands
}
