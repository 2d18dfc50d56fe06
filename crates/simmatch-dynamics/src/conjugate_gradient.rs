//! The conjugate gradient method.

use simmatch_linalg::{dot, scale_add};

use crate::{Form, Iteration, Real, SettleError, System};

#[derive(Clone, Debug, Default)]
pub(crate) struct ConjugateGradient<T> {
    residual: Vec<T>,
    direction: Vec<T>,
    image: Vec<T>,
}

impl<T: Real> Iteration<T> for ConjugateGradient<T> {
    fn start(&mut self, _: System<'_, T>, drive: &[T]) {
        for vector in [&mut self.residual, &mut self.direction, &mut self.image] {
            vector.clear();
            vector.extend_from_slice(drive);
        }
    }

    fn cycle(
        &mut self,
        system: System<'_, T>,
        _: &[T],
        _: &[T],
        activity: &mut [T],
    ) -> Result<(), SettleError> {
        let remaining = dot(&self.residual, &self.residual);
        // The drive has unit size, so this is a residual of rounding errors.
        if remaining <= T::epsilon().powi(2) {
            return Ok(());
        }
        system.matrix.multiply_vector(&self.direction, &mut self.image);
        let curvature = dot(&self.direction, &self.image);
        if curvature <= T::zero() {
            return Err(SettleError::NotPositiveDefinite);
        }
        let step = remaining / curvature;
        scale_add(activity, T::one(), step, &self.direction);
        scale_add(&mut self.residual, T::one(), -step, &self.image);
        let carried = dot(&self.residual, &self.residual) / remaining;
        scale_add(&mut self.direction, carried, T::one(), &self.residual);
        Ok(())
    }

    fn form(&self) -> Form {
        Form::Symmetric
    }

    fn is_scale_free(&self) -> bool {
        true
    }
}
