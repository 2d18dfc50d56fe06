//! The fast paths: feedforward weights that learn by scaling each row and adding an outer product.

use simmatch_linalg::{Panels, convert, scale_add, vectorized};
use simmatch_plasticity::RowUpdate;

use crate::{Matrix, Real, Threads};

/// A row's scale is folded into its weights once it leaves this range.
const SCALES: std::ops::Range<f64> = 1e-3..1e3;

/// Feedforward weights W, with the two fast ways to run samples through them. Both give the plain
/// per-sample result up to rounding.
///
/// W is held as `diag(scales)·stored`, so scaling a row costs one multiplication.
///
/// - **One sample** takes one pass over W, which applies the previous sample's update and computes
///   this sample's drive.
/// - **A block** X takes three products. W changes within it only by multiples of its rows, so the
///   drive of row t is `scales ∘ (stored·xₜ + Σₛ gainsₛ·(xₛ·xₜ))` over the earlier rows s. That needs
///   `X·storedᵀ`, the lower triangle of `X·Xᵀ`, a short pass in k dimensions, and then `gainsᵀ·X`.
#[derive(Clone, Debug)]
pub struct Feedforward<T: Real> {
    stored: Panels<T>,
    scales: Vec<f64>,
    /// The last single sample, whose update `pending_gains ⊗ pending` is not yet in `stored`.
    pending: Panels<T>,
    pending_gains: Vec<T>,
    drives: Matrix<T>,
    gram: Matrix<T>,
    gains: Matrix<T>,
    drive: Vec<f64>,
    updates: Vec<RowUpdate>,
}

/// One row of a block, as the neurons receive it.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Sample<'a> {
    /// Its place in the block.
    pub row: usize,
    /// `x·x`.
    pub energy: f64,
    /// `W·x`, with W as the rows before it left it.
    pub drive: &'a [f64],
}

/// How many samples to take at once. A block's Gram matrix costs more as it grows, and the passes
/// over W less; with very few weights, neither repays the other.
pub fn block_rows(inputs: usize, neurons: usize) -> usize {
    match neurons {
        _ if neurons < 4 || inputs * neurons < 1024 => 1,
        ..24 => 8,
        24..48 => 12,
        48..192 => 16,
        _ => 32,
    }
}

impl<T: Real> Feedforward<T> {
    /// Starts from these weights, with a row for each neuron and at least one column.
    pub fn new(weights: &Matrix<T>) -> Self {
        Self::from_parts(weights, vec![1.0; weights.rows()])
    }

    /// The inverse of [`Self::to_parts`]. There must be a scale for each row.
    pub fn from_parts(stored: &Matrix<T>, scales: Vec<f64>) -> Self {
        assert_eq!(scales.len(), stored.rows());
        Self::around(Panels::from_matrix(stored), scales)
    }

    /// Starts from weights of zero.
    pub fn zeros(neurons: usize, inputs: usize) -> Self {
        Self::around(Panels::zeros(neurons, inputs), vec![1.0; neurons])
    }

    fn around(stored: Panels<T>, scales: Vec<f64>) -> Self {
        let (neurons, rows) = (stored.rows(), block_rows(stored.cols(), stored.rows()));
        Self {
            pending: Panels::zeros(1, stored.cols()),
            stored,
            scales,
            pending_gains: vec![T::zero(); neurons],
            drives: Matrix::zeros(rows, neurons),
            gram: Matrix::zeros(rows, rows),
            gains: Matrix::zeros(rows, neurons),
            drive: vec![0.0; neurons],
            updates: vec![RowUpdate::NONE; neurons],
        }
    }

    /// W as a matrix and the scales of its rows. Going on from these is exact to the bit.
    pub fn to_parts(&self) -> (Matrix<T>, Vec<f64>) {
        let mut copy = self.clone();
        copy.apply_pending();
        (copy.stored.to_matrix(), copy.scales)
    }

    /// W.
    pub fn weights(&self) -> Matrix<T> {
        self.leading_rows(self.stored.rows())
    }

    /// The first `count` rows of W, in either precision.
    pub fn leading_rows<U: Real>(&self, count: usize) -> Matrix<U> {
        let (mut rows, mut pending) =
            (Matrix::zeros(count, self.stored.cols()), vec![U::zero(); self.stored.cols()]);
        self.pending.read_row(0, &mut pending);
        for i in 0..count {
            let (scale, gain) = (self.scales[i], self.pending_gains[i].as_f64());
            self.stored.read_row(i, rows.row_mut(i));
            scale_add(rows.row_mut(i), U::of(scale), U::of(scale * gain), &pending);
        }
        rows
    }

    /// W, to change. It must have its full number of rows again before the next [`Self::learn`].
    pub fn weights_mut(&mut self) -> &mut Panels<T> {
        self.apply_pending();
        for (i, scale) in self.scales.iter_mut().enumerate().filter(|(_, scale)| **scale != 1.0) {
            self.stored.scale_row(i, T::of(std::mem::replace(scale, 1.0)));
        }
        &mut self.stored
    }

    /// Keeps only the first `neurons` rows of W.
    pub fn truncate(&mut self, neurons: usize) {
        let weights = self.weights_mut();
        weights.set_rows(neurons.min(weights.rows()));
        self.scales.truncate(neurons);
        self.pending_gains.truncate(neurons);
        self.drive.truncate(neurons);
        self.updates.truncate(neurons);
        self.drives.reset(1, self.scales.len());
        self.gains.reset(1, self.scales.len());
    }

    /// Presents each row of `block` in turn. `respond` gets its drive and writes each neuron's
    /// update. It allocates nothing, on one thread and with blocks no larger than before.
    ///
    /// `upcoming` is the rest of the input, or nothing. The next block of it is drawn into cache.
    ///
    /// # Errors
    /// The first error of `respond`. The rows before that one have been learned.
    pub fn learn<E>(
        &mut self,
        block: &Panels<T>,
        upcoming: &[T],
        threads: &Threads,
        mut respond: impl FnMut(Sample<'_>, &mut [RowUpdate]) -> Result<(), E>,
    ) -> Result<(), E> {
        let single = block.rows() == 1;
        if single {
            self.drives.set_rows(1);
            self.stored.update_and_drive(
                &self.pending_gains,
                &self.pending,
                block,
                self.drives.row_mut(0),
            );
            self.pending_gains.fill(T::zero());
            self.gram.reset(1, 1);
            self.gram[(0, 0)] = T::of(block.row_energy(0));
        } else {
            self.apply_pending();
            block.dots(&self.stored, &mut self.drives, Some(&mut self.gram), threads);
        }
        self.gains.set_rows(0);
        let result = vectorized(
            #[inline(always)]
            || {
                for row in 0..block.rows() {
                    self.present(row, &mut respond)?;
                }
                Ok(())
            },
        );
        if !single {
            let upcoming = &upcoming[..upcoming.len().min(block.rows() * block.cols())];
            self.stored.add_outer_products(&self.gains, block, upcoming, threads);
        } else if result.is_ok() {
            self.pending.copy_row(0, block, 0);
            self.pending_gains.copy_from_slice(self.gains.row(0));
        }
        result
    }

    /// Takes one row from its product with the stored weights to its row of `gains`.
    #[inline(always)]
    fn present<E>(
        &mut self,
        row: usize,
        respond: &mut impl FnMut(Sample<'_>, &mut [RowUpdate]) -> Result<(), E>,
    ) -> Result<(), E> {
        if row > 0 {
            self.gains.add_weighted_rows(&self.gram.row(row)[..row], self.drives.row_mut(row));
        }
        let energy = self.gram[(row, row)].as_f64();
        convert(self.drives.row(row), &mut self.drive);
        self.drive.iter_mut().zip(&self.scales).for_each(|(drive, scale)| *drive *= scale);
        respond(Sample { row, energy, drive: &self.drive }, &mut self.updates)?;
        let mut in_range = true;
        for (scale, update) in self.scales.iter_mut().zip(&self.updates) {
            *scale *= update.keep;
            in_range &= (*scale >= SCALES.start) & (*scale < SCALES.end);
        }
        if !in_range {
            self.fold_extreme_scales();
        }
        self.gains.set_rows(row + 1);
        for ((gain, update), scale) in
            self.gains.row_mut(row).iter_mut().zip(&self.updates).zip(&self.scales)
        {
            *gain = T::of(update.gain / scale);
        }
        Ok(())
    }

    #[cold]
    fn fold_extreme_scales(&mut self) {
        for (i, scale) in
            self.scales.iter_mut().enumerate().filter(|(_, scale)| !SCALES.contains(*scale))
        {
            let factor = T::of(std::mem::replace(scale, 1.0));
            for weight in self.stored.entries_mut(i) {
                // Decayed weights would otherwise linger as denormals, which are slow.
                *weight = Some(*weight * factor)
                    .filter(|weight| !weight.is_subnormal())
                    .unwrap_or_default();
            }
            for matrix in [&mut self.drives, &mut self.gains] {
                (0..matrix.rows()).for_each(|row| matrix[(row, i)] *= factor);
            }
        }
    }

    fn apply_pending(&mut self) {
        if self.pending_gains.iter().any(|gain| !gain.is_zero()) {
            self.drives.set_rows(1);
            self.stored.update_and_drive(
                &self.pending_gains,
                &self.pending,
                &self.pending,
                self.drives.row_mut(0),
            );
            self.pending_gains.fill(T::zero());
        }
    }
}
