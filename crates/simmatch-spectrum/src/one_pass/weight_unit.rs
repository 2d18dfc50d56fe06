//! Keeping a stream's sums in a [weight unit](crate::weighted) that suits its rows.

use simmatch_linalg::Real;

use super::OnePass;
use crate::weighted::unit_above;
use crate::{Result, Weighted};

/// Under forgetting, falling weights make the total fall. Below this, the unit follows it down.
const LEAST_TOTAL: f64 = 0.25;
/// Rows that weigh less than this beside the newest have no effect. They are shrunk no further, so
/// that their sums do not underflow.
const NEGLIGIBLE: f64 = 1e-30;
/// So many weights are looked at before their rows are taken.
const LOOK_AHEAD: usize = 2048;

impl<T: Real> OnePass<T> {
    /// The unit in which weights are summed: a row of this weight counts as 1 in the
    /// [totals](Self::totals). Only the ratios of weights matter, so the unit is chosen to keep the
    /// sums in range. It is 1 for a stream that has had no weights.
    pub fn weight_unit(&self) -> f64 {
        self.weight_unit
    }

    /// Declares the unit of the sums, without changing them. Call it after [`Self::from_parts`],
    /// since [`Parts`](super::parts::Parts) do not store the unit.
    #[must_use]
    pub fn in_weight_unit(self, weight_unit: f64) -> Self {
        Self { weight_unit, ..self }
    }

    /// Converts the sums to another unit, which ends the mini-batch. Returns the factor by which the
    /// weights in them have changed.
    ///
    /// # Errors
    /// If a decomposition fails.
    pub fn convert_to_weight_unit(&mut self, unit: f64) -> Result<f64> {
        let factor = (std::mem::replace(&mut self.weight_unit, unit) / unit).max(NEGLIGIBLE);
        if factor == 1.0 || self.totals().samples == 0 {
            return Ok(1.0);
        }
        self.mini_batch.forget(factor);
        self.end_batch().map(|()| factor)
    }

    /// Changes the unit if that is needed to keep the sums in range after a row of this `weight`.
    /// Returns the factor by which the weights in the sums have changed.
    ///
    /// # Errors
    /// If a decomposition fails.
    pub fn make_room_for(&mut self, weight: f64) -> Result<f64> {
        let (totals, unit) = (self.totals(), self.weight_unit);
        let total = totals.weight + weight / unit;
        match totals.samples {
            0 => self.convert_to_weight_unit(weight),
            _ if weight > unit => self.convert_to_weight_unit(unit_above(weight)),
            _ if total < LEAST_TOTAL => {
                self.convert_to_weight_unit((unit * total).max(f64::MIN_POSITIVE))
            }
            _ => Ok(1.0),
        }
    }

    /// How many of the leading rows can be taken in the present unit, which suits the first.
    pub(super) fn rows_in_unit(&self, rows: Weighted<'_, T>) -> usize {
        if rows.weights().is_none() && self.weight_unit == 1.0 {
            return rows.count();
        }
        let count = rows.count().min(LOOK_AHEAD);
        let mut totals = self.totals();
        let needs_change = |&row: &usize| {
            totals = totals.next_weighted(self.shape.keep, rows.weight(row - 1) / self.weight_unit);
            let weight = rows.weight(row) / self.weight_unit;
            rows.weight(row) > self.weight_unit || totals.weight + weight < LEAST_TOTAL
        };
        (1..count).find(needs_change).unwrap_or(count)
    }
}
