//! The bytes of an input: where they come from, how they are compressed, and what they hold.

mod content;
mod gzip;
mod section;
#[cfg(feature = "zip")]
pub(crate) mod zip;

use std::fs::File;
use std::io::{self, Cursor, Read, Seek};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

pub(crate) use self::content::Content;
use self::content::Signature;
use self::gzip::Gzip;
pub(crate) use self::section::Section;
use crate::{ErrorKind, Result};

/// The most layers of compression around an input.
const MAX_LAYERS: usize = 2;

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

    /// None yet of `total` bytes.
    pub(crate) fn of(total: u64) -> Self {
        Self { read: Arc::default(), total: Some(total) }
    }

    /// None yet of an input that counts its progress in rows, for which any large size serves.
    pub(crate) fn in_rows() -> Self {
        Self::of(u32::MAX.into())
    }

    /// `bytes`, with whatever is read from them added to the count.
    fn counting<R: Read>(&self, bytes: R) -> Counted<R> {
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
    file: Option<File>,
    compressed: bool,
    /// The first bytes, once [`Self::identify`] has seen them.
    pub head: Vec<u8>,
    /// What `--dataset` names, until something in the input has been chosen by it.
    pub dataset: Option<String>,
    /// The member of an archive that it has chosen.
    member: Option<String>,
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

    fn counted(bytes: impl Read + 'static, arrival: Arrival, progress: Progress) -> Self {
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

    /// The means to read the input a second time, if it is a file.
    pub fn replay(&self) -> io::Result<Option<Replay>> {
        let file = self.file.as_ref().map(File::try_clone).transpose()?;
        Ok(file.map(|file| Replay {
            file,
            progress: self.progress.clone(),
            member: self.member.clone(),
        }))
    }

    /// Removes any compression, and says what is inside.
    #[cfg_attr(not(feature = "zip"), allow(unused_variables, clippy::ptr_arg))]
    pub fn identify(&mut self, notes: &mut Vec<String>) -> Result<Content> {
        for _ in 0..=MAX_LAYERS {
            self.bytes = match self.sniff()? {
                Signature::Plain(content) => return Ok(content),
                Signature::Refused(what) => return Err(ErrorKind::Format(format!("it is {what}"))),
                Signature::Gzip => Box::new(Gzip::new(self.take_bytes())),
                #[cfg(feature = "zstd")]
                Signature::Zstd => Box::new(zstd::Decoder::new(self.take_bytes())?),
                #[cfg(feature = "zip")]
                Signature::Zip => {
                    // An archive's directory is at its end, so even a pipe's is all there.
                    let (file, _) = self.take_file(0)?;
                    self.arrival = Arrival::Whole;
                    let archive = zip::Archive::open(file.try_clone()?, &self.progress)?;
                    if crate::npz::is_sparse(&archive) {
                        self.file = Some(file);
                        self.compressed = false;
                        return Ok(Content::SparseArchive);
                    }
                    self.member = self.dataset.take();
                    archive.table(self.member.as_deref(), notes)?
                }
            };
            self.compressed = true;
        }
        Err(ErrorKind::Format("it is compressed over and over".to_owned()))
    }

    /// Waits only for as many bytes as it takes to decide: a live row may be two bytes long.
    fn sniff(&mut self) -> io::Result<Signature> {
        let mut head = [0; Signature::MAX_BYTES];
        let mut length = 0;
        let is_whole = self.arrival == Arrival::Whole;
        while length < head.len() && (is_whole || Signature::needs_more(&head[..length])) {
            match read_some(&mut self.bytes, &mut head[length..])? {
                0 => break,
                count => length += count,
            }
        }

        self.head = head[..length].to_vec();
        self.bytes = Box::new(Cursor::new(self.head.clone()).chain(self.take_bytes()));
        Ok(Signature::of(&self.head))
    }

    fn take_bytes(&mut self) -> Box<dyn Read> {
        std::mem::replace(&mut self.bytes, Box::new(io::empty()))
    }

    /// The input's length, if it is a plain file.
    pub fn length(&self) -> Option<u64> {
        self.progress.total.filter(|_| self.file.is_some() && !self.compressed)
    }

    /// The unread bytes as a file, and where they start in it. `consumed` bytes have been read.
    /// What cannot seek is copied to a temporary file, which has no name and so cannot be left behind.
    pub fn take_file(&mut self, consumed: u64) -> io::Result<(File, u64)> {
        if let Some(file) = self.file.as_ref().filter(|_| !self.compressed) {
            return Ok((file.try_clone()?, consumed));
        }
        let mut file = tempfile::tempfile()?;
        io::copy(&mut self.take_bytes(), &mut file)?;
        Ok((file, 0))
    }
}

/// A file that has been read once.
pub(crate) struct Replay {
    file: File,
    progress: Progress,
    member: Option<String>,
}

impl Replay {
    /// The same bytes from their start. The two share a position, so the first reading must be over.
    pub fn start(mut self) -> Result<Source> {
        self.file.rewind()?;
        self.progress.set(0, 1);
        let source = Source::counted(self.file.try_clone()?, Arrival::Whole, self.progress);
        let mut source = Source { file: Some(self.file), dataset: self.member, ..source };
        source.identify(&mut Vec::new())?;
        Ok(source)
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
