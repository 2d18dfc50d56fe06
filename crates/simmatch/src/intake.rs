//! The way in for every model: rows are checked, mended if the user asks, and centred.

use std::fmt;
use std::str::FromStr;

use simmatch_linalg::{Panels, first_beyond};

use crate::moments::{FOLD_EVERY, Moments};
use crate::{Error, ParameterError, Real, Result, Rows, Threads};

/// The most columns that a model may have.
pub const MAX_FEATURES: usize = 1 << 24;

/// The settings that all models share. Their builders set and check them.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct StreamSettings {
    /// The values in a row.
    pub n_features: usize,
    /// The columns' names, if known.
    pub feature_names: Option<Vec<String>>,
    /// About how many recent rows count. `None` means all, equally.
    pub memory: Option<u64>,
    /// Whether the mean is subtracted.
    pub center: bool,
    /// Whether each column is divided by its standard deviation.
    pub standardize: bool,
    /// What to do with NaN and infinity.
    pub missing: Missing,
}

/// What to do with a value that is NaN or infinite.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Missing {
    /// Refuse the whole call.
    #[default]
    Error,
    /// Leave its row out. The row's results are NaN.
    Skip,
    /// Use its column's mean so far.
    Mean,
}

/// What a model has taken in.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Counts {
    /// The rows learned.
    pub samples: u64,
    /// The rows left out under [`Missing::Skip`].
    pub skipped_rows: u64,
    /// The values filled in under [`Missing::Mean`].
    pub imputed_values: u64,
}

/// Writes the builder methods for the [`StreamSettings`] at `self.$field`.
macro_rules! stream_setters {
    ($($field:ident).+) => {
        /// Forgets: each row's weight shrinks by `1 − 1/rows` with every later one, so about this
        /// many recent rows count. It must be at least 2. By default nothing is forgotten.
        pub fn memory(mut self, rows: u64) -> Self {
            self.$($field).+.memory = Some(rows);
            self
        }

        /// Whether to subtract the running mean. The default is to do so.
        pub fn center(mut self, center: bool) -> Self {
            self.$($field).+.center = center;
            self
        }

        /// Whether to divide each column by its standard deviation, for columns in different units.
        pub fn standardize(mut self, standardize: bool) -> Self {
            self.$($field).+.standardize = standardize;
            self
        }

        /// What to do with NaN and infinity. The default is an error.
        pub fn missing(mut self, missing: crate::Missing) -> Self {
            self.$($field).+.missing = missing;
            self
        }

        /// Names the columns. The names are saved with the model.
        pub fn feature_names(mut self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
            self.$($field).+.feature_names = Some(names.into_iter().map(Into::into).collect());
            self
        }
    };
}
pub(crate) use stream_setters;

impl StreamSettings {
    pub(crate) fn new(n_features: usize) -> Self {
        Self {
            n_features,
            feature_names: None,
            memory: None,
            center: true,
            standardize: false,
            missing: Missing::Error,
        }
    }

    pub(crate) fn check(&self) -> Result<(), ParameterError> {
        ParameterError::count("the number of features", self.n_features, MAX_FEATURES)?;
        let (names, memory) = (
            self.feature_names.as_ref().map_or(self.n_features, Vec::len),
            self.memory.unwrap_or(2),
        );
        ParameterError::require(
            names == self.n_features,
            "the number of feature names",
            self.n_features,
            names,
        )?;
        ParameterError::require(memory >= 2, "memory", "at least 2", memory)
    }

    /// The factor on all earlier rows' weights at each new row.
    pub(crate) fn keep(&self) -> f64 {
        self.memory.map_or(1.0, |rows| 1.0 - 1.0 / rows as f64)
    }

    pub(crate) fn check_mergeable(&self, other: &Self) -> Result<()> {
        Error::unless_equal("width", self.n_features, other.n_features)?;
        Error::unless_equal("memory", self.memory, other.memory)?;
        Error::unless_equal("center", self.center, other.center)?;
        Error::unless_equal("standardize", self.standardize, other.standardize)?;
        let mut names =
            self.feature_names.iter().flatten().zip(other.feature_names.iter().flatten());
        names.try_for_each(|(left, right)| {
            Error::unless_equal("their columns' names or order", left, right)
        })
    }
}

/// Turns raw rows into centred blocks.
#[derive(Clone, Debug)]
pub(crate) struct Intake<T: Real> {
    pub settings: StreamSettings,
    pub moments: Moments<T>,
    /// The rows last taken, centred.
    pub block: Panels<T>,
    pub skipped_rows: u64,
    pub imputed_values: u64,
    /// Columns that have had only missing values, and so have no mean yet.
    pub unseen: Vec<usize>,
    pub threads: Threads,
    mended: Vec<T>,
}

/// What [`Intake::take`] did with the leading rows.
pub(crate) enum Taken {
    Rows(usize),
    SkippedOne,
}

impl<T: Real> Intake<T> {
    pub fn new(settings: StreamSettings) -> Self {
        let (moments, block) = (Moments::new(&settings), Panels::zeros(1, settings.n_features));
        let mended = Vec::with_capacity(if settings.missing == Missing::Mean {
            settings.n_features
        } else {
            0
        });
        Self {
            settings,
            moments,
            block,
            skipped_rows: 0,
            imputed_values: 0,
            unseen: Vec::new(),
            threads: Threads::default(),
            mended,
        }
    }

    pub fn counts(&self) -> Counts {
        Counts {
            samples: self.moments.totals.samples,
            skipped_rows: self.skipped_rows,
            imputed_values: self.imputed_values,
        }
    }

    /// The largest value whose squares can be summed, along a row and down a column.
    pub fn limit(&self) -> T {
        let terms = self.settings.n_features.max(FOLD_EVERY as usize) as f64;
        T::of((T::max_value().as_f64() / (16.0 * terms)).sqrt().min(1e125))
    }

    /// Finds the error that taking these rows would meet.
    pub fn check(&self, values: &[T]) -> Result<()> {
        let (width, limit) = (self.settings.n_features, self.limit());
        let Some(from) = first_beyond(values, limit) else { return Ok(()) };
        let refused = |value: T| {
            if value.is_finite() {
                value.abs() > limit
            } else {
                self.settings.missing == Missing::Error
            }
        };
        (from..values.len())
            .find(|&at| refused(values[at]))
            .map_or(Ok(()), |at| Err(bad_value(at / width, at % width, values[at])))
    }

    /// Takes up to `room` of the leading rows of `values` into [`Self::block`], or skips one.
    pub fn take(&mut self, values: &[T], room: usize) -> Result<Taken> {
        let width = self.settings.n_features;
        if !self.unseen.is_empty() {
            return self.take_with_care(&values[..width]);
        }
        let rows = (values.len() / width).min(room).min(self.moments.room());
        let (values, limit) = (&values[..rows * width], self.limit());
        let in_range = self.moments.stage(values, &mut self.block, &self.threads) <= limit * limit;
        match if in_range { None } else { first_beyond(values, limit) } {
            None => {
                self.moments.commit();
                Ok(Taken::Rows(rows))
            }
            Some(at) if at >= width => self.take(values, at / width),
            Some(_) => self.take_with_care(&values[..width]),
        }
    }

    /// Takes one row that may have missing values.
    fn take_with_care(&mut self, row: &[T]) -> Result<Taken> {
        self.check(row)?;
        if self.settings.missing == Missing::Skip && !row.iter().all(|value| value.is_finite()) {
            self.skipped_rows += 1;
            return Ok(Taken::SkippedOne);
        }
        if self.moments.totals.samples == 0 && self.settings.center {
            self.unseen = (0..row.len()).collect();
        }
        // A column's first value stands in for all those missed before it.
        for column in self.unseen.extract_if(.., |column| row[*column].is_finite()) {
            self.moments.set_mean(column, row[column].as_f64(), 0.0);
        }
        self.imputed_values += row.iter().filter(|value| !value.is_finite()).count() as u64;
        self.mended.clear();
        let mend = |(column, &value): (usize, &T)| {
            if value.is_finite() { value } else { T::of(self.moments.mean(column)) }
        };
        self.mended.extend(row.iter().enumerate().map(mend));
        self.moments.stage(&self.mended, &mut self.block, &self.threads);
        self.moments.commit();
        Ok(Taken::Rows(1))
    }

    /// See [`Moments::merge`].
    pub fn merge(&mut self, other: &Self) -> Vec<f64> {
        let mut theirs = other.moments.clone();
        if self.moments.totals.samples == 0 {
            self.unseen.clone_from(&other.unseen);
        } else if theirs.totals.samples > 0 {
            other
                .unseen
                .iter()
                .for_each(|&column| theirs.set_mean(column, self.moments.mean(column), 0.0));
            self.unseen
                .iter()
                .for_each(|&column| self.moments.set_mean(column, theirs.mean(column), 0.0));
            self.unseen.retain(|column| other.unseen.binary_search(column).is_ok());
        }
        self.skipped_rows += other.skipped_rows;
        self.imputed_values += other.imputed_values;
        if self.settings.feature_names.is_none() {
            self.settings.feature_names.clone_from(&other.settings.feature_names);
        }
        self.moments.merge(&theirs)
    }
}

pub(crate) fn bad_value<T: Real>(row: usize, column: usize, value: T) -> Error {
    let value = value.as_f64();
    if value.is_finite() {
        Error::TooLarge { row, column, value, precision: T::NAME }
    } else {
        Error::NotFinite { row, column, value }
    }
}

/// Runs `learn` on all of `rows`, or leaves `model` as it was. Up to `few` rows are checked first.
/// For more, a copy of the model to fall back on costs less than reading them twice.
pub(crate) fn all_or_nothing<T: Real, M: Clone + Send>(
    model: &mut M,
    intake: fn(&M) -> &Intake<T>,
    rows: Rows<'_, T>,
    few: usize,
    mut learn: impl FnMut(&mut M, &[T]) -> Result<()> + Send,
) -> Result<()> {
    let (width, threads) = (intake(model).settings.n_features, intake(model).threads.clone());
    let backup = (rows.count(width)? > few).then(|| model.clone());
    if backup.is_none() {
        rows.try_for_each(width, |values| intake(model).check(values))?;
    }
    let result = rows.try_for_each(width, |values| threads.enter(|| learn(model, values)));
    if let (Err(_), Some(backup)) = (&result, backup) {
        *model = backup;
    }
    result
}

impl fmt::Display for Missing {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&format!("{self:?}").to_lowercase())
    }
}

impl FromStr for Missing {
    type Err = ParameterError;

    /// Reads `error`, `skip` or `mean`.
    fn from_str(name: &str) -> Result<Self, ParameterError> {
        let found = [Self::Error, Self::Skip, Self::Mean]
            .into_iter()
            .find(|missing| missing.to_string() == name);
        found.ok_or_else(|| {
            ParameterError::new("missing", "error, skip or mean", format!("{name:?}"))
        })
    }
}
