//! One HDF5 dataset, read from start to end in flat memory.

use std::fs::File;
use std::io::{self, Cursor, Read};
use std::sync::Arc;

use hdf5_pure::{Dataset, Datatype, DatatypeByteOrder, Layout};

use crate::array::Element;
use crate::damage::{damaged, guarded};
use crate::matrix::Cells;
use crate::source::Section;
use crate::sparse::Vector;
use crate::{ErrorKind, Result};

/// A chunk is decompressed whole.
const MAX_CHUNK_BYTES: u64 = 1 << 29;
/// Rows are read in windows of whole chunks, of about the first size and at most the second.
const WINDOW_BYTES: u64 = 1 << 21;
const MAX_WINDOW_BYTES: u64 = 1 << 26;
/// No filter compresses by more, so a larger dataset is damaged, or was hardly written.
const MAX_COMPRESSION: u64 = 1 << 11;
const MAX_TEXT_BYTES: u64 = 1 << 12;

/// The filters that can be undone: deflate, shuffle, Fletcher's checksum, scale-offset and LZF.
const FILTERS: [u16; 5] = [1, 2, 3, 6, 32000];

pub(super) struct Array {
    pub shape: Vec<u64>,
    dataset: Dataset,
    file: Arc<File>,
    /// The bytes under one index of the first axis.
    row_bytes: u64,
    window_rows: u64,
}

impl Array {
    /// Checks every size that the file chooses, before anything is set aside for it.
    pub fn new(dataset: Dataset, file: &Arc<File>) -> Result<Self> {
        if let Some(filter) = dataset.filters().iter().find(|filter| !FILTERS.contains(filter)) {
            return Err(ErrorKind::Format(format!(
                "it is compressed with HDF5's filter {filter}; save it plain, or with gzip or LZF"
            )));
        }
        let shape = dataset.shape()?;
        let element_bytes = dataset.element_size()?;
        let bytes_of = |axes: &[u64]| {
            axes.iter().fold(element_bytes, |bytes, &axis| bytes.saturating_mul(axis))
        };
        let chunk = dataset.chunk_shape()?.unwrap_or_default();
        let row_bytes = bytes_of(shape.get(1..).unwrap_or_default()).max(1);

        if bytes_of(&chunk).max(row_bytes) > MAX_CHUNK_BYTES {
            let what = "the size in bytes of a chunk, or of a slice of a dataset";
            return Err(ErrorKind::Limit { what, limit: MAX_CHUNK_BYTES as usize });
        }
        let possible = file.metadata()?.len().saturating_mul(MAX_COMPRESSION);
        if bytes_of(&shape).max(bytes_of(&chunk)) > possible {
            return Err(damaged("a dataset is far larger than the file could hold"));
        }

        let chunk_rows = chunk.first().map_or(1, |&rows| rows.max(1));
        let whole_chunks = (WINDOW_BYTES / row_bytes).max(1).next_multiple_of(chunk_rows);
        let most = MAX_WINDOW_BYTES.max(bytes_of(&chunk)) / row_bytes;
        let window_rows = whole_chunks.min(most).max(1);
        Ok(Self { shape, dataset, file: file.clone(), row_bytes, window_rows })
    }

    /// The length of its first axis.
    pub fn rows(&self) -> u64 {
        self.shape.first().copied().unwrap_or(1)
    }

    pub fn element(&self) -> Result<Element> {
        let problem = "the dataset does not hold real numbers";
        element(&self.dataset.datatype()?).ok_or_else(|| ErrorKind::Format(problem.to_owned()))
    }

    /// Whether it holds the booleans of h5py, which are an enumeration.
    pub fn is_boolean(&self) -> bool {
        matches!(self.dataset.datatype(), Ok(Datatype::Enumeration { members, .. }) if members.len() == 2)
    }

    /// Its values in row-major order.
    pub fn bytes(self) -> Result<Box<dyn Read>> {
        match self.dataset.layout()? {
            Layout::Contiguous { address: Some(start), size } => {
                if size != self.rows() * self.row_bytes && !self.shape.contains(&0) {
                    return Err(damaged("a dataset's size does not fit its shape"));
                }
                Ok(Box::new(Section::new(self.file, start..start.saturating_add(size))))
            }
            Layout::Virtual => Err(ErrorKind::Format(
                "the dataset is a virtual one; give the files that hold its parts".to_owned(),
            )),
            _ => Ok(Box::new(Windows { array: self, done: 0, window: Cursor::default() })),
        }
    }

    /// The numbers of a dataset of one axis. `name` is for messages.
    pub fn vector(self, name: &'static str) -> Result<Vector> {
        let element = self.element()?;
        let shape = self.shape.clone();
        Vector::new(name, element, &shape, self.bytes()?)
    }

    /// The texts of a dataset of one axis.
    pub fn texts(self) -> Result<Cells> {
        if self.shape.len() != 1 || self.row_bytes > MAX_TEXT_BYTES {
            return Err(damaged("a list of names has the wrong shape"));
        }
        let mut done = 0;
        Ok(Box::new(move |count| {
            let count = (count as u64).min(self.rows() - done);
            let start = done;
            done += count;
            match count {
                0 => Ok(Vec::new()),
                _ => guarded(|| Ok(self.dataset.read_string_rows(start, count)?)),
            }
        }))
    }
}

/// `None` unless it is a plain real type.
pub(super) fn element(datatype: &Datatype) -> Option<Element> {
    let (kind, size, order, bits) = match datatype {
        Datatype::FixedPoint { size, byte_order, layout } => {
            (if layout.signed { b'i' } else { b'u' }, *size, byte_order, layout.bit_precision)
        }
        Datatype::FloatingPoint { size, byte_order, layout } => {
            let is_ieee = matches!((size, layout.mantissa_size), (2, 10) | (4, 23) | (8, 52));
            is_ieee.then_some((b'f', *size, byte_order, layout.bit_precision))?
        }
        Datatype::Enumeration { base_type, size, .. } => {
            return element(base_type).filter(|base| base.size == *size as usize);
        }
        _ => return None,
    };
    let big_endian = match order {
        DatatypeByteOrder::LittleEndian => false,
        DatatypeByteOrder::BigEndian => true,
        _ => return None,
    };
    Element::new(kind, size as usize, big_endian).filter(|_| u32::from(bits) == 8 * size)
}

struct Windows {
    array: Array,
    done: u64,
    window: Cursor<Vec<u8>>,
}

impl Read for Windows {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let is_spent = self.window.position() == self.window.get_ref().len() as u64;
        if is_spent && self.done < self.array.rows() {
            let count = self.array.window_rows.min(self.array.rows() - self.done);
            self.window = Cursor::default();
            let window = guarded(|| Ok(self.array.dataset.read_raw_rows(self.done, count)?));
            self.window = Cursor::new(window.map_err(|error| io::Error::other(error.to_string()))?);
            self.done += count;
        }
        self.window.read(buffer)
    }
}
