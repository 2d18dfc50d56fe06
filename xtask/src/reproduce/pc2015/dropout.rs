//! Figure 3 and section VI: what decorrelation does to the adaptive networks.

use anyhow::Result;
use simmatch::metrics::{decibels, decorrelation_error};

use super::{Kind, NEURONS, RUNS, SAMPLES, Trial, source};
use crate::figure::{Axis, Figure, Panel, Style};
use crate::reproduce::fallback::describe;
use crate::reproduce::runs::{evenly_spaced, log_spaced, mean, median, record};
use crate::reproduce::{Claim, Context, Findings, Runs};

const KINDS: [Kind; 2] = [Kind::AdaptivePca, Kind::Whitening];

/// Each run's decorrelation error of the interneurons over time, and its network at the end.
fn trials(
    context: &Context,
    kind: Kind,
    gamma: f64,
    rho: f64,
    times: &[f64],
) -> Result<(Runs, Vec<Trial>)> {
    let source = source(&mut context.random())?;
    let runs = context.runs(RUNS, |random| {
        let (mut stream, mut trial) =
            (source.reseeded(random.seed()), Trial::new(context, kind, gamma, rho, random.seed())?);
        let curve = record(times, |count| {
            trial.advance(&mut stream, count)?;
            Ok(decibels(decorrelation_error(trial.covariance(&trial.interneurons).as_ref())?))
        })?;
        Ok((curve, trial))
    })?;
    let (curves, trials): (Vec<_>, _) = runs.into_iter().unzip();
    Ok((Runs::new(times, curves), trials))
}

pub fn dropout(context: &Context) -> Result<Findings> {
    let (mut claims, mut panels, mut fallbacks, ranks) =
        (Vec::new(), Vec::new(), Vec::new(), evenly_spaced(1.0, NEURONS as f64));
    for kind in KINDS {
        let (name, mut curves) = (kind.name(), Vec::new());
        for (color, gamma) in [(0, 0.0), (2, 1.0)] {
            let (_, trials) = trials(context, kind, gamma, 0.0, &[SAMPLES])?;
            fallbacks.extend(trials.iter().map(|trial| trial.fallbacks.count()));
            let mut norms = trials.iter().map(Trial::weight_norms).collect::<Result<Vec<_>>>()?;
            norms.iter_mut().for_each(|norms| norms.sort_by(|a, b| b.total_cmp(a)));
            let (norms, active) = (
                Runs::new(&ranks, norms),
                trials
                    .iter()
                    .map(|trial| trial.network.active_neurons() as f64)
                    .collect::<Vec<_>>(),
            );
            if gamma == 0.0 {
                claims.push(Claim::near(
                    format!("{name}: at γ = 0 all ten neurons stay: median number active"),
                    median(&active),
                    10.0,
                    0.0,
                ));
            } else {
                claims.push(Claim::at_least(
                    format!(
                        "{name}: at γ = 1 six drop out: share of runs with exactly four active"
                    ),
                    mean(&active.iter().map(|&count| f64::from(count == 4.0)).collect::<Vec<_>>()),
                    0.35,
                ));
                claims.push(Claim::at_most(
                    format!(
                        "{name}: their weights decay: median of the sixth norm over the fourth"
                    ),
                    median(norms.at(6.0)) / median(norms.at(4.0)),
                    0.1,
                ));
            }
            curves.push(norms.with_quartiles(format!("γ = {gamma}"), color).styled(Style::Joined));
            panels.push(Panel::heatmap(
                format!("{name}, γ = {gamma}"),
                "Neuron",
                trials[0].covariance(&trials[0].outputs),
            ));
        }
        panels.push(Panel::new(
            name,
            Axis::linear("Neuron, by rank"),
            Axis::linear("Norm of its feedforward weights"),
            curves,
        ));
    }
    Ok(Findings {
        setup: format!(
            "As for figure 2. Ours: a neuron counts as active if its feedforward weights have more than a tenth of the largest norm. In some whitening runs a fifth neuron is still fading at the end. Weighted Jacobi {}.",
            describe(fallbacks)
        ),
        claims,
        figures: vec![Figure::new(
            "figure-3",
            "Output covariances in the first run, and weight norms as medians and quartiles over 20 runs.",
            3,
            panels,
        )],
        ..Findings::default()
    })
}

pub fn interneurons(context: &Context) -> Result<Findings> {
    let (mut claims, mut panels, mut fallbacks, times) =
        (Vec::new(), Vec::new(), Vec::new(), log_spaced(10.0, SAMPLES));
    for kind in KINDS {
        let ((without, plain), (with, decorrelated)) =
            (trials(context, kind, 1.0, 0.0, &times)?, trials(context, kind, 1.0, 1.0, &times)?);
        fallbacks.extend(plain.iter().chain(&decorrelated).map(|trial| trial.fallbacks.count()));
        claims.push(Claim::at_least(
            format!("{}: ρ = 1 decorrelates the interneurons: by dB", kind.name()),
            mean(without.last()) - mean(with.last()),
            10.0,
        ));
        let curves = [without.with_deviation("ρ = 0", 0), with.with_deviation("ρ = 1", 1)];
        panels.push(Panel::new(
            kind.name(),
            Axis::log("Samples"),
            Axis::linear("Interneuron decorrelation error (dB)"),
            curves,
        ));
    }
    Ok(Findings {
        setup: format!(
            "As for figure 2, with γ = 1. The paper describes these rules without writing them out. Ours: for whitening the penalty is (ρ/2)‖off(ZZᵀ)‖², like γ's. Weighted Jacobi {}.",
            describe(fallbacks)
        ),
        claims,
        figures: vec![Figure::new(
            "section-6",
            "Means and standard deviations over 20 runs.",
            2,
            panels,
        )],
        ..Findings::default()
    })
}
