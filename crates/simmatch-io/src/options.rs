//! What a caller may say about an input. Whatever is left unsaid is detected.

/// How to read an input. The messages of errors name these by their flags in the `simmatch` command.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// The columns to use, in this order: names, numbers from 1, or ranges such as `3-7`. By default,
    /// every numeric column but an unnamed index.
    pub columns: Vec<String>,
    /// Columns to treat as labels, given in the same way.
    pub exclude: Vec<String>,
    /// If the input names its columns, use exactly those of these names, in this order.
    pub match_names: Option<Vec<String>>,
    /// If the input has none of `match_names`, choose columns as usual in place of an error.
    pub match_if_present: bool,
    /// Give NaN for a missing or bad cell, and a row of NaN for a ragged line, in place of an error.
    pub keep_missing: bool,
    /// Whether text has a header.
    pub header: Option<bool>,
    /// What separates the fields of text.
    pub delimiter: Option<Delimiter>,
    /// The decimal mark of text.
    pub decimal: Option<Decimal>,
    /// The encoding of text, as a WHATWG label such as `shift_jis`.
    pub encoding: Option<String>,
    /// Lines of text to pass over at the start.
    pub skip_lines: u64,
}

/// What separates fields.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Delimiter {
    /// One such byte.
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
