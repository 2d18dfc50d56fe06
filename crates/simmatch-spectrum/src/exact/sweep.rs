//! One pass whose sums are exact: the whole scatter C, or its product with a fixed filter.

use std::sync::Arc;

use simmatch_linalg::{Block, Matrix, Real, Threads};

use super::filtered::Filtered;
use super::{Sums, Task};
use crate::backlog::Backlog;
use crate::covariance::is_cheaper_sparse;
use crate::round::Round;
use crate::{Covariance, CovarianceScratch, Moments};

/// After so many rows, sums in `f32` move into `f64`.
const ROUND_ROWS: u64 = 1 << 16;
/// The first rounds are shorter while their anchors come from few rows.
const EARLY_ROUND_ENDS: [u64; 2] = [256, 4096];
/// So many rows make a product that is large enough without waiting for more.
const DENSE_ROWS: usize = 64;
const SPARSE_ROWS: usize = 256;

/// A [`Task`] under way.
#[derive(Debug)]
pub struct Sweep(Precision);

#[derive(Debug)]
enum Precision {
    Single(Running<f32>),
    Double(Running<f64>),
}

#[derive(Debug)]
struct Running<W: Real> {
    round: Round<W>,
    /// If so, the round's past is all the rows, and it stays as it is.
    is_mean_known: bool,
    rows: u64,
    backlog: Backlog<W>,
    product: Product<W>,
}

#[derive(Debug)]
enum Product<W: Real> {
    Whole(Covariance, CovarianceScratch<W>),
    Filtered(Box<Filtered<W>>),
}

/// Evaluates one expression for either precision.
macro_rules! either {
    ($precision:expr, $running:ident => $any:expr) => {
        match $precision {
            Precision::Single($running) => $any,
            Precision::Double($running) => $any,
        }
    };
}

impl Sweep {
    /// Starts on some rows.
    pub fn new(task: &Task) -> Self {
        Self(match task.is_single {
            true => Precision::Single(Running::of(task)),
            false => Precision::Double(Running::of(task)),
        })
    }

    /// The same task on other rows, for another thread. The sums of the two can be merged.
    #[must_use]
    pub fn fork(&self) -> Self {
        Self(match &self.0 {
            Precision::Single(running) => Precision::Single(running.fork()),
            Precision::Double(running) => Precision::Double(running.fork()),
        })
    }

    /// About the most memory that a fork takes.
    pub fn fork_bytes(&self) -> usize {
        either!(&self.0, running => running.fork_bytes())
    }

    /// Adds some rows.
    pub fn add<T: Real>(&mut self, rows: Block<'_, T>, threads: &Threads) {
        either!(&mut self.0, running => running.add(rows, threads));
    }

    /// The sums over the rows that were added.
    pub fn finish(self, threads: &Threads) -> Sums {
        either!(self.0, running => running.finish(threads))
    }
}

impl<W: Real> Running<W> {
    fn of(task: &Task) -> Self {
        let filter = task.filter.as_ref().map(|filter| Arc::new(Matrix::from_view(filter.view())));
        let moments = task.moments.clone().unwrap_or_else(|| Moments::new(task.width, task.center));
        Self::new(moments, task.moments.is_some(), filter)
    }

    fn fork(&self) -> Self {
        let past = self.round.past();
        let moments = match self.is_mean_known {
            true => past.clone(),
            false => Moments::new(past.width(), past.is_centred()),
        };
        let filter = match &self.product {
            Product::Whole(..) => None,
            Product::Filtered(filtered) => Some(filtered.filter.clone()),
        };
        Self::new(moments, self.is_mean_known, filter)
    }

    fn new(moments: Moments, is_mean_known: bool, filter: Option<Arc<Matrix<W>>>) -> Self {
        let width = moments.width();
        let mut round = Round::after(moments, 1.0);
        let (product, rows) = match filter {
            Some(filter) => {
                round = round.loosely_anchored();
                (Product::Filtered(Box::new(Filtered::new(filter, &round))), 96..=512)
            }
            None => (Product::Whole(Covariance::zeros(width), Default::default()), 1024..=1024),
        };
        Self { round, is_mean_known, rows: 0, backlog: Backlog::new(width, rows), product }
    }

    fn fork_bytes(&self) -> usize {
        let width = self.round.past().width();
        let (outputs, waiting_rows) = match &self.product {
            Product::Whole(..) => (width, 1024),
            Product::Filtered(filtered) => (filtered.filter.cols(), 96),
        };
        width * (outputs * (size_of::<f64>() + size_of::<W>()) + waiting_rows * size_of::<W>())
    }

    fn add<T: Real>(&mut self, rows: Block<'_, T>, threads: &Threads) {
        let mut done = 0;
        while done < rows.rows() {
            let left = (self.round_end() - self.rows) as usize;
            let next = rows.slice(done..rows.rows().min(done + left));
            if self.round.totals().samples == 0 {
                self.round.anchor_at(next);
            }
            let count = match self.ready(next) {
                Some(shifted) => {
                    self.product.add(shifted, &mut self.round, self.is_mean_known, threads)
                }
                None => self.hold(next, threads),
            };

            self.rows += count as u64;
            (0..count).for_each(|_| _ = self.round.next_weight());
            done += count;
            if count == left {
                self.end_round(threads);
            }
        }
    }

    /// The rows, if they can be multiplied where they lie.
    fn ready<'a, T: Real>(&self, rows: Block<'a, T>) -> Option<Block<'a, W>> {
        let fewest = if matches!(rows, Block::Sparse(_)) { SPARSE_ROWS } else { DENSE_ROWS };
        let is_filtered = matches!(self.product, Product::Filtered(_));
        rows.cast().filter(|_| is_filtered && self.round.has_no_anchors() && rows.rows() >= fewest)
    }

    /// Puts the leading rows in the backlog. Returns their number.
    fn hold<T: Real>(&mut self, rows: Block<'_, T>, threads: &Threads) -> usize {
        // Rows that will be written out anyway are quicker to shift and to count once they are.
        if let (Product::Whole(..), Block::Sparse(sparse)) = (&self.product, rows)
            && rows.rows() >= DENSE_ROWS
            && !is_cheaper_sparse(sparse)
        {
            let mut values = vec![T::zero(); rows.cols()];
            for row in 0..rows.rows() {
                rows.read_row(row, &mut values);
                self.hold(Block::Dense { values: &values, cols: rows.cols() }, threads);
            }
            return rows.rows();
        }

        if self.backlog.room_for(rows) == 0 {
            self.add_backlog(threads);
        }
        let count = rows.rows().min(self.backlog.room_for(rows));
        self.backlog.push(rows.slice(0..count), &self.round);
        count
    }

    fn round_end(&self) -> u64 {
        let early =
            EARLY_ROUND_ENDS.into_iter().find(|&end| end > self.rows && !self.is_mean_known);
        early.unwrap_or((self.rows + 1).next_multiple_of(ROUND_ROWS))
    }

    fn add_backlog(&mut self, threads: &Threads) {
        self.product.add(self.backlog.rows(), &mut self.round, self.is_mean_known, threads);
        self.backlog.truncate(0);
    }

    fn end_round(&mut self, threads: &Threads) {
        self.add_backlog(threads);
        match &mut self.product {
            Product::Whole(sum, _) => _ = sum.end_round(&mut self.round, &mut Vec::new()),
            Product::Filtered(filtered) if self.is_mean_known => filtered.fold(&self.round),
            Product::Filtered(filtered) => {
                self.round.absorb();
                filtered.fold(&self.round);
                self.round.restart();
                filtered.centre_on(&self.round);
            }
        }
    }

    fn finish(mut self, threads: &Threads) -> Sums {
        if self.round.rows() > 0 {
            self.end_round(threads);
        }
        let moments = self.round.past().clone();
        let (mut matrix, mean_outputs) = match self.product {
            Product::Whole(covariance, _) => (covariance.into_matrix(), None),
            Product::Filtered(filtered) => {
                // Sums about one mean need nothing to be merged.
                let mean = |j| if self.is_mean_known { 0.0 } else { moments.mean(j) };
                let outputs = filtered.outputs_of(mean);
                (filtered.into_image(), Some(outputs))
            }
        };
        // The solver sees from the moments that `f32` has overflowed, and asks again.
        if W::IS_SINGLE && !self.is_mean_known && !matrix.is_finite() {
            matrix.reset(matrix.rows(), matrix.cols());
        }
        Sums { moments, matrix, mean_outputs }
    }
}

impl<W: Real> Product<W> {
    /// Adds shifted rows to the sums and, unless the mean is known, to the round. Returns their number.
    fn add(
        &mut self,
        shifted: Block<'_, W>,
        round: &mut Round<W>,
        is_mean_known: bool,
        threads: &Threads,
    ) -> usize {
        let weights = vec![1.0; shifted.rows()];
        if !is_mean_known {
            round.count(shifted, &weights);
        }
        match self {
            _ if weights.is_empty() => {}
            Self::Whole(sum, scratch) => sum.add_rows(shifted, &weights, scratch, threads),
            Self::Filtered(filtered) => filtered.add(shifted, threads),
        }
        shifted.rows()
    }
}
