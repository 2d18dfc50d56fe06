//! Saving and loading models.

mod convert;
mod convert_v3;
mod envelope;
mod migrate;
mod monitor;
mod v1;
mod v2;
mod v3;

use std::io::Read;
use std::path::Path;

pub use envelope::{FORMAT_VERSION, MAX_MODEL_BYTES};
pub(crate) use envelope::{open_message, seal_message};

use self::envelope::{Opened, decode};
use self::v1::Kind;
use crate::{Error, Monitor, Pca, Real, Result, Whitener};

/// Whatever a model file holds, for a caller that does not know beforehand.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Model {
    /// PCA in single precision.
    Pca32(Pca<f32>),
    /// PCA in double precision.
    Pca64(Pca<f64>),
    /// A whitener in single precision.
    Whitener32(Whitener<f32>),
    /// A whitener in double precision.
    Whitener64(Whitener<f64>),
    /// A monitor.
    Monitor(Box<Monitor>),
}

impl Model {
    /// Opens a model file of any kind, saved by this release or an earlier one.
    ///
    /// # Errors
    /// If the file cannot be read, or is truncated, is corrupted or is not a model file.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        Self::from_bytes(&read(path.as_ref())?)
    }

    /// [`Self::load`] from a stream of bytes, such as standard input. `name` is for messages.
    ///
    /// # Errors
    /// As for [`Self::load`].
    pub fn from_read(name: &str, stream: impl Read) -> Result<Self> {
        Self::from_bytes(&read_stream(Path::new(name), stream)?)
    }

    /// [`Self::load`] from the file's bytes.
    ///
    /// # Errors
    /// If they are truncated, are corrupted or are not a model file.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        let opened = envelope::open(bytes)?;
        Ok(match opened.kind {
            Kind::Pca32 => Self::Pca32(load_pca(&opened)?),
            Kind::Pca64 => Self::Pca64(load_pca(&opened)?),
            Kind::Whitener32 => Self::Whitener32(load_whitener(&opened)?),
            Kind::Whitener64 => Self::Whitener64(load_whitener(&opened)?),
            Kind::Monitor => Self::Monitor(Box::new(monitor::load(&opened)?)),
        })
    }
}

#[inline(never)]
fn load_pca<T: Real>(opened: &Opened<'_>) -> Result<Pca<T>> {
    match opened.version {
        1 => migrate::load_pca(decode(opened.body)?),
        2 => convert::load_pca(v3::Pca {
            base: decode(opened.body)?,
            fit: None,
            recipe: Default::default(),
            weight_unit: 1.0,
        }),
        _ => convert::load_pca(decode(opened.body)?),
    }
}

#[inline(never)]
fn load_whitener<T: Real>(opened: &Opened<'_>) -> Result<Whitener<T>> {
    convert::load_whitener(match opened.version {
        1 => migrate::whitener::<T>(decode(opened.body)?)?,
        _ => decode(opened.body)?,
    })
}

macro_rules! model_file {
    ($model:ident, $single:ident, $double:ident, $save:ident, $load:ident) => {
        impl<T: Real> $model<T> {
            const KIND: Kind = if T::IS_SINGLE { Kind::$single } else { Kind::$double };

            /// Writes the whole model to a temporary file, syncs it and renames it to `path`. So a
            /// crash or a full disk leaves what was there before.
            ///
            /// # Errors
            /// If the file cannot be written.
            pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
                write(path.as_ref(), &self.to_bytes()?)
            }

            /// Opens a saved model of this kind and precision. It goes on learning exactly as if it
            /// had never been saved.
            ///
            /// # Errors
            /// If the file cannot be read, is truncated or corrupted, or holds another kind of
            /// model: see [`Model`].
            pub fn load(path: impl AsRef<Path>) -> Result<Self> {
                Self::from_bytes(&read(path.as_ref())?)
            }

            /// The bytes of the model's file.
            ///
            /// # Errors
            /// If there would be more than [`MAX_MODEL_BYTES`].
            #[inline(never)]
            pub fn to_bytes(&self) -> Result<Vec<u8>> {
                envelope::seal(Self::KIND, &convert::$save(self))
            }

            /// [`Self::load`] from the file's bytes.
            ///
            /// # Errors
            /// If they are truncated or corrupted, or hold another kind.
            pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
                match envelope::open(bytes)? {
                    opened if opened.kind == Self::KIND => $load(&opened),
                    Opened { kind, .. } => Err(Error::bad_model(format!(
                        "it is a {kind:?} model, not {:?}",
                        Self::KIND
                    ))),
                }
            }
        }
    };
}

model_file!(Pca, Pca32, Pca64, save_pca, load_pca);
model_file!(Whitener, Whitener32, Whitener64, save_whitener, load_whitener);

fn read(path: &Path) -> Result<Vec<u8>> {
    let file =
        std::fs::File::open(path).map_err(|cause| Error::Io { path: path.to_owned(), cause })?;
    read_stream(path, file)
}

fn read_stream(name: &Path, mut stream: impl Read) -> Result<Vec<u8>> {
    let failed = |cause| Error::Io { path: name.to_owned(), cause };
    let mut bytes = Vec::new();
    // Look at the header first: a data file given by mistake may not fit in memory.
    stream.by_ref().take(envelope::HEADER as u64).read_to_end(&mut bytes).map_err(failed)?;
    let rest = envelope::stated_length(&bytes)? - envelope::HEADER as u64;
    stream.take(rest + 1).read_to_end(&mut bytes).map_err(failed)?;
    Ok(bytes)
}

fn write(path: &Path, bytes: &[u8]) -> Result<()> {
    simmatch_output::write(path, bytes).map_err(|cause| Error::Io { path: path.to_owned(), cause })
}
