//! Several inputs as one stream, read and decompressed on a second thread.
//!
//! The thread also keeps the command awake to Ctrl-C while a pipe is silent.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, SyncSender, channel, sync_channel};
use std::time::Duration;

use indicatif::{HumanCount, ProgressBar, ProgressStyle};
use signal_hook::consts::{SIGINT, SIGTERM};
use simmatch::Missing;
use simmatch_io::{Arrival, Batch, Options, Place, Progress, Reader, Schema};

use crate::failure::{Failure, Result};
use crate::options::Number;
use crate::output::note;

pub struct Input<T> {
    /// The first input's columns. The others are matched to them.
    pub schema: Schema,
    messages: Receiver<Result<Message<T>>>,
    spent: Sender<Batch<T>>,
    current: Source,
    batch: Batch<T>,
    /// The rows of `batch` that have been handed on.
    taken: usize,
    count: usize,
    pub rows: u64,
    missing: Missing,
    damaged_rows: u64,
    missing_values: u64,
    stop: Arc<AtomicBool>,
    /// Whether a signal ended the stream early.
    pub interrupted: bool,
    bar: ProgressBar,
}

struct Source {
    index: usize,
    name: String,
    arrival: Arrival,
    progress: Progress,
}

enum Message<T> {
    Opened(Source, Schema),
    Note(String),
    Rows(Batch<T>),
    End,
}

/// Some consecutive rows of one input.
pub struct Chunk<'a, T> {
    pub values: &'a [T],
    pub labels: &'a [String],
    places: &'a [Place],
    name: &'a str,
    names: Option<&'a [String]>,
}

impl<T: Number> Input<T> {
    /// Starts reading, and waits for the first input's layout.
    pub fn open(paths: &[PathBuf], options: Options, missing: Missing) -> Result<Self> {
        // A name mistyped at the end of the list should not wait for all the files before it.
        for path in paths.iter().filter(|path| path.as_os_str() != "-") {
            path.metadata()
                .map_err(|error| Failure::Data(format!("{}: {error}", path.display())))?;
        }
        // The reader turns a decoder's panic on a damaged file into an error, which is all that is to be seen.
        let usual_hook = std::panic::take_hook();
        std::panic::set_hook(Box::new(move |panic| {
            if std::thread::current().name() != Some("reader") {
                usual_hook(panic);
            }
        }));
        let ((sender, messages), (spent, returned), list) =
            (sync_channel(2), channel(), paths.to_vec());
        let read = move || {
            _ = sender.send(read_all(&list, options, &sender, &returned).map(|()| Message::End))
        };
        std::thread::Builder::new().name("reader".to_owned()).spawn(read).map_err(system)?;
        let Message::Opened(current, schema) = messages.recv().map_err(system)?? else {
            return Err(system("no input"));
        };

        let stop = Arc::new(AtomicBool::new(false));
        for signal in [SIGINT, SIGTERM] {
            // A second signal ends the process at once.
            signal_hook::flag::register_conditional_default(signal, stop.clone())
                .map_err(system)?;
            signal_hook::flag::register(signal, stop.clone()).map_err(system)?;
        }
        let template = if current.progress.fraction().is_some() {
            "{wide_bar} {percent}%  {msg}  {eta} left"
        } else {
            "{spinner} {msg}"
        };
        let bar = ProgressBar::new(1000)
            .with_style(ProgressStyle::with_template(template).map_err(system)?);
        let (batch, count) = (Batch::default(), paths.len());
        Ok(Self {
            schema,
            messages,
            spent,
            current,
            batch,
            taken: 0,
            count,
            rows: 0,
            missing,
            damaged_rows: 0,
            missing_values: 0,
            stop,
            interrupted: false,
            bar,
        })
    }

    /// Fails unless the rows are as wide as a model needs.
    pub fn require_width(&self, width: usize) -> Result {
        let message = format!(
            "{}: it has {} numeric columns, but the model needs {width}",
            self.current.name, self.schema.width
        );
        if self.schema.width == width { Ok(()) } else { Err(Failure::Data(message)) }
    }

    /// Hides the progress bar, which would garble rows that are written to the same terminal.
    pub fn hide_progress(&self) {
        self.bar.set_draw_target(indicatif::ProgressDrawTarget::hidden());
    }

    pub fn is_live(&self) -> bool {
        self.current.arrival == Arrival::Live
    }

    /// Up to `most` more rows. `None` means the end of the last input, or a signal.
    pub fn next(&mut self, most: u64) -> Result<Option<Chunk<'_, T>>> {
        while self.taken == self.batch.rows() {
            let message = self.messages.recv_timeout(Duration::from_millis(50));
            // Ctrl-C also stops whatever feeds the pipe, so what comes with it may be cut off.
            self.interrupted = self.stop.load(Ordering::Relaxed);
            match message {
                _ if self.interrupted => return Ok(self.finish()),
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => {
                    return Err(system("the reader stopped").about(&self.current.name));
                }
                Ok(message) => match message? {
                    Message::Opened(source, _) => self.current = source,
                    Message::Note(text) => self.bar.suspend(|| note(&text)),
                    Message::Rows(batch) => self.accept(batch),
                    Message::End => return Ok(self.finish()),
                },
            }
        }
        let (start, count) =
            (self.taken, ((self.batch.rows() - self.taken) as u64).min(most) as usize);
        (self.taken, self.rows) = (start + count, self.rows + count as u64);
        let (width, labels) = (self.schema.width, self.schema.labels.len());
        Ok(Some(Chunk {
            values: &self.batch.values[start * width..][..count * width],
            labels: &self.batch.labels[start * labels..][..count * labels],
            places: &self.batch.places()[start..][..count],
            name: &self.current.name,
            names: self.schema.names.as_deref(),
        }))
    }

    fn accept(&mut self, batch: Batch<T>) {
        _ = self.spent.send(std::mem::replace(&mut self.batch, batch));
        self.taken = 0;
        if self.missing != Missing::Error {
            for row in self.batch.values.chunks(self.schema.width) {
                let missing = row.iter().filter(|value| !value.is_finite()).count() as u64;
                (self.missing_values, self.damaged_rows) =
                    (self.missing_values + missing, self.damaged_rows + missing.min(1));
            }
        }
        let done = self.current.index as f64 + self.current.progress.fraction().unwrap_or(0.0);
        self.bar.set_position((1000.0 * done / self.count as f64) as u64);
        self.bar.set_message(format!("{} rows", HumanCount(self.rows + self.batch.rows() as u64)));
    }

    fn finish<N>(&self) -> Option<N> {
        self.bar.finish_and_clear();
        let (rows, values) =
            (counted(self.damaged_rows, "row"), counted(self.missing_values, "missing value"));
        match self.missing {
            _ if self.damaged_rows == 0 => {}
            Missing::Skip => note(&format!("skipped {rows} with missing values")),
            _ => note(&format!("filled in {values} with the mean, in {rows}")),
        }
        None
    }
}

impl<T> Drop for Input<T> {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}

impl<T> Chunk<'_, T> {
    pub fn rows(&self) -> usize {
        self.places.len()
    }

    /// A model's error, with its row and column as the user would count them.
    pub fn locate(&self, error: simmatch::Error) -> Failure {
        match error {
            simmatch::Error::TooLarge { row, column, value, precision } => {
                self.too_large(row, column, value, precision)
            }
            simmatch::Error::NotFinite { row, column, value } => {
                self.fault(row, Some(column), format!("the value is {value}"))
            }
            error => Failure::from(error).about(self.name),
        }
    }

    pub fn too_large(&self, row: usize, column: usize, value: f64, precision: &str) -> Failure {
        let remedy = if precision == "f32" { "use --precision f64" } else { "rescale the data" };
        self.fault(row, Some(column), format!("{value:e} is too large for {precision}; {remedy}"))
    }

    pub fn fault(&self, row: usize, column: Option<usize>, problem: String) -> Failure {
        let column = column.map(|at| {
            self.names.map_or_else(
                || format!(", column {}", at + 1),
                |names| format!(", column {:?}", names[at]),
            )
        });
        Failure::Data(format!(
            "{}: {}{}: {problem}",
            self.name,
            self.places[row],
            column.unwrap_or_default()
        ))
    }
}

pub fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

fn system(error: impl ToString) -> Failure {
    Failure::Data(error.to_string())
}

/// The second thread. It ends early once nobody is listening.
fn read_all<T: Number>(
    paths: &[PathBuf],
    mut options: Options,
    sender: &SyncSender<Result<Message<T>>>,
    spent: &Receiver<Batch<T>>,
) -> Result {
    let send = |message| sender.send(Ok(message)).map_err(|_| Failure::ClosedPipe);
    let mut first: Option<Schema> = None;
    for (index, path) in paths.iter().enumerate() {
        let mut reader = Reader::open(path, &options)?;
        let (name, schema) = (reader.name().to_owned(), reader.schema().clone());
        let first = first.get_or_insert_with(|| schema.clone());
        if schema.width != first.width {
            return Err(Failure::Data(format!(
                "{name}: it has {} numeric columns, but the first input has {}",
                schema.width, first.width
            )));
        }
        options.match_names = options.match_names.take().or_else(|| schema.names.clone());
        // Where each of the first input's labels is among this one's.
        let places: Vec<Option<usize>> = first
            .labels
            .iter()
            .map(|label| schema.labels.iter().position(|own| own == label))
            .collect();
        let source = Source {
            index,
            name: name.clone(),
            arrival: reader.arrival(),
            progress: reader.progress(),
        };
        send(Message::Opened(source, schema.clone()))?;
        loop {
            let mut batch = spent.try_recv().unwrap_or_default();
            let more = reader.read(&mut batch);
            reader
                .take_notes()
                .into_iter()
                .try_for_each(|text| send(Message::Note(format!("{name}: {text}"))))?;
            if !more? {
                break;
            }
            if schema.labels != first.labels {
                let cell = |row: usize, place: &Option<usize>| {
                    place.map(|at| batch.labels[row * schema.labels.len() + at].clone())
                };
                batch.labels = (0..batch.rows())
                    .flat_map(|row| places.iter().map(move |place| (row, place)))
                    .map(|(row, place)| cell(row, place).unwrap_or_default())
                    .collect();
            }
            send(Message::Rows(batch))?;
        }
    }
    Ok(())
}
