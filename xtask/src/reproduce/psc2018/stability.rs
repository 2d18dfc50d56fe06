//! Theorems 1 and 2, and figure 3: where the fixed point loses its stability, and what follows.

use anyhow::Result;

use super::{Data, Goal, INPUTS, OUTPUTS, PRINCIPAL, SIGNAL};
use crate::figure::{Axis, Figure, Panel, Series};
use crate::reproduce::runs::{evenly_spaced, least, most, record};
use crate::reproduce::{Claim, Context, Fault, Findings};

/// Rotations of the filters are neutral, so a stable point's growth rate is 0 up to this error.
const NEUTRAL: f64 = 1e-5;

pub fn bounds(context: &Context) -> Result<Findings> {
    let (mut claims, mut panels) = (Vec::new(), Vec::new());
    for goal in Goal::BOTH {
        let mut series = Vec::new();
        for (color, signal) in [SIGNAL, [9.0, 4.0, 0.5]].into_iter().enumerate() {
            let (data, bound) = (Data::new(signal, &mut context.random())?, goal.bound(&signal)?);
            let growth = |tau: f64, chosen| -> Result<f64> {
                Ok(goal
                    .offline(context, &data, tau, goal.fixed_point(&data, chosen))?
                    .growth_rate()?)
            };
            let (mut stable, mut unstable) = (0.01_f64, 10.0);
            for _ in 0..24 {
                let middle = (stable * unstable).sqrt();
                *if growth(middle, PRINCIPAL)? > NEUTRAL { &mut unstable } else { &mut stable } =
                    middle;
            }
            let spectrum = format!("λ = {}", signal.map(|value| value.to_string()).join(", "));
            claims.push(Claim::near(
                format!("{}, {spectrum}: the Jacobian turns unstable at the bound: τ", goal.name()),
                stable,
                bound,
                bound / 1000.0,
            ));
            let taus: Vec<f64> =
                (-30..=30).map(|i| bound * 4f64.powf(f64::from(i) / 30.0)).collect();
            let rates = context.each(&taus, |&tau| growth(tau, PRINCIPAL))?;
            series.extend([
                Series::line(spectrum, color, taus.into_iter().zip(rates)),
                Series::vertical("The theorem's bound", bound),
            ]);
            if color == 0 {
                let rate =
                    growth(bound / 10.0, context.unless(Fault::Swapped, PRINCIPAL, [0, 1, 3]))?;
                claims.push(Claim::at_least(
                    format!(
                        "{}: a fixed point on other eigenvectors is unstable: growth rate",
                        goal.name()
                    ),
                    rate,
                    1.0,
                ));
            }
        }
        panels.push(Panel::new(
            goal.name(),
            Axis::log("τ"),
            Axis::linear("Largest growth rate"),
            series,
        ));
    }
    Ok(Findings {
        setup: "Our copy of the paper has no equations or captions, so every set-up here is ours. n = 10 and k = 3. The data are 2,000 samples with top eigenvalues 3, 2 and 1, and their other singular values uniform on [0, 0.1√T]. The critical τ is found by bisection on the eigenvalues of the flow's Jacobian.".into(),
        claims,
        figures: vec![Figure::new("theorems", "The largest real part of the Jacobian's eigenvalues at the principal subspace.", 2, panels)],
        ..Findings::default()
    })
}

pub fn oscillation(context: &Context) -> Result<Findings> {
    const STEPS: f64 = 30_000.0;
    const RATE: f64 = 0.01;
    let (random, times) = (&mut context.random(), evenly_spaced(5.0, STEPS));
    let (data, mut claims, mut panels) = (Data::new(SIGNAL, random)?, Vec::new(), Vec::new());
    for (goal, tau) in [(Goal::Psp, 1.5), (Goal::Psw, 0.7)] {
        let [feedforward, lateral] = goal.fixed_point(&data, PRINCIPAL);
        let mut offline = goal.offline(
            context,
            &data,
            tau,
            [feedforward + random.normal_matrix(OUTPUTS, INPUTS, 0.01), lateral],
        )?;
        let entries = record(&times, |count| {
            (0..count).try_for_each(|_| offline.flow(RATE))?;
            Ok([(0, 0), (2, 2), (0, 2)].map(|place| offline.weights()[1][place]))
        })?;
        let swing = |quarter: usize| {
            let part = &entries[quarter * entries.len() / 4..(quarter + 1) * entries.len() / 4];
            most((0..3).map(|i| {
                most(part.iter().map(|entry| entry[i])) - least(part.iter().map(|entry| entry[i]))
            }))
        };
        claims.push(Claim::near(
            format!("{}, τ = {tau}: M oscillates, and stays bounded: its late swing", goal.name()),
            swing(3),
            1.7,
            1.5,
        ));
        claims.push(Claim::near(
            format!("{}, τ = {tau}: the swing is undamped: last quarter over third", goal.name()),
            swing(3) / swing(2).max(1e-6),
            1.0,
            0.1,
        ));
        let curves = ["M₁₁", "M₃₃", "M₁₃"].into_iter().enumerate().map(|(i, label)| {
            Series::line(
                label,
                i,
                times.iter().zip(&entries).take(1200).map(|(step, entry)| (step * RATE, entry[i])),
            )
        });
        panels.push(Panel::new(
            format!("{}, τ = {tau}", goal.name()),
            Axis::linear("Time").from(0.0),
            Axis::linear("Lateral weight"),
            curves,
        ));
    }
    Ok(Findings {
        setup: "Ours: the flow from a fixed point perturbed by 0.01, followed to time 300. The bounds are 1.25 for psp and 0.5 for psw.".into(),
        claims,
        figures: vec![Figure::new("figure-3", "Three entries of M over the first fifth of the run.", 2, panels)],
        ..Findings::default()
    })
}
