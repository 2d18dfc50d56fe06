//! Oja (1982). The paper has no figures, so every set-up is ours.

use anyhow::Result;
use simmatch::Matrix;
use simmatch::data::{Gaussian, SignalInNoise, Stream};
use simmatch::linalg::dot;
use simmatch::metrics::alignment;
use simmatch::networks::offline::{Algorithm, Offline};
use simmatch::networks::{Layout, Network, Oja, OjaNormalized, Schedule};
use simmatch::plasticity::{Constraint, Hebb, PNorm};

use super::runs::{fit_line, log_spaced, mean, median, most, record};
use super::{Claim, Context, Experiment, Fault, Findings, Paper, Runs};
use crate::figure::{Axis, Figure, Panel, REFERENCE, Series, Style};

pub const PAPER: Paper = Paper {
    key: "oja-1982",
    short: "O82",
    citation: "Oja (1982): A simplified neuron model as a principal component analyzer",
    experiments: &[
        Experiment { title: "Convergence to the first component", run: convergence },
        Experiment { title: "Normalisation to first order", run: expansion },
        Experiment { title: "The flow of equation 8", run: flow },
        Experiment { title: "A matched filter", run: matched_filter },
    ],
};

const WIDTH: usize = 10;

fn spectrum() -> Vec<f64> {
    [vec![2.0, 1.0], vec![0.5; WIDTH - 2]].concat()
}

fn neuron(context: &Context, rate: Schedule, seed: u64) -> Result<Network<f64>> {
    let (rate, layout) = (
        context.unless(Fault::SlowLearning, Schedule::Constant(1e-7), rate),
        Layout::new(WIDTH, 1).seed(seed),
    );
    Ok(match context.has(Fault::NoDecay) {
        true => Network::with_rule(Hebb::PLAIN, rate, layout)?,
        false => Network::new(Oja { rate }, layout)?,
    })
}

/// At each time: the weights' cosine with `target`, their norm, and the expected output power.
fn learn(
    context: &Context,
    seed: u64,
    times: &[f64],
    mut stream: impl Stream,
    target: &[f64],
) -> Result<Vec<[f64; 3]>> {
    let (mut network, covariance) =
        (neuron(context, Oja::default().rate, seed)?, stream.covariance());
    record(times, |count| {
        network.run(&stream.rows(count), &mut vec![0.0; count])?;
        let weights = network.filter()?;
        let power = (weights.view() * &covariance * weights.view().transpose())[(0, 0)];
        Ok([alignment(weights.row(0), target)?, weights.squared_norm().sqrt(), power])
    })
}

fn convergence(context: &Context) -> Result<Findings> {
    let times = log_spaced(1.0, 1e4);
    let runs = context.runs(20, |random| {
        let stream = Gaussian::new(&spectrum(), random)?;
        let first = Matrix::from_view(stream.axes().top(1));
        learn(context, random.seed(), &times, stream, first.row(0))
    })?;
    let (cosine, norm) = (Runs::of(&times, &runs, 0), Runs::of(&times, &runs, 1));
    let panels = [
        Panel::new(
            "Direction",
            Axis::log("Samples"),
            Axis::linear("Cosine with the first eigenvector"),
            [cosine.with_quartiles("oja", 0)],
        ),
        Panel::new(
            "Length",
            Axis::log("Samples"),
            Axis::linear("Norm of the weights"),
            [norm.with_quartiles("oja", 0), Series::level("Theory", 1.0, &times)],
        ),
    ];
    Ok(Findings {
        setup: "Ours: n = 10; eigenvalues 2, 1, then 0.5; η = 2/(100 + t); 10⁴ samples; 20 runs. A few runs in a hundred start almost orthogonal to the first eigenvector and lag far behind, so the checks use medians.".into(),
        claims: vec![
            Claim::at_least("The weights reach the first eigenvector: median cosine", median(cosine.last()), 0.998),
            Claim::near("Their norm tends to 1 with no normalisation: median", median(norm.last()), 1.0, 0.002),
        ],
        figures: vec![Figure::new("convergence", "Medians and quartiles over 20 runs.", 2, panels)],
        ..Findings::default()
    })
}

fn expansion(context: &Context) -> Result<Findings> {
    let rates: Vec<f64> = (0..=8).map(|i| 1e-6 * 10f64.powf(f64::from(i) / 2.0)).collect();
    let mut findings = Findings {
        setup: "Ours: one step from weights of unit norm, with η over four decades; 20 runs."
            .into(),
        ..Findings::default()
    };
    let mut series = Vec::new();
    for (color, p) in [2.0, 1.0, 4.0].into_iter().enumerate() {
        let gaps = context.runs(20, |random| {
            let [input, mut start] =
                [(); 2].map(|()| Matrix::from_fn(1, WIDTH, |_, _| random.normal()));
            start.scale(PNorm::new(p)?.size(start.row(0)).recip());
            let after_step = |mut network: Network<f64>| -> Result<_> {
                network.set_weights([("feedforward", start.clone())])?;
                network.step(input.row(0))?;
                Ok(network.filter()?.to_mat())
            };
            let gap = |&rate: &f64| -> Result<f64> {
                let normalized = |first_order| {
                    Network::new(
                        OjaNormalized { rate: Schedule::Constant(rate), p, first_order },
                        Layout::new(WIDTH, 1),
                    )
                };
                let expanded = if p == 2.0 || context.has(Fault::NoDecay) {
                    neuron(context, Schedule::Constant(rate), 0)?
                } else {
                    normalized(true)?
                };
                Ok((after_step(normalized(false)?)? - after_step(expanded)?).norm_l2())
            };
            rates.iter().map(gap).collect::<Result<Vec<_>>>()
        })?;
        let (gaps, equations) =
            (Runs::new(&rates, gaps), if p == 2.0 { "2 and 3" } else { "9 and 15" });
        let (xs, ys): (Vec<f64>, Vec<f64>) =
            rates.iter().map(|&rate| (rate.ln(), median(gaps.at(rate)).ln())).unzip();
        findings.claims.push(Claim::near(
            format!("Equations {equations} differ by O(η²) for p = {p}: slope"),
            fit_line(&xs, &ys).0,
            2.0,
            0.05,
        ));
        series.push(gaps.with_quartiles(format!("p = {p}"), color).styled(Style::Joined));
    }
    series.push(
        Series::line("Slope 2", REFERENCE, rates.iter().map(|&rate| (rate, 100.0 * rate * rate)))
            .styled(Style::Dashed),
    );
    let panel = Panel::new(
        "Exact against first-order normalisation",
        Axis::log("Learning rate η"),
        Axis::log("Distance after one step"),
        series,
    );
    findings.figures.push(Figure::new(
        "expansion",
        "Medians and quartiles over 20 runs, for three norms.",
        1,
        [panel],
    ));
    Ok(findings)
}

fn flow(context: &Context) -> Result<Findings> {
    let stream = Gaussian::new(&spectrum(), &mut context.random())?;
    let other =
        Gaussian::new(&spectrum(), &mut simmatch::data::Random::new(context.random().seed()))?;
    let (covariance, axes) = (
        context.unless(Fault::OtherData, other, stream.clone()).covariance(),
        Matrix::from_view(stream.axes().vectors.as_ref()),
    );
    let times: Vec<f64> = (0..=300).map(|i| f64::from(i) / 10.0).collect();
    // At each time, the weights' coordinates along the eigenvectors.
    let runs = context.runs(20, |random| {
        let start = Matrix::from_view(random.normal_matrix(1, WIDTH, 0.3).as_ref());
        let mut flow =
            Offline::new(Algorithm::Oja, Matrix::from_view(covariance.as_ref()), vec![start])?;
        let mut step = || -> Result<Vec<f64>> {
            let coordinates =
                axes.iter_rows().map(|axis| dot(axis, flow.weights()[0].row(0))).collect();
            (0..10).try_for_each(|_| flow.flow(0.01))?;
            Ok(coordinates)
        };
        times.iter().map(|_| step()).collect::<Result<Vec<_>>>()
    })?;
    let miss = most(runs.iter().map(|run| (run[300][0] - run[0][0].signum()).abs()));
    let left = |run: &[Vec<f64>], at: usize, i: usize| {
        (run[at][i] / run[at][0] / (run[0][i] / run[0][0])).abs()
    };
    let gaps = spectrum().iter().map(|value| 2.0 - value).collect::<Vec<_>>();
    let rate_error = most(
        runs.iter()
            .flat_map(|run| (1..WIDTH).map(|i| (-left(run, 50, i).ln() / 5.0 - gaps[i]).abs())),
    );
    let ends = runs.iter().map(|run| {
        let (label, color) = if run[0][0] > 0.0 { ("z(0)·c > 0", 0) } else { ("z(0)·c < 0", 1) };
        Series::line(
            label,
            color,
            times.iter().zip(run).take(101).map(|(&time, coordinates)| (time, coordinates[0])),
        )
    });
    let decays = [(1, "θ₂"), (2, "θ₃")].into_iter().flat_map(|(i, label)| {
        let measured = Series::line(
            label,
            1 + i,
            (0..=100).step_by(10).map(|at| (times[at], left(&runs[0], at, i))),
        );
        [
            measured.styled(Style::Markers),
            Series::line(
                "Theory",
                REFERENCE,
                [0.0, 10.0].map(|time| (time, (-gaps[i] * time).exp())),
            )
            .styled(Style::Dashed),
        ]
    });
    let panels = [
        Panel::new("Along the first eigenvector", Axis::linear("Time"), Axis::linear("z·c"), ends),
        Panel::new("Along the others", Axis::linear("Time"), Axis::log("θ(t)/θ(0)"), decays),
    ];
    Ok(Findings {
        setup: "Ours: the covariance above, 20 random starts, and fourth-order Runge–Kutta with steps of 0.01.".into(),
        claims: vec![
            Claim::at_most("The flow ends at ±c, by the sign of z(0)·c: largest miss", miss, 1e-9),
            Claim::at_most("Each θᵢ decays at the rate λ₁ − λᵢ: largest error", rate_error, 1e-6),
        ],
        figures: vec![Figure::new("flow", "θᵢ is the ratio of coordinate i to the first.", 2, panels)],
        ..Findings::default()
    })
}

fn matched_filter(context: &Context) -> Result<Findings> {
    const NOISE: f64 = 0.25;
    let times = log_spaced(1.0, 1e4);
    let runs = context.runs(20, |random| {
        let stream = SignalInNoise::new(WIDTH, NOISE, random)?;
        learn(context, random.seed(), &times, stream.clone(), stream.signal())
    })?;
    let (cosine, power) = (Runs::of(&times, &runs, 0), Runs::of(&times, &runs, 2));
    let theory = Series::level("1 + σ²", 1.0 + NOISE, &times);
    let panels = [
        Panel::new(
            "Direction",
            Axis::log("Samples"),
            Axis::linear("Cosine with the signal"),
            [cosine.with_quartiles("oja", 0)],
        ),
        Panel::new(
            "Output",
            Axis::log("Samples"),
            Axis::linear("Expected power"),
            [power.with_quartiles("oja", 0), theory],
        ),
    ];
    Ok(Findings {
        setup: format!(
            "Section 3: a fixed unit vector in white noise. Ours: σ² = {NOISE}, and the rest as above. The mean final cosine is {:.4}.",
            mean(cosine.last())
        ),
        claims: vec![
            Claim::at_least(
                "The neuron becomes a matched filter: median cosine",
                median(cosine.last()),
                0.999,
            ),
            Claim::near(
                "Its output power is 1 + σ²: median",
                median(power.last()),
                1.0 + NOISE,
                0.005,
            ),
        ],
        figures: vec![Figure::new(
            "matched-filter",
            "Medians and quartiles over 20 runs.",
            2,
            panels,
        )],
        ..Findings::default()
    })
}
