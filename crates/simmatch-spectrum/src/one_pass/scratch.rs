//! Working space, which holds nothing between calls.

use simmatch_linalg::{Matrix, Real};

use super::decompose::Decomposition;
use super::incomplete::ImputingScratch;
use super::network::LearningScratch;
use super::refresh::RefreshScratch;
use super::schedule::MOST_ROWS;
use super::{OnePass, Summary};
use crate::CovarianceScratch;
use crate::bands::Bands;
use crate::probes::PROBES;

/// Each part grows as it is needed, unless [`OnePass::reserve`] has seen to that.
#[derive(Debug, Default)]
pub(super) struct Scratch<T: Real> {
    is_reserved: bool,
    /// Shifted rows times the filter's weights.
    pub products: Matrix<T>,
    /// Their squared lengths, once they are centred.
    pub energies: Vec<f64>,
    pub bands: Bands<T>,
    /// One row's outputs.
    pub outputs: Vec<f64>,
    pub learning: LearningScratch<T>,
    pub refresh: RefreshScratch<T>,
    /// A stream cannot go back if `f32` proves too coarse, so it always multiplies in `f64`.
    pub covariance: CovarianceScratch<f64>,
    pub offsets: Vec<f64>,
    pub decomposition: Decomposition,
    pub imputing: ImputingScratch<T>,
}

impl<T: Real> Clone for Scratch<T> {
    /// A copy of a stream is mostly made to be read out, or to fall back on.
    fn clone(&self) -> Self {
        Self::default()
    }
}

impl<T: Real> OnePass<T> {
    /// Allocates all the memory that dense rows will ever need. On one thread, [`Self::learn`] then
    /// allocates nothing for them.
    pub fn reserve(&mut self) {
        self.reserve_for_imputing();
        let Self { shape, scratch, waiting, .. } = self;
        if std::mem::replace(&mut scratch.is_reserved, true) {
            return;
        }
        let neurons = shape.early_neurons;
        let rows = waiting.buffer.reserve().max(MOST_ROWS);
        scratch.energies.reserve(rows);
        waiting.weights.reserve(rows);
        scratch.products.reserve(rows, PROBES + neurons);
        scratch.outputs.reserve(PROBES + neurons);
        self.mini_batch.reserve();
        self.filter.reserve(neurons);

        match &mut self.summary {
            Summary::Covariance(_) => {
                scratch.covariance.reserve(waiting.buffer.reserve(), shape.width);
                scratch.offsets.reserve(shape.width);
                scratch.decomposition.reserve(shape);
            }
            Summary::Network(network) => {
                network.reserve(shape);
                scratch.bands.reserve(rows, PROBES + neurons);
                waiting.outputs.reserve(rows, PROBES + neurons);
                scratch.learning.reserve(rows, neurons);
                scratch.refresh.reserve(shape);
            }
        }
    }
}
