//! The encoding of text.

use std::io::Read;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;

use crate::error::quoted;
use crate::source::Source;
use crate::{ErrorKind, Result};

/// The bytes of a text, converted if they are UTF-16 or their encoding is given.
pub(super) fn in_utf8(source: Source, encoding: Option<&str>) -> Result<Box<dyn Read>> {
    let unknown = |label| ErrorKind::Format(format!("the encoding {} is not known", quoted(label)));
    let encoding = match (encoding, &source.head[..]) {
        (_, [0xff, 0xfe, ..]) | (None, [1..=255, 0, ..]) => Some(UTF_16LE),
        (_, [0xfe, 0xff, ..]) | (None, [0, 1..=255, ..]) => Some(UTF_16BE),
        (_, [0xef, 0xbb, ..]) | (None, _) => None,
        (Some(label), _) => {
            Some(Encoding::for_label(label.as_bytes()).ok_or_else(|| unknown(label))?)
        }
    };
    Ok(match encoding.filter(|&encoding| encoding != UTF_8) {
        Some(encoding) => {
            Box::new(DecodeReaderBytesBuilder::new().encoding(Some(encoding)).build(source.bytes))
        }
        None => source.bytes,
    })
}

/// Text that is not UTF-8 is most often Windows-1252, in which any bytes are valid.
pub(crate) fn decode(bytes: &[u8]) -> std::borrow::Cow<'_, str> {
    str::from_utf8(bytes)
        .map_or_else(|_| WINDOWS_1252.decode_without_bom_handling(bytes).0, Into::into)
}
