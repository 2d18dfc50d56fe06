//! Rows on their way from a reader.

use crate::Place;

/// Some rows of an input. Reusing one for each read saves allocations.
#[derive(Clone, Debug, Default)]
pub struct Batch<T> {
    /// The numbers, row after row.
    pub values: Vec<T>,
    /// The cells of the label columns, row after row.
    pub labels: Vec<String>,
    pub(crate) places: Vec<Place>,
}

impl<T> Batch<T> {
    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.places.len()
    }

    /// Where each row came from.
    pub fn places(&self) -> &[Place] {
        &self.places
    }
}

/// `f32` or `f64`. The trait is sealed.
pub trait Value: bytemuck::Pod + Default + Into<f64> + zmij::Float + Send + 'static {
    /// The nearest value of this type.
    fn nearest(value: f64) -> Self;
}

impl Value for f32 {
    #[inline]
    fn nearest(value: f64) -> Self {
        value as f32
    }
}

impl Value for f64 {
    #[inline]
    fn nearest(value: f64) -> Self {
        value
    }
}

/// Why `value` cannot be passed on as a `T`, if it cannot.
#[inline]
pub(crate) fn fault<T: Value>(value: f64, keep_missing: bool) -> Option<String> {
    let narrowed: f64 = T::nearest(value).into();
    match value.is_finite() {
        _ if narrowed.is_finite() => None,
        true => Some(format!("{value:e} is too large for f32; use --precision f64")),
        false => (!keep_missing).then(|| format!("the value is {value}; {GO_ON}")),
    }
}

pub(crate) const GO_ON: &str = "--missing skip or --missing mean goes on past such values";
