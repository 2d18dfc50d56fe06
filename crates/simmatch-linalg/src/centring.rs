//! Running column means and sums of squares, kept by the pass that packs a block.

use crate::kernels::centre::centre;
use crate::{Matrix, Panels, Real, Threads};

/// What one row does to the running sums, where `d` is the row minus the mean before it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct CentringStep<T> {
    /// `mean += pull·d`.
    pub pull: T,
    /// The packed row is `weight·d`.
    pub weight: T,
    /// `squares ← keep·squares + (weight·d)²`.
    pub keep: T,
}

/// Subtracts a running mean from rows as it copies them into [`Panels`](crate::Panels).
///
/// Each mean is stored as two numbers, a fixed shift and a moving offset, so a small variance stays
/// accurate next to a large mean even in `f32`.
#[derive(Clone, Debug)]
pub struct Centring<T: Real> {
    strips: Vec<Strip<T>>,
    span: usize,
}

/// One panel's columns. The rows of `sums` are anchors, offsets and squares.
#[derive(Clone, Debug)]
struct Strip<T: Real> {
    sums: Matrix<T>,
    staged: Matrix<T>,
    energy: T,
}

impl<T: Real> Centring<T> {
    /// Zero means and sums for `cols` columns.
    pub fn new(cols: usize) -> Self {
        let Panels { panels, span, .. } = Panels::zeros(3, cols);
        let strips =
            panels.into_iter().map(|sums| Strip { staged: sums.clone(), sums, energy: T::zero() });
        Self { strips: strips.collect(), span }
    }

    /// Packs one centred row into `block` for each step. `values` has the rows end to end.
    ///
    /// Returns the sum of the squared values, by which the caller can tell that all are finite and
    /// in range. The running sums change only on [`Self::commit`].
    pub fn stage(
        &mut self,
        values: &[T],
        steps: &[CentringStep<T>],
        block: &mut Panels<T>,
        threads: &Threads,
    ) -> T {
        let (span, cols) = (self.span, block.cols());
        assert!(!steps.is_empty() && values.len() == steps.len() * cols && span == block.span);
        block.set_rows(steps.len());
        threads.each_pair(&mut block.panels, &mut self.strips, |index, panel, strip| {
            strip.energy =
                centre(panel, &values[index * span..], cols, steps, &strip.sums, &mut strip.staged);
        });
        self.strips.iter().map(|strip| strip.energy).sum()
    }

    /// Updates the running sums with the rows of the last [`Self::stage`].
    pub fn commit(&mut self) {
        self.strips.iter_mut().for_each(|strip| std::mem::swap(&mut strip.sums, &mut strip.staged));
    }

    /// One column's shift, offset and sum of squares.
    pub fn column(&self, column: usize) -> [T; 3] {
        [0, 1, 2].map(|row| self.strips[column / self.span].sums[(row, column % self.span)])
    }

    /// Replaces one column's shift, offset and sum of squares.
    pub fn set_column(&mut self, column: usize, values: [T; 3]) {
        for (row, value) in values.into_iter().enumerate() {
            self.strips[column / self.span].sums[(row, column % self.span)] = value;
        }
    }
}
