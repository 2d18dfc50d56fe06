//! Each metric where its value is known.

use simmatch_metrics::objectives::*;
use simmatch_metrics::*;

#[track_caller]
fn assert_is(actual: Result<f64, MetricError>, expected: f64) {
    assert!(
        actual.as_ref().is_ok_and(|actual| (actual - expected).abs() < 1e-12),
        "{actual:?} is not {expected}"
    );
}

#[test]
fn subspace_errors() {
    let (principal, covariance) =
        (mat![[1.0, 0.0, 0.0]], mat![[4.0, 0.0, 0.0], [0.0, 2.0, 0.0], [0.0, 0.0, 1.0]]);
    let (principal, long, pair) =
        (principal.as_ref(), mat![[3.0, 4.0, 0.0]], mat![[0.0, 2.0, 0.0], [1.0, 0.0, 0.0]]);
    assert_is(subspace_error(long.as_ref(), principal), 625.0 - 18.0 + 1.0);
    assert_is(span_error(long.as_ref(), principal), 1.28);
    assert_is(singular_subspace_error(pair.as_ref(), principal), 2.0);
    assert_is(
        strongest_subspace_error(pair.as_ref(), mat![[1.0, 0.0], [0.0, 5.0]].as_ref(), principal),
        0.0,
    );
    assert_is(nonorthonormality(pair.as_ref()), 9.0);
    assert_is(missed_variance(mat![[0.6, 0.8, 0.0]].as_ref(), covariance.as_ref()), 0.32);
    assert_is(alignment(&[3.0, 4.0], &[-2.0, 0.0]), 0.6);
}

#[test]
fn covariance_errors() {
    let covariance = mat![[2.0, 1.0], [1.0, 2.0]];
    assert_is(eigenvalue_error(covariance.as_ref(), &[2.0, 3.0]), 5.0);
    assert_is(decorrelation_error(covariance.as_ref()), 2.0);
    assert_is(whitening_error(covariance.as_ref()), 2.0);
    assert_is(spectral_whitening_error(covariance.as_ref()), 2.0);
    assert_is(square_root_error(covariance.as_ref(), mat![[5.0, 4.0], [4.0, 8.0]].as_ref()), 3.0);
}

#[test]
fn objectives_equal_their_definitions_on_similarity_matrices() {
    let table = |cols: usize| Mat::from_fn(5, cols, |i, j| ((i * i + 3 * j + cols) as f64).sin());
    let (x, y, z) = (table(4), table(2), table(3));
    let [xx, yy, zz] = [&x, &y, &z].map(|rows| rows * rows.transpose() / 5.0);
    let trace = |matrix: &Mat<f64>| (0..5).map(|i| matrix[(i, i)]).sum::<f64>();
    let off = 2.0 * ((y.transpose() * &y)[(0, 1)] / 5.0).powi(2);
    let mismatch = (&xx - &yy).squared_norm_l2();
    assert_is(strain(x.as_ref(), y.as_ref()), mismatch);
    assert_is(decorrelated_strain(x.as_ref(), y.as_ref(), 3.0), mismatch + 3.0 * off);
    let expected = mismatch - (&yy - &zz).squared_norm_l2() + trace(&yy) - trace(&zz) + 3.0 * off;
    assert_is(adaptive_pca(x.as_ref(), y.as_ref(), z.as_ref(), 0.5, 3.0), expected);
    let expected = trace(&(&yy * &zz - &xx * &yy + 0.5 * &yy - 2.0 * &zz)) + 1.5 * off;
    assert_is(adaptive_whitening(x.as_ref(), y.as_ref(), z.as_ref(), 0.5, 2.0, 3.0), expected);
    assert_eq!(strain_bound(&[5.0, 3.0, 2.0], 1), 13.0);
}

#[test]
fn weight_objectives_at_their_optima() {
    let (covariance, lateral) = (mat![[4.0, 0.0], [0.0, 1.0]], mat![[4.0]]);
    let (covariance, lateral) = (covariance.as_ref(), lateral.as_ref());
    assert_is(psp_min_max(mat![[4.0, 0.0]].as_ref(), lateral, covariance), -16.0);
    assert_is(psw_min_max(mat![[2.0, 0.0]].as_ref(), lateral, covariance), -4.0);
    assert_is(zca_potential(mat![[2.0, 0.0], [0.0, 1.0]].as_ref(), covariance), 6.0);
    assert_is(fractional(mat![[2.0, 0.0]].as_ref(), covariance, 0.5), -4.0);
    assert_is(fractional(mat![[1.0, 0.0]].as_ref(), covariance, 0.0), 1.0 - 4f64.ln());
}

#[test]
fn the_fractional_gradient_matches_differences() {
    let (covariance, weights) = (mat![[3.0, 1.0], [1.0, 2.0]], mat![[0.7, -0.2], [0.4, 1.1]]);
    let step = mat![[0.0, 0.0], [1e-6, 0.0]];
    for p in [0.0, 0.3, 0.8] {
        let value =
            |weights: Mat<f64>| fractional(weights.as_ref(), covariance.as_ref(), p).unwrap();
        let slope = (value(&weights + &step) - value(&weights - &step)) / 2e-6;
        assert!(
            (fractional_gradient(weights.as_ref(), covariance.as_ref(), p).unwrap()[(1, 0)]
                - slope)
                .abs()
                < 1e-7
        );
    }
}

#[test]
fn bad_arguments_are_errors() {
    let (row, broken) = (mat![[1.0, 0.0]], mat![[f64::NAN, 0.0]]);
    assert!(matches!(whitening_error(row.as_ref()), Err(MetricError::Shape { .. })));
    assert!(matches!(
        subspace_error(row.as_ref(), mat![[1.0]].as_ref()),
        Err(MetricError::Shape { .. })
    ));
    assert_eq!(subspace_error(broken.as_ref(), row.as_ref()), Err(MetricError::NotFinite));
    assert_eq!(alignment(&[0.0], &[1.0]), Err(MetricError::NotFinite));
}
