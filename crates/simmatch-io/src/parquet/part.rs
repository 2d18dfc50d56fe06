//! One Parquet file, alone or among a folder's.

use std::fs::File;
use std::io;

use parquet::file::reader::{FileReader, RowGroupReader, SerializedFileReader};

use super::field::{Field, fields};
use super::folder::PartPath;
use crate::damage::{damaged, guarded};
use crate::{ErrorKind, Result, printable};

/// A file that has not been opened. A folder may have more than can be open at once.
pub(super) enum Location {
    Alone(File),
    InFolder(PartPath),
}

pub(super) struct Part {
    file: SerializedFileReader<File>,
    pub fields: Vec<Field>,
}

impl Location {
    pub fn open(&self) -> Result<Part> {
        match self {
            Self::Alone(file) => Part::new(file.try_clone()?, &[]),
            Self::InFolder(part) => Part::new(File::open(&part.path)?, &part.partitions),
        }
    }

    /// Does some work on this file. A decoder's panic becomes an error, and an error says which of a
    /// folder's files it concerns.
    pub fn attempt<R>(&self, work: impl FnOnce() -> Result<R>) -> Result<R> {
        let Self::InFolder(part) = self else { return guarded(work) };
        let named =
            |problem: &dyn std::fmt::Display| format!("{}: {problem}", printable(&part.name));
        guarded(work).map_err(|kind| match kind {
            ErrorKind::Format(problem) => ErrorKind::Format(named(&problem)),
            ErrorKind::Columns(problem) => ErrorKind::Columns(named(&problem)),
            ErrorKind::Io(error) => io::Error::new(error.kind(), named(&error)).into(),
            other => other,
        })
    }
}

impl Part {
    fn new(handle: File, partitions: &[(String, String)]) -> Result<Self> {
        let length = handle.metadata()?.len();
        let file = SerializedFileReader::new(handle)?;

        let groups = file.metadata().row_groups();
        if groups.iter().any(|group| group.num_rows() < 0) {
            return Err(damaged("a row count is negative"));
        }
        let mut chunks = groups.iter().flat_map(|group| group.columns()).map(|c| c.byte_range());
        if chunks.any(|(start, size)| start.saturating_add(size) > length) {
            return Err(damaged("a column reaches past the end of the file"));
        }

        let mut fields = fields(file.metadata().file_metadata())?;
        for (name, value) in partitions {
            if fields.iter().all(|field| field.name != *name) {
                fields.push(Field::partition(name, value));
            }
        }
        Ok(Self { file, fields })
    }

    pub fn names(&self) -> Vec<String> {
        self.fields.iter().map(|field| field.name.clone()).collect()
    }

    pub fn rows(&self) -> u64 {
        self.filled_groups().map(|(_, rows)| rows as u64).fold(0, u64::saturating_add)
    }

    /// The index of each row group that has rows, and how many it has.
    pub fn filled_groups(&self) -> impl Iterator<Item = (usize, usize)> {
        let groups = self.file.metadata().row_groups().iter();
        groups.map(|group| group.num_rows() as usize).enumerate().filter(|(_, rows)| *rows > 0)
    }

    pub fn group(&self, index: usize) -> Result<Box<dyn RowGroupReader + '_>> {
        Ok(self.file.get_row_group(index)?)
    }
}
