//! Finding the rows that have bad values.

use simmatch_linalg::Run::{Beyond, Within};
use simmatch_linalg::{Block, first_beyond};
use simmatch_spectrum::{Weighted, largest_value};

use crate::{Error, Missing, Real, Result};

#[derive(Clone, Copy)]
pub(crate) enum Run<'a, T> {
    /// Consecutive rows in which every value is good.
    Whole(Weighted<'a, T>),
    /// One row with NaN or infinity, which the user wants skipped or imputed.
    Incomplete(Weighted<'a, T>),
}

/// Cuts the rows into runs. It fails at a value that is too large, or that `missing` refuses.
pub(crate) fn for_each_run<'a, T: Real>(
    rows: Weighted<'a, T>,
    missing: Missing,
    mut work: impl FnMut(Run<'a, T>) -> Result<()>,
) -> Result<()> {
    let limit = largest_value::<T>(rows.block().cols());
    if first_beyond(rows.block().values(), limit).is_none() {
        return work(Run::Whole(rows));
    }
    let is_refused = |value: T| match value.is_finite() {
        true => value.abs() > limit,
        false => missing == Missing::Error,
    };

    rows.block().runs(limit).try_for_each(|run| match run {
        Within(good) => work(Run::Whole(rows.slice(good))),
        Beyond(index) => {
            let row = rows.slice(index..index + 1);
            let values = row.block().values();
            let Some(at) = values.iter().position(|&value| is_refused(value)) else {
                return work(Run::Incomplete(row));
            };
            let column = match row.block() {
                Block::Dense { .. } => at,
                Block::Sparse(sparse) => sparse.row(0).0[at] as usize,
            };
            Err(Error::bad_value(index, column, values[at]))
        }
    })
}
