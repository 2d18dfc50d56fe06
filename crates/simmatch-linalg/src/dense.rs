//! Decompositions of faer matrices in `f64`, for work that is done now and then. They allocate.

use faer::{Mat, MatRef};

use crate::{FactorError, Matrix, SymmetricEigen};

/// Values in descending order, each with a unit vector.
#[derive(Clone, Debug)]
pub struct Axes {
    /// Eigenvalues or singular values, largest first.
    pub values: Vec<f64>,
    /// The matching vectors, as rows.
    pub vectors: Mat<f64>,
}

impl Axes {
    /// `Σ function(valueᵢ)·vectorᵢ·vectorᵢᵀ`: a function of a symmetric matrix.
    pub fn compose(&self, function: impl Fn(f64) -> f64) -> Mat<f64> {
        let weights: Vec<f64> = self.values.iter().map(|&value| function(value)).collect();
        let weighted = Mat::from_fn(self.vectors.nrows(), self.vectors.ncols(), |i, j| {
            weights[i] * self.vectors[(i, j)]
        });
        self.vectors.transpose() * weighted
    }

    /// The first `count` vectors.
    pub fn top(&self, count: usize) -> MatRef<'_, f64> {
        self.vectors.get(..count, ..)
    }
}

/// The eigenvalues and eigenvectors of a symmetric matrix.
///
/// # Errors
/// If the matrix is not finite.
pub fn symmetric_eigen(matrix: MatRef<'_, f64>) -> Result<Axes, FactorError> {
    let size = matrix.nrows();
    let mut eigen = SymmetricEigen::new(size);
    eigen.compute(&Matrix::from_view(matrix), size)?;
    Ok(axes_of(&eigen, size, size))
}

/// At most `count` of those: the ones with the largest eigenvalues.
///
/// # Errors
/// If the matrix is not finite.
pub fn leading_eigen(matrix: MatRef<'_, f64>, count: usize) -> Result<Axes, FactorError> {
    let size = matrix.nrows();
    let mut eigen = SymmetricEigen::new(size);
    eigen.compute_leading(&Matrix::from_view(matrix), size, count)?;
    Ok(axes_of(&eigen, count.min(size), size))
}

fn axes_of(eigen: &SymmetricEigen, count: usize, size: usize) -> Axes {
    let rows: Vec<&[f64]> = (0..count).map(|rank| eigen.vector(rank)).collect();
    Axes {
        values: (0..count).map(|rank| eigen.value(rank)).collect(),
        vectors: Mat::from_fn(count, size, |rank, j| rows[rank][j]),
    }
}

/// The singular values and right singular vectors of a matrix, as many as its shorter side.
///
/// # Errors
/// If the matrix is not finite.
pub fn singular_axes(matrix: MatRef<'_, f64>) -> Result<Axes, FactorError> {
    if !matrix.is_all_finite() {
        return Err(FactorError::NoConvergence);
    }
    if matrix.nrows().min(matrix.ncols()) == 0 {
        return Ok(Axes { values: Vec::new(), vectors: Mat::zeros(0, matrix.ncols()) });
    }
    let scale = matrix.norm_max().max(f64::MIN_POSITIVE);
    let svd = (matrix.transpose() / scale).thin_svd().map_err(|_| FactorError::NoConvergence)?;
    Ok(Axes {
        values: svd.S().column_vector().iter().map(|value| value * scale).collect(),
        vectors: svd.U().transpose().to_owned(),
    })
}

/// Gram–Schmidt on the rows of a matrix no taller than it is wide, done stably by QR.
///
/// Each row keeps its sign. One that is zero or depends on those above becomes some new direction.
pub fn orthonormal_rows(matrix: MatRef<'_, f64>) -> Mat<f64> {
    let qr = matrix.transpose().qr();
    let (q, r) = (qr.compute_thin_Q(), qr.thin_R());
    Mat::from_fn(matrix.nrows(), matrix.ncols(), |i, j| {
        if r[(i, i)] < 0.0 { -q[(j, i)] } else { q[(j, i)] }
    })
}

/// The sum of the diagonal.
pub fn trace(matrix: MatRef<'_, f64>) -> f64 {
    matrix.diagonal().column_vector().sum()
}
