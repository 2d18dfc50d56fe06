//! Whitening with fixed synapses, by the gains of interneurons.

use serde::{Deserialize, Serialize};
use simmatch_dynamics::{Form, System};
use simmatch_linalg::{dot, scale_add};

use super::Boxed;
use super::systems::couple;
use crate::checks::shared;
use crate::{
    Architecture, Layout, MAX_NEURONS, Matrix, Method, NamedWeights, ParameterError, Real, Result,
    Schedule, Settled, Synapses, name,
};

/// ZCA whitening by gain modulation: Duong et al. (2023).
///
/// `(I + W·diag(g)·Wᵀ)·y = x` and `z = Wᵀ·y`, then `gᵢ += η·(zᵢ² − ‖wᵢ‖²)`. W is fixed. By default
/// its n(n + 1)/2 unit columns lie along the axes and their sums in pairs, which can whiten any
/// input. With another number of interneurons they are random.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct GainWhitening {
    /// η. The default is 5/(1000 + t).
    pub rate: Schedule,
}

impl Default for GainWhitening {
    fn default() -> Self {
        Self { rate: Schedule::Decaying { scale: 5.0, offset: 1000.0 } }
    }
}

impl GainWhitening {
    pub(crate) fn architecture<T: Real>(&self, layout: &Layout) -> Result<Boxed<T>> {
        let frame = frame(layout)?;
        Ok(Box::new(Modulated {
            rate: shared(&self.rate)?,
            gains: Matrix::zeros(1, frame.rows()),
            from_interneurons: frame.transposed(),
            frame,
            inhibition: Matrix::default(),
            system: Matrix::default(),
        }))
    }
}

/// Wᵀ: a unit row for each interneuron.
fn frame<T: Real>(layout: &Layout) -> Result<Matrix<T>> {
    let size = layout.outputs;
    let complete = size * (size + 1) / 2;
    let count = layout.interneurons.unwrap_or(complete);
    ParameterError::count("interneurons (by default n(n + 1)/2)", count, 2 * MAX_NEURONS)?;

    let mut frame: Matrix<T> = if count == complete {
        let pairs: Vec<_> = (0..size).flat_map(|a| (0..=a).map(move |b| [a, b])).collect();
        Matrix::from_fn(count, size, |i, j| T::of(f64::from(pairs[i].contains(&j))))
    } else {
        layout.feedback(count).transposed()
    };
    for i in 0..count {
        let row = frame.row_mut(i);
        let length = dot(row, row).sqrt();
        row.iter_mut().for_each(|value| *value /= length);
    }
    Ok(frame)
}

#[derive(Clone, Debug)]
struct Modulated<T: Real> {
    rate: Schedule,
    gains: Matrix<T>,
    /// W, and its transpose.
    from_interneurons: Matrix<T>,
    frame: Matrix<T>,
    /// `W·diag(g)`.
    inhibition: Matrix<T>,
    system: Matrix<T>,
}

impl<T: Real> Architecture<T> for Modulated<T> {
    fn system(&mut self, form: Form, _: &mut [T]) -> Option<System<'_, T>> {
        let size = self.frame.cols();
        self.inhibition.assign(&self.from_interneurons);
        for i in 0..size {
            let row = self.inhibition.row_mut(i);
            row.iter_mut().zip(self.gains.row(0)).for_each(|(weight, &gain)| *weight *= gain);
        }

        if form == Form::Coupled {
            couple(&mut self.system, &self.inhibition, &self.frame);
        } else {
            self.system.reset(size, size);
            for (i, row) in self.inhibition.iter_rows().enumerate() {
                // Passing over the default frame's zeros makes this n³ in place of n⁴.
                for (j, &weight) in row.iter().enumerate().filter(|(_, weight)| !weight.is_zero()) {
                    scale_add(self.system.row_mut(i), T::one(), weight, self.frame.row(j));
                }
            }
        }
        (0..size).for_each(|i| self.system[(i, i)] += T::one());
        Some(System::with_interneurons(&self.system, size))
    }

    fn learn(&mut self, settled: &mut Settled<'_, T>) -> Result<()> {
        let rate = T::of(self.rate.shared_rate(settled.t)?);
        if settled.solver.form() != Form::Coupled {
            self.frame.multiply_vector(settled.output, settled.interneurons);
        }

        let gains = self.gains.row_mut(0);
        for (i, &z) in settled.interneurons.iter().enumerate() {
            let axis = self.frame.row(i);
            gains[i] += rate * (z * z - dot(axis, axis));
        }
        Ok(())
    }

    fn weights(&mut self) -> NamedWeights<'_, T> {
        vec![(name::FROM_INTERNEURONS, &mut self.from_interneurons), (name::GAINS, &mut self.gains)]
    }

    fn accept_weights(&mut self) -> Result<()> {
        self.frame.assign_transposed(&self.from_interneurons);
        Ok(())
    }

    fn synapses(&self) -> Synapses {
        Synapses::Direct
    }

    fn interneurons(&self) -> usize {
        self.frame.rows()
    }

    fn offers(&self, form: Form) -> bool {
        matches!(form, Form::General | Form::Symmetric | Form::Coupled)
    }

    fn default_method(&self) -> Option<Method> {
        Some(Method::Cholesky)
    }

    fn set_rate(&mut self, rate: &Schedule) -> Result<()> {
        self.rate = shared(rate)?;
        Ok(())
    }

    fn advice(&self) -> &'static str {
        "lower eta, or bring the input to unit scale and full rank"
    }
}
