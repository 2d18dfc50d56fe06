//! Takes the compression or the archive off an input, and says what is inside.

mod content;
mod gzip;

use std::fs::File;
use std::io::{self, Seek};

pub(crate) use self::content::Content;
use self::content::{HDF5, Signature};
use self::gzip::Gzip;
use crate::source::{Source, USER_BLOCK_SEARCH_BYTES};
use crate::{Arrival, ErrorKind, Progress, Result};

/// The most layers of compression around an input.
const MAX_LAYERS: usize = 2;

/// Leaves `source` at the start of its content.
#[cfg_attr(not(feature = "zip"), allow(unused_variables, clippy::ptr_arg))]
pub(crate) fn identify(source: &mut Source, notes: &mut Vec<String>) -> Result<Content> {
    for _ in 0..=MAX_LAYERS {
        source.bytes = match sniff(source)? {
            Signature::Plain(content) => return Ok(content),
            Signature::Refused(what) => return Err(ErrorKind::Format(format!("it is {what}"))),
            Signature::Gzip => Box::new(Gzip::new(source.take_bytes())),
            #[cfg(feature = "zstd")]
            Signature::Zstd => Box::new(zstd::Decoder::new(source.take_bytes())?),
            #[cfg(feature = "zip")]
            Signature::Zip => {
                // An archive's directory is at its end, so even a pipe's is all there.
                let (file, _) = source.take_file(0, None)?;
                source.arrival = Arrival::Whole;
                let archive = crate::zip::Archive::open(file.try_clone()?, &source.progress)?;
                if crate::npz::is_sparse(&archive) {
                    source.file = Some(file);
                    source.compressed = false;
                    return Ok(Content::SparseArchive);
                }
                source.member = source.dataset.take();
                archive.table(source.member.as_deref(), notes)?
            }
        };
        source.compressed = true;
    }
    Err(ErrorKind::Format("it has too many layers of compression; decompress it first".to_owned()))
}

/// Waits only for as many bytes as it takes to decide: a live row may be two bytes long.
fn sniff(source: &mut Source) -> Result<Signature> {
    let is_whole = source.arrival == Arrival::Whole;
    source.head = source.peek(Signature::MAX_BYTES, |head| is_whole || Signature::needs_more(head));
    let signature = Signature::of(&source.head);

    let is_unknown = matches!(signature, Signature::Plain(Content::Text | Content::Idx));
    let may_look_ahead = is_whole || Signature::is_usual_user_block(&source.head);
    let is_hdf5 = is_unknown && may_look_ahead && has_user_block(source)?;
    Ok(if is_hdf5 { Signature::Plain(Content::Hdf5) } else { signature })
}

/// An HDF5 file may start with a *user block* of anything, whose size is a power of two from 512 up.
fn has_user_block(source: &mut Source) -> io::Result<bool> {
    let sizes = (9..u64::BITS).map(|power| 1_u64 << power);
    let Some(length) = source.length() else {
        let head = source.peek(USER_BLOCK_SEARCH_BYTES, |_| true);
        return Ok(sizes
            .map_while(|size| head.get(size as usize..))
            .any(|rest| rest.starts_with(HDF5)));
    };
    for size in sizes.take_while(|&size| size < length) {
        if source.bytes_at(size, HDF5.len())? == HDF5 {
            return Ok(true);
        }
    }
    Ok(false)
}

/// A file that has been read once.
pub(crate) struct Replay {
    file: File,
    progress: Progress,
    member: Option<String>,
}

impl Replay {
    /// The means to read an input a second time, if it is a file.
    pub fn of(source: &Source) -> io::Result<Option<Self>> {
        let file = source.file.as_ref().map(File::try_clone).transpose()?;
        Ok(file.map(|file| Self {
            file,
            progress: source.progress.clone(),
            member: source.member.clone(),
        }))
    }

    /// The same bytes from their start. The two share a position, so the first reading must be over.
    pub fn start(mut self) -> Result<Source> {
        self.file.rewind()?;
        self.progress.set(0, 1);
        let source = Source::counted(self.file.try_clone()?, Arrival::Whole, self.progress);
        let mut source = Source { file: Some(self.file), dataset: self.member, ..source };
        identify(&mut source, &mut Vec::new())?;
        Ok(source)
    }
}
