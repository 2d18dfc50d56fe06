//! Turns any table on its side, through a temporary file.

use std::io::{Seek, Write};

use super::{Body, Label, Margins};
use crate::array::{Dense, Element, Header};
use crate::source::Source;
use crate::{Batch, ErrorKind, MAX_WIDTH, Options, Result, Schema};

/// `read` gives the table's next rows, and none at its end. Its first label column names the new
/// columns, and its header names the new rows.
pub(crate) fn transposed(
    schema: Schema,
    mut read: impl FnMut(&mut Batch<f64>) -> Result<()>,
) -> Result<(Body, Margins)> {
    let mut file = tempfile::tempfile()?;
    let mut batch = Batch::default();
    let mut names = Vec::new();
    let mut rows = 0;
    loop {
        read(&mut batch)?;
        if batch.rows() == 0 {
            break;
        }
        rows += batch.rows();
        if rows > MAX_WIDTH {
            return Err(ErrorKind::TOO_WIDE);
        }
        file.write_all(bytemuck::cast_slice(&batch.values))?;
        names.extend(batch.labels.drain(..).step_by(schema.labels.len().max(1)));
    }

    file.rewind()?;
    let header = Header {
        element: Element::native(b'f', size_of::<f64>()),
        shape: vec![schema.width as u64, rows as u64],
        fortran_order: true,
        length: 0,
    };
    let dense = Dense::new(header, Source::of_file(file)?, &Options::default())?;
    let margins = Margins {
        rows: schema.names.into_iter().map(|names| Label::of_list("", names)).collect(),
        columns: (!names.is_empty()).then(|| Label::of_list("", names)).into_iter().collect(),
        ..Margins::default()
    };
    Ok((Body::Dense(Dense { is_ready: false, ..dense }), margins))
}
