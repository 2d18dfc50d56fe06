//! `simmatch transform`.

use std::path::{Path, PathBuf};

use simmatch::{Model, Pca, Rows, StreamSettings, Whitener};
use simmatch_io::Options;

use crate::console::note;
use crate::failure::{Failure, Result};
use crate::input::Input;
use crate::number::Number;
use crate::options::{Reading, Threading, load, wrong_kind};
use crate::output::{check_destinations, is_stdout};
use crate::picture::Picture;
use crate::results::{ERROR_COLUMN, Results, numbered, with_errors};
use crate::{plot, report};

#[derive(clap::Args)]
pub struct Args {
    /// A model from `fit`, `whiten` or `merge`
    model: PathBuf,
    /// The rows to transform. Columns are matched to the model's by name
    #[arg(value_name = "INPUT", required = true)]
    inputs: Vec<PathBuf>,
    /// Where to write the results: .csv, .tsv, .npy or .parquet [default: -, or nowhere with --plot]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Draw the first two scores
    #[arg(long, value_name = "FILE.svg", conflicts_with = "inverse")]
    plot: Option<PathBuf>,
    /// Colour the plot by this label column, or this column of AnnData's obs
    #[arg(long, value_name = "COLUMN", requires = "plot")]
    color: Option<String>,
    /// Give the scores unit variance, even if the model was fitted without --whiten
    #[arg(long)]
    whiten: bool,
    /// Turn scores back into rows
    #[arg(long)]
    inverse: bool,
    /// Add each row's distance from its reconstruction
    #[arg(long, conflicts_with = "inverse")]
    reconstruction_error: bool,
    #[command(flatten)]
    threading: Threading,
    #[command(flatten)]
    reading: Reading,
}

pub fn run(args: &Args) -> Result {
    args.plot.as_deref().map_or(Ok(()), plot::check_path)?;
    if [args.table(), args.plot.as_deref()].iter().all(|path| path.is_some_and(is_stdout)) {
        return Err(Failure::usage("the table and the plot cannot share standard output"));
    }
    check_destinations(
        args.table(),
        args.plot.as_deref(),
        &[&args.inputs, std::slice::from_ref(&args.model)],
    )?;
    match load(&args.model)? {
        Model::Pca32(pca) => by_pca(args, pca),
        Model::Pca64(pca) => by_pca(args, pca),
        Model::Whitener32(whitener) => by_whitener(args, whitener),
        Model::Whitener64(whitener) => by_whitener(args, whitener),
        _ => Err(wrong_kind(&args.model, "a kind of model that this command knows")),
    }
}

impl Args {
    /// A picture alone comes with no table, which could be millions of lines on a terminal.
    fn table(&self) -> Option<&Path> {
        self.output.as_deref().or(self.plot.is_none().then_some(Path::new("-")))
    }

    fn open<T: Number>(&self, mut options: Options, width: usize) -> Result<Input<T>> {
        // Scores may have been renamed on their way back.
        options.match_if_present = self.inverse;
        options.obs_labels.extend(self.color.clone());
        let input = Input::open(&self.inputs, options, self.reading.missing)?;
        input.require_width(width).map(|()| input)
    }
}

fn by_pca<T: Number>(args: &Args, mut pca: Pca<T>) -> Result {
    pca.set_missing(args.reading.missing);
    pca.set_threads(args.threading.start()?);
    let fit = pca.snapshot()?.with_whitening(args.whiten || pca.settings().whiten);
    let (stream, mut scores) = (pca.stream_settings(), numbered("pc", fit.n_components()));
    if args.inverse {
        if !stream.preparation.is_none() {
            note(
                "these are prepared rows: --normalize, --log1p and --columns-where are not undone",
            );
        }
        let input = args.open(args.reading.options(Some(scores)), fit.n_components())?;
        return apply(args, input, &column_names(stream), |rows| fit.inverse_transform(rows), None);
    }

    let input = args.open(args.reading.sparse_options(stream.input_names()), stream.n_inputs())?;
    let picture = args
        .plot
        .as_deref()
        .map(|path| Picture::new(path, args.color.as_deref(), &fit, &input.schema));
    scores.extend(args.reconstruction_error.then(|| ERROR_COLUMN.to_owned()));
    let map = |rows: Rows<'_, T>| match args.reconstruction_error {
        true => Ok(with_errors(&fit.transform(rows)?, &fit.reconstruction_errors(rows)?)),
        false => fit.transform(rows),
    };
    apply(args, input, &scores, map, picture.transpose()?)
}

fn by_whitener<T: Number>(args: &Args, mut whitener: Whitener<T>) -> Result {
    if args.reconstruction_error {
        return Err(Failure::usage(
            "--reconstruction-error needs a PCA model: whitening loses nothing",
        ));
    }
    if args.plot.is_some() {
        return Err(wrong_kind(&args.model, "a PCA model, which --plot needs"));
    }
    whitener.set_missing(args.reading.missing);
    report::note_lost_directions(&whitener)?;
    let (fit, stream) = (whitener.snapshot()?, whitener.stream_settings());
    let input = args.open(args.reading.options(stream.feature_names.clone()), stream.n_features)?;
    let map = |rows: Rows<'_, T>| {
        if args.inverse { fit.inverse_transform(rows) } else { fit.transform(rows) }
    };
    apply(args, input, &column_names(stream), map, None)
}

fn column_names(stream: &StreamSettings) -> Vec<String> {
    stream.feature_names.clone().unwrap_or_else(|| numbered("x", stream.n_features))
}

fn apply<T: Number>(
    args: &Args,
    mut input: Input<T>,
    names: &[String],
    map: impl Fn(Rows<'_, T>) -> simmatch::Result<Vec<T>>,
    mut picture: Option<Picture<'_>>,
) -> Result {
    let mut results = args.table().map(|path| Results::create(path, &input, names)).transpose()?;
    while let Some(chunk) = input.next(u64::MAX)? {
        let values = map(chunk.numbers()?).map_err(|error| chunk.locate(error))?;
        if let Some(results) = &mut results {
            results.write(chunk.labels, &values)?;
        }
        if let Some(picture) = &mut picture {
            picture.add(&chunk, &values);
        }
    }

    results.map_or(Ok(()), |results| results.finish(&input, false))?;
    match picture {
        Some(_) if input.interrupted && !input.is_live() => {
            Err(Failure::data("interrupted, so the plot is not written"))
        }
        Some(picture) => picture.finish(),
        None => Ok(()),
    }
}
