//! Reading and setting a network's weights, and the filter that they make.

use simmatch_dynamics::{Form, SettleError};

use crate::circuit::{Synapses, name, require};
use crate::{Matrix, Network, ParameterError, Real, Result};

impl<T: Real> Network<T> {
    /// A copy of each matrix that the network learns, by name. Rows are postsynaptic neurons, and
    /// a quantity that each neuron has one of is a single row.
    ///
    /// | Name | In the papers |
    /// |---|---|
    /// | `feedforward` | W, Wʸˣ or V |
    /// | `lateral` | M or Wʸʸ |
    /// | `from_interneurons`, `to_interneurons` | Wʸᶻ and Wᶻʸ; in the ZCA networks W, or A and B |
    /// | `interneuron_lateral` | Wᶻᶻ |
    /// | `cumulative_activity`, `interneuron_cumulative_activity` | D or Dʸ, and Dᶻ |
    /// | `self_inhibition` | the diagonal that an autapse-free form divides out |
    pub fn weights(&self) -> Vec<(&'static str, Matrix<T>)> {
        let feedforward = self.feedforward().map(|weights| (name::FEEDFORWARD, weights));
        let mut circuit = self.neurons.circuit.clone();
        let others =
            circuit.weights().into_iter().map(|(name, weights)| (name, std::mem::take(weights)));
        feedforward.into_iter().chain(others).collect()
    }

    /// One of [`Self::weights`].
    ///
    /// # Errors
    /// If the network has none of this name.
    pub fn weight(&self, name: &str) -> Result<Matrix<T>> {
        let mut weights = self.weights();
        let names: Vec<&str> = weights.iter().map(|(name, _)| *name).collect();
        let unknown = || {
            ParameterError::new(
                "the name of a weight",
                format!("one of {}", names.join(", ")),
                format!("{name:?}"),
            )
        };
        Ok(weights
            .swap_remove(names.iter().position(|known| *known == name).ok_or_else(unknown)?)
            .1)
    }

    /// Replaces some of [`Self::weights`], all or none.
    ///
    /// # Errors
    /// If a name or a shape is wrong, a value is not finite, or the weights break the network's
    /// form: an autapse where there is none, or asymmetry where it or its solver needs symmetry.
    pub fn set_weights<N: AsRef<str>>(
        &mut self,
        weights: impl IntoIterator<Item = (N, Matrix<T>)>,
    ) -> Result<()> {
        let mut changed = self.clone();
        for (name, matrix) in weights {
            let name = name.as_ref();
            let (rows, cols) = self.weight(name)?.shape();
            let found = format_args!("{} by {}", matrix.rows(), matrix.cols());
            ParameterError::require(
                matrix.shape() == (rows, cols),
                name,
                format_args!("{rows} by {cols}"),
                found,
            )?;
            require(matrix.is_finite(), name, "finite")?;
            if [name::CUMULATIVE, name::INTERNEURON_CUMULATIVE, name::SELF_INHIBITION]
                .contains(&name)
            {
                require(matrix.row(0).iter().all(|&value| value > T::zero()), name, "positive")?;
            }
            let slot =
                changed.neurons.circuit.weights().into_iter().find(|(known, _)| *known == name);
            match (slot, &changed.synapses) {
                (Some((_, slot)), _) => *slot = matrix,
                (None, Synapses::Dense(_)) => changed.synapses = Synapses::Dense(matrix),
                (None, _) => changed.synapses = Synapses::fast(&matrix),
            }
        }
        changed.neurons.circuit.accept_weights()?;
        if self.solver().is_some() {
            changed.set_solver(self.neurons.solver.clone())?;
        }
        *self = changed;
        Ok(())
    }

    /// The matrix F with `y = F·x` at the exact fixed point, k by n.
    ///
    /// # Errors
    /// If the lateral weights are singular, or the weights have blown up.
    pub fn filter(&self) -> Result<Matrix<T>> {
        let (inputs, outputs) = (self.layout.inputs, self.layout.outputs);
        let mut filter = self.feedforward().unwrap_or_else(|| Matrix::identity(inputs));
        if !filter.is_finite() {
            return Err(self.neurons.unstable(SettleError::Diverged));
        }
        if let Some(system) = self.neurons.circuit.clone().system(Form::General, &mut []) {
            // Interneurons get no drive.
            filter.set_rows(system.matrix.rows());
            filter = system.matrix.solved(filter)?;
            filter.set_rows(outputs);
        }
        Ok(filter)
    }

    /// How many principal neurons have not dropped out: those whose feedforward weights have more
    /// than a tenth of the largest norm. In the adaptive networks with γ > 0 this tends to the
    /// number of input eigenvalues above α.
    pub fn active_neurons(&self) -> usize {
        let Some(weights) = self.feedforward() else { return self.layout.outputs };
        let norms: Vec<T> =
            weights.iter_rows().map(|row| simmatch_linalg::dot(row, row).sqrt()).collect();
        let largest = norms.iter().copied().fold(T::zero(), T::max);
        norms.iter().filter(|&&norm| norm > T::of(0.1) * largest).count()
    }

    fn feedforward(&self) -> Option<Matrix<T>> {
        match &self.synapses {
            Synapses::Direct => None,
            Synapses::Fast(weights) => Some(weights.weights()),
            Synapses::Dense(weights) => Some(weights.clone()),
        }
    }
}
