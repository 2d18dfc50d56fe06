//! What a further pass must sum, and what it gives. Both are plain data, to send anywhere.

use serde::{Deserialize, Serialize};
use simmatch_linalg::{Matrix, Real};

use crate::{Moments, Shape};

/// What a pass must sum.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Task {
    pub(super) width: usize,
    pub(super) center: bool,
    pub(super) standardize: bool,
    /// Whether the products are made in `f32`.
    pub(super) is_single: bool,
    /// F, with a row for each column of the data. Without one, the task is the whole scatter.
    pub(super) filter: Option<AnyMatrix>,
    /// The moments of all the rows, if they are known. They are then not summed again.
    pub(super) moments: Option<Moments>,
}

/// What a [`Task`] gives, for some of the rows or all.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Sums {
    pub(super) moments: Moments,
    /// C·F in the precision of the products, or C in `f64`.
    pub(super) matrix: AnyMatrix,
    /// Fᵀ·mean, with which sums about different means can be merged.
    pub(super) mean_outputs: Option<Vec<f64>>,
}

/// A matrix of either precision.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) enum AnyMatrix {
    Single(Matrix<f32>),
    Double(Matrix<f64>),
}

impl Task {
    pub(super) fn new(shape: &Shape, is_single: bool, filter: Option<AnyMatrix>) -> Self {
        let Shape { width, center, standardize, .. } = *shape;
        Self { width, center, standardize, is_single, filter, moments: None }
    }

    /// The product with a filter, in its precision and about the mean of all the rows.
    pub(super) fn about<W: Real>(shape: &Shape, moments: &Moments, filter: Matrix<W>) -> Self {
        let task = Self::new(shape, W::IS_SINGLE, Some(filter.into()));
        Self { moments: Some(moments.clone()), ..task }
    }

    /// Whether these sums have the shape that this task gives.
    pub fn gives(&self, sums: &Sums) -> bool {
        let outputs = self.filter.as_ref().map(|filter| filter.shape().1);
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

        let mut between_outputs = between.clone();
        if let (Some(own), Some(theirs)) = (&mut self.mean_outputs, &other.mean_outputs) {
            between_outputs.clear();
            for (own, theirs) in own.iter_mut().zip(theirs) {
                between_outputs.push((theirs - *own) * (own_weight * share).sqrt());
                *own += share * (theirs - *own);
            }
        }
        match (&mut self.matrix, &other.matrix) {
            (AnyMatrix::Single(own), AnyMatrix::Single(theirs)) => {
                add(own, theirs, &between, &between_outputs);
                clear_if_overflowed(own);
            }
            (AnyMatrix::Double(own), AnyMatrix::Double(theirs)) => {
                add(own, theirs, &between, &between_outputs);
            }
            // One task never gives both, so the result need only be sound.
            (own, theirs) => {
                let mut sum = own.clone().into_precision::<f64>();
                add(&mut sum, &theirs.clone().into_precision(), &between, &between_outputs);
                *own = sum.into();
            }
        }
    }
}

/// `sum += other + left·rightᵀ`.
fn add<W: Real>(sum: &mut Matrix<W>, other: &Matrix<W>, left: &[f64], right: &[f64]) {
    sum.scale_add(W::one(), W::one(), other);
    if right.iter().any(|&entry| entry != 0.0) {
        let right: Vec<W> = right.iter().map(|&entry| W::of(entry)).collect();
        sum.update_rows(&right, |j| (1.0, left[j]));
    }
}

/// Only finite sums can be sent. The solver sees from the moments that `f32` has overflowed, and
/// asks again.
pub(super) fn clear_if_overflowed<W: Real>(sums: &mut Matrix<W>) {
    if !sums.is_finite() {
        sums.reset(sums.rows(), sums.cols());
    }
}

impl AnyMatrix {
    pub fn shape(&self) -> (usize, usize) {
        match self {
            Self::Single(matrix) => matrix.shape(),
            Self::Double(matrix) => matrix.shape(),
        }
    }

    pub fn into_precision<W: Real>(self) -> Matrix<W> {
        match self {
            Self::Single(matrix) => matrix.into_precision(),
            Self::Double(matrix) => matrix.into_precision(),
        }
    }
}

impl<W: Real> From<Matrix<W>> for AnyMatrix {
    fn from(matrix: Matrix<W>) -> Self {
        match W::IS_SINGLE {
            true => Self::Single(matrix.into_precision()),
            false => Self::Double(matrix.into_precision()),
        }
    }
}
