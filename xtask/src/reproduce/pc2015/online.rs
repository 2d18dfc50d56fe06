//! Figure 2: three networks, three strengths of decorrelation, three errors.

use anyhow::Result;
use simmatch::linalg::dense::Axes;
use simmatch::metrics::{
    decibels, decorrelation_error, eigenvalue_error, singular_subspace_error,
    strongest_subspace_error,
};

use super::{Kind, NEURONS, RUNS, SAMPLES, SIGNAL, Trial, source};
use crate::figure::{Axis, Figure, Panel, Series};
use crate::reproduce::fallback::describe;
use crate::reproduce::runs::{log_spaced, mean, most, record};
use crate::reproduce::{Claim, Context, Findings, Runs};

const GAMMAS: [f64; 3] = [0.0, 0.5, 1.0];
const EIGENVALUE: usize = 0;
const SUBSPACE: usize = 1;
const DECORRELATION: usize = 2;
const AS_PRINTED: usize = 3;
/// For each network, the eigenvalue and decorrelation errors at each γ, in dB.
const REFERENCE: [[[f64; 3]; 2]; 3] = [
    [[-14.0, -5.0, -3.0], [17.2, 2.6, -1.2]],
    [[-19.0, -8.0, -6.0], [18.0, 0.3, -2.8]],
    [[-19.0, -14.0, -15.0], [9.1, -4.1, -14.3]],
];

pub fn run(context: &Context) -> Result<Findings> {
    let (source, times) = (source(&mut context.random())?, log_spaced(10.0, SAMPLES));
    let axes = source.axes();
    let (mut claims, mut fallbacks, mut grid, mut printed) =
        (Vec::new(), Vec::new(), Vec::new(), Vec::new());
    for kind in Kind::ALL {
        let (optimal, principal, mut errors) =
            (kind.response().spectrum(&axes.values, NEURONS), axes.top(SIGNAL.len()), Vec::new());
        for gamma in GAMMAS {
            let runs = context.runs(RUNS, |random| {
                let (mut stream, mut trial) = (
                    source.reseeded(random.seed()),
                    Trial::new(context, kind, gamma, 0.0, random.seed())?,
                );
                let curve = record(&times, |count| {
                    trial.advance(&mut stream, count)?;
                    let (filter, outputs) =
                        (trial.network.filter()?, trial.covariance(&trial.outputs));
                    let (filter, outputs) = (filter.view(), outputs.as_ref());
                    let subspace = strongest_subspace_error(filter, outputs, principal)?;
                    Ok([
                        eigenvalue_error(outputs, &optimal)?,
                        subspace,
                        decorrelation_error(outputs)?,
                        singular_subspace_error(filter, principal)?,
                    ]
                    .map(decibels))
                })?;
                Ok((curve, trial.fallbacks.count()))
            })?;
            fallbacks.extend(runs.iter().map(|run| run.1));
            errors.push(
                [EIGENVALUE, SUBSPACE, DECORRELATION, AS_PRINTED]
                    .map(|error| Runs::of(&times, runs.iter().map(|run| &run.0), error)),
            );
        }
        let random = random_projection(context, &optimal)?;
        claims.extend(check(kind, &errors, random));
        let panel = |error: usize, label: &str| {
            let curves = GAMMAS
                .iter()
                .enumerate()
                .map(|(i, gamma)| errors[i][error].with_deviation(format!("γ = {gamma}"), i));
            let level = (error == DECORRELATION)
                .then(|| Series::level("Random projection", random, &times));
            Panel::new(kind.name(), Axis::log("Samples"), Axis::linear(label), curves.chain(level))
        };
        grid.push(vec![
            panel(DECORRELATION, "Decorrelation error (dB)"),
            panel(SUBSPACE, "Subspace error (dB)"),
            panel(EIGENVALUE, "Eigenvalue error (dB)"),
        ]);
        printed.push(panel(AS_PRINTED, "Subspace error as printed (dB)"));
    }
    let by_rows: Vec<Panel> = (0..9).filter_map(|place| grid[place % 3].pop()).collect();
    Ok(Findings {
        setup: format!(
            "n = 64; eigenvalues 7, 6, 5, 4, then uniform on [0, 0.5]; k = l = 10; α = 1; β = 2; D₀ = 100; 20 runs. Ours: Wʸᶻ starts as N(0, 1/l) and Wᶻʸ as its transpose. Weighted Jacobi with η = 0.1 {}.",
            describe(fallbacks)
        ),
        differences: vec![
            "The paper's subspace error takes the top four right singular vectors of F. For cmds all ten singular values tend to 1, so those four are arbitrary and that error does not fall: see the second figure. The first figure takes the filters of the four strongest output directions.".into(),
            "With k = 10, the optimal eigenvalues of cmds are the top ten, not only the four that the paper lists.".into(),
        ],
        claims,
        figures: vec![
            Figure::new("figure-2", "Means and standard deviations over 20 runs.", 3, by_rows),
            Figure::new("figure-2-as-printed", "The subspace error as the paper defines it.", 3, printed),
        ],
    })
}

fn check(kind: Kind, errors: &[[Runs; 4]], random: f64) -> Vec<Claim> {
    let (name, last) =
        (kind.name(), |error: usize| [0, 1, 2].map(|gamma| mean(errors[gamma][error].last())));
    let ([eigenvalue, decorrelation], reference) =
        ([last(EIGENVALUE), last(DECORRELATION)], REFERENCE[kind as usize]);
    let distance = most(
        [eigenvalue, decorrelation]
            .as_flattened()
            .iter()
            .zip(reference.as_flattened())
            .map(|(a, b)| (a - b).abs()),
    );
    let printed = match kind {
        Kind::Pca => Claim::at_least(
            "cmds: the subspace error as printed does not fall: dB above the other",
            mean(&last(AS_PRINTED)) - mean(&last(SUBSPACE)),
            20.0,
        ),
        _ => Claim::at_most(
            format!("{name}: the subspace error as printed falls too: worst dB"),
            most(last(AS_PRINTED)),
            -10.0,
        ),
    };
    vec![
        Claim::at_most(
            format!("{name}: the output eigenvalues reach the optimum: dB at γ = 0"),
            eigenvalue[0],
            -10.0,
        ),
        Claim::at_least(
            format!("{name}: decorrelation slows that: mean dB lost at γ > 0"),
            mean(&eigenvalue[1..]) - eigenvalue[0],
            0.5,
        ),
        Claim::at_most(
            format!("{name}: it finds the principal subspace: worst dB"),
            most(last(SUBSPACE)),
            -15.0,
        ),
        printed,
        Claim::near(
            format!("{name}: at γ = 0 the outputs are as correlated as a random projection: dB"),
            decorrelation[0],
            random,
            1.2,
        ),
        Claim::at_least(
            format!("{name}: γ = 0.5 decorrelates them: by dB"),
            decorrelation[0] - decorrelation[1],
            8.0,
        ),
        Claim::at_least(
            format!("{name}: γ = 1 does more: by dB"),
            decorrelation[1] - decorrelation[2],
            1.0,
        ),
        Claim::at_most(
            format!("{name}: these errors are the reference's: largest difference in dB"),
            distance,
            6.0,
        ),
    ]
}

/// The mean decorrelation error of 100,000 covariances with these eigenvalues and Haar eigenvectors.
fn random_projection(context: &Context, eigenvalues: &[f64]) -> Result<f64> {
    let means = context.runs(100, |random| {
        let mut error = || -> Result<f64> {
            let covariance =
                Axes { values: eigenvalues.to_vec(), vectors: random.haar(NEURONS, NEURONS)? }
                    .compose(|value| value);
            Ok(decibels(decorrelation_error(covariance.as_ref())?))
        };
        Ok(mean(&(0..1000).map(|_| error()).collect::<Result<Vec<_>>>()?))
    })?;
    Ok(mean(&means))
}
