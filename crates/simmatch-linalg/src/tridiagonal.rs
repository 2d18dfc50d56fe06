//! The leading eigenpairs of a symmetric tridiagonal matrix T, if their eigenvalues stand apart.
//!
//! Bisection finds each eigenvalue, and a twisted factorisation its eigenvector (Parlett and Dhillon
//! 1997). Both are recurrences down T, so many eigenvalues go at once, one in each SIMD lane.

use crate::{Matrix, dot, scale_add, vectorized};

const LANES: usize = 32;
type Lanes = [f64; LANES];

/// Closer eigenvalues than this, as a share of the norm, may not get eigenvectors of their own.
const LEAST_GAP: f64 = 1e-11;
/// What stands in for a pivot of zero.
const TINY_PIVOT: f64 = 1e-100;

/// T, whose largest entries are near 1, with working space.
#[derive(Clone, Debug, Default)]
pub(crate) struct Tridiagonal {
    pub diagonal: Vec<f64>,
    /// Entry `i` lies between rows `i − 1` and `i`. The first and the last are zero.
    pub beside: Vec<f64>,
    /// The pivots of T − λI, from the top down and from the bottom up.
    down: Vec<Lanes>,
    up: Vec<Lanes>,
    vector: Vec<f64>,
}

impl Tridiagonal {
    pub fn with_capacity(size: usize) -> Self {
        Self {
            diagonal: Vec::with_capacity(size),
            beside: Vec::with_capacity(size + 1),
            down: Vec::with_capacity(size),
            up: Vec::with_capacity(size),
            vector: Vec::with_capacity(size),
        }
    }

    /// Finds as many eigenvalues as `values` holds, largest first, and their unit eigenvectors as
    /// the rows of `vectors`. Returns false if it cannot do that accurately.
    pub fn solve(&mut self, values: &mut [f64], vectors: &mut Matrix<f64>) -> bool {
        let size = self.diagonal.len();
        let row_sum =
            |i: usize| self.diagonal[i].abs() + self.beside[i].abs() + self.beside[i + 1].abs();
        let norm = (0..size).map(row_sum).fold(0.0, f64::max);

        vectors.reset(0, size);
        for first in (0..values.len()).step_by(LANES) {
            let found = self.eigenvalues(first, norm);
            self.factorize(found);
            for (lane, rank) in (first..values.len()).take(LANES).enumerate() {
                values[rank] = found[lane];
                let is_apart = rank == 0 || values[rank - 1] - values[rank] > LEAST_GAP * norm;
                if !is_apart {
                    return false;
                }
                self.push_vector(lane, found[lane], vectors);
                let is_accurate =
                    self.residual(found[lane], vectors.row(rank)) <= 64.0 * f64::EPSILON * norm;
                if !is_accurate {
                    return false;
                }
            }
        }
        true
    }

    /// The eigenvalues from the rank `first` on. As many pivots of T − λI are positive as there are
    /// eigenvalues above λ.
    fn eigenvalues(&self, first: usize, norm: f64) -> Lanes {
        let mut guesses = [0.0; LANES];
        let mut reach = norm;
        vectorized(
            #[inline(always)]
            || {
                for _ in 0..f64::MANTISSA_DIGITS + 2 {
                    let mut pivots = [1.0; LANES];
                    let mut above = [0_u64; LANES];
                    for (&diagonal, &beside) in self.diagonal.iter().zip(&self.beside) {
                        pivots = next_pivots(pivots, diagonal, beside, guesses);
                        for lane in 0..LANES {
                            above[lane] += u64::from(pivots[lane] > 0.0);
                        }
                    }
                    reach /= 2.0;
                    for lane in 0..LANES {
                        guesses[lane] +=
                            if above[lane] > (first + lane) as u64 { reach } else { -reach };
                    }
                }
            },
        );
        guesses
    }

    fn factorize(&mut self, values: Lanes) {
        let Self { diagonal, beside, down, up, .. } = self;
        let size = diagonal.len();
        down.resize(size, values);
        up.resize(size, values);
        vectorized(
            #[inline(always)]
            || {
                let mut pivots = [1.0; LANES];
                for i in 0..size {
                    pivots = next_pivots(pivots, diagonal[i], beside[i], values);
                    down[i] = pivots;
                }
                for i in (0..size).rev() {
                    pivots = next_pivots(pivots, diagonal[i], beside[i + 1], values);
                    up[i] = pivots;
                }
            },
        );
    }

    /// Solves outwards from the row where the eigenvector is largest, and makes the result
    /// orthonormal to the vectors before it.
    fn push_vector(&mut self, lane: usize, value: f64, vectors: &mut Matrix<f64>) {
        let Self { diagonal, beside, down, up, vector } = self;
        let size = diagonal.len();
        let misfit = |i: usize| (down[i][lane] + up[i][lane] - (diagonal[i] - value)).abs();
        let twist = (0..size)
            .map(|i| (misfit(i), i))
            .min_by(|a, b| a.0.total_cmp(&b.0))
            .map_or(0, |least| least.1);

        // Entries that fade away stop short of the denormals, which are slow.
        let flushed = |entry: f64| if entry.abs() < 1e-140 { 0.0 } else { entry };
        vector.resize(size, 0.0);
        vector[twist] = 1.0;
        for i in (0..twist).rev() {
            vector[i] = flushed(-beside[i + 1] / down[i][lane] * vector[i + 1]);
        }
        for i in twist + 1..size {
            vector[i] = flushed(-beside[i] / up[i][lane] * vector[i - 1]);
        }

        for earlier in vectors.iter_rows() {
            let overlap = dot(earlier, vector);
            scale_add(vector, 1.0, -overlap, earlier);
        }
        let scale = dot(vector, vector).sqrt().recip();
        let rank = vectors.rows();
        vectors.set_rows(rank + 1);
        for (target, entry) in vectors.row_mut(rank).iter_mut().zip(&*vector) {
            *target = flushed(entry * scale);
        }
    }

    /// ‖Tv − λv‖.
    fn residual(&self, value: f64, vector: &[f64]) -> f64 {
        let entry = |i: usize| vector.get(i).copied().unwrap_or(0.0);
        let row = |i: usize| {
            self.beside[i] * entry(i.wrapping_sub(1))
                + (self.diagonal[i] - value) * vector[i]
                + self.beside[i + 1] * entry(i + 1)
        };
        (0..vector.len()).map(|i| row(i).powi(2)).sum::<f64>().sqrt()
    }
}

#[inline(always)]
fn next_pivots(mut pivots: Lanes, diagonal: f64, beside: f64, values: Lanes) -> Lanes {
    for lane in 0..LANES {
        let pivot = (diagonal - values[lane]) - beside * beside / pivots[lane];
        pivots[lane] = if pivot.abs() < TINY_PIVOT { -TINY_PIVOT } else { pivot };
    }
    pivots
}
