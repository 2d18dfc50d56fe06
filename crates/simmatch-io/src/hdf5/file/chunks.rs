//! Puts the chunks of a dataset together, a window of rows at a time.
//!
//! The chunks that start in the same row make up a *band*. Each chunk is decompressed once. A band
//! that is too large for memory, as when each chunk is a whole time series, waits in a temporary file.

use std::fs::File;
use std::io::{self, Cursor, Read, Write};
use std::iter::Peekable;
use std::ops::Range;
use std::rc::Rc;
use std::sync::Arc;

use hdf5_reader::chunk_index::ChunkEntry;

use super::chunk_index::{Entries, Grid};
use super::filters::Pipeline;
use super::storage::Container;
use crate::Result;
use crate::damage::{damaged, guarded};
use crate::limits::{self, Limit};
use crate::source::Section;

pub(super) const CHUNK_BYTES: Limit = Limit::new("the size in bytes of an HDF5 chunk", 1 << 29);
/// A window holds whole bands, and about this many bytes if they are small.
const WINDOW_BYTES: u64 = 1 << 21;
/// A larger band goes through the temporary file, and comes back in windows of this size.
const BAND_BYTES: u64 = 1 << 26;

pub(super) struct Chunks {
    file: Rc<Container>,
    grid: Grid,
    entries: Peekable<Entries>,
    /// The offsets of the last entry. They must rise, or a chunk could be missed.
    previous: Vec<u64>,
    pipeline: Pipeline,
    fill: Vec<u8>,
    /// The rows that have been in a window.
    done: u64,
    window: Cursor<Vec<u8>>,
    large_band: Option<LargeBand>,
}

/// The chunks of one band, decompressed and end to end.
struct LargeBand {
    rows: Range<u64>,
    file: Arc<File>,
    offsets: Vec<Vec<u64>>,
}

impl Chunks {
    pub fn new(
        file: Rc<Container>,
        grid: Grid,
        entries: Entries,
        pipeline: Pipeline,
        fill: Vec<u8>,
    ) -> Self {
        let (entries, previous, window) = (entries.peekable(), Vec::new(), Cursor::default());
        Self { file, grid, entries, previous, pipeline, fill, done: 0, window, large_band: None }
    }

    fn next_window(&mut self) -> Result<()> {
        let band_rows = self.grid.chunk[0].min(self.grid.shape[0]);
        if band_rows > 1 && band_rows * self.grid.row_bytes > BAND_BYTES {
            return self.next_window_of_large_band();
        }
        let count = (WINDOW_BYTES / self.grid.row_bytes).max(1).next_multiple_of(band_rows);
        let rows = self.start_window(count, self.grid.shape[0]);
        while let Some((offsets, chunk)) = self.next_chunk(rows.end)? {
            self.place(&chunk, &offsets, offsets[0] - rows.start);
        }
        Ok(())
    }

    fn next_window_of_large_band(&mut self) -> Result<()> {
        let band = match self.large_band.take().filter(|band| band.rows.contains(&self.done)) {
            Some(band) => band,
            None => self.store_band()?,
        };
        let rows = self.start_window((BAND_BYTES / self.grid.row_bytes).max(1), band.rows.end);

        let chunk_row_bytes = self.grid.chunk_bytes / self.grid.chunk[0];
        let mut part = vec![0; ((rows.end - rows.start) * chunk_row_bytes) as usize];
        for (offsets, index) in band.offsets.iter().zip(0..) {
            let start =
                index * self.grid.chunk_bytes + (rows.start - band.rows.start) * chunk_row_bytes;
            Section::new(band.file.clone(), start..u64::MAX).read_exact(&mut part)?;
            self.place(&part, offsets, 0);
        }
        self.large_band = Some(band);
        Ok(())
    }

    fn store_band(&mut self) -> Result<LargeBand> {
        let rows = self.done..self.grid.shape[0].min(self.done + self.grid.chunk[0]);
        let what = "the size in bytes of a row of chunks, which is far larger than the file,";
        let possible = limits::expansion(what, self.file.superblock.eof_address);
        let (mut file, mut all_offsets) = (tempfile::tempfile()?, Vec::new());
        while let Some((offsets, chunk)) = self.next_chunk(rows.end)? {
            all_offsets.push(offsets);
            possible.check(all_offsets.len() as u64 * self.grid.chunk_bytes)?;
            file.write_all(&chunk)?;
        }
        Ok(LargeBand { rows, file: Arc::new(file), offsets: all_offsets })
    }

    /// Makes the window the next `count` rows, or those before `end`, as if none had been written.
    fn start_window(&mut self, count: u64, end: u64) -> Range<u64> {
        let rows = self.done..end.min(self.done + count);
        let length = ((rows.end - rows.start) * self.grid.row_bytes) as usize;
        self.window = Cursor::default();
        self.window = Cursor::new(self.fill.repeat(length / self.fill.len()));
        self.done = rows.end;
        rows
    }

    /// The offsets and values of the next chunk, if it starts before the row `end`.
    fn next_chunk(&mut self, end: u64) -> Result<Option<(Vec<u64>, Vec<u8>)>> {
        let is_due =
            |entry: &Result<ChunkEntry>| !entry.as_ref().is_ok_and(|entry| entry.offsets[0] >= end);
        while let Some(entry) = self.entries.next_if(is_due).transpose()? {
            let axes = || entry.offsets.iter().zip(&self.grid.chunk).zip(&self.grid.shape);
            if entry.offsets <= self.previous
                || axes().any(|((offset, step), _)| offset % step != 0)
            {
                return Err(damaged("a dataset's chunks are at the wrong positions"));
            }
            self.previous.clone_from(&entry.offsets);
            // A dataset that has shrunk may still list chunks outside it.
            if axes().all(|((offset, _), side)| offset < side)
                && self.file.is_defined(entry.address)
            {
                let is_edge = axes().any(|((offset, step), &side)| offset + step > side);
                let values = self.pipeline.read(&self.file, &entry, &self.grid, is_edge)?;
                return Ok(Some((entry.offsets, values)));
            }
        }
        Ok(None)
    }

    /// Copies some rows of the chunk at `offsets` into the window, from the window's row `first` on.
    fn place(&mut self, rows: &[u8], offsets: &[u64], first: u64) {
        let grid = &self.grid;
        let window = &mut self.window.get_mut()[(first * grid.row_bytes) as usize..];
        if grid.chunk[1..] == grid.shape[1..] {
            let length = rows.len().min(window.len());
            return window[..length].copy_from_slice(&rows[..length]);
        }
        let sources = rows.chunks((grid.chunk_bytes / grid.chunk[0]) as usize);
        for (source, target) in sources.zip(window.chunks_mut(grid.row_bytes as usize)) {
            copy_block(source, &grid.chunk[1..], target, &grid.shape[1..], &offsets[1..]);
        }
    }
}

/// Copies a row-major block to `offsets` in a row-major array, less what reaches past its edges.
fn copy_block(block: &[u8], block_shape: &[u64], array: &mut [u8], shape: &[u64], offsets: &[u64]) {
    let (block_step, step) =
        (block.len() / block_shape[0] as usize, array.len() / shape[0] as usize);
    let array = &mut array[offsets[0] as usize * step..];
    if shape.len() == 1 {
        let length = block.len().min(array.len());
        return array[..length].copy_from_slice(&block[..length]);
    }
    for (block, array) in block.chunks(block_step).zip(array.chunks_mut(step)) {
        copy_block(block, &block_shape[1..], array, &shape[1..], &offsets[1..]);
    }
}

impl Read for Chunks {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let is_spent = self.window.position() == self.window.get_ref().len() as u64;
        if is_spent && self.done < self.grid.shape[0] {
            guarded(|| self.next_window())?;
        }
        self.window.read(buffer)
    }
}
