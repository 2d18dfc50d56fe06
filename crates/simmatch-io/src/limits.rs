//! The sizes that a file may ask for. docs/formats.md lists them for users.

use crate::{ErrorKind, Result};

/// The largest number of values that a row may have.
pub const MAX_WIDTH: usize = 1 << 22;
/// The greatest length that a line of text may have, in bytes.
pub const MAX_LINE_BYTES: usize = 1 << 26;

#[derive(Clone, Copy)]
pub(crate) struct Limit {
    /// The size in question, for the message.
    what: &'static str,
    pub most: u64,
}

impl Limit {
    pub const fn new(what: &'static str, most: u64) -> Self {
        Self { what, most }
    }

    /// The limit for a file whose real content earns it `allowance` more.
    pub fn plus(self, allowance: u64) -> Self {
        Self { most: self.most.saturating_add(allowance), ..self }
    }

    pub fn check(self, size: u64) -> Result<()> {
        if size > self.most { Err(self.exceeded()) } else { Ok(()) }
    }

    pub const fn exceeded(self) -> ErrorKind {
        ErrorKind::Limit { what: self.what, limit: self.most as usize }
    }
}

pub(crate) const WIDTH: Limit = Limit::new("the number of values in a row", MAX_WIDTH as u64);

/// A name of a row or a column, or a category, that is stored apart from the numbers.
pub(crate) const NAME_BYTES: Limit = Limit::new("the length in bytes of a name", 1 << 12);
/// Names that are held in memory together.
pub(crate) const NAME_LIST_BYTES: Limit =
    Limit::new("the total length in bytes of a list of names", 1 << 27);

/// A small file must not stand for hours of work or a full disk. Deflate shrinks data by a factor of
/// 1,032 at most, and other methods do better than that only on data that are nearly constant.
const MAX_EXPANSION: u64 = 1 << 11;
const FREE_EXPANSION_BYTES: u64 = 1 << 26;

/// The most bytes that `stored_bytes` of compressed data may stand for.
pub(crate) fn expansion(what: &'static str, stored_bytes: u64) -> Limit {
    Limit::new(what, FREE_EXPANSION_BYTES).plus(stored_bytes.saturating_mul(MAX_EXPANSION))
}

/// A list of names that stays within the limits as it grows.
#[derive(Default)]
pub(crate) struct NameList {
    pub names: Vec<String>,
    bytes: u64,
}

impl NameList {
    pub fn extend(&mut self, names: impl IntoIterator<Item = String>) -> Result<()> {
        const COUNT: Limit = Limit::new("the number of columns or categories", MAX_WIDTH as u64);
        for name in names {
            self.bytes += name.len() as u64;
            NAME_LIST_BYTES.check(self.bytes)?;
            COUNT.check(self.names.len() as u64 + 1)?;
            self.names.push(name);
        }
        Ok(())
    }
}
