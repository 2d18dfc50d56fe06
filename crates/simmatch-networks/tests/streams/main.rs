//! Long, cut-up and hostile streams.

mod architectures;
mod studying;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use rand::{RngExt, SeedableRng};
use simmatch_networks::*;

fn noise(seed: u64, rows: usize, width: usize) -> Vec<f64> {
    let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(seed);
    (0..rows * width)
        .map(|i| random.random_range(-2.0..2.0) / ((1 + i % width) as f64).sqrt())
        .collect()
}

fn run<T: Real>(network: &mut Network<T>, inputs: &[f64]) -> Result<Vec<T>, NetworkError> {
    let mut outputs =
        vec![T::zero(); inputs.len() / network.layout().inputs * network.layout().outputs];
    network
        .run(&inputs.iter().map(|&value| T::of(value)).collect::<Vec<T>>(), &mut outputs)
        .map(|()| outputs)
}

fn distance<T: Real>(a: &[T], b: &[T]) -> f64 {
    assert_eq!(a.len(), b.len());
    a.iter().zip(b).map(|(&a, &b)| (a - b).as_f64().powi(2)).sum::<f64>().sqrt()
}

fn psp(rate: f64) -> Psp {
    Psp { rate: Schedule::Constant(rate), ..Psp::default() }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 200, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn any_cutting_gives_the_per_sample_result(
        name in prop::sample::select(Design::NAMES),
        width in 4..40usize,
        block in 1..20usize,
        cuts in prop::collection::vec(0..40usize, 1..8),
        seed: u64,
    ) {
        let mut recipe = Recipe::new(name).unwrap();
        if name == "nsm" {
            // Without it M is so near singular that the last bit of an input shows in the third digit.
            recipe.set("ridge", "0.1").unwrap();
        }
        let mut stepped = recipe.build::<f64>(width, None).unwrap();
        if name == "gain-whitening" {
            // Its default rate is for a few inputs.
            stepped.set_rate(Schedule::Constant(1e-4)).unwrap();
        }
        let mut cut = stepped.clone();
        cut.set_path(Path::Block(block));
        for rows in cuts {
            let inputs = noise(seed ^ rows as u64, rows, width);
            let expected: Vec<f64> = inputs.chunks(width).flat_map(|row| stepped.step(row).unwrap().to_vec()).collect();
            prop_assert!(distance(&run(&mut cut, &inputs).unwrap(), &expected) < 1e-9);
        }
        for ((_, a), (_, b)) in stepped.weights().iter().zip(&cut.weights()) {
            prop_assert!(distance(&a.to_vec(), &b.to_vec()) < 1e-9);
        }
    }
}

#[test]
fn rows_may_be_scaled_by_zero_or_less_within_a_block() {
    // 2η runs through 1 and beyond, so W is wiped and then negated.
    let rate = Schedule::custom(|t| [0.01, 0.5, 0.2, 0.7, 0.4999999][t as usize % 5]);
    let mut network = Network::<f64>::new(
        Psp { rate: rate.clone(), tau: 50.0, ..Psp::default() },
        Layout::new(6, 1),
    )
    .unwrap();
    network.set_path(Path::Block(8));
    let (mut w, mut m, inputs) =
        (network.weight("feedforward").unwrap().to_vec(), 1.0, noise(1, 20, 6));
    let mut expected = Vec::new();
    for (x, t) in inputs.chunks(6).zip(1..) {
        let (y, eta) =
            (w.iter().zip(x).map(|(w, x)| w * x).sum::<f64>() / m, rate.shared_rate(t).unwrap());
        w.iter_mut().zip(x).for_each(|(w, x)| *w += 2.0 * eta * (y * x - *w));
        m += eta / 50.0 * (y * y - m);
        expected.push(y);
    }
    assert!(distance(&run(&mut network, &inputs).unwrap(), &expected) < 1e-12);
}

#[test]
fn tracked_inverses_follow_a_fresh_factorisation_for_long() {
    fn check<T: Real>(design: Design, outputs: usize, tolerance: f64) {
        let mut tracked = Network::<T>::new(design, Layout::new(6, outputs)).unwrap();
        let inputs = noise(2, 100_000, 6);
        run(&mut tracked, &inputs).unwrap();
        let mut fresh = tracked.clone();
        fresh.set_weights(tracked.weights()).unwrap();
        fresh.set_solver(Method::Cholesky.solver().unwrap()).unwrap();
        assert!(
            distance(
                &run(&mut tracked, &inputs[..60]).unwrap(),
                &run(&mut fresh, &inputs[..60]).unwrap()
            ) < tolerance
        );
    }
    for (design, outputs) in [
        (Design::from(psp(0.02)), 3),
        (ZcaInterneuron { rate: Schedule::Constant(0.01) }.into(), 6),
    ] {
        check::<f64>(design.clone(), outputs, 1e-11);
        check::<f32>(design, outputs, 1e-3);
    }
}

#[test]
fn psp_with_tau_one_half_is_cmds_with_forgetting() {
    let (beta, layout) = (0.99_f64, Layout::new(8, 3));
    let eta = (1.0 - beta * beta) / 2.0;
    let cmds = Cmds { rate: Schedule::Activity { initial: 1.0 / (2.0 * eta), beta }, gamma: 0.0 };
    let outputs = |design: Design| {
        run(&mut Network::<f64>::new(design, layout).unwrap(), &noise(3, 500, 8)).unwrap()
    };
    assert!(distance(&outputs(cmds.into()), &outputs(psp(eta).into())) < 1e-9);
}

#[test]
fn silence_and_unstable_settings_never_give_nan() {
    fn check<T: Real>(recipe: &Recipe, inputs: &[f64]) {
        match run(&mut recipe.build::<T>(5, None).unwrap(), inputs) {
            Ok(outputs) => assert!(outputs.iter().all(|value| value.is_finite())),
            Err(error) => assert!(matches!(error, NetworkError::Unstable { .. }), "{error}"),
        }
    }
    let silence = [noise(4, 100, 5), vec![0.0; 250_000], noise(5, 100, 5)].concat();
    let loud: Vec<f64> = noise(6, 2000, 5).iter().map(|value| value * 1e4).collect();
    for name in Design::NAMES {
        let mut recipe = Recipe::new(name).unwrap();
        recipe.set("eta", "0.02").unwrap();
        for inputs in [&silence, &loud] {
            check::<f64>(&recipe, inputs);
            check::<f32>(&recipe, inputs);
        }
    }
}

#[test]
fn failures_name_the_setting_to_change() {
    let psw = Psw { rate: Schedule::Constant(0.05), tau: 0.01, ..Psw::default() };
    let error = run(&mut Network::<f64>::new(psw, Layout::new(5, 3)).unwrap(), &noise(7, 100, 5))
        .unwrap_err();
    assert!(
        error.to_string().contains("not positive definite") && error.to_string().contains("tau"),
        "{error}"
    );

    let mut cmds = Network::<f64>::new(Cmds::default(), Layout::new(5, 3)).unwrap();
    cmds.set_weights([("lateral", Matrix::from_fn(3, 3, |i, j| if i == j { 0.0 } else { 0.8 }))])
        .unwrap();
    cmds.set_solver(Method::Jacobi.solver().unwrap()).unwrap();
    assert!(cmds.step(&[1.0; 5]).unwrap_err().to_string().contains("solver"));
    assert_eq!(cmds.samples_seen(), 0);
}

#[test]
fn bad_input_leaves_the_network_as_it_was() {
    for (name, rows) in [("psp", 9), ("psp", 900), ("gha", 900), ("zca-direct", 9)] {
        let mut network = Recipe::new(name).unwrap().build::<f64>(5, None).unwrap();
        let (before, mut inputs) = (network.weights(), noise(8, rows, 5));
        inputs[(rows - 2) * 5 + 3] = f64::INFINITY;
        assert_eq!(
            run(&mut network, &inputs),
            Err(NetworkError::BadValue { row: rows - 2, column: 3, value: f64::INFINITY })
        );
        assert!(network.step(&[1.0; 4]).is_err() && run(&mut network, &[1.0; 7]).is_err());
        assert_eq!((network.weights(), network.samples_seen()), (before, 0));
    }
}

#[test]
fn bad_settings_and_weights_are_refused_even_when_loaded() {
    let message =
        |design: Design, layout| Network::<f64>::new(design, layout).unwrap_err().to_string();
    assert_eq!(message(psp(0.1).into(), Layout::new(3, 4)), "k must be from 1 to 3, but it is 4");
    assert!(
        message(Psp { tau: f64::NAN, ..psp(0.1) }.into(), Layout::new(3, 2)).starts_with("tau")
    );
    assert!(
        message(ZcaDirect::default().into(), Layout::new(200_000, 200_000))
            .contains("fit --whiten")
    );

    let mut network = Network::<f64>::new(psp(0.1), Layout::new(3, 2)).unwrap();
    assert!(
        network.set_weights([("lateral", Matrix::from_rows(&[[1.0, 0.5], [0.0, 1.0]]))]).is_err()
    );
    assert!(network.set_weights([("lateral", Matrix::identity(3))]).is_err());
    let json = serde_json::to_string(&network).unwrap();
    for (from, to) in [
        ("\"tau\":0.5", "\"tau\":-1"),
        ("\"inputs\":3", "\"inputs\":4"),
        ("\"lateral\"", "\"feedforward\""),
    ] {
        assert!(
            json.contains(from)
                && serde_json::from_str::<Network<f64>>(&json.replace(from, to)).is_err()
        );
    }
}
