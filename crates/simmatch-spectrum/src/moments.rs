//! The weighted means and sums of squares of the columns.

use serde::{Deserialize, Serialize};
use simmatch_linalg::{Real, vectorized};

use crate::precision::{faintest, flushed, inverse};

/// The number of rows so far, and the sums of their weights.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Totals {
    /// The number of rows.
    pub samples: u64,
    /// The sum of their weights.
    pub weight: f64,
    /// The sum of their weights' squares.
    pub squared_weights: f64,
}

impl Totals {
    /// The number by which to divide a scatter to get a variance: the number of rows minus 1, or
    /// its equivalent for weighted rows. With one row the centred scatter is 0, and this is some
    /// other number than 0.
    pub fn divisor(&self) -> f64 {
        match self.samples {
            0 => 1.0,
            1 => self.weight,
            // If one row has all but a rounding of the weight, the difference is lost.
            _ => (self.weight - self.squared_weights / self.weight).max(self.weight * f64::EPSILON),
        }
    }

    pub(crate) fn are_possible(&self) -> bool {
        // Far more rows than any stream, and far from overflow when streams merge.
        const MOST_ROWS: u64 = 1 << 56;
        // In its weight unit, no row weighs more than 1, and all of them not much less.
        let least = self.samples.min(1) as f64 / 16.0;
        let least_squared = least * least / MOST_ROWS as f64;
        self.samples <= MOST_ROWS
            && (least..=self.samples as f64).contains(&self.weight)
            && (least_squared..=self.weight).contains(&self.squared_weights)
    }

    /// The totals after the weights so far are multiplied by `keep`, and one more row is added.
    #[must_use]
    pub fn next(self, keep: f64) -> Self {
        self.next_weighted(keep, 1.0)
    }

    /// [`Self::next`] for a row of this weight.
    #[must_use]
    pub fn next_weighted(self, keep: f64, weight: f64) -> Self {
        let past = self.scaled(keep);
        Self {
            samples: past.samples + 1,
            weight: past.weight + weight,
            squared_weights: past.squared_weights + weight * weight,
        }
    }

    /// The totals if every weight is multiplied by `factor`.
    pub(crate) fn scaled(self, factor: f64) -> Self {
        let squared_weights = factor * factor * self.squared_weights;
        Self { samples: self.samples, weight: factor * self.weight, squared_weights }
    }
}

/// Each column's mean, and its weighted sum of squared distances from that.
///
/// The fields are part of the model file, so they stay as they are.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Moments {
    pub(crate) totals: Totals,
    /// Without centring, the means stay at zero.
    pub(crate) center: bool,
    /// A mean is the sum of these two, so that a small variance survives beside a large one.
    pub(crate) means: Vec<f64>,
    pub(crate) remainders: Vec<f64>,
    pub(crate) squares: Vec<f64>,
    /// The most that all the squares have summed to. It is above 0 once any column has varied.
    pub(crate) peak: f64,
}

impl Moments {
    /// The moments of no rows.
    pub fn new(width: usize, center: bool) -> Self {
        let zeros = vec![0.0; width];
        Self {
            totals: Totals::default(),
            center,
            means: zeros.clone(),
            remainders: zeros.clone(),
            squares: zeros,
            peak: 0.0,
        }
    }

    /// Moments that were computed elsewhere. For each column, give its mean as two numbers to be
    /// added, and then its sum of squares. `peak` is the largest value that the total of those sums
    /// has had.
    pub fn from_columns(totals: Totals, center: bool, columns: &[[f64; 3]], peak: f64) -> Self {
        let part = |index: usize| columns.iter().map(|column| column[index]).collect();
        Self { totals, center, means: part(0), remainders: part(1), squares: part(2), peak }
    }

    /// Whether rows of values up to `limit` could have these moments.
    pub fn is_possible(&self, limit: f64) -> bool {
        let mean_limit = if self.center { 4.0 * limit } else { 0.0 };
        let squares = 0.0..=64.0 * limit * limit * self.totals.weight.max(1.0);
        self.totals.are_possible()
            && [self.remainders.len(), self.squares.len()] == [self.width(); 2]
            && self.means.iter().chain(&self.remainders).all(|mean| mean.abs() <= mean_limit)
            && self.squares.iter().all(|sum| squares.contains(sum))
            && self.peak >= 0.0
    }

    /// The number of columns.
    pub fn width(&self) -> usize {
        self.means.len()
    }

    /// Whether the means are tracked. If not, they are zero.
    pub fn is_centred(&self) -> bool {
        self.center
    }

    /// The count and weight of the rows.
    pub fn totals(&self) -> Totals {
        self.totals
    }

    /// One column's mean.
    pub fn mean(&self, column: usize) -> f64 {
        self.means[column] + self.remainders[column]
    }

    /// Every column's mean.
    pub fn means(&self) -> Vec<f64> {
        (0..self.width()).map(|column| self.mean(column)).collect()
    }

    /// Changes a column's mean, as if the same amount had been added to all its values so far.
    pub fn set_mean(&mut self, column: usize, mean: f64) {
        self.means[column] = mean;
        self.remainders[column] = 0.0;
    }

    /// One column's weighted sum of squared distances from its mean.
    pub fn squares(&self, column: usize) -> f64 {
        self.squares[column]
    }

    /// One column's variance.
    pub fn variance(&self, column: usize) -> f64 {
        self.squares[column] / self.totals.divisor()
    }

    /// Whether the rows have varied, but by so little that the squares underflow in `T`.
    pub fn is_too_faint_for<T: Real>(&self) -> bool {
        self.peak > 0.0 && self.peak < faintest::<T>()
    }

    /// Whether a column's mean is more than this many standard `deviations` from zero. If it is
    /// more than one, over half of the column's values are nonzero, so centring that column hardly
    /// makes sparse rows denser.
    pub fn is_far_from_zero(&self, column: usize, deviations: f64) -> bool {
        let spread = (self.squares[column] * inverse(self.totals.weight)).sqrt();
        self.means[column].abs() > deviations * spread
    }

    /// The factor that gives a column unit variance, or 0 if the column counts as constant. It does
    /// if its variation is only rounding error, or is too small to be scaled up in `T`.
    pub fn standardizer<T: Real>(&self, column: usize) -> f64 {
        let (least, rounding) = if T::IS_SINGLE { (1e-60, 2.5e-7) } else { (1e-290, 1e-14) };
        let least = (rounding * self.means[column]).powi(2).max(least);
        let variance = self.variance(column);
        if variance > least { variance.sqrt().recip() } else { 0.0 }
    }

    /// The factor for each column: its [`Self::standardizer`] if `standardize` is true, and
    /// otherwise 1.
    pub fn multipliers<T: Real>(&self, standardize: bool) -> impl Iterator<Item = f64> {
        let each = move |column| if standardize { self.standardizer::<T>(column) } else { 1.0 };
        (0..self.width()).map(each)
    }

    /// The trace of the scatter, with each column multiplied by its factor.
    pub fn trace(&self, multipliers: &[f64]) -> f64 {
        self.squares.iter().zip(multipliers).map(|(sum, factor)| sum * factor * factor).sum()
    }

    /// Multiplies the weights so far by `keep`, and adds one row. The row is overwritten with the
    /// vector whose outer product must be added to the scatter.
    pub fn learn(&mut self, row: &mut [f64], keep: f64) {
        let totals = self.totals.next(keep);
        if keep < 1.0 {
            self.forget(keep);
        }
        self.add_row(row, 1.0);
        self.note_variation(row);
        self.totals = totals;
    }

    /// Adds the rows that `other` has seen, by the update of Chan, Golub and LeVeque (1979).
    /// Returns a vector whose outer product must be added to the two scatters, to account for the
    /// difference between their means.
    pub fn merge(&mut self, other: &Self) -> Vec<f64> {
        let (own, theirs) = (self.totals, other.totals);
        let weight = own.weight + theirs.weight;
        let share = if weight > 0.0 { theirs.weight / weight } else { 0.0 };

        let mut between = Vec::with_capacity(self.width());
        for column in 0..self.width() {
            let distance = (other.means[column] - self.means[column])
                + (other.remainders[column] - self.remainders[column]);
            between.push(distance * (own.weight * share).sqrt());
            self.squares[column] += other.squares[column] + between[column].powi(2);
            shift_mean(&mut self.means[column], &mut self.remainders[column], share * distance);
        }

        self.totals = Totals {
            samples: own.samples + theirs.samples,
            weight,
            squared_weights: own.squared_weights + theirs.squared_weights,
        };
        self.peak = self.peak.max(other.peak);
        self.note_variation(&between);
        self.note_peak();
        between
    }

    /// The update of Welford (1962). Of the totals it changes only the weight.
    pub(crate) fn add_row(&mut self, row: &mut [f64], weight: f64) {
        self.totals.weight += weight;
        let pull = if self.center { weight / self.totals.weight } else { 0.0 };
        let factor = (weight * (1.0 - pull)).sqrt();
        let means = self.means.iter_mut().zip(&mut self.remainders);
        let columns = row.iter_mut().zip(means).zip(&mut self.squares);
        vectorized(
            #[inline(always)]
            || {
                for ((value, (mean, remainder)), squares) in columns {
                    let distance = (*value - *mean) - *remainder;
                    shift_mean(mean, remainder, pull * distance);
                    *value = factor * distance;
                    *squares += *value * *value;
                }
            },
        );
    }

    /// Multiplies every row's weight by `factor`.
    pub(crate) fn forget(&mut self, factor: f64) {
        self.totals = self.totals.scaled(factor);
        self.squares.iter_mut().for_each(|sum| *sum = flushed(*sum * factor));
    }

    /// Notes whether any of these distances from the mean is nonzero, however small.
    pub(crate) fn note_variation<T: Real>(&mut self, distances: &[T]) {
        if self.peak == 0.0 && distances.iter().any(|distance| !distance.is_zero()) {
            self.peak = f64::MIN_POSITIVE;
        }
    }

    pub(crate) fn note_peak(&mut self) {
        self.peak = self.peak.max(self.squares.iter().sum());
    }
}

/// Adds `step` to a mean in two parts, and leaves in the second what the first cannot hold.
#[inline(always)]
pub(crate) fn shift_mean(mean: &mut f64, remainder: &mut f64, step: f64) {
    let small = *remainder + step;
    let sum = *mean + small;
    *remainder = flushed(small - (sum - *mean));
    *mean = flushed(sum);
}
