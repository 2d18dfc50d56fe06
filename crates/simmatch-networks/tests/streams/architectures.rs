//! Architectures, rules and solvers from outside the crate.

use simmatch_dynamics::{Form, Iteration, Iterative, SettleError, System};
use simmatch_linalg::dot;
use simmatch_networks::*;
use simmatch_plasticity::{Hebb, RowUpdate, Whitening};

use crate::{distance, noise, run};

/// Fixed inhibition and a bias. W skips every third sample, and is negated after every fifth.
#[derive(Clone, Debug)]
struct Fitful {
    synapses: Synapses,
    inhibition: Matrix<f64>,
    bias: f64,
}

fn fitful(synapses: Synapses, size: usize, bias: f64) -> Fitful {
    let inhibition = Matrix::from_fn(size, size, |i, j| if i == j { 2.0 } else { 0.1 });
    Fitful { synapses, inhibition, bias }
}

impl Architecture<f64> for Fitful {
    fn system(&mut self, _: Form, drive: &mut [f64]) -> Option<System<'_, f64>> {
        drive.iter_mut().for_each(|value| *value += self.bias);
        Some(System::new(&self.inhibition))
    }

    fn learn(&mut self, settled: &mut Settled<'_, f64>) -> Result<(), NetworkError> {
        if !settled.t.is_multiple_of(3) {
            settled.learn_feedforward(&mut Hebb::OJA.clone(), |_| 0.05);
        }
        if settled.t.is_multiple_of(5) {
            settled.update_feedforward(|_, _| RowUpdate { keep: -1.0, gain: 0.0 });
        }
        Ok(())
    }

    fn weights(&mut self) -> NamedWeights<'_, f64> {
        vec![("inhibition", &mut self.inhibition)]
    }

    fn synapses(&self) -> Synapses {
        self.synapses
    }
}

#[test]
fn an_outside_architecture_gets_every_path_and_the_solvers() {
    let inputs = noise(1, 40, 3);
    let build = |synapses| Network::with_architecture(fitful(synapses, 5, 0.2), Layout::new(3, 5));
    let expected = run(&mut build(Synapses::Dense).unwrap(), &inputs).unwrap();

    for path in [Path::PerSample, Path::Block(7)] {
        let mut network = build(Synapses::Fast).unwrap();
        network.set_path(path);
        let stop = Stop { tolerance: 1e-13, ..Stop::default() };
        network.set_solver(Method::Jacobi.solver_with(stop).unwrap()).unwrap();

        assert!(distance(&run(&mut network, &inputs).unwrap(), &expected) < 1e-10);
        assert!(network.set_solver(Method::Cholesky.solver().unwrap()).is_err());
        assert!(network.set_rate(Schedule::Constant(0.1)).is_err());
        assert_eq!(network.filter(), Err(NetworkError::NotLinear));
    }
}

#[test]
fn an_architecture_of_the_wrong_size_is_an_error() {
    let layout = Layout::new(3, 2);
    assert!(Network::with_architecture(fitful(Synapses::Direct, 2, 0.0), layout).is_err());

    for size in [1, 3] {
        let mut network =
            Network::with_architecture(fitful(Synapses::Fast, size, 0.0), layout).unwrap();
        for error in [network.filter().unwrap_err(), network.step(&[1.0; 3]).unwrap_err()] {
            assert!(matches!(error, NetworkError::Unstable { cause: SettleError::Shape, .. }));
        }
    }
}

#[test]
fn any_rule_serves_for_lateral_weights() {
    let rate = Schedule::Constant(0.01);
    let layout = Layout::new(5, 2);
    let rules = Recurrent::new(Hebb::LEAKY.faster(2.0), Whitening).with_autapses();
    let mut own = Network::<f64>::with_recurrent_rules(rules.rate(rate.clone()), layout).unwrap();
    let mut psw = Network::new(Psw { rate, tau: 1.0, autapse_free: false }, layout).unwrap();

    let inputs = noise(2, 100, 5);
    assert!(distance(&run(&mut own, &inputs).unwrap(), &run(&mut psw, &inputs).unwrap()) < 1e-10);
}

/// Coordinate descent, with each neuron's activity passed through a function.
#[derive(Clone, Debug)]
struct Shaped(fn(f64) -> f64);

impl Iteration<f64> for Shaped {
    fn cycle(
        &mut self,
        system: System<'_, f64>,
        drive: &[f64],
        _: &[f64],
        activity: &mut [f64],
    ) -> Result<(), SettleError> {
        for (i, row) in system.matrix.iter_rows().enumerate() {
            activity[i] = self.0(activity[i] + (drive[i] - dot(row, activity)) / row[i]);
        }
        Ok(())
    }
}

fn shaped(function: fn(f64) -> f64) -> Box<dyn Solver<f64>> {
    Box::new(Iterative::new(Shaped(function), Stop::default()).unwrap())
}

#[test]
fn the_filter_is_that_of_a_custom_solver() {
    let mut network = Network::<f64>::new(Cmds::default(), Layout::new(4, 3)).unwrap();
    run(&mut network, &noise(3, 30, 4)).unwrap();
    let exact = network.filter().unwrap();

    network.set_solver(shaped(|value| value)).unwrap();
    assert_eq!(network.filter().unwrap(), exact);

    network.set_solver(shaped(|value| value / 2.0)).unwrap();
    let input = [1.0, -2.0, 0.5, 3.0];
    let mut predicted = [0.0; 3];
    network.filter().unwrap().multiply_vector(&input, &mut predicted);
    assert!(distance(network.step(&input).unwrap(), &predicted) < 1e-4);

    let soft_threshold = |value: f64| value - value.clamp(-0.01, 0.01);
    for nonlinear in [|value: f64| value.max(0.0), soft_threshold, f64::tanh] {
        network.set_solver(shaped(nonlinear)).unwrap();
        assert_eq!(network.filter(), Err(NetworkError::NotLinear));
    }
}

#[test]
fn a_rectified_network_refuses_a_solver_that_does_not_say_it_rectifies() {
    let mut network = Network::<f64>::new(Nsm::default(), Layout::new(2, 2)).unwrap();
    let error = network.set_solver(shaped(|value| value)).unwrap_err();
    assert!(error.to_string().contains("nonnegative"), "{error}");
}
