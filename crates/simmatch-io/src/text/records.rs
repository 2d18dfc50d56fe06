//! Cuts text into records: lines, except that a quoted field may hold line ends.
//!
//! The `csv` crate does not fit here. It cannot split on runs of spaces, go back once the delimiter
//! is known, or say that no whole record has arrived yet.

use std::io::Read;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;

use crate::error::quoted;
use crate::source::{Source, read_some};
use crate::{Delimiter, ErrorKind, MAX_LINE_BYTES, Result};

pub(super) struct Records {
    bytes: Box<dyn Read>,
    buffer: Vec<u8>,
    filled: usize,
    ended: bool,
    at: Position,
    /// Until [`Self::rewind`], nothing read is thrown away, and any usual delimiter may start a field.
    delimiter: Option<Delimiter>,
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
}

pub(super) struct Record<'a> {
    pub line: u64,
    pub bytes: &'a [u8],
}

impl Records {
    pub fn new(source: Source, encoding: Option<&str>) -> Result<Self> {
        let unknown =
            |label| ErrorKind::Format(format!("the encoding {} is not known", quoted(label)));
        let encoding = match (encoding, &source.head[..]) {
            (_, [0xff, 0xfe, ..]) | (None, [1..=255, 0, ..]) => Some(UTF_16LE),
            (_, [0xfe, 0xff, ..]) | (None, [0, 1..=255, ..]) => Some(UTF_16BE),
            (_, [0xef, 0xbb, ..]) | (None, _) => None,
            (Some(label), _) => {
                Some(Encoding::for_label(label.as_bytes()).ok_or_else(|| unknown(label))?)
            }
        };
        let bytes = match encoding.filter(|&encoding| encoding != UTF_8) {
            Some(encoding) => Box::new(
                DecodeReaderBytesBuilder::new().encoding(Some(encoding)).build(source.bytes),
            ),
            None => source.bytes,
        };
        Ok(Self {
            bytes,
            buffer: vec![0; 1 << 17],
            filled: 0,
            ended: false,
            at: Position::default(),
            delimiter: None,
        })
    }

    /// Goes back to the first record, to read on with a known delimiter.
    pub fn rewind(&mut self, delimiter: Delimiter) {
        (self.at, self.delimiter) = (Position::default(), Some(delimiter));
    }

    /// The bytes that have been passed and are still held.
    pub fn held(&self) -> usize {
        self.at.start
    }

    /// The next record. It is `None` at the end, or if none has arrived and we may not `wait`.
    pub fn next(&mut self, wait: bool) -> Result<Option<Record<'_>>> {
        let end = loop {
            match self.scan() {
                Some(end) => break end,
                None if self.ended && self.at.in_quotes => {
                    return Err(ErrorKind::Format(format!(
                        "line {}: a quote is never closed",
                        self.at.lines_before + 1
                    )));
                }
                None if self.ended && self.at.start < self.filled => break self.filled,
                None if self.ended || !wait => return Ok(None),
                None => self.refill()?,
            }
        };
        let (line, bytes) = (self.at.lines_before + 1, &self.buffer[self.at.start..end]);
        let start = self.filled.min(end + 1);
        let after_return = end < self.filled && self.buffer[end] == b'\r';
        self.at = Position {
            start,
            scanned: start,
            lines_before: line + self.at.lines_within,
            after_return,
            ..Position::default()
        };
        // Files that were joined have a byte-order mark each, and DOS ended a file with Ctrl-Z.
        Ok(Some(Record {
            line,
            bytes: bytes.strip_prefix(BOM).or(bytes.strip_suffix(b"\x1a")).unwrap_or(bytes),
        }))
    }

    /// Where the next record ends, if that has arrived.
    fn scan(&mut self) -> Option<usize> {
        let (at, text) = (&mut self.at, &self.buffer[..self.filled]);
        if at.start < text.len() && std::mem::take(&mut at.after_return) && text[at.start] == b'\n'
        {
            (at.start, at.scanned) = (at.start + 1, at.start + 1);
        }
        while let Some(offset) = memchr::memchr3(b'\n', b'\r', b'"', &text[at.scanned..]) {
            let found = at.scanned + offset;
            at.scanned = found + 1;
            match text[found] {
                b'"' if at.in_quotes => {
                    (at.in_quotes, at.closed_at) = (false, found + 1 - at.start)
                }
                b'"' => {
                    at.in_quotes = at.closed_at == found - at.start
                        || starts_field(&text[at.start..found], self.delimiter)
                }
                b'\n' if at.in_quotes && text[found - 1] == b'\r' => {}
                _ if at.in_quotes => at.lines_within += 1,
                _ => return Some(found),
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

/// Text that is not UTF-8 is most often Windows-1252, in which any bytes are valid.
pub(super) fn decode(bytes: &[u8]) -> std::borrow::Cow<'_, str> {
    str::from_utf8(bytes)
        .map_or_else(|_| WINDOWS_1252.decode_without_bom_handling(bytes).0, Into::into)
}
