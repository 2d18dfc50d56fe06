//! The sizes in a page's header, which is a record in Thrift's compact protocol.
//!
//! The `parquet` crate sets aside whatever memory a header asks for, and does not show it first.

use std::io::{self, Read};

use crate::Result;
use crate::damage::damaged;

/// The types of the protocol.
const STOP: u8 = 0;
const TRUE: u8 = 1;
const FALSE: u8 = 2;
const BYTE: u8 = 3;
const I16: u8 = 4;
const I64: u8 = 6;
const DOUBLE: u8 = 7;
const BINARY: u8 = 8;
const RECORD: u8 = 12;

/// The fields of `PageHeader` in Parquet's definition, and the value of the first for a dictionary.
const PAGE_TYPE: i64 = 1;
const UNCOMPRESSED_SIZE: i64 = 2;
const COMPRESSED_SIZE: i64 = 3;
const DICTIONARY_PAGE: i64 = 2;

/// A header holds the header of its kind of page, and that holds statistics.
const MAX_DEPTH: usize = 8;

#[derive(Default)]
pub(super) struct PageHeader {
    pub is_dictionary: bool,
    pub bytes: u64,
    pub stored_bytes: u64,
}

pub(super) fn page_header(input: &mut impl Read) -> Result<PageHeader> {
    let mut header = PageHeader::default();
    let size = |value: i64| u64::try_from(value).map_err(|_| garbled());
    for (field, value) in record(input, 0)? {
        match field {
            PAGE_TYPE => header.is_dictionary = value == DICTIONARY_PAGE,
            UNCOMPRESSED_SIZE => header.bytes = size(value)?,
            COMPRESSED_SIZE => header.stored_bytes = size(value)?,
            _ => {}
        }
    }
    Ok(header)
}

/// Reads a record, and returns the number and the value of each of its integers.
fn record(input: &mut impl Read, depth: usize) -> Result<Vec<(i64, i64)>> {
    let (mut integers, mut field) = (Vec::new(), 0_i64);
    loop {
        // A field starts with its type, and with how far its number is past the last one, or else 0.
        let start = byte(input)?;
        let (step, kind) = (start >> 4, start & 0x0f);
        if kind == STOP {
            return Ok(integers);
        }
        field = if step == 0 { signed(input)? } else { field.wrapping_add(step.into()) };
        let skipped = match kind {
            TRUE | FALSE => 0,
            BYTE => 1,
            DOUBLE => 8,
            BINARY => unsigned(input)?,
            I16..=I64 => signed(input).map(|value| integers.push((field, value))).map(|()| 0)?,
            RECORD if depth < MAX_DEPTH => record(input, depth + 1).map(|_| 0)?,
            _ => return Err(garbled()),
        };
        io::copy(&mut input.take(skipped), &mut io::sink())?;
    }
}

/// An integer of seven bits a byte, lowest first. Parquet's run-length encoding has these too.
pub(super) fn unsigned(input: &mut impl Read) -> Result<u64> {
    let mut value = 0;
    for shift in (0..u64::BITS).step_by(7) {
        let byte = byte(input)?;
        value |= u64::from(byte & 0x7f) << shift;
        if byte < 0x80 {
            return Ok(value);
        }
    }
    Err(garbled())
}

/// The sign is the lowest bit.
fn signed(input: &mut impl Read) -> Result<i64> {
    unsigned(input).map(|value| (value >> 1) as i64 ^ -((value & 1) as i64))
}

fn byte(input: &mut impl Read) -> Result<u8> {
    let mut byte = [0];
    input.read_exact(&mut byte).map_err(|_| garbled())?;
    Ok(byte[0])
}

fn garbled() -> crate::ErrorKind {
    damaged("a page's header is invalid")
}
