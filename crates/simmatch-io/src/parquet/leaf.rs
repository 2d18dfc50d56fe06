//! One stored column of Parquet, a row group at a time.

use parquet::basic::ConvertedType;
use parquet::column::page::{Page, PageMetadata, PageReader};
use parquet::column::reader::{ColumnReader, ColumnReaderImpl, get_column_reader};
use parquet::data_type::{DataType, Int96};
use parquet::errors::ParquetError;
use parquet::file::reader::RowGroupReader;
use parquet::schema::types::ColumnDescPtr;

use crate::Result;
use crate::damage::damaged;

/// A value as it is stored. What it means is in the column's types.
#[derive(Clone, Copy)]
pub(super) enum Stored<'a> {
    Null,
    Bool(bool),
    Signed(i64),
    Unsigned(u64),
    Single(f32),
    Double(f64),
    Bytes(&'a [u8]),
    /// The timestamp of Impala and Spark.
    Int96(&'a Int96),
}

/// The values of some rows, end to end.
#[derive(Default)]
pub(super) struct Cells<V> {
    pub values: Vec<V>,
    /// Where each row ends. A list that is null or empty has no values.
    ends: Vec<usize>,
}

impl<V> Cells<V> {
    pub fn row(&self, row: usize) -> &[V] {
        let start = row.checked_sub(1).map_or(0, |above| self.ends[above]);
        &self.values[start..self.ends[row]]
    }
}

pub(super) struct Leaf {
    pub description: ColumnDescPtr,
    reader: ColumnReader,
}

impl Leaf {
    pub fn open(group: &dyn RowGroupReader, index: usize) -> Result<Self> {
        let description = group.metadata().column(index).column_descr_ptr();
        let pages = FilledPages(group.get_column_page_reader(index)?);
        let reader = get_column_reader(description.clone(), Box::new(pages));
        Ok(Self { description, reader })
    }

    /// Replaces `cells` by the next `rows` rows, which must be there.
    pub fn read<V>(
        &mut self,
        rows: usize,
        cells: &mut Cells<V>,
        convert: impl Fn(Stored<'_>) -> V,
    ) -> Result<()> {
        let description = &self.description;
        let unsigned =
            matches!(description.converted_type(), ConvertedType::UINT_32 | ConvertedType::UINT_64);
        let target = Target { description, rows, cells, convert };

        match &mut self.reader {
            ColumnReader::BoolColumnReader(reader) => target.fill(reader, |&v| Stored::Bool(v)),
            ColumnReader::Int32ColumnReader(reader) => target.fill(reader, |&v| {
                Stored::Signed(if unsigned { (v as u32).into() } else { v.into() })
            }),
            ColumnReader::Int64ColumnReader(reader) => target.fill(reader, |&v| {
                if unsigned { Stored::Unsigned(v as u64) } else { Stored::Signed(v) }
            }),
            ColumnReader::Int96ColumnReader(reader) => target.fill(reader, |v| Stored::Int96(v)),
            ColumnReader::FloatColumnReader(reader) => target.fill(reader, |&v| Stored::Single(v)),
            ColumnReader::DoubleColumnReader(reader) => target.fill(reader, |&v| Stored::Double(v)),
            ColumnReader::ByteArrayColumnReader(reader) => {
                target.fill(reader, |v| Stored::Bytes(v.data()))
            }
            ColumnReader::FixedLenByteArrayColumnReader(reader) => {
                target.fill(reader, |v| Stored::Bytes(v.data()))
            }
        }
    }
}

struct Target<'a, V, F> {
    description: &'a ColumnDescPtr,
    rows: usize,
    cells: &'a mut Cells<V>,
    convert: F,
}

impl<V, F: Fn(Stored<'_>) -> V> Target<'_, V, F> {
    fn fill<D: DataType>(
        self,
        reader: &mut ColumnReaderImpl<D>,
        wrap: impl Fn(&D::T) -> Stored<'_>,
    ) -> Result<()> {
        let mut definitions = Vec::new();
        let mut repetitions = Vec::new();
        let mut stored = Vec::new();
        let (rows, _, levels) = reader.read_records(
            self.rows,
            Some(&mut definitions),
            Some(&mut repetitions),
            &mut stored,
        )?;

        // A definition level says how far down the column's path a value gets before a null.
        let value_depth = self.description.max_def_level();
        let element_depth = self.description.repeated_ancestor_def_level();
        let Cells { values, ends } = self.cells;
        values.clear();
        ends.clear();

        let mut stored = stored.iter();
        for level in 0..levels {
            let depth = definitions.get(level).copied().unwrap_or(value_depth);
            if depth >= element_depth {
                let value = if depth == value_depth { stored.next() } else { None };
                values.push((self.convert)(value.map_or(Stored::Null, &wrap)));
            }
            if repetitions.get(level + 1).is_none_or(|&next| next == 0) {
                ends.push(values.len());
            }
        }

        if rows != self.rows || ends.len() != rows {
            return Err(damaged("a column ends early"));
        }
        Ok(())
    }
}

/// A column's pages, less those with no values. pyarrow writes such pages when a list is larger than
/// a page, and the `parquet` crate takes one for the end of the column.
struct FilledPages(Box<dyn PageReader>);

impl PageReader for FilledPages {
    fn get_next_page(&mut self) -> Result<Option<Page>, ParquetError> {
        loop {
            match self.0.get_next_page()? {
                Some(page) if page.is_data_page() && page.num_values() == 0 => {}
                page => return Ok(page),
            }
        }
    }

    fn peek_next_page(&mut self) -> Result<Option<PageMetadata>, ParquetError> {
        loop {
            match self.0.peek_next_page()? {
                Some(page) if !page.is_dict && page.num_levels == Some(0) => {
                    self.0.skip_next_page()?
                }
                page => return Ok(page),
            }
        }
    }

    fn skip_next_page(&mut self) -> Result<(), ParquetError> {
        self.get_next_page().map(drop)
    }
}

impl Iterator for FilledPages {
    type Item = Result<Page, ParquetError>;

    fn next(&mut self) -> Option<Self::Item> {
        self.get_next_page().transpose()
    }
}
