//! The product of the scatter with a fixed filter, summed a round at a time.

use std::sync::Arc;

use simmatch_linalg::{Block, Matrix, Real, Threads, vectorized};

use crate::bands::{Bands, Shifted};
use crate::round::Round;
use crate::row_sums::ColumnSums;

#[derive(Debug)]
pub(super) struct Filtered<W: Real> {
    pub filter: Arc<Matrix<W>>,
    /// The outputs of the round's offsets. Taking them off y keeps the sums small.
    centre: Vec<W>,
    outputs: Matrix<W>,
    bands: Bands<W>,
    /// Σxyᵀ and Σy over this round. The first has no rows until the round has some.
    round_sums: Matrix<W>,
    output_sums: Vec<f64>,
    /// C·F over the rounds before, once one has ended.
    image: Option<Matrix<W>>,
}

impl<W: Real> Filtered<W> {
    pub fn new(filter: Arc<Matrix<W>>, round: &Round<W>) -> Self {
        let outputs = filter.cols();
        let mut filtered = Self {
            filter,
            centre: vec![W::zero(); outputs],
            outputs: Matrix::default(),
            bands: Bands::default(),
            round_sums: Matrix::default(),
            output_sums: vec![0.0; outputs],
            image: None,
        };
        filtered.centre_on(round);
        filtered
    }

    /// Adds rows that have been shifted and counted.
    pub fn add(&mut self, shifted: Block<'_, W>, threads: &Threads) {
        shifted.multiply(&self.filter, &mut self.outputs, threads);
        self.centre_outputs();
        shifted.add_transposed_product(&self.outputs, &mut self.round_sums, threads);
    }

    /// Adds dense rows where they lie, and counts them in the `tally` if there is one.
    pub fn add_in_place(
        &mut self,
        rows: Shifted<'_, W>,
        tally: Option<ColumnSums<'_>>,
        threads: &Threads,
    ) {
        self.bands.multiply(rows, &self.filter, None, &mut self.outputs, threads);
        self.centre_outputs();
        self.bands.add_transposed_product(
            rows,
            &self.outputs,
            &mut self.round_sums,
            tally,
            threads,
        );
    }

    /// Also makes sure that the round has sums to add them to.
    fn centre_outputs(&mut self) {
        if self.round_sums.rows() == 0 {
            self.round_sums.reset(self.filter.rows(), self.filter.cols());
        }
        vectorized(
            #[inline(always)]
            || {
                for row in 0..self.outputs.rows() {
                    let outputs = self.outputs.row_mut(row).iter_mut().zip(&self.centre);
                    for ((output, &centre), sum) in outputs.zip(&mut self.output_sums) {
                        *output -= centre;
                        *sum += output.as_f64();
                    }
                }
            },
        );
    }

    /// The image gains Σ(x − mean)yᵀ, with the mean as it is after this round.
    pub fn fold(&mut self, round: &Round<W>) {
        let mut sums = std::mem::take(&mut self.round_sums);
        if round.past().is_centred() && sums.rows() > 0 {
            let output_sums: Vec<W> = self.output_sums.iter().map(|&sum| W::of(sum)).collect();
            sums.update_rows(&output_sums, |j| (1.0, -round.offset(j)));
        }
        self.output_sums.fill(0.0);
        match &mut self.image {
            _ if sums.rows() == 0 => {}
            Some(image) => {
                image.scale_add(W::one(), W::one(), &sums);
                // Its memory serves the next round.
                sums.set_rows(0);
                self.round_sums = sums;
            }
            None => self.image = Some(sums),
        }
    }

    pub fn centre_on(&mut self, round: &Round<W>) {
        simmatch_linalg::convert(&self.outputs_of(|j| round.offset(j)), &mut self.centre);
    }

    /// Fᵀ·x in `f64`, for the row whose values are `value(column)`.
    pub fn outputs_of(&self, value: impl Fn(usize) -> f64) -> Vec<f64> {
        let mut outputs = vec![0.0; self.filter.cols()];
        vectorized(
            #[inline(always)]
            || {
                for j in (0..self.filter.rows()).filter(|&j| value(j) != 0.0) {
                    let value = value(j);
                    for (sum, weight) in outputs.iter_mut().zip(self.filter.row(j)) {
                        *sum += value * weight.as_f64();
                    }
                }
            },
        );
        outputs
    }

    pub fn into_image(self) -> Matrix<W> {
        self.image.unwrap_or_else(|| Matrix::zeros(self.filter.rows(), self.filter.cols()))
    }
}
