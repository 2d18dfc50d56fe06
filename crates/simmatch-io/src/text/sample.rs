//! The first lines of a text, and the delimiter that makes the most sense of them.

use super::fields::{Field, Opening, fields, opening};
use super::number::{Cell, classify};
use super::records::Records;
use crate::{Arrival, Decimal, Delimiter, ErrorKind, MAX_WIDTH, Options, Result};

/// A file is sampled up to this many rows of numbers, or to a few if they are long.
const ENOUGH_ROWS: usize = 64;
const ENOUGH_BYTES: usize = 1 << 18;
/// The search for a first row of numbers ends here.
const MAX_LINES: usize = 1000;
const MAX_BYTES: usize = 1 << 24;

pub(super) struct Sample {
    lines: Vec<(u64, Vec<u8>)>,
    pub delimiter: Delimiter,
    /// The last line that was an instruction or was skipped on request.
    pub skipped: u64,
}

/// A line of the sample, cut into fields.
pub(super) struct Row<'a> {
    pub line: u64,
    pub fields: Vec<Field<'a>>,
    pub cells: Vec<Cell>,
}

impl<'a> Row<'a> {
    fn new(line: u64, bytes: &'a [u8], delimiter: Delimiter) -> Self {
        let fields: Vec<Field<'_>> = fields(bytes, delimiter).take(MAX_WIDTH + 1).collect();
        Self { line, cells: fields.iter().map(|field| classify(field.bytes)).collect(), fields }
    }

    pub fn count(&self, kind: Cell) -> usize {
        self.cells.iter().filter(|&&cell| cell == kind).count()
    }

    /// Its fields, less any empty ones at the end.
    pub fn used(&self) -> usize {
        self.fields.iter().rposition(|field| !field.is_empty()).map_or(0, |last| last + 1)
    }

    /// Whether its numbers are the `0,1,2,…` that pandas writes for unnamed columns.
    pub fn counts_from_zero(&self) -> bool {
        let numbers =
            self.fields.iter().zip(&self.cells).filter(|(_, cell)| **cell == Cell::Number);
        let enough =
            self.count(Cell::Number) >= 2 || (self.used() == 2 && self.fields[0].is_empty());
        enough && numbers.enumerate().all(|(i, (field, _))| field.bytes == i.to_string().as_bytes())
    }
}

impl Sample {
    /// Reads the sample. From a pipe it reads no further than the first row of numbers.
    pub fn read(records: &mut Records, arrival: Arrival, options: &Options) -> Result<Self> {
        let (mut given, mut skipped) = (options.delimiter, options.skip_lines);
        let (mut lines, mut hashed, mut numeric) = (Vec::new(), Vec::new(), 0);
        while lines.len() + hashed.len() < MAX_LINES
            && (records.held() < MAX_BYTES || (numeric == 0 && lines.len() < 4))
        {
            if records.held() > 2 * crate::MAX_LINE_BYTES {
                break;
            }
            let Some(record) = records.next(true)? else { break };
            let line = (record.line, record.bytes.to_vec());
            match opening(record.bytes) {
                _ if record.line <= options.skip_lines => {}
                Opening::Nothing | Opening::Separators => {}
                Opening::Hash => hashed.push(line),
                Opening::Data
                    if lines.is_empty()
                        && let Some(byte) = announced_delimiter(record.bytes) =>
                {
                    (given, skipped) = (given.or(Some(Delimiter::Byte(byte))), record.line);
                }
                Opening::Data => {
                    lines.push(line);
                    numeric += usize::from(ends_in_data(&lines, given, options));
                    let enough =
                        numeric >= ENOUGH_ROWS || (numeric >= 8 && records.held() > ENOUGH_BYTES);
                    if enough || (numeric > 0 && arrival == Arrival::Live) {
                        break;
                    }
                }
            }
        }
        if numeric == 0 && lines.iter().any(|(_, bytes)| bytes.contains(&0)) {
            return Err(ErrorKind::Format(
                "it is not text, .npy, IDX or Parquet; for UTF-16 with no mark, give --encoding"
                    .to_owned(),
            ));
        }
        if numeric == 0 && !lines.is_empty() {
            // Under a header, every row may have a label such as `#7`.
            lines.append(&mut hashed);
            lines.sort();
        }
        let last = if arrival == Arrival::Live { 1 } else { 16 };
        let delimiter = given
            .unwrap_or_else(|| best_delimiter(&lines[lines.len().saturating_sub(last)..], options));
        Ok(Self { lines, delimiter, skipped })
    }

    /// The lines as fields, less any totals.
    pub fn rows(&self) -> Result<Vec<Row<'_>>> {
        let mut rows: Vec<Row<'_>> =
            self.lines.iter().map(|(line, bytes)| Row::new(*line, bytes, self.delimiter)).collect();
        rows.retain(|row| {
            row.count(Cell::Number) == 0 || !row.fields.first().is_some_and(Field::is_total)
        });
        if rows.iter().any(|row| row.fields.len() > MAX_WIDTH) {
            Err(ErrorKind::TOO_WIDE)
        } else {
            Ok(rows)
        }
    }
}

/// Excel's `sep=;`.
fn announced_delimiter(record: &[u8]) -> Option<u8> {
    let (key, rest) = record.strip_prefix(b"\"").unwrap_or(record).split_at_checked(4)?;
    let (&byte, padding) = rest.split_first()?;
    (key.eq_ignore_ascii_case(b"sep=")
        && padding.iter().all(|&other| other == byte || other == b'"'))
    .then_some(byte)
}

/// Whether the last line is a row of numbers, and not a title or a header.
fn ends_in_data(lines: &[(u64, Vec<u8>)], given: Option<Delimiter>, options: &Options) -> bool {
    let (earlier, last) = lines.split_at(lines.len() - 1);
    let delimiter = given.unwrap_or_else(|| best_delimiter(last, options));
    let row = Row::new(last[0].0, &last[0].1, delimiter);
    let above = earlier.last().map(|(line, bytes)| Row::new(*line, bytes, delimiter));
    let continues = above.is_some_and(|above| {
        above.used() + 1 >= row.used().max(2)
            && above.used() <= row.fields.len()
            && above.used() >= row.used().min(2)
    });
    let (numbers, texts) = (row.count(Cell::Number), row.count(Cell::Text));
    let header = options.header.unwrap_or_else(|| row.counts_from_zero());
    let mostly = numbers > texts
        || (numbers == texts
            && delimiter != Delimiter::Whitespace
            && row.used() == row.fields.len());
    numbers > 0
        && (continues || (mostly && !header) || (mostly && row.used() == 1 && !earlier.is_empty()))
}

/// The delimiter that yields the most numbers and the fewest broken ones.
fn best_delimiter(lines: &[(u64, Vec<u8>)], options: &Options) -> Delimiter {
    let tally = |delimiter| {
        let rows = lines
            .iter()
            .map(|(line, bytes)| Row::new(*line, &bytes[..bytes.len().min(4096)], delimiter));
        rows.filter(|row| row.fields.len() > 1 && row.count(Cell::Number) > 0).fold(
            (0, 0),
            |(numbers, broken), row| {
                let texts =
                    row.fields.iter().zip(&row.cells).filter(|(_, cell)| **cell == Cell::Text);
                let with_digits =
                    texts.filter(|(field, _)| field.bytes.iter().any(u8::is_ascii_digit)).count();
                (numbers + row.count(Cell::Number) as i64, broken + with_digits as i64)
            },
        )
    };
    let bare_commas = options.decimal == Some(Decimal::Comma)
        && lines.iter().all(|(_, bytes)| !bytes.contains(&b'"'));
    // The last of equals wins, so the rarest in ordinary text comes last.
    let candidates = b",|;\t"
        .iter()
        .filter(|&&byte| !(byte == b',' && bare_commas))
        .map(|&byte| Delimiter::Byte(byte));
    let tallies = candidates
        .map(|delimiter| (delimiter, tally(delimiter)))
        .filter(|(_, (numbers, _))| *numbers > 0);
    match tallies.max_by_key(|(_, (numbers, broken))| 2 * numbers - broken) {
        // Spaces also occur within labels, so they win only by making every field a number.
        Some((delimiter, (numbers, broken))) => {
            let all_numbers = |delimiter| {
                lines.last().is_some_and(|(line, bytes)| {
                    Row::new(*line, bytes, delimiter).count(Cell::Text) == 0
                })
            };
            let by_spaces = !all_numbers(delimiter)
                && all_numbers(Delimiter::Whitespace)
                && 2 * tally(Delimiter::Whitespace).0 > 2 * numbers - broken;
            if by_spaces { Delimiter::Whitespace } else { delimiter }
        }
        None => Delimiter::Whitespace,
    }
}
