//! What each precision can hold, and what it can tell from rounding.

use simmatch_linalg::Real;

/// The most rows whose products are summed in the rows' own precision, unscaled.
const UNSCALED_ROWS: usize = 1024;

/// The largest value that rows of this `width` may hold. Up to it, sums of squares along a row or
/// down a column do not overflow.
pub fn largest_value<T: Real>(width: usize) -> T {
    let terms = width.max(UNSCALED_ROWS) as f64;
    T::of((T::max_value().as_f64() / (16.0 * terms)).sqrt().min(1e125))
}

/// The smallest variance that this precision can distinguish from rounding error, as a share of the
/// largest variance.
pub fn resolution<T: Real>() -> f64 {
    epsilon::<T>().powf(1.5).max(1e-15)
}

/// The smallest scatter that is not treated as zero in this precision.
pub fn faintest<T: Real>() -> f64 {
    (T::min_positive_value().as_f64() * 1e3).max(1e-250)
}

pub(crate) fn epsilon<T: Real>() -> f64 {
    T::epsilon().as_f64()
}

/// How many of these eigenvalues, largest first, stand out from rounding.
pub(crate) fn count_resolved<T: Real>(values: impl IntoIterator<Item = f64>) -> usize {
    let mut values = values.into_iter().peekable();
    let largest = values.peek().copied().unwrap_or(0.0);
    let floor = (resolution::<T>() * largest).max(faintest::<T>() / 2.0);
    values.take_while(|&value| value > floor).count()
}

/// Under forgetting, sums decay for ever. This stops them short of the denormals, which are slow.
#[inline(always)]
pub(crate) fn flushed(value: f64) -> f64 {
    if value.abs() < 1e-300 { 0.0 } else { value }
}

/// `1/value`, or 0 for a value of 0.
#[inline(always)]
pub(crate) fn inverse(value: f64) -> f64 {
    if value > 0.0 { value.recip() } else { 0.0 }
}

/// The values in a cache line. A product with fewer columns takes as long as one with so many.
pub(crate) fn line_values<T: Real>() -> usize {
    64 / size_of::<T>()
}
