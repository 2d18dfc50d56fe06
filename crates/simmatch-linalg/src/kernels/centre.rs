//! The one pass that centres, checks and packs a block.

use pulp::{Simd, with_simd};

use super::{arch, grid, grid_mut, lanes, split};
use crate::{CentringStep, Matrix, Real};

/// The processor fetches ahead along only a few rows at once, and wide rows share their cache sets.
const ROWS_AT_ONCE: usize = 4;

/// Centres one strip of columns. Row `i` of the strip starts at `input[i * pitch]`. `before` and
/// `after` hold the strip's anchors, offsets and squares as rows. Returns the sum of the squared
/// inputs, which is NaN or huge if any of them is.
#[with_simd(centre = arch())]
#[inline(always)]
pub(crate) fn centre_with<S: Simd, T: Real>(
    simd: S,
    output: &mut Matrix<T>,
    input: &[T],
    pitch: usize,
    steps: &[CentringStep<T>],
    before: &Matrix<T>,
    after: &mut Matrix<T>,
) -> T {
    let cols = output.cols();
    let whole = cols / lanes::<S, T>();
    after.padded_mut().copy_from_slice(before.padded());
    let mut energy = T::splat(simd, T::zero());
    for (group, steps) in steps.chunks(ROWS_AT_ONCE).enumerate() {
        let mut strip =
            Strip { output, input, pitch, first_row: group * ROWS_AT_ONCE, steps, sums: after };
        for start in (0..whole / 4 * 4).step_by(4) {
            energy = T::plus(simd, energy, strip.centre::<S, 4, false>(simd, start));
        }
        for start in whole / 4 * 4..cols.div_ceil(lanes::<S, T>()) {
            energy = T::plus(simd, energy, strip.centre::<S, 1, true>(simd, start));
        }
    }
    T::total(simd, energy)
}

struct Strip<'a, T: Real> {
    output: &'a mut Matrix<T>,
    input: &'a [T],
    pitch: usize,
    first_row: usize,
    steps: &'a [CentringStep<T>],
    sums: &'a mut Matrix<T>,
}

impl<T: Real> Strip<'_, T> {
    /// Takes `N` vectors of columns down the rows of `steps`, with their running sums in registers.
    #[inline(always)]
    fn centre<S: Simd, const N: usize, const RAGGED: bool>(
        &mut self,
        simd: S,
        start: usize,
    ) -> T::Vector<S> {
        let first = start * lanes::<S, T>();
        let count = if RAGGED {
            lanes::<S, T>().min(self.output.cols() - first)
        } else {
            N * lanes::<S, T>()
        };
        let (before, mut output) = (grid::<S, T>(self.sums), grid_mut::<S, T>(self.output));
        let zeros = [T::splat(simd, T::zero()); N];
        let (mut anchor, mut offset, mut squares, mut energy) = (zeros, zeros, zeros, zeros);
        anchor.copy_from_slice(&before.row(0)[start..][..N]);
        offset.copy_from_slice(&before.row(1)[start..][..N]);
        squares.copy_from_slice(&before.row(2)[start..][..N]);
        for (i, step) in (self.first_row..).zip(self.steps) {
            let (pull, weight, keep) =
                (T::splat(simd, step.pull), T::splat(simd, step.weight), T::splat(simd, step.keep));
            let values = &self.input[i * self.pitch + first..][..count];
            let target = &mut output.row(i)[start..][..N];
            for j in 0..N {
                let value =
                    if RAGGED { T::load_tail(simd, values) } else { split::<S, T>(values).0[j] };
                let deviation = T::minus(simd, T::minus(simd, value, anchor[j]), offset[j]);
                let centred = T::times(simd, weight, deviation);
                offset[j] = T::fma(simd, pull, deviation, offset[j]);
                squares[j] = T::fma(simd, centred, centred, T::times(simd, keep, squares[j]));
                energy[j] = T::fma(simd, value, value, energy[j]);
                target[j] = centred;
            }
        }
        let mut after = grid_mut::<S, T>(self.sums);
        after.row(1)[start..][..N].copy_from_slice(&offset);
        after.row(2)[start..][..N].copy_from_slice(&squares);
        for j in 1..N {
            energy[0] = T::plus(simd, energy[0], energy[j]);
        }
        energy[0]
    }
}
