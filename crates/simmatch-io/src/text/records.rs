//! Cuts text into records: lines, except that a quoted field may hold line ends.
//!
//! The `csv` crate does not fit here. It cannot split on runs of spaces, go back once the delimiter
//! is known, or say that no whole record has arrived yet.

use std::io::Read;
use std::ops::Range;

use super::encoding::in_utf8;
use super::escapes::double_escaped_quotes;
use crate::limits::Limit;
use crate::source::{Source, read_some};
use crate::{Delimiter, ErrorKind, MAX_LINE_BYTES, Result};

/// Blank lines and comments compress to nothing, so a small file could hold hours of them.
const FILLER_BYTES: Limit = Limit::new(
    "the size in bytes of the blank lines, comments and other lines with no data",
    1 << 28,
);
/// Each byte of data allows so many more bytes of filler.
const FILLER_PER_BYTE: u64 = 64;
/// Even an empty line takes about as long to read as this many bytes.
const LINE_BYTES: u64 = 64;

/// Says of a line that leaves a quote open whether it is a record all the same.
pub(super) type StandsAlone<'a> = &'a dyn Fn(&[u8]) -> bool;

pub(crate) struct Records {
    bytes: Box<dyn Read>,
    buffer: Vec<u8>,
    filled: usize,
    ended: bool,
    at: Position,
    /// Until [`Self::rewind`], nothing read is thrown away, and any usual delimiter may start a field.
    delimiter: Option<Delimiter>,
    /// The size of the last record, of all that have been given, and of those that held data.
    last_bytes: u64,
    given_bytes: u64,
    data_bytes: u64,
}

#[derive(Clone, Copy, Default)]
struct Position {
    /// Where the next record starts, and how far it has been searched for its end.
    start: usize,
    scanned: usize,
    lines_before: u64,
    lines_within: u64,
    in_quotes: bool,
    /// One past the last closing quote, counted from `start`.
    closed_at: usize,
    after_return: bool,
    /// How far from `start` the record has been searched for R's escaped quotes.
    unescaped: usize,
}

pub(crate) struct Record<'a> {
    pub line: u64,
    pub bytes: &'a [u8],
    /// Whether a quote is open at the end of its first line.
    pub open_at_line_end: bool,
}

/// A record, by its place in the buffer.
struct Span {
    line: u64,
    range: Range<usize>,
    open_at_line_end: bool,
}

impl Records {
    pub fn new(source: Source, encoding: Option<&str>) -> Result<Self> {
        Ok(Self {
            bytes: in_utf8(source, encoding)?,
            buffer: vec![0; 1 << 17],
            filled: 0,
            ended: false,
            at: Position::default(),
            delimiter: None,
            last_bytes: 0,
            given_bytes: 0,
            data_bytes: 0,
        })
    }

    /// Goes back to the first record, to read on with a known delimiter.
    pub(super) fn rewind(&mut self, delimiter: Delimiter) {
        (self.at, self.delimiter) = (Position::default(), Some(delimiter));
        (self.given_bytes, self.data_bytes) = (0, 0);
    }

    /// Says that the last record was no filler.
    pub fn count_as_data(&mut self) {
        self.data_bytes += self.last_bytes;
    }

    /// The bytes that have been passed and are still held.
    pub fn held(&self) -> usize {
        self.at.start
    }

    /// A look at the first line that is not blank, before any record is read.
    pub fn first_line(&mut self) -> Result<&[u8]> {
        const MOST_BLANK_LINES: u64 = 1000;
        let first = loop {
            match self.advance(true, &|_| true)? {
                Some(span) if span.line < MOST_BLANK_LINES && self.is_blank(&span) => {}
                found => break found.map_or(0..0, |span| span.range),
            }
        };
        self.at = Position::default();
        Ok(without_marks(&self.buffer[first]))
    }

    fn is_blank(&self, span: &Span) -> bool {
        without_marks(&self.buffer[span.range.clone()]).trim_ascii().is_empty()
    }

    /// The next line, in which quotes mean nothing. There is no going back after this.
    pub fn next_line(&mut self) -> Result<Option<Record<'_>>> {
        self.delimiter = Some(Delimiter::Whitespace);
        self.next(true, &|_| true)
    }

    /// The next record. It is `None` at the end, or if none has arrived and we may not `wait`.
    pub(super) fn next(
        &mut self,
        wait: bool,
        stands_alone: StandsAlone<'_>,
    ) -> Result<Option<Record<'_>>> {
        FILLER_BYTES
            .plus(FILLER_PER_BYTE * self.data_bytes)
            .check(self.given_bytes - self.data_bytes)?;
        let Some(span) = self.advance(wait, stands_alone)? else { return Ok(None) };
        self.last_bytes = span.range.len() as u64 + LINE_BYTES;
        self.given_bytes += self.last_bytes;
        let bytes = without_marks(&self.buffer[span.range]);
        Ok(Some(Record { line: span.line, bytes, open_at_line_end: span.open_at_line_end }))
    }

    /// Moves past the next record.
    fn advance(&mut self, wait: bool, stands_alone: StandsAlone<'_>) -> Result<Option<Span>> {
        let end = loop {
            match self.scan(stands_alone) {
                Some(end) => break end,
                None if self.ended && self.at.start < self.filled => {
                    self.check_last_record(stands_alone)?;
                    break self.filled;
                }
                None if self.ended || !wait => return Ok(None),
                None => self.refill()?,
            }
        };
        let line = self.at.lines_before + 1;
        let open_at_line_end = self.at.in_quotes || self.at.lines_within > 0;
        let span = Span { line, range: self.at.start..end, open_at_line_end };

        let start = self.filled.min(end + 1);
        self.at = Position {
            start,
            scanned: start,
            lines_before: line + self.at.lines_within,
            after_return: end < self.filled && self.buffer[end] == b'\r',
            ..Position::default()
        };
        Ok(Some(span))
    }

    fn check_last_record(&self, stands_alone: StandsAlone<'_>) -> Result<()> {
        let rest = without_marks(&self.buffer[self.at.start..self.filled]);
        if self.at.in_quotes && (self.at.lines_within > 0 || !stands_alone(rest)) {
            let line = self.at.lines_before + 1;
            return Err(ErrorKind::Format(format!("line {line}: a quote is never closed")));
        }
        Ok(())
    }

    /// Where the next record ends, if that has arrived.
    fn scan(&mut self, stands_alone: StandsAlone<'_>) -> Option<usize> {
        let (at, text) = (&mut self.at, &mut self.buffer[..self.filled]);
        if at.start < text.len() && std::mem::take(&mut at.after_return) && text[at.start] == b'\n'
        {
            (at.start, at.scanned) = (at.start + 1, at.start + 1);
        }
        while let Some(offset) = memchr::memchr3(b'\n', b'\r', b'"', &text[at.scanned..]) {
            let found = at.scanned + offset;
            if at.in_quotes
                && text[found - 1..=found] == *b"\\\""
                && found >= at.start + at.unescaped
            {
                // What this backslash means depends on the rest of the line.
                let end =
                    memchr::memchr2(b'\n', b'\r', &text[found..]).map(|length| found + length);
                let end = end.or(self.ended.then_some(text.len()))?;
                double_escaped_quotes(&mut text[found - 1..end]);
                (at.unescaped, at.scanned) = (end - at.start, found - 1);
                continue;
            }
            let before = &text[at.start..found];
            at.scanned = found + 1;
            match text[found] {
                b'"' if at.in_quotes => (at.in_quotes, at.closed_at) = (false, before.len() + 1),
                b'"' => {
                    at.in_quotes =
                        at.closed_at == before.len() || starts_field(before, self.delimiter)
                }
                _ if !at.in_quotes => return Some(found),
                b'\n' if before.ends_with(b"\r") => {}
                _ if at.lines_within == 0 && stands_alone(without_marks(before)) => {
                    return Some(found);
                }
                _ => at.lines_within += 1,
            }
        }
        at.scanned = text.len();
        None
    }

    fn refill(&mut self) -> Result<()> {
        if self.filled - self.at.start > MAX_LINE_BYTES {
            return Err(ErrorKind::Limit {
                what: "the length of a line (or of a quote left open) in bytes",
                limit: MAX_LINE_BYTES,
            });
        }
        if self.delimiter.is_some() && self.at.start > 0 {
            self.buffer.copy_within(self.at.start..self.filled, 0);
            (self.filled, self.at.scanned, self.at.start) =
                (self.filled - self.at.start, self.at.scanned - self.at.start, 0);
        }
        if self.filled == self.buffer.len() {
            self.buffer.resize(self.filled + self.filled.min(1 << 23), 0);
        }
        let count = read_some(&mut self.bytes, &mut self.buffer[self.filled..])?;
        (self.filled, self.ended) = (self.filled + count, count == 0);
        Ok(())
    }
}

const BOM: &[u8] = b"\xef\xbb\xbf";

/// Files that were joined have a byte-order mark each, and DOS ended a file with Ctrl-Z.
fn without_marks(record: &[u8]) -> &[u8] {
    record.strip_prefix(BOM).or(record.strip_suffix(b"\x1a")).unwrap_or(record)
}

/// Whether a quote after `before` opens a field. Elsewhere, as in `5" pipe` or a comment, it is text.
fn starts_field(before: &[u8], delimiter: Option<Delimiter>) -> bool {
    let before = before.strip_prefix(BOM).unwrap_or(before);
    let last = before.iter().rev().find(|&&byte| byte != b' ');
    !before.starts_with(b"# ")
        && last.is_none_or(|last| match delimiter {
            None => b",;\t|".contains(last),
            Some(Delimiter::Byte(byte)) => byte == *last,
            Some(Delimiter::Whitespace) => before.last().is_some_and(u8::is_ascii_whitespace),
        })
}
