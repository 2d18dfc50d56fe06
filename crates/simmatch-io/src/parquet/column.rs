//! One Parquet column of numbers, or of lists of them.

use parquet::basic::{ConvertedType, LogicalType, Type as Physical};
use parquet::column::reader::{ColumnReader, ColumnReaderImpl};
use parquet::data_type::DataType;
use parquet::schema::types::ColumnDescPtr;

use super::damaged;
use crate::Result;

pub(super) struct Column {
    pub leaf: usize,
    pub description: ColumnDescPtr,
    pub width: usize,
    pub reader: Option<ColumnReader>,
    /// The rows last read: their values end to end, with NaN for nulls, and each one's length.
    pub values: Vec<f64>,
    pub lengths: Vec<usize>,
}

impl Column {
    pub fn read(&mut self, rows: usize) -> Result<()> {
        let description = &self.description;
        let unsigned =
            matches!(description.converted_type(), ConvertedType::UINT_32 | ConvertedType::UINT_64);
        let decimal = description.converted_type() == ConvertedType::DECIMAL;
        let divisor = if decimal { 10f64.powi(description.type_scale()) } else { 1.0 };
        // A decimal is a big-endian integer in two's complement.
        let from_bytes = |bytes: &[u8]| match *bytes {
            [low, high] if !decimal => half::f16::from_le_bytes([low, high]).into(),
            [first, ref rest @ ..] => {
                rest.iter().fold(f64::from(first as i8), |sum, &byte| sum * 256.0 + f64::from(byte))
                    / divisor
            }
            [] => f64::NAN,
        };
        let target =
            Target { description, rows, values: &mut self.values, lengths: &mut self.lengths };
        match &mut self.reader {
            Some(ColumnReader::BoolColumnReader(reader)) => {
                target.fill(reader, |&value| f64::from(value))
            }
            Some(ColumnReader::Int32ColumnReader(reader)) => target.fill(reader, |&value| {
                if unsigned { f64::from(value as u32) } else { f64::from(value) / divisor }
            }),
            Some(ColumnReader::Int64ColumnReader(reader)) => target.fill(reader, |&value| {
                if unsigned { value as u64 as f64 } else { value as f64 / divisor }
            }),
            Some(ColumnReader::FloatColumnReader(reader)) => {
                target.fill(reader, |&value| value.into())
            }
            Some(ColumnReader::DoubleColumnReader(reader)) => target.fill(reader, |&value| value),
            Some(ColumnReader::FixedLenByteArrayColumnReader(reader)) => {
                target.fill(reader, |value| from_bytes(value.data()))
            }
            Some(ColumnReader::ByteArrayColumnReader(reader)) => {
                target.fill(reader, |value| from_bytes(value.data()))
            }
            _ => Err(damaged("a column has the wrong type")),
        }
    }
}

struct Target<'a> {
    description: &'a ColumnDescPtr,
    rows: usize,
    values: &'a mut Vec<f64>,
    lengths: &'a mut Vec<usize>,
}

impl Target<'_> {
    fn fill<D: DataType>(
        self,
        reader: &mut ColumnReaderImpl<D>,
        convert: impl Fn(&D::T) -> f64,
    ) -> Result<()> {
        let (mut definitions, mut repetitions, mut stored) = (Vec::new(), Vec::new(), Vec::new());
        let (rows, _, levels) = reader.read_records(
            self.rows,
            Some(&mut definitions),
            Some(&mut repetitions),
            &mut stored,
        )?;
        self.values.clear();
        self.lengths.clear();
        let mut stored = stored.iter();
        for level in 0..levels {
            let present = definitions
                .get(level)
                .is_none_or(|&depth| depth == self.description.max_def_level());
            self.values.push(if present {
                stored.next().map_or(f64::NAN, &convert)
            } else {
                f64::NAN
            });
            match self.lengths.last_mut() {
                Some(length) if repetitions.get(level).is_some_and(|&depth| depth > 0) => {
                    *length += 1
                }
                _ => self.lengths.push(1),
            }
        }
        if rows == self.rows && self.lengths.len() == rows {
            Ok(())
        } else {
            Err(damaged("a column ends early"))
        }
    }
}

pub(super) fn holds_numbers(column: &ColumnDescPtr) -> bool {
    use ConvertedType::*;
    let raw = matches!(
        column.physical_type(),
        Physical::BYTE_ARRAY | Physical::FIXED_LEN_BYTE_ARRAY | Physical::INT96
    );
    match (column.converted_type(), column.logical_type_ref()) {
        (DECIMAL | INT_8 | INT_16 | INT_32 | INT_64 | UINT_8 | UINT_16 | UINT_32 | UINT_64, _)
        | (_, Some(LogicalType::Float16)) => true,
        (NONE, None) => !raw,
        _ => false,
    }
}
