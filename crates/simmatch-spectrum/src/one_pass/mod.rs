//! The spectrum of rows that come once.

mod decompose;
mod filter;
mod import;
mod learn;
pub(crate) mod loss;
mod network;
pub mod parts;
mod refresh;
pub(crate) mod schedule;
mod scratch;
mod settled;

use simmatch_linalg::{Matrix, Real, Threads};

pub use self::learn::Response;
pub(crate) use self::network::capacity;
pub use self::settled::Settled;

use self::filter::Filter;
use self::loss::Loss;
use self::network::Network;
use self::refresh::Refresh;
use self::scratch::Scratch;
use crate::backlog::Backlog;
use crate::precision::epsilon;
use crate::round::Round;
use crate::{Covariance, Moments, Result, Shape, Spectrum, Totals};

/// The leading eigenpairs of a stream's scatter.
///
/// The rows come in *rounds*. Through one, the mean and the eigenvectors are held fixed, so the work
/// is plain matrix products. Where a round ends depends only on the rows, so how the stream is cut
/// into calls, and whether its rows are dense or sparse, change nothing beyond rounding.
#[derive(Clone, Debug)]
pub struct OnePass<T: Real> {
    shape: Shape,
    round: Round<T>,
    filter: Filter<T>,
    summary: Summary<T>,
    /// `None` if the summary was made without keeping track.
    loss: Option<Loss>,
    waiting: Waiting<T>,
    /// The most rows that this round may have, and the energy of those so far.
    round_length: u64,
    round_energy: f64,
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
    backlog: Backlog<T>,
    /// A surprise has the weight 0.
    weights: Vec<f64>,
    /// Only a network keeps these.
    outputs: Matrix<f64>,
}

impl<T: Real> Waiting<T> {
    fn clear(&mut self) {
        self.backlog.truncate(0);
        self.weights.clear();
        self.outputs.set_rows(0);
    }
}

impl<T: Real> OnePass<T> {
    /// A stream of no rows, which keeps either the whole covariance or a network.
    pub fn new(shape: Shape, keeps_covariance: bool) -> Self {
        let nothing = Spectrum::none(shape.width);
        let covariance = keeps_covariance.then(|| Covariance::zeros(shape.width));
        let moments = Moments::new(shape.width, shape.center);
        Self::around(shape, moments, &nothing, covariance, Some(Loss::none(shape.width)))
    }

    /// A stream that goes on from a `spectrum` of the scatter, given the scatter's products with
    /// the probes, or given the whole `covariance`.
    pub(crate) fn from_solution(
        shape: Shape,
        moments: Moments,
        spectrum: &Spectrum,
        covariance: Option<Covariance>,
        probed: Option<Loss>,
    ) -> Self {
        if covariance.is_some() {
            return Self::around(
                shape,
                moments,
                spectrum,
                covariance,
                Some(Loss::none(shape.width)),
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
        loss: Option<Loss>,
    ) -> Self {
        let count = match covariance {
            Some(_) => shape.components,
            None => network::capacity(&shape, moments.totals().samples),
        };
        let round = Round::after(moments, shape.keep).anchored_for(covariance.is_some());
        let filter = Filter::of(spectrum, count, &round, shape.standardize);
        Self::assemble(shape, round, filter, covariance, loss)
    }

    fn assemble(
        shape: Shape,
        round: Round<T>,
        filter: Filter<T>,
        covariance: Option<Covariance>,
        loss: Option<Loss>,
    ) -> Self {
        let backlog =
            Backlog::new(shape.width, if covariance.is_some() { 128..=256 } else { 64..=256 });
        let mut stream = Self {
            shape,
            round,
            filter,
            summary: covariance.map_or(Summary::Network(Network::empty()), Summary::Covariance),
            loss,
            waiting: Waiting { backlog, weights: Vec::new(), outputs: Matrix::default() },
            round_length: 0,
            round_energy: 0.0,
            threads: Threads::default(),
            scratch: Scratch::default(),
        };
        stream.start_round();
        stream
    }

    /// The count and weight of the rows so far.
    pub fn totals(&self) -> Totals {
        self.round.totals()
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
        let tally = self.round.tally();
        let (mut sum, mut weight) = match &self.summary {
            Summary::Network(network) => network.surprise_sums(column),
            Summary::Covariance(_) => (0.0, 0.0),
        };
        sum += tally.values[column];
        weight += tally.weight;
        // Only dense rows wait between calls.
        let waiting = self.waiting.backlog.rows().values().chunks(self.shape.width);
        for (row, row_weight) in waiting.zip(&self.waiting.weights) {
            sum += row_weight * row[column].as_f64();
            weight += row_weight;
        }

        let past = self.round.past();
        if weight == 0.0 || !self.shape.center {
            return past.mean(column);
        }
        let distances = sum - weight * self.round.offset(column);
        past.mean(column) + distances / (past.totals().weight + weight)
    }

    /// Takes the estimate out of a loss that holds the whole scatter.
    fn count_estimate_as_kept(&mut self) {
        if let Some(loss) = &mut self.loss {
            loss.add_estimate(
                &self.filter,
                -1.0,
                &self.filter.multipliers,
                &mut Default::default(),
            );
        }
    }

    fn start_round(&mut self) {
        let past = self.round.past().totals();
        self.round_length = schedule::round_length(&self.shape, self.keeps_covariance(), past);
        self.round_energy = 0.0;
        self.waiting.outputs.reset(0, self.filter.weights.cols());
        if let Summary::Network(network) = &mut self.summary {
            network.start_round(&self.shape, &self.filter, past, self.round_length);
        }
    }

    fn end_round(&mut self) -> Result<()> {
        self.learn_waiting();
        let Self { shape, round, filter, loss, scratch, threads, .. } = self;
        let mut is_rough = false;
        match &mut self.summary {
            Summary::Covariance(covariance) => {
                let decay = covariance.end_round(round, &mut scratch.offsets);
                loss.iter_mut().for_each(|loss| loss.forget(decay));
                scratch.decomposition.renew_filter(shape, covariance, round, filter)?;
            }
            Summary::Network(network) => {
                let had_surprises = !network.surprises.is_empty();
                let (loss, scratch) = (loss.as_mut(), &mut scratch.refresh);
                Refresh { shape, network, round, filter, loss, scratch, threads }.run()?;
                // Raw rows are far from orthogonal, so their products blur the smallest eigenvalues.
                let blur = 1e3 * epsilon::<T>() * filter.trace;
                is_rough = had_surprises && filter.values.last().is_some_and(|&last| last < blur);
            }
        }
        self.start_round();
        if is_rough { self.end_round() } else { Ok(()) }
    }
}
