//! The banner and the size line of a Matrix Market file.

use crate::error::quoted;
use crate::text::{Record, Records};
use crate::{ErrorKind, Result};

/// The most rows, columns or entries in a file.
const MAX_COUNT: u64 = u32::MAX as u64;

#[derive(Clone, Copy, Debug)]
pub(super) struct Header {
    pub storage: Storage,
    pub symmetry: Symmetry,
    pub rows: u32,
    pub columns: u32,
    /// The entries that are written out, not counting their mirror images.
    pub entries: u64,
}

/// What a line of the body holds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Storage {
    /// A row, a column and a value.
    Coordinate,
    /// A row and a column, where the value is 1.
    Pattern,
    /// The next value, going down each column in turn.
    Array,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Symmetry {
    General,
    Symmetric,
    Skew,
}

/// Whether a text with this first line is a Matrix Market file.
pub(crate) fn is_banner(line: &[u8]) -> bool {
    const MARK: &[u8] = b"%MatrixMarket";
    line.windows(MARK.len()).take(16).any(|word| word.eq_ignore_ascii_case(MARK))
}

impl Header {
    pub fn read(records: &mut Records) -> Result<Self> {
        let (storage, symmetry) = parse_banner(records.first_line()?)?;

        let (line, sizes) = loop {
            let record = records.next_line()?.ok_or(ErrorKind::Empty)?;
            if !is_comment(&record) {
                let sizes: Option<Vec<u64>> = words(record.bytes).take(4).map(whole).collect();
                break (record.line, sizes.unwrap_or_default());
            }
        };
        let (rows, columns, stated) = match (storage, &sizes[..]) {
            (Storage::Array, &[rows, columns]) => (rows, columns, None),
            (Storage::Coordinate | Storage::Pattern, &[rows, columns, entries]) => {
                (rows, columns, Some(entries))
            }
            _ => return Err(damaged(line, "it should give the size of the matrix")),
        };

        if rows == 0 || columns == 0 {
            return Err(ErrorKind::Empty);
        }
        check_count("the number of columns", columns)?;
        check_count("the number of rows", rows)?;
        if symmetry != Symmetry::General && rows != columns {
            return Err(damaged(line, "a symmetric matrix must be square"));
        }

        let entries = stated.unwrap_or_else(|| match symmetry {
            Symmetry::General => rows * columns,
            Symmetry::Symmetric => rows * (rows + 1) / 2,
            Symmetry::Skew => rows * (rows - 1) / 2,
        });
        check_count("the number of entries", entries)?;
        Ok(Self { storage, symmetry, rows: rows as u32, columns: columns as u32, entries })
    }
}

fn parse_banner(line: &[u8]) -> Result<(Storage, Symmetry)> {
    let banner = String::from_utf8_lossy(line).to_lowercase();
    let kind: Vec<&str> = banner.split_whitespace().skip(1).take(5).collect();
    let unknown = || {
        ErrorKind::Format(format!(
            "it is a Matrix Market {}; save a matrix of real numbers",
            quoted(&kind.join(" "))
        ))
    };
    let ["matrix", format, field, symmetry] = kind[..] else { return Err(unknown()) };

    let real = ["real", "double", "integer", "unsigned-integer"].contains(&field);
    let storage = match format {
        "coordinate" if field == "pattern" => Storage::Pattern,
        "coordinate" if real => Storage::Coordinate,
        "array" if real => Storage::Array,
        _ => return Err(unknown()),
    };
    let symmetry = match symmetry {
        "general" => Symmetry::General,
        "symmetric" | "hermitian" => Symmetry::Symmetric,
        "skew-symmetric" => Symmetry::Skew,
        _ => return Err(unknown()),
    };
    Ok((storage, symmetry))
}

fn check_count(what: &'static str, count: u64) -> Result<()> {
    if count > MAX_COUNT {
        return Err(ErrorKind::Limit { what, limit: MAX_COUNT as usize });
    }
    Ok(())
}

/// Blank lines count as comments.
pub(super) fn is_comment(record: &Record<'_>) -> bool {
    matches!(record.bytes.trim_ascii_start(), [] | [b'%', ..])
}

pub(super) fn words(line: &[u8]) -> impl Iterator<Item = &[u8]> {
    line.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty())
}

pub(super) fn whole(word: &[u8]) -> Option<u64> {
    str::from_utf8(word).ok()?.parse().ok()
}

pub(super) fn damaged(line: u64, problem: &str) -> ErrorKind {
    ErrorKind::Format(format!("line {line}: {problem}"))
}
