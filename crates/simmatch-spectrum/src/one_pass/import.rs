//! A stream that goes on from a low-rank scatter which was found elsewhere.

use simmatch_linalg::dense::{orthonormal_rows, symmetric_eigen};
use simmatch_linalg::{Mat, Matrix, Real, Threads, dot};

use super::OnePass;
use super::error_sketch::ErrorSketch;
use crate::precision::{count_resolved, inverse};
use crate::spectrum::{scale_rows, steady_sign};
use crate::{Moments, Result, Shape, Spectrum};

impl<T: Real> OnePass<T> {
    /// A stream that runs a network, and starts as if it had seen rows with these moments and the
    /// scatter `basisᵀ·middle·basis`, in the data's units.
    ///
    /// The i-th eigenvector takes its sign from the i-th row of `basis`. `is_whole` says that this
    /// is all of the scatter, and not only its leading part. The stream can then estimate its error
    /// from here on.
    ///
    /// # Errors
    /// If the scatter is not finite.
    pub fn from_scatter(
        shape: Shape,
        moments: Moments,
        basis: &Matrix<f64>,
        middle: &Matrix<f64>,
        is_whole: bool,
    ) -> Result<Self> {
        let mut columns = basis.transposed();
        let multipliers: Vec<f64> = moments.multipliers::<T>(shape.standardize).collect();
        scale_rows(&mut columns, &multipliers);
        let factor = columns.view() * square_root(middle)?;
        let mut spectrum =
            Spectrum::of_factor(factor.as_ref(), shape.early_neurons, &Threads::default())?;
        spectrum.values.truncate(count_resolved::<T>(spectrum.values.iter().copied()));

        // A whole scatter's basis was orthonormal in the units of its day, which may have changed.
        let directions = match is_whole && columns.cols() <= columns.rows() {
            true => Matrix::from_view(orthonormal_rows(columns.view().transpose()).as_ref()),
            false => columns.transposed(),
        };
        spectrum.set_signs(|rank, vector| {
            let cosine = |row: &[f64]| dot(row, vector) * inverse(dot(row, row).sqrt());
            let cosines: Vec<f64> = directions.iter_rows().map(cosine).collect();
            steady_sign(cosines[rank], &cosines)
        });
        let sketch = is_whole.then(|| ErrorSketch::none(shape.width));
        Ok(Self::around(shape, moments, &spectrum, None, sketch))
    }
}

/// Some R with `R·Rᵀ = matrix`. The diagonal may span many decades, so it is taken out first.
fn square_root(matrix: &Matrix<f64>) -> Result<Mat<f64>> {
    let size = matrix.rows();
    let lengths: Vec<f64> = (0..size).map(|i| matrix[(i, i)].max(0.0).sqrt()).collect();
    let balanced = |i, j| matrix[(i, j)] * inverse(lengths[i]) * inverse(lengths[j]);
    let axes = symmetric_eigen(Mat::from_fn(size, size, balanced).as_ref())?;
    let entry =
        |j: usize, i: usize| lengths[j] * axes.vectors[(i, j)] * axes.values[i].max(0.0).sqrt();
    Ok(Mat::from_fn(size, size, entry))
}
