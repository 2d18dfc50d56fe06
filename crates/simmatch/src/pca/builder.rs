//! The settings of a [`Pca`], checked once.

use std::marker::PhantomData;

use simmatch_networks::{MAX_NEURONS, MAX_WEIGHTS};

use super::neurons::Neurons;
use super::{Scores, Signal};
use crate::intake::{Intake, stream_setters};
use crate::{ParameterError, Pca, Real, Result, StreamSettings};

/// The settings that are particular to PCA.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct PcaSettings {
    /// The components to report, k. With a `variance` target, the most to report.
    pub n_components: usize,
    /// The neurons that run: k, and some spare ones that make those k more accurate.
    pub n_neurons: usize,
    /// The neurons that run at the start of a stream, when each row still moves the components far.
    pub n_early_neurons: usize,
    /// Whether scores are divided by their standard deviations.
    pub whiten: bool,
    /// The share of the total variance that picks how many components to report.
    pub variance: Option<f64>,
}

impl PcaSettings {
    /// What [`PcaBuilder::neurons`] must be given to build a model of this width with these
    /// settings, or `None` for the default.
    pub fn chosen_neurons(&self, n_features: usize) -> Option<usize> {
        (default_neurons(n_features, self.n_components) != (self.n_neurons, self.n_early_neurons))
            .then_some(self.n_neurons)
    }
}

fn most_neurons(width: usize) -> usize {
    width.min(MAX_NEURONS).min(MAX_WEIGHTS / width.max(1))
}

/// The lasting neurons, and those at the start.
fn default_neurons(width: usize, components: usize) -> (usize, usize) {
    let lasting = (2 * components).max(components + 12).min(most_neurons(width));
    (lasting, (lasting + lasting.min(32)).min(most_neurons(width)))
}

/// Describes a [`Pca`]. Start with [`Pca::builder`].
#[derive(Clone, Debug)]
#[must_use]
pub struct PcaBuilder<T> {
    pub(crate) stream: StreamSettings,
    n_components: usize,
    n_neurons: Option<usize>,
    whiten: bool,
    variance: Option<f64>,
    precision: PhantomData<T>,
}

impl<T: Real> PcaBuilder<T> {
    pub(crate) fn new(n_features: usize, n_components: usize) -> Self {
        let stream = StreamSettings::new(n_features);
        Self {
            stream,
            n_components,
            n_neurons: None,
            whiten: false,
            variance: None,
            precision: PhantomData,
        }
    }

    stream_setters!(stream);

    /// Whether to give each score unit variance. A direction with no variance scores 0.
    pub fn whiten(self, whiten: bool) -> Self {
        Self { whiten, ..self }
    }

    /// Has a snapshot keep the fewest components that explain this share of the variance, and at
    /// most k. [`Pca::step`] still gives k scores.
    pub fn variance(self, share: f64) -> Self {
        Self { variance: Some(share), ..self }
    }

    /// Runs this many neurons, from k to n. More are slower and more accurate, and n is exact. The
    /// default is 2k or k + 12, whichever is more, and up to 32 more at the start of a stream.
    pub fn neurons(self, count: usize) -> Self {
        Self { n_neurons: Some(count), ..self }
    }

    /// Checks the settings and builds the model.
    ///
    /// # Errors
    /// If a setting is out of range, such as k = 0 or k above the number of features.
    pub fn build(self) -> Result<Pca<T>> {
        let Self { stream, n_components, whiten, variance, .. } = self;
        stream.check()?;
        let width = stream.n_features;
        let most = most_neurons(width);
        ParameterError::count("the number of components, k,", n_components, most)?;
        let (n_neurons, n_early_neurons) =
            self.n_neurons.map_or(default_neurons(width, n_components), |count| (count, count));
        let allowed = format_args!("from {n_components} to {most}");
        ParameterError::require(
            (n_components..=most).contains(&n_neurons),
            "neurons",
            allowed,
            n_neurons,
        )?;
        ParameterError::fraction("variance", variance.unwrap_or(1.0))?;
        Ok(Pca {
            settings: PcaSettings { n_components, n_neurons, n_early_neurons, whiten, variance },
            neurons: Neurons::new(width, n_early_neurons, stream.keep()),
            multipliers: vec![0.0; if stream.standardize { width } else { 0 }],
            intake: Intake::new(stream),
            banked: None,
            next_refresh: 1,
            signal: Signal::None,
            last: Scores::default(),
        })
    }
}
