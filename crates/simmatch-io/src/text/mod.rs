//! Delimited text, as people and their programs save it.

mod fields;
mod layout;
mod number;
mod records;
mod sample;

use self::fields::{Field, Opening, fields, opening};
use self::layout::Layout;
use self::number::{Cell, classify, detect_decimal, parse};
use self::records::{Record, Records};
use self::sample::Sample;
use crate::batch::{GO_ON, fault};
use crate::columns::Selection;
use crate::error::quoted;
use crate::source::Source;
use crate::{Arrival, Batch, Decimal, Delimiter, ErrorKind, Options, Place, Result, Value};

/// A batch ends once its lines are this long, however few they are.
const BATCH_TEXT_BYTES: usize = 1 << 24;
/// Each line passed over gets a note, up to this many.
const MAX_NOTES: usize = 10;

pub(crate) struct TextReader {
    records: Records,
    arrival: Arrival,
    preamble: u64,
    parser: Parser,
}

/// Turns one record into a row.
struct Parser {
    selection: Selection,
    roles: Vec<Role>,
    delimiter: Delimiter,
    /// Unknown until some cell depends on it.
    decimal: Option<Decimal>,
    header: Option<Vec<String>>,
    keep_missing: bool,
    passed_over: usize,
    /// On a pipe, the columns taken for text on the evidence of one row, and the rows since.
    on_trial: Vec<usize>,
    trial_rows: usize,
    warn_of_encoding: bool,
    warn_of_blanks: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum Role {
    /// With its place in the row.
    Number(usize),
    Label,
    Unused,
}

impl TextReader {
    pub fn new(source: Source, options: &Options, notes: &mut Vec<String>) -> Result<Self> {
        let arrival = source.arrival;
        let mut records = Records::new(source, options.encoding.as_deref())?;
        let sample = Sample::read(&mut records, arrival, options)?;
        let Layout { preamble, names, numeric, decimal } =
            Layout::detect(&sample, arrival, options, notes)?;
        records.rewind(sample.delimiter);
        let selection = Selection::new(names.clone(), &numeric, options, notes)?;
        let mut roles = vec![Role::Unused; numeric.len()];
        selection
            .numbers
            .iter()
            .enumerate()
            .for_each(|(place, &column)| roles[column] = Role::Number(place));
        selection.labels.iter().for_each(|&column| roles[column] = Role::Label);
        let guessed = arrival == Arrival::Live
            && options.columns.is_empty()
            && options.exclude.is_empty()
            && options.match_names.is_none();
        let named = |column: usize| {
            names.as_ref().is_none_or(|names| {
                !names[column].is_empty() && !names[column].starts_with("Unnamed: ")
            })
        };
        let on_trial =
            selection.labels.iter().copied().filter(|&column| guessed && named(column)).collect();
        let (delimiter, keep_missing) = (sample.delimiter, options.keep_missing);
        let parser = Parser {
            selection,
            roles,
            delimiter,
            decimal,
            header: names,
            keep_missing,
            passed_over: 0,
            on_trial,
            trial_rows: 0,
            warn_of_encoding: true,
            warn_of_blanks: true,
        };
        Ok(Self { records, arrival, preamble, parser })
    }

    pub fn selection(&self) -> &Selection {
        &self.parser.selection
    }

    pub fn read<T: Value>(
        &mut self,
        batch: &mut Batch<T>,
        rows: usize,
        notes: &mut Vec<String>,
    ) -> Result<()> {
        batch.values.clear();
        let mut bytes = 0;
        while batch.rows() == 0 || (batch.rows() < rows && bytes < BATCH_TEXT_BYTES) {
            let Some(record) =
                self.records.next(self.arrival == Arrival::Whole || batch.rows() == 0)?
            else {
                break;
            };
            bytes += record.bytes.len();
            if self.parser.warn_of_encoding && str::from_utf8(record.bytes).is_err() {
                self.parser.warn_of_encoding = false;
                notes.push(format!(
                    "line {} is not UTF-8, and is read as Windows-1252; --encoding says otherwise",
                    record.line
                ));
            }
            if record.line > self.preamble {
                self.parser.push(&record, batch, notes)?;
            }
        }
        Ok(())
    }
}

impl Parser {
    /// Adds the record to the batch, unless it is not data.
    fn push<T: Value>(
        &mut self,
        record: &Record<'_>,
        batch: &mut Batch<T>,
        notes: &mut Vec<String>,
    ) -> Result<()> {
        let opening = opening(record.bytes);
        if opening == Opening::Separators && std::mem::take(&mut self.warn_of_blanks) {
            notes.push(format!(
                "line {} has only separators; such lines are skipped as blank",
                record.line
            ));
        }
        if matches!(opening, Opening::Nothing | Opening::Separators)
            || (opening == Opening::Hash && self.roles[0] != Role::Label)
        {
            return Ok(());
        }
        let (values, labels) = (batch.values.len(), batch.labels.len());
        batch.values.resize(values + self.selection.numbers.len(), T::nearest(f64::NAN));
        let parsed = self.parse(record, &mut batch.values[values..], &mut batch.labels, notes);
        let aside = if parsed.is_err() || labels < batch.labels.len() {
            self.reason_to_pass_over(record, parsed.is_err())
        } else {
            None
        };
        match parsed {
            _ if aside.is_some() => {}
            Err(_) if opening == Opening::Hash => {}
            Err(Fault::Fatal(error)) => return Err(error),
            Err(Fault::Missing(error)) if !self.keep_missing => return Err(error),
            Ok(()) | Err(Fault::Missing(_)) => {
                self.check_trial(record)?;
                batch.labels.resize(labels + self.selection.labels.len(), String::new());
                batch.places.push(Place::Line(record.line));
                return Ok(());
            }
        }
        batch.values.truncate(values);
        batch.labels.truncate(labels);
        if let Some(reason) = aside {
            self.passed_over += 1;
            let more = if self.passed_over == MAX_NOTES {
                "; any more are skipped without a note"
            } else {
                ""
            };
            notes.extend(
                (self.passed_over <= MAX_NOTES)
                    .then(|| format!("line {} is skipped, as {reason}{more}", record.line)),
            );
        }
        Ok(())
    }

    /// Fills in all that it can, leaving NaN for the rest, and returns the first fault.
    fn parse<T: Value>(
        &mut self,
        record: &Record<'_>,
        row: &mut [T],
        labels: &mut Vec<String>,
        notes: &mut Vec<String>,
    ) -> Result<(), Fault> {
        let (place, mut first_fault) = (Place::Line(record.line), None);
        let (mut found, mut used) = (0, 0);
        for field in fields(record.bytes, self.delimiter) {
            match self.roles.get(found) {
                Some(&Role::Number(slot)) => {
                    if self.decimal.is_none()
                        && field.bytes.iter().any(|byte| matches!(byte, b'.' | b','))
                    {
                        self.decimal = detect_decimal(
                            [(record.line, field.bytes)].into_iter(),
                            self.delimiter,
                            notes,
                        )
                        .map_err(Fault::Fatal)?;
                    }
                    match parse(field.bytes, self.decimal.unwrap_or(Decimal::Point)) {
                        Some(value) if T::nearest(value).into().is_finite() => {
                            row[slot] = T::nearest(value)
                        }
                        value => {
                            first_fault = Some(self.cell_fault::<T>(place, found, field, value)?)
                                .filter(|_| first_fault.is_none())
                                .or(first_fault)
                        }
                    }
                }
                // A stray quote would otherwise swallow every row up to the next one.
                _ if !field.quoted
                    && field.bytes.starts_with(b"\"")
                    && memchr::memchr2(b'\n', b'\r', field.bytes).is_some() =>
                {
                    return Err(Fault::Fatal(ErrorKind::Format(format!(
                        "{place}: a quote is not closed at the end of its field"
                    ))));
                }
                Some(Role::Label) => labels.push(field.text()),
                Some(Role::Unused) => {}
                None if field.is_empty() => {}
                None => used = found + 1,
            }
            found += 1;
        }
        if found < self.roles.len() || used > 0 {
            row.fill(T::nearest(f64::NAN));
            first_fault = Some(ErrorKind::Ragged {
                place,
                found: if used > 0 { used } else { found },
                expected: self.roles.len(),
            });
        }
        first_fault.map_or(Ok(()), |error| Err(Fault::Missing(error)))
    }

    /// The error for a cell that is missing. A cell that would be wrong to treat so is fatal.
    #[cold]
    fn cell_fault<T: Value>(
        &self,
        place: Place,
        column: usize,
        field: Field<'_>,
        value: Option<f64>,
    ) -> Result<ErrorKind, Fault> {
        let error = |problem| ErrorKind::BadCell {
            place,
            column: self.selection.describe(column),
            problem,
        };
        let shown = quoted(&field.text());
        match (value.and_then(|value| fault::<T>(value, true)), classify(field.bytes)) {
            (Some(too_large), _) => Err(Fault::Fatal(error(too_large))),
            (None, Cell::Number) => Err(Fault::Fatal(error(format!(
                "{shown} has another decimal mark than the other numbers; --decimal says which is right"
            )))),
            (None, _) if field.is_empty() => Ok(error(format!("the cell is empty; {GO_ON}"))),
            (None, _) => Ok(error(format!("{shown} is not a finite number; {GO_ON}"))),
        }
    }

    fn reason_to_pass_over(&self, record: &Record<'_>, faulty: bool) -> Option<&'static str> {
        let mut cells = fields(record.bytes, self.delimiter).zip(&self.roles).enumerate();
        let last = if faulty {
            self.roles.len()
        } else {
            self.selection.labels.last().map_or(0, |last| last + 1)
        };
        if cells.by_ref().take(last).any(|(_, (field, _))| field.is_total()) {
            return Some("it is labelled as a total");
        }
        let names = self.header.as_ref().filter(|_| faulty)?;
        fields(record.bytes, self.delimiter)
            .map(|field| field.text())
            .take(names.len())
            .eq(names.iter().cloned())
            .then_some("it repeats the header")
    }

    /// One bad cell must not turn a column into text, even where it is in a pipe's first row.
    fn check_trial(&mut self, record: &Record<'_>) -> Result<()> {
        if self.on_trial.is_empty() {
            return Ok(());
        }
        self.trial_rows += 1;
        let cells: Vec<Field<'_>> =
            fields(record.bytes, self.delimiter).take(self.roles.len()).collect();
        self.on_trial.retain(|&column| {
            self.trial_rows == 1
                || cells.get(column).is_some_and(|field| classify(field.bytes) == Cell::Number)
        });
        match self.on_trial.first() {
            Some(&column) if self.trial_rows > 3 => Err(ErrorKind::Ambiguous(format!(
                "line {}, column {}: the first row has text here, but the next rows have numbers; say which it is with --columns or --exclude",
                record.line,
                self.selection.describe(column)
            ))),
            _ => Ok(()),
        }
    }
}

enum Fault {
    /// One that `keep_missing` goes on past.
    Missing(ErrorKind),
    Fatal(ErrorKind),
}
