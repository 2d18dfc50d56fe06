//! What a pass must sum, and what it gives. Both are plain data, to send anywhere.

use serde::{Deserialize, Serialize};
use simmatch_linalg::{Matrix, Real};

use super::costs::Costs;
use super::passes::Scaling;
use super::{Method, Plan, Problem, Profile};
use crate::precision::inverse;
use crate::probes::uniform;
use crate::{Imputer, Moments};

/// What one pass must sum over the rows: the scatter C, or its product C·V with a block of vectors
/// V.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Task {
    pub(super) plan: Plan,
    pub(super) width: usize,
    pub(super) center: bool,
    /// V, with a row for each column of the data.
    pub(super) vectors: Option<Vectors>,
    /// The moments of all the rows, if they are known. They are then not summed again.
    pub(super) moments: Option<Moments>,
    /// The [unit](crate::weighted) of the sums, unless a row is heavier. It is 0 in a first pass.
    pub(super) weight_unit: f64,
    /// With this, the scatter is the one that it expects of rows with missing values.
    pub(super) imputer: Option<Imputer>,
}

/// A block of vectors, in the precision of the products.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) enum Vectors {
    Single(Matrix<f32>),
    Double(Matrix<f64>),
}

/// The result of a [`Task`], for some of the rows or for all of them.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Sums {
    /// Those of no rows, if the task had the moments already.
    pub(super) moments: Moments,
    /// C, or C·V.
    pub(super) matrix: Matrix<f64>,
    /// Vᵀ·mean, with which products about different means can be merged.
    pub(super) mean_outputs: Option<Vec<f64>>,
    /// Each column's sum of squares as it was multiplied, which sets the size of its rounding
    /// errors.
    pub(super) magnitudes: Vec<f64>,
    /// The values that the rows stored.
    pub(super) stored_values: u64,
    pub(super) weight_unit: f64,
}

impl Task {
    /// The task for a first pass over rows that cannot be gathered in one place. It sums the
    /// covariance or, for Lanczos, a product with random vectors. Give its [`Sums`] to
    /// [`Start::from_sums`](super::Start::from_sums).
    pub fn first(problem: &Problem, profile: Profile) -> Self {
        let plan = Plan::choose(problem, profile);
        if plan.method == Method::Covariance {
            return Self::covariance(problem, plan);
        }
        let plan = Plan::for_method(Method::Lanczos, &Costs::new(problem, profile));
        let width = problem.shape.width;
        let vectors = match plan.is_single {
            true => Vectors::Single(random_vectors(width, plan.block_size.min(width))),
            false => Vectors::Double(random_vectors(width, plan.block_size.min(width))),
        };
        Self { vectors: Some(vectors), ..Self::covariance(problem, plan) }
    }

    pub(super) fn covariance(problem: &Problem, plan: Plan) -> Self {
        let (width, center) = (problem.shape.width, problem.shape.center);
        Self { plan, width, center, vectors: None, moments: None, weight_unit: 0.0, imputer: None }
    }

    /// The product with `vectors`, about the mean of all the rows.
    pub(super) fn product<W: Real>(plan: Plan, scaling: &Scaling, vectors: Matrix<W>) -> Self {
        let vectors = match W::IS_SINGLE {
            true => Vectors::Single(vectors.into_precision()),
            false => Vectors::Double(vectors.into_precision()),
        };
        Self {
            plan,
            width: scaling.moments.width(),
            center: scaling.moments.is_centred(),
            vectors: Some(vectors),
            moments: Some(scaling.moments.clone()),
            weight_unit: scaling.weight_unit,
            imputer: None,
        }
    }

    /// The plan that this task belongs to.
    pub fn plan(&self) -> Plan {
        self.plan
    }

    /// Whether these sums have the shape that this task gives.
    pub fn gives(&self, sums: &Sums) -> bool {
        let outputs = self.vectors.as_ref().map(Vectors::count);
        [sums.moments.width(), sums.magnitudes.len()] == [self.width; 2]
            && sums.matrix.shape() == (self.width, outputs.unwrap_or(self.width))
            && sums.mean_outputs.as_ref().map(Vec::len) == outputs
    }
}

impl Sums {
    /// Whether these and `other` could be sums of the same task.
    pub fn is_like(&self, other: &Self) -> bool {
        self.matrix.shape() == other.matrix.shape()
            && self.mean_outputs.is_some() == other.mean_outputs.is_some()
    }

    /// Adds the same task's sums over other rows, by the update of Chan, Golub and LeVeque (1979).
    pub fn merge(&mut self, other: &Self) {
        let unit = self.weight_unit.max(other.weight_unit);
        let [own_factor, their_factor] = [self.weight_unit, other.weight_unit]
            .map(|own| if own == unit { 1.0 } else { own / unit });
        let mut their_moments = other.moments.clone();
        their_moments.forget(their_factor);
        self.moments.forget(own_factor);
        self.weight_unit = unit;

        let own_weight = self.moments.totals().weight;
        let between = self.moments.merge(&their_moments);
        let share = their_moments.totals().weight * inverse(self.moments.totals().weight);

        let mut between_outputs = between.clone();
        if let (Some(own), Some(theirs)) = (&mut self.mean_outputs, &other.mean_outputs) {
            between_outputs.clear();
            for (own, theirs) in own.iter_mut().zip(theirs) {
                between_outputs.push((theirs - *own) * (own_weight * share).sqrt());
                *own += share * (theirs - *own);
            }
        }
        self.matrix.scale_add(own_factor, their_factor, &other.matrix);
        if between_outputs.iter().any(|&entry| entry != 0.0) {
            self.matrix.update_rows(&between_outputs, |j| (1.0, between[j]));
        }
        simmatch_linalg::scale_add(
            &mut self.magnitudes,
            own_factor,
            their_factor,
            &other.magnitudes,
        );
        self.stored_values += other.stored_values;
    }
}

impl Vectors {
    fn count(&self) -> usize {
        match self {
            Self::Single(matrix) => matrix.cols(),
            Self::Double(matrix) => matrix.cols(),
        }
    }

    pub fn into_precision<W: Real>(self) -> Matrix<W> {
        match self {
            Self::Single(matrix) => matrix.into_precision(),
            Self::Double(matrix) => matrix.into_precision(),
        }
    }
}

/// Their entries have unit variance.
fn random_vectors<W: Real>(width: usize, count: usize) -> Matrix<W> {
    Matrix::from_fn(width, count, |j, i| W::of(uniform(j, i)))
}
