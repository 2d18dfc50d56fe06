//! A destination that is never left half written.

use std::io::{self, IsTerminal, Seek, Write};
use std::path::Path;

use simmatch_output::Destination;

use crate::Error;

/// A file that is written atomically, or a stream such as standard output.
///
/// A file appears at its path only on [`Self::commit`]. Dropping the output before that, or killing
/// the process, leaves any earlier file of that name as it was. A stream is written directly.
pub struct Output {
    name: String,
    target: Target,
}

enum Target {
    Stdout(io::Stdout),
    Path(Destination),
}

impl Output {
    /// Opens a path, where `-` is standard output. A link is followed, and a path such as
    /// `/dev/stdout` or `/dev/fd/3` is written through that descriptor.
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

        let name = path.to_string_lossy().into_owned();
        let destination = Destination::open(path).map_err(|error| Error::new(&name, error))?;
        Ok(Self { name, target: Target::Path(destination) })
    }

    /// Syncs a file and renames it into place, or flushes a stream.
    ///
    /// # Errors
    /// If that fails, as on a full disk.
    pub fn commit(self) -> Result<(), Error> {
        let result = match self.target {
            Target::Stdout(mut stdout) => stdout.flush(),
            Target::Path(destination) => destination.commit(),
        };
        result.map_err(|error| Error::new(&self.name, error))
    }

    /// An [`Error`] of this kind, with this output's name.
    pub fn error(&self, error: io::Error) -> Error {
        Error::new(&self.name, error)
    }

    pub(crate) fn is_terminal(&self) -> bool {
        match &self.target {
            Target::Stdout(stdout) => stdout.is_terminal(),
            Target::Path(destination) => destination.is_terminal(),
        }
    }

    /// Overwrites the first bytes of a file.
    pub(crate) fn patch(&mut self, start: &[u8]) -> io::Result<()> {
        let draft = match &mut self.target {
            Target::Stdout(_) => None,
            Target::Path(destination) => destination.draft(),
        };
        let Some(file) = draft else {
            return Err(io::Error::other(
                "a .npy output must be a file, because its header counts its rows",
            ));
        };
        file.rewind()?;
        file.write_all(start)
    }

    fn writer(&mut self) -> &mut dyn Write {
        match &mut self.target {
            Target::Stdout(stdout) => stdout,
            Target::Path(destination) => destination,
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
