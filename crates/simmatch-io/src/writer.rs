//! Writes rows as CSV, TSV, `.npy` or Parquet.

use std::borrow::Cow;
use std::io::{self, Write};
use std::marker::PhantomData;
use std::path::Path;

use crate::array::npy::header_bytes;
#[cfg(feature = "parquet")]
use crate::parquet::write::Encoder;
use crate::{Error, ErrorKind, Output, Value, printable};

/// The formats that can be written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// Comma-separated, with a header.
    Csv,
    /// Tab-separated, with a header.
    Tsv,
    /// A NumPy array. It holds only the numbers, and not the labels.
    Npy,
    /// Parquet, with the labels as text.
    #[cfg(feature = "parquet")]
    Parquet,
}

impl Format {
    /// The format that a path's extension asks for. `.txt` and no extension mean CSV.
    ///
    /// # Errors
    /// For any other extension than `.csv`, `.txt`, `.tsv`, `.npy` and `.parquet`.
    pub fn of(path: &Path) -> Result<Self, Error> {
        match path
            .extension()
            .map(|extension| extension.to_string_lossy().to_lowercase())
            .as_deref()
        {
            None | Some("csv" | "txt") => Ok(Self::Csv),
            Some("tsv") => Ok(Self::Tsv),
            Some("npy") => Ok(Self::Npy),
            #[cfg(feature = "parquet")]
            Some("parquet") => Ok(Self::Parquet),
            Some(_) => Err(Error::new(
                &path.to_string_lossy(),
                ErrorKind::Format(
                    "an output must end in .csv, .tsv, .txt, .npy or .parquet".to_owned(),
                ),
            )),
        }
    }
}

/// Options for a table that is not simply labels followed by real numbers.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Arrangement {
    /// How many of the last numeric columns hold whole numbers. In text, they are written without a
    /// decimal point.
    pub whole_numbers: usize,
    /// How many of the last label columns are written after the numbers, and not before them.
    pub trailing_labels: usize,
}

/// Writes rows of labels and numbers to an [`Output`]. Numbers in text read back exactly.
pub struct Writer<T> {
    output: Output,
    format: Format,
    labels: usize,
    width: usize,
    arrangement: Arrangement,
    rows: u64,
    #[cfg(feature = "parquet")]
    parquet: Option<Encoder<T>>,
    precision: PhantomData<T>,
}

impl<T: Value> Writer<T> {
    /// Starts a table with the label columns `labels`, and then the numeric columns `names`. There
    /// must be at least one numeric column.
    ///
    /// # Errors
    /// If the path's extension is not known, or nothing can be written there.
    pub fn create(
        path: impl AsRef<Path>,
        labels: &[String],
        names: &[String],
    ) -> Result<Self, Error> {
        Self::arranged(path, labels, names, Arrangement::default())
    }

    /// [`Self::create`] for a table in another arrangement. Rows are given to it in the same way.
    ///
    /// # Errors
    /// As for [`Self::create`].
    pub fn arranged(
        path: impl AsRef<Path>,
        labels: &[String],
        names: &[String],
        arrangement: Arrangement,
    ) -> Result<Self, Error> {
        let leading = labels.len().saturating_sub(arrangement.trailing_labels);
        let (format, output) = (Format::of(path.as_ref())?, Output::create(path)?);
        let mut writer = Self {
            output,
            format,
            labels: labels.len(),
            width: names.len(),
            arrangement,
            rows: 0,
            #[cfg(feature = "parquet")]
            parquet: None,
            precision: PhantomData,
        };
        let started = match format {
            Format::Npy => writer.output.patch(&header_bytes::<T>(0, writer.width)),
            #[cfg(feature = "parquet")]
            Format::Parquet => Encoder::new(labels, names, leading)
                .map(|encoder| writer.parquet = Some(encoder))
                .map_err(io::Error::other),
            _ => {
                let header = [&labels[..leading], names, &labels[leading..]].concat();
                writer.write_text([(header.as_slice(), &[][..])].into_iter())
            }
        };
        started.map_err(|error| writer.output.error(error))?;
        Ok(writer)
    }

    /// Writes some complete rows. Each slice has its part of the first row, then of the second, and
    /// so on. Text for a stream is flushed at once.
    ///
    /// # Errors
    /// If the slices do not hold the same number of whole rows, or writing fails.
    pub fn write(&mut self, labels: &[String], values: &[T]) -> Result<(), Error> {
        let (rows, count) = (values.len() / self.width.max(1), self.labels);
        let written = match self.format {
            _ if values.len() != rows * self.width || labels.len() != rows * count => {
                Err(io::Error::other(
                    "the labels and the values are not the same number of complete rows",
                ))
            }
            Format::Npy => self.output.write_all(bytemuck::cast_slice(values)),
            #[cfg(feature = "parquet")]
            _ if let Some(encoder) = &mut self.parquet => encoder
                .add(labels, values)
                .map_err(io::Error::other)
                .and_then(|bytes| self.output.write_all(&bytes)),
            _ => self.write_text(
                values
                    .chunks(self.width.max(1))
                    .enumerate()
                    .map(|(i, values)| (&labels[i * count..][..count], values)),
            ),
        };
        self.rows += rows as u64;
        written.map_err(|error| self.output.error(error))
    }

    /// Completes the output. A file is only now renamed to its path, so without this call any
    /// earlier file stays as it was.
    ///
    /// # Errors
    /// If writing fails.
    pub fn finish(mut self) -> Result<(), Error> {
        if self.format == Format::Npy {
            self.output
                .patch(&header_bytes::<T>(self.rows, self.width))
                .map_err(|error| self.output.error(error))?;
        }
        #[cfg(feature = "parquet")]
        if let Some(encoder) = self.parquet {
            let bytes = encoder.finish().map_err(io::Error::other);
            let written = bytes.and_then(|bytes| self.output.write_all(&bytes));
            written.map_err(|error| self.output.error(error))?;
        }
        self.output.commit()
    }

    fn write_text<'a>(
        &mut self,
        rows: impl Iterator<Item = (&'a [String], &'a [T])>,
    ) -> io::Result<()> {
        let (terminal, delimiter) =
            (self.output.is_terminal(), if self.format == Format::Tsv { b'\t' } else { b',' });
        let (mut text, mut digits) = (
            csv::WriterBuilder::new().delimiter(delimiter).from_writer(Vec::new()),
            zmij::Buffer::new(),
        );
        let write_labels = |text: &mut csv::Writer<Vec<u8>>, labels: &[String]| {
            labels.iter().try_for_each(|label| {
                let label = if terminal { printable(label).into() } else { Cow::from(label) };
                text.write_field(as_text(&label).as_bytes())
            })
        };
        let Arrangement { whole_numbers, trailing_labels } = self.arrangement;
        for (labels, values) in rows {
            let (leading, trailing) = labels.split_at(labels.len().saturating_sub(trailing_labels));
            let (real, whole) = values.split_at(values.len().saturating_sub(whole_numbers));
            write_labels(&mut text, leading)?;
            real.iter().try_for_each(|&value| text.write_field(digits.format(value)))?;
            for &value in whole {
                text.write_field(digits.format(value).trim_end_matches(".0"))?;
            }
            write_labels(&mut text, trailing)?;
            text.write_record(None::<&[u8]>)?;
        }
        self.output.write_all(&text.into_inner().map_err(|error| error.into_error())?)?;
        self.output.flush()
    }
}

/// Puts an apostrophe before a label that a spreadsheet would run as a formula.
fn as_text(label: &str) -> Cow<'_, str> {
    let formula =
        label.starts_with(['\t', '\r']) || label.trim_start().starts_with(['=', '+', '-', '@']);
    if formula && !label.parse::<f64>().is_ok_and(f64::is_finite) {
        format!("'{label}").into()
    } else {
        label.into()
    }
}
