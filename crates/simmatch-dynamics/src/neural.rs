//! The papers' neural dynamics. Each moves a neuron along its residual, `drive − A·activity`, and
//! in a nonnegative system stops it at zero.

use simmatch_linalg::dot;

use crate::{Form, Iteration, Matrix, Real, SettleError, System};

/// A plain sum: a vector load would stall on the value that was just written.
#[inline(always)]
fn inhibition<T: Real>(weights: &[T], activity: &[T]) -> T {
    weights.iter().zip(activity).map(|(&weight, &value)| weight * value).sum()
}

/// Unlike `max`, this lets NaN through, so that a failure is not taken for silence.
fn rectified<T: Real>(value: T) -> T {
    if value < T::zero() { T::zero() } else { value }
}

fn rectify<T: Real>(activity: &mut [T]) {
    activity.iter_mut().for_each(|value| *value = rectified(*value));
}

/// Neurons update one at a time: coordinate descent, or over-relaxation if `omega` is not 1.
#[derive(Clone, Debug)]
pub(crate) struct Asynchronous {
    pub omega: f64,
}

impl<T: Real> Iteration<T> for Asynchronous {
    fn cycle(
        &mut self,
        system: System<'_, T>,
        drive: &[T],
        _: &[T],
        activity: &mut [T],
    ) -> Result<(), SettleError> {
        let omega = T::of(self.omega);
        if system.is_nonnegative {
            rectified_sweep(system.matrix, drive, omega, activity);
        } else {
            linear_sweep(system.matrix, drive, omega, activity);
        }
        Ok(())
    }

    fn is_scale_free(&self) -> bool {
        true
    }

    fn can_rectify(&self) -> bool {
        true
    }
}

/// Given the matrix itself, and not the system, this compiles to a tighter loop.
fn linear_sweep<T: Real>(matrix: &Matrix<T>, drive: &[T], omega: T, activity: &mut [T]) {
    for (i, row) in matrix.iter_rows().enumerate() {
        activity[i] += (drive[i] - inhibition(row, activity)) * (omega / row[i]);
    }
}

fn rectified_sweep<T: Real>(matrix: &Matrix<T>, drive: &[T], omega: T, activity: &mut [T]) {
    for (i, row) in matrix.iter_rows().enumerate() {
        // The weights of a neuron that never fires decay to nothing, its diagonal included.
        let residual = drive[i] - inhibition(row, activity);
        if !residual.is_zero() {
            activity[i] = rectified(activity[i] + omega * residual / row[i]);
        }
    }
}

/// The size of a synchronous step.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Step {
    /// This weight over the neuron's own diagonal entry: Jacobi.
    Jacobi(f64),
    /// The same for all: gradient flow.
    Fixed(f64),
    /// Gradient flow at one over a bound on the largest eigenvalue.
    Safe,
}

/// All neurons update at once, as `activity ← offset + transition·activity`.
#[derive(Clone, Debug)]
pub(crate) struct Synchronous<T: Real> {
    step: Step,
    /// Transposed, so that a cycle is a weighted sum of its rows.
    transition: Matrix<T>,
    offset: Vec<T>,
}

impl<T: Real> Synchronous<T> {
    pub fn new(step: Step) -> Self {
        Self { step, transition: Matrix::default(), offset: Vec::new() }
    }
}

impl<T: Real> Iteration<T> for Synchronous<T> {
    fn start(&mut self, system: System<'_, T>, drive: &[T]) {
        let row_sums =
            system.matrix.iter_rows().map(|row| row.iter().map(|value| value.abs()).sum());
        let shared = match self.step {
            Step::Jacobi(step) | Step::Fixed(step) => T::of(step),
            Step::Safe => row_sums.fold(T::zero(), T::max).recip(),
        };
        self.transition.reset(drive.len(), drive.len());
        self.offset.clear();
        for (i, row) in system.matrix.iter_rows().enumerate() {
            let step = if matches!(self.step, Step::Jacobi(_)) { shared / row[i] } else { shared };
            row.iter()
                .enumerate()
                .for_each(|(j, &weight)| self.transition[(j, i)] = -step * weight);
            self.offset.push(step * drive[i]);
        }
        self.transition.add_to_diagonal(T::one());
    }

    #[inline]
    fn cycle(
        &mut self,
        system: System<'_, T>,
        _: &[T],
        previous: &[T],
        activity: &mut [T],
    ) -> Result<(), SettleError> {
        activity.copy_from_slice(&self.offset);
        self.transition.add_weighted_rows(previous, activity);
        if system.is_nonnegative {
            rectify(activity);
        }
        Ok(())
    }

    fn is_scale_free(&self) -> bool {
        true
    }

    fn can_rectify(&self) -> bool {
        true
    }
}

/// The principal neurons take a step, and then the interneurons follow them.
#[derive(Clone, Debug)]
pub(crate) struct Coupled<T> {
    pub step: f64,
    pub halfway: Vec<T>,
}

impl<T: Real> Iteration<T> for Coupled<T> {
    fn cycle(
        &mut self,
        system: System<'_, T>,
        drive: &[T],
        _: &[T],
        activity: &mut [T],
    ) -> Result<(), SettleError> {
        for population in [0..system.principal, system.principal..drive.len()] {
            self.halfway.clear();
            self.halfway.extend_from_slice(activity);
            for i in population {
                activity[i] +=
                    T::of(self.step) * (drive[i] - dot(system.matrix.row(i), &self.halfway));
            }
            if system.is_nonnegative {
                rectify(activity);
            }
        }
        Ok(())
    }

    fn form(&self) -> Form {
        Form::Coupled
    }

    fn is_scale_free(&self) -> bool {
        true
    }

    fn can_rectify(&self) -> bool {
        true
    }
}
