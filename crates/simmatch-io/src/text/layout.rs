//! Finds the table in a text: its shape, its names, its decimal mark and where its rows start.

use super::axis::Likeness;
use super::encoding::decode;
use super::hash::{self, Verdict};
use super::header::{Top, looks_like_units};
use super::number::detect_decimal;
use super::records::Records;
use super::row::{Line, Row};
use super::sample::Sample;
use super::shape::Shape;
use super::table::Table;
use super::words::Counts;
use crate::error::quoted;
use crate::{Arrival, Decimal, Options, Result};

pub(super) struct Layout {
    /// The last line before the data.
    pub preamble: u64,
    pub names: Option<Vec<String>>,
    pub shape: Shape,
    /// The columns that are taken for labels because they have shown nothing.
    pub blank: Vec<usize>,
    pub decimal: Option<Decimal>,
    pub counts: Option<Counts>,
}

impl Layout {
    pub fn detect(
        records: &mut Records,
        arrival: Arrival,
        options: &Options,
        notes: &mut Vec<String>,
    ) -> Result<Self> {
        let sample = Sample::read(records, arrival, options)?;
        let mut table = Table::new(&sample, records, arrival)?;
        admit_hashed_rows(&mut table, &sample);

        let commented = commented_header(&table, &sample)
            .filter(|_| options.header != Some(false) && sample.counts.is_none());
        let mut top = match options.header {
            _ if sample.counts.is_some() => Top { header: None, start: 0 },
            _ if commented.is_some() && !starts_with_header(&table) => table.without_header(),
            Some(true) => table.with_header(),
            Some(false) => table.without_header(),
            None => table.find_header(arrival, notes)?,
        };
        let mut names = top.header.map(|at| names_in(&table.rows[at], table.shape.width()));
        let mut preamble = sample.skipped;

        // A comment names the columns if no other line does, or only the units just below it.
        if let Some((line, commented)) = commented
            && top.header.zip(names.as_deref()).is_none_or(|(at, names)| {
                table.rows[at].line == line + 1 && looks_like_units(names)
            })
        {
            notes.push(format!("line {line} is taken as a header; use --no-header if it is data"));
            top = Top { header: None, start: table.after_notes(top.start) };
            names = Some(commented);
            preamble = line;
        }
        preamble = preamble.max(table.rows[..top.start].last().map_or(0, |row| row.line));
        note_titles(&table, &top, notes);
        if sample.counts.is_some() {
            notes.push(format!("line {preamble} is read as the numbers of words and dimensions"));
        }

        let indexes = names.iter().flatten().take_while(|name| is_unnamed(name)).count();
        table.shape.numeric[..indexes].fill(false);
        note_placeholders(&table, options, notes);

        let decimal = match options.decimal {
            Some(given) => Some(given),
            None => find_decimal(&table, top.start, notes)?,
        };
        let is_blank = |&at: &usize| !table.shape.numeric[at] && table.votes[at].is_blank();
        let blank = (indexes..table.shape.width()).filter(is_blank).collect();
        Ok(Self { preamble, names, shape: table.shape, blank, decimal, counts: sample.counts })
    }
}

/// Whether this is the name that pandas gives an index that has none.
pub(super) fn is_unnamed(name: &str) -> bool {
    name.is_empty() || name.starts_with("Unnamed: ")
}

/// Adds the lines that start with `#` but are rows. Above a header there are none.
fn admit_hashed_rows<'a>(table: &mut Table<'a>, sample: &'a Sample) {
    let header = table.last_names().map_or(sample.skipped, |at| table.rows[at].line);
    let rows = (sample.hashed.iter())
        .filter(|line| {
            line.number > header && hash::judge(&line.bytes, &table.shape) == Verdict::Row
        })
        .map(|line| line.row(sample.delimiter));
    table.rows.extend(rows);
    table.rows.sort_by_key(|row| row.line);
}

/// The line and the names of a header such as `#chrom,start` or NumPy's `# x y z`.
fn commented_header(table: &Table<'_>, sample: &Sample) -> Option<(u64, Vec<String>)> {
    let first = table.rows.iter().find(|row| !table.is_title(row))?.line;
    let above =
        sample.hashed.iter().rev().filter(|line| (sample.skipped..first).contains(&line.number));
    let spaced_rows = sample.has_spaced_rows();
    let names = |line: &Line| hash::names(&line.bytes, &table.shape, spaced_rows);
    let mut headers = above.filter_map(|line| Some((line.number, names(line)?)));

    // Of two such lines in a row, the second may be units.
    let (line, names) = headers.next()?;
    let upper = headers.next().filter(|(upper, _)| upper + 1 == line && looks_like_units(&names));
    Some((line, upper.map_or(names, |(_, names)| names)))
}

/// Whether the first full row is anything but plain data.
fn starts_with_header(table: &Table<'_>) -> bool {
    table.with_header().header.is_some_and(|at| {
        let row = &table.rows[at];
        !table.shape.is_clean(row) || row.counts_from_zero() || table.likeness(at) != Likeness::Data
    })
}

/// A header that is short of fields lacks those of the first columns.
fn names_in(header: &Row<'_>, width: usize) -> Vec<String> {
    let unnamed = std::iter::repeat_n(String::new(), width.saturating_sub(header.fields.len()));
    let names = header.fields.iter().map(|field| field.text().trim().to_owned());
    unnamed.chain(names).take(width).collect()
}

fn note_titles(table: &Table<'_>, top: &Top, notes: &mut Vec<String>) {
    let passed = (0..top.start).filter(|&at| Some(at) != top.header);
    let lines: Vec<String> = passed.map(|at| table.rows[at].line.to_string()).collect();
    if !lines.is_empty() {
        notes.push(format!("ignored as titles or units: line {}", lines.join(", ")));
    }
}

fn note_placeholders(table: &Table<'_>, options: &Options, notes: &mut Vec<String>) {
    let mut columns = table.votes.iter().zip(&table.shape.numeric).enumerate();
    let first = columns.find_map(|(at, (votes, &numeric))| {
        votes.placeholder().filter(|_| numeric).map(|word| (at, word))
    });
    if let Some((at, word)) =
        first.filter(|_| options.columns.is_empty() && options.exclude.is_empty())
    {
        notes.push(format!(
            "column {} holds numbers and {}, which is read as a missing value; --exclude makes the column a label",
            at + 1,
            quoted(&decode(word))
        ));
    }
}

fn find_decimal(
    table: &Table<'_>,
    start: usize,
    notes: &mut Vec<String>,
) -> Result<Option<Decimal>> {
    let cells = table.rows[start..].iter().flat_map(|row| {
        let fields = row.fields.iter().zip(&table.shape.numeric);
        fields.filter(|(_, numeric)| **numeric).map(|(field, _)| (row.line, field.bytes))
    });
    detect_decimal(cells, table.shape.delimiter, notes)
}
