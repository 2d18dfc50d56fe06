//! The loop that runs any iteration until it settles.

use std::fmt::Debug;

use serde::{Deserialize, Serialize};
use simmatch_linalg::{dot, scale_add};

use crate::{Form, Method, ParameterError, Real, SettleError, Solver, System};

/// One cycle of an iterative method. [`Iterative`] turns it into a [`Solver`].
pub trait Iteration<T: Real>: Clone + Debug + Send + Sync {
    /// Gets ready for a new system and drive. The activity starts at zero.
    fn start(&mut self, _system: System<'_, T>, _drive: &[T]) {}

    /// Updates every neuron once. `previous` is a copy of `activity` on entry.
    ///
    /// # Errors
    /// If the method can tell that it does not apply to this system.
    fn cycle(
        &mut self,
        system: System<'_, T>,
        drive: &[T],
        previous: &[T],
        activity: &mut [T],
    ) -> Result<(), SettleError>;

    /// The form in which the method needs its system.
    fn form(&self) -> Form {
        Form::General
    }
}

/// When an iteration ends. The default is the papers' tolerance of 10⁻⁵, and 50,000 cycles.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Stop {
    /// Settled means that a cycle changed the activity by less than this share of its size. A
    /// tolerance finer than the precision's rounding is raised to it.
    pub tolerance: f64,
    /// The cycles after which to give up.
    pub max_cycles: usize,
}

impl Default for Stop {
    fn default() -> Self {
        Self { tolerance: 1e-5, max_cycles: 50_000 }
    }
}

/// Repeats an [`Iteration`] until it meets a [`Stop`].
#[derive(Clone, Debug)]
pub struct Iterative<T, I> {
    iteration: I,
    stop: Stop,
    pub(crate) method: Option<Method>,
    drive: Vec<T>,
    previous: Vec<T>,
}

impl<T: Real, I: Iteration<T>> Iterative<T, I> {
    /// A solver that repeats `iteration`.
    ///
    /// # Errors
    /// If the tolerance is not between 0 and 1, or no cycle is allowed.
    pub fn new(iteration: I, stop: Stop) -> Result<Self, ParameterError> {
        ParameterError::fraction("tolerance", stop.tolerance)?;
        ParameterError::require(stop.max_cycles > 0, "max_cycles", "at least 1", stop.max_cycles)?;
        Ok(Self { iteration, stop, method: None, drive: Vec::new(), previous: Vec::new() })
    }

    fn iterate(
        &mut self,
        system: System<'_, T>,
        drive: &[T],
        activity: &mut [T],
    ) -> Result<(), SettleError> {
        // The system is linear, so solve at unit scale, where squared sizes stay in range.
        let scale =
            drive.iter().fold(T::min_positive_value(), |largest, value| largest.max(value.abs()));
        self.drive.clear();
        self.drive.extend(drive.iter().map(|&value| value / scale));
        self.previous.resize(drive.len(), T::zero());
        self.iteration.start(system, &self.drive);
        let tolerance = T::of(self.stop.tolerance).max(T::of(4.0) * T::epsilon());
        for _ in 0..self.stop.max_cycles {
            self.previous.copy_from_slice(activity);
            self.iteration.cycle(system, &self.drive, &self.previous, activity)?;
            scale_add(&mut self.previous, -T::one(), T::one(), activity);
            let (change, size) = (dot(&self.previous, &self.previous), dot(activity, activity));
            if !size.is_finite() {
                return Err(SettleError::Diverged);
            }
            if change < tolerance * tolerance * size {
                activity.iter_mut().for_each(|value| *value *= scale);
                return Ok(());
            }
        }
        Err(SettleError::NotSettled { cycles: self.stop.max_cycles })
    }
}

impl<T: Real, I: Iteration<T>> Solver<T> for Iterative<T, I> {
    fn settle(
        &mut self,
        system: System<'_, T>,
        drive: &[T],
        activity: &mut [T],
    ) -> Result<(), SettleError> {
        system.guard(drive, activity, |activity| self.iterate(system, drive, activity))
    }

    fn form(&self) -> Form {
        self.iteration.form()
    }

    fn method(&self) -> Option<(Method, Stop)> {
        Some((self.method?, self.stop))
    }
}
