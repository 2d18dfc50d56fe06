//! Figures 2 and 4: offline and online runs on both sides of the bound on τ.

use anyhow::Result;
use simmatch::data::Random;
use simmatch::linalg::Mat;
use simmatch::networks::offline::Offline;
use simmatch::networks::{Layout, Method, Network, Schedule};

use super::{Data, Goal, INPUTS, OUTPUTS, PRINCIPAL, RUNS, SIGNAL};
use crate::figure::{Axis, Figure, Panel, Series, Style};
use crate::reproduce::runs::{least, log_spaced, median, most, record};
use crate::reproduce::{Claim, Context, Findings, Runs};

const RATE: Schedule = Schedule::Decaying { scale: 1.0, offset: 1000.0 };
const NUDGE: f64 = 1e-6;

/// The values of τ that get curves, of which only the last is past the bound, and then those that
/// only fill in the sweep.
fn taus(goal: Goal) -> [f64; 7] {
    if goal == Goal::Psp {
        [0.1, 0.5, 1.0, 1.5, 0.25, 1.2, 2.0]
    } else {
        [0.1, 0.3, 0.45, 0.7, 0.05, 0.2, 1.0]
    }
}

pub fn run(context: &Context) -> Result<Findings> {
    let (data, times) = (Data::new(SIGNAL, &mut context.random())?, log_spaced(10.0, 1e5));
    let mut findings = Findings {
        setup: "Ours: η = 1/(1000 + t), 10⁵ steps, 10 runs, and random columns of the data online. The perturbed fixed point runs offline at η = 0.01. The error is ‖FᵀF − UᵀU‖, and for psw U's rows are divided by √λ.".into(),
        differences: vec!["psw at τ = 0.45 is linearly stable, as the theorem says, but so near the bound it does not converge from a random start within 10⁵ steps.".into()],
        ..Findings::default()
    };
    for (goal, figure) in [(Goal::Psp, "figure-2"), (Goal::Psw, "figure-4")] {
        let (name, taus) = (goal.name(), taus(goal));
        let follow = |mut offline: Offline, rate: &Schedule| {
            let mut t = 1..;
            record(&times, |count| {
                t.by_ref().take(count).try_for_each(|t| offline.step(rate.shared_rate(t)?))?;
                goal.error(&data, offline.filter())
            })
        };
        let over = |taus: &[f64], run: &(dyn Fn(f64, &mut Random) -> Result<Vec<f64>> + Sync)| {
            taus.iter()
                .map(|&tau| Ok(Runs::new(&times, context.runs(RUNS, |random| run(tau, random))?)))
                .collect::<Result<Vec<_>>>()
        };
        let perturbed = over(&taus[..4], &|tau, random| {
            let [feedforward, lateral] = goal.fixed_point(&data, PRINCIPAL);
            follow(
                goal.offline(
                    context,
                    &data,
                    tau,
                    [feedforward + random.normal_matrix(OUTPUTS, INPUTS, NUDGE), lateral],
                )?,
                &Schedule::Constant(0.01),
            )
        })?;
        let offline = over(&taus, &|tau, random| {
            let start = [
                random.normal_matrix(OUTPUTS, INPUTS, (INPUTS as f64).sqrt().recip()),
                Mat::identity(OUTPUTS, OUTPUTS),
            ];
            follow(goal.offline(context, &data, tau, start)?, &RATE)
        })?;
        let online = over(&taus, &|tau, random| {
            let mut network = Network::new(
                goal.design(context, RATE, tau),
                Layout::new(INPUTS, OUTPUTS).seed(random.seed()),
            )?;
            // M need not stay positive definite, least of all past the bound.
            network.set_solver(Method::Lu.solver()?)?;
            record(&times, |count| {
                (0..count).try_for_each(|_| network.step(data.draw(random)).map(drop))?;
                goal.error(&data, &network.filter()?)
            })
        })?;

        let ends = |runs: &[Runs]| runs.iter().map(|runs| median(runs.last())).collect::<Vec<_>>();
        let converging = if goal == Goal::Psp { 3 } else { 2 };
        findings.claims.extend([
            Claim::at_most(
                format!("{name}: within the bound a perturbation dies out: worst median error"),
                most(ends(&perturbed[..3])),
                NUDGE / 100.0,
            ),
            Claim::at_least(
                format!("{name}: past the bound it grows: median error"),
                ends(&perturbed)[3],
                0.1,
            ),
            Claim::at_most(
                format!(
                    "{name}: offline it converges for τ ≤ {}: worst median error",
                    taus[converging - 1]
                ),
                most(ends(&offline[..converging])),
                0.1,
            ),
            Claim::at_most(
                format!("{name}: online it does too: worst median error"),
                most(ends(&online[..converging])),
                0.15,
            ),
            Claim::at_least(
                format!("{name}: at τ = {} neither does: lesser median error", taus[3]),
                least([ends(&offline)[3], ends(&online)[3]]),
                0.3,
            ),
        ]);
        if goal == Goal::Psw {
            findings.claims.push(Claim::at_least(
                "psw: at τ = 0.45 it has not yet converged: median error offline",
                ends(&offline)[2],
                0.02,
            ));
        }

        let curves = |title: &str, runs: &[Runs], y: Axis| {
            Panel::new(
                title,
                Axis::log("Steps"),
                y,
                (0..4).map(|i| runs[i].with_quartiles(format!("τ = {}", taus[i]), i)),
            )
        };
        let sweep = |runs: &[Runs], label: &str, color| {
            let mut order: Vec<usize> = (0..taus.len()).collect();
            order.sort_by(|&a, &b| taus[a].total_cmp(&taus[b]));
            let by_run = (0..runs[0].last().len())
                .map(|run| order.iter().map(|&i| runs[i].last()[run]).collect::<Vec<_>>());
            Runs::new(&order.iter().map(|&i| taus[i]).collect::<Vec<_>>(), by_run)
                .with_quartiles(label, color)
                .styled(Style::Joined)
        };
        let sweeps = [
            sweep(&offline, "Offline", 4),
            sweep(&online, "Online", 5),
            Series::vertical("Bound", goal.bound(&SIGNAL)?),
        ];
        let panels = [
            curves("From a perturbed fixed point", &perturbed, Axis::log("Error").from(1e-12)),
            curves("Offline, from a random start", &offline, Axis::log("Error")),
            curves("Online, from a random start", &online, Axis::log("Error")),
            Panel::new("After 10⁵ steps", Axis::linear("τ").from(0.0), Axis::log("Error"), sweeps),
        ];
        findings.figures.push(Figure::new(
            figure,
            format!("{name}: medians and quartiles over 10 runs."),
            2,
            panels,
        ));
    }
    Ok(findings)
}
