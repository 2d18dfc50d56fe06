//! Figures 4 and 5: the online networks.

use anyhow::Result;
use simmatch::Matrix;
use simmatch::data::{Gaussian, Random, Stream, Switching};
use simmatch::linalg::dense::symmetric_eigen;
use simmatch::metrics::{span_error, whitening_error};
use simmatch::networks::{
    Design, Layout, Method, Network, OjaWhitened, Schedule, ZcaDirect, ZcaInterneuron,
};

use super::{CONVERGED, Kind, RUNS, start};
use crate::figure::{Axis, Figure, Panel, Series};
use crate::reproduce::runs::{evenly_spaced, log_spaced, mean, median, most, record};
use crate::reproduce::{Claim, Context, Fault, Findings, Runs};

/// A network of two outputs, with the whitening weights of the paper's section 7.2.
fn network(
    context: &Context,
    kind: Kind,
    design: Design,
    inputs: usize,
    random: &mut Random,
) -> Result<Network<f64>> {
    let mut network = Network::new(design, Layout::new(inputs, 2).interneurons(4))?;
    let (basis, singular_values) =
        (random.haar(2, 2)?, [random.uniform(1.0, 1.5), random.uniform(1.0, 1.5)]);
    network.set_weights([kind.weights(context, &start(&basis, &singular_values, 4, random)?)])?;
    network.set_solver(Method::Lu.solver()?)?;
    Ok(network)
}

pub fn switching(context: &Context) -> Result<Findings> {
    const PERIOD: f64 = 1e5;
    const STEP: f64 = 250.0;
    let (times, mut delays, mut errors, mut eigenvalues) =
        (evenly_spaced(STEP, 4.0 * PERIOD), Vec::new(), Vec::new(), Vec::new());
    for kind in Kind::BOTH {
        let runs = context.runs(RUNS, |random| {
            let mut stream = Switching::new(
                vec![Gaussian::new(&[4.0, 25.0], random)?, Gaussian::new(&[9.0, 16.0], random)?],
                PERIOD as u64,
            )?;
            let rate = Schedule::Constant(1e-4);
            let design = if kind.is_direct(context) {
                ZcaDirect { rate }.into()
            } else {
                ZcaInterneuron { rate }.into()
            };
            let mut network = network(context, kind, design, 2, random)?;
            record(&times, |count| {
                let covariance = stream.covariance();
                network.run(&stream.rows(count), &mut vec![0.0; 2 * count])?;
                let filter = network.filter()?.to_mat();
                let values = symmetric_eigen(filter.as_ref())?.values;
                Ok([
                    whitening_error((&filter * covariance * filter.transpose()).as_ref())?,
                    values[0].recip(),
                    values[1].recip(),
                ])
            })
        })?;
        let delay = |period: &[[f64; 3]]| {
            period
                .iter()
                .position(|point| point[0] < CONVERGED)
                .map_or(PERIOD, |at| (at + 1) as f64 * STEP)
        };
        delays.push(mean(
            &runs
                .iter()
                .flat_map(|run| run.chunks(times.len() / 4).skip(1).map(delay))
                .collect::<Vec<_>>(),
        ));
        errors.push(Runs::of(&times, &runs, 0).with_interval(kind.label(), kind as usize));
        eigenvalues.extend(
            [1, 2].map(|i| Runs::of(&times, &runs, i).with_interval(kind.label(), kind as usize)),
        );
    }
    let switches = || [1.0, 2.0, 3.0].map(|count| Series::vertical("Switch", count * PERIOD));
    let panels = [
        Panel::new(
            "Error",
            Axis::linear("Samples").from(0.0),
            Axis::log("Whitening error"),
            errors.into_iter().chain(switches()),
        ),
        Panel::new(
            "Weights",
            Axis::linear("Samples").from(0.0),
            Axis::linear("Eigenvalues of M or WWᵀ"),
            eigenvalues.into_iter().chain(switches()),
        ),
    ];
    Ok(Findings {
        setup: "n = 2, 4 interneurons, η = 10⁻⁴, 10 runs. Every 10⁵ samples the eigenvalues switch between (4, 25) and (9, 16), with random eigenvectors in each run.".into(),
        claims: vec![
            Claim::near("Direct: mean samples to an error below 0.1 after a switch", delays[0], 48_000.0, 12_000.0),
            Claim::near("Interneurons: the same", delays[1], 7000.0, 1800.0),
            Claim::at_least("Interneurons adapt faster: ratio", delays[0] / delays[1], 4.0),
        ],
        figures: vec![Figure::new("figure-4", "Means with 95% confidence intervals over 10 runs.", 2, panels)],
        ..Findings::default()
    })
}

pub fn subspace(context: &Context) -> Result<Findings> {
    const ZETA: f64 = 1e-3;
    let (times, mut panels, mut late) = (log_spaced(100.0, 2e5), Vec::new(), Vec::new());
    for (factor, title) in [(0.1, "η = ζ/10"), (1.0, "η = ζ"), (10.0, "η = 10ζ")] {
        let mut series = Vec::new();
        for kind in Kind::BOTH {
            let runs = context.runs(RUNS, |random| {
                let mut stream = Gaussian::new(&[5.0, 2.0, 1.0], random)?;
                let feedforward_rate =
                    Schedule::Constant(context.unless(Fault::SlowLearning, 1e-9, ZETA));
                let design = OjaWhitened {
                    feedforward_rate,
                    rate: Schedule::Constant(factor * ZETA),
                    direct: kind.is_direct(context),
                };
                let (mut network, axes) =
                    (network(context, kind, design.into(), 3, random)?, stream.axes());
                network.set_weights([(
                    "feedforward",
                    Matrix::from_view(random.normal_matrix(2, 3, 1.0).as_ref()),
                )])?;
                record(&times, |count| {
                    network.run(&stream.rows(count), &mut vec![0.0; 2 * count])?;
                    Ok(span_error(network.weight("feedforward")?.view(), axes.top(2))?)
                })
            })?;
            let from = times.partition_point(|&time| time < 3e4);
            late.push(median(&runs.iter().map(|run| mean(&run[from..])).collect::<Vec<_>>()));
            series.push(Runs::new(&times, runs).with_quartiles(kind.label(), kind as usize));
        }
        panels.push(Panel::new(
            title,
            Axis::log("Samples"),
            Axis::log("Subspace error").from(1e-4).to(3.0),
            series,
        ));
    }
    Ok(Findings {
        setup: "Three inputs with eigenvalues 5, 2 and 1, two outputs, ζ = 10⁻³, 10 runs. Ours: the whitening weights start as for figure 4. Errors are averaged from sample 3·10⁴ to 2·10⁵.".into(),
        differences: vec!["At the paper's rates, η = ζ and η = 10ζ, both networks find the subspace equally well. Interneurons make the difference only when whitening is slower, at η = ζ/10. The paper omits its initial weights, which may be why.".into()],
        claims: vec![
            Claim::at_most("At η = ζ and 10ζ both networks find the subspace: worst median error", most(late[2..].iter().copied()), 0.02),
            Claim::at_most("At η = ζ/10 the one with interneurons still does: median error", late[1], 0.03),
            Claim::at_least("At η = ζ/10 the direct one does not: median error", late[0], 0.1),
        ],
        figures: vec![Figure::new("figure-5", "Medians and quartiles over 10 runs.", 3, panels)],
    })
}
