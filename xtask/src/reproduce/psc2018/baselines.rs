//! Figure 5: `psp` beside two networks whose rules are not local.

use anyhow::Result;
use simmatch::networks::{Design, Gha, Layout, Network, Schedule, Subspace};

use super::{Data, Goal, INPUTS, OUTPUTS, RUNS, SIGNAL};
use crate::figure::{Axis, Figure, Panel, Style};
use crate::reproduce::runs::{evenly_spaced, mean, record};
use crate::reproduce::{Claim, Context, Findings, Runs};

const RATE: f64 = 1e-3;
const COMPARED_AT: f64 = 3000.0;

pub fn run(context: &Context) -> Result<Findings> {
    let (data, times) = (Data::new(SIGNAL, &mut context.random())?, evenly_spaced(50.0, 1e4));
    let errors = |design: Design| -> Result<Runs> {
        let runs = context.runs(RUNS, |random| {
            let mut network =
                Network::new(design.clone(), Layout::new(INPUTS, OUTPUTS).seed(random.seed()))?;
            record(&times, |count| {
                (0..count).try_for_each(|_| network.step(data.draw(random)).map(drop))?;
                Goal::Psp.error(&data, &network.filter()?)
            })
        });
        Ok(Runs::new(&times, runs?))
    };
    let psp = errors(Goal::Psp.design(context, Schedule::Constant(RATE), 0.5))?;
    let level = mean(psp.at(COMPARED_AT));
    let mut claims =
        vec![Claim::at_most("psp has converged by sample 3,000: mean error", level, 0.05)];
    let mut series = vec![psp.with_quartiles("psp", 0)];
    for (factor, suffix, style, margin) in
        [(1.0, "", Style::Line, 5.0), (2.0, " at 2η", Style::Dashed, 1.2)]
    {
        let rate = Schedule::Constant(factor * RATE);
        for (color, design) in
            [(1, Design::from(Subspace { rate: rate.clone() })), (2, Gha { rate }.into())]
        {
            let (label, runs) = (format!("{}{suffix}", design.name()), errors(design)?);
            claims.push(Claim::at_least(
                format!("psp is then ahead of {label}: ratio of mean errors"),
                mean(runs.at(COMPARED_AT)) / level,
                margin,
            ));
            series.push(runs.with_quartiles(label, color).styled(style));
        }
    }
    let panel = Panel::new(
        "Subspace error at a constant rate",
        Axis::linear("Samples").from(0.0),
        Axis::log("‖FᵀF − UᵀU‖"),
        series,
    );
    Ok(Findings {
        setup: "Ours: η = 10⁻³, τ = ½, 10 runs. The feedforward step of psp is 2η, so the baselines also run at twice the rate.".into(),
        claims,
        figures: vec![Figure::new("figure-5", "Medians and quartiles over 10 runs.", 1, [panel])],
        ..Findings::default()
    })
}
