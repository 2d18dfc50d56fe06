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

#[test]
fn the_source_error_takes_the_best_order() {
    for case in 0..200 {
        let noise = |i: usize, j: usize| (((40 * case + 10 * i + j) as f64).powi(2) * 0.37).sin();
        let sources = Mat::from_fn(3, 4, noise);
        let outputs = Mat::from_fn(3, 5, |i, j| noise(i, j + 4));

        let orders = (0..625).map(|code| [code % 5, code / 5 % 5, code / 25 % 5, code / 125]);
        let error = |order: [usize; 4]| {
            (Mat::from_fn(3, 4, |i, j| outputs[(i, order[j])]) - &sources).squared_norm_l2() / 12.0
        };
        let least = orders
            .filter(|order| (1..4).all(|j| !order[..j].contains(&order[j])))
            .map(error)
            .fold(f64::INFINITY, f64::min);

        assert_is(source_error(outputs.as_ref(), sources.as_ref()), least);
        assert!(source_error(sources.as_ref(), outputs.as_ref()).is_err());
    }
}

#[test]
fn angles_components_and_tiles() {
    let plane = mat![[2.0, 0.0, 0.0], [1.0, 1.0, 0.0]];
    let tilted = mat![[5.0, 0.0, 0.0], [0.0, -4.0, 3.0]];
    let collapsed = mat![[1.0, 0.0, 0.0], [2.0, 0.0, 0.0]];
    assert_is(largest_angle_sine(tilted.as_ref(), plane.as_ref()), 0.6);
    assert_is(largest_angle_sine(collapsed.as_ref(), plane.as_ref()), 1.0);
    assert_is(largest_angle_sine(Mat::zeros(1, 3).as_ref(), plane.as_ref()), 1.0);

    let target = mat![[5.0, 0.0, 0.0], [0.0, 4.0, 0.0]];
    assert_is(component_error(tilted.as_ref(), target.as_ref()), 0.75);

    // The similarities to match are ½ for a point with itself, and 0 otherwise.
    let inputs = mat![[1.0, 0.0], [-1.0, 0.0]];
    let tiles = Mat::<f64>::identity(2, 2);
    assert_is(tiling_error(inputs.as_ref(), tiles.as_ref(), 0.5), 1.0);
    assert_is(tiling_error(inputs.as_ref(), (0.5_f64.sqrt() * &tiles).as_ref(), 0.5), 0.0);

    let broken = mat![[f64::NAN, 0.0], [0.0, 1.0]];
    let tiling = |a: MatRef<'_, f64>, b: MatRef<'_, f64>| tiling_error(a, b, 0.5);
    for metric in [source_error, largest_angle_sine, component_error, tiling] {
        assert_eq!(metric(broken.as_ref(), tiles.as_ref()), Err(MetricError::NotFinite));
        assert_eq!(metric(tiles.as_ref(), broken.as_ref()), Err(MetricError::NotFinite));
    }
}
