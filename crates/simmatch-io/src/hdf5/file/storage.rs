//! The bytes of an HDF5 file, and the heaps that its objects share.

use std::cell::RefCell;
use std::collections::HashMap;
use std::fs::File;
use std::io::Read;
use std::sync::Arc;

use hdf5_reader::btree_v2::{BTreeV2Header, BTreeV2Record, collect_btree_v2_records_storage};
use hdf5_reader::error::Error;
use hdf5_reader::fractal_heap::{FractalHeap, FractalHeapDirectBlockCache};
use hdf5_reader::global_heap::GlobalHeapCollection;
use hdf5_reader::io::Cursor;
use hdf5_reader::superblock::Superblock;
use hdf5_reader::{BytesStorage, FileStorage, Storage, StorageBuffer};

use crate::damage::damaged;
use crate::limits::Limit;
use crate::source::Section;
use crate::{ErrorKind, Result, printable};

pub(super) const METADATA_BYTES: Limit =
    Limit::new("the size in bytes of one piece of HDF5 metadata", 1 << 27);
/// The cache of the global heap is emptied when it grows past this.
const CACHED_HEAP_BYTES: usize = 1 << 22;

/// An open file.
pub struct Container {
    pub superblock: Superblock,
    pub(super) storage: Bytes,
    heap_cache: RefCell<HeapCache>,
}

/// The file from its superblock on. Addresses count from there, and not from a user block before it.
pub(super) struct Bytes {
    file: Arc<File>,
    start: u64,
    length: u64,
}

#[derive(Default)]
struct HeapCache {
    collections: HashMap<u64, GlobalHeapCollection>,
    bytes: usize,
}

/// The length of the file that starts with `head`, if that holds its superblock.
pub fn stated_length(head: &[u8]) -> Option<u64> {
    let superblock = Superblock::parse_from_storage(&BytesStorage::new(head.to_vec())).ok()?;
    // The length leaves out a user block that was put in front after the file was written.
    superblock.eof_address.checked_add(superblock.base_address)
}

/// The error for a valid file that cannot be read.
pub fn unsupported(feature: impl std::fmt::Display, remedy: &str) -> ErrorKind {
    ErrorKind::Format(format!("it uses {feature}, which simmatch does not read; {remedy}"))
}

impl From<Error> for ErrorKind {
    fn from(error: Error) -> Self {
        let message = printable(&error.to_string());
        match error {
            Error::Io(error) => error.into(),
            Error::ResourceLimit(_) => METADATA_BYTES.exceeded(),
            _ => match message.strip_prefix("unsupported ") {
                Some(feature) => unsupported(
                    format!("HDF5's {feature}"),
                    "load the array with h5py and save it with numpy.save",
                ),
                None => damaged(message),
            },
        }
    }
}

impl Container {
    pub fn open(file: File) -> Result<Self> {
        let found = file.metadata()?.len();
        let superblock =
            Superblock::parse_from_storage(&FileStorage::from_file(file.try_clone()?)?)?;
        let (start, promised) = (superblock.base_address, superblock.eof_address);
        if found < promised {
            return Err(damaged(format!("it should have {promised} bytes, but has {found}")));
        }
        let storage = Bytes { file: Arc::new(file), start, length: found - start };
        Ok(Self { superblock, storage, heap_cache: RefCell::default() })
    }

    /// The widths in bytes of an address and of a length in this file.
    pub(super) fn widths(&self) -> (u8, u8) {
        (self.superblock.offset_size, self.superblock.length_size)
    }

    /// Whether an address is set. Storage that was never written has none.
    pub(super) fn is_defined(&self, address: u64) -> bool {
        !Cursor::is_undefined_offset(address, self.superblock.offset_size)
    }

    pub(super) fn metadata(&self, address: u64, length: u64) -> Result<StorageBuffer> {
        Ok(self.storage.read_range(address, length.try_into().unwrap_or(usize::MAX))?)
    }

    pub(super) fn section(&self, address: u64, length: u64) -> Result<Section> {
        Ok(self.storage.section(address, length)?)
    }

    /// The value that a variable-length `reference` points to, in items of `item_bytes` each.
    pub(super) fn heap_value(
        &self,
        reference: &[u8],
        item_bytes: usize,
        limit: Limit,
    ) -> Result<Vec<u8>> {
        let (offsets, lengths) = self.widths();
        let mut fields = Cursor::new(reference);
        let bytes = u64::from(fields.read_u32_le()?) * item_bytes as u64;
        let (address, index) = (fields.read_offset(offsets)?, fields.read_u32_le()?);
        if bytes == 0 || address == 0 || !self.is_defined(address) {
            return Ok(Vec::new());
        }
        limit.check(bytes)?;

        let mut cache = self.heap_cache.borrow_mut();
        if !cache.collections.contains_key(&address) {
            if cache.bytes > CACHED_HEAP_BYTES {
                *cache = HeapCache::default();
            }
            let collection =
                GlobalHeapCollection::parse_at_storage(&self.storage, address, offsets, lengths)?;
            let sizes =
                collection.objects.iter().map(|object| size_of_val(object) + object.data.len());
            cache.bytes += sizes.sum::<usize>();
            cache.collections.insert(address, collection);
        }
        let object =
            u16::try_from(index).ok().and_then(|at| cache.collections[&address].get_object(at));
        let value = object.and_then(|object| object.data.get(..bytes as usize));
        value.map(<[u8]>::to_vec).ok_or_else(|| damaged("a string is missing from the HDF5 heap"))
    }

    /// The messages in dense storage, where an object keeps its links or attributes if it has many:
    /// a fractal heap with a B-tree for an index.
    pub(super) fn dense_messages(&self, heap: u64, index: u64) -> Result<Vec<DenseMessage>> {
        if !self.is_defined(heap) {
            return Ok(Vec::new());
        }
        let (storage, (offsets, lengths)) = (&self.storage, self.widths());
        let heap = FractalHeap::parse_at_storage(storage, heap, offsets, lengths)?;
        let index = BTreeV2Header::parse_at_storage(storage, index, offsets, lengths)?;
        let records =
            collect_btree_v2_records_storage(storage, &index, offsets, lengths, None, &[], None)?;

        let mut cache = FractalHeapDirectBlockCache::default();
        let (mut messages, mut total) = (Vec::new(), 0);
        for record in records {
            let id = match record {
                BTreeV2Record::AttributeNameHash { heap_id, flags, .. } if flags & SHARED != 0 => {
                    messages.push(DenseMessage::Shared(heap_id));
                    continue;
                }
                BTreeV2Record::AttributeNameHash { heap_id, .. }
                | BTreeV2Record::LinkNameHash { heap_id, .. } => heap_id,
                _ => return Err(damaged("an index of names has a record of the wrong type")),
            };
            let bytes =
                heap.get_object_storage_cached(&id, storage, offsets, lengths, &mut cache)?;
            total += bytes.len() as u64;
            METADATA_BYTES.check(total)?;
            messages.push(DenseMessage::Own(bytes));
        }
        Ok(messages)
    }
}

/// The flag of a message that is stored elsewhere, for several objects to share.
pub(super) const SHARED: u8 = 0x02;

pub(super) enum DenseMessage {
    Own(Vec<u8>),
    /// Its ID in the file's heap of shared messages.
    Shared(Vec<u8>),
}

impl Bytes {
    fn section(&self, address: u64, length: u64) -> Result<Section, Error> {
        let end = address.checked_add(length).filter(|&end| end <= self.length);
        let end = end.ok_or(Error::OffsetOutOfBounds(address))?;
        Ok(Section::new(self.file.clone(), self.start + address..self.start + end))
    }
}

impl Storage for Bytes {
    fn len(&self) -> u64 {
        self.length
    }

    fn read_range(&self, address: u64, length: usize) -> Result<StorageBuffer, Error> {
        let mut section = self.section(address, length as u64)?;
        METADATA_BYTES.check(length as u64).map_err(|_| Error::ResourceLimit(String::new()))?;
        let mut bytes = vec![0; length];
        section.read_exact(&mut bytes)?;
        Ok(StorageBuffer::from_vec(bytes))
    }
}
