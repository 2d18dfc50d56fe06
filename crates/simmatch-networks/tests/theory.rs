//! The offline algorithms reach the closed-form optima.

use simmatch_linalg::Mat;
use simmatch_linalg::faer::mat;
use simmatch_networks::offline::{Algorithm, Offline};
use simmatch_networks::optimum::{Response, classical_mds, zca};
use simmatch_networks::{Matrix, stability};

#[test]
fn offline_algorithms_converge_by_steps_and_by_flow() {
    // Eigenvalue 4 along (1, 1)/√2, and 1 along (1, -1)/√2.
    let covariance = Matrix::from_rows(&[[2.5, 1.5], [1.5, 2.5]]);
    let (row, wide, root) = (
        Matrix::from_rows(&[[1.0, 0.2]]),
        Matrix::from_rows(&[[1.0, 0.2, 0.5], [0.1, 1.0, 0.3]]),
        0.5f64.sqrt(),
    );
    let whitening = mat![[0.75, -0.25], [-0.25, 0.75]];
    assert!((zca(covariance.view()).unwrap() - &whitening).norm_l2() < 1e-14);
    for (algorithm, weights, expected) in [
        (Algorithm::Oja, vec![row.clone()], mat![[root, root]]),
        (Algorithm::Psp { tau: 0.5 }, vec![row.clone(), Matrix::identity(1)], mat![[root, root]]),
        (
            Algorithm::Psw { tau: 0.2 },
            vec![row.clone(), Matrix::identity(1)],
            mat![[root / 2.0, root / 2.0]],
        ),
        (Algorithm::ZcaDirect, vec![Matrix::identity(2)], whitening.clone()),
        (Algorithm::ZcaInterneuron, vec![wide.clone()], whitening.clone()),
        (
            Algorithm::ZcaDecoupled { nonnegative: false },
            vec![wide.clone(), wide.transposed()],
            whitening.clone(),
        ),
    ] {
        assert!(Offline::new(algorithm, Matrix::identity(4), weights.clone()).is_err());
        for advance in [Offline::step, Offline::flow] {
            let mut offline = Offline::new(algorithm, covariance.clone(), weights.clone()).unwrap();
            (0..2000).for_each(|_| advance(&mut offline, 0.02).unwrap());
            assert!((offline.filter().to_mat() - &expected).norm_l2() < 1e-9, "{algorithm:?}");
        }
    }
}

#[test]
fn stability_bounds() {
    let bounds = |eigenvalues: &[f64]| {
        (stability::psp_bound(eigenvalues).unwrap(), stability::psw_bound(eigenvalues).unwrap())
    };
    assert_eq!(bounds(&[3.0, 2.0, 1.0]), (1.25, 0.5));
    let (psp, psw) = bounds(&[9.0, 4.0, 0.5]);
    assert!((psp - 0.5623).abs() < 5e-5 && (psw - 0.0657).abs() < 5e-5);
    assert_eq!(bounds(&[2.0, 2.0]), (f64::INFINITY, f64::INFINITY));
    assert!(stability::psp_bound(&[1.0, 0.0]).is_err());
}

#[test]
fn responses_threshold_the_spectrum() {
    let eigenvalues = [5.0, 2.0, 0.5];
    assert_eq!(Response::Identity.spectrum(&eigenvalues, 2), [5.0, 2.0]);
    assert_eq!(
        Response::HardThreshold { alpha: 1.0 }.spectrum(&eigenvalues, 4),
        [5.0, 2.0, 0.0, 0.0]
    );
    assert_eq!(Response::SoftThreshold { alpha: 1.0 }.spectrum(&eigenvalues, 3), [4.0, 1.0, 0.0]);
    assert_eq!(Response::Equalized { alpha: 1.0, beta: 3.0 }.active_neurons(&eigenvalues, 3), 2);
}

#[test]
fn classical_mds_recovers_a_triangle() {
    let distances = mat![[0.0, 3.0, 4.0], [3.0, 0.0, 5.0], [4.0, 5.0, 0.0]];
    let points = classical_mds(distances.as_ref(), 2).unwrap();
    let recovered = Mat::from_fn(3, 3, |i, j| (points.row(i) - points.row(j)).norm_l2());
    assert!((recovered - distances).norm_l2() < 1e-12);
}
