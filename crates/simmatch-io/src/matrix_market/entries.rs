//! The entries of a Matrix Market file, in the file's own order.

use std::cmp::Ordering;

use super::header::{Header, Storage, Symmetry, damaged, is_comment, whole, words};
use crate::error::quoted;
use crate::sparse::Entry;
use crate::text::{Records, parse_number};
use crate::{Decimal, ErrorKind, Result};

pub(super) struct Entries {
    pub header: Header,
    records: Records,
    done: u64,
    /// The row and column of an array's next value.
    next_in_array: (u32, u32),
    /// The side of the diagonal that a symmetric file has been seen to store.
    triangle: Option<Ordering>,
    mirror_image: Option<Entry>,
}

impl Entries {
    pub fn new(mut records: Records) -> Result<Self> {
        let header = Header::read(&mut records)?;
        let next_in_array = (first_stored_row(header.symmetry, 0), 0);
        Ok(Self { header, records, done: 0, next_in_array, triangle: None, mirror_image: None })
    }

    /// The next entry, with those that symmetry implies.
    pub fn next(&mut self) -> Result<Option<Entry>> {
        if let Some(entry) = self.mirror_image.take() {
            return Ok(Some(entry));
        }
        let Some((line, entry)) = self.next_stored()? else { return Ok(None) };

        if self.header.storage == Storage::Array {
            self.step_down_array();
        }
        if self.header.symmetry != Symmetry::General {
            self.mirror_image = self.mirror(line, entry)?;
        }
        Ok(Some(entry))
    }

    fn next_stored(&mut self) -> Result<Option<(u64, Entry)>> {
        let promised = self.header.entries;
        while let Some(record) = self.records.next_line()? {
            if is_comment(&record) {
                continue;
            }
            if self.done == promised {
                let problem =
                    format!("there are more entries than the {promised} that the header states");
                return Err(damaged(record.line, &problem));
            }

            self.done += 1;
            let entry = parse_entry(record.bytes, &self.header, self.next_in_array)
                .map_err(|problem| damaged(record.line, &problem))?;
            let line = record.line;
            self.records.count_as_data();
            return Ok(Some((line, entry)));
        }

        if self.done < promised {
            return Err(ErrorKind::Format(format!(
                "it is cut short: its header states {promised} entries, but it holds {}",
                self.done
            )));
        }
        Ok(None)
    }

    fn step_down_array(&mut self) {
        let (row, column) = self.next_in_array;
        self.next_in_array = if row + 1 < self.header.rows {
            (row + 1, column)
        } else {
            (first_stored_row(self.header.symmetry, column + 1), column + 1)
        };
    }

    fn mirror(&mut self, line: u64, entry: Entry) -> Result<Option<Entry>> {
        let skew = self.header.symmetry == Symmetry::Skew;
        let side = entry.row.cmp(&entry.column);
        if side == Ordering::Equal {
            if skew && entry.value != 0.0 {
                return Err(damaged(line, "a skew-symmetric matrix has zeros on its diagonal"));
            }
            return Ok(None);
        }

        // Mirroring both triangles would double every value.
        if *self.triangle.get_or_insert(side) != side {
            let problem = "both triangles have entries, so the banner should say \"general\"";
            return Err(damaged(line, problem));
        }
        let value = if skew { -entry.value } else { entry.value };
        Ok(Some(Entry { row: entry.column, column: entry.row, value }))
    }
}

/// An array with symmetry stores only its lower triangle.
fn first_stored_row(symmetry: Symmetry, column: u32) -> u32 {
    match symmetry {
        Symmetry::General => 0,
        Symmetry::Symmetric => column,
        Symmetry::Skew => column + 1,
    }
}

fn parse_entry(line: &[u8], header: &Header, next_in_array: (u32, u32)) -> Result<Entry, String> {
    let mut words = words(line);
    let (row, column) = match header.storage {
        Storage::Array => next_in_array,
        Storage::Coordinate | Storage::Pattern => (
            parse_index(words.next(), "row", header.rows)?,
            parse_index(words.next(), "column", header.columns)?,
        ),
    };

    let value = if header.storage == Storage::Pattern {
        1.0
    } else {
        let word = words.next().ok_or("the entry has no value")?;
        parse_number(word, Decimal::Point)
            .ok_or_else(|| format!("{} is not a number", shown(word)))?
    };

    match words.next() {
        None | Some([b'%', ..]) => Ok(Entry { row, column, value }),
        Some(word) => Err(format!("the entry is complete, but {} follows it", shown(word))),
    }
}

fn parse_index(word: Option<&[u8]>, axis: &str, count: u32) -> Result<u32, String> {
    let word = word.ok_or_else(|| format!("the entry has no {axis}"))?;
    match whole(word) {
        Some(index @ 1..) if index <= u64::from(count) => Ok(index as u32 - 1),
        _ => Err(format!("the {axis} is {}, but must be from 1 to {count}", shown(word))),
    }
}

fn shown(word: &[u8]) -> String {
    quoted(&String::from_utf8_lossy(word))
}
