//! One reader for every format.

use std::io::Read;
use std::path::Path;

use crate::array::{self, ArrayReader};
use crate::source::{Content, Source};
use crate::text::TextReader;
use crate::{Arrival, Batch, Error, ErrorKind, Options, Progress, Result, Schema, Value};

/// A batch holds about this many bytes, so that it is still in cache when it is used.
const BATCH_BYTES: usize = 1 << 20;

/// Reads the rows of a table or an array, whatever its format.
pub struct Reader {
    name: String,
    format: Format,
    schema: Schema,
    arrival: Arrival,
    progress: Progress,
    notes: Vec<String>,
    any_rows: bool,
    /// An error that waits until the good rows before it have been given.
    deferred: Option<ErrorKind>,
}

enum Format {
    Text(Box<TextReader>),
    Array(Box<ArrayReader>),
    #[cfg(feature = "parquet")]
    Parquet(Box<crate::parquet::ParquetReader>),
    Ended,
}

impl Reader {
    /// Opens a file, a named pipe, or `-` for standard input, and reads as far as its layout.
    ///
    /// # Errors
    /// If it cannot be opened, or its start is damaged, ambiguous or of another format.
    pub fn open(path: impl AsRef<Path>, options: &Options) -> Result<Self, Error> {
        let path = path.as_ref();
        let name =
            if path == Path::new("-") { "standard input".into() } else { path.to_string_lossy() };
        let source = Source::open(path).map_err(|error| Error::new(&name, error))?;
        Self::start(&name, source, options).map_err(|kind| Error::new(&name, kind))
    }

    /// Reads from any stream of bytes. `name` is for messages.
    ///
    /// # Errors
    /// As for [`Self::open`].
    pub fn from_read(
        name: &str,
        bytes: impl Read + 'static,
        arrival: Arrival,
        options: &Options,
    ) -> Result<Self, Error> {
        Self::start(name, Source::new(bytes, arrival), options)
            .map_err(|kind| Error::new(name, kind))
    }

    fn start(name: &str, mut source: Source, options: &Options) -> Result<Self> {
        let (arrival, progress, mut notes) = (source.arrival, source.progress.clone(), Vec::new());
        let format = match source.identify()? {
            Content::Npy => Format::Array(Box::new(ArrayReader::new(
                array::npy::header(&mut source.bytes)?,
                source,
                options,
            )?)),
            Content::Idx => Format::Array(Box::new(ArrayReader::new(
                array::idx::header(&mut source.bytes)?,
                source,
                options,
            )?)),
            #[cfg(feature = "parquet")]
            Content::Parquet => Format::Parquet(Box::new(crate::parquet::ParquetReader::new(
                source, options, &mut notes,
            )?)),
            #[cfg(not(feature = "parquet"))]
            Content::Parquet => {
                return Err(ErrorKind::Format(
                    "reading Parquet needs simmatch-io's feature `parquet`".to_owned(),
                ));
            }
            Content::Refused(what) => return Err(ErrorKind::Format(format!("it is {what}"))),
            Content::Text | Content::Gzip => {
                Format::Text(Box::new(TextReader::new(source, options, &mut notes)?))
            }
        };
        let schema = match &format {
            Format::Text(reader) => reader.selection().schema(),
            Format::Array(reader) => reader.selection.schema(),
            #[cfg(feature = "parquet")]
            Format::Parquet(reader) => reader.schema(),
            Format::Ended => Schema::default(),
        };
        Ok(Self {
            name: name.to_owned(),
            format,
            schema,
            arrival,
            progress,
            notes,
            any_rows: false,
            deferred: None,
        })
    }

    /// Replaces the contents of `batch` by the next rows. Returns false, with no rows, at the end.
    ///
    /// # Errors
    /// At the first fault, after all the rows before it have been given, or if there are no rows at
    /// all. The reader is then at its end.
    pub fn read<T: Value>(&mut self, batch: &mut Batch<T>) -> Result<bool, Error> {
        batch.places.clear();
        batch.labels.clear();
        // Wide rows come at least 32 at a time, to fill a block, unless that would take too much memory.
        let row_bytes = self.schema.width * size_of::<T>() + self.schema.labels.len() * 64;
        let rows = (BATCH_BYTES / row_bytes)
            .min(1 << 13)
            .next_multiple_of(32)
            .max(32)
            .min((32 * BATCH_BYTES / row_bytes).max(1));
        let result = match &mut self.format {
            Format::Text(reader) => reader.read(batch, rows, &mut self.notes),
            Format::Array(reader) => reader.read(batch, rows),
            #[cfg(feature = "parquet")]
            Format::Parquet(reader) => reader.read(batch, rows),
            Format::Ended => Ok(()),
        };
        batch.values.truncate(batch.rows() * self.schema.width);
        batch.labels.truncate(batch.rows() * self.schema.labels.len());
        if result.is_err() || batch.rows() == 0 {
            let empty = !self.any_rows && batch.rows() == 0;
            self.deferred =
                self.deferred.take().or(result.err()).or(empty.then_some(ErrorKind::Empty));
            self.format = Format::Ended;
        }
        self.any_rows = true;
        if batch.rows() > 0 {
            Ok(true)
        } else {
            self.deferred.take().map_or(Ok(false), |kind| Err(Error::new(&self.name, kind)))
        }
    }

    /// The input's name, for messages.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The columns that it gives.
    pub fn schema(&self) -> &Schema {
        &self.schema
    }

    /// Whether it reads a file or a pipe.
    pub fn arrival(&self) -> Arrival {
        self.arrival
    }

    /// How far it has read.
    pub fn progress(&self) -> Progress {
        self.progress.clone()
    }

    /// What it has decided or passed over since the last call, for the user to see.
    pub fn take_notes(&mut self) -> Vec<String> {
        std::mem::take(&mut self.notes)
    }
}
