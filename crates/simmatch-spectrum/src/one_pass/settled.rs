//! A stream between two mini-batches, when it can be read out or merged.

use std::borrow::Cow;

use simmatch_linalg::{Block, Matrix, Real};

use super::error_sketch::ErrorSketch;
use super::filter::Filter;
use super::{OnePass, Summary, network};
use crate::mini_batch::MiniBatch;
use crate::precision::{count_resolved, inverse};
use crate::spectrum::steady_sign;
use crate::{Covariance, CovarianceScratch, Moments, Result, Spectrum};

/// A [`OnePass`] whose last mini-batch has ended, so that its eigenpairs include every row.
#[derive(Clone, Debug)]
pub struct Settled<'a, T: Real>(pub(super) Cow<'a, OnePass<T>>);

impl<T: Real> OnePass<T> {
    /// This stream as it would be if its mini-batch ended now. The stream itself does not change.
    ///
    /// # Errors
    /// If a decomposition fails.
    pub fn settled(&self) -> Result<Settled<'_, T>> {
        if self.mini_batch.rows() > 0 {
            self.clone().into_settled()
        } else {
            Ok(Settled(Cow::Borrowed(self)))
        }
    }

    pub(crate) fn into_settled(mut self) -> Result<Settled<'static, T>> {
        if self.mini_batch.rows() > 0 {
            self.end_batch()?;
        }
        Ok(Settled(Cow::Owned(self)))
    }
}

impl<T: Real> Settled<'_, T> {
    /// The columns' moments.
    pub fn moments(&self) -> &Moments {
        self.0.mini_batch.past()
    }

    /// See [`Moments::multipliers`].
    pub fn multipliers(&self) -> &[f64] {
        &self.0.filter.multipliers
    }

    /// At most k eigenpairs of the scatter, after each column is multiplied by its
    /// [multiplier](Self::multipliers).
    pub fn spectrum(&self) -> Spectrum {
        self.0.filter.spectrum(self.0.shape.components)
    }

    /// An estimate of the largest residual among the first `count` eigenvectors, if there is one.
    pub fn residual(&self, count: usize) -> Option<f64> {
        let sketch = self.0.sketch.as_ref()?;
        Some(sketch.residual(&self.0.filter, count))
    }

    /// [`Moments::set_mean`] for several columns. Each pair is a column and its new mean.
    pub fn set_means(&mut self, means: impl IntoIterator<Item = (usize, f64)>) {
        let mut means = means.into_iter().peekable();
        if means.peek().is_some() {
            self.0.to_mut().set_settled_means(means);
        }
    }

    /// The stream, which can learn more rows.
    pub fn into_stream(self) -> OnePass<T> {
        self.0.into_owned()
    }

    /// One stream for these rows and those of `others`, which must have the same shape and [weight
    /// unit](OnePass::weight_unit). Its eigenvectors have the signs of this one's. It keeps the
    /// whole covariance if any of the streams does.
    ///
    /// # Errors
    /// If a decomposition fails.
    pub fn merged(&self, others: &[Settled<'_, T>]) -> Result<OnePass<T>> {
        let all = || others.iter().map(|other| &*other.0).chain([&*self.0]);
        let mut moments = self.moments().clone();
        let mut sketch = self.0.sketch.clone();
        // The scatter is the sum of these rows' outer products, and of any covariances.
        let mut rows = Vec::new();
        for other in others {
            rows.extend(moments.merge(other.moments()));
            sketch = sketch.zip(other.0.sketch.as_ref()).map(|(mut own, theirs)| {
                own.add_sketch(theirs);
                own
            });
        }
        let mut covariance: Option<Covariance> = None;
        for stream in all() {
            match (&stream.summary, &mut covariance) {
                (Summary::Network(_), _) => write_factor(&stream.filter, &mut rows),
                (Summary::Covariance(more), Some(sum)) => sum.add(more),
                (Summary::Covariance(first), None) => covariance = Some(first.clone()),
            }
        }

        let mut merged = match covariance {
            Some(covariance) => self.with_covariance(moments, covariance, &rows, sketch)?,
            None => self.with_network(moments, rows, sketch)?,
        };
        merged.threads = self.0.threads.clone();
        Ok(merged.in_weight_unit(self.weight_unit()))
    }

    pub(crate) fn weight_unit(&self) -> f64 {
        self.0.weight_unit
    }

    /// [`Self::spectrum`], with the spare neurons' pairs too.
    pub(crate) fn whole_spectrum(&self) -> Spectrum {
        self.0.filter.spectrum(self.0.filter.active())
    }

    /// The scatter's product with Ω, if the error sketch tells it exactly.
    pub(crate) fn probed(&self) -> Option<Matrix<f64>> {
        let OnePass { shape, filter, sketch, .. } = &*self.0;
        let mut whole = sketch.clone().filter(|_| !shape.standardize)?;
        whole.add_estimate(filter, 1.0, &filter.multipliers, &mut Default::default());
        Some(Matrix::from_rows(&whole.rows))
    }

    fn with_covariance(
        &self,
        moments: Moments,
        mut covariance: Covariance,
        rows: &[f64],
        sketch: Option<ErrorSketch>,
    ) -> Result<OnePass<T>> {
        let OnePass { shape, filter, threads, .. } = &*self.0;
        let rows = Block::Dense { values: rows, cols: shape.width };
        let mut scratch = CovarianceScratch::<f64>::default();
        covariance.add_rows(rows, &vec![1.0; rows.rows()], &mut scratch, threads);

        let mini_batch = MiniBatch::after(moments, shape.keep);
        let mut merged =
            OnePass::assemble(*shape, mini_batch, filter.clone(), Some(covariance), sketch);
        merged.end_batch()?;
        Ok(merged)
    }

    fn with_network(
        &self,
        moments: Moments,
        mut rows: Vec<f64>,
        mut sketch: Option<ErrorSketch>,
    ) -> Result<OnePass<T>> {
        let OnePass { shape, filter, threads, .. } = &*self.0;
        let multipliers: Vec<f64> = moments.multipliers::<T>(shape.standardize).collect();
        for row in rows.chunks_mut(shape.width) {
            sketch.iter_mut().for_each(|sketch| sketch.add_row(row, &multipliers));
            row.iter_mut().zip(&multipliers).for_each(|(value, multiplier)| *value *= multiplier);
        }

        let count = rows.len() / shape.width;
        let factor = simmatch_linalg::MatRef::from_column_major_slice(&rows, shape.width, count);
        let capacity = network::capacity(shape, moments.totals().samples);
        let mut spectrum = Spectrum::of_factor(factor, capacity, threads)?;
        spectrum.values.truncate(count_resolved::<T>(spectrum.values.iter().copied()));
        spectrum.set_signs(|rank, vector| steady_sign(filter.overlap(rank, vector), vector));
        Ok(OnePass::from_solution(*shape, moments, &spectrum, None, sketch))
    }
}

/// Appends rows, in the data's units, whose outer products sum to the scatter of a filter.
fn write_factor<T: Real>(filter: &Filter<T>, rows: &mut Vec<f64>) {
    let axes = filter.axes();
    for (rank, value) in filter.values.iter().enumerate() {
        rows.extend(filter.multipliers.iter().enumerate().map(|(j, &multiplier)| {
            let scale = inverse(multiplier);
            axes[(j, rank)].as_f64() * scale * value.sqrt() * scale
        }));
    }
}
