//! Streaming principal component analysis.

mod builder;
mod growing;
mod merge;
pub(crate) mod neurons;
mod refresh;
mod snapshot;
mod tracking;

pub use builder::{PcaBuilder, PcaSettings};
pub(crate) use merge::Factor;
pub use snapshot::PcaSnapshot;

use self::neurons::{Neurons, Response};
use crate::intake::{Intake, Taken, all_or_nothing};
use crate::{Counts, Error, Missing, Real, Result, Rows, StreamSettings, Threads};

const EARLY_ROWS_PER_NEURON: u64 = 16;

/// Principal components of a stream, in one pass and O(nk) memory.
///
/// It is the `psp` network of Pehlevan, Sengupta and Chklovskii (2018) with online centring, spare
/// neurons and a start from nothing, so there is no rate, seed or scale to choose. It is exact as
/// long as the data's rank is within the number of neurons. How the stream is cut into calls changes
/// nothing beyond rounding.
#[derive(Clone, Debug)]
pub struct Pca<T: Real = f64> {
    pub(crate) settings: PcaSettings,
    pub(crate) intake: Intake<T>,
    pub(crate) neurons: Neurons<T>,
    /// Under `standardize`, each column's factor as of the last refresh: 0 until it first varies.
    pub(crate) multipliers: Vec<f64>,
    /// Scatter set aside on a very long stream: see [`Self::bank`].
    pub(crate) banked: Option<Factor>,
    /// The sample count at which the neurons are next turned onto the components.
    pub(crate) next_refresh: u64,
    pub(crate) signal: Signal,
    last: Scores<T>,
}

/// The most that the data have varied so far.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub(crate) enum Signal {
    None,
    /// Only by amounts whose squares underflow.
    Faint,
    Clear,
}

/// The causal results for some rows.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Scores<T> {
    /// k scores for each row, end to end.
    pub scores: Vec<T>,
    /// Each row's distance from its reconstruction by those scores.
    pub errors: Vec<T>,
}

impl<T: Real> Pca<T> {
    /// Starts to describe a model of `n_components` components of rows of `n_features` values.
    pub fn builder(n_features: usize, n_components: usize) -> PcaBuilder<T> {
        PcaBuilder::new(n_features, n_components)
    }

    /// Learns from one row and returns its k scores. It does not allocate.
    ///
    /// The scores depend only on this row and those before it, and keep their signs as the
    /// components drift. For scores on the final components, use [`PcaSnapshot::transform`].
    ///
    /// # Errors
    /// If the row has the wrong width or a bad value. The model is then unchanged.
    pub fn step(&mut self, row: &[T]) -> Result<&[T]> {
        let expected = self.intake.settings.n_features;
        if row.len() != expected {
            return Err(Error::Width { row: 0, found: row.len(), expected });
        }
        let mut last = std::mem::take(&mut self.last);
        last.scores.clear();
        last.errors.clear();
        let result = self.learn(row, Some(&mut last));
        self.last = last;
        result.map(|()| &self.last.scores[..])
    }

    /// How far the row last given to [`Self::step`] lay from its reconstruction by its scores. A
    /// large value marks an anomaly.
    pub fn last_reconstruction_error(&self) -> Option<T> {
        self.last.errors.first().copied()
    }

    /// Learns from any number of rows, on the block path.
    ///
    /// # Errors
    /// If a row has the wrong width or a bad value. The model is then as before the call.
    pub fn partial_fit<'a>(&mut self, rows: impl Into<Rows<'a, T>>) -> Result<()> {
        self.learn_all(rows.into(), None)
    }

    /// [`Self::step`] for any number of rows, on the block path.
    ///
    /// # Errors
    /// As for [`Self::partial_fit`].
    pub fn step_many<'a>(&mut self, rows: impl Into<Rows<'a, T>>) -> Result<Scores<T>> {
        let mut scores = Scores::default();
        self.learn_all(rows.into(), Some(&mut scores)).map(|()| scores)
    }

    /// The rows learned so far.
    pub fn n_samples(&self) -> u64 {
        self.intake.moments.totals.samples
    }

    /// The rows learned, and the missing values met.
    pub fn counts(&self) -> Counts {
        self.intake.counts()
    }

    /// The settings that are particular to PCA.
    pub fn settings(&self) -> &PcaSettings {
        &self.settings
    }

    /// The settings on how rows are taken in.
    pub fn stream_settings(&self) -> &StreamSettings {
        &self.intake.settings
    }

    /// Changes what is done with NaN and infinity from now on.
    pub fn set_missing(&mut self, missing: Missing) {
        self.intake.settings.missing = missing;
    }

    /// Changes whether scores are whitened. It has no effect on learning.
    pub fn set_whiten(&mut self, whiten: bool) {
        self.settings.whiten = whiten;
    }

    /// Lets the block path use these threads, which pays on rows of thousands of values.
    pub fn set_threads(&mut self, threads: Threads) {
        (self.intake.threads, self.neurons.threads) = (threads.clone(), threads);
    }

    fn learn_all(&mut self, rows: Rows<'_, T>, mut scores: Option<&mut Scores<T>>) -> Result<()> {
        let few = 8 * self.settings.n_neurons;
        all_or_nothing(
            self,
            |pca| &pca.intake,
            rows,
            few,
            |pca, values| pca.learn(values, scores.as_deref_mut()),
        )
    }

    fn learn(&mut self, values: &[T], mut scores: Option<&mut Scores<T>>) -> Result<()> {
        let (width, mut done) = (self.intake.settings.n_features, 0);
        while done * width < values.len() {
            let room = (self.neurons.block_rows() as u64).min(self.next_refresh - self.n_samples())
                as usize;
            match self
                .intake
                .take(&values[done * width..], room)
                .map_err(|error| error.counting_from(done))?
            {
                Taken::Rows(count) => {
                    done += count;
                    self.learn_block(&values[done * width..], scores.as_deref_mut())?;
                }
                Taken::SkippedOne => {
                    if let Some(Scores { scores, errors }) = &mut scores {
                        scores.resize(scores.len() + self.settings.n_components, T::nan());
                        errors.push(T::nan());
                    }
                    done += 1;
                }
            }
            if self.n_samples() == self.next_refresh {
                self.refresh()?;
            }
        }
        Ok(())
    }

    fn learn_block(&mut self, upcoming: &[T], mut scores: Option<&mut Scores<T>>) -> Result<()> {
        if self.signal != Signal::Clear {
            self.listen();
        }
        if self.intake.settings.standardize {
            self.standardize_block();
        }
        let Intake { block, moments, .. } = &mut self.intake;
        let (settings, mut totals) = (&self.settings, moments.history.iter());
        self.neurons.learn(block, upcoming, &mut |response| {
            if let (Some(scores), Some(totals)) = (&mut scores, totals.next()) {
                scores.push(response, settings, totals.divisor());
            }
        })
    }

    fn listen(&mut self) {
        let block = &mut self.intake.block;
        for row in 0..block.rows() {
            if block.row_energy(row) >= neurons::faintest::<T>() {
                self.signal = Signal::Clear;
            } else if self.signal == Signal::None
                && block.entries_mut(row).any(|value| !value.is_zero())
            {
                self.signal = Signal::Faint;
            }
        }
    }

    fn standardize_block(&mut self) {
        let limit = self.intake.limit().as_f64();
        for (row, totals) in self.intake.moments.history.iter().enumerate() {
            for (value, multiplier) in self.intake.block.entries_mut(row).zip(&mut self.multipliers)
            {
                if *multiplier == 0.0 && value.is_normal() {
                    *multiplier = (totals.divisor().sqrt() / value.as_f64().abs()).min(1e150);
                }
                *value = T::of((value.as_f64() * *multiplier).clamp(-limit, limit));
            }
        }
    }

    fn refresh(&mut self) -> Result<()> {
        self.schedule_refresh();
        self.bring_up_to_date()?;
        self.retire_early_neurons();
        self.bank()
    }

    /// Extra neurons make a short table several times more accurate, and cost a long stream little.
    fn retire_early_neurons(&mut self) {
        let lasting = self.settings.n_neurons;
        if self.neurons.capacity > lasting
            && self.n_samples() >= EARLY_ROWS_PER_NEURON * lasting as u64
        {
            self.neurons.shrink(lasting);
        }
    }

    /// Puts the neurons on the current components, in the columns' current units.
    fn bring_up_to_date(&mut self) -> Result<()> {
        if self.intake.settings.standardize {
            // The old multipliers become the ratios of new to old, and then the new ones.
            let moments = &self.intake.moments;
            let fresh = |column: usize| standardizer(moments.variance(column));
            for (column, old) in self.multipliers.iter_mut().enumerate() {
                *old = if *old > 0.0 { fresh(column) / *old } else { 0.0 };
            }
            self.neurons.rescale_columns(&self.multipliers);
            self.multipliers
                .iter_mut()
                .enumerate()
                .for_each(|(column, multiplier)| *multiplier = fresh(column));
        }
        self.neurons.refresh()
    }

    /// A refresh costs about as much as a sample for each neuron. So it comes at every sample at
    /// first, then at doubling counts, and in the end about once in 64 samples for each neuron. Under
    /// a memory it comes often enough to follow the drift, and before the weights decay far.
    fn schedule_refresh(&mut self) {
        let (samples, neurons) = (self.n_samples(), self.settings.n_neurons as u64);
        let by_age = if samples < 16 { 1 } else { samples.min((64 * neurons).max(2048)) };
        let by_memory = self
            .intake
            .settings
            .memory
            .map_or(u64::MAX, |rows| (rows / 2).max(neurons).min(rows.saturating_mul(16)));
        self.next_refresh = samples + by_age.min(by_memory);
    }
}

/// The factor that gives a column unit variance, or 0 if it has none.
fn standardizer(variance: f64) -> f64 {
    if variance.is_normal() { variance.sqrt().recip() } else { 0.0 }
}

impl<T: Real> Scores<T> {
    fn push(&mut self, response: Response<'_>, settings: &PcaSettings, divisor: f64) {
        let Response { output, energy, activity } = response;
        let output = &output[..settings.n_components];
        let floor = activity[0] * neurons::resolution::<T>();
        self.scores.extend(output.iter().zip(activity).map(|(&score, &scatter)| {
            match settings.whiten {
                false => T::of(score),
                true if scatter > floor => T::of(score / scatter.sqrt() * divisor.sqrt()),
                true => T::zero(),
            }
        }));
        self.errors.push(T::of((energy - simmatch_linalg::dot(output, output)).max(0.0).sqrt()));
    }
}
