//! A model as a short table, or as JSON.

mod monitor;

use serde::Serialize;
use simmatch::{Counts, Inaccuracy, Pca, PcaSnapshot, Real, StreamSettings, Whitener};

pub use self::monitor::monitor;
use crate::console::{counted, note};
use crate::failure::{Failure, Result};
use crate::options::is_standardized;
use crate::steps::{self, Step};

#[derive(Serialize)]
struct Json<'a, Own> {
    kind: &'static str,
    precision: &'static str,
    n_samples: u64,
    n_features: usize,
    feature_names: &'a Option<Vec<String>>,
    memory: Option<u64>,
    center: bool,
    standardize: bool,
    normalize: Option<f64>,
    log1p: bool,
    clip: Option<f64>,
    steps: Vec<Step>,
    n_inputs: usize,
    skipped_rows: u64,
    imputed_values: u64,
    #[serde(flatten)]
    own: Own,
}

#[derive(Serialize)]
#[serde(bound = "T: Real")]
struct PcaJson<'a, T: Real> {
    n_components: usize,
    whiten: bool,
    variance_target: Option<f64>,
    reaches_variance_target: bool,
    method: Option<String>,
    passes: usize,
    residual: Option<f64>,
    converged: bool,
    explained_variance: &'a [T],
    explained_variance_ratio: &'a [T],
    singular_values: &'a [T],
    noise_variance: T,
    mean: &'a [T],
    scale: Option<Vec<T>>,
    components: &'a simmatch::Matrix<T>,
}

#[derive(Serialize)]
#[serde(bound = "T: Real")]
struct WhitenerJson<'a, T: Real> {
    method: String,
    mean: &'a [T],
    whitening_matrix: simmatch::Matrix<T>,
}

pub fn pca<T: Real>(pca: &Pca<T>, fit: &PcaSnapshot<T>, as_json: bool) -> Result<String> {
    let (settings, stream) = (pca.settings(), pca.stream_settings());
    let shares = || fit.explained_variance_ratio().iter().map(|ratio| 100.0 * ratio.as_f64());
    if let Some(target) = settings.variance.filter(|_| !fit.reaches_variance_target()) {
        let (k, reached) = (settings.n_components, shares().sum::<f64>());
        note(&format!(
            "k = {k} is too low for --variance {target}: that many components explain only {reached:.2}%; raise -k"
        ));
    }
    note_inaccuracy(fit, stream);
    if let Some(share) = fit.excessive_mean_filling() {
        note(&format!(
            "{:.0}% of the values were filled in with the mean, so the variances are too low; --missing model avoids that",
            100.0 * share
        ));
    }
    if as_json {
        let own = PcaJson {
            n_components: fit.n_components(),
            whiten: settings.whiten,
            variance_target: settings.variance,
            reaches_variance_target: fit.reaches_variance_target(),
            method: fit.plan().map(|plan| plan.method.to_string()),
            passes: fit.passes(),
            residual: fit.residual(),
            converged: fit.converged(),
            explained_variance: fit.explained_variance(),
            explained_variance_ratio: fit.explained_variance_ratio(),
            singular_values: fit.singular_values(),
            noise_variance: fit.noise_variance(),
            mean: fit.mean(),
            scale: match &stream.preparation.scaling {
                Some(scaling) => Some(scaling.deviations.iter().map(|&own| T::of(own)).collect()),
                None => stream.standardize.then(|| fit.scale()),
            },
            components: fit.components(),
        };
        return json::<T>("pca", stream, pca.counts(), own);
    }
    let mut text = heading::<T>("PCA", stream, pca.counts())
        + &steps::table(&steps::of(stream, pca.counts()))
        + "component      variance    ratio  cumulative\n";
    let mut cumulative = 0.0;
    for (i, (variance, share)) in fit.explained_variance().iter().zip(shares()).enumerate() {
        cumulative += share;
        text += &format!(
            "{:>9}  {:>12}  {share:>6.2}%  {cumulative:>9.2}%\n",
            format!("pc{}", i + 1),
            six_digits(variance.as_f64())
        );
    }
    Ok(text)
}

pub fn shown(residual: Option<f64>) -> String {
    residual.map_or("unknown".to_owned(), |residual| format!("{residual:.1e}"))
}

fn note_inaccuracy<T: Real>(fit: &PcaSnapshot<T>, stream: &StreamSettings) {
    let residual = shown(fit.residual());
    let remedy = if T::IS_SINGLE { "--precision f64 or --standardize" } else { "--standardize" };
    if fit.n_resolved() < fit.n_components() {
        note(&format!(
            "from pc{} on, the variances are zero, or too small compared with the first to be accurate; try {remedy}",
            fit.n_resolved() + 1
        ));
    }
    match fit.inaccuracy() {
        Some(Inaccuracy::TooFewPasses) => note(&format!(
            "the fit did not converge in {}, so the components are approximate (residual {residual}); allow more --passes",
            counted(fit.passes() as u64, "pass")
        )),
        Some(Inaccuracy::OnePass) => {
            let remedy = match stream.memory {
                Some(_) => "raise --neurons",
                None => {
                    "for exact components, fit a file and allow several --passes; otherwise raise --neurons"
                }
            };
            note(&format!(
                "after one pass the components are only approximate, and their variances too low (estimated residual {residual}); {remedy}"
            ));
        }
        Some(Inaccuracy::Rounding { dominant_column: Some(column) }) => {
            let names = stream.feature_names.as_ref();
            let number =
                stream.preparation.subset.as_ref().map_or(column, |kept| kept.columns[column]) + 1;
            let name = names.map_or(number.to_string(), |names| format!("{:?}", names[column]));
            note(&format!(
                "column {name} varies so much more than others that rounding limits the smaller components; use --standardize, or --exclude it"
            ));
        }
        Some(_) if !fit.was_streamed() => note(&format!(
            "rounding error keeps the residual at {residual}, so the components are approximate; lower -k, raise --tolerance, or use {remedy}"
        )),
        _ => {}
    }
}

pub fn note_lost_directions<T: Real>(whitener: &Whitener<T>) -> Result {
    if whitener.needs_standardizing()? {
        note(
            "some columns vary so much less than the others that whitening loses them; use --standardize",
        );
    }
    Ok(())
}

pub fn whitener<T: Real>(whitener: &Whitener<T>, as_json: bool) -> Result<String> {
    let (stream, method) = (whitener.stream_settings(), whitener.method().to_string());
    if !as_json {
        return Ok(heading::<T>(&format!("ZCA whitening ({method})"), stream, whitener.counts()));
    }
    let fit = whitener.snapshot()?;
    json::<T>(
        "whitener",
        stream,
        whitener.counts(),
        WhitenerJson { method, mean: fit.mean(), whitening_matrix: fit.whitening_matrix() },
    )
}

fn json<T: Real>(
    kind: &'static str,
    stream: &StreamSettings,
    counts: Counts,
    own: impl Serialize,
) -> Result<String> {
    let json = Json {
        kind,
        precision: T::NAME,
        n_samples: counts.samples,
        n_features: stream.n_features,
        feature_names: &stream.feature_names,
        memory: stream.memory,
        center: stream.center,
        standardize: is_standardized(stream),
        normalize: stream.preparation.normalize,
        log1p: stream.preparation.log1p,
        clip: stream.preparation.scaling.as_ref().map(|scaling| scaling.limit),
        steps: steps::of(stream, counts),
        n_inputs: stream.n_inputs(),
        skipped_rows: counts.skipped_rows,
        imputed_values: counts.imputed_values,
        own,
    };
    serde_json::to_string(&json)
        .map(|text| text + "\n")
        .map_err(|error| Failure::Data(error.to_string()))
}

fn heading<T: Real>(what: &str, stream: &StreamSettings, counts: Counts) -> String {
    let size = format!(
        "{what} of {} by {} in {}",
        counted(counts.samples, "row"),
        counted(stream.n_features as u64, "column"),
        T::NAME
    );
    let parts = [
        Some(size),
        stream.preparation.normalize.map(|total| format!("rows scaled to {total}")),
        stream.preparation.log1p.then(|| "log1p".to_owned()),
        stream.preparation.subset.as_ref().map(|all| format!("kept from {} columns", all.n_inputs)),
        stream.memory.map(|rows| format!("memory {rows}")),
        is_standardized(stream).then(|| "standardized".to_owned()),
        stream.preparation.scaling.as_ref().map(|scaling| format!("clipped at {}", scaling.limit)),
        (!stream.center).then(|| "not centred".to_owned()),
    ];
    parts.into_iter().flatten().collect::<Vec<_>>().join(", ") + "\n"
}

fn six_digits(value: f64) -> String {
    match value {
        0.0 => "0".to_owned(),
        1e-3..1e9 => format!("{value:.*}", (5.0 - value.log10().floor()).max(0.0) as usize),
        _ => format!("{value:.5e}"),
    }
}
