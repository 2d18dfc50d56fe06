//! Finds the table in a sample of lines: its width, its numeric columns, its header and first row.

use super::number::{Cell, detect_decimal};
use super::sample::{Row, Sample};
use crate::error::quoted;
use crate::{Arrival, Decimal, Delimiter, ErrorKind, Options, Result};

pub(super) struct Layout {
    /// The last line before the data.
    pub preamble: u64,
    pub names: Option<Vec<String>>,
    pub numeric: Vec<bool>,
    pub decimal: Option<Decimal>,
}

struct Table<'a> {
    rows: Vec<Row<'a>>,
    /// For each column, whether it holds mostly numbers.
    numeric: Vec<bool>,
}

impl Layout {
    pub fn detect(
        sample: &Sample,
        arrival: Arrival,
        options: &Options,
        notes: &mut Vec<String>,
    ) -> Result<Self> {
        let table = Table::new(sample.rows()?, arrival)?;
        let (header, start) = match options.header {
            Some(true) => table
                .rows
                .iter()
                .position(|row| table.is_full(row))
                .map_or((None, 0), |at| (Some(at), table.after_notes(at + 1))),
            Some(false) => (
                None,
                table
                    .rows
                    .iter()
                    .position(|row| table.is_full(row) || !table.is_title(row))
                    .unwrap_or(0),
            ),
            None => table.find_header(sample.delimiter, arrival, notes)?,
        };
        let Table { rows, mut numeric } = table;
        let passed: Vec<String> = (0..start)
            .filter(|&at| Some(at) != header)
            .map(|at| rows[at].line.to_string())
            .collect();
        if !passed.is_empty() {
            notes.push(format!("passed over as titles or units: line {}", passed.join(", ")));
        }
        let names = header.map(|at| {
            let unnamed = numeric.len().saturating_sub(rows[at].fields.len());
            let names = rows[at].fields.iter().map(|field| field.text().trim().to_owned());
            std::iter::repeat_n(String::new(), unnamed)
                .chain(names)
                .take(numeric.len())
                .collect::<Vec<_>>()
        });
        let indexes = names
            .iter()
            .flatten()
            .take_while(|name| name.is_empty() || name.starts_with("Unnamed: "))
            .count();
        numeric[..indexes].fill(false);
        let cells = rows[start..].iter().flat_map(|row| {
            row.fields
                .iter()
                .zip(&numeric)
                .filter(|(_, numeric)| **numeric)
                .map(|(field, _)| (row.line, field.bytes))
        });
        let decimal = options.decimal.map_or_else(
            || detect_decimal(cells, sample.delimiter, notes),
            |given| Ok(Some(given)),
        )?;
        Ok(Self {
            preamble: start.checked_sub(1).map_or(sample.skipped, |last| rows[last].line),
            names,
            numeric,
            decimal,
        })
    }
}

impl<'a> Table<'a> {
    fn new(rows: Vec<Row<'a>>, arrival: Arrival) -> Result<Self> {
        let from = if arrival == Arrival::Live { rows.len().saturating_sub(1) } else { 0 };
        let with_numbers = || rows[from..].iter().filter(|row| row.count(Cell::Number) > 0);
        let support = |row: &&Row<'_>| {
            let alike =
                with_numbers().filter(|other| other.fields.len() == row.fields.len()).count();
            (alike, row.count(Cell::Number) > row.count(Cell::Text))
        };
        // Of equally common lengths, the earliest counts.
        let length = with_numbers().rev().max_by_key(support).ok_or(ErrorKind::Empty)?.fields.len();
        let width = rows
            .iter()
            .filter(|row| row.fields.len() <= length)
            .map(Row::used)
            .max()
            .unwrap_or(length);
        let voters: Vec<&Row<'_>> =
            with_numbers().filter(|row| row.fields.len() >= width && row.used() <= width).collect();
        let numeric = (0..width).map(|column| {
            let votes = |kind| voters.iter().filter(|row| row.cells[column] == kind).count();
            let blank = arrival == Arrival::Whole
                && voters.len() > 1
                && voters.iter().all(|row| row.fields[column].is_empty());
            votes(Cell::Number) >= votes(Cell::Text) && !blank
        });
        Ok(Self { numeric: numeric.collect(), rows })
    }

    /// How many of a row's cells in numeric columns are of this kind.
    fn count(&self, row: &Row<'_>, kind: Cell) -> usize {
        row.cells
            .iter()
            .zip(&self.numeric)
            .filter(|(cell, numeric)| **numeric && **cell == kind)
            .count()
    }

    fn is_full(&self, row: &Row<'_>) -> bool {
        let (width, filled) =
            (self.numeric.len(), row.fields.iter().filter(|field| !field.is_empty()).count());
        row.used() == width && (2 * filled > width || filled + 1 == width)
    }

    fn is_title(&self, row: &Row<'_>) -> bool {
        let text_first = row.cells.first() == Some(&Cell::Text);
        match self.count(row, Cell::Number) {
            0 => {
                row.count(Cell::Text) > 0
                    && (self.count(row, Cell::Text) > 0 || row.used() < self.numeric.len())
            }
            _ => text_first && self.numeric[0] && row.used() != self.numeric.len(),
        }
    }

    /// The first row from `from` on that is not a title or units.
    fn after_notes(&self, from: usize) -> usize {
        // A dash is the unit of a column that has none.
        let dashes = |row: &Row<'_>| {
            row.fields.iter().all(|field| field.bytes.iter().all(|&byte| byte == b'-'))
        };
        from + self.rows[from..]
            .iter()
            .take_while(|row| {
                self.count(row, Cell::Number) == 0 && (self.is_title(row) || dashes(row))
            })
            .count()
    }

    /// The header's place among the rows, if there is one, and the first row of data.
    fn find_header(
        &self,
        delimiter: Delimiter,
        arrival: Arrival,
        notes: &mut Vec<String>,
    ) -> Result<(Option<usize>, usize)> {
        let (rows, width) = (&self.rows, self.numeric.len());
        let is_clean = |row: &Row<'_>| {
            row.fields.len() >= width
                && self.count(row, Cell::Text) == 0
                && self.count(row, Cell::Number) > 0
        };
        let clean = rows.iter().position(is_clean).unwrap_or(rows.len());
        let is_header = |at: usize| {
            self.is_full(&rows[at])
                && self.count(&rows[at], Cell::Text) > self.count(&rows[at], Cell::Number)
        };
        if let Some(last) = (0..clean).rfind(|&at| is_header(at)) {
            // Two in a row are names and units, unless the first reads like a sentence.
            let above = last
                .checked_sub(1)
                .filter(|&at| width > 1 && is_header(at) && rows[at].line + 1 == rows[last].line);
            let header = above.filter(|&at| {
                looks_like_units(&rows[last]) || !looks_like_prose(&rows[at], &rows[last])
            });
            return Ok((Some(header.unwrap_or(last)), self.after_notes(last + 1)));
        }
        let start = rows.iter().position(|row| !self.is_title(row)).ok_or(ErrorKind::Empty)?;
        let (first, below) = (&rows[start], &rows[start + 1..]);
        if let Some(above) = start
            .checked_sub(1)
            .filter(|&at| rows[at].fields.len() + 1 == width && rows[at].used() + 1 == width)
        {
            // R's write.table gives the column of row names no field in the header.
            if first.fields[0].quoted
                || (width > 2 && (!self.numeric[0] || is_index(&rows[start..])))
            {
                return Ok((Some(above), start));
            }
            if width == 2
                && delimiter == Delimiter::Byte(b',')
                && rows[start..].iter().all(|row| row.fields.last().is_some_and(is_digits))
                && self.numeric[0]
            {
                let remedy =
                    format!("say which with --decimal comma or --skip-lines {}", rows[above].line);
                return Err(ErrorKind::Ambiguous(format!(
                    "line {}: this may be one number with a decimal comma, or two under a title; {remedy}",
                    first.line
                )));
            }
        }
        // Among whole numbers, a first row of (0, 1) is more likely data than names.
        let whole_pairs = width == 2
            && arrival == Arrival::Whole
            && below.iter().flat_map(|row| &row.fields).all(|field| !field.bytes.contains(&b'.'));
        let over_index = first.fields[0].is_empty()
            && first.used() == width
            && (!self.numeric[0] || (below.len() > 1 && is_index(below)));
        if !below.is_empty()
            && ((first.counts_from_zero() && (!whole_pairs || first.fields[0].is_empty()))
                || over_index
                || self.counts_with_gaps(&rows[start..]))
        {
            notes.push(format!(
                "line {} is taken as a header; --no-header reads it as data",
                first.line
            ));
            return Ok((Some(start), start + 1));
        }
        let bad = (0..width.min(first.cells.len()))
            .find(|&column| self.numeric[column] && first.cells[column] == Cell::Text);
        let doubt = match bad {
            Some(column) if self.is_full(first) => format!(
                "column {}: {} is not a number",
                column + 1,
                quoted(&first.fields[column].text())
            ),
            _ if self.is_axis(first)
                && below.first().map_or(arrival == Arrival::Live, |next| !self.is_axis(next)) =>
            {
                "the numbers rise evenly, like years or wavelengths".to_owned()
            }
            _ => return Ok((None, start)),
        };
        Err(ErrorKind::Ambiguous(format!(
            "line {}, {doubt}; say whether the line is a header with --header or --no-header",
            first.line
        )))
    }

    fn numbers(&self, row: &Row<'_>) -> Vec<f64> {
        let cells = row.fields.iter().zip(&self.numeric).filter(|(_, numeric)| **numeric);
        cells.map(|(field, _)| field.text().parse().unwrap_or(f64::NAN)).collect()
    }

    /// Whether a row's numbers are three or more that rise in small, even steps from 100 up.
    fn is_axis(&self, row: &Row<'_>) -> bool {
        let numbers = self.numbers(row);
        let [first, second, _, ..] = numbers[..] else { return false };
        let step = second - first;
        first >= 100.0
            && step > 0.0
            && step <= first / 10.0
            && numbers.windows(2).all(|pair| (pair[1] - pair[0] - step).abs() < step * 1e-6)
    }

    /// Whether the first row is pandas's `0,1,2,…` with some columns dropped: rising whole numbers
    /// from 0, over rows that have none.
    fn counts_with_gaps(&self, rows: &[Row<'_>]) -> bool {
        let numbers = self.numbers(&rows[0]);
        let fractions = |row: &Row<'_>| !row.fields.iter().any(is_digits);
        let rising = numbers.len() >= 3 && numbers[0] == 0.0 && numbers.is_sorted_by(|a, b| a < b);
        rising
            && rows[0].fields.iter().all(is_digits)
            && rows.len() > 3
            && rows[1..].iter().all(fractions)
    }
}

fn is_digits(field: &super::fields::Field<'_>) -> bool {
    field.bytes.iter().all(u8::is_ascii_digit)
}

/// Whether the first column counts up from 0 or 1.
fn is_index(rows: &[Row<'_>]) -> bool {
    (0..2).any(|first| {
        rows.iter().zip(first..).all(|(row, i): (_, usize)| {
            row.fields.first().is_some_and(|field| field.text() == i.to_string())
        })
    })
}

fn looks_like_units(row: &Row<'_>) -> bool {
    let texts: Vec<String> = row.fields.iter().take(64).map(|field| field.text()).collect();
    let repeats = (1..texts.len()).any(|i| texts[..i].contains(&texts[i]));
    repeats || texts.iter().any(|text| text.starts_with(['(', '[', '°', '%']) || text.contains('/'))
}

fn looks_like_prose(row: &Row<'_>, below: &Row<'_>) -> bool {
    let most_words = |row: &Row<'_>| {
        row.fields.iter().map(|field| field.text().split(' ').count()).max().unwrap_or(0)
    };
    most_words(row) > 2
        && most_words(below) == 1
        && below.fields.iter().any(|field| field.bytes.len() > 4)
}
