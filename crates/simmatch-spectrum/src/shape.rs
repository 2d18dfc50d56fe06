//! Which scatter is meant, and how much of its spectrum.

/// The size of a problem, and how its scatter is defined. The counts must satisfy `components ≤
/// neurons ≤ early_neurons ≤ width`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Shape {
    /// The number of values in a row, n.
    pub width: usize,
    /// The number of eigenvectors that are wanted, k.
    pub components: usize,
    /// The number of eigenvectors that a network keeps, K. The spare ones make the first k more
    /// accurate.
    pub neurons: usize,
    /// The number that it keeps at the start of a stream, when each row still changes them a lot.
    pub early_neurons: usize,
    /// The forgetting factor: each new row multiplies the weights of all earlier rows by this. At
    /// 1, nothing is forgotten.
    pub keep: f64,
    /// Whether the scatter is about the mean, and not about zero.
    pub center: bool,
    /// Whether each column is divided by its standard deviation.
    pub standardize: bool,
    /// Whether missing values are to be imputed, which needs more eigenvectors than are wanted.
    pub imputes: bool,
}

impl Shape {
    pub(crate) const ALWAYS_NARROW: usize = 256;

    /// A shape for the centred scatter, with no forgetting, no standardising and no extra neurons
    /// at the start.
    pub fn new(width: usize, components: usize, neurons: usize) -> Self {
        Self {
            width,
            components,
            neurons,
            early_neurons: neurons,
            keep: 1.0,
            center: true,
            standardize: false,
            imputes: false,
        }
    }

    /// This shape for fewer components. It gets the usual number of neurons, which is the larger of
    /// 2k and k + 12, and up to 32 more at the start, but never more than this shape has.
    #[must_use]
    pub fn with_components(self, components: usize) -> Self {
        let neurons = components.saturating_mul(2).max(components + 12).min(self.neurons);
        let early_neurons = (neurons + neurons.min(32)).min(self.early_neurons);
        Self { components, neurons, early_neurons, ..self }
    }

    /// What so many rows would weigh by now, if each had come with the weight 1.
    pub(crate) fn remembered(&self, samples: u64) -> f64 {
        match self.keep < 1.0 {
            true => (1.0 - self.keep.powf(samples as f64)) / (1.0 - self.keep),
            false => samples as f64,
        }
    }

    /// The eigenvectors that a stream finds of a whole covariance.
    pub(crate) fn decomposed_count(&self) -> usize {
        let for_imputing = crate::imputer::directions(self.components).min(self.neurons);
        if self.imputes { for_imputing } else { self.components }
    }

    /// Whether the rows have so few columns that keeping the whole covariance costs little more
    /// than running the network. For each row, the covariance takes n² operations at the
    /// processor's peak speed, and the network 4nK.
    pub fn is_narrow(&self) -> bool {
        self.width <= (8 * self.neurons).clamp(Self::ALWAYS_NARROW, 4096)
    }
}
