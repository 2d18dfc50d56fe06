//! Puts any number of entries in row order, in flat memory.
//!
//! Runs that fit in memory are sorted and written to one temporary file, and then merged.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::ops::Range;

use super::{Entries, Entry};
use crate::Result;

/// The entries in memory at once, while sorting and while merging: 16 MiB.
const RUN_ENTRIES: usize = 1 << 20;

/// An entry's place and the bits of its value. It sorts by row and then by column.
type Packed = [u64; 2];

pub(super) struct Sorted {
    /// `None` if all the entries fit in one run.
    file: Option<File>,
    runs: Vec<Run>,
    /// The first entry that each run has left, with the run's index.
    fronts: BinaryHeap<Reverse<(Packed, usize)>>,
}

struct Run {
    held: std::vec::IntoIter<Packed>,
    /// The entries still in the file.
    stored: Range<u64>,
}

impl Sorted {
    pub fn new(mut entries: Entries) -> Result<Self> {
        let mut sorted = Self { file: None, runs: Vec::new(), fronts: BinaryHeap::new() };
        let mut run = Vec::new();
        while let Some(entry) = entries()? {
            if run.len() == RUN_ENTRIES {
                sorted.store(&mut run)?;
            }
            run.push(pack(entry));
        }

        if sorted.runs.is_empty() {
            run.sort_unstable();
            sorted.runs.push(Run { held: run.into_iter(), stored: 0..0 });
        } else {
            sorted.store(&mut run)?;
            drop(run);
        }
        (0..sorted.runs.len()).try_for_each(|index| sorted.advance(index))?;
        Ok(sorted)
    }

    pub fn next(&mut self) -> Result<Option<Entry>> {
        let Some(Reverse((packed, index))) = self.fronts.pop() else { return Ok(None) };
        self.advance(index)?;
        Ok(Some(unpack(packed)))
    }

    /// Moves `run` to the end of the file.
    fn store(&mut self, run: &mut Vec<Packed>) -> io::Result<()> {
        let file = match &mut self.file {
            Some(file) => file,
            None => self.file.insert(tempfile::tempfile()?),
        };
        run.sort_unstable();
        file.write_all(bytemuck::cast_slice(run))?;

        let start = self.runs.last().map_or(0, |last| last.stored.end);
        self.runs.push(Run { held: Default::default(), stored: start..start + run.len() as u64 });
        run.clear();
        Ok(())
    }

    /// Brings a run's next entry, if it has one, to the fronts.
    fn advance(&mut self, index: usize) -> io::Result<()> {
        let share = RUN_ENTRIES.div_ceil(self.runs.len()) as u64;
        let run = &mut self.runs[index];

        if run.held.len() == 0
            && !run.stored.is_empty()
            && let Some(file) = &mut self.file
        {
            let count = share.min(run.stored.end - run.stored.start);
            let mut block: Vec<Packed> = vec![[0; 2]; count as usize];
            file.seek(SeekFrom::Start(run.stored.start * size_of::<Packed>() as u64))?;
            file.read_exact(bytemuck::cast_slice_mut(&mut block))?;
            run.stored.start += count;
            run.held = block.into_iter();
        }

        self.fronts.extend(run.held.next().map(|packed| Reverse((packed, index))));
        Ok(())
    }
}

fn pack(entry: Entry) -> Packed {
    [u64::from(entry.row) << 32 | u64::from(entry.column), entry.value.to_bits()]
}

fn unpack([place, bits]: Packed) -> Entry {
    Entry { row: (place >> 32) as u32, column: place as u32, value: f64::from_bits(bits) }
}
