//! Figure 3: forgetting lets `cmds` follow a change of covariance.

use anyhow::Result;
use simmatch::data::{Stream, Switching};
use simmatch::metrics::{decibels, nonorthonormality, subspace_error};
use simmatch::networks::{Layout, Method, Schedule};

use super::{INPUTS, OUTPUTS, RUNS, cmds, source};
use crate::figure::{Axis, Figure, Panel, Series};
use crate::reproduce::fallback::{describe, settle_by};
use crate::reproduce::runs::{evenly_spaced, least, mean, most, record};
use crate::reproduce::{Claim, Context, Fault, Findings, Runs};

const BETAS: [f64; 4] = [0.998, 0.995, 0.99, 0.98];
const SWITCH: f64 = 2500.0;

pub fn run(context: &Context) -> Result<Findings> {
    let (random, times) = (&mut context.random(), evenly_spaced(20.0, 2.0 * SWITCH));
    let sources = [source(random)?, source(random)?];
    let (mut errors, mut fallbacks) = (Vec::new(), Vec::new());
    for beta in BETAS {
        let runs = context.runs(RUNS, |random| {
            let mut stream = Switching::new(
                sources.iter().map(|source| source.reseeded(random.seed())).collect(),
                SWITCH as u64,
            )?;
            let rate = Schedule::Activity {
                initial: 10.0,
                beta: context.unless(Fault::NoForgetting, 1.0, beta),
            };
            let mut network =
                cmds(context, rate, Layout::new(INPUTS, OUTPUTS).seed(random.seed()))?;
            let fallbacks = settle_by(&mut network, Method::CoordinateDescent)?;
            let curve = record(&times, |count| {
                let axes = stream.current().axes();
                network.run(&stream.rows(count), &mut vec![0.0; count * OUTPUTS])?;
                let filter = network.filter()?;
                Ok([
                    subspace_error(filter.view(), axes.top(OUTPUTS))?,
                    nonorthonormality(filter.view())?,
                ]
                .map(decibels))
            })?;
            Ok((curve, fallbacks.count()))
        })?;
        fallbacks.extend(runs.iter().map(|run| run.1));
        errors.push([0, 1].map(|error| Runs::of(&times, runs.iter().map(|run| &run.0), error)));
    }
    let levels = |error: usize, time: f64| {
        errors.iter().map(|both| mean(both[error].at(time))).collect::<Vec<_>>()
    };
    let least_rise =
        |levels: &[f64], sign: f64| least(levels.windows(2).map(|pair| sign * (pair[1] - pair[0])));
    let distance = |levels: &[f64], others: &[f64]| {
        most(levels.iter().zip(others).map(|(a, b)| (a - b).abs()))
    };
    let (floors, skews) = (levels(0, SWITCH), levels(1, SWITCH));
    let claims = vec![
        Claim::at_least(
            "A higher β has a lower subspace error: least gap in dB",
            least_rise(&floors, 1.0),
            2.0,
        ),
        Claim::at_least(
            "A higher β recovers more slowly: least gap in dB, 100 samples on",
            least_rise(&levels(0, SWITCH + 100.0), -1.0),
            0.1,
        ),
        Claim::at_most(
            "The error returns to its floor: largest difference in dB",
            distance(&floors, &levels(0, 2.0 * SWITCH)),
            1.2,
        ),
        Claim::at_least(
            "A higher β has more orthonormal filters: least gap in dB",
            least_rise(&skews, 1.0),
            3.5,
        ),
        Claim::at_most(
            "The subspace floors are the reference's: largest difference in dB",
            distance(&floors, &[-7.6, -3.5, -0.3, 2.9]),
            1.2,
        ),
        Claim::at_most(
            "The non-orthonormality floors are too: largest difference in dB",
            distance(&skews, &[-29.0, -21.0, -15.0, -9.0]),
            2.0,
        ),
    ];
    let panels =
        ["Subspace error", "Non-orthonormality"].into_iter().enumerate().map(|(error, title)| {
            let curves = BETAS
                .iter()
                .enumerate()
                .map(|(i, beta)| errors[i][error].with_deviation(format!("β = {beta}"), i));
            Panel::new(
                title,
                Axis::linear("Samples").from(0.0),
                Axis::linear("Error (dB)"),
                curves.chain([Series::vertical("Change", SWITCH)]),
            )
        });
    Ok(Findings {
        setup: format!(
            "As for figure 2, but the covariance changes after sample 2,500. Ours: the second one is drawn as the first was. Coordinate descent {}.",
            describe(fallbacks)
        ),
        claims,
        figures: vec![Figure::new(
            "figure-3",
            "Means and standard deviations over 40 runs.",
            2,
            panels,
        )],
        ..Findings::default()
    })
}
