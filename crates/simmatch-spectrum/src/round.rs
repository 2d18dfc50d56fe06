//! Centring, a round of rows at a time.
//!
//! Subtracting a running mean would make sparse rows dense. So within a round each column is only
//! moved by a fixed *anchor*: its mean if it is far from zero, and otherwise nothing. What is left
//! of the mean, the *offset*, is no larger than the column's spread. Algebra takes it out of the sums
//! when the round ends, and loses at most a bit in doing so.

use simmatch_linalg::{Block, Real, SparseBlock, SparseMatrix, vectorized};

use crate::moments::{Moments, Totals, shift_mean};

/// A product with a filter loses only in proportion to an offset, and not to its square. So there a
/// column need be centred beforehand only if its mean is this many standard deviations from zero.
pub(crate) const FAR_FOR_A_FILTER: f64 = 8.0;

#[derive(Clone, Debug)]
pub(crate) struct Round<T> {
    /// Of the rows before this round.
    past: Moments,
    keep: f64,
    /// A column is anchored if its mean is more than so many standard deviations from zero.
    far: f64,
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
        Self::resumed(past, keep, tally)
    }

    pub fn resumed(past: Moments, keep: f64, tally: Tally) -> Self {
        let anchors = vec![T::zero(); past.width()];
        let mut round = Self { past, keep, far: 1.0, anchors, anchored: Vec::new(), tally };
        round.choose_anchors();
        round
    }

    /// The same round with fewer anchors, which make sparse rows slow. That loses a few more bits.
    pub fn loosely_anchored(mut self) -> Self {
        self.far = FAR_FOR_A_FILTER;
        self.choose_anchors();
        self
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
        let Tally { weight, values: sums, squares, .. } = &mut self.tally;
        *weight += weights.iter().sum::<f64>();
        match shifted {
            Block::Dense { values, cols } => vectorized(
                #[inline(always)]
                || {
                    let (fours, rest) = weights.as_chunks::<4>();
                    let (head, tail) = values.split_at(4 * fours.len() * cols);
                    for (rows, weights) in head.chunks_exact(4 * cols).zip(fours) {
                        count_dense(rows, weights, sums, squares);
                    }
                    for (row, &weight) in tail.chunks_exact(cols).zip(rest) {
                        count_dense(row, &[weight], sums, squares);
                    }
                },
            ),
            Block::Sparse(sparse) => {
                for (row, weight) in weights.iter().enumerate() {
                    for (column, value) in sparse.entries(row) {
                        let weighted = weight * value.as_f64();
                        sums[column] += weighted;
                        squares[column] += weighted * value.as_f64();
                    }
                }
            }
        }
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
            if self.past.is_far_from_zero(column, self.far) {
                *anchor = T::of(self.past.means[column]);
                self.anchored.push(column as u32);
            }
        }
    }
}

/// Several rows at once share each load and store of the sums.
#[inline(always)]
fn count_dense<T: Real, const R: usize>(
    values: &[T],
    weights: &[f64; R],
    sums: &mut [f64],
    squares: &mut [f64],
) {
    let cols = sums.len();
    let squares = &mut squares[..cols];
    let rows: [&[T]; R] = std::array::from_fn(|row| &values[row * cols..][..cols]);
    for column in 0..cols {
        let (mut sum, mut square) = (sums[column], squares[column]);
        for (row, weight) in rows.iter().zip(weights) {
            let value = row[column].as_f64();
            sum += weight * value;
            square += weight * value * value;
        }
        (sums[column], squares[column]) = (sum, square);
    }
}
