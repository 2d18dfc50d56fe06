//! Rules and schedules against values worked out from their equations.

use simmatch_plasticity::*;

fn after(mut rule: impl Rule<f64>, rate: f64, mut weights: [f64; 2]) -> [f64; 2] {
    rule.learn(Neuron::new(1, 2.0, rate), &[3.0, -1.0], &mut weights);
    weights
}

fn distance(a: [f64; 2], b: [f64; 2]) -> f64 {
    (a[0] - b[0]).hypot(a[1] - b[1])
}

#[test]
fn hebbian_rules() {
    assert_eq!(after(Hebb::PLAIN, 0.125, [1.0, 2.0]), [1.75, 1.75]);
    assert_eq!(after(Hebb::OJA, 0.125, [1.0, 2.0]), [1.25, 0.75]);
    assert_eq!(after(Hebb::LEAKY.faster(2.0), 0.125, [1.0, 2.0]), [2.25, 1.0]);
    assert_eq!(after(Whitening, 0.125, [1.0, 2.0]), [1.75, 1.625]);
}

#[test]
fn the_first_order_form_of_the_two_norm_is_ojas_rule() {
    let rule = |expansion| Constrained::new(Hebb::PLAIN, PNorm::new(2.0).unwrap(), expansion);
    // These weights give the input (3, -1) an activity of 2.
    let angle = (2.0 / 10f64.sqrt()).acos() - (1.0f64 / 3.0).atan();
    let weights = [angle.cos(), angle.sin()];
    assert!(
        distance(
            after(rule(Expansion::FirstOrder), 0.01, weights),
            after(Hebb::OJA, 0.01, weights)
        ) < 1e-15
    );
    assert!(distance(after(rule(Expansion::Exact), 0.5, [0.0, 5.0]), [0.6, 0.8]) < 1e-15);
    assert_eq!(after(rule(Expansion::Exact), 0.0, [0.0; 2]), [0.0; 2]);
}

#[test]
fn wiring_keeps_absent_synapses_at_zero() {
    for (wiring, expected) in [
        (Wiring::NoAutapses, [[0.0, 2.0], [2.0, 0.0]]),
        (Wiring::Hierarchical, [[0.0, 0.0], [2.0, 0.0]]),
    ] {
        let mut weights = Matrix::zeros(2, 2);
        wiring.learn(&mut Hebb::PLAIN.clone(), &[1.0; 2], &[1.0, 2.0], &[1.0, 2.0], &mut weights);
        assert_eq!(weights, Matrix::from_rows(&expected));
        assert!(wiring.admits(&weights) && !wiring.admits(&Matrix::<f64>::identity(2)));
    }
}

#[test]
fn schedules() {
    let rates =
        |schedule| Rates::<f64>::new(schedule, 2)?.advance(6, |i| i as f64).map(<[f64]>::to_vec);
    assert_eq!(rates("0.25".parse().unwrap()), Ok(vec![0.25; 2]));
    assert_eq!(rates("2/(10 + t)".parse().unwrap()), Ok(vec![0.125; 2]));
    assert_eq!(rates("3/t".parse().unwrap()), Ok(vec![0.5; 2]));
    assert_eq!(rates(Schedule::Activity { initial: 4.0, beta: 0.5 }), Ok(vec![1.0, 0.5]));
    assert_eq!(rates(Schedule::custom(|t| t as f64)), Ok(vec![6.0; 2]));
    assert!(
        rates(Schedule::custom(|_| f64::NAN)).is_err() && rates(Schedule::Constant(-1.0)).is_err()
    );
    assert!("1/(t*2)".parse::<Schedule>().is_err());
}
