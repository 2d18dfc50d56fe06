//! The header of an IDX file, the format of MNIST.

use std::io::Read;

use super::{Element, Header};
use crate::{ErrorKind, Result};

/// Two zero bytes, the type, the number of axes, and each axis as a big-endian `u32`.
pub(crate) fn header(bytes: &mut dyn Read) -> Result<Header> {
    let mut word = || {
        let mut word = [0; 4];
        bytes.read_exact(&mut word).map(|()| word)
    };
    let [_, _, code, axes] = word()?;
    let element = match code {
        0x08 => Element::new(b'u', 1, true),
        0x09 => Element::new(b'i', 1, true),
        0x0b => Element::new(b'i', 2, true),
        0x0c => Element::new(b'i', 4, true),
        0x0d => Element::new(b'f', 4, true),
        0x0e => Element::new(b'f', 8, true),
        _ => None,
    };
    let element = element.ok_or_else(|| {
        ErrorKind::Format("it is not text, .npy, IDX or any other known format".to_owned())
    })?;
    let shape = (0..axes)
        .map(|_| word().map(|word| u32::from_be_bytes(word).into()))
        .collect::<Result<_, _>>()?;
    Ok(Header { element, shape, fortran_order: false, length: 4 + 4 * u64::from(axes) })
}
