//! Networks that whiten their whole input: Lipshutz, Pehlevan and Chklovskii (2023).

use serde::{Deserialize, Serialize};
use simmatch_dynamics::{Change, Form, System};
use simmatch_linalg::dense::orthonormal_rows;
use simmatch_linalg::{dot, scale_add};

use super::Boxed;
use super::rules::{learn_leaky, whiten};
use super::systems::couple;
use crate::checks::{require, require_symmetry, shared};
use crate::{
    Architecture, Layout, Matrix, Method, NamedWeights, ParameterError, Real, Result, Schedule,
    Settled, Synapses, name,
};

const RATE: Schedule = Schedule::Constant(1e-4);
const ADVICE: &str = "lower eta, or bring the input to unit scale and full rank";

/// ZCA whitening by direct lateral connections: Lipshutz, Pehlevan and Chklovskii (2023), algorithm 1.
///
/// `M·y = x`, then `M += η·(y·yᵀ − I)`. M starts as I.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ZcaDirect {
    /// η. The default is 10⁻⁴.
    pub rate: Schedule,
}

/// ZCA whitening through interneurons: Lipshutz, Pehlevan and Chklovskii (2023), algorithm 2.
///
/// `W·Wᵀ·y = x` and `z = Wᵀ·y`, then `W += η·(y·zᵀ − W)`. W starts with random orthonormal rows.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ZcaInterneuron {
    /// η. The default is 10⁻⁴.
    pub rate: Schedule,
}

/// [`ZcaInterneuron`] with separate weights each way: Lipshutz, Pehlevan and Chklovskii (2023),
/// appendix B.
///
/// `A·B·y = x` and `z = B·y`, then `A += η·(y·zᵀ − A)` and `B += η·(z·yᵀ − B)`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ZcaDecoupled {
    /// η. The default is 10⁻⁴.
    pub rate: Schedule,
    /// Whether to clamp the weights at zero (Dale's principle), which whitens only in part.
    pub nonnegative: bool,
}

impl Default for ZcaDirect {
    fn default() -> Self {
        Self { rate: RATE }
    }
}

impl Default for ZcaInterneuron {
    fn default() -> Self {
        Self { rate: RATE }
    }
}

impl Default for ZcaDecoupled {
    fn default() -> Self {
        Self { rate: RATE, nonnegative: false }
    }
}

impl ZcaDirect {
    pub(crate) fn architecture<T: Real>(&self, layout: &Layout) -> Result<Boxed<T>> {
        Ok(Box::new(Direct {
            rate: shared(&self.rate)?,
            lateral: Matrix::identity(layout.outputs),
        }))
    }
}

impl ZcaInterneuron {
    pub(crate) fn architecture<T: Real>(&self, layout: &Layout) -> Result<Boxed<T>> {
        let (weights, halves) = (orthonormal_start(layout)?, Matrix::zeros(2, layout.outputs));
        let (product, system) = (Matrix::default(), Matrix::default());
        let mut circuit = Tied {
            rate: shared(&self.rate)?,
            weights,
            product,
            system,
            transposed: Matrix::default(),
            halves,
        };
        circuit.accept_weights()?;
        Ok(Box::new(circuit))
    }
}

impl ZcaDecoupled {
    pub(crate) fn architecture<T: Real>(&self, layout: &Layout) -> Result<Boxed<T>> {
        let mut inhibition = orthonormal_start::<T>(layout)?;
        if self.nonnegative {
            inhibition = Matrix::from_fn(inhibition.rows(), inhibition.cols(), |i, j| {
                inhibition[(i, j)].abs()
            });
        }
        Ok(Box::new(Decoupled {
            rate: shared(&self.rate)?,
            nonnegative: self.nonnegative,
            excitation: inhibition.transposed(),
            inhibition,
            system: Matrix::default(),
        }))
    }
}

fn orthonormal_start<T: Real>(layout: &Layout) -> Result<Matrix<T>> {
    let count = layout.interneurons.unwrap_or(2 * layout.outputs);
    ParameterError::require(
        count >= layout.outputs,
        "interneurons",
        format_args!("at least {}", layout.outputs),
        count,
    )?;
    Ok(Matrix::from_view(orthonormal_rows(layout.feedback(count).view()).as_ref()))
}

#[derive(Clone, Debug)]
struct Direct<T: Real> {
    rate: Schedule,
    lateral: Matrix<T>,
}

impl<T: Real> Architecture<T> for Direct<T> {
    fn default_method(&self) -> Option<Method> {
        Some(Method::Cholesky)
    }

    fn offers(&self, form: Form) -> bool {
        matches!(form, Form::General | Form::Symmetric)
    }

    fn system(&mut self, _: Form, _: &mut [T]) -> Option<System<'_, T>> {
        Some(System::new(&self.lateral))
    }

    fn learn(&mut self, settled: &mut Settled<'_, T>) -> Result<()> {
        whiten(&mut self.lateral, self.rate.shared_rate(settled.t)?, settled.output);
        Ok(())
    }

    fn weights(&mut self) -> NamedWeights<'_, T> {
        vec![(name::LATERAL, &mut self.lateral)]
    }

    fn accept_weights(&mut self) -> Result<()> {
        require_symmetry(&self.lateral)
    }

    fn synapses(&self) -> Synapses {
        Synapses::Direct
    }

    fn set_rate(&mut self, rate: &Schedule) -> Result<()> {
        self.rate = shared(rate)?;
        Ok(())
    }

    fn advice(&self) -> &'static str {
        ADVICE
    }
}

#[derive(Clone, Debug)]
struct Tied<T: Real> {
    rate: Schedule,
    weights: Matrix<T>,
    /// `W·Wᵀ`, kept up to date in O(n²).
    product: Matrix<T>,
    system: Matrix<T>,
    transposed: Matrix<T>,
    halves: Matrix<T>,
}

impl<T: Real> Architecture<T> for Tied<T> {
    fn default_method(&self) -> Option<Method> {
        Some(Method::TrackedInverse)
    }

    fn offers(&self, _: Form) -> bool {
        true
    }

    fn interneurons(&self) -> usize {
        self.weights.cols()
    }

    fn system(&mut self, form: Form, _: &mut [T]) -> Option<System<'_, T>> {
        if form != Form::Coupled {
            return Some(System::new(&self.product));
        }
        self.transposed.assign_transposed(&self.weights);
        couple(&mut self.system, &self.weights, &self.transposed);
        Some(System::with_interneurons(&self.system, self.weights.rows()))
    }

    fn learn(&mut self, settled: &mut Settled<'_, T>) -> Result<()> {
        let rate = self.rate.shared_rate(settled.t)?;
        let y = settled.output;
        let z = &mut *settled.interneurons;
        if settled.solver.form() != Form::Coupled {
            z.fill(T::zero());
            self.weights.add_weighted_rows(y, z);
        }
        // W·Wᵀ becomes keep²·W·Wᵀ + y·vᵀ + v·yᵀ, which is a difference of two squares. Giving y and
        // v one length keeps the two from cancelling.
        let keep = 1.0 - rate;
        let v = self.halves.row_mut(0);
        self.weights.multiply_vector(z, v);
        scale_add(v, T::of(rate * keep), T::of(rate * rate / 2.0) * dot(z, z), y);
        let balance = Some((dot(v, v) / dot(y, y)).sqrt().sqrt())
            .filter(|ratio| ratio.is_normal())
            .unwrap_or(T::one());
        for (i, &y) in y.iter().enumerate() {
            let v = self.halves[(0, i)] / balance;
            (self.halves[(0, i)], self.halves[(1, i)]) = (balance * y + v, balance * y - v);
        }
        for (vector, (keep, gain)) in self.halves.iter_rows().zip([(keep * keep, 0.5), (1.0, -0.5)])
        {
            self.product.update_rows(vector, |i| (keep, gain * vector[i].as_f64()));
            settled.solver.system_changed(Change::RankOne { keep, gain, vector });
        }
        learn_leaky(&mut self.weights, rate, y, z);
        Ok(())
    }

    fn weights(&mut self) -> NamedWeights<'_, T> {
        vec![(name::FROM_INTERNEURONS, &mut self.weights)]
    }

    fn accept_weights(&mut self) -> Result<()> {
        self.product.reset(self.weights.rows(), self.weights.rows());
        self.product.add_dots(&self.weights, &self.weights);
        Ok(())
    }

    fn synapses(&self) -> Synapses {
        Synapses::Direct
    }

    fn set_rate(&mut self, rate: &Schedule) -> Result<()> {
        self.rate = shared(rate)?;
        Ok(())
    }

    fn advice(&self) -> &'static str {
        ADVICE
    }
}

#[derive(Clone, Debug)]
struct Decoupled<T: Real> {
    rate: Schedule,
    nonnegative: bool,
    inhibition: Matrix<T>,
    excitation: Matrix<T>,
    system: Matrix<T>,
}

impl<T: Real> Architecture<T> for Decoupled<T> {
    fn offers(&self, form: Form) -> bool {
        matches!(form, Form::General | Form::Coupled)
    }

    fn interneurons(&self) -> usize {
        self.excitation.rows()
    }

    fn system(&mut self, form: Form, _: &mut [T]) -> Option<System<'_, T>> {
        match form {
            Form::Coupled => couple(&mut self.system, &self.inhibition, &self.excitation),
            _ => self.system.assign_product(&self.inhibition, &self.excitation),
        }
        Some(System::with_interneurons(&self.system, self.inhibition.rows()))
    }

    fn learn(&mut self, settled: &mut Settled<'_, T>) -> Result<()> {
        let rate = self.rate.shared_rate(settled.t)?;
        let y = settled.output;
        let z = &mut *settled.interneurons;
        if settled.solver.form() != Form::Coupled {
            self.excitation.multiply_vector(y, z);
        }
        learn_leaky(&mut self.inhibition, rate, y, z);
        learn_leaky(&mut self.excitation, rate, z, y);
        if self.nonnegative {
            self.inhibition.clamp_at_zero();
            self.excitation.clamp_at_zero();
        }
        Ok(())
    }

    fn weights(&mut self) -> NamedWeights<'_, T> {
        vec![
            (name::FROM_INTERNEURONS, &mut self.inhibition),
            (name::TO_INTERNEURONS, &mut self.excitation),
        ]
    }

    fn accept_weights(&mut self) -> Result<()> {
        let mut weights = self.inhibition.iter_rows().chain(self.excitation.iter_rows()).flatten();
        require(
            !self.nonnegative || weights.all(|&weight| weight >= T::zero()),
            "every weight",
            "nonnegative",
        )
    }

    fn synapses(&self) -> Synapses {
        Synapses::Direct
    }

    fn set_rate(&mut self, rate: &Schedule) -> Result<()> {
        self.rate = shared(rate)?;
        Ok(())
    }

    fn advice(&self) -> &'static str {
        ADVICE
    }
}
