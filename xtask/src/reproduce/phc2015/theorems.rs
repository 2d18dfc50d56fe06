//! The stationary states of `cmds`, and its solvers.

use anyhow::Result;
use simmatch::Matrix;
use simmatch::data::{Gaussian, Random, Stream};
use simmatch::linalg::Mat;
use simmatch::linalg::dense::Axes;
use simmatch::metrics::{nonorthonormality, subspace_error};
use simmatch::networks::{Cmds, Layout, Method, Network, Schedule, Stop};

use super::cmds;
use crate::figure::{Axis, Figure, Panel, Series};
use crate::reproduce::runs::{evenly_spaced, most, record};
use crate::reproduce::{Claim, Context, Fault, Findings};

const SPECTRUM: [f64; 8] = [5.0, 4.0, 3.0, 2.0, 1.0, 0.7, 0.4, 0.1];
const OUTPUTS: usize = 3;
const WEIGHTS: [&str; 2] = ["feedforward", "lateral"];

pub fn run(context: &Context) -> Result<Findings> {
    let random = &mut context.random();
    let mut source = Gaussian::new(&SPECTRUM, random)?;
    let (axes, covariance, layout) = (
        source.axes(),
        source.covariance(),
        Layout::new(SPECTRUM.len(), OUTPUTS).seed(random.seed()),
    );
    let fresh = || cmds(context, Schedule::Constant(0.1), layout);
    let mut starts = vec![fresh()?];
    for chosen in [[0, 1, 2], [0, 1, 3]] {
        let (mut network, state) = (fresh()?, stationary(&axes, chosen, random)?);
        let nudged = &state[0] + random.normal_matrix(OUTPUTS, SPECTRUM.len(), 1e-6);
        network.set_weights(
            WEIGHTS
                .into_iter()
                .zip([&nudged, &state[1]].map(|weights| Matrix::from_view(weights.as_ref()))),
        )?;
        starts.push(network);
    }
    let times = evenly_spaced(5.0, 800.0);
    let runs = context.each(&starts, |start| {
        let mut network = start.clone();
        let curve = record(&times, |count| {
            (0..count).try_for_each(|_| averaged_step(&mut network, &axes))?;
            Ok(subspace_error(network.filter()?.view(), axes.top(OUTPUTS))?.sqrt())
        })?;
        Ok((curve, network.filter()?.to_mat()))
    })?;
    let (filter, end) = (&runs[0].1, |run: usize| runs[run].0[times.len() - 1]);
    let projector = filter.transpose() * filter;
    // Without a fault, only a state that is not stationary fails to commute.
    let judged = context.unless(
        Fault::OtherData,
        Gaussian::new(&SPECTRUM, random)?.covariance(),
        covariance,
    );

    // One sample, met in a stationary state whose D stands for 1,000 samples.
    let (mut network, state) =
        (cmds(context, Cmds::default().rate, layout)?, stationary(&axes, [0, 1, 2], random)?);
    network.set_weights(
        [WEIGHTS[0], WEIGHTS[1], "cumulative_activity"]
            .into_iter()
            .zip(state.iter().map(|weights| Matrix::from_view(weights.as_ref()))),
    )?;
    let (before, sample) = (network.filter()?.to_mat(), source.rows::<f64>(1));
    let exact = network.clone().step(&sample)?.to_vec();
    let mut disagreement = Vec::new();
    for method in [Method::CoordinateDescent, Method::OverRelaxation { omega: 1.3 }, Method::Jacobi]
    {
        let mut iterating = network.clone();
        iterating.set_solver(method.solver_with(Stop {
            tolerance: context.unless(Fault::LooseSolver, 0.1, 1e-12),
            ..Stop::default()
        })?)?;
        disagreement
            .extend(iterating.step(&sample)?.iter().zip(&exact).map(|(a, b)| (a - b).abs()));
    }
    network.step(&sample)?;
    let change = network.filter()?.to_mat() - &before;

    let labels = ["From random weights", "From eigenvectors 1, 2, 3", "From eigenvectors 1, 2, 4"];
    let curves = runs.iter().zip(labels).enumerate().map(|(i, (run, label))| {
        Series::line(label, i, times.iter().copied().zip(run.0.iter().copied()).take(80))
    });
    let panel = Panel::new(
        "Only the principal subspace is stable",
        Axis::linear("Averaged steps").from(0.0),
        Axis::log("‖FᵀF − UᵀU‖").from(1e-12),
        curves,
    );
    Ok(Findings {
        setup: "Ours: n = 8 and k = 3. The network's own update is averaged exactly over the input's covariance, at a rate of 0.1. Stationary states are perturbed by 10⁻⁶.".into(),
        claims: vec![
            Claim::at_most("Stationary filters are orthonormal: ‖FFᵀ − I‖", nonorthonormality(filter.as_ref())?.sqrt(), 1e-9),
            Claim::at_most("FᵀF commutes with C: norm of the commutator", (&projector * &judged - &judged * &projector).norm_l2(), 1e-7),
            Claim::at_most("The principal subspace is stable: final error", end(1), 1e-9),
            Claim::at_most("A fixed point on other eigenvectors is left for the principal subspace: final error", end(2), 1e-5),
            Claim::at_most("A sample does not rotate the basis: ‖ΔF·Fᵀ‖/‖ΔF‖", (&change * before.transpose()).norm_l2() / change.norm_l2(), 1e-8),
            Claim::at_most("Coordinate descent, over-relaxation and Jacobi reach one output: largest error", most(disagreement), 1e-9),
        ],
        figures: vec![Figure::new("stability", "The averaged dynamics from three starts.", 1, [panel])],
        ..Findings::default()
    })
}

/// W, M and D for filters that are a random rotation of the chosen eigenvectors.
fn stationary(axes: &Axes, chosen: [usize; OUTPUTS], random: &mut Random) -> Result<[Mat<f64>; 3]> {
    let filter = random.haar(OUTPUTS, OUTPUTS)?
        * Mat::from_fn(OUTPUTS, SPECTRUM.len(), |i, j| axes.vectors[(chosen[i], j)]);
    let cross = &filter * axes.compose(|value| value);
    let outputs = &cross * filter.transpose();
    Ok([
        Mat::from_fn(OUTPUTS, SPECTRUM.len(), |i, j| cross[(i, j)] / outputs[(i, i)]),
        Mat::from_fn(OUTPUTS, OUTPUTS, |i, j| {
            if i == j { 0.0 } else { outputs[(i, j)] / outputs[(i, i)] }
        }),
        Mat::from_fn(1, OUTPUTS, |_, i| 1000.0 * outputs[(i, i)]),
    ])
}

/// The mean of the steps on n samples whose second moment is exactly the covariance.
fn averaged_step(network: &mut Network<f64>, axes: &Axes) -> Result<()> {
    let (count, mut means) = (SPECTRUM.len() as f64, network.weights());
    means.iter_mut().for_each(|(_, weights)| weights.scale(0.0));
    for (i, value) in axes.values.iter().enumerate() {
        let mut copy = network.clone();
        copy.step(
            &axes
                .vectors
                .row(i)
                .iter()
                .map(|entry| entry * (count * value).sqrt())
                .collect::<Vec<_>>(),
        )?;
        means
            .iter_mut()
            .zip(copy.weights())
            .for_each(|((_, mean), (_, weights))| mean.scale_add(1.0, count.recip(), &weights));
    }
    Ok(network.set_weights(means)?)
}
