//! Numbers as people write them.

use super::records::decode;
use crate::error::quoted;
use crate::{Decimal, Delimiter, ErrorKind, Result};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Cell {
    Number,
    Missing,
    Text,
}

/// What a cell is, under either decimal mark.
pub(super) fn classify(cell: &[u8]) -> Cell {
    const MISSING: [&str; 10] = ["", "na", "n/a", "<na>", "null", "none", "?", "-", ".", "--"];
    let cell = cell.trim_ascii();
    match parse(cell, Decimal::Point).or_else(|| parse(cell, Decimal::Comma)) {
        Some(value) if value.is_finite() => Cell::Number,
        Some(_) => Cell::Missing,
        None if MISSING.iter().any(|word| cell.eq_ignore_ascii_case(word.as_bytes())) => {
            Cell::Missing
        }
        None if cell.strip_prefix(b"#").is_some_and(is_spreadsheet_error) => Cell::Missing,
        None => Cell::Text,
    }
}

pub(super) fn is_spreadsheet_error(after_hash: &[u8]) -> bool {
    ["N/A", "DIV/0!", "VALUE!", "REF!", "NUM!", "NAME?", "NULL!"]
        .iter()
        .any(|error| after_hash.starts_with(error.as_bytes()))
}

#[inline]
pub(super) fn parse(cell: &[u8], decimal: Decimal) -> Option<f64> {
    let plain = decimal == Decimal::Point || !cell.contains(&b'.');
    plain
        .then(|| fast_float2::parse(cell).ok())
        .flatten()
        .or_else(|| parse_formatted(cell, decimal))
}

/// Decimal commas, groups of thousands, a typeset minus, currency, percent and Fortran's exponent.
#[inline(never)]
fn parse_formatted(cell: &[u8], decimal: Decimal) -> Option<f64> {
    if cell.len() > 400 || !cell.iter().any(u8::is_ascii_digit) {
        return None;
    }
    let (mark, group) = if decimal == Decimal::Point { ('.', ',') } else { (',', '.') };
    let text = decode(cell);
    let (text, divisor) = text.trim().strip_suffix('%').map_or((&*text, 1.0), |text| (text, 100.0));
    let padding = |c: char| c.is_whitespace() || matches!(c, '$' | '€' | '£' | '¥');
    let text = text.trim_matches(padding);
    let (sign, text) = text
        .strip_prefix(['-', '−'])
        .map_or((1.0, text.strip_prefix('+').unwrap_or(text)), |text| (-1.0, text));
    let text = text.trim_start_matches(['$', '€', '£', '¥']);

    let (whole, rest) = text.split_at(text.find([mark, 'e', 'E', 'D']).unwrap_or(text.len()));
    let mut groups = whole.split([group, ' ', '\'', '’', '\u{a0}', '\u{202f}', '\u{2009}']);
    let first = groups.next().unwrap_or_default();
    let grouped = (1..=3).contains(&first.len())
        && !first.starts_with('0')
        && groups.all(|digits| digits.len() == 3);
    let mut plain: String = whole.chars().filter(char::is_ascii_digit).collect();
    let separators = whole.chars().count() - plain.len();
    let well_formed = separators == 0
        || (grouped
            && whole.split(|c: char| !c.is_ascii_digit()).skip(1).all(|digits| digits.len() == 3)
            && first.bytes().all(|byte| byte.is_ascii_digit()));
    // `1D5` is more likely a label than Fortran, which always writes a mark.
    if !well_formed || rest.contains(group) || rest.starts_with('D') {
        return None;
    }
    plain.extend(rest.chars().map(|c| match c {
        'D' => 'e',
        '−' => '-',
        c if c == mark => '.',
        c => c,
    }));
    fast_float2::parse(plain).ok().map(|value: f64| sign * value / divisor)
}

/// Works out the decimal mark from cells of numeric columns, each with its line. It is `None` if no
/// cell depends on it.
pub(super) fn detect_decimal<'a>(
    cells: impl Iterator<Item = (u64, &'a [u8])>,
    delimiter: Delimiter,
    notes: &mut Vec<String>,
) -> Result<Option<Decimal>> {
    let (mut points, mut commas, mut doubtful) = (0, 0, None);
    for (line, cell) in cells.filter(|(_, cell)| cell.contains(&b'.') || cell.contains(&b',')) {
        match (parse(cell, Decimal::Point), parse(cell, Decimal::Comma)) {
            (Some(_), None) => points += 1,
            (None, Some(_)) => commas += 1,
            (Some(_), Some(_)) => doubtful = doubtful.or(Some((line, cell))),
            (None, None) => {}
        }
    }
    if points + commas > 0 {
        return Ok(Some(if points >= commas { Decimal::Point } else { Decimal::Comma }));
    }
    let Some((line, cell)) = doubtful else { return Ok(None) };
    let doubt = format!(
        "line {line}: {} may have a decimal mark or a thousands separator",
        quoted(&decode(cell))
    );
    // Semicolons are what spreadsheets write where the decimal mark is a comma.
    match (cell.contains(&b','), delimiter == Delimiter::Byte(b';')) {
        (false, false) => Ok(Some(Decimal::Point)),
        (true, true) => {
            notes.push(format!(
                "{doubt}; it is read as a decimal comma, and --decimal point says otherwise"
            ));
            Ok(Some(Decimal::Comma))
        }
        (false, true) => {
            notes.push(format!(
                "{doubt}; it is read as a decimal point, and --decimal comma says otherwise"
            ));
            Ok(Some(Decimal::Point))
        }
        (true, false) => Err(ErrorKind::Ambiguous(format!(
            "{doubt}; say which with --decimal point or --decimal comma"
        ))),
    }
}
