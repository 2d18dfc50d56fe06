//! An inverse kept up to date by the Sherman–Morrison formula.

use simmatch_linalg::dot;

use crate::{Change, Form, Matrix, Method, Real, SettleError, Solver, Stop, System};

/// The inverse of a symmetric matrix that changes by a scale and an outer product, at O(k²) a
/// change.
///
/// Any asymmetry in such an inverse grows by `1/keep` with each change, until it swamps the rest.
/// So the update is written to round entry (i, j) exactly as it rounds (j, i).
#[derive(Clone, Debug, Default)]
pub struct TrackedInverse<T: Real> {
    inverse: Matrix<T>,
    image: Vec<T>,
}

impl<T: Real> TrackedInverse<T> {
    /// Starts again from the inverse that `fill` writes into a square of zeros. Only its lower
    /// triangle counts.
    pub fn restart<R>(&mut self, size: usize, fill: impl FnOnce(&mut Matrix<T>) -> R) -> R {
        self.inverse.reset(size, size);
        self.image.resize(size, T::zero());
        let result = fill(&mut self.inverse);
        self.inverse.mirror_lower();
        result
    }

    /// The inverse.
    pub fn matrix(&self) -> &Matrix<T> {
        &self.inverse
    }

    /// `activity ← A⁻¹·drive`. Both must have the matrix's size.
    pub fn solve(&self, drive: &[T], activity: &mut [T]) {
        activity.fill(T::zero());
        self.inverse.add_weighted_rows(drive, activity);
    }

    /// Follows `A ← keep·A + gain·vector·vectorᵀ`.
    ///
    /// Returns the factor by which the outer product changed the determinant. Far from 1, the
    /// update has lost that much precision; at or below 0, A is no longer positive definite.
    #[inline(always)]
    pub fn update(&mut self, keep: f64, gain: f64, vector: &[T]) -> f64 {
        self.image.fill(T::zero());
        self.inverse.add_weighted_rows(vector, &mut self.image);
        let growth = 1.0 + gain / keep * dot(vector, &self.image).as_f64();
        let weight = -gain / (keep * keep * growth);
        let root = T::of(weight.abs().sqrt());
        self.image.iter_mut().for_each(|value| *value *= root);
        let (image, sign, scale) = (&self.image, weight.signum(), keep.recip());
        self.inverse.update_rows(image, |i| (scale, sign * image[i].as_f64()));
        growth
    }
}

/// Solves with a tracked inverse, and computes it afresh before rounding errors can gather.
#[derive(Clone, Debug, Default)]
pub(crate) struct Tracking<T: Real> {
    inverse: TrackedInverse<T>,
    scratch: Matrix<T>,
    /// Changes left before the next fresh start. At 0 the inverse is out of date.
    credit: usize,
}

impl<T: Real> Tracking<T> {
    fn refresh(&mut self, system: &Matrix<T>) -> Result<(), SettleError> {
        self.scratch.assign(system);
        self.scratch.cholesky().map_err(|_| SettleError::NotPositiveDefinite)?;
        self.scratch.assign(system);
        let solved = self.inverse.restart(system.rows(), |inverse| {
            inverse.add_to_diagonal(T::one());
            self.scratch.solve(inverse)
        });
        solved.map_err(|_| SettleError::Singular)?;
        // Rare enough that the O(k³) refresh is a small share of the O(k²) steps.
        self.credit = 256 + 32 * system.rows();
        Ok(())
    }
}

impl<T: Real> Solver<T> for Tracking<T> {
    fn settle(
        &mut self,
        system: System<'_, T>,
        drive: &[T],
        activity: &mut [T],
    ) -> Result<(), SettleError> {
        system.guard(false, drive, activity, |activity| {
            if self.credit == 0 || self.inverse.matrix().rows() != drive.len() {
                self.refresh(system.matrix)?;
            }
            self.inverse.solve(drive, activity);
            Ok(())
        })
    }

    fn form(&self) -> Form {
        Form::Tracked
    }

    fn system_changed(&mut self, change: Change<'_, T>) {
        self.credit = match change {
            Change::RankOne { keep, gain, vector }
                if self.credit > 0 && vector.len() == self.inverse.image.len() =>
            {
                let growth = self.inverse.update(keep, gain, vector);
                let precise = keep > 0.01 && (0.01..100.0).contains(&growth);
                if precise && self.inverse.matrix()[(0, 0)].is_finite() {
                    self.credit - 1
                } else {
                    0
                }
            }
            _ => 0,
        };
    }

    fn method(&self) -> Option<(Method, Stop)> {
        Some((Method::TrackedInverse, Stop::default()))
    }
}
