//! The `simmatch` command, as a library for its binary and for the Python package.
//!
//! Both start the command with [`run`]. Python's estimators also read paths with the command's own
//! code, through the hidden module `files`, which may change with any version.

mod alarms;
mod anndata;
mod commands;
mod console;
mod failure;
mod input;
mod number;
mod options;
mod output;
mod picture;
mod plot;
mod preparing;
mod report;
mod results;
mod signals;
mod steps;

use std::ffi::OsString;
use std::io::Write;

use clap::{Parser, Subcommand};

use crate::commands::{fit, generate, inspect, merge, monitor, run, transform, whiten};
use crate::failure::Failure;

#[doc(hidden)]
pub mod files {
    pub use crate::failure::Failure;
    pub use crate::input::{Files, Host, Input};
}

const EXAMPLES: &str = "\
Examples:
  simmatch generate gaussian -o data.csv
  simmatch fit data.csv -k 4 --model data.smm
  simmatch transform data.smm data.csv -o scores.csv";

/// Principal component analysis (PCA), whitening and fault detection, for data that is too large
/// for memory or is still arriving.
///
/// Each row of an input is a sample, and each column of numbers is a variable. The format is
/// detected from the content: CSV and other delimited text, .npy, .npz, IDX, Matrix Market,
/// Parquet, safetensors, HDF5, NetCDF-4, MATLAB 7.3, AnnData, MuData or 10x. It may be compressed
/// with gzip, zstd or zip. In place of a file, `-` means standard input or standard output.
///
/// The exit status is 0 on success, 1 if the data or a file is bad, and 2 if the command line is
/// wrong.
#[derive(Parser)]
#[command(name = "simmatch", version, after_help = EXAMPLES, max_term_width = 100)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Find the principal components of files or of a stream
    ///
    /// Files are read as many times as it takes to get the exact components. A pipe can be read
    /// only once, so its components may be approximate, and a note says so if they are. The
    /// variance that each component explains is printed. Add --model to save the components for
    /// `simmatch transform`.
    Fit(Box<fit::Args>),
    /// Compute each row's scores with a saved model
    ///
    /// A row's scores are its coordinates along the principal components. With a whitening model,
    /// the output is the whitened rows. Columns of text in the input are copied to the output as
    /// labels.
    Transform(transform::Args),
    /// Decorrelate the columns of a stream, and give them unit variance (ZCA whitening)
    ///
    /// Each row is written as soon as it is read, whitened with the statistics of the rows so far.
    /// To whiten all the rows with the final statistics, save a --model and use `simmatch
    /// transform`.
    Whiten(whiten::Args),
    /// Report when the rows of a stream become abnormal, and which column is the cause
    ///
    /// A PCA model of normal rows gives each new row two statistics. T² is its squared distance from the
    /// mean within the components, and Q is its squared distance from them. A row exceeds if either
    /// is over its limit, and several such rows in succession start an alarm.
    Monitor(Box<monitor::Args>),
    /// Combine models that were fitted on different rows into one model
    Merge(merge::Args),
    /// Print or plot what a saved model contains
    Inspect(inspect::Args),
    /// Run one of the published neural networks on the input, and write its outputs
    ///
    /// The networks are implemented as their papers state them, for studying them. For PCA of real
    /// data, use `simmatch fit`.
    Run(run::Args),
    /// Write synthetic data with known structure, for trying the other commands
    Generate(generate::Args),
}

/// Runs the command with the `arguments` that follow its name, and returns the exit status.
///
/// It takes over the process's standard streams and its handling of Ctrl-C, so the process should
/// exit afterwards.
pub fn run(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    let status = match Cli::try_parse_from(std::iter::once("simmatch".into()).chain(arguments)) {
        Ok(cli) => execute(cli.command),
        // This is also how --help and --version are printed.
        Err(message) => {
            _ = message.print();
            if message.use_stderr() { 2 } else { 0 }
        }
    };
    // Only a program whose `main` is in Rust does this by itself.
    _ = std::io::stdout().flush();
    status
}

fn execute(command: Command) -> u8 {
    let result = match command {
        Command::Fit(args) => fit::run(*args),
        Command::Transform(args) => transform::run(args),
        Command::Whiten(args) => whiten::run(&args),
        Command::Monitor(args) => monitor::run(&args),
        Command::Merge(args) => merge::run(&args),
        Command::Inspect(args) => inspect::run(&args),
        Command::Run(args) => run::run(&args),
        Command::Generate(args) => generate::run(&args),
    };
    let (status, message) = match result {
        Ok(()) | Err(Failure::ClosedPipe) => return 0,
        Err(Failure::Data(message)) => (1, message),
        Err(Failure::Usage(message)) => (2, message),
    };
    console::say("error", &message);
    status
}
