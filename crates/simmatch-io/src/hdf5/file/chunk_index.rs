//! Where the chunks of a dataset are. HDF5 has six kinds of index for that.

use std::rc::Rc;

use hdf5_reader::Storage;
use hdf5_reader::btree_v1::{BTreeV1Key, BTreeV1Node};
use hdf5_reader::chunk_index::{
    ChunkEntry, collect_implicit_chunk_entries, collect_v2_chunk_entries_storage,
    single_chunk_entry,
};
use hdf5_reader::extensible_array::collect_extensible_array_chunk_entries_storage;
use hdf5_reader::fixed_array::collect_fixed_array_chunk_entries_storage;
use hdf5_reader::io::Cursor;

use super::layout::Index;
use super::storage::Container;
use crate::Result;
use crate::damage::damaged;
use crate::limits::Limit;

const SLICE_BYTES: Limit =
    Limit::new("the size in bytes of one slice of a dataset's first axis", 1 << 29);
const CHUNKS_ACROSS: Limit =
    Limit::new("the number of chunks across one row of a dataset", 1 << 20);
/// An index that is an array is asked for about this many chunks at a time.
const CHUNKS_AT_ONCE: u64 = 1 << 10;

/// The chunks that were written, in the order of their first rows.
pub(super) type Entries = Box<dyn Iterator<Item = Result<ChunkEntry>>>;

/// How a dataset is cut into chunks. A *row* here is everything under one index of the first axis.
#[derive(Clone)]
pub(super) struct Grid {
    pub shape: Vec<u64>,
    pub chunk: Vec<u64>,
    pub element_bytes: usize,
    pub row_bytes: u64,
    pub chunk_bytes: u64,
}

impl Grid {
    /// `shape` has at least one axis, and no side of length 0.
    pub fn new(shape: &[u64], chunk: &[u64], element_bytes: usize) -> Result<Self> {
        if chunk.len() != shape.len() || chunk.contains(&0) {
            return Err(damaged("a dataset's chunks do not fit its shape"));
        }
        let bytes = |sides: &[u64]| {
            sides.iter().fold(element_bytes as u64, |all, &side| all.saturating_mul(side))
        };
        let (row_bytes, chunk_bytes) = (bytes(&shape[1..]), bytes(chunk));
        SLICE_BYTES.check(row_bytes)?;
        let grid = Self {
            shape: shape.to_vec(),
            chunk: chunk.to_vec(),
            element_bytes,
            row_bytes,
            chunk_bytes,
        };
        CHUNKS_ACROSS.check(grid.counts()[1..].iter().product())?;
        Ok(grid)
    }

    /// The chunks along each axis.
    fn counts(&self) -> Vec<u64> {
        self.shape.iter().zip(&self.chunk).map(|(side, &step)| side.div_ceil(step)).collect()
    }

    fn sides(&self) -> Vec<u32> {
        self.chunk.iter().map(|&side| side as u32).collect()
    }
}

pub(super) fn in_order(
    file: &Rc<Container>,
    address: u64,
    index: Index,
    grid: &Grid,
    max_shape: &[u64],
) -> Result<Entries> {
    let (axes, (offsets, lengths)) = (grid.shape.len(), file.widths());
    let listed = |entries: Vec<ChunkEntry>| -> Entries { Box::new(entries.into_iter().map(Ok)) };
    Ok(match index {
        _ if !file.is_defined(address) => listed(Vec::new()),
        Index::BTreeV1 => {
            let mut walk = TreeWalk {
                file: file.clone(),
                axes,
                waiting: vec![Step::Node { address, level: None }],
            };
            Box::new(std::iter::from_fn(move || walk.next().transpose()))
        }
        Index::SingleChunk { size, filter_mask } => {
            listed(vec![single_chunk_entry(address, size, filter_mask, axes)])
        }
        Index::BTreeV2 => listed(sorted(collect_v2_chunk_entries_storage(
            &file.storage,
            address,
            offsets,
            lengths,
            axes as u32,
            &grid.sides(),
            None,
        )?)),
        Index::Implicit | Index::FixedArray | Index::ExtensibleArray => {
            in_array(file.clone(), address, index, grid.clone(), max_shape.to_vec())
        }
    })
}

/// In the other kinds of index, a chunk's place follows from its coordinates and the maximum shape.
fn in_array(
    file: Rc<Container>,
    address: u64,
    index: Index,
    grid: Grid,
    max_shape: Vec<u64>,
) -> Entries {
    let counts = grid.counts();
    let step = CHUNKS_AT_ONCE.div_ceil(counts[1..].iter().product());
    let starts = (0..counts[0]).step_by(step as usize);

    let look_up = move |start: u64| {
        let mut first = vec![0; counts.len()];
        let mut last: Vec<u64> = counts.iter().map(|count| count - 1).collect();
        (first[0], last[0]) = (start, last[0].min(start + step - 1));
        let (bounds, sides) = (Some((&first[..], &last[..])), grid.sides());
        let (storage, (offsets, lengths)) = (&file.storage, file.widths());
        match index {
            Index::Implicit => collect_implicit_chunk_entries(
                address,
                &max_shape,
                &sides,
                grid.element_bytes,
                bounds,
                storage.len(),
            ),
            Index::FixedArray => collect_fixed_array_chunk_entries_storage(
                storage, address, offsets, lengths, &max_shape, &sides, bounds,
            ),
            _ => collect_extensible_array_chunk_entries_storage(
                storage,
                address,
                offsets,
                lengths,
                &grid.shape,
                Some(&max_shape),
                &sides,
                bounds,
            ),
        }
    };
    Box::new(starts.flat_map(move |start| match look_up(start) {
        Ok(entries) => sorted(entries).into_iter().map(Ok).collect(),
        Err(error) => vec![Err(error.into())],
    }))
}

fn sorted(mut entries: Vec<ChunkEntry>) -> Vec<ChunkEntry> {
    entries.sort_by(|left, right| left.offsets.cmp(&right.offsets));
    entries
}

/// Goes through a B-tree of version 1 a node at a time, as it may list many millions of chunks.
struct TreeWalk {
    file: Rc<Container>,
    axes: usize,
    /// What is left to visit, with the next one last.
    waiting: Vec<Step>,
}

enum Step {
    /// The root may be of any level. Each other node is one below its parent, and leaves are at 0.
    Node {
        address: u64,
        level: Option<u8>,
    },
    Chunk(ChunkEntry),
}

impl TreeWalk {
    fn next(&mut self) -> Result<Option<ChunkEntry>> {
        loop {
            match self.waiting.pop() {
                Some(Step::Node { address, level }) => self.enter(address, level)?,
                Some(Step::Chunk(entry)) => return Ok(Some(entry)),
                None => return Ok(None),
            }
        }
    }

    fn enter(&mut self, address: u64, level: Option<u8>) -> Result<()> {
        let (offsets, lengths) = self.file.widths();
        let children = u64::from(Cursor::new(&self.file.metadata(address, 8)?[6..]).read_u16_le()?);
        let key_bytes = 8 * (self.axes as u64 + 2);
        let length = 8 + (children + 2) * u64::from(offsets) + (children + 1) * key_bytes;
        let bytes = self.file.metadata(address, length)?;
        let node =
            BTreeV1Node::parse(&mut Cursor::new(&bytes), offsets, lengths, Some(self.axes as u32))?;
        let garbled = || Err(damaged("the index of a dataset's chunks is invalid"));
        if level.is_some_and(|level| level != node.level || children == 0) {
            return garbled();
        }

        for (key, address) in node.keys.into_iter().zip(node.children).rev() {
            let BTreeV1Key::RawData { chunk_size, filter_mask, mut offsets } = key else {
                return garbled();
            };
            offsets.truncate(self.axes);
            self.waiting.push(match node.level.checked_sub(1) {
                None => Step::Chunk(ChunkEntry {
                    address,
                    size: chunk_size.into(),
                    filter_mask,
                    offsets,
                }),
                level => Step::Node { address, level },
            });
        }
        Ok(())
    }
}
