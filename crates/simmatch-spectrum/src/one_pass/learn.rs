//! Taking rows in: each is scored by the held filter, and waits to join the sums.

use simmatch_linalg::{Block, Real, vectorized};

use super::filter::Filter;
use super::schedule::{ENERGY_GROWTH, FIRST_ROWS, MOST_ROWS};
use super::scratch::Scratch;
use super::{OnePass, Summary, Waiting, network};
use crate::bands::{FEWEST_ROWS, Shifted};
use crate::precision::faintest;
use crate::probes::PROBES;
use crate::{Result, Weighted};

/// A stream's output for one row, computed with the components that it had when the row arrived.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Response<'a> {
    /// The centred row's coordinates along the components. There may be more than k, or fewer if
    /// the rank is lower. If the columns are standardised, an extreme row can make them overflow.
    pub scores: &'a [f64],
    /// The centred row's squared length.
    pub energy: f64,
    /// The scatter along each component.
    pub scatters: &'a [f64],
    /// Divide `scatters` by this to get variances.
    pub divisor: f64,
}

pub(super) type Report<'a, 'b> = Option<&'a mut (dyn FnMut(Response<'_>) + 'b)>;

impl<T: Real> OnePass<T> {
    /// Learns from each row, and calls `report` with its response to that row.
    ///
    /// # Errors
    /// If a decomposition fails.
    pub fn learn(&mut self, rows: Block<'_, T>, report: Report<'_, '_>) -> Result<()> {
        self.learn_weighted(rows.into(), report)
    }

    /// [`Self::learn`] for rows with weights.
    ///
    /// # Errors
    /// If a decomposition fails.
    pub fn learn_weighted(
        &mut self,
        rows: Weighted<'_, T>,
        mut report: Report<'_, '_>,
    ) -> Result<()> {
        let mut done = 0;
        while done < rows.count() {
            self.make_room_for(rows.weight(done))?;
            let count = self.rows_in_unit(rows.slice(done..rows.count()));
            self.learn_in_unit(rows.slice(done..done + count), report.as_deref_mut())?;
            done += count;
        }
        Ok(())
    }

    /// Learns from rows whose weights suit the present unit.
    pub(super) fn learn_in_unit(
        &mut self,
        rows: Weighted<'_, T>,
        mut report: Report<'_, '_>,
    ) -> Result<()> {
        let mut done = 0;
        while done < rows.count() {
            let room = (self.batch_length - self.mini_batch.rows()) as usize;
            let next = rows.slice(done..rows.count().min(done + room));
            if self.totals().samples == 0 {
                self.mini_batch.shift_by_first_row(next.block());
                self.filter.hold(&self.mini_batch);
            }

            // The first rows are scored once they are learned, as there is little else to go by.
            let is_first = self.totals().samples < FIRST_ROWS;
            let causal = if is_first { None } else { report.as_deref_mut() };
            done += match next.block() {
                Block::Dense { .. } if next.count() >= FEWEST_ROWS && !self.keeps_covariance() => {
                    self.take_in_place(next.slice(0..next.count().min(MOST_ROWS)), causal)
                }
                _ => self.take_by_buffer(next, causal),
            };
            if self.is_batch_over() {
                self.end_batch()?;
            }
            if let (true, Some(report)) = (is_first, &mut report) {
                self.respond_to_learned(next.block(), report);
            }
        }
        if matches!(rows.block(), Block::Sparse(_)) {
            self.learn_waiting();
        }
        Ok(())
    }

    /// Adds the waiting rows to the sums.
    pub(super) fn learn_waiting(&mut self) {
        let Waiting { buffer, weights, outputs } = &mut self.waiting;
        if weights.is_empty() {
            return;
        }
        let shifted = buffer.rows();
        self.mini_batch.count(shifted, weights);
        match &mut self.summary {
            Summary::Covariance(covariance) => {
                covariance.add_rows(shifted, weights, &mut self.scratch.covariance, &self.threads);
            }
            Summary::Network(network) => {
                let gain = network::gain(&self.filter);
                let gains =
                    network.learn_outputs(outputs, weights, gain, &mut self.scratch.learning);
                shifted.add_transposed_product(gains, &mut network.sums, &self.threads);
            }
        }
        self.waiting.clear();
    }

    #[inline(always)]
    pub(super) fn is_batch_over(&self) -> bool {
        let is_modest =
            self.batch_energy <= (ENERGY_GROWTH * self.filter.trace).max(faintest::<T>());
        !is_modest
            || self.mini_batch.rows() >= self.batch_length
            || matches!(&self.summary, Summary::Network(network) if network.is_full())
    }

    /// Takes the leading rows into the row buffer, up to one that fills it or ends the mini-batch.
    /// Returns their number.
    fn take_by_buffer(&mut self, rows: Weighted<'_, T>, report: Report<'_, '_>) -> usize {
        if self.waiting.buffer.room_for(rows.block()) == 0 {
            self.learn_waiting();
        }
        let rows = rows.slice(0..rows.count().min(self.waiting.buffer.room_for(rows.block())));
        let first = self.waiting.weights.len();
        self.shift(rows.block(), report.is_some() || !self.keeps_covariance());
        let taken = self.take_scored(rows, None, report);
        self.waiting.buffer.truncate(first + taken);
        taken
    }

    /// Has a network learn the leading rows where they lie, up to one that ends the mini-batch.
    /// Returns their number.
    fn take_in_place(&mut self, rows: Weighted<'_, T>, report: Report<'_, '_>) -> usize {
        self.learn_waiting();
        let values = rows.block().values();
        let Self { filter, mini_batch, scratch, threads, .. } = self;
        let Scratch { bands, products, energies, .. } = scratch;
        let shifted = mini_batch.shifted(values);
        let found =
            bands.multiply(shifted, &filter.weights, Some(filter.metric()), products, threads);
        found.clone_into(energies);

        let taken = self.take_scored(rows, Some(values), report);
        let Self { filter, mini_batch, scratch, threads, waiting, shape, .. } = self;
        if let Summary::Network(network) = &mut self.summary {
            let Waiting { outputs, weights, .. } = waiting;
            let gains = network.learn_outputs(
                outputs,
                weights,
                network::gain(filter),
                &mut scratch.learning,
            );
            let (shifted, tally) =
                mini_batch.count_in_place(&values[..taken * shape.width], weights);
            scratch.bands.add_transposed_product(
                shifted,
                gains,
                &mut network.sums,
                Some(tally),
                threads,
            );
        }
        waiting.clear();
        taken
    }

    /// Puts the rows in the row buffer, finds their energies and, if they are to be scored, their
    /// products.
    fn shift(&mut self, rows: Block<'_, T>, is_scored: bool) {
        let Self { filter, mini_batch, scratch, waiting, threads, .. } = self;
        let first = waiting.weights.len();
        waiting.buffer.push(rows, mini_batch);
        let shifted = waiting.buffer.rows().slice(first..first + rows.rows());
        scratch.energies.clear();
        vectorized(
            #[inline(always)]
            || {
                for row in 0..rows.rows() {
                    scratch.energies.push(filter.energy(shifted, row));
                }
            },
        );
        if is_scored {
            shifted.multiply(&filter.weights, &mut scratch.products, threads);
        }
    }

    /// Takes the leading rows, whose products and energies are in the scratch, up to one that
    /// ends the mini-batch. They are the last in the row buffer, unless they are `in_place`.
    /// Returns their number.
    fn take_scored(
        &mut self,
        rows: Weighted<'_, T>,
        in_place: Option<&[T]>,
        mut report: Report<'_, '_>,
    ) -> usize {
        self.scratch.outputs.resize(self.filter.weights.cols(), 0.0);
        vectorized(
            #[inline(always)]
            || {
                for row in 0..rows.count() {
                    let weight = rows.weight(row) / self.weight_unit;
                    self.take_row(row, weight, in_place, report.as_deref_mut());
                    if self.is_batch_over() {
                        return row + 1;
                    }
                }
                rows.count()
            },
        )
    }

    #[inline(always)]
    fn take_row(
        &mut self,
        row: usize,
        weight: f64,
        in_place: Option<&[T]>,
        report: Report<'_, '_>,
    ) {
        let is_scored = report.is_some() || !self.keeps_covariance();
        let Self { filter, scratch, waiting, mini_batch, .. } = self;
        let place = waiting.weights.len();
        let energy = scratch.energies[row];
        let mut weight = mini_batch.count_row(weight);
        self.batch_energy += weight * energy;

        if is_scored {
            filter.centre_outputs(scratch.products.row(row), &mut scratch.outputs);
        }
        if let Some(report) = report {
            report(response(
                filter,
                &scratch.outputs,
                energy,
                mini_batch.past().totals().divisor(),
            ));
        }
        if let Summary::Network(network) = &mut self.summary {
            waiting.outputs.set_rows(place + 1);
            if network.is_outlier(filter, &scratch.outputs[PROBES..], energy, weight) {
                let (rows, shifts) = match in_place.map(|values| mini_batch.shifted(values)) {
                    Some(Shifted { values, cols, shifts }) => {
                        (Block::Dense { values, cols }, shifts)
                    }
                    None => (waiting.buffer.rows(), None),
                };
                network.set_aside(rows, place, shifts, std::mem::take(&mut weight));
                scratch.outputs.fill(0.0);
            }
            waiting.outputs.row_mut(place).copy_from_slice(&scratch.outputs);
        }
        waiting.weights.push(weight);
    }

    /// Scores the one row that the mini-batch just ended had.
    fn respond_to_learned(&mut self, row: Block<'_, T>, report: &mut dyn FnMut(Response<'_>)) {
        self.shift(row, true);
        let Self { filter, scratch, waiting, mini_batch, .. } = self;
        scratch.outputs.resize(filter.weights.cols(), 0.0);
        filter.centre_outputs(scratch.products.row(0), &mut scratch.outputs);
        report(response(
            filter,
            &scratch.outputs,
            scratch.energies[0],
            mini_batch.totals().divisor(),
        ));
        waiting.buffer.truncate(0);
    }
}

#[inline(always)]
fn response<'a, T: Real>(
    filter: &'a Filter<T>,
    outputs: &'a [f64],
    energy: f64,
    divisor: f64,
) -> Response<'a> {
    Response { scores: &outputs[PROBES..], energy, scatters: &filter.values, divisor }
}
