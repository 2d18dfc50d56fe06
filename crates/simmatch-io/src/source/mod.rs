//! The bytes of an input, from a file or a pipe.

mod section;

use std::fs::File;
use std::io::{self, Cursor, Read, Seek, Write};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

pub(crate) use self::section::Section;
use crate::{Result, limits};

/// This much of a stream holds HDF5's superblock, after a user block of up to 64 KiB.
pub(crate) const USER_BLOCK_SEARCH_BYTES: usize = (1 << 16) + 256;

/// Whether all of an input is available at once, or arrives over time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Arrival {
    /// A file. The reader looks ahead to detect the layout, and returns full batches.
    Whole,
    /// A pipe. The first row of numbers decides the layout, and rows are returned as soon as they
    /// arrive.
    Live,
}

/// How much of an input has been read. Its clones share one count.
#[derive(Clone, Debug, Default)]
pub struct Progress {
    read: Arc<AtomicU64>,
    total: Option<u64>,
}

impl Progress {
    /// The share that has been read, from 0 to 1, if the size is known.
    pub fn fraction(&self) -> Option<f64> {
        self.total
            .map(|total| (self.read.load(Ordering::Relaxed) as f64 / total.max(1) as f64).min(1.0))
    }

    /// None yet of `total` bytes.
    pub(crate) fn of(total: u64) -> Self {
        Self { read: Arc::default(), total: Some(total) }
    }

    /// None yet of an input that counts its progress in rows, for which any large size serves.
    pub(crate) fn in_rows() -> Self {
        Self::of(u32::MAX.into())
    }

    /// `bytes`, with whatever is read from them added to the count.
    pub(crate) fn counting<R: Read>(&self, bytes: R) -> impl Read + use<R> {
        Counted(bytes, self.read.clone())
    }

    /// For readers that seek, and so count in rows.
    pub(crate) fn set(&self, done: u64, of: u64) {
        self.read.store(
            (self.total.unwrap_or(0) as f64 * done as f64 / of.max(1) as f64) as u64,
            Ordering::Relaxed,
        );
    }
}

pub(crate) struct Source {
    pub bytes: Box<dyn Read>,
    pub arrival: Arrival,
    pub progress: Progress,
    /// The input as it is stored, if it is a file that can seek.
    pub file: Option<File>,
    /// Whether `bytes` come out of a decompressor or an archive.
    pub compressed: bool,
    /// The first bytes, once its content has been identified.
    pub head: Vec<u8>,
    /// What `--dataset` names, until something in the input has been chosen by it.
    pub dataset: Option<String>,
    /// The member of an archive that it has chosen.
    pub member: Option<String>,
}

struct Counted<R>(R, Arc<AtomicU64>);

impl<R: Read> Read for Counted<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        read_some(&mut self.0, buffer)
            .inspect(|&count| _ = self.1.fetch_add(count as u64, Ordering::Relaxed))
    }
}

impl Source {
    pub fn new(bytes: impl Read + 'static, arrival: Arrival) -> Self {
        Self::counted(bytes, arrival, Progress::default())
    }

    pub fn counted(bytes: impl Read + 'static, arrival: Arrival, progress: Progress) -> Self {
        let bytes = Box::new(progress.counting(bytes));
        Self {
            bytes,
            arrival,
            progress,
            file: None,
            compressed: false,
            head: Vec::new(),
            dataset: None,
            member: None,
        }
    }

    /// Some of the input's content, as an input of its own.
    #[cfg(any(feature = "hdf5", feature = "safetensors"))]
    pub fn part(&self, bytes: impl Read + 'static) -> Self {
        Self { progress: self.progress.clone(), ..Self::new(bytes, Arrival::Whole) }
    }

    /// Opens a path, where `-` is standard input.
    pub fn open(path: &Path) -> io::Result<Self> {
        Self::of_file(if path == Path::new("-") { standard_input()? } else { File::open(path)? })
    }

    pub fn of_file(mut file: File) -> io::Result<Self> {
        let metadata = file.metadata()?;
        if !metadata.is_file() {
            return Ok(Self::new(file, Arrival::Live));
        }
        // A shell may have read part of a redirected file already.
        let seekable = if file.stream_position()? == 0 { Some(file.try_clone()?) } else { None };
        let source = Self::counted(file, Arrival::Whole, Progress::of(metadata.len()));
        Ok(Self { file: seekable, ..source })
    }

    /// Up to `most` of the next bytes, which stay unread. It waits for more while `needs_more` says so.
    /// A failure is left for whoever reads that far, as the bytes before it may be of use.
    pub fn peek(&mut self, most: usize, needs_more: impl Fn(&[u8]) -> bool) -> Vec<u8> {
        let (mut head, mut length) = (vec![0; most], 0);
        while length < most && needs_more(&head[..length]) {
            match read_some(&mut self.bytes, &mut head[length..]) {
                Ok(0) => break,
                Ok(count) => length += count,
                Err(error) => {
                    self.bytes = Box::new(Failed(Some(error)));
                    break;
                }
            }
        }
        head.truncate(length);
        self.bytes = Box::new(Cursor::new(head.clone()).chain(self.take_bytes()));
        head
    }

    /// Up to `most` bytes from `start` on in the input as it is stored. A pipe has none.
    pub fn bytes_at(&self, start: u64, most: usize) -> io::Result<Vec<u8>> {
        let mut bytes = Vec::new();
        if let Some(mut file) = self.file.as_ref() {
            let position = file.stream_position()?;
            file.seek(io::SeekFrom::Start(start))?;
            file.take(most as u64).read_to_end(&mut bytes)?;
            file.seek(io::SeekFrom::Start(position))?;
        }
        Ok(bytes)
    }

    pub fn take_bytes(&mut self) -> Box<dyn Read> {
        std::mem::replace(&mut self.bytes, Box::new(io::empty()))
    }

    /// The input's length, if it is a plain file.
    pub fn length(&self) -> Option<u64> {
        self.progress.total.filter(|_| self.file.is_some() && !self.compressed)
    }

    /// The unread bytes as a file, and where they start in it. `consumed` bytes have been read.
    ///
    /// What cannot seek is copied to a temporary file, which has no name and so cannot be left behind.
    /// If a header has `stated` how many bytes are left, the copy ends one byte after those, which is
    /// enough to show that there are too many.
    pub fn take_file(&mut self, consumed: u64, stated: Option<u64>) -> Result<(File, u64)> {
        if let Some(file) = self.file.as_ref().filter(|_| !self.compressed) {
            return Ok((file.try_clone()?, consumed));
        }
        let mut bytes = self.take_bytes().take(stated.unwrap_or(u64::MAX).saturating_add(1));
        let (mut file, mut buffer, mut copied) = (tempfile::tempfile()?, vec![0; 1 << 16], 0);
        loop {
            let count = read_some(&mut bytes, &mut buffer)?;
            if count == 0 {
                return Ok((file, 0));
            }
            copied += count as u64;
            if self.compressed {
                let what =
                    "its size in bytes once decompressed, which is far larger than the file,";
                limits::expansion(what, self.progress.read.load(Ordering::Relaxed))
                    .check(copied)?;
            }
            file.write_all(&buffer[..count])?;
        }
    }
}

/// The rest of an input whose reading has failed.
struct Failed(Option<io::Error>);

impl Read for Failed {
    fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
        Err(self.0.take().unwrap_or_else(|| io::ErrorKind::UnexpectedEof.into()))
    }
}

/// One read, tried again if a signal interrupts it.
pub(crate) fn read_some(reader: &mut (impl Read + ?Sized), buffer: &mut [u8]) -> io::Result<usize> {
    loop {
        match reader.read(buffer) {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            result => return result,
        }
    }
}

fn standard_input() -> io::Result<File> {
    #[cfg(unix)]
    let handle = std::os::fd::AsFd::as_fd(&io::stdin()).try_clone_to_owned();
    #[cfg(windows)]
    let handle = std::os::windows::io::AsHandle::as_handle(&io::stdin()).try_clone_to_owned();
    handle.map(File::from)
}
