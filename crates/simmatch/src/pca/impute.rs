//! Filling in the missing values of rows that are not being learned.

use simmatch_linalg::{Block, Run};
use simmatch_spectrum::{Expectation, Imputer};

use crate::{Error, Missing, ParameterError, Pca, PcaSnapshot, Preparation, Real, Result, Rows};

impl<T: Real> Pca<T> {
    /// Writes `row` to `filled`, with its missing values imputed as [`Self::step`] would impute them
    /// under [`Missing::Model`]. It learns nothing, and only the first call allocates.
    ///
    /// # Errors
    /// If either has the wrong width, or the model has a [`Preparation`].
    pub fn impute_row(&mut self, row: &[T], filled: &mut [T]) -> Result<()> {
        require_unprepared(&self.intake.settings.preparation)?;
        let expected = self.intake.settings.n_features;
        if let Some(found) = [row.len(), filled.len()].into_iter().find(|&own| own != expected) {
            return Err(Error::Width { row: 0, found, expected });
        }
        self.stream.reserve();
        self.stream.impute(Block::Dense { values: row, cols: expected }, filled);
        Ok(())
    }
}

impl<T: Real> PcaSnapshot<T> {
    /// The rows end to end, with each value that is not finite filled in, by the model's setting
    /// for missing values: [`Missing::Model`] or [`Missing::Mean`]. The other values are unchanged.
    ///
    /// ```
    /// use simmatch::{Missing, Pca};
    ///
    /// let rows = [[1.0, 2.0], [2.0, 4.0], [3.0, 6.0], [4.0, 8.0]];
    /// let fit = Pca::<f64>::builder(2, 1).missing(Missing::Model).fit(&rows)?.snapshot()?;
    /// assert!((fit.impute(&[5.0, f64::NAN])?[1] - 10.0).abs() < 1e-6);
    /// # Ok::<(), simmatch::Error>(())
    /// ```
    ///
    /// # Errors
    /// If a row has the wrong width, or the model has another setting for missing values, or a
    /// [`Preparation`].
    pub fn impute<'a>(&self, rows: impl Into<Rows<'a, T>>) -> Result<Vec<T>> {
        require_unprepared(&self.preparation)?;
        let missing = self.units.missing;
        let fills = matches!(missing, Missing::Model | Missing::Mean);
        ParameterError::require(fills, "missing", "model or mean to impute values", missing)?;

        let (width, mut output) = (self.n_features(), Vec::new());
        let mut append = |rows: Block<'_, T>| {
            for row in 0..rows.rows() {
                let start = output.len();
                output.resize(start + width, T::zero());
                rows.read_row(row, &mut output[start..]);
                let values = output[start..].iter_mut().zip(self.mean());
                values.filter(|pair| !pair.0.is_finite()).for_each(|(value, &mean)| *value = mean);
            }
            Ok(())
        };
        let imputer = self.imputer.as_ref();
        rows.into().try_for_each(width, |block| with_imputed(imputer, block, &mut append))?;
        Ok(output)
    }
}

/// Gives `work` the rows, in order, with those that are incomplete imputed if there is an `imputer`.
pub(super) fn with_imputed<T: Real>(
    imputer: Option<&Imputer>,
    rows: Block<'_, T>,
    work: &mut dyn FnMut(Block<'_, T>) -> Result<()>,
) -> Result<()> {
    let Some(imputer) = imputer else { return work(rows) };
    let (mut expectation, mut filled) = (Expectation::default(), Vec::new());
    for run in rows.runs(T::max_value()) {
        let (first, block) = match run {
            Run::Within(complete) => (complete.start, rows.slice(complete)),
            Run::Beyond(row) => {
                filled.resize(rows.cols(), T::zero());
                imputer.impute(rows.slice(row..row + 1), &mut expectation, &mut filled);
                (row, Block::Dense { values: &filled, cols: rows.cols() })
            }
        };
        work(block).map_err(|error| error.counting_from(first))?;
    }
    Ok(())
}

/// A preparation cannot be undone, so imputed values could not be given in the rows' own terms.
fn require_unprepared(preparation: &Preparation) -> Result<(), ParameterError> {
    let allowed = "one that neither filters nor transforms its rows";
    let found = "one that prepares them first";
    ParameterError::require(preparation.is_none(), "a model that imputes values", allowed, found)
}
