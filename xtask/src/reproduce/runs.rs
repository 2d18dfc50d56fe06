//! Statistics over runs.

use crate::figure::{Point, Series};

/// One quantity, measured at the same x values in each run.
pub struct Runs {
    xs: Vec<f64>,
    /// For each x, the value in each run.
    values: Vec<Vec<f64>>,
}

impl Runs {
    pub fn new(
        xs: &[f64],
        curves: impl IntoIterator<Item = impl IntoIterator<Item = f64>>,
    ) -> Self {
        let mut values = vec![Vec::new(); xs.len()];
        curves.into_iter().for_each(|curve| {
            values.iter_mut().zip(curve).for_each(|(column, value)| column.push(value))
        });
        Self { xs: xs.to_vec(), values }
    }

    /// Quantity `index`, from runs that measure several at each x.
    pub fn of<const N: usize>(
        xs: &[f64],
        runs: impl IntoIterator<Item = impl AsRef<[[f64; N]]>>,
        index: usize,
    ) -> Self {
        Self::new(
            xs,
            runs.into_iter()
                .map(|run| run.as_ref().iter().map(|values| values[index]).collect::<Vec<_>>()),
        )
    }

    /// Each run's value at the first x from `x` on.
    pub fn at(&self, x: f64) -> &[f64] {
        &self.values[self.xs.partition_point(|&other| other < x)]
    }

    pub fn last(&self) -> &[f64] {
        &self.values[self.xs.len() - 1]
    }

    /// The mean, and one standard deviation each way.
    pub fn with_deviation(&self, label: impl Into<String>, color: usize) -> Series {
        self.series(label, color, |values| around(values, deviation(values)))
    }

    /// The mean and its 95% confidence interval, by Student's t for ten runs.
    pub fn with_interval(&self, label: impl Into<String>, color: usize) -> Series {
        self.series(label, color, |values| {
            around(values, 2.262 * deviation(values) / (values.len() as f64).sqrt())
        })
    }

    /// The median and the quartiles, for errors that span decades.
    pub fn with_quartiles(&self, label: impl Into<String>, color: usize) -> Series {
        self.series(label, color, |values| [0.5, 0.25, 0.75].map(|share| quantile(values, share)))
    }

    fn series(
        &self,
        label: impl Into<String>,
        color: usize,
        summary: impl Fn(&[f64]) -> [f64; 3],
    ) -> Series {
        let point = |(&x, [y, low, high]): (&f64, [f64; 3])| Point { x, y, low, high };
        Series::new(
            label,
            color,
            self.xs.iter().zip(self.values.iter().map(|values| summary(values))).map(point),
        )
    }
}

fn around(values: &[f64], spread: f64) -> [f64; 3] {
    [0.0, -spread, spread].map(|offset| mean(values) + offset)
}

pub fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

fn deviation(values: &[f64]) -> f64 {
    let centre = mean(values);
    (values.iter().map(|value| (value - centre).powi(2)).sum::<f64>()
        / (values.len() - 1).max(1) as f64)
        .sqrt()
}

pub fn median(values: &[f64]) -> f64 {
    quantile(values, 0.5)
}

fn quantile(values: &[f64], share: f64) -> f64 {
    let mut sorted = values.to_vec();
    sorted.sort_by(f64::total_cmp);
    let place = share * (sorted.len() - 1) as f64;
    sorted[place as usize]
        + place.fract() * (sorted[place.ceil() as usize] - sorted[place as usize])
}

/// The largest value. Unlike `f64::max`, it lets no NaN hide.
pub fn most(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().reduce(|a, b| if a.is_nan() || a > b { a } else { b }).unwrap_or(f64::NAN)
}

pub fn least(values: impl IntoIterator<Item = f64>) -> f64 {
    -most(values.into_iter().map(|value| -value))
}

/// The slope of the least-squares line, and the share of the variance that it leaves unexplained.
pub fn fit_line(xs: &[f64], ys: &[f64]) -> (f64, f64) {
    let moment = |a: &[f64], b: &[f64]| {
        let (mean_a, mean_b) = (mean(a), mean(b));
        a.iter().zip(b).map(|(a, b)| (a - mean_a) * (b - mean_b)).sum::<f64>()
    };
    (
        moment(xs, ys) / moment(xs, xs),
        1.0 - moment(xs, ys).powi(2) / (moment(xs, xs) * moment(ys, ys)),
    )
}

/// Whole numbers from `first` to `last`, about twenty to a decade.
pub fn log_spaced(first: f64, last: f64) -> Vec<f64> {
    let count = (20.0 * (last / first).log10()).round();
    let mut values: Vec<f64> = (0..=count as u32)
        .map(|i| (first * (last / first).powf(f64::from(i) / count)).round())
        .collect();
    values.dedup();
    values
}

/// The multiples of `step` from `step` to `last`.
pub fn evenly_spaced(step: f64, last: f64) -> Vec<f64> {
    (1..=(last / step).round() as u32).map(|i| f64::from(i) * step).collect()
}

/// For each of `times`, calls `advance` with the samples since the one before, and keeps its result.
pub fn record<R>(
    times: &[f64],
    mut advance: impl FnMut(usize) -> anyhow::Result<R>,
) -> anyhow::Result<Vec<R>> {
    let mut done = 0;
    times
        .iter()
        .map(|&time| advance(time as usize - std::mem::replace(&mut done, time as usize)))
        .collect()
}
