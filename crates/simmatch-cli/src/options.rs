//! Flags that several commands share.

use std::num::{NonZeroU64, NonZeroUsize};
use std::path::{Path, PathBuf};

use simmatch::{Missing, Model, StreamSettings, Threads};
use simmatch_io::{Decimal, Delimiter, Options};

use crate::console::note;
use crate::failure::{Failure, Result};
use crate::number::{Number, Precision};

#[derive(clap::Args)]
#[command(next_help_heading = "Reading")]
pub struct Reading {
    /// Use only these columns, separated by commas. Give names, numbers that count from 1, or
    /// ranges such as 3-7
    #[arg(long, value_name = "LIST", value_delimiter = ',')]
    pub columns: Vec<String>,
    /// Leave these columns out of the analysis. They are still copied to the output, as labels
    #[arg(long, value_name = "LIST", value_delimiter = ',')]
    exclude: Vec<String>,
    /// The HDF5 dataset, AnnData layer, genome, tensor or array to read, if the file has several
    #[arg(long, value_name = "NAME")]
    dataset: Option<String>,
    /// Read the input's columns as the samples, and its rows as the variables
    #[arg(long, conflicts_with = "last_axis")]
    transpose: bool,
    /// For an array with more than two axes, such as a hyperspectral image: take the last axis as
    /// the columns, and all the others as the rows
    #[arg(long)]
    last_axis: bool,
    /// What to do with a value that is missing or not a number
    ///
    /// `error` stops, `skip` leaves out its row, `mean` imputes its column's mean, and `model`
    /// imputes it from the PCA model and the rest of its row. [default: error, or model if a saved
    /// model was fitted with that]
    #[arg(long, value_name = "error|skip|mean|model")]
    missing: Option<Missing>,
    /// Take the first complete line of text as the column names [default: detected]
    #[arg(long, conflicts_with = "no_header")]
    header: bool,
    /// Take the first complete line of text as data [default: detected]
    #[arg(long)]
    no_header: bool,
    /// What separates the fields of text: one character, `tab` or `space` [default: detected]
    #[arg(long, value_name = "CHAR", value_parser = delimiter)]
    delimiter: Option<Delimiter>,
    /// Whether text writes one and a half as 1.5 or as 1,5 [default: detected]
    #[arg(long, value_name = "point|comma", value_parser = decimal)]
    decimal: Option<Decimal>,
    /// The encoding of text, such as windows-1251 or shift_jis [default: detected]
    #[arg(long, value_name = "NAME")]
    encoding: Option<String>,
    /// Ignore this many lines at the start of each text file
    #[arg(long, value_name = "N", default_value_t = 0)]
    skip_lines: u64,
}

impl Reading {
    /// The same flags, from a program that has no command line.
    pub fn from_flags(flags: &[String]) -> Result<Self> {
        let command = <Self as clap::Args>::augment_args(clap::Command::new("simmatch"));
        let matches = command.no_binary_name(true).try_get_matches_from(flags);
        matches.and_then(|matches| clap::FromArgMatches::from_arg_matches(&matches)).map_err(
            |error| {
                // The lines after the first are about the command's usage.
                let text = error.to_string();
                Failure::usage(
                    text.lines().next().unwrap_or_default().trim_start_matches("error: "),
                )
            },
        )
    }

    pub fn missing(&self) -> Missing {
        self.missing.unwrap_or_default()
    }

    /// Has the model fill in missing values, unless --missing says otherwise.
    pub fn impute_by_default(&mut self) {
        self.missing.get_or_insert(Missing::Model);
    }

    /// `names` are the columns that a model expects. Choosing columns overrides them.
    pub fn options(&self, names: Option<Vec<String>>) -> Options {
        let mut options = Options::default();
        options.match_names = names.filter(|_| self.columns.is_empty());
        (options.columns, options.exclude) = (self.columns.clone(), self.exclude.clone());
        options.keep_missing = self.missing() != Missing::Error;
        options.header = (self.header || self.no_header).then_some(self.header);
        (options.delimiter, options.decimal) = (self.delimiter, self.decimal);
        (options.encoding, options.skip_lines) = (self.encoding.clone(), self.skip_lines);
        options.dataset.clone_from(&self.dataset);
        options.transpose = self.transpose;
        options.last_axis = self.last_axis;
        options
    }

    /// The same for a PCA model, which takes sparse rows as they are.
    pub fn sparse_options(&self, names: Option<&[String]>) -> Options {
        let mut options = self.options(names.map(<[String]>::to_vec));
        options.keep_sparse = true;
        options
    }
}

fn delimiter(text: &str) -> Result<Delimiter, &'static str> {
    match text.as_bytes() {
        b"tab" | b"\\t" => Ok(Delimiter::Byte(b'\t')),
        b"space" | b" " => Ok(Delimiter::Whitespace),
        &[byte] if !b"\"\r\n".contains(&byte) => Ok(Delimiter::Byte(byte)),
        _ => Err("give one ASCII character, `tab` or `space`"),
    }
}

fn decimal(text: &str) -> Result<Decimal, &'static str> {
    match text {
        "point" | "." => Ok(Decimal::Point),
        "comma" | "," => Ok(Decimal::Comma),
        _ => Err("give `point` or `comma`"),
    }
}

#[derive(clap::Args)]
pub struct Threading {
    /// The number of threads to compute with [default: one for each available core, and at most
    /// OMP_NUM_THREADS]
    #[arg(long, value_name = "N")]
    threads: Option<NonZeroUsize>,
}

impl Threading {
    pub fn start(&self) -> Result<Threads> {
        match self.threads {
            Some(count) => Threads::new(count.get()).map_err(Failure::usage),
            // Nobody asked for them, so a limit on threads is no reason to fail.
            None => Ok(Threads::new(Threads::default_count()).unwrap_or_default()),
        }
    }
}

/// The flags of the two commands that learn a model.
#[derive(clap::Args)]
#[command(next_help_heading = "Learning")]
pub struct Learning {
    /// Save the model to this file, when the input ends or when you press Ctrl-C
    #[arg(long, value_name = "FILE")]
    pub model: Option<PathBuf>,
    /// Load this saved model and update it with the input. It keeps its own settings
    #[arg(long, value_name = "FILE")]
    pub resume: Option<PathBuf>,
    /// Also save the model each time this many more rows have been read
    #[arg(long, value_name = "ROWS", requires = "model")]
    pub checkpoint_every: Option<NonZeroU64>,
    /// Gradually forget old rows, so that the model describes about the last N. Use this for data
    /// that changes over time
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(2..))]
    pub memory: Option<u64>,
    /// Divide each column by its standard deviation. Use this if the columns are in different units
    #[arg(long)]
    pub standardize: bool,
    /// Do not subtract each column's mean
    #[arg(long)]
    pub no_center: bool,
    /// The floating-point type to compute in. f32 is faster but less precise [default: f64]
    #[arg(long)]
    pub precision: Option<Precision>,
}

impl Learning {
    /// Refuses flags that contradict the model that is being resumed.
    pub fn check_resumed<T: Number>(&self, saved: &StreamSettings) -> Result {
        agree("--memory", self.memory.map(Some), saved.memory)?;
        agree("--standardize", self.standardize.then_some(true), is_standardized(saved))?;
        agree("--no-center", self.no_center.then_some(false), saved.center)?;
        agree(
            "--precision",
            self.precision,
            if T::IS_SINGLE { Precision::F32 } else { Precision::F64 },
        )?;
        if self.model.is_none() {
            note("without --model, what is learned here is not saved");
        }
        Ok(())
    }
}

/// Whether each column gets unit variance, with or without clipping.
pub fn is_standardized(stream: &StreamSettings) -> bool {
    stream.standardize || stream.preparation.scaling.is_some()
}

/// Fails if a flag was given with another value than the resumed model's.
pub fn agree<V: PartialEq>(flag: &str, given: Option<V>, saved: V) -> Result {
    match given {
        Some(given) if given != saved => Err(Failure::usage(format!(
            "{flag} differs from the resumed model's setting; leave it out"
        ))),
        _ => Ok(()),
    }
}

pub fn load(path: &Path) -> Result<Model> {
    let model = match path == Path::new("-") {
        true => Model::from_read("standard input", std::io::stdin().lock()),
        false => Model::load(path),
    };
    model.map_err(|error| match error {
        simmatch::Error::Io { .. } => error.into(),
        _ => Failure::from(error).about(path.display()),
    })
}

/// Whether this is a PCA model that fills in missing values itself.
pub fn imputes(model: &Model) -> bool {
    match model {
        Model::Pca32(pca) => pca.stream_settings().missing == Missing::Model,
        Model::Pca64(pca) => pca.stream_settings().missing == Missing::Model,
        _ => false,
    }
}

/// The failure for a model of a kind that the command cannot use.
pub fn wrong_kind(path: &Path, wanted: &str) -> Failure {
    Failure::Data(format!("{}: it is not {wanted}", path.display()))
}
