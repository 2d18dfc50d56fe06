//! Rows with missing values, by the rule of [`Imputer`]: online expectation maximisation (Cappé and
//! Moulines 2009), with the model held through each mini-batch.

use simmatch_linalg::faer::Accum;
use simmatch_linalg::{Block, Real, Threads, blas};

use super::learn::Report;
use super::{OnePass, Settled, Summary, network};
use crate::imputer::SpreadProduct;
use crate::precision::inverse;
use crate::probes::PROBES;
use crate::{Expectation, Imputer, Result, Weighted};

/// A mini-batch ends once its imputed values have taken the place of this share of the past.
const MOST_IMPUTED: f64 = 1.0 / 16.0;
/// The correlations in so few rows are mostly chance. Values imputed by them would be far out, and
/// would inflate the variances for thousands of rows. So they are trusted only from here on.
const YOUNG_ROWS: f64 = 20.0;

#[derive(Debug, Default)]
pub(super) struct ImputingScratch<T> {
    /// Whether the imputer is that of this mini-batch's filter.
    pub is_current: bool,
    is_reserved: bool,
    imputer: Imputer,
    expectation: Expectation,
    product: SpreadProduct,
    filled: Vec<T>,
}

impl<T: Real> OnePass<T> {
    /// Changes [`Shape::imputes`](crate::Shape::imputes).
    pub fn set_imputes(&mut self, imputes: bool) {
        self.shape.imputes = imputes;
    }

    /// Learns from one row whose values that are not finite are missing. It imputes them, and calls
    /// `report` with its response to the imputed row.
    ///
    /// # Errors
    /// If a decomposition fails.
    pub fn learn_incomplete(&mut self, row: Weighted<'_, T>, report: Report<'_, '_>) -> Result<()> {
        self.make_room_for(row.weight(0))?;
        let mut filled = std::mem::take(&mut self.scratch.imputing.filled);
        filled.resize(self.shape.width, T::zero());
        self.impute(row.block(), &mut filled);

        // Imputed values only repeat what the past has said. So they take the place of as much of
        // it, and the total weight grows by the observed share alone. Otherwise the errors of a
        // young model would be copied from each mini-batch to the next, and fade far too slowly.
        let weight = row.weight(0) / self.weight_unit;
        let missing = self.scratch.imputing.expectation.missing.len();
        let repeated = weight * missing as f64 / self.shape.width as f64;
        self.mini_batch.forget((1.0 - repeated * inverse(self.totals().weight)).max(0.5));
        self.add_spread(self.mini_batch.weight_in_sums(weight));

        let block = Block::Dense { values: &filled, cols: self.shape.width };
        self.learn_in_unit(Weighted::new(block, row.weights()), report)?;
        self.scratch.imputing.filled = filled;
        if self.mini_batch.forgotten() < 1.0 - MOST_IMPUTED { self.end_batch() } else { Ok(()) }
    }

    /// [`Imputer::impute`], with the eigenvectors that the next row will be scored by.
    pub fn impute(&mut self, row: Block<'_, T>, filled: &mut [T]) {
        if !std::mem::replace(&mut self.scratch.imputing.is_current, true) {
            let mut imputer = std::mem::take(&mut self.scratch.imputing.imputer);
            self.renew_imputer(&mut imputer);
            let past = self.mini_batch.past().totals();
            let effective_rows = past.weight.powi(2) * inverse(past.squared_weights);
            imputer.shrink((YOUNG_ROWS / effective_rows).powi(4).min(1.0));
            self.scratch.imputing.imputer = imputer;
        }
        let ImputingScratch { imputer, expectation, .. } = &mut self.scratch.imputing;
        imputer.impute(row, expectation, filled);
    }

    /// Changes the means of some columns, as if all their values so far had been shifted. Each pair
    /// is a column and its new mean. This ends the mini-batch.
    ///
    /// # Errors
    /// If a decomposition fails.
    pub fn set_means(&mut self, means: impl Iterator<Item = (usize, f64)>) -> Result<()> {
        if self.mini_batch.rows() > 0 {
            self.end_batch()?;
        }
        self.set_settled_means(means);
        Ok(())
    }

    pub(super) fn set_settled_means(&mut self, means: impl Iterator<Item = (usize, f64)>) {
        self.mini_batch.set_means(means);
        self.filter.hold(&self.mini_batch);
        self.scratch.imputing.is_current = false;
    }

    pub(super) fn reserve_for_imputing(&mut self) {
        let (shape, scratch) = (&self.shape, &mut self.scratch.imputing);
        if shape.imputes && !std::mem::replace(&mut scratch.is_reserved, true) {
            scratch.imputer.reserve(shape.width, shape.components);
            scratch.expectation.reserve(shape.width, shape.components);
            scratch.product.reserve(shape.width, PROBES + shape.early_neurons);
            scratch.filled.reserve(shape.width);
        }
    }

    fn renew_imputer(&self, imputer: &mut Imputer) {
        let (filter, moments) = (&self.filter, self.mini_batch.past());
        let (axes, multipliers) = (filter.axes(), &filter.multipliers);
        let entry = |j: usize, rank: usize| axes[(j, rank)].as_f64() * inverse(multipliers[j]);
        imputer.renew(moments, multipliers, self.shape.components, &filter.values, entry);
    }

    /// Adds the spread of the row that was imputed last, as if it were a sum over rows.
    fn add_spread(&mut self, weight: f64) {
        let ImputingScratch { imputer, expectation, product, .. } = &mut self.scratch.imputing;
        imputer.find_spread(expectation);
        expectation.add_squares(weight, self.mini_batch.squares_mut());
        match &mut self.summary {
            Summary::Covariance(covariance) => covariance.add_spread(expectation, weight),
            Summary::Network(network) => {
                expectation.multiply(weight, &self.filter.weights, product);
                let SpreadProduct { vectors, images, .. } = product;
                let gain = network::gain(&self.filter);
                for (&j, image) in expectation.missing.iter().zip(images.iter_rows()) {
                    let pairs = network.sums.row_mut(j).iter_mut().zip(image);
                    pairs.for_each(|(sum, term)| *sum += T::of(term * gain));
                }
                let (lateral, left) = (network.lateral.view_mut(), vectors.view().transpose());
                blas::multiply(lateral, Accum::Add, left, images.view(), &Threads::default());
            }
        }
    }
}

impl<T: Real> Settled<'_, T> {
    /// A model of the rows so far, which can impute the missing values of other rows.
    ///
    /// # Errors
    /// If a decomposition fails.
    pub fn imputer(&self) -> Result<Imputer> {
        let mut stream = self.0.clone();
        // A covariance may have been decomposed before there was any need to impute.
        if stream.keeps_covariance() && stream.filter.active() < stream.shape.decomposed_count() {
            stream.to_mut().end_batch()?;
        }
        let mut imputer = Imputer::default();
        stream.renew_imputer(&mut imputer);
        Ok(imputer)
    }
}
