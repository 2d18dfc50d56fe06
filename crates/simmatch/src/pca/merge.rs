//! Adding scatters: of other models, and of the part of this one's past that it has set aside.

use simmatch_linalg::dense::singular_axes;
use simmatch_linalg::dot;

use super::refresh::stable_sign;
use super::standardizer;
use crate::{Error, Matrix, Pca, Real, Result};

/// In `f32`, an update is lost to rounding once the weights stand for some 10⁷ rows.
const SINGLE_PRECISION_ROWS: f64 = (1 << 20) as f64;

/// Rows whose outer products sum to a scatter, in the data's own units, as of some sample count.
#[derive(Clone, Debug)]
pub(crate) struct Factor {
    pub rows: Matrix<f64>,
    pub samples: u64,
}

/// A scatter's eigenvalues, largest first, and its eigenvectors.
pub(super) struct Spectrum {
    pub values: Vec<f64>,
    pub components: Matrix<f64>,
}

impl<T: Real> Pca<T> {
    /// Takes in the rows that `other` has learned, as if they had been part of this stream.
    ///
    /// # Errors
    /// If the two differ in width, column names, or a setting other than `missing`.
    pub fn merge(&mut self, other: &Self) -> Result<()> {
        self.merge_all([other])
    }

    /// [`Self::merge`] for several at once, which is a little more accurate than one at a time.
    ///
    /// # Errors
    /// As for [`Self::merge`]. This model is then unchanged.
    pub fn merge_all<'a>(&mut self, others: impl IntoIterator<Item = &'a Self>) -> Result<()> {
        let mut merged = self.clone();
        merged.bring_up_to_date()?;
        let mut rows = merged.factor_rows();
        for other in others {
            merged.check_mergeable(other)?;
            let mut other = other.clone();
            other.bring_up_to_date()?;
            rows.extend(other.factor_rows());
            rows.push(merged.intake.merge(&other.intake));
            merged.signal = if other.signal > merged.signal { other.signal } else { merged.signal };
        }
        let moments = &merged.intake.moments;
        merged
            .multipliers
            .iter_mut()
            .enumerate()
            .for_each(|(j, multiplier)| *multiplier = standardizer(moments.variance(j)));
        let spectrum = merged.decompose(rows)?;
        if spectrum.values.first().is_some_and(|&value| value >= super::neurons::faintest::<T>()) {
            merged.signal = super::Signal::Clear;
        }
        merged.neurons.restart_from(&spectrum.components, &spectrum.values);
        (merged.neurons.energy.sum, merged.neurons.energy.weight) =
            (spectrum.values.iter().sum(), merged.intake.moments.totals.weight);
        merged.retire_early_neurons();
        merged.banked = None;
        merged.schedule_refresh();
        *self = merged;
        Ok(())
    }

    /// Checks that `other` could be merged into this model.
    ///
    /// # Errors
    /// As for [`Self::merge`].
    pub fn check_mergeable(&self, other: &Self) -> Result<()> {
        self.intake.settings.check_mergeable(&other.intake.settings)?;
        let (own, theirs) = (&self.settings, &other.settings);
        Error::unless_equal("k", own.n_components, theirs.n_components)?;
        Error::unless_equal("neurons", own.n_neurons, theirs.n_neurons)?;
        Error::unless_equal("whiten", own.whiten, theirs.whiten)?;
        Error::unless_equal("variance", own.variance, theirs.variance)
    }

    /// In `f32`, moves half of the neurons' scatter into `f64` whenever they stand for too many
    /// rows. The sum is unchanged, and new rows keep their effect on the weights. It follows a refresh.
    pub(super) fn bank(&mut self) -> Result<()> {
        if T::NAME == "f64" || self.neurons.energy.weight < SINGLE_PRECISION_ROWS {
            return Ok(());
        }
        let Spectrum { mut values, components } = self.neuron_spectrum(self.neurons.capacity);
        values.iter_mut().for_each(|value| *value /= 2.0);
        self.neurons.restart_from(&components, &values);
        self.neurons.energy.sum /= 2.0;
        self.neurons.energy.weight /= 2.0;
        let rows = self.in_data_units(&self.decompose(self.factor_rows())?);
        self.banked = Some(Factor { rows: Matrix::from_rows(&rows), samples: self.n_samples() });
        Ok(())
    }

    /// At least the leading `count` components of the whole scatter, or all that there are. The
    /// neurons must be up to date.
    pub(super) fn spectrum(&self, count: usize) -> Result<Spectrum> {
        if self.banked.is_some() {
            self.decompose(self.factor_rows())
        } else {
            Ok(self.neuron_spectrum(count))
        }
    }

    fn neuron_spectrum(&self, count: usize) -> Spectrum {
        let count = count.min(self.neurons.active());
        Spectrum {
            values: self.neurons.strengths[..count].to_vec(),
            components: self.neurons.feedforward.leading_rows(count),
        }
    }

    /// The whole scatter as rows in the data's units. The neurons must be up to date.
    fn factor_rows(&self) -> Vec<Vec<f64>> {
        let mut rows = self.in_data_units(&self.neuron_spectrum(self.neurons.capacity));
        if let Some(Factor { rows: banked, samples }) = &self.banked {
            let left = self.neurons.keep.powf((self.n_samples() - samples) as f64).sqrt();
            rows.extend(
                banked.iter_rows().map(|row| row.iter().map(|value| value * left).collect()),
            );
        }
        rows
    }

    fn in_data_units(&self, spectrum: &Spectrum) -> Vec<Vec<f64>> {
        let unscale = |j: usize| {
            self.multipliers
                .get(j)
                .map_or(1.0, |&factor| if factor > 0.0 { factor.recip() } else { 0.0 })
        };
        let scaled = |(row, value): (&[f64], &f64)| {
            row.iter().enumerate().map(|(j, entry)| entry * value.sqrt() * unscale(j)).collect()
        };
        spectrum.components.iter_rows().zip(&spectrum.values).map(scaled).collect()
    }

    /// The leading components of the scatter of `rows`, with the signs of this model's neurons.
    fn decompose(&self, mut rows: Vec<Vec<f64>>) -> Result<Spectrum> {
        for row in &mut rows {
            row.iter_mut()
                .zip(&self.multipliers)
                .for_each(|(value, multiplier)| *value *= multiplier);
        }
        let axes = singular_axes(Matrix::from_rows(&rows).view())?;
        let count = axes.values.len().min(self.neurons.capacity);
        let (mut components, own) =
            (Matrix::from_view(axes.top(count)), self.neuron_spectrum(count).components);
        for i in 0..count {
            let component = components.row_mut(i);
            let sign = stable_sign(
                if i < own.rows() { dot(component, own.row(i)) } else { 0.0 },
                component,
            );
            component.iter_mut().for_each(|value| *value *= sign);
        }
        Ok(Spectrum {
            values: axes.values[..count].iter().map(|value| value * value).collect(),
            components,
        })
    }
}
