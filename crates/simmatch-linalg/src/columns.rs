//! The order of a sparse row's columns.

use crate::Real;

#[inline(always)]
pub(crate) fn is_rising(columns: &[u32]) -> bool {
    // No early exit, so that the check is vectorised.
    let mut is_rising = true;
    for at in 1..columns.len() {
        is_rising &= columns[at - 1] < columns[at];
    }
    is_rising
}

/// How many of these rising columns are below `bound`. It reads on in order and seldom branches,
/// which for the few dozen that are usual is several times as fast as bisection.
#[inline(always)]
pub(crate) fn count_below(columns: &[u32], bound: u32) -> usize {
    let (groups, _) = columns.as_chunks::<16>();
    let passed = 16 * groups.iter().take_while(|group| group[15] < bound).count();
    let last = &columns[passed..columns.len().min(passed + 16)];
    passed + last.iter().filter(|&&column| column < bound).count()
}

/// Sorts a short row with no repeats, or returns false. Each entry's place is the count of smaller
/// columns. That has no branch to mispredict, and rows of text, as scikit-learn leaves them, need it
/// in every pass.
pub(crate) fn sort_by_ranks<T: Real>(columns: &mut [u32], values: &mut [T]) -> bool {
    const MOST: usize = 128;
    let count = columns.len();
    if count > MOST {
        return false;
    }
    let mut ranks = [0_u32; MOST];
    let mut old_columns = [0_u32; MOST];
    old_columns[..count].copy_from_slice(columns);
    crate::vectorized(
        #[inline(always)]
        || {
            let groups =
                ranks.as_chunks_mut::<16>().0.iter_mut().zip(old_columns.as_chunks::<16>().0);
            for (ranks, own) in groups.take(count.div_ceil(16)) {
                let mut sums = [0; 16];
                for &other in columns.iter() {
                    for lane in 0..16 {
                        sums[lane] += u32::from(other < own[lane]);
                    }
                }
                *ranks = sums;
            }
        },
    );
    // Repeats share the lower rank, so they lessen the sum.
    if ranks[..count].iter().sum::<u32>() as usize != count * count.saturating_sub(1) / 2 {
        return false;
    }

    let mut old_values = [T::zero(); MOST];
    old_values[..count].copy_from_slice(values);
    for (at, &rank) in ranks[..count].iter().enumerate() {
        columns[rank as usize] = old_columns[at];
        values[rank as usize] = old_values[at];
    }
    true
}
