//! The columns of a Parquet file as its user sees them, and what each is good for.

use parquet::basic::{ConvertedType, LogicalType, Repetition, Type as Physical};
use parquet::file::metadata::FileMetaData;
use parquet::schema::types::{ColumnDescriptor, SchemaDescriptor, Type};

use super::arrow::{ArrowType, special_types};
use crate::Result;
use crate::damage::damaged;

pub(super) struct Field {
    pub name: String,
    pub shape: Shape,
    pub arrow_type: Option<ArrowType>,
    /// Whether it can be read as numbers, if that is asked for.
    pub holds_numbers: bool,
    /// Whether its numbers are measurements, and not an index, a category or a span of time.
    pub is_measurement: bool,
    /// Whether its writer saw only nulls, and so gave it no type.
    pub is_untyped: bool,
    /// Whether its one leaf is a member of a struct.
    is_member: bool,
}

/// How a field is stored. The numbers are those of its leaves among the file's.
pub(super) enum Shape {
    Single(usize),
    List(usize),
    SparkVector {
        size: usize,
        indices: usize,
        values: usize,
    },
    /// The value in a folder's name, such as `year=2026`.
    Partition(String),
    /// A struct or a map.
    Nested,
}

impl Field {
    pub fn partition(name: &str, value: &str) -> Self {
        Self {
            name: name.to_owned(),
            shape: Shape::Partition(value.to_owned()),
            arrow_type: None,
            holds_numbers: false,
            is_measurement: false,
            is_untyped: false,
            is_member: false,
        }
    }

    /// Whether it has many values in a row.
    pub fn is_vector(&self) -> bool {
        matches!(self.shape, Shape::List(_) | Shape::SparkVector { .. })
    }

    pub fn can_be_label(&self) -> bool {
        matches!(self.shape, Shape::Single(_) | Shape::Partition(_)) && !self.is_member
    }
}

impl Shape {
    /// Those that are read.
    pub fn leaves(&self) -> Vec<usize> {
        match *self {
            Self::Single(leaf) | Self::List(leaf) => vec![leaf],
            Self::SparkVector { size, indices, values } => vec![size, indices, values],
            Self::Partition(_) | Self::Nested => Vec::new(),
        }
    }
}

pub(super) fn fields(metadata: &FileMetaData) -> Result<Vec<Field>> {
    let schema = metadata.schema_descr();
    let roots = schema.root_schema().get_fields();
    let mut leaves = vec![Vec::new(); roots.len()];
    for leaf in 0..schema.num_columns() {
        leaves[schema.get_column_root_idx(leaf)].push(leaf);
    }

    let entry = |key: &str| {
        let mut entries = metadata.key_value_metadata().into_iter().flatten();
        entries.find(|entry| entry.key == key)?.value.as_deref()
    };
    let unfit = entry("pandas").map(pandas_labels).unwrap_or_default();
    let arrow_types = match entry("ARROW:schema") {
        Some(text) => special_types(text).ok_or_else(|| damaged("its Arrow schema is invalid"))?,
        None => Default::default(),
    };

    let field = |root: &Type, leaves: &[usize]| {
        let name = root.name();
        let is_member = leaves.len() == 1 && has_struct(root);
        let shape = shape(schema, leaves);
        let arrow_type = arrow_types.get(name).cloned();
        let is_time = arrow_type.is_some();
        let is_index = name.starts_with("__index_level_");

        let holds_numbers = !matches!(shape, Shape::Nested)
            && leaves.iter().all(|&leaf| holds_numbers(&schema.column(leaf)));
        let is_measurement = holds_numbers
            && !is_member
            && !is_time
            && !is_index
            && !unfit.iter().any(|other| other == name);
        let is_untyped = matches!(leaves, &[leaf]
            if schema.column(leaf).logical_type_ref() == Some(&LogicalType::Unknown));
        Field {
            name: name.to_owned(),
            shape,
            arrow_type,
            holds_numbers,
            is_measurement,
            is_untyped,
            is_member,
        }
    };
    Ok(roots.iter().zip(&leaves).map(|(root, leaves)| field(root, leaves)).collect())
}

fn shape(schema: &SchemaDescriptor, leaves: &[usize]) -> Shape {
    let is_repeated = |leaf: usize| schema.column(leaf).max_rep_level() > 0;
    let member = |leaf: usize| schema.column(leaf).path().parts().get(1).cloned();

    match *leaves {
        [leaf] if is_repeated(leaf) => Shape::List(leaf),
        [leaf] => Shape::Single(leaf),
        [kind, size, indices, values]
            if [kind, size, indices, values].map(|leaf| member(leaf).unwrap_or_default())
                == ["type", "size", "indices", "values"]
                && !is_repeated(size) =>
        {
            Shape::SparkVector { size, indices, values }
        }
        _ => Shape::Nested,
    }
}

/// Whether a struct lies on the way from a field to its one leaf.
fn has_struct(field: &Type) -> bool {
    let is_list = |group: &Type| group.get_basic_info().converted_type() == ConvertedType::LIST;
    let mut in_list = false;
    let mut node = field;
    while node.is_group() {
        // A list usually holds a repeated group, which holds the element. Older writers gave a struct
        // in that place one of these names.
        let is_wrapper = in_list
            && node.get_basic_info().repetition() == Repetition::REPEATED
            && node.name() != "array"
            && !node.name().ends_with("_tuple");
        in_list = is_list(node);
        match node.get_fields() {
            [child] if in_list || is_wrapper => node = child,
            _ => return true,
        }
    }
    false
}

fn holds_numbers(column: &ColumnDescriptor) -> bool {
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

/// The columns that pandas stored as numbers, but that its metadata shows to be an index, a
/// category or a span of time.
fn pandas_labels(metadata: &str) -> Vec<String> {
    let pandas: serde_json::Value = serde_json::from_str(metadata).unwrap_or_default();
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
