//! What a caller may say about an input. Whatever is left unsaid is detected.

/// How to read an input. Whatever is left unset is detected. Error messages refer to these options
/// by their flags in the `simmatch` command.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// The columns to use, in this order: names, numbers from 1, or ranges such as `3-7`. By
    /// default, every numeric column but an unnamed index.
    pub columns: Vec<String>,
    /// Columns to treat as labels, given in the same way.
    pub exclude: Vec<String>,
    /// If the input names its columns, use exactly those of these names, in this order.
    pub match_names: Option<Vec<String>>,
    /// The [gene IDs](crate::Schema::ids) of `match_names`. They distinguish columns that have the
    /// same name.
    pub match_ids: Option<Vec<String>>,
    /// If the input has none of `match_names`, choose the columns as usual instead of failing.
    pub match_if_present: bool,
    /// If a matrix has only some of `match_names`, read those, and list the others in
    /// [`Schema::absent`](crate::Schema::absent). A table, such as a CSV file, must still have them
    /// all.
    pub allow_absent: bool,
    /// Instead of failing, read a missing or invalid cell as NaN, and a line with the wrong number
    /// of fields as a row of NaN.
    pub keep_missing: bool,
    /// Whether text has a header.
    pub header: Option<bool>,
    /// What separates the fields of text.
    pub delimiter: Option<Delimiter>,
    /// The decimal mark of text.
    pub decimal: Option<Decimal>,
    /// The encoding of text, as a WHATWG label such as `shift_jis`.
    pub encoding: Option<String>,
    /// The number of lines to ignore at the start of a text file.
    pub skip_lines: u64,
    /// The HDF5 dataset, AnnData layer, genome, tensor or member of an archive to read.
    pub dataset: Option<String>,
    /// The samples are the input's columns. `columns` and `exclude` still name its own columns.
    pub transpose: bool,
    /// An array's last axis is the columns, and all the others are rows.
    pub last_axis: bool,
    /// Keep a sparse input's rows in [sparse form](crate::Batch::sparse), instead of making them
    /// dense.
    pub keep_sparse: bool,
    /// A boolean column of AnnData's `var`, to read into [`Schema::mask`](crate::Schema::mask).
    pub mask: Option<String>,
    /// Columns of AnnData's `obs` to read as labels, after the rows' names.
    pub obs_labels: Vec<String>,
    /// More such columns, each of which is read only if `obs` has it.
    pub optional_obs_labels: Vec<String>,
    /// Do not read labels that are stored apart from the numbers, such as the cells' names. That
    /// saves time.
    pub skip_row_names: bool,
}

/// What separates fields.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Delimiter {
    /// This byte, such as a comma. Each one ends a field.
    Byte(u8),
    /// Any run of spaces and tabs.
    Whitespace,
}

/// The decimal mark. The other of the two may separate thousands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Decimal {
    /// `1,234.5`
    Point,
    /// `1.234,5`
    Comma,
}
