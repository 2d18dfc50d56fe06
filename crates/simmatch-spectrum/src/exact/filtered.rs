//! The product of the scatter with a fixed filter, summed a round at a time.

use std::sync::Arc;

use simmatch_linalg::{Block, Matrix, Real, Threads, vectorized};

use crate::round::Round;

#[derive(Debug)]
pub(super) struct Filtered<W: Real> {
    pub filter: Arc<Matrix<W>>,
    /// The outputs of the round's offsets. Taking them off y keeps the sums small.
    centre: Vec<W>,
    outputs: Matrix<W>,
    /// Σxyᵀ and Σy over this round.
    round_sums: Matrix<W>,
    output_sums: Vec<f64>,
    /// C·F over the rounds before. It has no rows until the first one ends.
    image: Matrix<f64>,
}

impl<W: Real> Filtered<W> {
    pub fn new(filter: Arc<Matrix<W>>, round: &Round<W>) -> Self {
        let (width, outputs) = filter.shape();
        let mut filtered = Self {
            filter,
            centre: vec![W::zero(); outputs],
            outputs: Matrix::default(),
            round_sums: Matrix::zeros(width, outputs),
            output_sums: vec![0.0; outputs],
            image: Matrix::default(),
        };
        filtered.centre_on(round);
        filtered
    }

    pub fn add(&mut self, shifted: Block<'_, W>, threads: &Threads) {
        shifted.multiply(&self.filter, &mut self.outputs, threads);
        vectorized(
            #[inline(always)]
            || {
                for row in 0..shifted.rows() {
                    let outputs = self.outputs.row_mut(row).iter_mut().zip(&self.centre);
                    for ((output, &centre), sum) in outputs.zip(&mut self.output_sums) {
                        *output -= centre;
                        *sum += output.as_f64();
                    }
                }
            },
        );
        shifted.add_transposed_product(&self.outputs, &mut self.round_sums, threads);
    }

    /// The image gains Σ(x − mean)yᵀ, with the mean as it is after this round.
    pub fn fold(&mut self, round: &Round<W>) {
        self.make_image();
        vectorized(
            #[inline(always)]
            || {
                for j in 0..self.image.rows() {
                    let offset = round.offset(j);
                    let sums = self.round_sums.row_mut(j).iter_mut().zip(&self.output_sums);
                    for (image, (sum, outputs)) in self.image.row_mut(j).iter_mut().zip(sums) {
                        *image += std::mem::take(sum).as_f64() - offset * outputs;
                    }
                }
            },
        );
        self.output_sums.fill(0.0);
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

    pub fn into_image(mut self) -> Matrix<f64> {
        self.make_image();
        self.image
    }

    fn make_image(&mut self) {
        if self.image.rows() == 0 {
            self.image.reset(self.filter.rows(), self.filter.cols());
        }
    }
}
