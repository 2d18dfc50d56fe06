//! Figure 2: `cmds` beside `apex` and `foldiak`.

use anyhow::Result;
use simmatch::data::Stream;
use simmatch::linalg::MatRef;
use simmatch::metrics::objectives::strain_bound;
use simmatch::metrics::{Moments, decibels, nonorthonormality, subspace_error};
use simmatch::networks::{Apex, Cmds, Foldiak, Layout, Method, Network};

use super::{INPUTS, OUTPUTS, RUNS, cmds, source};
use crate::figure::{Axis, Figure, Panel, Series};
use crate::reproduce::fallback::{describe, settle_by};
use crate::reproduce::runs::{log_spaced, mean, record};
use crate::reproduce::{Claim, Context, Findings, Runs};

const NETWORKS: [&str; 3] = ["cmds", "apex", "foldiak"];
const ERRORS: [&str; 3] = ["Strain", "Subspace error", "Non-orthonormality"];

pub fn run(context: &Context) -> Result<Findings> {
    let (source, times) = (source(&mut context.random())?, log_spaced(10.0, 1e4));
    let (axes, mut errors, mut settling) = (source.axes(), Vec::new(), Vec::new());
    for name in NETWORKS {
        let runs = context.runs(RUNS, |random| {
            let (mut stream, layout) =
                (source.reseeded(random.seed()), Layout::new(INPUTS, OUTPUTS).seed(random.seed()));
            let mut network = match name {
                "cmds" => cmds(context, Cmds::default().rate, layout)?,
                "apex" => Network::new(Apex::default(), layout)?,
                _ => Network::new(Foldiak::default(), layout)?,
            };
            let (fallbacks, mut moments) = (
                settle_by(&mut network, Method::CoordinateDescent)?,
                Moments::new(INPUTS, OUTPUTS),
            );
            let curve = record(&times, |count| {
                let (inputs, mut outputs) = (stream.rows(count), vec![0.0; count * OUTPUTS]);
                network.run(&inputs, &mut outputs)?;
                moments.add(
                    MatRef::from_row_major_slice(&inputs, count, INPUTS),
                    MatRef::from_row_major_slice(&outputs, count, OUTPUTS),
                )?;
                let filter = network.filter()?;
                Ok([
                    moments.strain()?,
                    subspace_error(filter.view(), axes.top(OUTPUTS))?,
                    nonorthonormality(filter.view())?,
                ]
                .map(decibels))
            })?;
            Ok((curve, fallbacks.count()))
        })?;
        settling.push(format!("for {name} it {}", describe(runs.iter().map(|run| run.1))));
        errors.push([0, 1, 2].map(|error| Runs::of(&times, runs.iter().map(|run| &run.0), error)));
    }
    let (bound, last) =
        (decibels(strain_bound(&axes.values, OUTPUTS)), |network: usize, error: usize| {
            mean(errors[network][error].last())
        });

    let mut claims = vec![
        Claim::near(
            "cmds reaches the strain's lower bound: dB above it",
            last(0, 0) - bound,
            0.1,
            0.2,
        ),
        Claim::near("cmds has the reference subspace error: dB", last(0, 1), -18.1, 2.5),
        Claim::near("cmds has the reference non-orthonormality: dB", last(0, 2), -54.9, 5.0),
    ];
    for (rival, margins) in [(1, [0.2, 2.0, 25.0]), (2, [0.5, 7.0, 35.0])] {
        for (error, margin) in margins.into_iter().enumerate() {
            let text = format!(
                "cmds beats {} on {}: by dB",
                NETWORKS[rival],
                ERRORS[error].to_lowercase()
            );
            claims.push(Claim::at_least(text, last(rival, error) - last(0, error), margin));
        }
    }
    let panels = ERRORS.iter().enumerate().map(|(error, title)| {
        let curves = NETWORKS
            .iter()
            .enumerate()
            .map(|(network, name)| errors[network][error].with_deviation(*name, network));
        let bound = (error == 0).then(|| Series::level("Offline optimum", bound, &times));
        Panel::new(*title, Axis::log("Samples"), Axis::linear("Error (dB)"), curves.chain(bound))
    });
    Ok(Findings {
        setup: format!(
            "n = 64, k = 4, D₀ = 10, 40 runs. Ours: the top eigenvalues are 5, 4, 3 and 2, and the rest are uniform, scaled to the paper's power ratio of 0.54. Coordinate descent runs to a tolerance of 10⁻⁵: {}.",
            settling.join("; ")
        ),
        differences: vec!["The paper settles Földiák's network by coordinate descent too, but that diverges on some early samples in about one run in twelve. Those samples are solved directly.".into()],
        claims,
        figures: vec![Figure::new("figure-2", "Means and standard deviations over 40 runs.", 3, panels)],
    })
}
