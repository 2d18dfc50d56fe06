//! The whitening matrix as it stands.

use simmatch_linalg::Mat;

use super::engine::{Engine, inverse_root, network_scales};
use crate::affine::{Units, narrowed};
use crate::{Error, Matrix, Real, Result, Rows, Whitener};

/// A whitening transform at one moment. It does not change as its [`Whitener`] learns on.
#[derive(Clone, Debug)]
pub struct WhitenerSnapshot<T: Real = f64> {
    n_samples: u64,
    mean: Vec<T>,
    units: Units,
    whitening: Mat<f64>,
    coloring: Mat<f64>,
}

impl<T: Real> Whitener<T> {
    /// Reads out the transform, at a cost of O(n³). It changes no state.
    ///
    /// # Errors
    /// Before the first row, or if a network's weights are singular.
    pub fn snapshot(&self) -> Result<WhitenerSnapshot<T>> {
        if self.n_samples() == 0 {
            return Err(Error::Empty);
        }
        let (units, whitening, coloring) = match &self.engine {
            Engine::Covariance(covariance) => {
                let (units, axes) = covariance.spectrum(&self.intake)?;
                (units, axes.compose(inverse_root), axes.compose(f64::sqrt))
            }
            Engine::Network(network) => {
                let (mean, scale) =
                    (self.intake.moments.means(), network_scales(&self.intake).collect());
                let filter = network.filter()?;
                let inverse = filter.solved(Matrix::identity(filter.rows()))?;
                (
                    Units { mean, scale, missing: self.intake.settings.missing },
                    filter.to_mat(),
                    inverse.to_mat(),
                )
            }
        };
        Ok(WhitenerSnapshot {
            n_samples: self.n_samples(),
            mean: narrowed(&units.mean),
            units,
            whitening,
            coloring,
        })
    }
}

impl<T: Real> WhitenerSnapshot<T> {
    /// The rows learned.
    pub fn n_samples(&self) -> u64 {
        self.n_samples
    }

    /// The values in a row.
    pub fn n_features(&self) -> usize {
        self.mean.len()
    }

    /// Each column's mean, or zeros without centring.
    pub fn mean(&self) -> &[T] {
        &self.mean
    }

    /// The matrix Z with `y = Z·(x − mean)`.
    pub fn whitening_matrix(&self) -> Matrix<T> {
        Matrix::from_fn(self.n_features(), self.n_features(), |i, j| {
            T::of(self.whitening[(i, j)] / self.units.scale[j])
        })
    }

    /// Each row whitened, end to end. A direction with no variance gives 0.
    ///
    /// # Errors
    /// If a row has the wrong width or a bad value.
    pub fn transform<'a>(&self, rows: impl Into<Rows<'a, T>>) -> Result<Vec<T>> {
        self.units.project(rows.into(), self.whitening.as_ref(), |_, white, output| {
            output.extend(white.iter().map(|&value| T::of(value)))
        })
    }

    /// The rows that these whitened ones stand for, end to end.
    ///
    /// # Errors
    /// If a row has the wrong width or a bad value.
    pub fn inverse_transform<'a>(&self, rows: impl Into<Rows<'a, T>>) -> Result<Vec<T>> {
        self.units.restore(rows.into(), &vec![1.0; self.n_features()], self.coloring.transpose())
    }
}
