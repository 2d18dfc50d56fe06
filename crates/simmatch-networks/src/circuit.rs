//! What sets one network apart from another: the system it settles and the rules it learns by.

use std::fmt::Debug;

use dyn_clone::DynClone;
use simmatch_dynamics::{Form, System};
use simmatch_plasticity::{Neuron, RowRule, RowUpdate};

use crate::{Feedforward, Matrix, Method, ParameterError, Real, Result, Solver};

/// The names by which users reach the weights.
pub(crate) mod name {
    pub const FEEDFORWARD: &str = "feedforward";
    pub const LATERAL: &str = "lateral";
    pub const FROM_INTERNEURONS: &str = "from_interneurons";
    pub const TO_INTERNEURONS: &str = "to_interneurons";
    pub const INTERNEURON_LATERAL: &str = "interneuron_lateral";
    pub const CUMULATIVE: &str = "cumulative_activity";
    pub const INTERNEURON_CUMULATIVE: &str = "interneuron_cumulative_activity";
    pub const SELF_INHIBITION: &str = "self_inhibition";
}

pub(crate) type Named<'a, T> = Vec<(&'static str, &'a mut Matrix<T>)>;

/// A network, less its feedforward weights and its solver.
pub(crate) trait Circuit<T: Real>: DynClone + Debug + Send + Sync {
    /// The solver to start with. `None` means that the drive is the output.
    fn default_method(&self) -> Option<Method> {
        None
    }

    /// Whether [`Self::system`] can be asked for this form.
    fn offers(&self, _form: Form) -> bool {
        false
    }

    /// The system to settle. `drive` may be rescaled to match it.
    fn system(&mut self, _form: Form, _drive: &mut [T]) -> Option<System<'_, T>> {
        None
    }

    fn interneurons(&self) -> usize {
        0
    }

    /// Learns from a sample that has settled. An error must leave the weights as they were.
    fn learn(&mut self, settled: Settled<'_, T>) -> Result<()>;

    /// Changes [`Synapses::Dense`] weights, after [`Self::learn`].
    fn learn_dense(&mut self, _weights: &mut Matrix<T>, _input: &[T], _output: &[T]) {}

    fn weights(&mut self) -> Named<'_, T>;

    /// Checks weights that came from outside, and updates whatever is derived from them.
    fn accept_weights(&mut self) -> Result<()> {
        Ok(())
    }

    /// The settings to change if the network blows up.
    fn advice(&self) -> &'static str {
        "lower eta, or scale the input down"
    }
}

dyn_clone::clone_trait_object!(<T> Circuit<T> where T: Real);

/// A sample that has settled.
pub(crate) struct Settled<'a, T: Real> {
    /// Its number, from 1.
    pub t: u64,
    pub output: &'a [T],
    /// Where the solver did not settle the interneurons itself, the circuit fills this in.
    pub interneurons: &'a mut [T],
    /// Where to write the updates of [`Synapses::Fast`] weights.
    pub feedforward: &'a mut [RowUpdate],
    pub solver: &'a mut dyn Solver<T>,
}

impl<T: Real> Settled<'_, T> {
    /// Applies `rule` to the feedforward weights, at `rate(i)` for neuron `i`.
    #[inline]
    pub fn learn_feedforward(&mut self, rule: &mut impl RowRule, rate: impl Fn(usize) -> f64) {
        for (i, (update, y)) in self.feedforward.iter_mut().zip(self.output).enumerate() {
            *update = rule.update(Neuron::new(i, y.as_f64(), rate(i)));
        }
    }
}

/// How the input reaches the principal neurons.
#[derive(Clone, Debug)]
pub(crate) enum Synapses<T: Real> {
    /// Each neuron receives one input as it is.
    Direct,
    /// Through weights under a [`RowRule`].
    Fast(Box<Feedforward<T>>),
    /// Through weights under any other rule, one sample at a time.
    Dense(Matrix<T>),
}

impl<T: Real> Synapses<T> {
    pub fn fast(weights: &Matrix<T>) -> Self {
        Self::Fast(Box::new(Feedforward::new(weights)))
    }
}

/// A circuit with the synapses that feed it.
pub(crate) type Parts<T> = (Synapses<T>, Box<dyn Circuit<T>>);

/// Whether `entry(i, j)` equals `entry(j, i)`, allowing for the rounding of a long run.
pub(crate) fn is_symmetric<T: Real>(size: usize, entry: impl Fn(usize, usize) -> T) -> bool {
    let largest = (0..size).fold(T::zero(), |largest, i| largest.max(entry(i, i).abs()));
    (0..size)
        .all(|i| (0..i).all(|j| (entry(i, j) - entry(j, i)).abs() <= T::epsilon().sqrt() * largest))
}

/// Fails unless the weights called `name` are `allowed`.
pub(crate) fn require(holds: bool, name: &str, allowed: &str) -> Result<()> {
    Ok(ParameterError::require(holds, name, allowed, "not")?)
}

/// Builds `I + lateral`. For a symmetric form, row i of it and of the drive is multiplied by
/// `row_weights[i]`.
pub(crate) fn with_unit_diagonal<'a, T: Real>(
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
pub(crate) fn couple<T: Real>(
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
