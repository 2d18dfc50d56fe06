//! Cuts a record into fields, and tells data from comments.

use super::records::decode;
use crate::Delimiter;

/// One field, less its quotes and the spaces around it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Field<'a> {
    pub bytes: &'a [u8],
    pub quoted: bool,
}

impl Field<'_> {
    pub fn text(&self) -> String {
        let text = decode(self.bytes);
        if self.quoted { text.replace("\"\"", "\"") } else { text.trim().to_owned() }
    }

    pub fn is_empty(&self) -> bool {
        self.bytes.trim_ascii().is_empty()
    }

    /// Whether this labels a row of sums.
    pub fn is_total(&self) -> bool {
        let label = self.bytes.trim_ascii();
        let label = label.strip_suffix(b":").unwrap_or(label);
        ["total", "totals", "grand total", "subtotal"]
            .iter()
            .any(|word| label.eq_ignore_ascii_case(word.as_bytes()))
    }
}

pub(super) struct Fields<'a> {
    rest: Option<&'a [u8]>,
    delimiter: Delimiter,
}

pub(super) fn fields(record: &[u8], delimiter: Delimiter) -> Fields<'_> {
    Fields { rest: Some(without_comment(record)), delimiter }
}

impl<'a> Iterator for Fields<'a> {
    type Item = Field<'a>;

    #[inline(always)]
    fn next(&mut self) -> Option<Field<'a>> {
        let (first, second) = match self.delimiter {
            Delimiter::Byte(byte) => (byte, byte),
            Delimiter::Whitespace => (b' ', b'\t'),
        };
        let mut rest = self.rest.take()?;
        while let [byte @ (b' ' | b'\t'), tail @ ..] = rest
            && self.delimiter != Delimiter::Byte(*byte)
        {
            rest = tail;
        }
        if rest.is_empty() && self.delimiter == Delimiter::Whitespace {
            return None;
        }
        let closing = if rest.first() == Some(&b'"') { closing_quote(rest) } else { None };
        let from = closing.map_or(0, |at| at + 1);
        let end = rest[from..]
            .iter()
            .position(|&byte| byte == first || byte == second)
            .map(|offset| from + offset);
        self.rest = end.map(|end| &rest[end + 1..]);
        let whole = rest[..end.unwrap_or(rest.len())].trim_ascii_end();
        Some(match closing {
            Some(at) if at + 1 == whole.len() => Field { bytes: &whole[1..at], quoted: true },
            _ => Field { bytes: whole, quoted: false },
        })
    }
}

fn closing_quote(field: &[u8]) -> Option<usize> {
    let mut from = 1;
    loop {
        let at = from + memchr::memchr(b'"', &field[from..])?;
        if field.get(at + 1) != Some(&b'"') {
            return Some(at);
        }
        from = at + 2;
    }
}

/// Drops a `# remark` that follows a number at the end of a line.
fn without_comment(record: &[u8]) -> &[u8] {
    let Some(at) = memchr::memrchr(b'#', record) else { return record };
    let (before, after) = record.split_at(at);
    let follows_number =
        before.ends_with(b" ") && before.trim_ascii_end().last().is_some_and(u8::is_ascii_digit);
    if follows_number && after.starts_with(b"# ") && !after.contains(&b'"') {
        before
    } else {
        record
    }
}

/// What a record is, by its first bytes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Opening {
    /// A blank line, or a comment.
    Nothing,
    /// A row of empty cells.
    Separators,
    /// A `#` with no space after it: a comment, or a label such as `#7`.
    Hash,
    Data,
}

pub(super) fn opening(record: &[u8]) -> Opening {
    let record = record.trim_ascii_start();
    // A spreadsheet puts quotes around a comment that has a comma in it.
    match record.strip_prefix(b"\"").unwrap_or(record) {
        [] | [b'#'] | [b'#', b' ' | b'#', ..] => Opening::Nothing,
        [b'#', b',' | b';' | b'\t' | b'"', ..] => Opening::Data,
        [b'#', rest @ ..] if !super::number::is_spreadsheet_error(rest) => Opening::Hash,
        _ if record.iter().all(|byte| b" \t,;|\"".contains(byte)) => Opening::Separators,
        _ => Opening::Data,
    }
}
