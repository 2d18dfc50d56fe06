//! Missing values by probabilistic PCA (Tipping and Bishop 1999).
//!
//! The model says that a row is `mean + L·z + noise`, for a standard normal z of K values and noise
//! of variance s² in each column. L is the K leading eigenvectors, each times √(v − s²) for its
//! variance v. A row with the observed columns o and the missing columns g then has
//!
//! ```text
//! z ~ N(A⁻¹·Lₒᵀ·(xₒ − meanₒ), s²·A⁻¹)        where A = LₒᵀLₒ + s²·I
//! ```
//!
//! One rule serves every fit: **a row adds its expected outer product to the scatter.** That is the
//! outer product of the imputed row, and the *spread* of its missing values around their imputed
//! ones. Without the spread, every variance would be too low.

use serde::{Deserialize, Serialize};
use simmatch_linalg::faer::linalg::triangular_solve::solve_lower_triangular_in_place;
use simmatch_linalg::faer::{Accum, Par};
use simmatch_linalg::{Block, Matrix, Real, Threads, blas, dot, scale_add};

use crate::Moments;
use crate::precision::{inverse, largest_value};

/// The least s², as a share of the columns' mean variance. It keeps A invertible.
const LEAST_NOISE: f64 = 1e-9;

/// A probabilistic PCA model of the rows (Tipping and Bishop 1999), which estimates a row's missing
/// values from its other values.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Imputer {
    mean: Vec<f64>,
    /// What takes a centred value to the model's units, in which the mean variance is 1.
    multipliers: Vec<f64>,
    /// L, with a row for each column of the data.
    loadings: Matrix<f64>,
    /// A for a complete row.
    whole_system: Matrix<f64>,
    /// s².
    noise: f64,
    /// What L leaves of each column's variance, in the data's units. Its mean is s². Using that
    /// for every column would give a quiet column the noise of the others.
    unexplained: Vec<f64>,
}

/// What an [`Imputer`] has worked out for one row. Reuse it for the next row, to save allocations.
#[derive(Clone, Debug, Default)]
pub struct Expectation {
    /// The row, with its missing values imputed.
    pub(crate) row: Vec<f64>,
    /// The columns g.
    pub(crate) missing: Vec<usize>,
    centred: Vec<f64>,
    latent: Vec<f64>,
    /// The Cholesky factor of A.
    root: Matrix<f64>,
    /// The rows g of L, until [`Imputer::find_spread`] makes them a factor B. The spread is then
    /// BBᵀ, and `unexplained` on the diagonal.
    factor: Matrix<f64>,
    unexplained: Vec<f64>,
}

/// The product of a spread with some vectors V, on the rows g.
#[derive(Debug, Default)]
pub(crate) struct SpreadProduct {
    /// The rows g of V.
    pub vectors: Matrix<f64>,
    pub images: Matrix<f64>,
    inner: Matrix<f64>,
}

impl Imputer {
    /// Becomes the model of rows with these moments, for a fit of so many `components`. The scatter
    /// has the eigenvalues `values` and the eigenvectors `entry(column, rank)`, once each column is
    /// multiplied by its factor. It allocates only to grow.
    pub(crate) fn renew(
        &mut self,
        moments: &Moments,
        factors: &[f64],
        components: usize,
        values: &[f64],
        entry: impl Fn(usize, usize) -> f64,
    ) {
        let (width, totals) = (moments.width(), moments.totals());
        let varying = (0..width).filter(|&j| moments.squares(j) * factors[j] > 0.0).count();
        // Some columns and rows must be left over, or nothing would tell of the noise.
        let count = directions(components).min(values.len());
        let count = count.min(varying.saturating_sub(1)).min(totals.samples as usize / 2);
        let mean_scatter = moments.trace(factors) / varying.max(1) as f64;
        let variance = |rank: usize| values[rank] * inverse(mean_scatter);
        let left_out = varying as f64 - (0..count).map(variance).sum::<f64>();
        self.noise = (left_out / (varying - count).max(1) as f64).max(LEAST_NOISE);

        let unit = inverse((mean_scatter / totals.divisor()).sqrt());
        self.multipliers.clear();
        self.multipliers.extend(factors.iter().map(|factor| factor * unit));
        self.mean.clear();
        self.mean.extend((0..width).map(|j| moments.mean(j)));
        self.loadings.reset(width, count);
        for rank in 0..count {
            let length = (variance(rank) - self.noise).max(0.0).sqrt();
            // A constant column's entries are only rounding, which would make it vary.
            for j in (0..width).filter(|&j| moments.squares(j) > 0.0) {
                self.loadings[(j, rank)] = entry(j, rank) * length;
            }
        }

        self.whole_system.reset(count, count);
        add_gram(&mut self.whole_system, &self.loadings);
        self.whole_system.add_to_diagonal(self.noise);
        self.unexplained.clear();
        self.unexplained.extend(self.loadings.iter_rows().enumerate().map(|(j, loadings)| {
            let explained = dot(loadings, loadings) * inverse(self.multipliers[j]).powi(2);
            (moments.variance(j) - explained).max(0.0)
        }));
    }

    /// Shrinks the correlations towards none, so that this `share` of the variance that L explained
    /// becomes noise.
    pub(crate) fn shrink(&mut self, share: f64) {
        for (j, loadings) in self.loadings.iter_rows().enumerate() {
            let explained = dot(loadings, loadings) * inverse(self.multipliers[j]).powi(2);
            self.unexplained[j] += share * explained;
        }
        self.loadings.scale((1.0 - share).sqrt());
        self.whole_system.scale(1.0 - share);
        // The mean variance is 1.
        self.whole_system.add_to_diagonal(share);
        self.noise = (1.0 - share) * self.noise + share;
    }

    pub(crate) fn reserve(&mut self, width: usize, components: usize) {
        let count = directions(components).min(width);
        [&mut self.mean, &mut self.multipliers, &mut self.unexplained]
            .into_iter()
            .for_each(|vector| vector.reserve(width));
        self.loadings.reserve(width, count);
        self.whole_system.reserve(count, count);
    }

    /// Copies the first of `rows` to `filled`, and replaces each value that is not finite by its
    /// expected value. With K eigenvectors and m missing values, it takes O(nK + mK² + K³) time.
    pub fn impute<T: Real>(
        &self,
        rows: Block<'_, T>,
        expectation: &mut Expectation,
        filled: &mut [T],
    ) {
        self.expect(rows, expectation);
        filled.iter_mut().zip(&expectation.row).for_each(|(target, &value)| *target = T::of(value));
    }

    /// Finds the imputed row for the first of `rows`.
    pub(crate) fn expect<T: Real>(&self, rows: Block<'_, T>, expectation: &mut Expectation) {
        let Expectation { row, missing, centred, latent, root, factor, .. } = expectation;
        let (width, count) = self.loadings.shape();
        row.resize(width, 0.0);
        rows.read_row(0, row);
        missing.clear();
        missing.extend((0..width).filter(|&j| !row[j].is_finite()));
        centred.clear();
        centred.extend((0..width).map(|j| (row[j] - self.mean[j]) * self.multipliers[j]));
        missing.iter().for_each(|&j| centred[j] = 0.0);

        gather(&self.loadings, missing, factor);
        root.reset(count, count);
        add_gram(root, factor);
        root.scale_add(-1.0, 1.0, &self.whole_system);
        if root.cholesky().is_err() {
            // Rounding has outweighed s², so the row has next to nothing to go by. A = s²·I and no
            // observed values give the mean, with the whole model as its spread.
            root.reset(count, count);
            root.add_to_diagonal(self.noise.sqrt());
            centred.fill(0.0);
        }
        latent.clear();
        latent.resize(count, 0.0);
        self.loadings.add_weighted_rows(centred, latent);
        root.solve_with_cholesky(latent);

        let limit = largest_value::<T>(width).as_f64();
        for (&j, loadings) in missing.iter().zip(factor.iter_rows()) {
            let value = self.mean[j] + dot(loadings, latent) * inverse(self.multipliers[j]);
            // A value far out in a column that has hardly varied can make the others overflow.
            row[j] = if value.is_nan() { self.mean[j] } else { value.clamp(-limit, limit) };
        }
    }

    /// Finds the spread of the row that was last given to [`Self::expect`].
    pub(crate) fn find_spread(&self, expectation: &mut Expectation) {
        let Expectation { missing, root, factor, unexplained, .. } = expectation;
        let (lower, columns) = (root.view().transpose(), factor.view_mut().transpose_mut());
        solve_lower_triangular_in_place(lower, columns, Par::Seq);
        for (place, &j) in missing.iter().enumerate() {
            let scale = self.noise.sqrt() * inverse(self.multipliers[j]);
            factor.row_mut(place).iter_mut().for_each(|entry| *entry *= scale);
        }
        unexplained.clear();
        unexplained.extend(missing.iter().map(|&j| self.unexplained[j]));
    }
}

impl Expectation {
    pub(crate) fn reserve(&mut self, width: usize, components: usize) {
        let count = directions(components).min(width);
        [&mut self.row, &mut self.centred, &mut self.latent, &mut self.unexplained]
            .into_iter()
            .for_each(|vector| vector.reserve(width));
        self.missing.reserve(width);
        self.root.reserve(count, count);
        self.factor.reserve(width, count);
    }

    /// The spread's entry for the missing values at two places among g.
    #[inline]
    pub(crate) fn spread(&self, first: usize, second: usize) -> f64 {
        let own = if first == second { self.unexplained[first] } else { 0.0 };
        own + dot(self.factor.row(first), self.factor.row(second))
    }

    /// Adds the spread's diagonal, times `weight`, to the columns' sums of squares.
    pub(crate) fn add_squares(&self, weight: f64, squares: &mut [f64]) {
        for (place, &j) in self.missing.iter().enumerate() {
            squares[j] += weight * self.spread(place, place);
        }
    }

    /// Multiplies the spread, times `weight`, by `vectors`.
    pub(crate) fn multiply<W: Real>(
        &self,
        weight: f64,
        vectors: &Matrix<W>,
        product: &mut SpreadProduct,
    ) {
        let SpreadProduct { vectors: own, images, inner } = product;
        let (factor, alone) = (self.factor.view(), &Threads::default());
        gather(vectors, &self.missing, own);
        inner.reset(factor.ncols(), own.cols());
        blas::multiply(inner.view_mut(), Accum::Add, factor.transpose(), own.view(), alone);
        images.reset(own.rows(), own.cols());
        blas::multiply(images.view_mut(), Accum::Add, factor, inner.view(), alone);
        for (place, unexplained) in self.unexplained.iter().enumerate() {
            scale_add(images.row_mut(place), weight, weight * unexplained, own.row(place));
        }
    }
}

impl SpreadProduct {
    pub fn reserve(&mut self, width: usize, vectors: usize) {
        self.vectors.reserve(width, vectors);
        self.images.reserve(width, vectors);
        self.inner.reserve(vectors, vectors);
    }
}

/// The directions K of the model, for a fit of so many components. With only those, the variance of
/// the next few would count as noise, and the imputed values would be worse.
pub(crate) fn directions(components: usize) -> usize {
    2 * components
}

/// Makes `target` these rows of `source`.
fn gather<W: Real>(source: &Matrix<W>, rows: &[usize], target: &mut Matrix<f64>) {
    target.reshape(rows.len(), source.cols());
    for (place, &row) in rows.iter().enumerate() {
        let pairs = target.row_mut(place).iter_mut().zip(source.row(row));
        pairs.for_each(|(target, entry)| *target = entry.as_f64());
    }
}

/// `sum += rowsᵀ·rows`.
fn add_gram(sum: &mut Matrix<f64>, rows: &Matrix<f64>) {
    let rows = rows.view();
    blas::multiply(sum.view_mut(), Accum::Add, rows.transpose(), rows, &Threads::default());
}
