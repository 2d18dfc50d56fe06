//! `simmatch fit`.

use std::io::Write;
use std::num::NonZeroUsize;
use std::path::PathBuf;

use simmatch::{Model, ParameterError, Pca, Threads};

use super::learning::learn_all;
use crate::failure::{Failure, Result};
use crate::input::Input;
use crate::options::{Learning, Number, Precision, Reading, agree, load, wrong_kind};
use crate::output::{
    ERROR_COLUMN, Results, check_with_model, is_stdout, numbered, with_errors, write_text,
};
use crate::report;

/// The ceiling under --variance, if -k gives none.
const DEFAULT_CEILING: usize = 64;

#[derive(clap::Args)]
pub struct Args {
    /// The files or pipes that make up the stream
    #[arg(value_name = "INPUT", required = true)]
    inputs: Vec<PathBuf>,
    /// The number of components. With --variance, the most to keep
    #[arg(short, long = "components", required_unless_present_any = ["resume", "variance"])]
    k: Option<NonZeroUsize>,
    /// Keep the fewest components that explain this share of the variance, such as 0.95
    #[arg(long, value_name = "SHARE")]
    variance: Option<f64>,
    /// Write each row's scores as it is learned. For scores on the final components, use `transform`
    #[arg(long, value_name = "FILE")]
    scores: Option<PathBuf>,
    /// Add each row's distance from its reconstruction to the scores
    #[arg(long, requires = "scores")]
    reconstruction_error: bool,
    /// Give the scores unit variance, here and in `transform`
    #[arg(long)]
    whiten: bool,
    /// Print one JSON object in place of the table
    #[arg(long)]
    json: bool,
    /// Run this many neurons: more are slower and more accurate [default: 2k, or k + 12]
    #[arg(long, value_name = "N")]
    neurons: Option<usize>,
    /// Threads for the arithmetic, which pay on rows of thousands of values
    #[arg(long, value_name = "N", default_value = "1")]
    threads: NonZeroUsize,
    #[command(flatten)]
    learning: Learning,
    #[command(flatten)]
    reading: Reading,
}

pub fn run(args: &Args) -> Result {
    ParameterError::fraction("--variance", args.variance.unwrap_or(1.0))?;
    if args.json && args.scores.as_deref().is_some_and(is_stdout) {
        return Err(Failure::usage("--json and --scores - cannot share standard output"));
    }
    let learning = &args.learning;
    check_with_model(
        args.scores.as_deref(),
        learning.model.as_deref(),
        &args.inputs,
        learning.resume.as_ref(),
    )?;
    match (&learning.resume, learning.precision) {
        (None, Some(Precision::F32)) => start::<f32>(args),
        (None, _) => start::<f64>(args),
        (Some(path), _) => match load(path)? {
            Model::Pca32(pca) => resume(args, pca),
            Model::Pca64(pca) => resume(args, pca),
            _ => Err(wrong_kind(path, "a PCA model")),
        },
    }
}

fn start<T: Number>(args: &Args) -> Result {
    let input = Input::<T>::open(&args.inputs, args.reading.options(None), args.reading.missing)?;
    let (width, learning) = (input.schema.width, &args.learning);
    let mut builder = Pca::builder(width, args.k.map_or(width.min(DEFAULT_CEILING), usize::from))
        .whiten(args.whiten)
        .center(!learning.no_center)
        .standardize(learning.standardize);
    if let Some(rows) = learning.memory {
        builder = builder.memory(rows);
    }
    if let Some(share) = args.variance {
        builder = builder.variance(share);
    }
    if let Some(count) = args.neurons {
        builder = builder.neurons(count);
    }
    if let Some(names) = &input.schema.names {
        builder = builder.feature_names(names);
    }
    fit(args, builder.build()?, input)
}

fn resume<T: Number>(args: &Args, mut pca: Pca<T>) -> Result {
    let (settings, stream) = (pca.settings(), pca.stream_settings());
    agree("-k", args.k.map(usize::from), settings.n_components)?;
    agree("--variance", args.variance.map(Some), settings.variance)?;
    agree("--neurons", args.neurons, settings.n_neurons)?;
    args.learning.check_resumed::<T>(stream)?;
    let input = Input::open(
        &args.inputs,
        args.reading.options(stream.feature_names.clone()),
        args.reading.missing,
    )?;
    input.require_width(stream.n_features)?;
    pca.set_whiten(args.whiten || settings.whiten);
    fit(args, pca, input)
}

fn fit<T: Number>(args: &Args, mut pca: Pca<T>, mut input: Input<T>) -> Result {
    pca.set_missing(args.reading.missing);
    pca.set_threads(Threads::new(args.threads.get()).map_err(Failure::usage)?);
    let mut names = numbered("pc", pca.settings().n_components);
    names.extend(args.reconstruction_error.then(|| ERROR_COLUMN.to_owned()));
    let results =
        args.scores.as_ref().map(|path| Results::create(path, &input, &names)).transpose()?;
    let learn = |pca: &mut Pca<T>, rows: &[T]| match (&args.scores, args.reconstruction_error) {
        (None, _) => pca.partial_fit(rows).map(|()| Vec::new()),
        (_, false) => pca.step_many(rows).map(|causal| causal.scores),
        (_, true) => pca.step_many(rows).map(|causal| with_errors(&causal.scores, &causal.errors)),
    };
    let report = learn_all(&mut pca, &mut input, &args.learning, results, learn, |pca| {
        report::pca(pca, &pca.snapshot()?, args.json)
    })?;
    if args.scores.as_deref().is_some_and(is_stdout) {
        _ = std::io::stderr().write_all(report.as_bytes());
        return Ok(());
    }
    write_text("-", &report)
}
