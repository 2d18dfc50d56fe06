//! A network's size, and the weights that it starts from.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;
use serde::{Deserialize, Serialize};

use crate::{Matrix, ParameterError, Real};

/// The most neurons in a population. Their lateral weights then take 512 MiB in `f64`.
pub const MAX_NEURONS: usize = 8192;
/// The most feedforward weights: 2 GiB in `f64`.
pub const MAX_WEIGHTS: usize = 1 << 28;

/// The sizes of a network's populations, and the seed of its first weights.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Layout {
    /// The values in a sample, n.
    pub inputs: usize,
    /// The principal neurons, k. They may outnumber the inputs in `cmds`, the adaptive networks,
    /// `nsm`, and any network of the caller's own.
    pub outputs: usize,
    /// The interneurons, l, where a network has them. By default the adaptive networks have as many
    /// as they have outputs, the ZCA networks twice as many, and `gain-whitening` n(n + 1)/2.
    pub interneurons: Option<usize>,
    /// The seed of the random weights.
    pub seed: u64,
}

impl Layout {
    /// `inputs` values in and `outputs` out, with seed 0.
    pub fn new(inputs: usize, outputs: usize) -> Self {
        Self { inputs, outputs, interneurons: None, seed: 0 }
    }

    /// Sets the number of interneurons.
    pub fn interneurons(self, count: usize) -> Self {
        Self { interneurons: Some(count), ..self }
    }

    /// Sets the seed.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    pub(crate) fn check(&self) -> Result<(), ParameterError> {
        self.check_with_at_most(MAX_NEURONS)
    }

    pub(crate) fn check_with_at_most(&self, most_outputs: usize) -> Result<(), ParameterError> {
        ParameterError::count("the number of inputs", self.inputs, MAX_WEIGHTS)?;
        ParameterError::count(
            "k",
            self.outputs,
            most_outputs.min(MAX_NEURONS).min(MAX_WEIGHTS / self.inputs),
        )?;
        ParameterError::count("interneurons", self.interneurons.unwrap_or(1), 2 * MAX_NEURONS)
    }

    /// Random feedforward weights, each N(0, 1/n).
    pub(crate) fn feedforward<T: Real>(&self) -> Matrix<T> {
        self.random(0, self.outputs, self.inputs)
    }

    /// Random weights from `count` interneurons to the principal neurons, each N(0, 1/l).
    pub(crate) fn feedback<T: Real>(&self, count: usize) -> Matrix<T> {
        self.random(1, self.outputs, count)
    }

    fn random<T: Real>(&self, stream: u64, rows: usize, cols: usize) -> Matrix<T> {
        let mut random = ChaCha8Rng::seed_from_u64(self.seed);
        // Far from the low streams that data from the same seed are drawn on.
        random.set_stream(u64::MAX - stream);
        Matrix::from_fn(rows, cols, |_, _| {
            T::of(random.sample::<f64, _>(StandardNormal) / (cols as f64).sqrt())
        })
    }
}
