//! Leading eigenvalues with their eigenvectors, and the ways to get them from a low-rank scatter.

use simmatch_linalg::dense::{leading_eigen, orthonormal_rows, symmetric_eigen};
use simmatch_linalg::faer::{Accum, Side};
use simmatch_linalg::{Mat, MatRef, Matrix, Real, Threads, blas, vectorized};

use crate::Result;
use crate::precision::{count_resolved, epsilon};

/// Some leading eigenvalues of a scatter, largest first, and their unit eigenvectors.
#[derive(Clone, Debug)]
pub struct Spectrum {
    /// The eigenvalues. There may be fewer than were asked for, if the rest are zero.
    pub values: Vec<f64>,
    /// The eigenvectors, as columns.
    pub vectors: Matrix<f64>,
}

impl Spectrum {
    /// No eigenpairs, for rows of this width.
    pub(crate) fn none(width: usize) -> Self {
        Self { values: Vec::new(), vectors: Matrix::zeros(width, 0) }
    }

    /// At most `count` leading eigenpairs of `factor·factorᵀ`.
    ///
    /// # Errors
    /// If the factor is not finite.
    pub fn of_factor(factor: MatRef<'_, f64>, count: usize, threads: &Threads) -> Result<Self> {
        let mut gram = Mat::zeros(factor.ncols(), factor.ncols());
        blas::lower_gram(gram.as_mut(), Accum::Replace, factor, threads);
        let small = leading_eigen(gram.as_ref(), count)?;

        let count = count_resolved::<f64>(small.values.iter().copied()).min(count);
        let mix = Matrix::from_fn(factor.ncols(), count, |j, i| {
            small.vectors[(i, j)] / small.values[i].sqrt()
        });
        let vectors = product(factor, mix.view(), threads);
        Ok(Self { values: small.values[..count].to_vec(), vectors })
    }

    /// At most `count` leading eigenpairs of `W·M⁻¹·Wᵀ`, where W = C·F and M = Fᵀ·C·F for some
    /// filter F. That is the part of C which the filter sees (Nyström's approximation), and it is
    /// never above C. The products were made in `T`.
    pub(crate) fn seen_through<T: Real>(
        image: MatRef<'_, f64>,
        lateral: MatRef<'_, f64>,
        count: usize,
        threads: &Threads,
    ) -> Result<Self> {
        let lateral = symmetric_eigen(lateral)?;
        let floor = 2.0 * epsilon::<T>() * lateral.values.first().unwrap_or(&0.0).max(0.0);
        let rank = lateral.values.iter().take_while(|&&value| value > floor).count();
        let inverse_root = Matrix::from_fn(image.ncols(), rank, |j, i| {
            lateral.vectors[(i, j)] / lateral.values[i].sqrt()
        });
        Self::of_factor(product(image, inverse_root.view(), threads).view(), count, threads)
    }

    /// Exactly `count` orthonormal components, as rows. If there are fewer eigenvectors, the
    /// remaining rows are arbitrary.
    pub fn components(&self, count: usize) -> Matrix<f64> {
        let found = self.values.len().min(count);
        if let Some(components) = self.polished(count).filter(|_| found == count) {
            return components;
        }
        let mut padded = Mat::zeros(self.vectors.rows(), count);
        padded.as_mut().subcols_mut(0, found).copy_from(self.vectors.view().subcols(0, found));

        let mut components = Matrix::from_view(orthonormal_rows(padded.transpose()).as_ref());
        for i in found..count {
            let sign = sign_of_largest(components.row(i).iter().copied(), 1e-9);
            components.row_mut(i).iter_mut().for_each(|loading| *loading *= sign);
        }
        components
    }

    /// Gram–Schmidt by two products, which is accurate if the vectors are nearly orthonormal already.
    fn polished(&self, count: usize) -> Option<Matrix<f64>> {
        let vectors = self.vectors.view().get(.., ..count.min(self.vectors.cols()));
        let (count, alone) = (vectors.ncols(), &Threads::default());
        let mut gram = Mat::zeros(count, count);
        blas::lower_gram(gram.as_mut(), Accum::Replace, vectors, alone);
        let mut mix = Mat::<f64>::identity(count, count);
        if count == 0 || (&gram - &mix).norm_l2() > 0.1 {
            return None;
        }
        gram.llt(Side::Lower).ok()?.L().solve_lower_triangular_in_place(&mut mix);
        Some(product(mix.as_ref(), vectors.transpose(), alone))
    }

    /// Turns each eigenvector to the [`sign_of_largest`] of its entries.
    pub(crate) fn make_largest_positive(&mut self, margin: f64) {
        let mut largest = vec![0.0; self.values.len()];
        vectorized(
            #[inline(always)]
            || {
                for row in self.vectors.iter_rows() {
                    for (best, &entry) in largest.iter_mut().zip(row) {
                        *best = larger(*best, entry, margin);
                    }
                }
            },
        );
        self.multiply_columns(&largest.into_iter().map(f64::signum).collect::<Vec<_>>());
    }

    /// Multiplies each eigenvector by the sign that `choose` gives for its rank and its entries.
    pub(crate) fn set_signs(&mut self, mut choose: impl FnMut(usize, &[f64]) -> f64) {
        // As many as share a cache line are taken out at once.
        let mut signs = Vec::with_capacity(self.values.len());
        for first in (0..self.values.len()).step_by(8) {
            let some = self.vectors.view().get(.., first..self.values.len().min(first + 8));
            for vector in Matrix::from_view(some.transpose()).iter_rows() {
                signs.push(choose(signs.len(), vector));
            }
        }
        self.multiply_columns(&signs);
    }

    fn multiply_columns(&mut self, signs: &[f64]) {
        for j in 0..self.vectors.rows() {
            self.vectors.row_mut(j).iter_mut().zip(signs).for_each(|(entry, sign)| *entry *= sign);
        }
    }
}

/// `left·right`.
pub(crate) fn product<T: Real>(
    left: MatRef<'_, T>,
    right: MatRef<'_, T>,
    threads: &Threads,
) -> Matrix<T> {
    let mut output = Matrix::zeros(left.nrows(), right.ncols());
    blas::multiply(output.view_mut(), Accum::Replace, left, right, threads);
    output
}

/// Multiplies each row by its factor.
pub(crate) fn scale_rows<T: Real>(matrix: &mut Matrix<T>, factors: &[f64]) {
    vectorized(
        #[inline(always)]
        || {
            for (j, &factor) in factors.iter().enumerate().filter(|(_, factor)| **factor != 1.0) {
                for entry in matrix.row_mut(j) {
                    *entry = T::of(entry.as_f64() * factor);
                }
            }
        },
    );
}

/// The sign of the largest entry. The `margin` keeps rounding from choosing among equal ones.
pub(crate) fn sign_of_largest(entries: impl Iterator<Item = f64>, margin: f64) -> f64 {
    entries.fold(0.0, |best, entry| larger(best, entry, margin)).signum()
}

#[inline(always)]
fn larger(best: f64, entry: f64, margin: f64) -> f64 {
    if entry.abs() > (1.0 + margin) * best.abs() { entry } else { best }
}

/// The sign that keeps a component's `overlap` with its former self positive. Where they hardly
/// overlap, it is the sign of the largest of its `entries`.
pub(crate) fn steady_sign(overlap: f64, entries: &[f64]) -> f64 {
    if overlap.abs() > 0.01 {
        overlap.signum()
    } else {
        sign_of_largest(entries.iter().copied(), 1e-3)
    }
}
