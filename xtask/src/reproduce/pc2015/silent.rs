//! Section V: on input of low rank, the spare neurons of `cmds` fall silent but stay ready.

use anyhow::Result;
use simmatch::data::{Gaussian, Random, Stream};

use super::{INPUTS, Kind, NEURONS, RUNS, SAMPLES, SIGNAL, Trial};
use crate::figure::{Axis, Figure, Panel, Style};
use crate::reproduce::fallback::describe;
use crate::reproduce::runs::{evenly_spaced, median};
use crate::reproduce::{Claim, Context, Findings, Runs};

/// A neuron is silent if its output's variance is below this.
const SILENT: f64 = 0.1;
const NEW_VARIANCE: f64 = 3.0;

pub fn run(context: &Context) -> Result<Findings> {
    let runs = context.runs(RUNS, |random| {
        // One seed gives both sources the same eigenvectors.
        let (seed, mut trial) =
            (random.seed(), Trial::new(context, Kind::Pca, 1.0, 0.0, random.seed())?);
        let source = |last: f64| {
            Gaussian::spiked(INPUTS, &[&SIGNAL[..], &[last]].concat(), 0.0, &mut Random::new(seed))
        };
        let mut variances_after = |trial: &mut Trial, mut stream: Gaussian| -> Result<Vec<f64>> {
            stream = stream.reseeded(random.seed());
            trial.advance(&mut stream, SAMPLES as usize)?;
            let filter = trial.network.filter()?.to_mat();
            Ok((&filter * stream.covariance() * filter.transpose())
                .diagonal()
                .column_vector()
                .iter()
                .copied()
                .collect())
        };
        let before = variances_after(&mut trial, source(0.0)?)?;
        let (norms, sums) =
            (trial.weight_norms()?, trial.network.weight("cumulative_activity")?.to_vec());
        let mut after = variances_after(&mut trial, source(NEW_VARIANCE)?)?;
        after.sort_by(|a, b| b.total_cmp(a));
        let mut order: Vec<usize> = (0..NEURONS).collect();
        order.sort_by(|&a, &b| before[b].total_cmp(&before[a]));
        let ranked = |values: Vec<f64>| order.iter().map(|&i| values[i]).collect::<Vec<_>>();
        Ok(([ranked(before.clone()), after, ranked(norms), ranked(sums)], trial.fallbacks.count()))
    })?;
    let ranks = evenly_spaced(1.0, NEURONS as f64);
    let [before, after, norms, sums] =
        [0, 1, 2, 3].map(|which| Runs::new(&ranks, runs.iter().map(|run| run.0[which].clone())));
    let silent = |which: usize| {
        median(
            &runs
                .iter()
                .map(|run| {
                    run.0[which].iter().filter(|&&variance| variance < SILENT).count() as f64
                })
                .collect::<Vec<_>>(),
        )
    };
    let marked =
        |runs: &Runs, label: &str, color| runs.with_quartiles(label, color).styled(Style::Joined);
    let panel = |title, y, series: Vec<_>| {
        Panel::new(title, Axis::linear("Neuron, by variance"), y, series)
    };
    let panels = [
        panel(
            "Activity",
            Axis::linear("Output variance"),
            vec![
                marked(&before, "Input of rank 4", 0),
                marked(&after, "After a fifth direction appears", 1),
            ],
        ),
        panel(
            "Weights",
            Axis::linear("Norm of the feedforward weights").from(0.0),
            vec![marked(&norms, "Input of rank 4", 0)],
        ),
        panel(
            "Inverse learning rate",
            Axis::log("Cumulative activity D"),
            vec![marked(&sums, "Input of rank 4", 0)],
        ),
    ];
    Ok(Findings {
        setup: format!(
            "cmds with γ = 1. Ours: 10⁴ samples with eigenvalues 7, 6, 5 and 4 alone, then 10⁴ with a fifth of {NEW_VARIANCE}; a neuron is silent below a variance of {SILENT}. Weighted Jacobi {}.",
            describe(runs.iter().map(|run| run.1))
        ),
        claims: vec![
            Claim::near("Six neurons fall silent: median number", silent(0), 6.0, 0.0),
            Claim::near(
                "Their weights do not decay: median norm of the most silent",
                median(norms.last()),
                1.2,
                0.4,
            ),
            Claim::at_least(
                "Their rates stay high: D of the weakest active neuron over the next",
                median(sums.at(4.0)) / median(sums.at(5.0)),
                30.0,
            ),
            Claim::near(
                "A new direction wakes one: median number still silent",
                silent(1),
                5.0,
                0.0,
            ),
        ],
        figures: vec![Figure::new("section-5", "Medians and quartiles over 20 runs.", 3, panels)],
        ..Findings::default()
    })
}
