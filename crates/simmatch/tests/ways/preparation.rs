//! A model that prepares raw counts, against one that is given rows prepared here.

use simmatch::data::Random;
use simmatch::{Error, Missing, Pca, PcaBuilder, Rows, SparseRows};

use crate::common::assert_close;

const WIDTH: usize = 7;
const KEPT: [usize; 4] = [0, 2, 3, 6];

/// Small, large and fractional counts, with a row of zeros.
fn counts() -> Vec<f64> {
    let random = &mut Random::new(3);
    let mut count = |at: usize| match random.uniform(-3.0, 4.0) {
        drawn if drawn < 0.0 || at / WIDTH == 5 => 0.0,
        drawn if at.is_multiple_of(11) => drawn,
        drawn => drawn.exp().floor(),
    };
    (0..90 * WIDTH).map(&mut count).collect()
}

fn prepared(counts: &[f64]) -> Vec<f64> {
    let row = |row: &[f64]| {
        let sum: f64 = row.iter().sum();
        KEPT.map(|column| if sum > 0.0 { (1.0 + 50.0 * row[column] / sum).ln() } else { 0.0 })
    };
    counts.chunks(WIDTH).flat_map(row).collect()
}

fn builder() -> PcaBuilder<f64> {
    Pca::builder(WIDTH, 2).normalize(50.0).log1p(true).keep_columns(KEPT)
}

fn in_both_forms(values: &[f64], check: impl Fn(Rows<'_, f64>)) {
    check(values.into());
    let stored = || values.iter().enumerate().filter(|(_, value)| **value != 0.0);
    let before = |row: usize| stored().filter(|(at, _)| at / WIDTH < row).count();
    let offsets: Vec<usize> = (0..=values.len() / WIDTH).map(before).collect();
    let (columns, entries): (Vec<usize>, Vec<f64>) =
        stored().map(|(at, &value)| (at % WIDTH, value)).unzip();
    check(SparseRows::new(&offsets, &columns, &entries).unwrap().into());
}

#[test]
fn raw_counts_give_the_results_of_prepared_rows() {
    let (counts, ready) = (counts(), prepared(&counts()));
    let expected = Pca::<f64>::builder(KEPT.len(), 2).fit(&ready).unwrap().snapshot().unwrap();
    let causal = Pca::<f64>::builder(KEPT.len(), 2).build().unwrap().step_many(&ready).unwrap();
    in_both_forms(&counts, |rows| {
        let saved = builder().fit(rows).unwrap().to_bytes().unwrap();
        let fit = Pca::<f64>::from_bytes(&saved).unwrap().snapshot().unwrap();
        assert_eq!((fit.n_inputs(), fit.n_features()), (WIDTH, KEPT.len()));
        assert_close(&fit.transform(rows).unwrap(), &expected.transform(&ready).unwrap(), 1e-10);
        let errors = expected.reconstruction_errors(&ready).unwrap();
        assert_close(&fit.reconstruction_errors(rows).unwrap(), &errors, 1e-10);

        let scores = builder().build().unwrap().step_many(rows).unwrap().scores;
        assert_close(&scores, &causal.scores, 1e-8);
    });

    let mut stream = builder().build().unwrap();
    let steps = counts.chunks(WIDTH).flat_map(|row| stream.step(row).unwrap().to_vec());
    assert_close(&steps.collect::<Vec<_>>(), &causal.scores, 1e-8);
}

#[test]
fn a_bad_value_is_named_by_its_own_column_and_changes_nothing() {
    // The first is a column that is not kept, but that counts toward the sum.
    for column in [1, 6] {
        let mut counts = counts();
        counts[80 * WIDTH + column] = -0.5;
        in_both_forms(&counts, |rows| {
            let mut stream = builder().build().unwrap();
            for error in [stream.partial_fit(rows).unwrap_err(), builder().fit(rows).unwrap_err()] {
                let is_named = matches!(error, Error::CannotPrepare { row: 80, column: own, .. } if own == column);
                assert!(is_named, "{error}");
            }
            assert_eq!(stream.n_samples(), 0);
            assert!(Pca::builder(WIDTH, 2).log1p(true).fit(rows).is_ok());
        });

        counts[80 * WIDTH + column] = f64::NAN;
        in_both_forms(&counts, |rows| {
            let error = builder().fit(rows).unwrap_err();
            assert!(
                matches!(error, Error::NotFinite { row: 80, column: own, .. } if own == column)
            );
            let skipping = builder().missing(Missing::Skip).fit(rows).unwrap();
            assert_eq!((skipping.n_samples(), skipping.counts().skipped_rows), (89, 1));
            assert_eq!(builder().missing(Missing::Mean).fit(rows).unwrap().n_samples(), 90);
        });
    }
}

#[test]
fn only_models_of_one_preparation_merge() {
    let mut pca = builder().fit(&counts()).unwrap();
    for other in [builder().normalize(5.0), builder().log1p(false), builder().keep_columns(0..4)] {
        assert!(matches!(pca.merge(&other.build().unwrap()), Err(Error::Mismatch { .. })));
    }
    pca.merge(&pca.clone()).unwrap();
    assert_eq!(pca.n_samples(), 180);
}

#[test]
fn settings_out_of_range_are_refused() {
    let columns = [vec![], vec![2, 1], vec![1, 1], vec![0, WIDTH]];
    let builders = columns.map(|columns| builder().keep_columns(columns));
    for builder in builders.into_iter().chain([0.0, f64::NAN].map(|sum| builder().normalize(sum))) {
        assert!(matches!(builder.build(), Err(Error::Parameter(_))));
    }
}
