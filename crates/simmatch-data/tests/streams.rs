//! Streams have the covariance that they claim, and a seed always gives the same one.

use simmatch_data::*;
use simmatch_linalg::MatRef;
use simmatch_linalg::dense::{singular_axes, symmetric_eigen};

fn sample_error(stream: &mut impl Stream) -> f64 {
    let claimed = stream.covariance();
    let rows: Vec<f64> = stream.rows(50_000);
    let rows = MatRef::from_row_major_slice(&rows, 50_000, stream.width());
    (rows.transpose() * rows / 50_000.0 - &claimed).norm_l2() / claimed.norm_l2()
}

fn gaussian(seed: u64) -> Gaussian {
    Gaussian::new(&[4.0, 2.0, 1.0], &mut Random::new(seed)).unwrap()
}

#[track_caller]
fn assert_close(actual: &[f64], expected: &[f64]) {
    assert!(
        actual.len() == expected.len()
            && actual.iter().zip(expected).all(|(a, e)| (a - e).abs() < 1e-12),
        "{actual:?}"
    );
}

#[test]
fn samples_have_the_stated_covariance() {
    let random = &mut Random::new(1);
    let mut spiked = Gaussian::spiked(5, &[3.0, 6.0], 0.5, random).unwrap();
    assert_close(
        &symmetric_eigen(spiked.covariance().as_ref()).unwrap().values,
        &[6.0, 3.0, 0.5, 0.5, 0.5],
    );
    assert!(sample_error(&mut spiked) < 0.03);
    assert!(sample_error(&mut SignalInNoise::new(4, 0.25, random).unwrap()) < 0.03);
    let mut switching = Switching::new(vec![gaussian(1), gaussian(2)], 50_000).unwrap();
    for seed in [1, 2, 1] {
        assert_eq!(switching.covariance(), gaussian(seed).covariance());
        assert!(sample_error(&mut switching) < 0.03);
    }
}

#[test]
fn a_rotating_stream_turns_its_samples_axes_and_covariance_together() {
    let mut turning = Rotating::new(gaussian(1), std::f64::consts::FRAC_PI_2).unwrap();
    turning.rows::<f64>(1);
    assert!((turning.axes().compose(|value| value) - turning.covariance()).norm_l2() < 1e-12);
    assert!((turning.covariance()[(0, 0)] - gaussian(1).covariance()[(1, 1)]).abs() < 1e-12);
    let still: Vec<f64> = gaussian(1).rows(2);
    assert_close(&turning.rows::<f64>(1), &[-still[4], still[3], still[5]]);
}

#[test]
fn random_matrices() {
    let random = &mut Random::new(2);
    let matrix = random.with_singular_values(7, 3, &[5.0, 2.0]).unwrap();
    assert_close(&singular_axes(matrix.as_ref()).unwrap().values, &[5.0, 2.0, 0.0]);
    // A QR factor whose signs are left as they fall has a corner entry of one sign.
    let mean_corner = (0..2000).map(|_| random.haar(3, 3).unwrap()[(0, 0)]).sum::<f64>() / 2000.0;
    assert!(mean_corner.abs() < 0.05);
    assert!(random.haar(4, 3).is_err() && Gaussian::new(&[1.0, f64::NAN], random).is_err());
}

#[test]
fn seeded_output_is_pinned() {
    let random = || Random::new(42);
    let matrix = |matrix: Mat<f64>| vec![matrix[(0, 0)], matrix[(1, 2)]];
    let last = |rows: Vec<f64>| rows[rows.len() - 2..].to_vec();
    let actual = [
        vec![random().normal(), Random::for_run(42, 3).uniform(0.0, 1.0)],
        matrix(random().haar(2, 3).unwrap()),
        matrix(random().with_singular_values(2, 3, &[2.0, 1.0]).unwrap()),
        last(gaussian(42).rows(3)),
        last(Gaussian::spiked(4, &[2.0], 0.5, &mut random()).unwrap().rows(3)),
        last(SignalInNoise::new(3, 0.5, &mut random()).unwrap().rows(3)),
        last(Switching::new(vec![gaussian(42), gaussian(43)], 2).unwrap().rows(3)),
        last(Rotating::new(gaussian(42), 0.1).unwrap().rows(3)),
    ];
    let expected: [[f64; 2]; 8] = [
        [0.47798123835102174, 0.36169141683319006],
        [0.33361896508545197, -0.8332371639077963],
        [-0.4601909361228985, -1.5346614895359123],
        [-1.0119515989268753, 0.7288798336608232],
        [-0.8605429241442929, 1.1990404272302402],
        [1.653247179577444, -0.4147898695660521],
        [0.15788191288600834, 1.552703737062099],
        [-1.2439562368854835, 0.7288798336608232],
    ];
    assert_close(&actual.concat(), expected.as_flattened());
}
