//! The members of a group.

use std::collections::BTreeMap;

use hdf5_reader::btree_v1::collect_btree_v1_leaves_storage;
use hdf5_reader::io::Cursor;
use hdf5_reader::local_heap::LocalHeap;
use hdf5_reader::messages::symbol_table_msg::{self, SymbolTableMessage};
use hdf5_reader::messages::{MSG_LINK, MSG_LINK_INFO, MSG_SYMBOL_TABLE, link_info};
use hdf5_reader::symbol_table::SymbolTableNode;

use super::object::Object;
use super::storage::{DenseMessage, METADATA_BYTES};
use crate::Result;
use crate::damage::damaged;

/// The flags of a link message, which say what optional fields it has, and two kinds of link.
const LENGTH_WIDTH: u8 = 0x03;
const HAS_CREATION_ORDER: u8 = 0x04;
const HAS_KIND: u8 = 0x08;
const HAS_ENCODING: u8 = 0x10;
const HARD: u8 = 0;
const SOFT: u8 = 1;

/// The cache type of a symbol table's entry that is a soft link.
const SOFT_ENTRY: u32 = 2;

#[derive(Clone)]
pub enum Link {
    /// The address of an object.
    Hard(u64),
    /// A path in this file.
    Soft(String),
    /// A path in another file.
    External { file: String, path: String },
}

impl Object {
    /// A group's members by name. Other objects have none.
    pub fn links(&self) -> Result<BTreeMap<String, Link>> {
        if let Some(table) = self.decoded(MSG_SYMBOL_TABLE, symbol_table_msg::parse)? {
            return self.symbol_table(&table);
        }
        let mut messages: Vec<_> = self.messages(MSG_LINK).collect::<Result<_>>()?;
        if let Some(info) = self.decoded(MSG_LINK_INFO, link_info::parse)? {
            let dense = self
                .file
                .dense_messages(info.fractal_heap_address, info.btree_name_index_address)?;
            messages.extend(dense.into_iter().filter_map(|message| match message {
                DenseMessage::Own(bytes) => Some(bytes),
                DenseMessage::Shared(_) => None,
            }));
        }

        messages.iter().map(|message| self.parse_link(message)).collect()
    }

    /// A name may be in any encoding, which `hdf5-reader` takes for damage.
    fn parse_link(&self, message: &[u8]) -> Result<(String, Link)> {
        let mut fields = Cursor::new(message);
        let (_version, flags) = (fields.read_u8()?, fields.read_u8()?);
        let kind = if flags & HAS_KIND != 0 { fields.read_u8()? } else { HARD };
        fields.skip(8 * usize::from(flags & HAS_CREATION_ORDER != 0))?;
        fields.skip(usize::from(flags & HAS_ENCODING != 0))?;
        let length = fields.read_uvar(1 << (flags & LENGTH_WIDTH))?;
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        let name = text(fields.read_bytes(length as usize)?);
        if kind == HARD {
            return Ok((name, Link::Hard(fields.read_offset(self.file.widths().0)?)));
        }

        let length = fields.read_u16_le()?;
        let target = fields.read_bytes(length.into())?;
        if kind == SOFT {
            return Ok((name, Link::Soft(text(target))));
        }
        // After a byte of flags come a file and a path, each ended by a zero.
        let mut parts = target.get(1..).unwrap_or_default().split(|&byte| byte == 0).map(text);
        let (file, path) = (parts.next().unwrap_or_default(), parts.next().unwrap_or_default());
        Ok((name, Link::External { file, path }))
    }

    /// The older form of a group, which h5py writes by default: a B-tree of nodes of entries, whose
    /// names are in a local heap.
    fn symbol_table(&self, table: &SymbolTableMessage) -> Result<BTreeMap<String, Link>> {
        let (file, (offsets, lengths)) = (&self.file, self.file.widths());
        let heap =
            LocalHeap::parse_at_storage(&file.storage, table.heap_address, offsets, lengths)?;
        let heap = file.metadata(heap.data_segment_address, heap.data_segment_size)?;
        // Entries may share their texts and nodes, so the size of the heap does not bound the work.
        let mut total = 0;
        let mut text = |start: u64| -> Result<String> {
            let rest = heap.get(start as usize..).unwrap_or_default();
            let end = memchr::memchr(0, rest).ok_or_else(|| damaged("a name is not terminated"))?;
            total += end as u64 + 1;
            METADATA_BYTES.check(total)?;
            Ok(String::from_utf8_lossy(&rest[..end]).into_owned())
        };

        let root = table.btree_address;
        let nodes = collect_btree_v1_leaves_storage(
            &file.storage,
            root,
            offsets,
            lengths,
            None,
            &[],
            None,
        )?;
        let mut links = BTreeMap::new();
        for (_, address) in nodes {
            let count = Cursor::new(&file.metadata(address, 8)?[6..]).read_u16_le()?;
            let node =
                file.metadata(address, 8 + u64::from(count) * (2 * u64::from(offsets) + 24))?;
            for entry in SymbolTableNode::parse(&mut Cursor::new(&node), offsets, lengths)?.entries
            {
                let link = match entry.cache_type {
                    SOFT_ENTRY => {
                        Link::Soft(text(Cursor::new(&entry.scratch).read_u32_le()?.into())?)
                    }
                    _ => Link::Hard(entry.object_header_address),
                };
                links.insert(text(entry.link_name_offset)?, link);
            }
        }
        Ok(links)
    }
}
