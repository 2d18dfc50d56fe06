//! Each solver against a known solution, and each way to fail.

mod rectified;

use simmatch_dynamics::*;

fn settle<T: Real>(method: Method, rows: &[[T; 3]], drive: [T; 3]) -> Result<[T; 3], SettleError> {
    let mut solver = method.solver_with(Stop { tolerance: 1e-12, ..Stop::default() }).unwrap();
    let mut activity = [T::nan(); 3];
    let result = solver.settle(System::new(&Matrix::from_rows(rows)), &drive, &mut activity);
    assert!(activity.iter().all(|value| value.is_finite()), "{method:?} left NaN behind");
    result.map(|()| activity)
}

fn finds_the_solution<T: Real>(scale: f64, tolerance: f64) {
    let system = [[2.0, 0.5, 0.0], [0.5, 1.0, 0.25], [0.0, 0.25, 3.0]].map(|row| row.map(T::of));
    for &(name, method) in Method::NAMED {
        let activity =
            settle(method, &system, [1.0, -0.75, 8.5].map(|value| T::of(value * scale))).unwrap();
        for (actual, expected) in activity.iter().zip([1.0, -2.0, 3.0]) {
            assert!((actual.as_f64() / scale - expected).abs() < tolerance, "{name}: {activity:?}");
        }
        assert_eq!(settle(method, &system, [T::zero(); 3]), Ok([T::zero(); 3]));
        assert_eq!((name.parse(), method.name()), (Ok(method), name));
    }
}

#[test]
fn every_solver_finds_the_solution_at_any_scale() {
    for scale in [1e-25, 1.0, 1e25] {
        finds_the_solution::<f64>(scale, 1e-9);
        finds_the_solution::<f32>(scale, 1e-4);
    }
}

#[test]
fn failures_are_typed() {
    let drive = [1.0, 2.0, 3.0];
    // Positive definite, but the lateral weights have spectral radius 1.6.
    let crowded = [[1.0, 0.8, 0.8], [0.8, 1.0, 0.8], [0.8, 0.8, 1.0]];
    assert_eq!(settle(Method::Jacobi, &crowded, drive), Err(SettleError::Diverged));
    assert_eq!(
        settle(Method::GradientFlow { step: Some(0.8) }, &crowded, drive),
        Err(SettleError::Diverged)
    );
    assert!(settle(Method::CoordinateDescent, &crowded, drive).is_ok());

    // Radius exactly 1: it circles for ever.
    let circling = [[1.0, 1.0, 0.0], [-1.0, 1.0, 0.0], [0.0, 0.0, 1.0]];
    assert_eq!(
        settle(Method::Jacobi, &circling, drive),
        Err(SettleError::NotSettled { cycles: 50_000 })
    );

    let indefinite = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, -1.0]];
    for method in [Method::Cholesky, Method::ConjugateGradient, Method::TrackedInverse] {
        assert_eq!(settle(method, &indefinite, drive), Err(SettleError::NotPositiveDefinite));
    }
    assert_eq!(settle(Method::Lu, &[[1.0; 3]; 3], drive), Err(SettleError::Singular));
    for &(name, method) in Method::NAMED {
        assert_eq!(settle(method, &crowded[..2], drive), Err(SettleError::Shape), "{name}");
        assert!(settle(method, &crowded, [1.0, f64::NAN, 0.0]).is_err(), "{name}");
    }
}

#[test]
fn settings_are_checked() {
    let error = Method::OverRelaxation { omega: 2.0 }.solver::<f64>().unwrap_err();
    assert_eq!(error.to_string(), "omega must be between 0 and 2, but it is 2");
    assert!(Method::WeightedJacobi { step: f64::NAN }.solver::<f64>().is_err());
    assert!(Method::Jacobi.solver_with::<f64>(Stop { tolerance: 0.0, max_cycles: 9 }).is_err());
}

#[test]
fn a_tracked_inverse_stays_exact_and_symmetric_at_a_constant_rate() {
    let mut matrix = Matrix::<f64>::identity(5);
    let mut tracked = TrackedInverse::default();
    tracked.restart(5, |inverse| inverse.add_to_diagonal(1.0));
    for t in 0..100_000 {
        let vector: Vec<f64> =
            (1..=5).map(|i| (f64::from(t) * f64::from(i).sqrt()).sin()).collect();
        matrix.update_rows(&vector, |i| (0.98, 0.02 * vector[i]));
        tracked.update(0.98, 0.02, &vector);
    }
    assert_eq!(*tracked.matrix(), tracked.matrix().transposed());
    let mut product = Matrix::default();
    product.assign_product(&matrix, tracked.matrix());
    product.add_to_diagonal(-1.0);
    assert!(product.squared_norm().sqrt() < 1e-11, "{product:?}");
}
