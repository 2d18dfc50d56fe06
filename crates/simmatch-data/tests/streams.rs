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
fn sparse_sources_and_the_circle() {
    let random = &mut Random::new(3);
    let mut stream = SparseSources::new(3, random).unwrap();
    assert!(sample_error(&mut stream) < 0.03);

    let rows: Vec<f64> = stream.rows(3000);
    let sources = MatRef::from_row_major_slice(&rows, 3000, 3) * stream.unmixing().transpose();
    let values = || sources.row_iter().flat_map(|row| row.iter().copied());
    assert!(values().all(|value| (-1e-12..3.1).contains(&value)));
    assert!(values().filter(|value| *value < 1e-12).count().abs_diff(4500) < 200);

    let mut circle = Circle::new(random);
    assert!(sample_error(&mut circle) < 0.03);
    assert!(circle.rows::<f64>(9).chunks(2).all(|x| (x[0].hypot(x[1]) - 1.0).abs() < 1e-12));
}

#[test]
fn slow_sources_have_their_correlations_in_time() {
    let random = &mut Random::new(4);
    let mut stream = SlowSources::new(&[-0.3, 0.8, 0.2], 4.0, random).unwrap();
    assert!(sample_error(&mut stream) < 0.03);
    assert_close(&symmetric_eigen(stream.covariance().as_ref()).unwrap().values, &[4.0, 1.0, 0.25]);

    let rows: Vec<f64> = stream.rows(50_001);
    let sources = MatRef::from_row_major_slice(&rows, 50_001, 3) * stream.unmixing().transpose();
    let lagged = sources.get(1.., ..).transpose() * sources.get(..50_000, ..) / 50_000.0;
    let expected = Mat::from_fn(3, 3, |i, j| [0.8, 0.2, -0.3][i] * f64::from(i == j));
    assert!((lagged - expected).norm_max() < 0.04);

    assert!(SlowSources::new(&[1.0], 2.0, random).is_err());
    assert!(SlowSources::new(&[0.5], f64::NAN, random).is_err());
}

#[test]
fn two_views_have_their_canonical_correlations() {
    let random = &mut Random::new(5);
    let mut stream = TwoViews::new([3, 2], &[0.4, 0.9], 3.0, random).unwrap();
    assert!(sample_error(&mut stream) < 0.03);

    // Each direction solves C·v = (1 + correlation)·blockdiag(C₁₁, C₂₂)·v.
    let covariance = stream.covariance();
    let within = Mat::from_fn(5, 5, |i, j| covariance[(i, j)] * f64::from((i < 3) == (j < 3)));
    for (direction, value) in stream.canonical_directions().row_iter().zip([1.9, 1.4]) {
        assert!((direction * &covariance - value * (direction * &within)).norm_l2() < 1e-12);
        assert_close(&[direction * &within * direction.transpose()], &[2.0]);
    }

    assert!(TwoViews::new([3, 1], &[0.4, 0.9], 3.0, random).is_err());
    assert!(TwoViews::new([3, 2], &[1.1], 3.0, random).is_err());
    assert!(TwoViews::new([usize::MAX, 2], &[0.5], 3.0, random).is_err());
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
        last(SparseSources::new(3, &mut random()).unwrap().rows(2)),
        last(Circle::new(&mut random()).rows(3)),
        last(SlowSources::new(&[0.9, 0.1], 2.0, &mut random()).unwrap().rows(3)),
        last(TwoViews::new([2, 2], &[0.9], 2.0, &mut random()).unwrap().rows(3)),
    ];
    let expected: [[f64; 2]; 12] = [
        [0.47798123835102174, 0.36169141683319006],
        [0.33361896508545197, -0.8332371639077963],
        [-0.4601909361228985, -1.5346614895359123],
        [-1.0119515989268753, 0.7288798336608232],
        [-0.8605429241442929, 1.1990404272302402],
        [1.653247179577444, -0.4147898695660521],
        [0.15788191288600834, 1.552703737062099],
        [-1.2439562368854835, 0.7288798336608232],
        [-2.0159462191724953, 1.3329625900438398],
        [-0.7780760896701662, -0.6281700396258831],
        [1.0696787483649168, -2.013524155132787],
        [0.6953890925542158, 0.013265093032230502],
    ];
    assert_close(&actual.concat(), expected.as_flattened());
}
