//! What a further pass must sum, and what it gives. Both are plain data, to send anywhere.

use serde::{Deserialize, Serialize};
use simmatch_linalg::Matrix;

use crate::{Moments, Shape};

/// What a pass must sum.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Task {
    pub(super) width: usize,
    pub(super) center: bool,
    /// Whether the products are made in `f32`.
    pub(super) is_single: bool,
    /// F, with a row for each column of the data. Without one, the task is the whole scatter.
    pub(super) filter: Option<Matrix<f64>>,
    /// The moments of all the rows, if they are known. They are then not summed again.
    pub(super) moments: Option<Moments>,
}

/// What a [`Task`] gives, for some of the rows or all.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Sums {
    pub(super) moments: Moments,
    /// C·F, or the lower triangle of C.
    pub(super) matrix: Matrix<f64>,
    /// Fᵀ·mean, with which sums about different means can be merged.
    pub(super) mean_outputs: Option<Vec<f64>>,
}

impl Task {
    pub(super) fn new(shape: &Shape, is_single: bool, filter: Option<Matrix<f64>>) -> Self {
        Self { width: shape.width, center: shape.center, is_single, filter, moments: None }
    }

    /// The product with a filter, about the mean of all the rows.
    pub(super) fn about(moments: &Moments, is_single: bool, filter: Matrix<f64>) -> Self {
        Self {
            width: moments.width(),
            center: moments.is_centred(),
            is_single,
            filter: Some(filter),
            moments: Some(moments.clone()),
        }
    }

    /// Whether these sums have the shape that this task gives.
    pub fn gives(&self, sums: &Sums) -> bool {
        let outputs = self.filter.as_ref().map(Matrix::cols);
        sums.moments.width() == self.width
            && sums.matrix.shape() == (self.width, outputs.unwrap_or(self.width))
            && sums.mean_outputs.as_ref().map(Vec::len) == outputs
    }
}

impl Sums {
    /// Whether these could be sums of the same task.
    pub fn is_like(&self, other: &Self) -> bool {
        self.matrix.shape() == other.matrix.shape()
            && self.mean_outputs.is_some() == other.mean_outputs.is_some()
    }

    /// Adds the same task's sums over other rows.
    pub fn merge(&mut self, other: &Self) {
        let own_weight = self.moments.totals().weight;
        let between = self.moments.merge(&other.moments);
        let share = other.moments.totals().weight / self.moments.totals().weight.max(1.0);
        self.matrix.scale_add(1.0, 1.0, &other.matrix);

        let mut between_outputs = between.clone();
        if let (Some(own), Some(theirs)) = (&mut self.mean_outputs, &other.mean_outputs) {
            between_outputs.clear();
            for (own, theirs) in own.iter_mut().zip(theirs) {
                between_outputs.push((theirs - *own) * (own_weight * share).sqrt());
                *own += share * (theirs - *own);
            }
        }
        if between_outputs.iter().any(|&output| output != 0.0) {
            self.matrix.update_rows(&between_outputs, |j| (1.0, between[j]));
        }
    }
}
