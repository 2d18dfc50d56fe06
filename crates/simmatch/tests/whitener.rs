//! `Whitener` against the closed form, and on streams.

mod common;

use common::*;
use simmatch::data::{Gaussian, Random, Stream};
use simmatch::metrics::spectral_whitening_error;
use simmatch::networks::optimum::zca;
use simmatch::{Matrix, Real, Whitener, WhitenerMethod};

fn error<T: Real>(outputs: &[T], width: usize) -> f64 {
    spectral_whitening_error(covariance(&cast(outputs), width).as_ref()).unwrap()
}

in_both_precisions! { fn ill_conditioned_data_at_any_scale_and_offset<T>() {
    let spectrum: Vec<f64> = (0..32).map(|i| 1e-4f64.powf(f64::from(i) / 31.0)).collect();
    let rows: Vec<f64> = Gaussian::new(&spectrum, &mut Random::new(1)).unwrap().rows(30_000);
    for (scale, offset) in [(1.0, 0.0), (1e-12, 100.0), (1e12, -1000.0)] {
        let rows: Vec<T> = rows.iter().map(|value| T::of((value + offset) * scale)).collect();
        let outputs = Whitener::builder(32).build().unwrap().step_many(&rows).unwrap();
        assert!(error(&outputs[10_000 * 32..], 32) < 0.15);
    }
}}

#[test]
fn the_snapshot_is_exact_zca_even_after_merging_or_forgetting() {
    let rows: Vec<f64> =
        data(2, 900, 6).iter().enumerate().map(|(i, value)| value + (i / 3000) as f64).collect();
    let fitted = |builder: simmatch::WhitenerBuilder<f64>, rows: &[f64]| {
        let mut whitener = builder.build().unwrap();
        whitener.partial_fit(rows).map(|()| whitener).unwrap()
    };
    let mut merged = fitted(Whitener::builder(6), &rows[..3000]);
    merged.merge(&fitted(Whitener::builder(6), &rows[3000..])).unwrap();
    for (whitener, keep) in [
        (fitted(Whitener::builder(6), &rows), 1.0),
        (merged, 1.0),
        (fitted(Whitener::builder(6).memory(200), &rows), 0.995),
    ] {
        let (fit, exact) = (
            whitener.snapshot().unwrap(),
            zca(weighted_covariance(&rows, 6, keep).as_ref()).unwrap(),
        );
        assert_close(
            &fit.whitening_matrix().to_vec(),
            &Matrix::<f64>::from_view(exact.as_ref()).to_vec(),
            1e-11,
        );
        assert_close(&fit.inverse_transform(&fit.transform(&rows).unwrap()).unwrap(), &rows, 1e-12);
    }
}

#[test]
fn standardizing_whitens_columns_of_any_units() {
    let rows: Vec<f64> = data(3, 6000, 4)
        .iter()
        .enumerate()
        .map(|(i, value)| value * [1e-9, 1.0, 1e9, 1e3][i % 4])
        .collect();
    let mut whitener = Whitener::builder(4).standardize(true).build().unwrap();
    assert!(error(&whitener.step_many(&rows).unwrap()[4000..], 4) < 0.1);
    assert!(error(&whitener.snapshot().unwrap().transform(&rows).unwrap(), 4) < 1e-9);
}

#[test]
fn every_method_follows_a_change_and_resumes_where_it_stopped() {
    let rows: Vec<f64> = [data(4, 10_000, 4), data(5, 20_000, 4)]
        .concat()
        .iter()
        .map(|value| 1e6 * (value + 50.0))
        .collect();
    for &method in WhitenerMethod::ALL {
        let mut whole = Whitener::builder(4).method(method).memory(500).build().unwrap();
        let mut resumed = whole.clone();
        let expected = whole.step_many(&rows).unwrap();
        assert!(error(&expected[80_000..], 4) < 0.1, "{method}");
        let fit = whole.snapshot().unwrap();
        assert!(error(&fit.transform(&rows[80_000..]).unwrap(), 4) < 0.3, "{method}");
        assert_close(
            &fit.inverse_transform(&fit.transform(&rows[..40]).unwrap()).unwrap(),
            &rows[..40],
            1e-12,
        );
        for (part, expected) in rows.chunks(4 * 37).zip(expected.chunks(4 * 37)).take(40) {
            assert_close(resumed.step(&part[..4]).unwrap(), &expected[..4], 1e-9);
            resumed = Whitener::from_bytes(&resumed.to_bytes().unwrap()).unwrap();
            assert_close(&resumed.step_many(&part[4..]).unwrap(), &expected[4..], 1e-9);
        }
        assert_eq!(resumed.merge(&whole).is_ok(), method == WhitenerMethod::Covariance);
    }
}

#[test]
fn networks_learn_again_after_silence_or_say_what_to_use() {
    for (silence, memory) in [(2000, Some(100)), (20_000, None)] {
        let rows = [data(6, 500, 4), vec![0.0; 4 * silence], data(7, 5000, 4)].concat();
        let outputs = |method| {
            let builder = memory
                .into_iter()
                .fold(Whitener::builder(4).method(method), |builder, rows| builder.memory(rows));
            builder.build().unwrap().step_many(&rows)
        };
        for method in [WhitenerMethod::ZcaInterneuron, WhitenerMethod::ZcaDecoupled] {
            let white = outputs(method).unwrap();
            assert!(error(&white[white.len() - 8000..], 4) < 0.5, "{method}");
        }
        assert!(
            outputs(WhitenerMethod::ZcaDirect)
                .unwrap_err()
                .to_string()
                .contains("method covariance")
        );
    }
}
