//! A destination that is never left half written.

use std::fs::File;
use std::io::{self, Seek, SeekFrom, Write};
use std::path::Path;

use atomic_write_file::AtomicWriteFile;

use crate::Error;

/// A file that takes its place only on [`Self::commit`], or a stream that is written as it goes.
///
/// Dropping it, or killing the process, leaves any earlier file of that name as it was.
pub struct Output {
    name: String,
    target: Target,
}

enum Target {
    Stdout(io::Stdout),
    /// A named pipe or a device, which a rename would destroy.
    Stream(File),
    File(AtomicWriteFile),
}

impl Output {
    /// Opens a path, where `-` is standard output.
    ///
    /// # Errors
    /// If nothing can be written there.
    pub fn create(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        if path == Path::new("-") {
            return Ok(Self {
                name: "standard output".to_owned(),
                target: Target::Stdout(io::stdout()),
            });
        }
        let target = if path.metadata().is_ok_and(|metadata| !metadata.is_file()) {
            File::options().write(true).open(path).map(Target::Stream)
        } else {
            // Replace the file behind a link, not the link.
            AtomicWriteFile::open(path.canonicalize().as_deref().unwrap_or(path)).map(Target::File)
        };
        let name = path.to_string_lossy().into_owned();
        Ok(Self { target: target.map_err(|error| Error::new(&name, error))?, name })
    }

    /// Syncs a file and renames it into place, or flushes a stream.
    ///
    /// # Errors
    /// If that fails, as on a full disk.
    pub fn commit(mut self) -> Result<(), Error> {
        let result = match self.target {
            Target::File(file) => file.commit(),
            _ => self.flush(),
        };
        result.map_err(|error| Error::new(&self.name, error))
    }

    /// An error of this output's.
    pub fn error(&self, error: io::Error) -> Error {
        Error::new(&self.name, error)
    }

    pub(crate) fn is_terminal(&self) -> bool {
        use io::IsTerminal;
        matches!(&self.target, Target::Stdout(stdout) if stdout.is_terminal())
    }

    /// Overwrites the first bytes of a file.
    pub(crate) fn patch(&mut self, start: &[u8]) -> io::Result<()> {
        let Target::File(file) = &mut self.target else {
            return Err(io::Error::other(
                "a .npy output must be a file, because its header counts its rows",
            ));
        };
        file.seek(SeekFrom::Start(0))?;
        file.write_all(start)
    }

    fn writer(&mut self) -> &mut dyn Write {
        match &mut self.target {
            Target::Stdout(stdout) => stdout,
            Target::Stream(file) => file,
            Target::File(file) => file,
        }
    }
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.writer().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer().flush()
    }
}
