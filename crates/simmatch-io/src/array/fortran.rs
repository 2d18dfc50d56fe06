//! Reads a column-major array by rows.

use std::fs::File;
use std::io::{self, Cursor, Read, Seek, SeekFrom};

use crate::Progress;

/// Each band of rows costs a seek for every column, so bands are large.
const BAND_BYTES: usize = 1 << 23;

/// Gives the bytes that the array would have in row-major order.
pub(super) struct Transposer {
    file: File,
    start: u64,
    rows: u64,
    axes: Vec<usize>,
    element_bytes: usize,
    done: u64,
    band: Cursor<Vec<u8>>,
    progress: Progress,
}

impl Transposer {
    /// The array starts at byte `start` of `file`. `axes` are those after the first.
    pub fn new(
        file: File,
        start: u64,
        rows: u64,
        axes: &[u64],
        element_bytes: usize,
        progress: Progress,
    ) -> Self {
        let axes = axes.iter().map(|&axis| axis as usize).filter(|&axis| axis > 1).collect();
        Self { file, start, rows, axes, element_bytes, done: 0, band: Cursor::default(), progress }
    }

    fn next_band(&mut self) -> io::Result<()> {
        let (size, width) = (self.element_bytes, self.axes.iter().product::<usize>());
        let rows =
            (self.rows - self.done).min((BAND_BYTES / (width * size)).max(1) as u64) as usize;
        let (band, mut run) = (self.band.get_mut(), vec![0; rows * size]);
        band.resize(rows * width * size, 0);
        for stored in 0..width {
            // In the file the first axis varies fastest, and in a row the last.
            let (column, _) = self.axes.iter().fold((0, stored), |(column, rest), axis| {
                (column * axis + rest % axis, rest / axis)
            });
            self.file.seek(SeekFrom::Start(
                self.start + (stored as u64 * self.rows + self.done) * size as u64,
            ))?;
            self.file.read_exact(&mut run)?;
            for (row, value) in band.chunks_mut(width * size).zip(run.chunks(size)) {
                row[column * size..][..size].copy_from_slice(value);
            }
        }
        self.done += rows as u64;
        self.band.set_position(0);
        self.progress.set(self.done, self.rows);
        Ok(())
    }
}

impl Read for Transposer {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.band.position() == self.band.get_ref().len() as u64 && self.done < self.rows {
            self.next_band()?;
        }
        self.band.read(buffer)
    }
}
