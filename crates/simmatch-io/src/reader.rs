//! One reader for every format.

use std::io::Read;
use std::path::Path;

use crate::format::{Format, Opening};
use crate::source::Source;
use crate::{
    Arrival, Batch, Error, ErrorKind, Options, Progress, Recording, Result, Schema, Value,
};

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
    n_rows: Option<u64>,
    is_reordered: bool,
    recording: Option<Recording>,
}

impl Reader {
    /// Opens an input, and reads enough of it to know its format and its columns.
    ///
    /// The path may be a file, a folder of Parquet files, a folder that Cell Ranger wrote, a named
    /// pipe, or `-` for standard input.
    ///
    /// # Errors
    /// If it cannot be opened, or its start is damaged, ambiguous or of another format.
    pub fn open(path: impl AsRef<Path>, options: &Options) -> Result<Self, Error> {
        let path = path.as_ref();
        let is_stdin = path == Path::new("-");
        let name = if is_stdin { "standard input".into() } else { path.to_string_lossy() };

        let reader = if !is_stdin && path.is_dir() {
            Self::of_folder(&name, path, options)
        } else {
            let source = Source::open(path).map_err(|error| Error::new(&name, error))?;
            Self::of_source(&name, source, options)
        };
        reader.map_err(|kind| Error::new(&name, kind))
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
        Self::of_source(name, Source::new(bytes, arrival), options)
            .map_err(|kind| Error::new(name, kind))
    }

    /// Reads a [recording](Self::record). Its rows are dense or sparse, and `f32` or `f64`, as they
    /// were when they were recorded.
    ///
    /// # Errors
    /// If its temporary files cannot be read.
    pub fn replay(recording: &Recording) -> Result<Self, Error> {
        // Its values have been checked already.
        let options = Options { keep_sparse: true, keep_missing: true, ..Options::default() };
        let open = |opening: &mut Opening<'_>| opening.matrix(|_, _| recording.matrix());
        Self::new(&recording.name, Arrival::Whole, Progress::in_rows(), &options, open)
            .map_err(|kind| Error::new(&recording.name, kind))
    }

    fn of_source(name: &str, source: Source, options: &Options) -> Result<Self> {
        let progress = source.progress.clone();
        Self::new(name, source.arrival, progress, options, |opening| opening.source(source))
    }

    fn of_folder(name: &str, path: &Path, options: &Options) -> Result<Self> {
        Self::new(name, Arrival::Whole, Progress::in_rows(), options, |opening| {
            opening.folder(path)
        })
    }

    fn new(
        name: &str,
        arrival: Arrival,
        progress: Progress,
        options: &Options,
        open: impl FnOnce(&mut Opening<'_>) -> Result<Format>,
    ) -> Result<Self> {
        let refuse = |problem: &str| Err(ErrorKind::Columns(problem.to_owned()));
        if options.transpose && options.last_axis {
            return refuse("--transpose and --last-axis cannot both choose the columns");
        }
        let mut notes = Vec::new();
        let format = open(&mut Opening { options, notes: &mut notes, progress: progress.clone() })?;
        let schema = format.schema();
        if options.mask.is_some() && schema.mask.is_none() {
            return refuse("--columns-where needs the var of an AnnData file; see --columns");
        }

        let (n_rows, is_reordered) = match &format {
            Format::Matrix(matrix) => (Some(matrix.rows), !matrix.is_ready),
            _ => (None, false),
        };
        Ok(Self {
            name: name.to_owned(),
            schema,
            format,
            arrival,
            progress,
            notes,
            any_rows: false,
            deferred: None,
            n_rows,
            is_reordered,
            recording: None,
        })
    }

    /// Replaces the contents of `batch` by the next rows. Returns false, with no rows, at the end.
    ///
    /// # Errors
    /// At the first fault, after all the rows before it have been given, or if there are no rows at
    /// all. The reader is then at its end.
    pub fn read<T: Value>(&mut self, batch: &mut Batch<T>) -> Result<bool, Error> {
        let result = self.format.read(batch, &self.schema, &mut self.notes);
        // Without a recording, as on a full disk, the input can still be read again.
        let is_recorded =
            |recording: &mut Recording| result.is_ok() && recording.add(batch).is_ok();
        self.recording =
            self.recording.take().and_then(|mut own| is_recorded(&mut own).then_some(own));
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

    /// The number that a cell of a label column stands for, if any. It is read as this input's
    /// other numbers are, with the same decimal mark.
    pub fn number_in_label(&mut self, cell: &str) -> Option<f64> {
        match &mut self.format {
            Format::Text(text) => text.number_in_label(cell, &mut self.notes),
            _ => crate::text::parse_number(cell.as_bytes(), crate::Decimal::Point),
        }
    }

    /// The number of rows, if the input states it before they are read.
    pub fn n_rows(&self) -> Option<u64> {
        self.n_rows
    }

    /// Whether the input is not stored by rows, so that each row has to be assembled from entries
    /// or columns. A [recording](Self::record) is then much quicker to read again than the input.
    pub fn is_reordered(&self) -> bool {
        self.is_reordered
    }

    /// Starts to copy the numbers to temporary files as they are read. Call it before reading the
    /// first row.
    pub fn record(&mut self) {
        self.recording = Recording::new(&self.name, &self.schema).ok().filter(|_| !self.any_rows);
    }

    /// The copy that [`Self::record`] started, if every row has been read and the disk had room for
    /// it.
    pub fn into_recording(self) -> Option<Recording> {
        self.recording.filter(|_| matches!(self.format, Format::Ended))
    }

    /// The input's name, for messages.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The columns of the rows that it returns.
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

    /// Notes for the user on what the reader has guessed or left out since the last call.
    pub fn take_notes(&mut self) -> Vec<String> {
        std::mem::take(&mut self.notes)
    }
}
