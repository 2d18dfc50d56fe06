//! The bytes of an input: where they come from, how they are compressed, and what they hold.

use std::fs::File;
use std::io::{self, Cursor, Read, Seek};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use flate2::read::MultiGzDecoder;

use crate::{ErrorKind, Result};

/// Whether all of an input is there to be read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Arrival {
    /// A file. The reader looks ahead, and fills its batches.
    Whole,
    /// A pipe. The first row of numbers fixes the layout, and rows are given as soon as they arrive.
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

    /// For readers that seek, and so count in rows.
    pub(crate) fn set(&self, done: u64, of: u64) {
        self.read.store(
            (self.total.unwrap_or(0) as f64 * done as f64 / of.max(1) as f64) as u64,
            Ordering::Relaxed,
        );
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Content {
    Gzip,
    Npy,
    Idx,
    Parquet,
    Refused(&'static str),
    Text,
}

const SIGNATURES: &[(&[u8], Content)] = &[
    (b"\x1f\x8b", Content::Gzip),
    (b"\x93NUMPY", Content::Npy),
    // The fifth byte starts a Thrift record, and tells this from a header such as `PAR1,PAR2`.
    (b"PAR1\x15", Content::Parquet),
    (b"\0\0\xfe\xff", Content::Refused("UTF-32 text; save it as UTF-8")),
    (b"\xff\xfe\0\0", Content::Refused("UTF-32 text; save it as UTF-8")),
    (b"\0\0", Content::Idx),
    (
        b"PK\x03\x04",
        Content::Refused("a zip archive, such as .xlsx or .npz; export it as CSV or .npy"),
    ),
    (b"\xd0\xcf\x11\xe0", Content::Refused("an .xls workbook; export it as CSV")),
    (b"\x80\x02", Content::Refused("a Python pickle, which is not safe to load; use numpy.save")),
    (b"\x80\x03", Content::Refused("a Python pickle, which is not safe to load; use numpy.save")),
    (b"\x80\x04", Content::Refused("a Python pickle, which is not safe to load; use numpy.save")),
    (b"\x80\x05", Content::Refused("a Python pickle, which is not safe to load; use numpy.save")),
    (b"\x28\xb5\x2f\xfd", Content::Refused("compressed with zstd; decompress it into a pipe")),
    (b"\xfd7zXZ", Content::Refused("compressed with xz; decompress it into a pipe")),
    (b"BZh91AY", Content::Refused("compressed with bzip2; decompress it into a pipe")),
    (b"\x89HDF", Content::Refused("an HDF5 file; export it as .npy")),
    (b"\x89SMM", Content::Refused("a simmatch model, not data")),
];

pub(crate) struct Source {
    pub bytes: Box<dyn Read>,
    pub arrival: Arrival,
    pub progress: Progress,
    /// The same bytes as a file that can seek, if they are one.
    file: Option<File>,
    /// The first bytes, once [`Self::identify`] has seen them.
    pub head: Vec<u8>,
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
        let progress = Progress::default();
        Self {
            bytes: Box::new(Counted(bytes, progress.read.clone())),
            arrival,
            progress,
            file: None,
            head: Vec::new(),
        }
    }

    /// Opens a path, where `-` is standard input.
    pub fn open(path: &Path) -> io::Result<Self> {
        let mut file = if path == Path::new("-") { standard_input()? } else { File::open(path)? };
        let metadata = file.metadata()?;
        if !metadata.is_file() {
            return Ok(Self::new(file, Arrival::Live));
        }
        // A shell may have read part of a redirected file already.
        let seekable = if file.stream_position()? == 0 { Some(file.try_clone()?) } else { None };
        let mut source = Self::new(file, Arrival::Whole);
        (source.file, source.progress.total) = (seekable, Some(metadata.len()));
        Ok(source)
    }

    /// Removes any gzip, and says what is inside.
    pub fn identify(&mut self) -> Result<Content> {
        for _ in 0..3 {
            match self.sniff()? {
                Content::Gzip => {
                    self.bytes = Box::new(MultiGzDecoder::new(std::mem::replace(
                        &mut self.bytes,
                        Box::new(io::empty()),
                    )));
                    self.file = None;
                }
                content => return Ok(content),
            }
        }
        Ok(Content::Refused("gzipped over and over"))
    }

    /// Waits only for as many bytes as it takes to decide: a live row may be two bytes long.
    fn sniff(&mut self) -> io::Result<Content> {
        let (mut head, mut length) = ([0; 8], 0);
        while length < 2
            || SIGNATURES
                .iter()
                .any(|(magic, _)| magic.len() > length && magic.starts_with(&head[..length]))
        {
            match read_some(&mut self.bytes, &mut head[length..])? {
                0 => break,
                count => length += count,
            }
        }
        self.head = head[..length].to_vec();
        self.bytes = Box::new(
            Cursor::new(self.head.clone())
                .chain(std::mem::replace(&mut self.bytes, Box::new(io::empty()))),
        );
        Ok(SIGNATURES
            .iter()
            .find(|(magic, _)| self.head.starts_with(magic))
            .map_or(Content::Text, |(_, content)| *content))
    }

    /// The input's length, if it is a plain file.
    pub fn length(&self) -> Option<u64> {
        self.file.as_ref().and(self.progress.total)
    }

    /// The unread bytes as a file, and where they start in it. `consumed` bytes have been read.
    /// What cannot seek is copied to a temporary file, which has no name and so cannot be left behind.
    pub fn into_file(mut self, consumed: u64) -> Result<(File, u64), ErrorKind> {
        if let Some(file) = self.file {
            return Ok((file, consumed));
        }
        let mut file = tempfile::tempfile()?;
        io::copy(&mut self.bytes, &mut file)?;
        Ok((file, 0))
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
