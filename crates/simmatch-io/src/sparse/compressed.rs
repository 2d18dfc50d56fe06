//! SciPy's compressed forms. A *line* is a row of CSR, or a column of CSC.

use super::Vector;
use crate::damage::damaged;
use crate::limits::WIDTH;
use crate::{MAX_WIDTH, Result};

pub(crate) struct Compressed {
    offsets: Vector,
    indices: Vector,
    data: Vector,
    lines: u32,
    line_length: u32,
    /// The lines that have been started.
    started: u32,
    /// The entries in those lines, and how many of them have been given.
    end: u64,
    given: u64,
}

impl Compressed {
    pub fn new(vectors: [Vector; 3], lines: u32, line_length: u32) -> Result<Self> {
        let [mut offsets, indices, data] = vectors;
        if offsets.length != u64::from(lines) + 1 {
            let (found, needed) = (offsets.length, u64::from(lines) + 1);
            return Err(damaged(format!(
                "indptr has {found} values, but the shape needs {needed}"
            )));
        }
        if indices.length != data.length {
            let (indices, data) = (indices.length, data.length);
            return Err(damaged(format!("there are {indices} indices for {data} values")));
        }
        if offsets.next()? != 0.0 {
            return Err(damaged("indptr does not start at 0"));
        }
        Ok(Self { offsets, indices, data, lines, line_length, started: 0, end: 0, given: 0 })
    }

    /// Replaces `indices` and `values` by those of the next line.
    pub fn next_line(&mut self, indices: &mut Vec<u32>, values: &mut Vec<f64>) -> Result<()> {
        self.start_line()?;
        let count = self.end - self.given;
        if count > MAX_WIDTH as u64 {
            return Err(WIDTH.exceeded());
        }
        self.indices.read_indices(count as usize, self.line_length, indices)?;
        self.data.read(count as usize, values)?;
        self.given = self.end;
        if self.started == self.lines { self.finish() } else { Ok(()) }
    }

    /// The next entry, with its line as its row. A line may be too long to hold.
    #[cfg(any(feature = "hdf5", feature = "zip"))]
    pub fn next_entry(&mut self) -> Result<Option<super::Entry>> {
        while self.given == self.end {
            if self.started == self.lines {
                return self.finish().map(|()| None);
            }
            self.start_line()?;
        }
        self.given += 1;
        let column = self.indices.next_index(self.line_length)?;
        Ok(Some(super::Entry { row: self.started - 1, column, value: self.data.next()? }))
    }

    fn start_line(&mut self) -> Result<()> {
        let end = self.offsets.next()?;
        self.started += 1;
        let is_last = self.started == self.lines;
        let least = if is_last { self.data.length } else { self.end };
        if !(least as f64..=self.data.length as f64).contains(&end) || end.fract() != 0.0 {
            return Err(damaged(format!(
                "indptr[{}] is {end}, but must be from {least} to {}",
                self.started, self.data.length
            )));
        }
        self.end = end as u64;
        Ok(())
    }

    fn finish(&mut self) -> Result<()> {
        [&mut self.offsets, &mut self.indices, &mut self.data]
            .into_iter()
            .try_for_each(Vector::finish)
    }
}
