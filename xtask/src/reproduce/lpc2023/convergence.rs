//! Figures 2 and 3: how the time to converge grows with the size of the first weights.

use anyhow::{Result, bail};
use simmatch::linalg::dense::{Axes, symmetric_eigen};
use simmatch::metrics::whitening_error;
use simmatch::networks::offline::Offline;

use super::{CONVERGED, Kind, RATE, RUNS, SPECTRUM, input_axes, lateral, scaled_start};
use crate::figure::{Axis, Figure, Panel, Series, Style};
use crate::reproduce::runs::{evenly_spaced, fit_line, log_spaced, mean, most, record};
use crate::reproduce::{Claim, Context, Fault, Findings, Runs};

/// α, and the steps that each network takes from a spectral start.
const REFERENCE: [(f64, [f64; 2]); 6] = [
    (0.1, [4758.0, 760.0]),
    (1.0, [27_773.0, 1405.0]),
    (2.0, [53_264.0, 1762.0]),
    (5.0, [128_554.0, 2223.0]),
    (10.0, [253_650.0, 2570.0]),
    (20.0, [503_698.0, 2916.0]),
];

pub fn run(context: &Context) -> Result<Findings> {
    let (axes, alphas) = (input_axes(context)?, evenly_spaced(1.0, 20.0));
    let (mut claims, mut panels) = (Vec::new(), Vec::new());
    for kind in Kind::BOTH {
        let steps = |alpha: f64, spectral: bool, random: &mut _| {
            // A fault makes only the other starts too large.
            let alpha =
                alpha * context.unless(Fault::OtherData, if spectral { 1.0 } else { 3.0 }, 1.0);
            steps_to_converge(kind.offline(
                context,
                &axes,
                &scaled_start(&axes, alpha, spectral, random)?,
            )?)
        };
        let spectral = context.each(&[&[0.1], &alphas[..]].concat(), |&alpha| {
            steps(alpha, true, &mut context.random())
        })?;
        let others = Runs::new(
            &alphas,
            context.runs(RUNS, |random| {
                alphas.iter().map(|&alpha| steps(alpha, false, random)).collect::<Result<Vec<_>>>()
            })?,
        );
        let miss =
            most(REFERENCE.map(|(alpha, expected)| {
                (spectral[alpha as usize] - expected[kind as usize]).abs()
            }));
        let gap = most(
            alphas
                .iter()
                .zip(&spectral[1..])
                .map(|(&alpha, steps)| (mean(others.at(alpha)) / steps - 1.0).abs()),
        );
        let (law, xs) = if kind == Kind::Direct {
            ("linear", alphas.clone())
        } else {
            ("logarithmic", alphas.iter().map(|alpha| alpha.ln()).collect())
        };
        let name = kind.label();
        claims.extend([
            Claim::at_most(
                format!("{name}: the time is {law} in α: share of its variance left unexplained"),
                fit_line(&xs, &spectral[1..]).1,
                1e-3,
            ),
            Claim::at_most(
                format!("{name}: spectral starts take the reference's steps: largest difference"),
                miss,
                1.0,
            ),
            Claim::at_most(
                format!("{name}: other starts take about as long: largest relative difference"),
                gap,
                0.3,
            ),
        ]);
        let exact = Series::line(
            format!("{name}, spectral start"),
            kind as usize,
            alphas.iter().copied().zip(spectral[1..].iter().copied()),
        );
        let random = others
            .with_interval(format!("{name}, other starts"), kind as usize)
            .styled(Style::Markers);
        panels.push(Panel::new(
            name,
            Axis::linear("Size of the start, α").from(0.0),
            Axis::linear("Steps to converge").from(0.0),
            [exact, random],
        ));
    }
    Ok(Findings {
        setup: "n = 5, 10 interneurons, η = 10⁻³, and 10 runs. Convergence is a whitening error below 0.1.".into(),
        differences: vec!["The paper's recipe for the data, uniform on (0, 12), cannot give the eigenvalues that it prints. The covariance here is built from those: 24.01, 16.42, 10.45, 6.59 and 3.28.".into()],
        claims,
        figures: vec![trajectories(context, &axes)?, Figure::new("figure-3", "Note the two scales. Markers are means with 95% confidence intervals over 10 runs.", 2, panels)],
    })
}

fn steps_to_converge(mut offline: Offline) -> Result<f64> {
    for steps in 1..5_000_000 {
        offline.step(RATE)?;
        // One diagonal entry rules most steps out, for far less than the whole error costs.
        let outputs = offline.output_covariance();
        if (outputs[(0, 0)] - 1.0).abs() < CONVERGED && whitening_error(outputs.view())? < CONVERGED
        {
            return Ok(f64::from(steps));
        }
    }
    bail!("it did not converge")
}

fn trajectories(context: &Context, axes: &Axes) -> Result<Figure> {
    let (times, mut panels) = (log_spaced(10.0, 4e5), Vec::new());
    for (spectral, name) in [(true, "Spectral"), (false, "Other")] {
        let mut spectra = Vec::new();
        for alpha in [0.1, 1.0, 10.0] {
            let (mut errors, mut eigenvalues) = (Vec::new(), Vec::new());
            for kind in Kind::BOTH {
                // Spectral starts all follow one path.
                let runs = context.runs(if spectral { 1 } else { RUNS }, |random| {
                    let (mut offline, mut settled) = (
                        kind.offline(context, axes, &scaled_start(axes, alpha, spectral, random)?)?,
                        false,
                    );
                    record(&times, |count| {
                        (0..if settled { 0 } else { count })
                            .try_for_each(|_| offline.step(RATE))?;
                        let (error, values) = (
                            whitening_error(offline.output_covariance().view())?,
                            symmetric_eigen(lateral(&offline).as_ref())?.values,
                        );
                        settled = error < 1e-9;
                        Ok([values[0], values[1], values[2], values[3], values[4], error])
                    })
                })?;
                errors.push(
                    Runs::of(&times, &runs, SPECTRUM.len())
                        .with_interval(kind.label(), kind as usize),
                );
                eigenvalues.extend((0..SPECTRUM.len()).map(|i| {
                    Runs::of(&times, &runs, i).with_interval(kind.label(), kind as usize)
                }));
            }
            let title = format!("{name} start, α = {alpha}");
            panels.push(Panel::new(
                &title,
                Axis::log("Steps"),
                Axis::log("Whitening error").from(1e-3),
                errors,
            ));
            spectra.push(Panel::new(
                title,
                Axis::log("Steps"),
                Axis::log("Eigenvalues of M or WWᵀ"),
                eigenvalues,
            ));
        }
        panels.append(&mut spectra);
    }
    Ok(Figure::new("figure-2", "Means with 95% confidence intervals over 10 runs.", 3, panels))
}
