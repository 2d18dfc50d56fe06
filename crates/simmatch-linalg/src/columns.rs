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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn short_rows_are_sorted_unless_a_column_repeats() {
        for count in 0..=130_u32 {
            let mut columns: Vec<u32> = (0..count).map(|at| at * 37 % 131).collect();
            let mut values: Vec<f64> = columns.iter().map(|&column| column.into()).collect();
            let mut repeating = [&columns[..], &[0, 0]].concat();
            assert!(!sort_by_ranks(&mut repeating, &mut vec![0.0; count as usize + 2]));
            assert_eq!(repeating[..count as usize], columns);

            assert_eq!(sort_by_ranks(&mut columns, &mut values), count <= 128);
            assert_eq!(is_rising(&columns), count <= 128);
            assert!(columns.iter().zip(values).all(|(&column, value)| f64::from(column) == value));
        }
    }

    #[test]
    fn counting_agrees_with_bisection() {
        let columns: Vec<u32> = (0..50).map(|at| 2 * at).collect();
        for (length, bound) in
            (0..=50).flat_map(|length| (0..102).map(move |bound| (length, bound)))
        {
            let expected = columns[..length].partition_point(|&column| column < bound);
            assert_eq!(count_below(&columns[..length], bound), expected);
        }
    }
}
