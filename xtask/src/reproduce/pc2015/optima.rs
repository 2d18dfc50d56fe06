//! Figure 1: the closed-form optima, and that they are optimal.

use anyhow::Result;
use simmatch::linalg::dense::{singular_axes, symmetric_eigen};
use simmatch::linalg::{Mat, MatRef};
use simmatch::metrics::objectives::{adaptive_pca, adaptive_whitening, decorrelated_strain};
use simmatch::networks::optimum::Response;

use super::{ALPHA, BETA, Kind};
use crate::figure::{Axis, Figure, Panel, REFERENCE, Series, Style};
use crate::reproduce::runs::{least, most};
use crate::reproduce::{Claim, Context, Fault, Findings};

const SPECTRUM: [f64; 10] = [4.0, 3.4, 2.8, 2.2, 1.7, 1.2, 0.8, 0.55, 0.3, 0.1];
const SAMPLES: usize = 60;
const NEURONS: usize = 8;
const GAMMA: f64 = 1.0;

pub fn run(context: &Context) -> Result<Findings> {
    let singular_values = SPECTRUM.map(|value| (value * SAMPLES as f64).sqrt());
    let inputs =
        context.random().with_singular_values(SAMPLES, SPECTRUM.len(), &singular_values)?;
    let given = Mat::from_fn(SAMPLES, SPECTRUM.len(), |t, j| {
        inputs[(t, j)] * context.unless(Fault::OtherData, j as f64 / 10.0, 1.0)
    });
    let soft = Response::SoftThreshold { alpha: ALPHA };
    let mut findings = Findings {
        setup: "Ours: n = 10, 60 samples, k = l = 8, α = 1, β = 2 and γ = 1. Each optimum meets 300 random perturbations of sizes from 10⁻⁴ to 1. After Y is perturbed, Z is given its best reply; for whitening, that makes any variance above β infinitely costly, so Y's variances are cut to β.".into(),
        ..Findings::default()
    };
    let mut panels = Vec::new();
    for kind in Kind::ALL {
        // The variance of output i, as the paper draws it.
        let drawn = |value: f64| match kind {
            Kind::Pca if value < SPECTRUM[NEURONS - 1] => 0.0,
            Kind::AdaptivePca | Kind::Whitening if value < ALPHA => 0.0,
            Kind::Whitening => BETA,
            _ => value,
        };
        let (outputs, interneurons) = (
            kind.response().outputs(given.as_ref(), NEURONS)?,
            soft.outputs(given.as_ref(), NEURONS)?,
        );
        let objective = |y: &Mat<f64>, z: &Mat<f64>| match kind {
            Kind::Pca => decorrelated_strain(inputs.as_ref(), y.as_ref(), GAMMA),
            Kind::AdaptivePca => {
                adaptive_pca(inputs.as_ref(), y.as_ref(), z.as_ref(), ALPHA, GAMMA)
            }
            Kind::Whitening => {
                adaptive_whitening(inputs.as_ref(), y.as_ref(), z.as_ref(), ALPHA, BETA, GAMMA)
            }
        };
        let best = objective(&outputs, &interneurons)?;
        let gains = context.runs(300, |random| {
            // Some perturbations move along the inputs, where any gain would be, and some anywhere.
            let size = 10f64.powf(random.uniform(-4.0, 0.0));
            let mut nudge = || {
                random.uniform(0.0, size)
                    * &inputs
                    * random.normal_matrix(SPECTRUM.len(), NEURONS, 0.3)
                    + random.normal_matrix(SAMPLES, NEURONS, size * size)
            };
            let (moved, moved_interneurons) = (&outputs + nudge(), &interneurons + nudge());
            let by_outputs = match kind {
                Kind::Whitening => {
                    objective(&capped(moved.as_ref())?, &Mat::zeros(SAMPLES, NEURONS))?
                }
                _ => objective(&moved, &soft.outputs(moved.as_ref(), NEURONS)?)?,
            };
            Ok(-least([by_outputs - best, best - objective(&outputs, &moved_interneurons)?]))
        })?;
        let variances = spectrum(&outputs)?;
        let mut errors: Vec<f64> =
            variances.iter().map(|&(input, output)| (output - drawn(input)).abs()).collect();
        let curve = (0..=420).map(|i| f64::from(i) / 100.0).map(|value| (value, drawn(value)));
        let mut series = vec![
            Series::line("As drawn in the paper", REFERENCE, curve),
            Series::line("Principal neurons", 0, variances).styled(Style::Markers),
        ];
        if kind == Kind::AdaptivePca {
            let variances = spectrum(&interneurons)?;
            errors.extend(
                variances.iter().map(|&(input, output)| (output - (input - ALPHA).max(0.0)).abs()),
            );
            series.push(Series::line("", REFERENCE, [(ALPHA, 0.0), (4.2, 4.2 - ALPHA)]));
            series.push(Series::line("Interneurons", 1, variances).styled(Style::Markers));
        }
        findings.claims.push(Claim::at_most(
            format!("The optimum of {} maps eigenvalues as drawn: largest error", kind.name()),
            most(errors),
            1e-10,
        ));
        findings.claims.push(Claim::at_most(
            format!("No perturbation improves the objective of {}: largest gain", kind.name()),
            most(gains),
            1e-10,
        ));
        panels.push(Panel::new(
            kind.name(),
            Axis::linear("Input eigenvalue"),
            Axis::linear("Output eigenvalue").to(4.4),
            series,
        ));
    }
    findings.figures.push(Figure::new("figure-1", "Eigenvalues of the optimal outputs: the top k, a hard threshold, and a threshold with whitening.", 3, panels));
    Ok(findings)
}

/// Each input eigenvalue with the output eigenvalue of the same rank.
fn spectrum(activities: &Mat<f64>) -> Result<Vec<(f64, f64)>> {
    let values =
        symmetric_eigen((activities.transpose() * activities / SAMPLES as f64).as_ref())?.values;
    Ok(SPECTRUM.into_iter().zip(values.into_iter().chain(std::iter::repeat(0.0))).collect())
}

fn capped(outputs: MatRef<'_, f64>) -> Result<Mat<f64>> {
    Ok(outputs
        * singular_axes(outputs)?
            .compose(|value| ((BETA * SAMPLES as f64).sqrt() / value).min(1.0)))
}
