//! One pass whose sums are exact: the whole scatter C, or its product with a fixed filter.

use std::sync::Arc;

use simmatch_linalg::{Block, Lookahead, Matrix, Real, Threads};

use super::filtered::Filtered;
use super::task::{AnyMatrix, clear_if_overflowed};
use super::{Sums, Task};
use crate::backlog::Backlog;
use crate::bands::FEWEST_ROWS;
use crate::covariance::{BATCH_ROWS, is_cheaper_sparse};
use crate::round::Round;
use crate::{Covariance, CovarianceScratch, Moments};

/// After so many rows a filter's sums are set aside, so that in `f32` they do not drown new terms.
const ROUND_ROWS: u64 = 1 << 16;
/// The first rounds are shorter while their anchors come from few rows.
const EARLY_ROUND_ENDS: [u64; 2] = [256, 4096];
/// So many sparse rows make a product that is large enough without waiting for more.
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
    /// The rows that a covariance will get next.
    lookahead: Lookahead,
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
    pub fn new(task: Task) -> Self {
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

    /// Each sweep's sums, found at the same time.
    pub fn finish_all(sweeps: Vec<Self>, threads: &Threads) -> impl Iterator<Item = Sums> {
        let inner = if sweeps.len() == 1 { threads.clone() } else { Threads::default() };
        let mut jobs: Vec<_> = sweeps.into_iter().map(|sweep| (Some(sweep), None)).collect();
        threads.each(&mut jobs, |_, (sweep, sums)| {
            *sums = sweep.take().map(|own| own.finish(&inner));
        });
        jobs.into_iter().filter_map(|(_, sums)| sums)
    }
}

impl<W: Real> Running<W> {
    fn of(task: Task) -> Self {
        let is_mean_known = task.moments.is_some();
        let moments = task.moments.unwrap_or_else(|| Moments::new(task.width, task.center));
        let round = Round::after(moments, 1.0);
        let Some(filter) = task.filter else { return Self::new(round, is_mean_known, None) };
        let round = match is_mean_known && !task.standardize {
            true => round.anchored_by_largest_spread(),
            false => round.loosely_anchored(),
        };
        Self::new(round, is_mean_known, Some(Arc::new(filter.into_precision())))
    }

    fn fork(&self) -> Self {
        let past = self.round.past();
        let fresh = || Round::after(Moments::new(past.width(), past.is_centred()), 1.0);
        match &self.product {
            Product::Whole(..) => Self::new(fresh(), false, None),
            Product::Filtered(filtered) => {
                let round = match self.is_mean_known {
                    true => self.round.clone(),
                    false => fresh().loosely_anchored(),
                };
                Self::new(round, self.is_mean_known, Some(filtered.filter.clone()))
            }
        }
    }

    fn new(round: Round<W>, is_mean_known: bool, filter: Option<Arc<Matrix<W>>>) -> Self {
        let width = round.past().width();
        let (product, rows) = match filter {
            Some(filter) => (Product::Filtered(Box::new(Filtered::new(filter, &round))), 64..=512),
            None => {
                let mut scratch = CovarianceScratch::default();
                scratch.reserve(BATCH_ROWS, width);
                (Product::Whole(Covariance::zeros(width), scratch), 16..=BATCH_ROWS)
            }
        };
        let backlog = Backlog::new(width, rows);
        Self { round, is_mean_known, rows: 0, backlog, lookahead: Lookahead::default(), product }
    }

    fn fork_bytes(&self) -> usize {
        let column_bytes = match &self.product {
            Product::Whole(sum, _) => sum.width() * size_of::<f64>() + BATCH_ROWS * size_of::<W>(),
            Product::Filtered(filtered) => (2 * filtered.filter.cols() + 96) * size_of::<W>(),
        };
        self.round.past().width() * column_bytes
    }

    fn add<T: Real>(&mut self, rows: Block<'_, T>, threads: &Threads) {
        if let Block::Dense { values, cols } = rows {
            self.lookahead = Lookahead::after(values, BATCH_ROWS * cols);
        }
        let mut done = 0;
        while done < rows.rows() {
            let left = (self.round_end() - self.rows) as usize;
            let next = rows.slice(done..rows.rows().min(done + left));
            if self.round.totals().samples == 0 {
                self.round.anchor_at(next);
            }
            let is_added = next.cast().is_some_and(|rows| self.add_in_place(rows, threads));
            let count = if is_added { next.rows() } else { self.hold(next, threads) };

            self.rows += count as u64;
            (0..count).for_each(|_| _ = self.round.next_weight());
            done += count;
            if count == left {
                self.end_round(threads);
            }
        }
    }

    /// Adds the rows if they can be multiplied where they lie, and tells whether it has.
    fn add_in_place(&mut self, rows: Block<'_, W>, threads: &Threads) -> bool {
        let Self { product, round, is_mean_known, lookahead, .. } = self;
        let is_unshifted = round.has_no_anchors();
        match (&mut *product, rows) {
            (Product::Filtered(filtered), Block::Dense { values, .. })
                if rows.rows() >= FEWEST_ROWS =>
            {
                if *is_mean_known {
                    filtered.add_in_place(round.shifted(values), None, threads);
                } else {
                    let weights = vec![1.0; rows.rows()];
                    let (shifted, tally) = round.count_in_place(values, &weights);
                    filtered.add_in_place(shifted, Some(tally), threads);
                }
            }
            (Product::Filtered(_), Block::Sparse(_))
                if is_unshifted && rows.rows() >= SPARSE_ROWS =>
            {
                product.add(rows, (!*is_mean_known).then_some(round), lookahead, threads);
            }
            _ => return false,
        }
        true
    }

    /// Puts the leading rows in the backlog. Returns their number.
    fn hold<T: Real>(&mut self, rows: Block<'_, T>, threads: &Threads) -> usize {
        // Rows that will be written out anyway are quicker to shift and to count once they are.
        if let (Product::Whole(..), Block::Sparse(sparse)) = (&self.product, rows)
            && rows.rows() >= FEWEST_ROWS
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
        if self.backlog.room_for(rows) == 0 {
            self.add_backlog(threads);
        }
        count
    }

    fn round_end(&self) -> u64 {
        let early =
            EARLY_ROUND_ENDS.into_iter().find(|&end| end > self.rows && !self.is_mean_known);
        early.unwrap_or((self.rows + 1).next_multiple_of(ROUND_ROWS))
    }

    fn add_backlog(&mut self, threads: &Threads) {
        let round = (!self.is_mean_known).then_some(&mut self.round);
        self.product.add(self.backlog.rows(), round, &mut self.lookahead, threads);
        self.backlog.truncate(0);
    }

    fn end_round(&mut self, threads: &Threads) {
        self.add_backlog(threads);
        match &mut self.product {
            Product::Whole(sum, scratch) => {
                sum.add_held(scratch, &mut self.lookahead, threads);
                sum.end_round(&mut self.round, &mut Vec::new());
            }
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
        let may_overflow = W::IS_SINGLE && !self.is_mean_known;
        match self.product {
            Product::Whole(covariance, _) => {
                let matrix = sendable(covariance.into_matrix(), may_overflow);
                Sums { moments, matrix, mean_outputs: None }
            }
            Product::Filtered(filtered) => {
                let mean_outputs = match self.is_mean_known {
                    // Sums about one mean need nothing to be merged.
                    true => vec![0.0; filtered.filter.cols()],
                    false => filtered.outputs_of(|j| moments.mean(j)),
                };
                let matrix = sendable(filtered.into_image(), may_overflow);
                Sums { moments, matrix, mean_outputs: Some(mean_outputs) }
            }
        }
    }
}

fn sendable<W: Real>(mut sums: Matrix<W>, may_overflow: bool) -> AnyMatrix {
    if may_overflow {
        clear_if_overflowed(&mut sums);
    }
    sums.into()
}

impl<W: Real> Product<W> {
    /// Adds shifted rows to the sums and to the round, if it is counting them.
    fn add(
        &mut self,
        shifted: Block<'_, W>,
        round: Option<&mut Round<W>>,
        lookahead: &mut Lookahead,
        threads: &Threads,
    ) {
        let weights = vec![1.0; shifted.rows()];
        if let Some(round) = round {
            round.count(shifted, &weights);
        }
        match self {
            _ if weights.is_empty() => {}
            Self::Whole(sum, scratch) => {
                sum.hold_rows(shifted, &weights, scratch, lookahead, threads)
            }
            Self::Filtered(filtered) => filtered.add(shifted, threads),
        }
    }
}
