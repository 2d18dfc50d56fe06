//! A group or a dataset, as the list of messages in its object header.
//!
//! A message is decoded only when it is needed, so one that cannot be decoded does no harm until then.

use std::collections::{HashSet, VecDeque};
use std::rc::Rc;

use hdf5_reader::checksum::jenkins_lookup3;
use hdf5_reader::fractal_heap::FractalHeap;
use hdf5_reader::io::Cursor;
use hdf5_reader::messages::shared::{self, SharedMessage};
use hdf5_reader::messages::{
    MSG_CONTINUATION, MSG_DATA_LAYOUT, MSG_LINK_INFO, MSG_NIL, MSG_SHARED_TABLE, MSG_SYMBOL_TABLE,
};

use super::storage::{Container, METADATA_BYTES, SHARED};
use crate::Result;
use crate::damage::damaged;

/// The flags of a header of version 2, which say what optional fields it has.
const SIZE_WIDTH: u8 = 0x03;
const HAS_CREATION_ORDER: u8 = 0x04;
const HAS_ATTRIBUTE_THRESHOLDS: u8 = 0x10;
const HAS_TIMES: u8 = 0x20;

/// The signature of the `parse` functions in `hdf5_reader::messages`.
type Parser<M> = fn(&mut Cursor<'_>, u8, u8, usize) -> hdf5_reader::error::Result<M>;

#[derive(Clone)]
pub struct Object {
    pub(super) file: Rc<Container>,
    /// It identifies the object, which may have several names.
    pub address: u64,
    messages: Vec<Message>,
}

#[derive(Clone)]
struct Message {
    kind: u16,
    is_shared: bool,
    bytes: Vec<u8>,
}

#[derive(Clone, Copy)]
enum Version {
    One,
    Two { flags: u8 },
}

impl Object {
    pub fn root(file: Container) -> Result<Self> {
        let address = file.superblock.root_object_header_address()?;
        Self::read(Rc::new(file), address)
    }

    /// Another object of the same file.
    pub fn at(&self, address: u64) -> Result<Self> {
        Self::read(self.file.clone(), address)
    }

    pub fn is_dataset(&self) -> bool {
        self.has(MSG_DATA_LAYOUT)
    }

    pub fn is_group(&self) -> bool {
        self.has(MSG_SYMBOL_TABLE) || self.has(MSG_LINK_INFO)
    }

    pub(super) fn has(&self, kind: u16) -> bool {
        self.messages.iter().any(|message| message.kind == kind)
    }

    /// The bytes of each message of a kind.
    pub(super) fn messages(&self, kind: u16) -> impl Iterator<Item = Result<Vec<u8>>> {
        let messages = self.messages.iter().filter(move |message| message.kind == kind);
        messages.map(move |message| self.unshared(kind, &message.bytes, message.is_shared))
    }

    /// The bytes of a message that the object must have.
    pub(super) fn required(&self, kind: u16) -> Result<Vec<u8>> {
        self.messages(kind)
            .next()
            .unwrap_or_else(|| Err(damaged("a dataset's header is incomplete")))
    }

    /// The first message of a kind, decoded.
    pub(super) fn decoded<M>(&self, kind: u16, parse: Parser<M>) -> Result<Option<M>> {
        self.messages(kind).next().map(|bytes| self.decode(&bytes?, parse)).transpose()
    }

    pub(super) fn decode<M>(&self, bytes: &[u8], parse: Parser<M>) -> Result<M> {
        let (offsets, lengths) = self.file.widths();
        Ok(parse(&mut Cursor::new(bytes), offsets, lengths, bytes.len())?)
    }

    /// A message's own bytes. If it `is_shared`, then `bytes` only say where those are.
    pub(super) fn unshared(&self, kind: u16, bytes: &[u8], is_shared: bool) -> Result<Vec<u8>> {
        if !is_shared {
            return Ok(bytes.to_vec());
        }
        let (offsets, lengths) = self.file.widths();
        match shared::parse(&mut Cursor::new(bytes), kind, offsets, lengths, bytes.len())? {
            SharedMessage::SharedInSohm { heap_id, .. } => self.in_shared_heap(kind, &heap_id),
            SharedMessage::SharedInOhdr { address, .. } => {
                let mut messages = self.at(address)?.messages.into_iter();
                let found = messages.find(|message| message.kind == kind && !message.is_shared);
                found.map(|message| message.bytes).ok_or_else(missing_shared_message)
            }
        }
    }

    /// A table in the superblock's extension says which heap holds the shared messages of each kind.
    pub(super) fn in_shared_heap(&self, kind: u16, id: &[u8]) -> Result<Vec<u8>> {
        let (storage, (offsets, lengths)) = (&self.file.storage, self.file.widths());
        let extension =
            self.file.superblock.extension_address.ok_or_else(missing_shared_message)?;
        let mut messages = self.at(extension)?.messages.into_iter();
        let table = messages.find(|message| message.kind == MSG_SHARED_TABLE);
        let table = table.ok_or_else(missing_shared_message)?.bytes;
        let mut fields = Cursor::new(&table);
        let (_version, address, count) =
            (fields.read_u8()?, fields.read_offset(offsets)?, fields.read_u8()?);

        let entry_bytes = 14 + 2 * u64::from(offsets);
        let entries = self.file.metadata(address, 4 + entry_bytes * u64::from(count))?;
        for entry in entries[4..].chunks(entry_bytes as usize) {
            let kinds = u16::from_le_bytes([entry[2], entry[3]]);
            if kinds & (1 << kind) != 0 {
                let heap = Cursor::new(&entry[14 + usize::from(offsets)..]).read_offset(offsets)?;
                let heap = FractalHeap::parse_at_storage(storage, heap, offsets, lengths)?;
                return Ok(heap.get_object_storage(id, storage, offsets, lengths)?);
            }
        }
        Err(missing_shared_message())
    }

    /// A header is a first block of messages, and further blocks that continuation messages point to.
    fn read(file: Rc<Container>, address: u64) -> Result<Self> {
        let (version, mut block) = first_block(&file, address)?;
        let (offsets, lengths) = file.widths();
        let (mut messages, mut waiting, mut seen) = (Vec::new(), VecDeque::new(), HashSet::new());
        let mut total: u64 = 0;
        loop {
            for message in split(&block, version)? {
                if message.kind == MSG_CONTINUATION {
                    let mut fields = Cursor::new(&message.bytes);
                    waiting.push_back((fields.read_offset(offsets)?, fields.read_length(lengths)?));
                } else {
                    messages.push(message);
                }
            }
            let Some((start, length)) = waiting.pop_front() else { break };
            if !seen.insert(start) {
                return Err(damaged("an object's header refers back to itself"));
            }
            let bytes = file.metadata(start, length)?;
            total += length;
            METADATA_BYTES.check(total)?;
            block = match version {
                Version::One => bytes.to_vec(),
                Version::Two { .. } => checked(&bytes, b"OCHK".len())?,
            };
        }
        Ok(Self { file, address, messages })
    }
}

fn first_block(file: &Container, address: u64) -> Result<(Version, Vec<u8>)> {
    match file.metadata(address, 12)?[..] {
        [1, _, _, _, _, _, _, _, a, b, c, d] => {
            let length = u32::from_le_bytes([a, b, c, d]).into();
            Ok((Version::One, file.metadata(address + 16, length)?.to_vec()))
        }
        [b'O', b'H', b'D', b'R', 2, flags, ..] => {
            let optional = |flag: u8, bytes: u64| if flags & flag != 0 { bytes } else { 0 };
            let before = 6 + optional(HAS_TIMES, 16) + optional(HAS_ATTRIBUTE_THRESHOLDS, 4);
            let width = 1 << (flags & SIZE_WIDTH);
            let length =
                Cursor::new(&file.metadata(address + before, width)?).read_uvar(width as usize)?;
            let bytes = file.metadata(address, length.saturating_add(before + width + 4))?;
            Ok((Version::Two { flags }, checked(&bytes, (before + width) as usize)?))
        }
        _ => Err(damaged("a link leads to no object")),
    }
}

/// The messages of a block, which lie between a prefix and a checksum.
fn checked(block: &[u8], prefix_bytes: usize) -> Result<Vec<u8>> {
    match block.split_last_chunk() {
        Some((bytes, sum))
            if bytes.len() >= prefix_bytes
                && jenkins_lookup3(bytes) == u32::from_le_bytes(*sum) =>
        {
            Ok(bytes[prefix_bytes..].to_vec())
        }
        _ => Err(damaged("an object's header has the wrong checksum")),
    }
}

fn split(block: &[u8], version: Version) -> Result<Vec<Message>> {
    // A message starts with its kind, its length in two bytes, a byte of flags, and fields of no use here.
    let (kind_bytes, other_bytes) = match version {
        Version::One => (2, 3),
        Version::Two { flags } => (1, if flags & HAS_CREATION_ORDER != 0 { 2 } else { 0 }),
    };
    let mut fields = Cursor::new(block);
    let mut messages = Vec::new();
    while fields.remaining() >= (kind_bytes + 3 + other_bytes) as u64 {
        let kind = fields.read_uvar(kind_bytes)? as u16;
        let (length, flags) = (fields.read_u16_le()?, fields.read_u8()?);
        fields.skip(other_bytes)?;
        let bytes = fields.read_bytes(length.into())?;
        if kind != MSG_NIL {
            messages.push(Message { kind, is_shared: flags & SHARED != 0, bytes: bytes.to_vec() });
        }
    }
    Ok(messages)
}

fn missing_shared_message() -> crate::ErrorKind {
    damaged("a shared part of a header is missing")
}
