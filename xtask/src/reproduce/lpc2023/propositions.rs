//! Propositions 1 and 2: the flows' rates, in terms of ℓ(A) = ‖C − A²‖.

use anyhow::Result;
use simmatch::linalg::Mat;
use simmatch::metrics::square_root_error;

use super::{Kind, RUNS, SPECTRUM, input_axes, lateral, scaled_start};
use crate::figure::{Axis, Figure, Panel, REFERENCE, Series, Style};
use crate::reproduce::runs::most;
use crate::reproduce::{Claim, Context, Fault, Findings};

const STEP: f64 = 1e-3;
const EPSILON: f64 = 0.01;

pub fn run(context: &Context) -> Result<Findings> {
    let (axes, random) = (input_axes(context)?, &mut context.random());
    let (covariance, speed) =
        (axes.compose(|value| value), context.unless(Fault::SlowLearning, 0.3, 1.0));
    // Time and ℓ, at every 50th step.
    let path = |kind: Kind, start: &Mat<f64>, duration: f64| -> Result<Vec<(f64, f64)>> {
        let (mut flow, mut path) = (kind.offline(context, &axes, start)?, Vec::new());
        for tick in 0..=(duration / STEP / 50.0) as u32 {
            path.push((
                f64::from(50 * tick) * STEP,
                square_root_error(lateral(&flow).as_ref(), covariance.as_ref())?,
            ));
            (0..50).try_for_each(|_| flow.flow(speed * STEP))?;
        }
        Ok(path)
    };
    let reached = |path: &[(f64, f64)]| {
        path.iter()
            .find(|(_, distance)| *distance < EPSILON)
            .map_or(f64::INFINITY, |(time, _)| *time)
    };
    let (small, large) =
        (scaled_start(&axes, 0.1, true, random)?, scaled_start(&axes, 1.0, true, random)?);
    let (below, above, spectral) = (
        path(Kind::Direct, &small, 25.0)?,
        path(Kind::Direct, &large, 50.0)?,
        path(Kind::Interneurons, &large, 4.0)?,
    );
    let others = context.runs(RUNS, |random| {
        path(Kind::Interneurons, &scaled_start(&axes, 1.0, false, random)?, 4.0)
    })?;
    let (at_most, at_least) = (
        SPECTRUM[0].sqrt() / 2.0 * (below[0].1 / EPSILON).ln(),
        25.0 - (SPECTRUM[0] + EPSILON).sqrt(),
    );
    let against = |path: &[(f64, f64)], rate: f64| {
        path[1..]
            .iter()
            .map(|(time, distance)| distance / path[0].1 * (rate * time).exp())
            .collect::<Vec<_>>()
    };

    let share = |label: &str, color, path: &[(f64, f64)]| {
        Series::line(
            label,
            color,
            path.iter().map(|&(time, distance)| (time, distance / path[0].1)),
        )
    };
    let law = |rate: f64| {
        Series::line("Bound", REFERENCE, [0.0, 4.0].map(|time| (time, (-rate * time).exp())))
            .styled(Style::Dashed)
    };
    let direct = |title, path: &[(f64, f64)], bound| {
        let series = [
            Series::line("Spectral start", 0, path.iter().copied()),
            Series::vertical("Bound", bound),
            Series::line("ε", 4, [(0.0, EPSILON), (path[path.len() - 1].0, EPSILON)]),
        ];
        Panel::new(title, Axis::linear("Time"), Axis::log("ℓ"), series)
    };
    let decays = others
        .iter()
        .map(|path| share("Other starts", 1, path))
        .chain([share("Spectral start", 0, &spectral), law(2.0)]);
    let panels = [
        direct("Direct, from below", &below, at_most),
        direct("Direct, from above", &above, at_least),
        Panel::new("Interneurons", Axis::linear("Time"), Axis::log("ℓ/ℓ₀"), decays),
    ];
    Ok(Findings {
        setup: "Ours: the starts of figure 2, with α = 0.1 from below and α = 1 from above; ε = 0.01; fourth-order Runge–Kutta with steps of 10⁻³. The paper's λᵢ in section 6 is the square root of an eigenvalue of C.".into(),
        claims: vec![
            Claim::at_most("Direct, from below: the time to ℓ < ε is at most (√λ₁/2)·log(ℓ₀/ε)", reached(&below), at_most),
            Claim::at_least("Direct, from above: it is at least σ₁ − √(λ₁ + ε)", reached(&above), at_least),
            Claim::at_most("Interneurons, spectral start: ℓ = ℓ₀·exp(−4t): largest relative error", most(against(&spectral, 4.0).iter().map(|ratio| (ratio - 1.0).abs())), 1e-6),
            Claim::at_most("Interneurons, any start: ℓ ≤ ℓ₀·exp(−2t): largest ratio", most(others.iter().flat_map(|path| against(path, 2.0))), 1.0),
        ],
        figures: vec![Figure::new("propositions", "The flows, and the propositions' bounds.", 3, panels)],
        ..Findings::default()
    })
}
