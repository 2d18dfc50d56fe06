//! The exact solver for activity that cannot be negative.

use simmatch_linalg::dot;

use crate::direct::Cholesky;
use crate::{Form, Matrix, Method, Real, SettleError, Solver, Stop, System};

/// The active-set method of Lawson and Hanson (1974), on `½·yᵀ·A·y − drive·y`.
///
/// 1. Start from silence.
/// 2. Free the silent neuron that would lower the cost most. If none would, stop.
/// 3. Solve the linear system of the free neurons, and move toward its solution. A neuron that
///    reaches zero on the way falls silent, and this step starts again.
#[derive(Clone, Debug, Default)]
pub(crate) struct ActiveSet<T: Real> {
    /// With no neuron held at zero, the method is one factorisation.
    linear: Cholesky<T>,
    free: Vec<usize>,
    /// Neurons that seemed driven only through rounding, and are not freed again.
    passed_over: Vec<usize>,
    /// The solution for the free neurons, in their order.
    target: Vec<T>,
    factor: Matrix<T>,
}

impl<T: Real> ActiveSet<T> {
    fn solve(
        &mut self,
        matrix: &Matrix<T>,
        drive: &[T],
        activity: &mut [T],
    ) -> Result<(), SettleError> {
        self.start(drive.len());

        // Each round lowers the cost or passes a neuron over, so the method cannot circle.
        let mut least_cost = T::zero();
        let unit = drive.iter().copied().fold(T::min_positive_value(), T::max);
        let most_rounds = 10 * (drive.len() + 1);
        for _ in 0..most_rounds {
            let Some(neuron) = self.most_driven(matrix, drive, activity)? else { return Ok(()) };
            self.free.push(neuron);
            self.find_target(matrix, drive)?;

            if self.target.last().is_some_and(|&value| value <= T::zero()) {
                self.free.pop();
                self.passed_over.push(neuron);
                continue;
            }
            while !self.move_toward_target(activity) {
                self.find_target(matrix, drive)?;
            }

            // With every free neuron at rest, yᵀ·A·y is drive·y. Its unit keeps the cost in range.
            let terms = drive.iter().zip(&*activity).map(|(&drive, &value)| drive / unit * value);
            let cost = T::of(-0.5) * terms.sum::<T>();
            if cost < least_cost {
                least_cost = cost;
            } else {
                self.passed_over.push(neuron);
            }
        }
        Err(SettleError::NotSettled { cycles: most_rounds })
    }

    /// Sets room aside for every neuron, so that later samples do not allocate.
    fn start(&mut self, size: usize) {
        for list in [&mut self.free, &mut self.passed_over] {
            list.clear();
            list.reserve(size);
        }
        self.target.clear();
        self.target.reserve(size);
        self.factor.reserve(size, size);
    }

    fn most_driven(
        &self,
        matrix: &Matrix<T>,
        drive: &[T],
        activity: &[T],
    ) -> Result<Option<usize>, SettleError> {
        let mut best = None;
        let mut steepest = T::zero();
        for (i, row) in matrix.iter_rows().enumerate() {
            let excess = drive[i] - dot(row, activity);
            if !excess.is_finite() {
                return Err(SettleError::Diverged);
            }

            let is_driven = activity[i].is_zero() && excess > T::epsilon() * drive[i].abs();
            if !is_driven || self.passed_over.contains(&i) {
                continue;
            }
            if row[i] <= T::zero() {
                return Err(SettleError::NotPositiveDefinite);
            }

            let slope = excess / row[i].sqrt();
            if slope >= steepest {
                best = Some(i);
                steepest = slope;
            }
        }
        Ok(best)
    }

    fn find_target(&mut self, matrix: &Matrix<T>, drive: &[T]) -> Result<(), SettleError> {
        self.target.clear();
        self.target.extend(self.free.iter().map(|&i| drive[i]));
        if self.free.is_empty() {
            return Ok(());
        }

        // With more neurons than inputs, some can be alike to within rounding. A slightly heavier
        // diagonal then gives a direction in which one of them falls silent.
        let heavier = T::one() + T::epsilon().sqrt();
        if !self.factorise(matrix, T::one()) && !self.factorise(matrix, heavier) {
            return Err(SettleError::NotPositiveDefinite);
        }
        self.factor.solve_with_cholesky(&mut self.target);

        let is_finite = self.target.iter().all(|value| value.is_finite());
        is_finite.then_some(()).ok_or(SettleError::Diverged)
    }

    /// Factors the free neurons' system, and says whether it is positive definite.
    fn factorise(&mut self, matrix: &Matrix<T>, diagonal_weight: T) -> bool {
        self.factor.reset(self.free.len(), self.free.len());
        for (place, &i) in self.free.iter().enumerate() {
            let row = self.factor.row_mut(place);
            for (entry, &j) in row.iter_mut().zip(&self.free) {
                *entry = matrix[(i, j)];
            }
            row[place] *= diagonal_weight;
        }
        self.factor.cholesky().is_ok()
    }

    /// Goes as far as no activity turns negative, and says whether that is all the way.
    fn move_toward_target(&mut self, activity: &mut [T]) -> bool {
        let moves = || self.free.iter().copied().zip(self.target.iter().copied());
        let first_to_stop = moves()
            .filter(|&(_, target)| target <= T::zero())
            .map(|(i, target)| (i, activity[i] / (activity[i] - target)))
            .reduce(|first, other| if other.1 < first.1 { other } else { first });

        let Some((stopped, share)) = first_to_stop else {
            moves().for_each(|(i, target)| activity[i] = target);
            return true;
        };
        for (i, target) in moves() {
            activity[i] = (activity[i] + share * (target - activity[i])).max(T::zero());
        }
        activity[stopped] = T::zero();
        self.free.retain(|&i| activity[i] > T::zero());
        false
    }
}

impl<T: Real> Solver<T> for ActiveSet<T> {
    fn settle(
        &mut self,
        system: System<'_, T>,
        drive: &[T],
        activity: &mut [T],
    ) -> Result<(), SettleError> {
        if !system.is_nonnegative {
            return self.linear.settle(system, drive, activity);
        }
        system.guard(true, drive, activity, |activity| self.solve(system.matrix, drive, activity))
    }

    fn form(&self) -> Form {
        Form::Symmetric
    }

    fn can_rectify(&self) -> bool {
        true
    }

    fn method(&self) -> Option<(Method, Stop)> {
        Some((Method::ActiveSet, Stop::default()))
    }
}
