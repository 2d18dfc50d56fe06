//! `Pca` against exact PCA, and its promises about streams.

mod common;

use common::*;
use proptest::prelude::*;
use simmatch::linalg::dense::symmetric_eigen;
use simmatch::linalg::{Mat, MatRef};
use simmatch::{Error, Pca, PcaBuilder, Threads};

fn fitted(builder: PcaBuilder<f64>, rows: &[f64]) -> Pca {
    let mut pca = builder.build().unwrap();
    pca.partial_fit(rows).unwrap();
    pca
}

fn eigenvalues(covariance: &Mat<f64>) -> Vec<f64> {
    symmetric_eigen(covariance.as_ref()).unwrap().values
}

in_both_precisions! { fn one_pass_is_close_to_exact_pca<T>() {
    let rows = data(1, 5000, 100);
    let mut pca = Pca::<T>::builder(100, 5).build().unwrap();
    pca.partial_fit(&cast::<T>(&rows)).unwrap();
    let (fit, exact) = (pca.snapshot().unwrap(), eigenvalues(&covariance(&rows, 100)));
    assert!(missed(&fit, &rows) < 1e-6);
    assert_orthonormal(&fit);
    assert_close(fit.explained_variance(), &exact[..5], 1e-4);
    assert_close(&fit.explained_variance_ratio()[..1], &[exact[0] / exact.iter().sum::<f64>()], 1e-5);
    assert_close(&[fit.noise_variance()], &[exact[5..].iter().sum::<f64>() / 95.0], 1e-5);
}}

#[test]
fn it_is_exact_within_its_rank_with_or_without_forgetting() {
    let mixing = Mat::from_fn(9, 50, |i, j| ((i * j * j + i) as f64).cos());
    let wide = simmatch::Matrix::from_view(
        (MatRef::from_row_major_slice(&data(2, 700, 9), 700, 9) * mixing).as_ref(),
    )
    .to_vec();
    for (builder, keep) in [(Pca::builder(50, 4), 1.0), (Pca::builder(50, 4).memory(40), 0.975)] {
        let fit = fitted(builder, &wide).snapshot().unwrap();
        assert_close(
            fit.explained_variance(),
            &eigenvalues(&weighted_covariance(&wide, 50, keep))[..4],
            1e-12,
        );
    }
}

#[test]
fn standardizing_gives_the_components_of_the_correlation_matrix() {
    for (width, tolerance) in [(8, 1e-11), (40, 2e-3)] {
        let mut rows = data(3, 4000, width);
        for (i, value) in rows.iter_mut().enumerate() {
            // The first column never varies, and the second only starts to late on.
            let varies = i % width > 1 || (i % width == 1 && i / width > 1500);
            *value =
                (f64::from(varies) * *value + 3.0) * 10f64.powi((i % width % 7) as i32 * 3 - 9);
        }
        let raw = covariance(&rows, width);
        let correlation = Mat::from_fn(width - 1, width - 1, |i, j| {
            raw[(i + 1, j + 1)] / (raw[(i + 1, i + 1)] * raw[(j + 1, j + 1)]).sqrt()
        });
        let (builder, exact) =
            (Pca::builder(width, 3).standardize(true), eigenvalues(&correlation));
        let mut merged = fitted(builder.clone(), &rows[..1000 * width]);
        merged.merge(&fitted(builder.clone(), &rows[1000 * width..])).unwrap();
        for fit in [fitted(builder, &rows).snapshot().unwrap(), merged.snapshot().unwrap()] {
            assert_close(fit.explained_variance(), &exact[..3], tolerance);
            assert_close(
                &fit.explained_variance_ratio()[..1],
                &[exact[0] / (width - 1) as f64],
                tolerance,
            );
            assert_close(
                &eigenvalues(&covariance(&fit.transform(&rows).unwrap(), 3)),
                &exact[..3],
                tolerance,
            );
        }
    }
}

#[test]
fn centring_can_be_turned_off() {
    let fit = fitted(Pca::builder(2, 2).center(false), &[3.0, 1.0, 3.0, -1.0]).snapshot().unwrap();
    assert_close(fit.explained_variance(), &[18.0, 2.0], 1e-14);
    assert_eq!(fit.mean(), [0.0; 2]);
}

#[test]
fn a_variance_target_picks_the_number_of_components() {
    // Shares of 9, 4 and 1 in 14.
    let rows = [
        3.0, 0.0, 0.0, -3.0, 0.0, 0.0, 0.0, 2.0, 0.0, 0.0, -2.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, -1.0,
    ];
    for (k, target, count, reached) in
        [(3, 0.6, 1, true), (3, 0.9, 2, true), (3, 1.0, 3, true), (2, 0.95, 2, false)]
    {
        let fit = fitted(Pca::builder(3, k).variance(target), &rows).snapshot().unwrap();
        assert_eq!((fit.n_components(), fit.reaches_variance_target()), (count, reached));
    }
}

#[test]
fn causal_scores_approach_the_final_ones_and_errors_mark_anomalies() {
    let mut rows = data(4, 6000, 40);
    rows[5990 * 40..][..40].iter_mut().step_by(2).for_each(|value| *value += 10.0);
    for whiten in [false, true] {
        let mut pca = Pca::builder(40, 3).whiten(whiten).build().unwrap();
        let (causal, fit) = (pca.step_many(&rows).unwrap(), pca.snapshot().unwrap());
        let (late, errors) = (&rows[5900 * 40..], &causal.errors[5900..]);
        let gap = causal.scores[5900 * 3..]
            .iter()
            .zip(fit.transform(late).unwrap())
            .map(|(a, b)| (a - b).powi(2));
        assert!(gap.sum::<f64>() / 300.0 < 0.02);
        assert_close(errors, &fit.reconstruction_errors(late).unwrap(), 0.1);
        assert!(errors.iter().enumerate().all(|(i, &error)| (error > 20.0) == (i == 90)));

        let restored = fit.inverse_transform(&fit.transform(&late[..40]).unwrap()).unwrap();
        let distance = restored.iter().zip(late).map(|(a, b)| (a - b).powi(2)).sum::<f64>().sqrt();
        assert_close(&fit.reconstruction_errors(&late[..40]).unwrap(), &[distance], 1e-12);
    }
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn cutting_saving_and_looking_change_nothing(
        width in 1..45usize,
        k in 1..6usize,
        memory in prop::option::of(5..300u64),
        standardize: bool,
        cuts in prop::collection::vec(0..120usize, 1..8),
        spike in 0..4000usize,
        seed: u64,
    ) {
        let mut rows = data(seed, cuts.iter().sum(), width);
        rows.iter_mut().skip(spike).take(1).for_each(|value| *value += 100.0);
        let builder = Pca::<f64>::builder(width, k.min(width)).standardize(standardize);
        let mut stepped = memory.into_iter().fold(builder, PcaBuilder::memory).build().unwrap();
        let (mut cut, mut resumed, mut rest) = (stepped.clone(), stepped.clone(), &rows[..]);
        for count in cuts {
            let part = rest.split_off(..count * width).unwrap();
            let expected: Vec<f64> = part.chunks(width).flat_map(|row| stepped.step(row).unwrap().to_vec()).collect();
            let scores = cut.step_many(part).unwrap();
            assert_close(&scores.scores, &expected, 1e-9);
            prop_assert_eq!(resumed.step_many(part).unwrap(), scores);
            _ = resumed.snapshot();
            resumed = Pca::from_bytes(&resumed.to_bytes().unwrap()).unwrap();
        }
        if rows.len() > 10 * width {
            let (cut, stepped) = (cut.snapshot().unwrap(), stepped.snapshot().unwrap());
            assert_close(&cut.components().to_vec(), &stepped.components().to_vec(), 1e-9);
            assert_close(cut.explained_variance(), stepped.explained_variance(), 1e-9);
        }
    }
}

#[test]
fn threads_and_the_form_of_the_rows_change_nothing() {
    let rows: Vec<f64> = data(5, 300, 50)
        .chunks(50)
        .flat_map(|row| (0..3000).map(|j| row[j % 50] + (j as f64 * row[0]).sin()))
        .collect();
    let expected = fitted(Pca::builder(3000, 3), &rows).snapshot().unwrap();
    let column_major = MatRef::from_row_major_slice(&rows, 300, 3000).to_owned();
    let nested: Vec<Vec<f64>> = rows.chunks(3000).map(<[f64]>::to_vec).collect();
    for rows in [simmatch::Rows::from(&column_major), (&nested).into()] {
        let mut pca = Pca::builder(3000, 3).build().unwrap();
        pca.set_threads(Threads::new(2).unwrap());
        pca.partial_fit(rows).unwrap();
        assert_close(
            &pca.snapshot().unwrap().components().to_vec(),
            &expected.components().to_vec(),
            1e-10,
        );
    }
}

#[test]
fn shards_merge_and_go_on_learning() {
    let rows: Vec<f64> = data(6, 9000, 50)
        .iter()
        .enumerate()
        .map(|(i, value)| value + (i / 50_000) as f64 * (i % 5) as f64 * 0.1)
        .collect();
    let shards: Vec<Pca> =
        rows[..400_000].chunks(50_000).map(|shard| fitted(Pca::builder(50, 4), shard)).collect();
    let mut merged = Pca::builder(50, 4).build().unwrap();
    merged.merge_all(&shards).unwrap();
    assert!(missed(&merged.snapshot().unwrap(), &rows[..400_000]) < 1e-6);
    merged.partial_fit(&rows[400_000..]).unwrap();
    assert!(merged.n_samples() == 9000 && missed(&merged.snapshot().unwrap(), &rows) < 1e-6);
}

#[test]
fn unlike_models_do_not_merge() {
    let builder = || Pca::<f64>::builder(3, 2).feature_names(["a", "b", "c"]);
    let mut pca = fitted(builder(), &data(7, 10, 3));
    for other in [
        Pca::builder(4, 2),
        Pca::builder(3, 1),
        builder().memory(9),
        builder().standardize(true),
        builder().center(false),
        builder().feature_names(["b", "a", "c"]),
    ] {
        assert!(matches!(pca.merge(&other.build().unwrap()), Err(Error::Mismatch { .. })));
    }
    assert_eq!(pca.n_samples(), 10);
}

#[test]
fn settings_are_checked() {
    let message = |builder: PcaBuilder<f64>| builder.build().unwrap_err().to_string();
    assert_eq!(
        message(Pca::builder(3, 4)),
        "the number of components, k, must be from 1 to 3, but it is 4"
    );
    assert!(
        message(Pca::builder(3, 0)).ends_with("it is 0")
            && message(Pca::builder(usize::MAX, 1)).contains("features")
    );
    assert!(
        message(Pca::builder(3, 2).memory(1)).starts_with("memory")
            && message(Pca::builder(3, 2).variance(f64::NAN)).starts_with("variance")
    );
}

#[test]
fn a_builder_and_a_snapshot_can_cross_catch_unwind() {
    let builder = Pca::<f64>::builder(1, 1).threads(simmatch::Threads::new(2).unwrap());
    let fit = std::panic::catch_unwind(|| builder.clone().fit(&[[1.0], [3.0]])?.snapshot());
    let snapshot = fit.unwrap().unwrap();
    let variance = std::panic::catch_unwind(move || snapshot.explained_variance()[0]);
    assert!((variance.unwrap() - 2.0).abs() < 1e-12);
}
