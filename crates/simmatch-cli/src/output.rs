//! Where results, reports and notes go.

use std::io::{IsTerminal, Write};
use std::path::{Path, PathBuf};

use simmatch_io::{Format, Output, Writer, printable};

use crate::failure::{Failure, Result};
use crate::input::{Input, counted};
use crate::options::Number;

/// A table of results: the input's labels, then one row of numbers for each of its rows.
pub struct Results<T> {
    writer: Writer<T>,
    width: usize,
    to_stdout: bool,
}

impl<T: Number> Results<T> {
    pub fn create(path: &Path, input: &Input<T>, names: &[String]) -> Result<Self> {
        if Format::of(path)? == Format::Npy && !input.schema.labels.is_empty() {
            note("a .npy file holds only numbers, so the labels are not written");
        }
        if is_stdout(path) && std::io::stdout().is_terminal() {
            input.hide_progress();
        }
        Ok(Self {
            writer: Writer::create(path, &input.schema.labels, names)?,
            width: names.len(),
            to_stdout: is_stdout(path),
        })
    }

    /// Writes the rows, less those that were skipped, whose results are NaN.
    pub fn write(&mut self, labels: &[String], values: &[T]) -> Result {
        if !values.iter().step_by(self.width).any(|value| value.is_nan()) {
            return Ok(self.writer.write(labels, values)?);
        }
        let count = labels.len() / (values.len() / self.width);
        let kept = values.chunks(self.width).enumerate().filter(|(_, row)| !row[0].is_nan());
        let (labels, values): (Vec<_>, Vec<_>) =
            kept.map(|(i, row)| (&labels[i * count..][..count], row)).unzip();
        Ok(self.writer.write(&labels.concat(), &values.concat())?)
    }

    /// Puts the file in place. After a signal it does so only if `partial_is_useful`, or if the input
    /// is a pipe, which may have no other end.
    pub fn finish(self, input: &Input<T>, partial_is_useful: bool) -> Result {
        if input.interrupted && !(partial_is_useful || input.is_live()) {
            let fate = if self.to_stdout { "incomplete" } else { "not written" };
            return Err(Failure::Data(format!(
                "interrupted after {}, so the output is {fate}",
                counted(input.rows, "row")
            )));
        }
        Ok(self.writer.finish()?)
    }
}

/// `prefix1`, `prefix2` and so on.
pub fn numbered(prefix: &str, count: usize) -> Vec<String> {
    (1..=count).map(|number| format!("{prefix}{number}")).collect()
}

pub const ERROR_COLUMN: &str = "reconstruction_error";

/// Each row of `scores`, followed by its error.
pub fn with_errors<T: Copy>(scores: &[T], errors: &[T]) -> Vec<T> {
    let rows = scores.chunks(scores.len() / errors.len().max(1)).zip(errors);
    rows.flat_map(|(row, error)| row.iter().chain([error])).copied().collect()
}

pub fn is_stdout(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// Checks the destinations before any work is done: a stream cannot be read twice.
pub fn check_destinations(
    table: Option<&Path>,
    other: Option<&Path>,
    sources: &[&[PathBuf]],
) -> Result {
    if let Some(path) = table {
        Format::of(path).map_err(Failure::usage)?;
    }
    let resolved = |path: &Path| path.canonicalize().or_else(|_| std::path::absolute(path)).ok();
    let is_file = |path: &&Path| {
        !is_stdout(path)
            && path.metadata().map_or(true, |metadata| metadata.is_file() || metadata.is_dir())
    };
    let mut taken: Vec<_> = sources.concat().iter().map(|path| resolved(path)).collect();
    for path in [table, other].into_iter().flatten().filter(is_file) {
        if taken.contains(&resolved(path)) {
            return Err(Failure::usage(format!(
                "{}: writing there would destroy an input or another output",
                path.display()
            )));
        }
        taken.push(resolved(path));
        Output::create(path)?;
    }
    Ok(())
}

/// [`check_destinations`] for a command that saves a model.
pub fn check_with_model(
    table: Option<&Path>,
    model: Option<&Path>,
    inputs: &[PathBuf],
    resumed: Option<&PathBuf>,
) -> Result {
    if model.is_some_and(is_stdout) {
        return Err(Failure::usage("--model needs the name of a file"));
    }
    check_destinations(table, None, &[resumed.map(std::slice::from_ref).unwrap_or_default()])?;
    check_destinations(table, model, &[inputs])
}

/// Writes a whole text to a file, or to standard output for `-`.
pub fn write_text(path: impl AsRef<Path>, text: &str) -> Result {
    let mut output = Output::create(path)?;
    output.write_all(text.as_bytes()).map_err(|error| output.error(error))?;
    Ok(output.commit()?)
}

pub fn note(message: &str) {
    say("note", message);
}

/// Writes to standard error, where a failure has nobody to be reported to.
pub fn say(kind: &str, message: &str) {
    _ = writeln!(std::io::stderr(), "{kind}: {}", printable(message));
}
