//! Centring, a round of rows at a time.
//!
//! Subtracting a running mean would make sparse rows dense. So within a round each column is only
//! moved by a fixed *anchor*: its mean if it is far from zero, and otherwise nothing. What is left
//! of the mean, the *offset*, is not much larger than the column's spread. Algebra takes it out of the
//! sums when the round ends, and loses only a few bits in doing so.

use simmatch_linalg::{Block, MatRef, Real, SparseBlock, SparseMatrix, vectorized};

use crate::bands::Shifted;
use crate::moments::{Moments, Totals, shift_mean};
use crate::row_sums::ColumnSums;

/// A product with a filter loses only in proportion to an offset, and not to its square. So there a
/// column need be centred beforehand only if its mean is this many standard deviations from zero.
pub(crate) const FAR_FOR_A_FILTER: f64 = 8.0;
/// From here on it is centred even if other columns vary far more.
const VERY_FAR: f64 = 64.0;

#[derive(Clone, Debug)]
pub(crate) struct Round<T> {
    /// Of the rows before this round.
    past: Moments,
    keep: f64,
    /// A column is anchored if its mean is more than so many standard deviations from zero.
    far: f64,
    /// But not if its mean is no larger than this, unless that is [`VERY_FAR`].
    harmless: f64,
    anchors: Vec<T>,
    /// The columns whose anchor is not zero.
    anchored: Vec<u32>,
    tally: Tally,
}

/// What a round has had so far. The fields are part of the model file, so they stay as they are.
#[derive(Clone, Debug, serde::Serialize, serde::Deserialize)]
pub(crate) struct Tally {
    /// Of all rows, those of the past included.
    pub totals: Totals,
    /// Within a round the past keeps its weight, and each row weighs more than the one before.
    pub last_weight: f64,
    /// Weighted sums over the shifted rows that have been counted.
    pub weight: f64,
    pub values: Vec<f64>,
    pub squares: Vec<f64>,
}

impl Tally {
    /// Counts the weights of some rows, whose values must then go into these sums.
    fn column_sums<'a>(&'a mut self, weights: &'a [f64]) -> ColumnSums<'a> {
        self.weight += weights.iter().sum::<f64>();
        ColumnSums { values: &mut self.values, squares: &mut self.squares, weights }
    }
}

impl<T: Real> Round<T> {
    pub fn after(past: Moments, keep: f64) -> Self {
        let zeros = vec![0.0; past.width()];
        let tally = Tally {
            totals: past.totals,
            last_weight: 1.0,
            weight: 0.0,
            values: zeros.clone(),
            squares: zeros,
        };
        let anchors = vec![T::zero(); past.width()];
        let anchored = Vec::new();
        let mut round = Self { past, keep, far: 1.0, harmless: 0.0, anchors, anchored, tally };
        round.choose_anchors();
        round
    }

    /// Goes on from what a saved round had had.
    pub fn resume(&mut self, tally: Tally) {
        self.tally = tally;
    }

    /// The same round with the fewer anchors that a filter needs. Shifting takes time, and fills
    /// sparse rows.
    pub fn loosely_anchored(mut self) -> Self {
        self.far = FAR_FOR_A_FILTER;
        self.choose_anchors();
        self
    }

    /// The same round, anchored for a stream that keeps a covariance or for a network.
    pub fn anchored_for(self, keeps_covariance: bool) -> Self {
        if keeps_covariance { self } else { self.loosely_anchored() }
    }

    /// With fewer still, if the past is all the rows and their columns count in one unit. Rounding is
    /// then judged against the largest spread, so only a mean that is far beyond that adds to it.
    pub fn anchored_by_largest_spread(mut self) -> Self {
        let largest = (0..self.anchors.len()).map(|j| self.past.variance(j)).fold(0.0, f64::max);
        self.harmless = FAR_FOR_A_FILTER * largest.sqrt();
        self.loosely_anchored()
    }

    pub fn reserve(&mut self) {
        self.anchored.reserve(self.anchors.len());
    }

    pub fn past(&self) -> &Moments {
        &self.past
    }

    pub fn totals(&self) -> Totals {
        self.tally.totals
    }

    pub fn tally(&self) -> &Tally {
        &self.tally
    }

    /// The rows of this round so far.
    pub fn rows(&self) -> u64 {
        self.tally.totals.samples - self.past.totals.samples
    }

    /// What is left of the past's mean in a shifted column.
    #[inline(always)]
    pub fn offset(&self, column: usize) -> f64 {
        (self.past.means[column] - self.anchors[column].as_f64()) + self.past.remainders[column]
    }

    /// Before the first row, has that row stand in for the mean.
    pub fn anchor_at<U: Real>(&mut self, first_rows: Block<'_, U>) {
        if self.past.center {
            first_rows.read_row(0, &mut self.past.means);
            self.choose_anchors();
        }
    }

    /// Whether shifting a row leaves it as it is.
    pub fn has_no_anchors(&self) -> bool {
        self.anchored.is_empty()
    }

    /// Appends the dense rows, less the anchors, to `shifted`.
    pub fn shift_dense<U: Real>(&self, rows: &[U], shifted: &mut Vec<T>) {
        vectorized(
            #[inline(always)]
            || {
                for row in rows.chunks_exact(self.anchors.len()) {
                    let pairs = row.iter().zip(&self.anchors);
                    shifted.extend(pairs.map(|(value, &anchor)| T::of(value.as_f64()) - anchor));
                }
            },
        );
    }

    /// Appends the sparse rows, less the anchors, to `shifted`.
    pub fn shift_sparse<U: Real>(&self, rows: SparseBlock<'_, U>, shifted: &mut SparseMatrix<T>) {
        shifted.extend_shifted(rows, &self.anchored, &self.anchors);
    }

    /// Counts one more row, and returns its weight.
    #[inline]
    pub fn next_weight(&mut self) -> f64 {
        self.tally.totals = self.tally.totals.next(self.keep);
        self.tally.last_weight /= self.keep;
        self.tally.last_weight
    }

    /// Adds shifted rows to the round's sums.
    pub fn count(&mut self, shifted: Block<'_, T>, weights: &[f64]) {
        self.past.note_variation(shifted.values());
        let mut sums = self.tally.column_sums(weights);
        match shifted {
            Block::Dense { values, cols } => {
                sums.add(MatRef::from_row_major_slice(values, shifted.rows(), cols))
            }
            Block::Sparse(sparse) => {
                for (row, weight) in weights.iter().enumerate() {
                    for (column, value) in sparse.entries(row) {
                        let weighted = weight * value.as_f64();
                        sums.values[column] += weighted;
                        sums.squares[column] += weighted * value.as_f64();
                    }
                }
            }
        }
    }

    /// Dense rows, less the anchors, where they lie.
    pub fn shifted<'a>(&'a self, values: &'a [T]) -> Shifted<'a, T> {
        let anchors = (!self.has_no_anchors()).then_some(&self.anchors[..]);
        Shifted { values, cols: self.anchors.len(), anchors }
    }

    /// [`Self::count`] for dense rows where they lie. The caller must add those to these sums.
    pub fn count_in_place<'a>(
        &'a mut self,
        values: &'a [T],
        weights: &'a [f64],
    ) -> (Shifted<'a, T>, ColumnSums<'a>) {
        let Self { past, anchors, anchored, tally, .. } = self;
        if past.peak == 0.0 && values.chunks(anchors.len()).any(|row| row != anchors) {
            past.note_variation(&[1.0]);
        }
        let anchors = (!anchored.is_empty()).then_some(&anchors[..]);
        (Shifted { values, cols: past.width(), anchors }, tally.column_sums(weights))
    }

    /// The first step in ending a round: the counted rows join the past. The anchors stay, so
    /// [`Self::offset`] then gives the new mean in the terms of this round's shifted rows.
    pub fn absorb(&mut self) {
        let before = self.past.totals.weight;
        let added = std::mem::take(&mut self.tally.weight);
        self.past.totals.weight += added;
        let pull = if self.past.center && added > 0.0 { (before + added).recip() } else { 0.0 };

        for column in 0..self.anchors.len() {
            let offset = self.offset(column);
            let sum = std::mem::take(&mut self.tally.values[column]);
            let squares = std::mem::take(&mut self.tally.squares[column]);
            // The same two sums, about the mean so far.
            let distances = sum - added * offset;
            let squares = squares - offset * (sum + distances);

            let past = &mut self.past;
            past.squares[column] += (squares - pull * distances * distances).max(0.0);
            shift_mean(&mut past.means[column], &mut past.remainders[column], pull * distances);
        }
    }

    /// Takes in a shifted row that was not counted, after [`Self::absorb`]. It becomes the row
    /// whose outer product the scatter gains.
    pub fn absorb_row(&mut self, row: &mut [f64], weight: f64) {
        row.iter_mut().zip(&self.anchors).for_each(|(value, anchor)| *value += anchor.as_f64());
        self.past.add_row(row, weight);
    }

    /// The last step: starts the next round. Returns the factor by which every sum must now shrink.
    pub fn restart(&mut self) -> f64 {
        let decay = std::mem::replace(&mut self.tally.last_weight, 1.0).recip();
        self.past.forget(decay);
        self.past.totals = self.tally.totals;
        self.past.note_peak();
        self.choose_anchors();
        decay
    }

    fn choose_anchors(&mut self) {
        self.anchored.clear();
        for (column, anchor) in self.anchors.iter_mut().enumerate() {
            *anchor = T::zero();
            let is_harmless = self.past.means[column].abs() <= self.harmless;
            if self.past.is_far_from_zero(column, if is_harmless { VERY_FAR } else { self.far }) {
                *anchor = T::of(self.past.means[column]);
                self.anchored.push(column as u32);
            }
        }
    }
}
