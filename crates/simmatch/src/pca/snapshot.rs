//! The components as they stand.

use simmatch_linalg::dense::orthonormal_rows;
use simmatch_linalg::{Mat, dot, scale_add};

use super::Signal;
use super::neurons::resolution;
use crate::affine::{Units, narrowed, rounding_variance};
use crate::{Error, Matrix, Pca, Real, Result, Rows};

/// The principal components at one moment. It does not change as its [`Pca`] learns on.
#[derive(Clone, Debug)]
pub struct PcaSnapshot<T: Real = f64> {
    n_samples: u64,
    components: Matrix<T>,
    mean: Vec<T>,
    feature_variance: Vec<T>,
    population_variance: Vec<T>,
    explained_variance: Vec<T>,
    explained_variance_ratio: Vec<T>,
    singular_values: Vec<T>,
    noise_variance: T,
    reaches_target: bool,
    whiten: bool,
    units: Units,
    axes: Matrix<f64>,
    /// Each component's standard deviation, or 0 if that is only rounding.
    deviations: Vec<f64>,
}

impl<T: Real> Pca<T> {
    /// Reads out the components, at a cost of O(nk²). It changes no state.
    ///
    /// # Errors
    /// Before the first row, or if the data vary by too little for this precision.
    pub fn snapshot(&self) -> Result<PcaSnapshot<T>> {
        if self.n_samples() == 0 {
            return Err(Error::Empty);
        }
        if self.signal == Signal::Faint {
            return Err(Error::TooSmall { precision: T::NAME });
        }
        let mut pca = self.clone();
        pca.bring_up_to_date()?;
        let (moments, width) = (&pca.intake.moments, pca.intake.settings.n_features);
        let (spectrum, divisor) =
            (pca.spectrum(self.settings.n_components)?, moments.totals.divisor());
        let feature_variance: Vec<f64> = (0..width).map(|j| moments.variance(j)).collect();
        let scale: Vec<f64> = (0..width)
            .map(|j| {
                pca.multipliers
                    .get(j)
                    .filter(|&&factor| factor > 0.0)
                    .map_or(1.0, |factor| factor.recip())
            })
            .collect();
        let total: f64 = feature_variance
            .iter()
            .zip(&scale)
            .map(|(variance, scale)| variance / scale / scale)
            .sum();

        let mut variances: Vec<f64> = spectrum.values.iter().map(|value| value / divisor).collect();
        variances.resize(self.settings.n_components, 0.0);
        // Rounding must not make the components explain more than there is.
        let whole = total.max(variances.iter().sum());
        let share = |variance: f64| if whole > 0.0 { variance / whole } else { 0.0 };
        let enough = self.settings.variance.map(|target| {
            let slack = 1e3 * T::epsilon().as_f64().min(1e-9);
            (1..=variances.len()).find(|&count| {
                whole == 0.0 || share(variances[..count].iter().sum()) >= target - slack
            })
        });
        variances.truncate(enough.flatten().unwrap_or(usize::MAX));

        // Where there are fewer directions than components, the zero rows become new ones.
        let (count, found) = (variances.len(), &spectrum.components);
        let padded =
            Mat::from_fn(count, width, |i, j| if i < found.rows() { found[(i, j)] } else { 0.0 });
        let axes = Matrix::<f64>::from_view(orthonormal_rows(padded.as_ref()).as_ref());
        let units = Units { mean: moments.means(), scale, missing: pca.intake.settings.missing };
        let deviation = |(axis, &variance): (&[f64], &f64)| {
            let floor = rounding_variance::<T>(axis.iter().copied(), &units)
                .max(resolution::<T>() * variances[0]);
            if variance > floor { variance.sqrt() } else { 0.0 }
        };
        let unexplained = (total - variances.iter().sum::<f64>()).max(0.0);
        let other_directions = self.n_samples().min(width as u64).saturating_sub(count as u64);
        Ok(PcaSnapshot {
            n_samples: self.n_samples(),
            components: Matrix::from_view(axes.view()),
            mean: narrowed(&units.mean),
            feature_variance: narrowed(&feature_variance),
            population_variance: (0..width)
                .map(|j| T::of(moments.squares(j) / moments.totals.weight))
                .collect(),
            explained_variance: narrowed(&variances),
            explained_variance_ratio: variances
                .iter()
                .map(|&variance| T::of(share(variance)))
                .collect(),
            singular_values: variances
                .iter()
                .map(|variance| T::of((variance * divisor).sqrt()))
                .collect(),
            noise_variance: T::of(if other_directions > 0 {
                unexplained / other_directions as f64
            } else {
                0.0
            }),
            reaches_target: enough != Some(None),
            whiten: self.settings.whiten,
            deviations: axes.iter_rows().zip(&variances).map(deviation).collect(),
            units,
            axes,
        })
    }
}

impl<T: Real> PcaSnapshot<T> {
    /// The rows learned.
    pub fn n_samples(&self) -> u64 {
        self.n_samples
    }

    /// The values in a row.
    pub fn n_features(&self) -> usize {
        self.components.cols()
    }

    /// The number of components: k, or fewer under a variance target.
    pub fn n_components(&self) -> usize {
        self.components.rows()
    }

    /// The components as orthonormal rows, in order of variance.
    pub fn components(&self) -> &Matrix<T> {
        &self.components
    }

    /// Each column's mean, or zeros without centring.
    pub fn mean(&self) -> &[T] {
        &self.mean
    }

    /// Each column's variance, in the data's own units.
    pub fn feature_variance(&self) -> &[T] {
        &self.feature_variance
    }

    /// The same, but divided by the number of samples and not by one less.
    pub fn population_variance(&self) -> &[T] {
        &self.population_variance
    }

    /// What each centred column is divided by: its standard deviation under `standardize`, else 1.
    pub fn scale(&self) -> Vec<T> {
        narrowed(&self.units.scale)
    }

    /// The variance along each component. Variances divide by samples − 1.
    pub fn explained_variance(&self) -> &[T] {
        &self.explained_variance
    }

    /// Each component's share of the data's total variance.
    pub fn explained_variance_ratio(&self) -> &[T] {
        &self.explained_variance_ratio
    }

    /// The singular values of the centred data.
    pub fn singular_values(&self) -> &[T] {
        &self.singular_values
    }

    /// The mean variance along the directions that are left out, as in probabilistic PCA.
    pub fn noise_variance(&self) -> T {
        self.noise_variance
    }

    /// How many leading components have a variance that this precision resolves beside the first's.
    /// The variances of any others are zero or unreliable: `f64` or `standardize` may bring them out.
    pub fn n_resolved(&self) -> usize {
        let floor = self.explained_variance[0] * T::epsilon().max(T::of(1e-14));
        self.explained_variance.iter().take_while(|&&variance| variance >= floor).count()
    }

    /// False if a variance target was set and even k components fall short of it.
    pub fn reaches_variance_target(&self) -> bool {
        self.reaches_target
    }

    /// The same components, with or without whitened scores. The default is the model's setting.
    #[must_use]
    pub fn with_whitening(self, whiten: bool) -> Self {
        Self { whiten, ..self }
    }

    /// The scores of each row, end to end.
    ///
    /// # Errors
    /// If a row has the wrong width or a bad value.
    pub fn transform<'a>(&self, rows: impl Into<Rows<'a, T>>) -> Result<Vec<T>> {
        let gains: Vec<f64> = self
            .score_units()
            .iter()
            .map(|&unit| if unit > 0.0 { unit.recip() } else { 0.0 })
            .collect();
        self.units.project(rows.into(), self.axes.view(), |_, scores, output| {
            output.extend(scores.iter().zip(&gains).map(|(score, gain)| T::of(score * gain)));
        })
    }

    /// The rows that these scores stand for, end to end.
    ///
    /// # Errors
    /// If a row of scores has the wrong width or a bad value.
    pub fn inverse_transform<'a>(&self, scores: impl Into<Rows<'a, T>>) -> Result<Vec<T>> {
        self.units.restore(scores.into(), &self.score_units(), self.axes.view())
    }

    /// Each row's Euclidean distance from its reconstruction, in standard deviations under
    /// `standardize`. A large one marks an anomaly.
    ///
    /// # Errors
    /// If a row has the wrong width or a bad value.
    pub fn reconstruction_errors<'a>(&self, rows: impl Into<Rows<'a, T>>) -> Result<Vec<T>> {
        self.units.project(rows.into(), self.axes.view(), |row, scores, output| {
            self.axes
                .iter_rows()
                .zip(scores)
                .for_each(|(axis, score)| scale_add(row, 1.0, -score, axis));
            output.push(T::of(dot(row, row).sqrt()));
        })
    }

    fn score_units(&self) -> Vec<f64> {
        if self.whiten { self.deviations.clone() } else { vec![1.0; self.deviations.len()] }
    }
}
