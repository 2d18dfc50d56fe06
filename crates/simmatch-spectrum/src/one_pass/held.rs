//! What a stream holds fixed through a mini-batch, for a caller that scores rows itself.

use simmatch_linalg::{MatRef, Real};

use super::OnePass;
use crate::{Moments, Result};

/// A stream's model as it was at the end of the last mini-batch. Rows are scored by it until the
/// current mini-batch ends.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Held<'a, T> {
    /// The columns' moments.
    pub moments: &'a Moments,
    /// See [`Moments::multipliers`].
    pub multipliers: &'a [f64],
    /// The leading eigenvalues of the scatter, with each column times its multiplier.
    pub values: &'a [f64],
    /// Their eigenvectors, as columns. Each row has been multiplied by its column's multiplier.
    pub axes: MatRef<'a, T>,
}

impl<T: Real> OnePass<T> {
    /// The model by which the next row will be scored. This neither computes nor allocates.
    pub fn held(&self) -> Held<'_, T> {
        Held {
            moments: self.mini_batch.past(),
            multipliers: &self.filter.multipliers,
            values: &self.filter.values,
            axes: self.filter.axes(),
        }
    }

    /// Whether the rows of the current mini-batch, which [`Self::held`] does not include, add more
    /// than this share to its scatter.
    pub fn has_grown_by(&self, share: f64) -> bool {
        self.batch_energy > share * self.filter.trace
    }

    /// Ends the mini-batch now, so that [`Self::held`] includes every row so far.
    ///
    /// # Errors
    /// If a decomposition fails.
    pub fn renew(&mut self) -> Result<()> {
        if self.mini_batch.rows() > 0 { self.end_batch() } else { Ok(()) }
    }
}
