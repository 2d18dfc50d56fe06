//! Figure 2: the eigenvalue, subspace and decorrelation errors of the three networks.

use anyhow::Result;
use simmatch::linalg::dense::Axes;
use simmatch::metrics::{decibels, decorrelation_error};

use super::grid::{Errors, GAMMAS, Grid, times};
use super::{ALPHA, Kind, NEURONS, RUNS};
use crate::figure::{Axis, Figure, Panel, Series};
use crate::reproduce::settling::describe;
use crate::reproduce::statistics::{least, mean, most};
use crate::reproduce::{Claim, Context, Runs, Section};

const CAPTION: &str = "Means and standard deviations over 80 runs, by the paper's three measures. \
    γ > 0 lowers the decorrelation error from that of a random projection (bottom), at a cost in \
    eigenvalue error (top). The PCA network's subspace error does not fall (D). γ delays the fall \
    of the other two, though adaptive PCA has caught up by the end (E, F).";

const SUBSTITUTE_CAPTION: &str = "The PCA network's subspace error by our measure, which takes the \
    filters of the four strongest output directions. By this measure it does fall.";

const CHANCE: &str = "the gap between two halves of the runs at γ = 0";

pub fn section(context: &Context, grid: &Grid) -> Result<Section> {
    let projections = random_projections(context, &grid.source.axes().values)?;
    let mut claims = Vec::new();
    let mut rows: [Vec<Panel>; 3] = Default::default();

    for (kind, projection) in Kind::ALL.into_iter().zip(projections) {
        let eigenvalue = curves(grid, kind, |errors| errors.eigenvalue);
        let subspace = curves(grid, kind, |errors| errors.subspace);
        let decorrelation = curves(grid, kind, |errors| errors.decorrelation);

        claims.extend(eigenvalue_claims(grid, kind, &eigenvalue));
        claims.extend(match kind {
            Kind::Pca => pca_claims(grid),
            _ => subspace_claims(grid, kind, &subspace),
        });
        claims.extend(decorrelation_claims(kind, &decorrelation, projection));

        let level = Series::level("Random projection", projection, &times());
        rows[0].push(panel(kind, "Eigenvalue error (dB)", &eigenvalue, None));
        rows[1].push(panel(kind, "Subspace error (dB)", &subspace, None));
        rows[2].push(panel(kind, "Decorrelation error (dB)", &decorrelation, Some(level)));
    }

    let strongest = curves(grid, Kind::Pca, |errors| errors.strongest_subspace);
    let substitute = panel(Kind::Pca, "Subspace error, strongest outputs (dB)", &strongest, None);
    let settled = Kind::ALL.iter().flat_map(|&kind| grid.cells(kind)).map(|cell| cell.trials.len());
    let setup = format!(
        "n = 64; eigenvalues 7, 6, 5, 4, then uniform on [0, 0.5]; k = l = 10; α = 1; β = 2; D₀ = \
         100; random first weights; 80 runs of each setting (the paper has 20). Ours: Wʸˣ and the lateral weights \
         start as N(0, 1/n), Wʸᶻ as N(0, 1/l) and Wᶻʸ as its transpose. The first 200 samples and \
         every 100th after them settle by weighted Jacobi with η = 0.1, and the others by a direct \
         solve. Weighted Jacobi {}. The paper's subspace error takes the top four right singular \
         vectors of F. In the PCA network all ten singular values tend to 1, so those four are \
         arbitrary.",
        describe(settled.sum(), 9 * RUNS)
    );

    Ok(Section {
        title: "Figure 2: the three online networks",
        setup,
        figures: vec![
            Figure::new("figure-2", CAPTION, 3, rows.into_iter().flatten()),
            Figure::new("strongest-outputs", SUBSTITUTE_CAPTION, 1, [substitute]),
        ],
        claims,
    })
}

/// One measure at each γ.
fn curves(grid: &Grid, kind: Kind, measure: fn(&Errors) -> f64) -> [Runs; 3] {
    grid.cells(kind).map(|cell| cell.curves(measure))
}

fn ends(curves: &[Runs; 3]) -> [f64; 3] {
    curves.each_ref().map(Runs::final_mean)
}

fn panel(kind: Kind, label: &str, curves: &[Runs; 3], level: Option<Series>) -> Panel {
    let series = (0..3).map(|i| curves[i].with_deviation(format!("γ = {}", GAMMAS[i]), i));
    Panel::new(kind.name(), Axis::log("Samples"), Axis::linear(label), series.chain(level))
}

fn eigenvalue_claims(grid: &Grid, kind: Kind, eigenvalue: &[Runs; 3]) -> Vec<Claim> {
    let name = kind.name();
    let [plain, half, full] = ends(eigenvalue);
    let least_fall = |curves: &[Runs; 3]| least(curves.iter().map(Runs::late_fall));
    let off_target = curves(grid, kind, |errors| errors.eigenvalue_of_larger);

    let falls = format!(
        "{name}: the eigenvalue error falls at every γ: least dB lost from sample 10³ to 10⁴"
    );
    let slows = format!("{name}: γ > 0 slows that: mean dB above γ = 0 at the end");
    vec![
        Claim::at_least(falls, least_fall(eigenvalue), 3.0)
            .rejects("eigenvalues that are a fifth larger", least_fall(&off_target)),
        Claim::at_least(slows, mean(&[half, full]) - plain, 3.0)
            .rejects(CHANCE, eigenvalue[0].chance_gap(Runs::final_mean)),
    ]
}

fn subspace_claims(grid: &Grid, kind: Kind, subspace: &[Runs; 3]) -> Vec<Claim> {
    let name = kind.name();
    let early = |runs: &Runs| runs.mean_between(100.0, 1000.0);
    let of_pca = most(ends(&curves(grid, Kind::Pca, |errors| errors.subspace)));

    let falls = format!("{name}: the subspace error falls at every γ: worst final dB");
    let worsens = format!("{name}: γ = 1 worsens it: mean dB above γ = 0 from sample 100 to 1,000");
    vec![
        Claim::at_most(falls, most(ends(subspace)), -10.0).rejects("the PCA network", of_pca),
        Claim::at_least(worsens, early(&subspace[2]) - early(&subspace[0]), 1.0)
            .rejects(CHANCE, subspace[0].chance_gap(early)),
    ]
}

fn pca_claims(grid: &Grid) -> Vec<Claim> {
    let end = |kind, measure| ends(&curves(grid, kind, measure));
    let printed = least(end(Kind::Pca, |errors| errors.subspace));
    let strongest = most(end(Kind::Pca, |errors| errors.strongest_subspace));
    let adaptive = least(end(Kind::AdaptivePca, |errors| errors.subspace));
    let excess = |kind| {
        end(kind, |errors| errors.eigenvalue_of_four)[0] - end(kind, |errors| errors.eigenvalue)[0]
    };

    let stays = "PCA: the subspace error, as the paper defines it, does not fall: best final dB";
    let finds = "PCA: its four strongest outputs span the principal subspace: worst final dB";
    let ten = "PCA: at γ = 0 the outputs take the top ten eigenvalues: dB by which the error \
        against four is the larger";
    vec![
        Claim::at_least(stays, printed, 3.0)
            .rejects("the adaptive PCA network", adaptive)
            .contradicts("The subspace error falls quickly for all three networks (section IV)."),
        Claim::at_most(finds, strongest, -15.0)
            .rejects("the filter's top singular vectors", printed),
        Claim::at_least(ten, excess(Kind::Pca), 6.0)
            .rejects("the adaptive PCA network, which keeps four", excess(Kind::AdaptivePca))
            .contradicts("The optimal nonzero eigenvalues for PCA are 7, 6, 5 and 4 (section IV)."),
    ]
}

fn decorrelation_claims(kind: Kind, curves: &[Runs; 3], projection: f64) -> Vec<Claim> {
    let name = kind.name();
    let [plain, half, full] = ends(curves);

    let random =
        format!("{name}: at γ = 0 the outputs are as correlated as a random projection: dB");
    let decorrelates = format!("{name}: γ = 0.5 decorrelates them: dB below γ = 0");
    let faster = format!("{name}: γ = 1 does so faster: dB below γ = 0.5");
    vec![
        Claim::near(random, plain, projection, 1.2).rejects("the outputs at γ = 0.5", half),
        Claim::at_least(decorrelates, plain - half, 8.0)
            .rejects(CHANCE, curves[0].chance_gap(Runs::final_mean)),
        Claim::at_least(faster, half - full, 1.5)
            .rejects(CHANCE, curves[0].chance_gap(Runs::final_mean)),
    ]
}

/// For each network, the mean decorrelation error of 100,000 covariances with its optimal
/// eigenvalues and Haar eigenvectors.
fn random_projections(context: &Context, spectrum: &[f64]) -> Result<[f64; 3]> {
    let optimal = Kind::ALL.map(|kind| kind.response(ALPHA).spectrum(spectrum, NEURONS));
    let errors = context.runs(100_000, |random| {
        let vectors = random.haar(NEURONS, NEURONS)?;
        let error = |values: &Vec<f64>| {
            let axes = Axes { values: values.clone(), vectors: vectors.clone() };
            Ok(decibels(decorrelation_error(axes.compose(|value| value).as_ref())?))
        };
        optimal.iter().map(error).collect::<Result<Vec<f64>>>()
    })?;

    let of_kind = |kind: Kind| errors.iter().map(|all| all[kind as usize]).collect::<Vec<_>>();
    Ok(Kind::ALL.map(|kind| mean(&of_kind(kind))))
}
