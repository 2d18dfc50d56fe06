//! A stream as plain data, from which it goes on exactly as it would have.
//!
//! Version 2 of the model file holds these types as they are, so they do not change. Nor does what
//! gives their sums a meaning: the probes, the choice of anchors and the network's gain. The lengths
//! of rounds and of the backlog may. Matrices are lists of their entries, row after row.

use serde::{Deserialize, Serialize};
use simmatch_linalg::{Matrix, Real, dot};

use super::filter::Filter;
use super::loss::Loss;
use super::{OnePass, Summary};
use crate::precision::{faintest, largest_value};
use crate::probes::PROBES;
use crate::round::{Round, Tally};
use crate::{Covariance, Moments, Shape};

/// All of a [`OnePass`] but its [`Shape`].
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Parts<T> {
    /// Of the rows before this round.
    past: Moments,
    /// The filter: its eigenvalues, and its weights less the probes.
    values: Vec<f64>,
    axes: Vec<T>,
    loss: Option<Loss>,
    round_energy: f64,
    tally: Tally,
    summary: SummaryParts<T>,
    waiting_rows: Vec<T>,
    waiting_weights: Vec<f64>,
    waiting_outputs: Vec<f64>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
enum SummaryParts<T> {
    Covariance {
        lower_triangle: Vec<f64>,
    },
    /// Between rounds every sum is zero, and none is listed.
    Network {
        sums: Vec<T>,
        lateral: Vec<f64>,
        output_sums: Vec<f64>,
        surprises: Vec<f64>,
    },
}

/// A piece of [`Parts`] that no stream could have had, such as "the moments".
pub type Impossible = &'static str;

impl<T: Real> Parts<T> {
    /// The number of columns.
    pub fn width(&self) -> usize {
        self.past.width()
    }
}

impl<T: Real> OnePass<T> {
    /// This stream as plain data.
    pub fn to_parts(&self) -> Parts<T> {
        let summary = match &self.summary {
            Summary::Covariance(covariance) => {
                SummaryParts::Covariance { lower_triangle: covariance.to_triangle() }
            }
            Summary::Network(network) => {
                let used = network.output_sums.len() + network.surprises.len();
                let columns = if self.round.rows() > 0 { 0..used } else { 0..0 };
                SummaryParts::Network {
                    sums: entries(&network.sums, columns),
                    lateral: network.lateral.to_vec(),
                    output_sums: network.output_sums.clone(),
                    surprises: network.surprises.clone(),
                }
            }
        };
        Parts {
            past: self.round.past().clone(),
            values: self.filter.values.clone(),
            axes: entries(&self.filter.weights, PROBES..self.filter.weights.cols()),
            loss: self.loss.clone(),
            round_energy: self.round_energy,
            tally: self.round.tally().clone(),
            summary,
            waiting_rows: self.waiting.backlog.rows().values().to_vec(),
            waiting_weights: self.waiting.weights.clone(),
            waiting_outputs: self.waiting.outputs.to_vec(),
        }
    }

    /// The inverse of [`Self::to_parts`]. The parts may have come from anywhere.
    ///
    /// # Errors
    /// If they could not be those of a stream of this shape.
    pub fn from_parts(shape: Shape, parts: Parts<T>) -> Result<Self, Impossible> {
        let width = shape.width;
        let limit = largest_value::<T>(width).as_f64();
        let Parts { past, tally, loss, .. } = &parts;
        let is_alike = past.width() == width && past.is_centred() == shape.center;
        require(is_alike && past.is_possible(limit), "the moments")?;
        let sketch = loss.as_ref().map(|loss| loss.sketch.as_flattened());
        require(sketch.is_none_or(|sums| are_sums(sums, width * PROBES)), "the loss")?;

        let covariance = match &parts.summary {
            SummaryParts::Covariance { lower_triangle } => {
                Some(Covariance::from_triangle(width, lower_triangle).ok_or("the covariance")?)
            }
            SummaryParts::Network { .. } => None,
        };
        let round = Round::after(past.clone(), shape.keep).anchored_for(covariance.is_some());
        let filter = restore_filter(&shape, &parts, &round)?;
        let mut stream = Self::assemble(shape, round, filter, covariance, loss.clone());

        let rows = tally.totals.samples.checked_sub(past.totals().samples).ok_or("the round")?;
        let is_possible = parts.round_energy >= 0.0
            && tally.totals.are_possible()
            && (1.0..=4.0).contains(&tally.last_weight)
            && (0.0..=4.0 * rows as f64).contains(&tally.weight)
            && are_sums(&tally.values, width)
            && are_sums(&tally.squares, width)
            && tally.values.iter().all(|sum| sum.abs() <= 8.0 * limit * tally.weight);
        require(is_possible, "the round")?;
        stream.round.resume(tally.clone());
        stream.round_energy = parts.round_energy;
        stream.restore_network(&parts)?;
        stream.restore_waiting(parts)?;
        if stream.is_round_over() {
            stream.end_round().map_err(|_| "the round's sums")?;
        }
        Ok(stream)
    }

    fn restore_network(&mut self, parts: &Parts<T>) -> Result<(), Impossible> {
        let (
            Summary::Network(network),
            SummaryParts::Network { sums, lateral, output_sums, surprises },
        ) = (&mut self.summary, &parts.summary)
        else {
            return Ok(());
        };
        let outputs = network.output_sums.len();
        let used = if self.round.rows() > 0 { outputs + surprises.len() } else { 0 };
        let is_possible = surprises.len() <= 2 * self.shape.early_neurons + 64
            && surprises.len() as u64 <= self.round.rows()
            && surprises.iter().all(|weight| (1.0..=4.0).contains(weight))
            && are_sums(sums, self.shape.width * used)
            && are_sums(lateral, outputs * outputs)
            && are_sums(output_sums, outputs);
        require(is_possible, "the network's sums")?;

        if used > network.sums.cols() {
            network.sums.reset(self.shape.width, used);
        }
        set_entries(&mut network.sums, 0..used, sums);
        set_entries(&mut network.lateral, 0..outputs, lateral);
        network.output_sums.clone_from(output_sums);
        network.surprises.clone_from(surprises);
        Ok(())
    }

    fn restore_waiting(&mut self, parts: Parts<T>) -> Result<(), Impossible> {
        let Parts { waiting_rows, waiting_weights, waiting_outputs, .. } = parts;
        let count = waiting_weights.len();
        let scored = if self.keeps_covariance() { 0 } else { count };
        let outputs = self.filter.weights.cols();
        let limit = T::of(8.0) * largest_value::<T>(self.shape.width);
        let is_possible = count as u64 <= self.round.rows()
            && waiting_weights.iter().all(|weight| (0.0..=4.0).contains(weight))
            && waiting_rows.len() == count * self.shape.width
            && waiting_rows.iter().all(|value| value.abs() <= limit)
            && are_sums(&waiting_outputs, scored * outputs);
        require(is_possible, "the waiting rows")?;

        self.waiting.backlog.restore(waiting_rows);
        self.waiting.weights = waiting_weights;
        self.waiting.outputs.reset(scored, outputs);
        set_entries(&mut self.waiting.outputs, 0..outputs, &waiting_outputs);
        Ok(())
    }
}

fn restore_filter<T: Real>(
    shape: &Shape,
    parts: &Parts<T>,
    round: &Round<T>,
) -> Result<Filter<T>, Impossible> {
    let Parts { values, axes, .. } = parts;
    let active = values.len();
    let is_possible = active <= shape.early_neurons
        && values.iter().all(|value| (faintest::<T>() / 4.0..1e290).contains(value))
        && are_sums(axes, shape.width * active);
    require(is_possible, "the eigenpairs")?;

    let mut weights = Matrix::zeros(shape.width, PROBES + active);
    set_entries(&mut weights, PROBES..PROBES + active, axes);
    let filter = Filter::new(weights, values.clone(), round, shape.standardize);
    // The vectors of eigenvalues near the level of rounding are only roughly of unit length.
    let vectors = filter.spectrum(active).vectors.transposed();
    require(vectors.iter_rows().all(|vector| dot(vector, vector) < 1e4), "the eigenvectors")?;
    Ok(filter)
}

fn require(holds: bool, piece: Impossible) -> Result<(), Impossible> {
    if holds { Ok(()) } else { Err(piece) }
}

/// Whether there are `count` values, all with room to grow.
fn are_sums<T: Real>(values: &[T], count: usize) -> bool {
    values.len() == count && values.iter().all(|value| value.as_f64().abs() < 1e290)
}

fn entries<T: Real>(matrix: &Matrix<T>, columns: std::ops::Range<usize>) -> Vec<T> {
    matrix.iter_rows().flat_map(|row| &row[columns.clone()]).copied().collect()
}

fn set_entries<T: Real>(matrix: &mut Matrix<T>, columns: std::ops::Range<usize>, entries: &[T]) {
    for (i, row) in entries.chunks(columns.len().max(1)).enumerate() {
        matrix.row_mut(i)[columns.clone()].copy_from_slice(row);
    }
}
