//! The systems that several networks settle.

use simmatch_dynamics::System;

use crate::{Matrix, Real};

/// Builds `I + lateral`. For a symmetric form, row i of it and of the drive is multiplied by
/// `row_weights[i]`.
pub(super) fn with_unit_diagonal<'a, T: Real>(
    system: &'a mut Matrix<T>,
    lateral: &Matrix<T>,
    row_weights: Option<&[T]>,
    drive: &mut [T],
) -> System<'a, T> {
    system.assign(lateral);
    system.add_to_diagonal(T::one());
    for (i, &weight) in row_weights.unwrap_or_default().iter().enumerate() {
        system.row_mut(i).iter_mut().for_each(|value| *value *= weight);
        drive[i] *= weight;
    }
    System::new(system)
}

/// Builds the system of two populations, `[[0, inhibition], [−excitation, I]]`.
pub(super) fn couple<T: Real>(
    system: &mut Matrix<T>,
    inhibition: &Matrix<T>,
    excitation: &Matrix<T>,
) {
    let (outputs, interneurons) = inhibition.shape();
    system.reset(outputs + interneurons, outputs + interneurons);
    for (i, row) in inhibition.iter_rows().enumerate() {
        system.row_mut(i)[outputs..].copy_from_slice(row);
    }
    for (i, row) in excitation.iter_rows().enumerate() {
        system
            .row_mut(outputs + i)
            .iter_mut()
            .zip(row)
            .for_each(|(entry, &weight)| *entry = -weight);
        system[(outputs + i, outputs + i)] = T::one();
    }
}
