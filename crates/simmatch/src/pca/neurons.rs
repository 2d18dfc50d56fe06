//! The neurons of a [`Pca`](crate::Pca): a low-rank estimate of the centred rows' scatter.
//!
//! They are in one of two phases.
//!
//! - **Growing**, while some are free. The active ones are an orthonormal basis Q of all rows so
//!   far, and the scatter `QᵀMQ` is exact.
//! - **Tracking**, once all are active. They are the `psp` network with `W = Σ y·xᵀ` and
//!   `M = Σ y·yᵀ`, and the scatter is `WᵀM⁻¹W`.
//!
//! A refresh turns them onto the scatter's eigenvectors without changing it. So their outputs are
//! the scores, and M stays near enough to diagonal for variances many decades apart.

use simmatch_dynamics::TrackedInverse;
use simmatch_linalg::{Panels, SymmetricEigen};
use simmatch_networks::{Feedforward, block_rows};

use crate::{Matrix, Real, Result, Threads};

#[derive(Clone, Debug)]
pub(crate) struct Neurons<T: Real> {
    pub capacity: usize,
    pub width: usize,
    /// The factor on the scatter so far at each new row.
    pub keep: f64,
    pub phase: Phase,
    /// Growing: Q. Tracking: W, with each row divided by its strength.
    pub feedforward: Feedforward<T>,
    /// Each neuron's eigenvalue at the last refresh.
    pub strengths: Vec<f64>,
    /// M's diagonal.
    pub activity: Vec<f64>,
    /// Growing: M.
    pub scatter: Matrix<f64>,
    /// Tracking: M⁻¹ times the first strength.
    pub inverse: TrackedInverse<f64>,
    /// Of all rows.
    pub energy: Average,
    /// Of the part of each row that the neurons missed while tracking.
    pub residual: Average,
    /// Growing: the rows since a neuron last started.
    pub quiet_rows: u64,
    pub threads: Threads,
    pub(super) work: Work<T>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Phase {
    Growing { active: usize },
    Tracking,
}

/// A running mean under forgetting.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Average {
    pub sum: f64,
    pub weight: f64,
}

impl Average {
    pub fn add(&mut self, keep: f64, value: f64) {
        let sum = keep * self.sum + value;
        (self.sum, self.weight) =
            (if sum.is_subnormal() { 0.0 } else { sum }, keep * self.weight + 1.0);
    }

    pub fn value(&self) -> f64 {
        self.sum / self.weight.max(1.0)
    }
}

/// What the neurons made of one row.
pub(crate) struct Response<'a> {
    /// One for each neuron. Those of free neurons are 0.
    pub output: &'a [f64],
    pub energy: f64,
    pub activity: &'a [f64],
}

pub(crate) type Report<'a> = dyn FnMut(Response<'_>) + 'a;

/// Scratch space, set aside so that no step allocates.
#[derive(Clone, Debug)]
pub(super) struct Work<T: Real> {
    pub output: Vec<f64>,
    pub vector: Vec<f64>,
    pub residuals: Panels<T>,
    pub dots: Matrix<T>,
    pub mix: Matrix<T>,
    pub panel: Matrix<T>,
    pub squares: [Matrix<f64>; 3],
    pub eigen: SymmetricEigen,
}

/// The least variance, as a share of the largest, that this precision tells from rounding.
pub(crate) fn resolution<T: Real>() -> f64 {
    T::epsilon().as_f64().powf(1.5).max(1e-15)
}

/// The least energy that a row must have to start a neuron.
pub(crate) fn faintest<T: Real>() -> f64 {
    (T::min_positive_value().as_f64() * 1e3).max(1e-250)
}

impl<T: Real> Neurons<T> {
    pub fn new(width: usize, capacity: usize, keep: f64) -> Self {
        // A refresh may hold one extra row.
        let side = capacity + 1;
        let mut feedforward = Feedforward::zeros(side, width);
        // Two more cache lines cover the padding that a narrower shape may need.
        let square = Matrix::zeros(side, side + 16);
        let work = Work {
            output: vec![0.0; capacity],
            vector: vec![0.0; capacity],
            residuals: Panels::zeros(1, width),
            dots: Matrix::zeros(1, side + 32),
            mix: Matrix::zeros(side, side + 32),
            panel: feedforward.weights_mut().scratch(),
            squares: [square.clone(), square.clone(), square],
            eigen: SymmetricEigen::new(side),
        };
        feedforward.truncate(capacity);
        feedforward.weights_mut().set_rows(0);
        let mut inverse = TrackedInverse::default();
        inverse.restart(capacity, |_| ());
        Self {
            capacity,
            width,
            keep,
            phase: Phase::Growing { active: 0 },
            feedforward,
            strengths: vec![0.0; capacity],
            activity: vec![0.0; capacity],
            scatter: Matrix::zeros(capacity, capacity),
            inverse,
            energy: Average::default(),
            residual: Average::default(),
            quiet_rows: 0,
            threads: Threads::default(),
            work,
        }
    }

    pub fn active(&self) -> usize {
        match self.phase {
            Phase::Growing { active } => active,
            Phase::Tracking => self.capacity,
        }
    }

    /// How many rows to take at once.
    pub fn block_rows(&self) -> usize {
        let full = block_rows(self.width, self.capacity).max(8);
        match self.phase {
            // A new neuron wastes the work done on the rest of its block.
            Phase::Growing { .. } => self.quiet_rows.clamp(1, full as u64) as usize,
            Phase::Tracking => full,
        }
    }

    /// Learns from each row of `block`, and uses it up.
    pub fn learn(
        &mut self,
        block: &mut Panels<T>,
        upcoming: &[T],
        report: &mut Report<'_>,
    ) -> Result<()> {
        loop {
            let done = match self.phase {
                Phase::Growing { active } => self.grow(active, block, report)?,
                Phase::Tracking => self.track(block, upcoming, report)?,
            };
            if done == block.rows() {
                return Ok(());
            }
            block.drop_first_rows(done);
        }
    }
}
