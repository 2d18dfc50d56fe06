//! A copy of an input's numbers in temporary files, which is quicker to read again than the input.

use std::fs::File;
use std::io::{self, Write};
use std::sync::Arc;

use super::{Body, Label, Margins};
use crate::array::{Dense, Element};
use crate::source::Section;
use crate::sparse::{Shape, Sparse, Vector};
use crate::{Arrival, Batch, Result, Schema, Value};

/// A temporary copy of the numbers that a [`Reader`](crate::Reader) has read, with the names of
/// their columns but no labels. Its files are unnamed, and are deleted when its last clone is
/// dropped.
#[derive(Clone, Debug)]
pub struct Recording {
    pub(crate) name: String,
    schema: Schema,
    rows: u64,
    element: Option<Element>,
    values: Track,
    /// Both stay empty for dense rows.
    offsets: Track,
    columns: Track,
}

/// A file that grows.
#[derive(Clone, Debug)]
struct Track {
    file: Arc<File>,
    bytes: u64,
}

impl Recording {
    pub(crate) fn new(name: &str, schema: &Schema) -> io::Result<Self> {
        Ok(Self {
            name: name.to_owned(),
            schema: schema.clone(),
            rows: 0,
            element: None,
            values: Track::new()?,
            offsets: Track::new()?,
            columns: Track::new()?,
        })
    }

    pub(crate) fn add<T: Value>(&mut self, batch: &Batch<T>) -> io::Result<()> {
        if self.element.get_or_insert(Element::native(b'f', size_of::<T>())).size != size_of::<T>()
        {
            return Err(io::Error::other("the batches differ in precision"));
        }
        if let Some((offsets, columns)) = batch.sparse() {
            let before = self.columns.bytes / size_of::<u32>() as u64;
            let new = &offsets[usize::from(self.offsets.bytes > 0)..];
            let new: Vec<u64> = new.iter().map(|&offset| before + offset as u64).collect();
            self.offsets.append(&new)?;
            self.columns.append(columns)?;
        }
        self.rows += batch.rows() as u64;
        self.values.append(&batch.values)
    }

    pub(crate) fn matrix(&self) -> Result<(Body, Margins)> {
        let names = self.schema.names.iter().map(|names| Label::of_list("", names.clone()));
        let margins = Margins {
            columns: names.collect(),
            mask: self.schema.mask.clone(),
            ..Margins::default()
        };
        let element = self.element.ok_or(crate::ErrorKind::Empty)?;
        let (rows, width) = (self.rows, self.schema.width);

        if self.offsets.bytes == 0 {
            let bytes = Box::new(self.values.section());
            let arrival = Arrival::Whole;
            let dense = Dense { bytes, arrival, element, rows, width, is_ready: true };
            return Ok((Body::Dense(dense), margins));
        }
        let vectors = [
            self.offsets.vector("indptr", Element::native(b'u', size_of::<u64>()))?,
            self.columns.vector("indices", Element::native(b'u', size_of::<u32>()))?,
            self.values.vector("data", element)?,
        ];
        let shape = Shape::new(&[rows, width as u64], false)?;
        Ok((Body::Sparse(Sparse::of_rows(shape, vectors)?), margins))
    }
}

impl Track {
    fn new() -> io::Result<Self> {
        Ok(Self { file: Arc::new(tempfile::tempfile()?), bytes: 0 })
    }

    fn append<V: bytemuck::Pod>(&mut self, values: &[V]) -> io::Result<()> {
        self.bytes += size_of_val(values) as u64;
        (&*self.file).write_all(bytemuck::cast_slice(values))
    }

    fn section(&self) -> Section {
        Section::new(self.file.clone(), 0..self.bytes)
    }

    fn vector(&self, name: &'static str, element: Element) -> Result<Vector> {
        Vector::new(name, element, &[self.bytes / element.size as u64], Box::new(self.section()))
    }
}
