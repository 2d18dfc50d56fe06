//! Running means and variances of the columns, with or without forgetting.

use simmatch_linalg::{Centring, CentringStep, Panels};

use crate::{Real, StreamSettings, Threads};

/// The most rows between two folds of the working sums into `f64`.
pub(crate) const FOLD_EVERY: u64 = 1024;

/// A row of age `a` has the weight `keepᵃ`. Each row leaves as `d·√(1 − 1/weight)`, where `d` is its
/// distance from the mean before it: the outer products of those sum to the scatter about the mean.
#[derive(Clone, Debug)]
pub(crate) struct Moments<T: Real> {
    pub totals: Totals,
    /// The means, and the sums of squares since the last fold.
    pub recent: Centring<T>,
    /// The sums of squares at the last fold, and what forgetting has left of them since.
    pub folded: Vec<f64>,
    pub carry: f64,
    keep: f64,
    center: bool,
    steps: Vec<CentringStep<T>>,
    /// The totals after each row of the last block.
    pub history: Vec<Totals>,
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Totals {
    pub samples: u64,
    pub weight: f64,
    pub squared_weights: f64,
}

impl Totals {
    /// What turns a scatter into a variance: samples − 1, or its equivalent under weights. With one
    /// sample that is 0, and so is a centred scatter, so any other number serves.
    pub fn divisor(&self) -> f64 {
        if self.samples > 1 { self.weight - self.squared_weights / self.weight } else { 1.0 }
    }
}

impl<T: Real> Moments<T> {
    pub fn new(settings: &StreamSettings) -> Self {
        Self {
            totals: Totals::default(),
            recent: Centring::new(settings.n_features),
            folded: vec![0.0; settings.n_features],
            carry: 1.0,
            keep: settings.keep(),
            center: settings.center,
            steps: Vec::new(),
            history: Vec::new(),
        }
    }

    /// The most rows that the next block may have. Folds come at fixed counts, often at first, so
    /// that they do not depend on how the stream is cut.
    pub fn room(&self) -> usize {
        let samples = self.totals.samples;
        ((samples + 1).next_power_of_two() - samples).min(FOLD_EVERY - samples % FOLD_EVERY)
            as usize
    }

    /// Centres `values` into `block` and returns the sum of their squares. Nothing counts until
    /// [`Self::commit`].
    pub fn stage(&mut self, values: &[T], block: &mut Panels<T>, threads: &Threads) -> T {
        self.steps.clear();
        self.history.clear();
        let mut totals = self.totals;
        for _ in 0..values.len() / self.folded.len() {
            totals = Totals {
                samples: totals.samples + 1,
                weight: self.keep * totals.weight + 1.0,
                squared_weights: self.keep * self.keep * totals.squared_weights + 1.0,
            };
            let pull = if self.center { totals.weight.recip() } else { 0.0 };
            self.steps.push(CentringStep {
                pull: T::of(pull),
                weight: T::of((1.0 - pull).sqrt()),
                keep: T::of(self.keep),
            });
            self.history.push(totals);
        }
        self.recent.stage(values, &self.steps, block, threads)
    }

    pub fn commit(&mut self) {
        let due = self.history.len() == self.room();
        self.recent.commit();
        for totals in &self.history {
            self.totals = *totals;
            self.carry *= self.keep;
        }
        if due {
            for column in 0..self.folded.len() {
                let [anchor, offset, _] = self.recent.column(column);
                self.folded[column] =
                    Some(self.squares(column)).filter(|sum| sum.is_normal()).unwrap_or(0.0);
                self.set_mean(column, anchor.as_f64(), offset.as_f64());
            }
            self.carry = 1.0;
        }
    }

    /// Sets a mean to `large + small`, split anew into anchor and offset, with no recent squares.
    pub fn set_mean(&mut self, column: usize, large: f64, small: f64) {
        // Under silence both parts decay for ever. Stop them short of the denormals, which are slow.
        let flush = |value: T| {
            if value.abs() < T::min_positive_value() / T::epsilon() { T::zero() } else { value }
        };
        let anchor = flush(T::of(large + small));
        let offset = flush(T::of((large - anchor.as_f64()) + small));
        self.recent.set_column(column, [anchor, offset, T::zero()]);
    }

    pub fn mean(&self, column: usize) -> f64 {
        let [anchor, offset, _] = self.recent.column(column);
        anchor.as_f64() + offset.as_f64()
    }

    pub fn means(&self) -> Vec<f64> {
        (0..self.folded.len()).map(|column| self.mean(column)).collect()
    }

    /// The weighted sum of a column's squared distances from its mean.
    pub fn squares(&self, column: usize) -> f64 {
        self.carry * self.folded[column] + self.recent.column(column)[2].as_f64()
    }

    pub fn variance(&self, column: usize) -> f64 {
        self.squares(column) / self.totals.divisor()
    }

    /// Takes in the rows that `other` has seen. Returns the row whose outer product is the scatter
    /// that the distance between the two means adds.
    pub fn merge(&mut self, other: &Self) -> Vec<f64> {
        let (own, theirs) = (self.totals, other.totals);
        let weight = own.weight + theirs.weight;
        let share = if weight > 0.0 { theirs.weight / weight } else { 0.0 };
        let mut between = Vec::with_capacity(self.folded.len());
        for column in 0..self.folded.len() {
            let (mean, gap) = (self.mean(column), other.mean(column) - self.mean(column));
            between.push(gap * (own.weight * share).sqrt());
            self.folded[column] =
                self.squares(column) + other.squares(column) + between[column].powi(2);
            self.set_mean(column, mean, share * gap);
        }
        self.carry = 1.0;
        let squared_weights = own.squared_weights + theirs.squared_weights;
        self.totals = Totals { samples: own.samples + theirs.samples, weight, squared_weights };
        between
    }
}
