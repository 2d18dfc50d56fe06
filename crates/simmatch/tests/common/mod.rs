#![allow(dead_code)] // Each test file uses its own share of these.

use simmatch::data::{Gaussian, Random, Stream};
use simmatch::linalg::{Mat, MatRef};
use simmatch::metrics::missed_variance;
use simmatch::{PcaSnapshot, Real};

/// Rows whose variances fall by a factor of 0.7 from one direction to the next, down to a floor.
pub fn data(seed: u64, rows: usize, width: usize) -> Vec<f64> {
    let spectrum: Vec<f64> = (0..width).map(|i| 10.0 * 0.7f64.powi(i as i32) + 0.01).collect();
    Gaussian::new(&spectrum, &mut Random::new(seed)).unwrap().rows(rows)
}

pub fn cast<B: Real>(values: &[impl Real]) -> Vec<B> {
    values.iter().map(|value| B::of(value.as_f64())).collect()
}

/// The two-pass covariance, with the last row weighing 1 and each earlier one `keep` times the next.
pub fn weighted_covariance(rows: &[f64], width: usize, keep: f64) -> Mat<f64> {
    let count = rows.len() / width;
    let rows = MatRef::from_row_major_slice(rows, count, width);
    let weights: Vec<f64> = (0..count).map(|t| keep.powi((count - 1 - t) as i32)).collect();
    let (total, squares): (f64, f64) = (weights.iter().sum(), weights.iter().map(|w| w * w).sum());
    let mean: Vec<f64> = (0..width)
        .map(|j| (0..count).map(|t| weights[t] * rows[(t, j)]).sum::<f64>() / total)
        .collect();
    let centred = Mat::from_fn(count, width, |t, j| weights[t].sqrt() * (rows[(t, j)] - mean[j]));
    centred.transpose() * &centred / (total - squares / total)
}

pub fn covariance(rows: &[f64], width: usize) -> Mat<f64> {
    weighted_covariance(rows, width, 1.0)
}

pub fn missed<T: Real>(fit: &PcaSnapshot<T>, rows: &[f64]) -> f64 {
    missed_variance(fit.components().to_mat().as_ref(), covariance(rows, fit.n_features()).as_ref())
        .unwrap()
}

#[track_caller]
pub fn assert_close<A: Real, B: Real>(actual: &[A], expected: &[B], tolerance: f64) {
    assert_eq!(actual.len(), expected.len());
    for (i, (a, e)) in actual.iter().zip(expected).enumerate() {
        let (a, e) = (a.as_f64(), e.as_f64());
        assert!((a - e).abs() <= tolerance * e.abs().max(1.0), "value {i}: {a} is not {e}");
    }
}

#[track_caller]
pub fn assert_orthonormal<T: Real>(fit: &PcaSnapshot<T>) {
    let error = simmatch::metrics::nonorthonormality(fit.components().to_mat().as_ref()).unwrap();
    assert!(error.sqrt() < 100.0 * T::epsilon().as_f64(), "{error}");
}

pub fn seeded(cases: u32) -> proptest::test_runner::Config {
    let rng_seed = proptest::test_runner::RngSeed::Fixed(1);
    proptest::test_runner::Config {
        cases,
        rng_seed,
        failure_persistence: None,
        ..Default::default()
    }
}

/// Runs a test body in both precisions.
#[macro_export]
macro_rules! in_both_precisions {
    ($(#[$attribute:meta])* fn $name:ident<$type:ident>() $body:block) => {
        #[test]
        $(#[$attribute])*
        fn $name() {
            fn check<$type: simmatch::Real>() $body
            check::<f64>();
            check::<f32>();
        }
    };
}
