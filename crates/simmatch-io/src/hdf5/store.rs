//! An open HDF5 file, and the matrices in it.

use std::collections::VecDeque;
use std::fs::File;
use std::sync::Arc;

use hdf5_pure::{AttrValue, Dataset, ReadSeekSource};

use super::array::{self, Array};
use crate::array::{Dense, Header};
use crate::damage::damaged;
use crate::dataset::Candidate;
use crate::error::quoted;
use crate::matrix::Body;
use crate::source::Source;
use crate::sparse::{Shape, Sparse, Vector, thinned};
use crate::{ErrorKind, Options, Result};

/// Links may lead in a circle, so a search of the groups ends at these.
const MAX_DEPTH: usize = 16;
const MAX_GROUPS: usize = 10_000;

pub(super) struct Store {
    pub root: hdf5_pure::File,
    file: Arc<File>,
    source: Source,
}

impl Store {
    pub fn open(mut source: Source) -> Result<Self> {
        let (file, _) = source.take_file(0)?;
        let bytes = ReadSeekSource::new(file.try_clone()?).map_err(damaged)?;
        let root = hdf5_pure::File::from_source(bytes)?;
        let (promised, found) = (root.superblock().eof_address, file.metadata()?.len());
        if found < promised {
            return Err(damaged(format!("it should have {promised} bytes, but has {found}")));
        }
        Ok(Self { root, file: Arc::new(file), source })
    }

    pub fn has_group(&self, path: &str) -> bool {
        self.root.group(path).is_ok()
    }

    pub fn has_dataset(&self, path: &str) -> bool {
        self.root.dataset(path).is_ok()
    }

    /// An attribute of a group, if both are there.
    pub fn attribute(&self, group: &str, name: &str) -> Option<AttrValue> {
        self.root.group(group).ok()?.attrs().ok()?.remove(name)
    }

    pub fn text_attribute(&self, group: &str, name: &str) -> Option<String> {
        self.attribute(group, name)?.as_str().map(str::to_owned)
    }

    pub fn dataset(&self, path: &str) -> Result<Dataset> {
        self.root.dataset(path).map_err(|error| damaged(format!("{}: {error}", quoted(path))))
    }

    pub fn array(&self, path: &str) -> Result<Array> {
        Array::new(self.dataset(path)?, &self.file)
    }

    /// The `indptr`, `indices` and `data` in a group.
    pub fn vectors(&self, group: &str) -> Result<[Vector; 3]> {
        let vector = |name: &'static str| self.array(&format!("{group}/{name}"))?.vector(name);
        Ok([vector("indptr")?, vector("indices")?, vector("data")?])
    }

    /// The dataset, or AnnData's sparse matrix, at `path`.
    pub fn body(&self, path: &str, options: &Options) -> Result<Body> {
        if let Some((by_rows, stored)) = self.sparse_layout(path) {
            let shape = Shape::new(&stored, options.transpose)?;
            let sparse =
                Sparse::compressed(shape, self.vectors(path)?, by_rows != options.transpose);
            return sparse.map(Body::Sparse);
        }
        if self.has_group(path) {
            let problem = format!("{} is neither an array nor a sparse matrix", quoted(path));
            return Err(ErrorKind::Format(problem));
        }

        let array = self.array(path)?;
        let element = array.element()?;
        let header =
            Header { element, shape: array.shape.clone(), fortran_order: false, length: 0 };
        let dense = Dense::new(header, self.source.part(array.bytes()?), options)?;
        if options.keep_sparse { thinned(dense) } else { Ok(Body::Dense(dense)) }
    }

    /// Every dataset of numbers and every sparse matrix.
    pub fn matrices(&self) -> Result<Vec<Candidate>> {
        let mut found = Vec::new();
        let mut waiting = VecDeque::from([(String::new(), self.root.root())]);
        for _ in 0..MAX_GROUPS {
            let Some((prefix, group)) = waiting.pop_front() else { break };
            for name in group.datasets()? {
                let dataset = group.dataset(&name)?;
                let axes = dataset.shape()?.len();
                if axes > 0 && array::element(&dataset.datatype()?).is_some() {
                    found.push(Candidate { name: format!("{prefix}{name}"), is_table: axes >= 2 });
                }
            }
            for name in group.groups()? {
                let path = format!("{prefix}{name}");
                if self.sparse_layout(&path).is_some() {
                    found.push(Candidate { name: path, is_table: true });
                } else if prefix.matches('/').count() < MAX_DEPTH && waiting.len() < MAX_GROUPS {
                    waiting.push_back((path + "/", group.group(&name)?));
                }
            }
        }
        found.sort_by(|left, right| left.name.cmp(&right.name));
        Ok(found)
    }

    /// If the group is a sparse matrix: whether it is stored by rows, and its shape.
    fn sparse_layout(&self, path: &str) -> Option<(bool, Vec<u64>)> {
        let attributes = self.root.group(path).ok()?.attrs().ok()?;
        // The second of each pair is from before anndata 0.7.
        let either = |new: &str, old: &str| attributes.get(new).or(attributes.get(old));
        let by_rows = match either("encoding-type", "h5sparse_format")?.as_str()? {
            "csr_matrix" | "csr" => true,
            "csc_matrix" | "csc" => false,
            _ => return None,
        };
        Some((by_rows, either("shape", "h5sparse_shape")?.to_u64s()?))
    }
}
