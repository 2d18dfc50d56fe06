//! A stream as plain data, from which it goes on exactly as it would have.
//!
//! Version 2 of the model file holds these types as they are, so they do not change. Nor does what
//! gives their sums a meaning: the probes, the choice of shifts and the network's gain. The lengths
//! of mini-batches and of the row buffer may. Matrices are lists of their entries, row after row.

use serde::{Deserialize, Serialize};
use simmatch_linalg::{Matrix, Real, dot};

use super::error_sketch::ErrorSketch;
use super::filter::Filter;
use super::{OnePass, Summary};
use crate::mini_batch::{MiniBatch, Tally};
use crate::precision::{faintest, largest_value};
use crate::probes::PROBES;
use crate::{Covariance, Moments, Shape};

/// The whole state of a [`OnePass`] as plain data, except for its [`Shape`] and its [weight
/// unit](OnePass::weight_unit).
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Parts<T> {
    /// Of the rows before this mini-batch.
    past: Moments,
    /// The filter: its eigenvalues, and its weights less the probes.
    values: Vec<f64>,
    axes: Vec<T>,
    sketch: Option<ErrorSketch>,
    batch_energy: f64,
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
    /// Between mini-batches every sum is zero, and none is listed.
    Network {
        sums: Vec<T>,
        lateral: Vec<f64>,
        output_sums: Vec<f64>,
        outliers: Vec<f64>,
    },
}

/// Names the piece of some [`Parts`] that is invalid, such as "the moments".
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
                let used = network.output_sums.len() + network.outliers.len();
                let columns = if self.mini_batch.rows() > 0 { 0..used } else { 0..0 };
                SummaryParts::Network {
                    sums: entries(&network.sums, columns),
                    lateral: network.lateral.to_vec(),
                    output_sums: network.output_sums.clone(),
                    outliers: network.outliers.clone(),
                }
            }
        };
        Parts {
            past: self.mini_batch.past().clone(),
            values: self.filter.values.clone(),
            axes: entries(&self.filter.weights, PROBES..self.filter.weights.cols()),
            sketch: self.sketch.clone(),
            batch_energy: self.batch_energy,
            tally: self.mini_batch.tally().clone(),
            summary,
            waiting_rows: self.waiting.buffer.rows().values().to_vec(),
            waiting_weights: self.waiting.weights.clone(),
            waiting_outputs: self.waiting.outputs.to_vec(),
        }
    }

    /// The inverse of [`Self::to_parts`]. It checks the parts, so they may come from an untrusted
    /// file.
    ///
    /// # Errors
    /// If they could not be those of a stream of this shape.
    pub fn from_parts(shape: Shape, parts: Parts<T>) -> Result<Self, Impossible> {
        let width = shape.width;
        let limit = largest_value::<T>(width).as_f64();
        let Parts { past, tally, sketch, .. } = &parts;
        let is_alike = past.width() == width && past.is_centred() == shape.center;
        require(is_alike && past.is_possible(limit), "the moments")?;
        let entries = sketch.as_ref().map(|sketch| sketch.rows.as_flattened());
        require(entries.is_none_or(|sums| are_sums(sums, width * PROBES)), "the error sketch")?;

        let covariance = match &parts.summary {
            SummaryParts::Covariance { lower_triangle } => {
                Some(Covariance::from_triangle(width, lower_triangle).ok_or("the covariance")?)
            }
            SummaryParts::Network { .. } => None,
        };
        let mini_batch =
            MiniBatch::after(past.clone(), shape.keep).shifted_for(covariance.is_some());
        let filter = restore_filter(&shape, &parts, &mini_batch)?;
        let mut stream = Self::assemble(shape, mini_batch, filter, covariance, sketch.clone());

        let rows =
            tally.totals.samples.checked_sub(past.totals().samples).ok_or("the mini-batch")?;
        let is_possible = parts.batch_energy >= 0.0
            && tally.totals.are_possible()
            && (1.0..=4.0).contains(&tally.last_weight)
            && (0.0..=4.0 * rows as f64).contains(&tally.weight)
            && are_sums(&tally.values, width)
            && are_sums(&tally.squares, width)
            && tally.values.iter().all(|sum| sum.abs() <= 8.0 * limit * tally.weight);
        require(is_possible, "the mini-batch")?;
        stream.mini_batch.resume(tally.clone());
        stream.batch_energy = parts.batch_energy;
        stream.restore_network(&parts)?;
        stream.restore_waiting(parts)?;
        if stream.is_batch_over() {
            stream.end_batch().map_err(|_| "the mini-batch's sums")?;
        }
        Ok(stream)
    }

    fn restore_network(&mut self, parts: &Parts<T>) -> Result<(), Impossible> {
        let (
            Summary::Network(network),
            SummaryParts::Network { sums, lateral, output_sums, outliers },
        ) = (&mut self.summary, &parts.summary)
        else {
            return Ok(());
        };
        let outputs = network.output_sums.len();
        let used = if self.mini_batch.rows() > 0 { outputs + outliers.len() } else { 0 };
        let is_possible = outliers.len() <= 2 * self.shape.early_neurons + 64
            && outliers.len() as u64 <= self.mini_batch.rows()
            && outliers.iter().all(|weight| (0.0..=4.0).contains(weight))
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
        network.outliers.clone_from(outliers);
        Ok(())
    }

    fn restore_waiting(&mut self, parts: Parts<T>) -> Result<(), Impossible> {
        let Parts { waiting_rows, waiting_weights, waiting_outputs, .. } = parts;
        let count = waiting_weights.len();
        let scored = if self.keeps_covariance() { 0 } else { count };
        let outputs = self.filter.weights.cols();
        let limit = T::of(8.0) * largest_value::<T>(self.shape.width);
        let is_possible = count as u64 <= self.mini_batch.rows()
            && waiting_weights.iter().all(|weight| (0.0..=4.0).contains(weight))
            && waiting_rows.len() == count * self.shape.width
            && waiting_rows.iter().all(|value| value.abs() <= limit)
            && are_sums(&waiting_outputs, scored * outputs);
        require(is_possible, "the waiting rows")?;

        self.waiting.buffer.restore(waiting_rows);
        self.waiting.weights = waiting_weights;
        self.waiting.outputs.reset(scored, outputs);
        set_entries(&mut self.waiting.outputs, 0..outputs, &waiting_outputs);
        Ok(())
    }
}

fn restore_filter<T: Real>(
    shape: &Shape,
    parts: &Parts<T>,
    mini_batch: &MiniBatch<T>,
) -> Result<Filter<T>, Impossible> {
    let Parts { values, axes, .. } = parts;
    let active = values.len();
    let is_possible = active <= shape.early_neurons
        && values.iter().all(|value| (faintest::<T>() / 4.0..1e290).contains(value))
        && are_sums(axes, shape.width * active);
    require(is_possible, "the eigenpairs")?;

    let mut weights = Matrix::zeros(shape.width, PROBES + active);
    set_entries(&mut weights, PROBES..PROBES + active, axes);
    let filter = Filter::new(weights, values.clone(), mini_batch, shape.standardize);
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
