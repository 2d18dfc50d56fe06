//! The forms in which samples can be passed.

use simmatch_linalg::{Mat, MatRef};

use crate::{Error, Matrix, Real, Result};

/// Borrowed samples. It converts from a slice with the rows end to end, a slice of arrays or of
/// vectors, a [`Matrix`], and a faer matrix or view.
#[derive(Clone, Copy, Debug)]
pub struct Rows<'a, T>(Form<'a, T>);

#[derive(Clone, Copy, Debug)]
enum Form<'a, T> {
    /// The width is known if the rows came as arrays.
    Flat(&'a [T], Option<usize>),
    Nested(&'a [Vec<T>]),
    View(MatRef<'a, T>),
}

/// Rows that are not contiguous are copied about this many values at a time.
const COPIED_VALUES: usize = 1 << 17;

impl<T: Real> Rows<'_, T> {
    /// The number of rows, if they all have `width` values.
    pub(crate) fn count(&self, width: usize) -> Result<usize> {
        let wrong = |row, found| Err(Error::Width { row, found, expected: width });
        match self.0 {
            Form::Flat(_, Some(found)) if found != width => wrong(0, found),
            Form::Flat(values, _) if values.len() % width != 0 => {
                wrong(values.len() / width, values.len() % width)
            }
            Form::Flat(values, _) => Ok(values.len() / width),
            Form::Nested(rows) => rows
                .iter()
                .position(|row| row.len() != width)
                .map_or(Ok(rows.len()), |row| wrong(row, rows[row].len())),
            Form::View(view) if view.ncols() != width => wrong(0, view.ncols()),
            Form::View(view) => Ok(view.nrows()),
        }
    }

    /// Calls `work` on contiguous runs of rows, and counts the rows in its errors from the first run.
    pub(crate) fn try_for_each(
        &self,
        width: usize,
        mut work: impl FnMut(&[T]) -> Result<()>,
    ) -> Result<()> {
        let (count, run, mut buffer) =
            (self.count(width)?, (COPIED_VALUES / width).max(32), Vec::new());
        for first in (0..count).step_by(run) {
            let rows = first..count.min(first + run);
            buffer.clear();
            match self.0 {
                Form::Flat(values, _) => return work(values),
                Form::Nested(nested) => {
                    nested[rows].iter().for_each(|row| buffer.extend_from_slice(row))
                }
                Form::View(view) => rows.for_each(|i| buffer.extend(view.row(i).iter())),
            }
            work(&buffer).map_err(|error| error.counting_from(first))?;
        }
        Ok(())
    }
}

macro_rules! rows_from {
    ($([$($generics:tt)*] $source:ty => |$value:ident| $form:expr;)*) => {$(
        impl<'a, T: Real, $($generics)*> From<$source> for Rows<'a, T> {
            fn from($value: $source) -> Self {
                Self($form)
            }
        }
    )*};
}

rows_from! {
    [] &'a [T] => |values| Form::Flat(values, None);
    [] &'a Vec<T> => |values| Form::Flat(values, None);
    [const N: usize] &'a [T; N] => |values| Form::Flat(values, None);
    [const N: usize] &'a [[T; N]] => |rows| Form::Flat(rows.as_flattened(), Some(N));
    [const N: usize] &'a Vec<[T; N]> => |rows| Form::Flat(rows.as_flattened(), Some(N));
    [const N: usize, const M: usize] &'a [[T; N]; M] => |rows| Form::Flat(rows.as_flattened(), Some(N));
    [] &'a [Vec<T>] => |rows| Form::Nested(rows);
    [] &'a Vec<Vec<T>> => |rows| Form::Nested(rows);
    [] MatRef<'a, T> => |view| Form::View(view);
    [] &'a Mat<T> => |matrix| Form::View(matrix.as_ref());
    [] &'a Matrix<T> => |matrix| Form::View(matrix.view());
}
