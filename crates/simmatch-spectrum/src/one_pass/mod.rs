//! The spectrum of rows that come once.

mod decompose;
pub(crate) mod error_sketch;
mod filter;
mod held;
mod import;
mod incomplete;
mod learn;
mod network;
pub mod parts;
mod refresh;
pub(crate) mod schedule;
mod scratch;
mod settled;
mod weight_unit;

use simmatch_linalg::{Matrix, Real, Threads};

pub use self::held::Held;
pub use self::learn::Response;
pub(crate) use self::network::capacity;
pub use self::settled::Settled;

use self::error_sketch::ErrorSketch;
use self::filter::Filter;
use self::network::Network;
use self::refresh::Refresh;
use self::scratch::Scratch;
use crate::mini_batch::MiniBatch;
use crate::precision::epsilon;
use crate::row_buffer::RowBuffer;
use crate::{Covariance, Moments, Result, Shape, Spectrum, Totals};

/// The leading eigenpairs of the scatter of a stream of rows, each of which is seen once.
///
/// The rows are learned in *mini-batches*. During a mini-batch the mean and the eigenvectors stay
/// fixed, so the work is plain matrix products. Where a mini-batch ends depends only on the rows.
/// So the result is the same, up to rounding, however the stream is divided into calls and whether
/// its rows are dense or sparse.
#[derive(Clone, Debug)]
pub struct OnePass<T: Real> {
    shape: Shape,
    mini_batch: MiniBatch<T>,
    filter: Filter<T>,
    summary: Summary<T>,
    /// `None` if the summary was made without keeping track.
    sketch: Option<ErrorSketch>,
    waiting: Waiting<T>,
    /// The most rows that this mini-batch may have, and the energy of those so far.
    batch_length: u64,
    batch_energy: f64,
    /// What a row weighs whose weight in the sums is 1.
    weight_unit: f64,
    threads: Threads,
    scratch: Scratch<T>,
}

#[derive(Clone, Debug)]
enum Summary<T: Real> {
    Covariance(Covariance),
    Network(Network<T>),
}

/// Rows that have been scored, but are not yet in any sum.
#[derive(Clone, Debug)]
struct Waiting<T: Real> {
    buffer: RowBuffer<T>,
    /// An outlying row has the weight 0.
    weights: Vec<f64>,
    /// Only a network keeps these.
    outputs: Matrix<f64>,
}

impl<T: Real> Waiting<T> {
    fn clear(&mut self) {
        self.buffer.truncate(0);
        self.weights.clear();
        self.outputs.set_rows(0);
    }
}

impl<T: Real> OnePass<T> {
    /// A stream that has had no rows. It keeps either the whole covariance, which is exact, or a
    /// network, which needs less memory.
    pub fn new(shape: Shape, keeps_covariance: bool) -> Self {
        let nothing = Spectrum::none(shape.width);
        let covariance = keeps_covariance.then(|| Covariance::zeros(shape.width));
        let moments = Moments::new(shape.width, shape.center);
        Self::around(shape, moments, &nothing, covariance, Some(ErrorSketch::none(shape.width)))
    }

    /// A stream that goes on from a `spectrum` of the scatter, given the scatter's products with
    /// the probes, or given the whole `covariance`.
    pub(crate) fn from_solution(
        shape: Shape,
        moments: Moments,
        spectrum: &Spectrum,
        covariance: Option<Covariance>,
        probed: Option<ErrorSketch>,
    ) -> Self {
        if covariance.is_some() {
            return Self::around(
                shape,
                moments,
                spectrum,
                covariance,
                Some(ErrorSketch::none(shape.width)),
            );
        }
        let mut stream = Self::around(shape, moments, spectrum, None, probed);
        stream.count_estimate_as_kept();
        stream
    }

    fn around(
        shape: Shape,
        moments: Moments,
        spectrum: &Spectrum,
        covariance: Option<Covariance>,
        sketch: Option<ErrorSketch>,
    ) -> Self {
        let count = match covariance {
            Some(_) => shape.decomposed_count(),
            None => network::capacity(&shape, moments.totals().samples),
        };
        let mini_batch = MiniBatch::after(moments, shape.keep).shifted_for(covariance.is_some());
        let filter = Filter::of(spectrum, count, &mini_batch, shape.standardize);
        Self::assemble(shape, mini_batch, filter, covariance, sketch)
    }

    fn assemble(
        shape: Shape,
        mini_batch: MiniBatch<T>,
        filter: Filter<T>,
        covariance: Option<Covariance>,
        sketch: Option<ErrorSketch>,
    ) -> Self {
        let buffer =
            RowBuffer::new(shape.width, if covariance.is_some() { 128..=256 } else { 64..=256 });
        let mut stream = Self {
            shape,
            mini_batch,
            filter,
            summary: covariance.map_or(Summary::Network(Network::empty()), Summary::Covariance),
            sketch,
            waiting: Waiting { buffer, weights: Vec::new(), outputs: Matrix::default() },
            batch_length: 0,
            batch_energy: 0.0,
            weight_unit: 1.0,
            threads: Threads::default(),
            scratch: Scratch::default(),
        };
        stream.start_batch();
        stream
    }

    /// The number of rows so far, and their weight in the [weight unit](Self::weight_unit).
    pub fn totals(&self) -> Totals {
        self.mini_batch.totals()
    }

    /// Whether it keeps the whole covariance.
    pub fn keeps_covariance(&self) -> bool {
        matches!(self.summary, Summary::Covariance(_))
    }

    /// Lets the large products use these threads.
    pub fn set_threads(&mut self, threads: Threads) {
        self.threads = threads;
    }

    /// The threads that it uses.
    pub fn threads(&self) -> &Threads {
        &self.threads
    }

    /// One column's mean, over all rows so far.
    pub fn mean(&self, column: usize) -> f64 {
        let tally = self.mini_batch.tally();
        let (mut sum, mut weight) = match &self.summary {
            Summary::Network(network) => network.outlier_sums(column),
            Summary::Covariance(_) => (0.0, 0.0),
        };
        sum += tally.values[column];
        weight += tally.weight;
        // Only dense rows wait between calls.
        let waiting = self.waiting.buffer.rows().values().chunks(self.shape.width);
        for (row, row_weight) in waiting.zip(&self.waiting.weights) {
            sum += row_weight * row[column].as_f64();
            weight += row_weight;
        }

        let past = self.mini_batch.past();
        if weight == 0.0 || !self.shape.center {
            return past.mean(column);
        }
        let distances = sum - weight * self.mini_batch.offset(column);
        past.mean(column) + distances / (past.totals().weight + weight)
    }

    /// Takes the estimate out of an error sketch that holds the whole scatter.
    fn count_estimate_as_kept(&mut self) {
        if let Some(sketch) = &mut self.sketch {
            sketch.add_estimate(
                &self.filter,
                -1.0,
                &self.filter.multipliers,
                &mut Default::default(),
            );
        }
    }

    fn start_batch(&mut self) {
        let past = self.mini_batch.past().totals();
        self.batch_length = schedule::batch_length(&self.shape, self.keeps_covariance(), past);
        self.batch_energy = 0.0;
        self.scratch.imputing.is_current = false;
        self.waiting.outputs.reset(0, self.filter.weights.cols());
        if let Summary::Network(network) = &mut self.summary {
            network.start_batch(&self.shape, &self.filter, past, self.batch_length);
        }
    }

    fn end_batch(&mut self) -> Result<()> {
        self.learn_waiting();
        let Self { shape, mini_batch, filter, sketch, scratch, threads, .. } = self;
        let mut is_rough = false;
        match &mut self.summary {
            Summary::Covariance(covariance) => {
                let decay = covariance.end_batch(mini_batch, &mut scratch.offsets);
                sketch.iter_mut().for_each(|sketch| sketch.forget(decay));
                scratch.decomposition.renew_filter(shape, covariance, mini_batch, filter)?;
            }
            Summary::Network(network) => {
                let had_outliers = !network.outliers.is_empty();
                let (sketch, scratch) = (sketch.as_mut(), &mut scratch.refresh);
                Refresh { shape, network, mini_batch, filter, sketch, scratch, threads }.run()?;
                // Raw rows are far from orthogonal, so their products blur the smallest
                // eigenvalues.
                let blur = 1e3 * epsilon::<T>() * filter.trace;
                is_rough = had_outliers && filter.values.last().is_some_and(|&last| last < blur);
            }
        }
        self.start_batch();
        if is_rough { self.end_batch() } else { Ok(()) }
    }
}
