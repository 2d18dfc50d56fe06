//! Parquet: numeric columns, or columns of lists of one length.

mod column;

use std::fs::File;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use parquet::basic::LogicalType;
use parquet::errors::ParquetError;
use parquet::file::metadata::FileMetaData;
use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::record::Field;
use parquet::record::reader::RowIter;
use parquet::schema::types::Type;

use self::column::{Column, holds_numbers};
use crate::batch::fault;
use crate::columns::Selection;
use crate::source::Source;
use crate::{Batch, ErrorKind, MAX_WIDTH, Options, Place, Progress, Result, Schema, Value};

pub(crate) struct ParquetReader {
    file: SerializedFileReader<File>,
    selection: Selection,
    columns: Vec<Column>,
    labels: Option<RowIter<'static>>,
    next_group: usize,
    left_in_group: usize,
    done: u64,
    keep_missing: bool,
    progress: Progress,
}

impl From<ParquetError> for ErrorKind {
    fn from(error: ParquetError) -> Self {
        Self::Format(format!(
            "it is damaged or cut short ({})",
            crate::printable(&error.to_string())
        ))
    }
}

/// The `parquet` crate panics on some damaged files.
fn guarded<R>(work: impl FnOnce() -> Result<R>) -> Result<R> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|_| Err(damaged("it cannot be decoded")))
}

fn damaged(how: &str) -> ErrorKind {
    ParquetError::General(how.to_owned()).into()
}

impl ParquetReader {
    pub fn new(source: Source, options: &Options, notes: &mut Vec<String>) -> Result<Self> {
        let progress = source.progress.clone();
        let (file, _) = source.into_file(0)?;
        guarded(|| Self::open(file, options, progress, notes))
    }

    fn open(
        handle: File,
        options: &Options,
        progress: Progress,
        notes: &mut Vec<String>,
    ) -> Result<Self> {
        let file = SerializedFileReader::new(handle.try_clone()?)?;
        let length = handle.metadata()?.len();
        let mut chunks = file
            .metadata()
            .row_groups()
            .iter()
            .flat_map(|group| group.columns())
            .map(|chunk| chunk.byte_range());
        if chunks.any(|(start, size)| start.saturating_add(size) > length) {
            return Err(damaged("a column reaches past the end of the file"));
        }
        let schema = file.metadata().file_metadata().schema_descr_ptr();
        let fields = schema.root_schema().get_fields();
        // For each field, its one leaf if that holds numbers.
        let mut leaves = vec![(0, None); fields.len()];
        for (leaf, description) in schema.columns().iter().enumerate() {
            let (count, found) = &mut leaves[schema.get_column_root_idx(leaf)];
            *count += 1;
            *found = (*count == 1 && holds_numbers(description)).then_some(leaf);
        }
        let is_list = |leaf: usize| schema.column(leaf).max_rep_level() > 0;
        // Beside an embedding, a plain number is an identifier or a label.
        let embedded = leaves.iter().filter_map(|(_, leaf)| *leaf).any(is_list);
        let names: Vec<String> = fields.iter().map(|field| field.name().to_owned()).collect();
        let unfit = pandas_labels(file.metadata().file_metadata());
        let wanted = |(name, (_, leaf)): (&String, &(_, Option<usize>))| {
            !name.starts_with("__index_level_")
                && !unfit.contains(name)
                && leaf.is_some_and(|leaf| is_list(leaf) == embedded)
        };
        let numeric: Vec<bool> = names.iter().zip(&leaves).map(wanted).collect();
        let options = Options {
            match_names: options.match_names.clone().filter(|_| !embedded),
            ..options.clone()
        };
        let mut selection = Selection::new(Some(names), &numeric, &options, notes)?;
        selection.labels.retain(|&field| fields[field].is_primitive());

        let first_group = file
            .metadata()
            .row_groups()
            .iter()
            .position(|group| group.num_rows() > 0)
            .ok_or(ErrorKind::Empty)?;
        let mut columns = Vec::new();
        for &field in &selection.numbers {
            let leaf = leaves[field].1.ok_or_else(|| {
                ErrorKind::Columns(format!(
                    "column {} does not hold numbers",
                    selection.describe(field)
                ))
            })?;
            let mut column = Column {
                leaf,
                description: schema.column(leaf),
                width: 1,
                reader: None,
                values: Vec::new(),
                lengths: Vec::new(),
            };
            if is_list(leaf) {
                column.reader = Some(file.get_row_group(first_group)?.get_column_reader(leaf)?);
                // Null and empty lists have no length to go by.
                while column.read(1).is_ok()
                    && column.values.len() == 1
                    && column.values[0].is_nan()
                {}
                column.width = column.values.len().max(1);
            }
            columns.push(column);
        }
        if columns.iter().map(|column| column.width).sum::<usize>() > MAX_WIDTH {
            return Err(ErrorKind::TOO_WIDE);
        }
        let mut labels = None;
        if !selection.labels.is_empty() {
            let kept = selection.labels.iter().map(|&field| Arc::clone(&fields[field])).collect();
            let projection =
                Type::group_type_builder(schema.root_schema().name()).with_fields(kept).build()?;
            labels = Some(
                RowIter::from_file_into(Box::new(SerializedFileReader::new(handle)?))
                    .project(Some(projection))?,
            );
        }
        Ok(Self {
            file,
            selection,
            columns,
            labels,
            next_group: 0,
            left_in_group: 0,
            done: 0,
            keep_missing: options.keep_missing,
            progress,
        })
    }

    pub fn schema(&self) -> Schema {
        let (schema, width) =
            (self.selection.schema(), self.columns.iter().map(|column| column.width).sum());
        let flat = self.columns.iter().all(|column| column.description.max_rep_level() == 0);
        Schema { width, names: schema.names.filter(|_| flat), labels: schema.labels }
    }

    pub fn read<T: Value>(&mut self, batch: &mut Batch<T>, rows: usize) -> Result<()> {
        guarded(|| self.read_rows(batch, rows))
    }

    fn read_rows<T: Value>(&mut self, batch: &mut Batch<T>, rows: usize) -> Result<()> {
        while self.left_in_group == 0 {
            if self.next_group == self.file.num_row_groups() {
                return Ok(());
            }
            let group = self.file.get_row_group(self.next_group)?;
            self.left_in_group = group
                .metadata()
                .num_rows()
                .try_into()
                .map_err(|_| damaged("a row count is negative"))?;
            for column in &mut self.columns {
                column.reader = Some(group.get_column_reader(column.leaf)?);
            }
            self.next_group += 1;
        }
        let rows = rows.min(self.left_in_group);
        self.columns.iter_mut().try_for_each(|column| column.read(rows))?;
        self.left_in_group -= rows;
        batch.values.clear();
        let mut cursors = vec![0; self.columns.len()];
        for row in 0..rows {
            let place = Place::Row(self.done + 1);
            for ((column, cursor), &field) in
                self.columns.iter().zip(&mut cursors).zip(&self.selection.numbers)
            {
                let bad = |problem| ErrorKind::BadCell {
                    place,
                    column: self.selection.describe(field),
                    problem,
                };
                let values = &column.values[*cursor..][..column.lengths[row]];
                *cursor += values.len();
                if let Some(problem) =
                    values.iter().find_map(|&value| fault::<T>(value, self.keep_missing))
                {
                    return Err(bad(problem));
                } else if values.len() == column.width {
                    batch.values.extend(values.iter().map(|&value| T::nearest(value)));
                } else if self.keep_missing {
                    batch.values.extend(std::iter::repeat_n(T::nearest(f64::NAN), column.width));
                } else {
                    return Err(bad(format!(
                        "the list has {} values, but the first has {}",
                        values.len(),
                        column.width
                    )));
                }
            }
            if let Some(labels) = &mut self.labels {
                let cells = labels.next().ok_or_else(|| damaged("a label column ends early"))??;
                let fields = self.file.metadata().file_metadata().schema().get_fields();
                let cells = cells.into_columns().into_iter().zip(&self.selection.labels);
                batch.labels.extend(cells.map(|((_, cell), &field)| label(cell, &fields[field])));
            }
            batch.places.push(place);
            self.done += 1;
        }
        self.progress
            .set(self.done, self.file.metadata().file_metadata().num_rows().unsigned_abs());
        Ok(())
    }
}

/// The columns that pandas stored as numbers, but that its metadata shows to be an index, a
/// category or a span of time.
fn pandas_labels(metadata: &FileMetaData) -> Vec<String> {
    let mut entries = metadata.key_value_metadata().into_iter().flatten();
    let text = entries.find(|entry| entry.key == "pandas").and_then(|entry| entry.value.as_deref());
    let pandas: serde_json::Value =
        text.and_then(|text| serde_json::from_str(text).ok()).unwrap_or_default();
    let is_label = |column: &&serde_json::Value| {
        let kind = column["numpy_type"].as_str().unwrap_or_default();
        column["pandas_type"] == "categorical"
            || kind.starts_with("timedelta")
            || kind.starts_with("period")
    };
    let list = |key: &str| pandas[key].as_array().into_iter().flatten();
    let names = list("index_columns")
        .chain(list("columns").filter(is_label).map(|column| &column["field_name"]));
    names.filter_map(|name| Some(name.as_str()?.to_owned())).collect()
}

fn label(cell: Field, column: &Type) -> String {
    let is_timestamp =
        matches!(column.get_basic_info().logical_type_ref(), Some(LogicalType::Timestamp { .. }));
    match cell {
        Field::Null => String::new(),
        Field::Str(text) => text,
        // The crate has no type for nanoseconds, which older pandas uses for every time.
        Field::Long(nanos) if is_timestamp && nanos % 1000 == 0 => {
            Field::TimestampMicros(nanos / 1000).to_string()
        }
        other => other.to_string(),
    }
}
