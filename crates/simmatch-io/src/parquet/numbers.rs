//! A column that gives numbers: one a row, a list, or one of Spark's vectors.

use parquet::basic::ConvertedType;
use parquet::file::reader::RowGroupReader;

use super::field::Shape;
use super::leaf::{Cells, Leaf, Stored};
use crate::Result;
use crate::damage::damaged;

pub(super) struct Numbers {
    values: Decoded,
    /// A Spark vector's `size` and `indices`, which are null where it is dense.
    sparse: Option<(Decoded, Decoded)>,
}

/// A leaf and the rows last read from it, with NaN for nulls.
struct Decoded {
    leaf: Leaf,
    cells: Cells<f64>,
}

impl Numbers {
    pub fn open(group: &dyn RowGroupReader, shape: &Shape) -> Result<Self> {
        let open = |leaf| -> Result<Decoded> {
            Ok(Decoded { leaf: Leaf::open(group, leaf)?, cells: Cells::default() })
        };
        match *shape {
            Shape::Single(leaf) | Shape::List(leaf) => {
                Ok(Self { values: open(leaf)?, sparse: None })
            }
            Shape::SparkVector { size, indices, values } => {
                Ok(Self { values: open(values)?, sparse: Some((open(size)?, open(indices)?)) })
            }
            Shape::Partition(_) | Shape::Nested => Err(damaged("a column has the wrong type")),
        }
    }

    pub fn read(&mut self, rows: usize) -> Result<()> {
        if let Some((size, indices)) = &mut self.sparse {
            size.read(rows)?;
            indices.read(rows)?;
        }
        self.values.read(rows)
    }

    /// The values that a row stores.
    pub fn stored(&self, row: usize) -> &[f64] {
        self.values.cells.row(row)
    }

    /// The values that a row stands for, counting a sparse vector's zeros.
    pub fn length(&self, row: usize) -> usize {
        self.sparse_row(row).map_or(self.stored(row).len(), |(size, _)| size)
    }

    /// A row's size and the places of its stored values, if it is sparse.
    pub fn sparse_row(&self, row: usize) -> Option<(usize, &[f64])> {
        let (size, indices) = self.sparse.as_ref()?;
        let size = size.cells.row(row).first().filter(|size| !size.is_nan())?;
        Some((*size as usize, indices.cells.row(row)))
    }
}

impl Decoded {
    fn read(&mut self, rows: usize) -> Result<()> {
        let description = &self.leaf.description;
        let decimal = description.converted_type() == ConvertedType::DECIMAL;
        let divisor = if decimal { 10f64.powi(description.type_scale()) } else { 1.0 };

        self.leaf.read(rows, &mut self.cells, |stored| match stored {
            Stored::Double(value) => value,
            Stored::Single(value) => value.into(),
            Stored::Bool(value) => value.into(),
            Stored::Signed(value) => value as f64 / divisor,
            Stored::Unsigned(value) => value as f64,
            Stored::Bytes(&[low, high]) if !decimal => half::f16::from_le_bytes([low, high]).into(),
            Stored::Bytes(bytes) => big_endian_integer(bytes) / divisor,
            Stored::Null | Stored::Int96(_) => f64::NAN,
        })
    }
}

/// A decimal is stored so, in two's complement.
fn big_endian_integer(bytes: &[u8]) -> f64 {
    let Some((&first, rest)) = bytes.split_first() else { return f64::NAN };
    rest.iter().fold(f64::from(first as i8), |sum, &byte| sum * 256.0 + f64::from(byte))
}
