//! Figure 6 and appendix B.1: separate weights each way, free or clamped at zero.

use anyhow::Result;
use simmatch::Matrix;
use simmatch::linalg::dense::symmetric_eigen;
use simmatch::metrics::whitening_error;
use simmatch::networks::offline::{Algorithm, Offline};

use super::{INTERNEURONS, RATE, RUNS, SPECTRUM, input_axes};
use crate::figure::{Axis, Figure, Panel, REFERENCE, Series, Style};
use crate::reproduce::runs::{log_spaced, median, most, record};
use crate::reproduce::{Claim, Context, Fault, Findings, Runs};

const STEPS: f64 = 2e4;
/// After the output's five eigenvalues come these.
const ERROR: usize = 5;
const ASYMMETRY: usize = 6;

pub fn run(context: &Context) -> Result<Findings> {
    let (covariance, times) = (
        Matrix::from_view(input_axes(context)?.compose(|value| value).as_ref()),
        log_spaced(1.0, STEPS),
    );
    let paths = |nonnegative: bool| {
        let rate =
            RATE * context.unless(Fault::SlowLearning, if nonnegative { 0.01 } else { 1.0 }, 1.0);
        let algorithm = Algorithm::ZcaDecoupled {
            nonnegative: nonnegative != context.has(Fault::WrongClamping),
        };
        context.runs(RUNS, |random| {
            let weights = [(SPECTRUM.len(), INTERNEURONS), (INTERNEURONS, SPECTRUM.len())]
                .map(|(rows, cols)| Matrix::from_fn(rows, cols, |_, _| random.normal().abs()));
            let mut offline = Offline::new(algorithm, covariance.clone(), weights.into())?;
            let asymmetry = |offline: &Offline| {
                (offline.weights()[0].view() - offline.weights()[1].view().transpose()).norm_l2()
            };
            let first = asymmetry(&offline);
            record(&times, |count| {
                (0..count).try_for_each(|_| offline.step(rate))?;
                let outputs = offline.output_covariance().view();
                let values = symmetric_eigen(outputs)?.values;
                Ok([
                    values[0],
                    values[1],
                    values[2],
                    values[3],
                    values[4],
                    whitening_error(outputs)?,
                    asymmetry(&offline) / first,
                ])
            })
        })
    };
    let (free, clamped) = (paths(false)?, paths(true)?);
    let of = |runs: &[Vec<[f64; 7]>], index| Runs::of(&times, runs, index);
    let law = |time: f64| (1.0 - RATE).powf(time);
    let decay_error = most(free.iter().flat_map(|run| {
        run.iter().zip(&times).map(|(point, &time)| (point[ASYMMETRY] - law(time)).abs())
    }));
    // The last time at which the error is more than 0.1 from where it ends.
    let settling = |runs: &[Vec<[f64; 7]>]| {
        let time = |run: &Vec<[f64; 7]>| {
            run.iter()
                .rposition(|point| (point[ERROR] - run[times.len() - 1][ERROR]).abs() > 0.1)
                .map_or(1.0, |at| times[at])
        };
        median(&runs.iter().map(time).collect::<Vec<_>>())
    };
    let both = |index| {
        [
            of(&free, index).with_quartiles("Free weights", 0),
            of(&clamped, index).with_quartiles("Nonnegative weights", 1),
        ]
    };
    let theory = Series::line("(1 − η)ᵗ", REFERENCE, times.iter().map(|&time| (time, law(time))))
        .styled(Style::Dashed);
    let panels = [
        Panel::new(
            "Error",
            Axis::log("Steps"),
            Axis::log("Whitening error").from(1e-3),
            both(ERROR),
        ),
        Panel::new(
            "Outputs",
            Axis::log("Steps"),
            Axis::log("Eigenvalues of their covariance"),
            (0..SPECTRUM.len()).flat_map(both),
        ),
        Panel::new(
            "Weight transport",
            Axis::linear("Steps").from(0.0),
            Axis::log("‖A − Bᵀ‖, relative to the start"),
            both(ASYMMETRY).into_iter().chain([theory]),
        ),
    ];
    Ok(Findings {
        setup: "Ours: offline, with A and B drawn as |N(0, 1)|, η = 10⁻³, 20,000 steps and 10 runs. The paper's nonnegative network ends with output eigenvalues from 1.39 to 0.61; they depend on the input's eigenvectors, which it does not give.".into(),
        claims: vec![
            Claim::at_most("With free weights, A − Bᵀ decays as (1 − η)ᵗ: largest error", decay_error, 1e-9),
            Claim::at_most("With free weights the output becomes white: median error", median(of(&free, ERROR).last()), 1e-3),
            Claim::near("Nonnegative weights settle about as fast: log₂ of the ratio of times", (settling(&clamped) / settling(&free)).log2(), 0.0, 2.0),
            Claim::near("They whiten only in part: median of the largest output eigenvalue", median(of(&clamped, 0).last()), 1.6, 0.55),
            Claim::near("They whiten only in part: median of the least", median(of(&clamped, 4).last()), 0.5, 0.45),
        ],
        figures: vec![Figure::new("figure-6", "Medians and quartiles over 10 runs.", 3, panels)],
        ..Findings::default()
    })
}
