//! A matrix that is known only by its products.

use simmatch_linalg::faer::Accum;
use simmatch_linalg::{FactorError, Matrix, Real, Threads, blas};

/// A symmetric matrix A with no negative eigenvalues, known only by its products with vectors. The
/// matrix itself need not be stored.
///
/// ```
/// use simmatch_linalg::{FactorError, Matrix, Threads};
/// use simmatch_spectrum::{Lanczos, Operator};
///
/// /// The diagonal matrix of 1, 1/2, 1/3 and so on.
/// struct Harmonic(usize);
///
/// impl Operator<f64> for Harmonic {
///     type Error = FactorError;
///
///     fn size(&self) -> usize {
///         self.0
///     }
///
///     fn apply(
///         &mut self,
///         vectors: &Matrix<f64>,
///         images: &mut Matrix<f64>,
///         _: &Threads,
///     ) -> Result<(), FactorError> {
///         *images = Matrix::from_fn(self.0, vectors.cols(), |i, j| vectors[(i, j)] / (i + 1) as f64);
///         Ok(())
///     }
/// }
///
/// let pairs = Lanczos::new(2).solve(&mut Harmonic(10_000))?;
/// assert!((pairs.values[1] - 0.5).abs() < 1e-9);
/// # Ok::<(), FactorError>(())
/// ```
pub trait Operator<T: Real> {
    /// Why a product can fail. A solver reports its own failures in this type too.
    type Error: From<FactorError>;

    /// The number of rows of A, which is also its number of columns.
    fn size(&self) -> usize;

    /// Sets `images` to A times the columns of `vectors`. On entry, `images` has the right shape
    /// but arbitrary contents.
    ///
    /// # Errors
    /// The operator's own.
    fn apply(
        &mut self,
        vectors: &Matrix<T>,
        images: &mut Matrix<T>,
        threads: &Threads,
    ) -> Result<(), Self::Error>;
}

/// A stored matrix, with both of its triangles.
impl<T: Real> Operator<T> for &Matrix<T> {
    type Error = FactorError;

    fn size(&self) -> usize {
        self.rows()
    }

    fn apply(
        &mut self,
        vectors: &Matrix<T>,
        images: &mut Matrix<T>,
        threads: &Threads,
    ) -> Result<(), FactorError> {
        blas::multiply(images.view_mut(), Accum::Replace, self.view(), vectors.view(), threads);
        Ok(())
    }
}
