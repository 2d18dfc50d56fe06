//! An [`Accumulator`](super::Accumulator) in one precision: rows are packed into tiles, and each
//! tile is added to the sums.

use std::sync::Arc;

use simmatch_linalg::{Block, Lookahead, Matrix, Real, Run, Threads};

use super::block_product::{BlockProduct, outputs_of};
use super::spreads::Spreads;
use super::tiles::{SAMPLE_ROWS, Tiles, moments_of};
use super::{Sums, Task};
use crate::covariance::BATCH_ROWS;
use crate::mini_batch::{FAR_FOR_A_COVARIANCE, FAR_FOR_A_FILTER};
use crate::sparse_covariance::SparseSum;
use crate::weighted::unit_above;
use crate::{Covariance, CovarianceScratch, Imputer, Moments, Weighted};

#[derive(Debug)]
pub(super) struct Summing<W: Real> {
    /// The task, less its vectors and its imputer, which all threads share.
    pub task: Task,
    vectors: Option<Arc<Matrix<W>>>,
    imputer: Option<Arc<Imputer>>,
    /// Made when the first rows come, as those may have to set the shifts.
    started: Option<(Tiles<W>, Product<W>)>,
    spreads: Spreads,
    stored_values: u64,
    /// The sums from before the weight unit last changed.
    earlier: Option<Sums>,
}

#[derive(Debug)]
enum Product<W: Real> {
    Covariance(Covariance, CovarianceScratch<W>),
    Block(BlockProduct<W>),
}

impl<W: Real> Summing<W> {
    pub fn new(mut task: Task) -> Self {
        Self {
            vectors: task.vectors.take().map(|vectors| Arc::new(vectors.into_precision())),
            imputer: task.imputer.take().map(Arc::new),
            task,
            started: None,
            spreads: Spreads::default(),
            stored_values: 0,
            earlier: None,
        }
    }

    pub fn fork(&self) -> Self {
        let (vectors, imputer) = (self.vectors.clone(), self.imputer.clone());
        Self { vectors, imputer, ..Self::new(self.task.clone()) }
    }

    pub fn bytes(&self) -> usize {
        let (sums, packed) = match &self.vectors {
            // The spreads have sums of their own, and three matrices of working space.
            Some(vectors) if self.imputer.is_some() => (5 * vectors.cols(), vectors.cols() + 64),
            Some(vectors) => (vectors.cols(), vectors.cols() + 64),
            None => (self.task.width, BATCH_ROWS),
        };
        self.task.width * (sums * size_of::<f64>() + packed * size_of::<W>())
    }

    pub fn add<T: Real>(&mut self, rows: Weighted<'_, T>, threads: &Threads) {
        let heaviest = rows.heaviest();
        if heaviest > self.task.weight_unit && self.started.is_some() {
            self.earlier = Some(self.take_sums(threads));
            self.task.weight_unit = unit_above(heaviest);
        }
        self.task.weight_unit = self.task.weight_unit.max(heaviest);
        let Some((imputer, vectors)) = self.imputer.clone().zip(self.vectors.clone()) else {
            return self.add_complete(rows, threads);
        };

        let mut spreads = std::mem::take(&mut self.spreads);
        for run in rows.block().runs(T::max_value()) {
            match run {
                Run::Within(complete) => self.add_complete(rows.slice(complete), threads),
                Run::Beyond(index) => {
                    let row = rows.slice(index..index + 1);
                    let weight = row.weight(0) / self.task.weight_unit;
                    let imputed = spreads.add(&imputer, row.block(), weight, &vectors);
                    self.add_complete(Weighted::new(imputed, row.weights()), threads);
                }
            }
        }
        self.spreads = spreads;
    }

    /// The sums over all the rows so far. It then starts again with none.
    pub fn take_sums(&mut self, threads: &Threads) -> Sums {
        let no_rows = || Moments::new(self.task.width, self.task.center);
        let (mut tiles, mut product) = self.started.take().unwrap_or_else(|| self.start(no_rows));
        let nothing = &mut Lookahead::default();
        let (mut moments, magnitudes) =
            tiles.finish(&mut |tile, weights| product.add(tile, weights, nothing, threads));

        let mut matrix = match product {
            Product::Block(product) => product.finish(&tiles.offsets()),
            Product::Covariance(mut covariance, mut scratch) => {
                covariance.add_held(&mut scratch, nothing, threads);
                covariance.add_row(&tiles.offsets(), -moments.totals().weight);
                covariance.into_matrix()
            }
        };
        // A first product is not scaled, so it can overflow `f32`. It was only to be a warm start.
        if self.vectors.is_some() && self.task.moments.is_none() && !matrix.is_finite() {
            matrix.reset(matrix.rows(), matrix.cols());
        }
        std::mem::take(&mut self.spreads).add_to(&mut matrix, &mut moments);

        let mut sums = Sums {
            mean_outputs: self.vectors.as_ref().map(|own| outputs_of(own, &moments.means())),
            moments,
            matrix,
            magnitudes,
            stored_values: std::mem::take(&mut self.stored_values),
            weight_unit: self.task.weight_unit,
        };
        self.earlier.take().inspect(|earlier| sums.merge(earlier));
        sums
    }

    /// The shifts come from the moments of all the rows if those are known, or else from a sample.
    fn start(&self, sample: impl FnOnce() -> Moments) -> (Tiles<W>, Product<W>) {
        // Shifting costs a copy in every pass. Lanczos measures its rounding, so it can risk more
        // than a stream can.
        let far =
            if self.vectors.is_some() { 4.0 * FAR_FOR_A_FILTER } else { FAR_FOR_A_COVARIANCE };
        let tiles = match &self.task.moments {
            // Imputed values differ from pass to pass, and so do their moments.
            Some(moments) => Tiles::new(moments, far, self.imputer.is_some()),
            None => Tiles::new(&sample(), far, true),
        };
        let product = match &self.vectors {
            Some(vectors) => Product::Block(BlockProduct::new(vectors.clone(), &tiles.offsets())),
            None => {
                let mut scratch = CovarianceScratch::default();
                scratch.reserve(BATCH_ROWS, self.task.width);
                Product::Covariance(Covariance::zeros(self.task.width), scratch)
            }
        };
        (tiles, product)
    }

    fn add_complete<T: Real>(&mut self, rows: Weighted<'_, T>, threads: &Threads) {
        if self.started.is_none() && rows.count() > 0 {
            let sample = rows.slice(0..rows.count().min(SAMPLE_ROWS));
            self.started = Some(self.start(|| moments_of(sample, self.task.center)));
        }
        let Some((tiles, product)) = &mut self.started else { return };
        let (weights, rows) = (rows.in_unit(self.task.weight_unit), rows.block());
        self.stored_values += rows.values().len() as u64;

        let is_covariance = self.vectors.is_none();
        let (as_dense, mut lookahead) = match rows {
            Block::Sparse(rows) => {
                (is_covariance && SparseSum::of(rows) == SparseSum::Dense, Lookahead::default())
            }
            Block::Dense { values, cols } => {
                let next_values = if is_covariance { BATCH_ROWS * cols } else { values.len() };
                (true, Lookahead::after(values, next_values))
            }
        };
        tiles.pack(rows, &weights, as_dense, &mut |tile, weights| {
            product.add(tile, weights, &mut lookahead, threads);
        });
    }
}

impl<W: Real> Product<W> {
    fn add(
        &mut self,
        tile: Block<'_, W>,
        weights: &[f64],
        lookahead: &mut Lookahead,
        threads: &Threads,
    ) {
        match self {
            Self::Block(product) => product.add(tile, weights, lookahead, threads),
            Self::Covariance(sum, scratch) => {
                sum.hold_rows(tile, weights, scratch, lookahead, threads);
            }
        }
    }
}
