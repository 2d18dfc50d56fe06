//! What can go wrong, and where.

use std::{fmt, io};

/// A failure to read or write, with the name of the input or output.
#[derive(Debug, thiserror::Error)]
#[error("{}: {kind}", printable(name))]
#[non_exhaustive]
pub struct Error {
    /// The file's path, or `standard input` or `standard output`.
    pub name: String,
    /// What happened.
    pub kind: ErrorKind,
}

/// The kinds of [`Error`].
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The operating system or the decompressor failed.
    #[error("{}", if .0.kind() == io::ErrorKind::UnexpectedEof { "it is cut short".to_owned() } else { .0.to_string() })]
    Io(#[source] io::Error),
    /// The input has no rows of numbers.
    #[error("it has no rows of numbers")]
    Empty,
    /// A cell in a numeric column is not a finite number.
    #[error("{place}, column {column}: {problem}")]
    BadCell {
        /// The cell's row.
        place: Place,
        /// The column's number from 1, and its name if it has one.
        column: String,
        /// What is wrong, and what to do about it.
        problem: String,
    },
    /// A row has a different number of fields from the other rows.
    #[error(
        "{place} has {found} fields, but the other rows have {expected}; use --missing skip to leave out such rows"
    )]
    Ragged {
        /// The row.
        place: Place,
        /// Its number of fields.
        found: usize,
        /// The number of fields in the other rows.
        expected: usize,
    },
    /// The input is truncated: it has fewer rows than its header states.
    #[error("it is cut short: its header states {promised} rows, but it holds {found}")]
    CutShort {
        /// The number of rows that the header states.
        promised: u64,
        /// The number of complete rows in the input.
        found: u64,
    },
    /// The text can be read in two ways. The message names the option that chooses between them.
    #[error("{0}")]
    Ambiguous(String),
    /// The columns asked for are not there.
    #[error("{0}")]
    Columns(String),
    /// A size in the input is over a limit. The limits keep a damaged file from using all the
    /// memory.
    #[error("{what} is over the limit of {limit}")]
    Limit {
        /// Which size it is.
        what: &'static str,
        /// Its limit.
        limit: usize,
    },
    /// The file is damaged, or in a format that is not supported.
    #[error("{0}")]
    Format(String),
}

impl Error {
    pub(crate) fn new(name: &str, kind: impl Into<ErrorKind>) -> Self {
        Self { name: name.to_owned(), kind: kind.into() }
    }

    /// Whether the only fault is that the program reading an output pipe has closed it.
    pub fn is_broken_pipe(&self) -> bool {
        matches!(&self.kind, ErrorKind::Io(error) if error.kind() == io::ErrorKind::BrokenPipe)
    }
}

/// A reader of bytes can only fail with an [`io::Error`], so any other kind travels inside one.
impl From<ErrorKind> for io::Error {
    fn from(kind: ErrorKind) -> Self {
        match kind {
            ErrorKind::Io(error) => error,
            other => Self::other(other),
        }
    }
}

impl From<io::Error> for ErrorKind {
    fn from(error: io::Error) -> Self {
        error.downcast().unwrap_or_else(Self::Io)
    }
}

/// Where a row is in its input, counting from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Place {
    /// A line of text.
    Line(u64),
    /// A row of an array.
    Row(u64),
}

impl fmt::Display for Place {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Line(line) => write!(formatter, "line {line}"),
            Self::Row(row) => write!(formatter, "row {row}"),
        }
    }
}

/// Escapes the control characters in a user's text, so that a terminal or a plot shows them and
/// does not act on them.
pub fn printable(text: &str) -> String {
    let unruly = |c: char| {
        c.is_control()
            || matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}' | '\u{fffe}' | '\u{ffff}')
    };
    text.chars()
        .map(|c| if unruly(c) { c.escape_default().to_string() } else { c.to_string() })
        .collect()
}

/// Users' text for a message: quoted, printable and short.
pub(crate) fn quoted(text: &str) -> String {
    let short: String = text.chars().take(40).collect();
    format!("\"{}{}\"", printable(&short), if short.len() < text.len() { "..." } else { "" })
}

/// Items for a message: the first few, and a count of the rest.
pub(crate) fn listed(items: impl ExactSizeIterator<Item = String>) -> String {
    const SHOWN: usize = 12;
    let rest = items.len().saturating_sub(SHOWN);
    let shown = items.take(SHOWN).collect::<Vec<_>>().join(", ");
    if rest > 0 { format!("{shown} and {rest} more") } else { shown }
}
