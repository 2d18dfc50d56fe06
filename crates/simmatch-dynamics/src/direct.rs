//! Solvers that factor the system afresh for each sample.

use crate::{Form, Matrix, Method, Real, SettleError, Solver, Stop, System};

#[derive(Clone, Debug, Default)]
pub(crate) struct Cholesky<T: Real> {
    factor: Matrix<T>,
}

impl<T: Real> Solver<T> for Cholesky<T> {
    fn settle(
        &mut self,
        system: System<'_, T>,
        drive: &[T],
        activity: &mut [T],
    ) -> Result<(), SettleError> {
        system.guard(false, drive, activity, |activity| {
            self.factor.assign(system.matrix);
            self.factor.cholesky().map_err(|_| SettleError::NotPositiveDefinite)?;
            activity.copy_from_slice(drive);
            self.factor.solve_with_cholesky(activity);
            Ok(())
        })
    }

    fn form(&self) -> Form {
        Form::Symmetric
    }

    fn method(&self) -> Option<(Method, Stop)> {
        Some((Method::Cholesky, Stop::default()))
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Lu<T: Real> {
    factor: Matrix<T>,
    column: Matrix<T>,
}

impl<T: Real> Solver<T> for Lu<T> {
    fn settle(
        &mut self,
        system: System<'_, T>,
        drive: &[T],
        activity: &mut [T],
    ) -> Result<(), SettleError> {
        system.guard(false, drive, activity, |activity| {
            self.factor.assign(system.matrix);
            self.column.reset(drive.len(), 1);
            drive.iter().enumerate().for_each(|(i, &value)| self.column[(i, 0)] = value);
            self.factor.solve(&mut self.column).map_err(|_| SettleError::Singular)?;
            activity.iter_mut().enumerate().for_each(|(i, value)| *value = self.column[(i, 0)]);
            Ok(())
        })
    }

    fn method(&self) -> Option<(Method, Stop)> {
        Some((Method::Lu, Stop::default()))
    }
}
