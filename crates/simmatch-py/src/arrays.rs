//! Between NumPy arrays and slices.

use numpy::{Element, PyArray1, PyArrayMethods, PyReadonlyArray2, PyUntypedArrayMethods};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use simmatch::{Matrix, Real};

pub type Object<'py> = Bound<'py, PyAny>;

pub trait Number: Real + Element {}
impl Number for f32 {}
impl Number for f64 {}

/// Runs `work` on the values of a C-contiguous 2-D array, without the GIL and without a copy.
/// Returns its result and the number of rows. An error counts its row from `first_row`.
pub fn with_rows<T: Number, R: Send>(
    rows: &Object<'_>,
    width: usize,
    first_row: usize,
    work: impl FnOnce(&[T]) -> simmatch::Result<R> + Send,
) -> PyResult<(R, usize)> {
    let array: PyReadonlyArray2<'_, T> = rows.extract()?;
    if !array.is_c_contiguous() || array.shape()[1] != width {
        return Err(PyValueError::new_err(format!(
            "the rows have {} values, but {width} are needed",
            array.shape()[1]
        )));
    }
    let values = array.as_slice()?;
    let result = rows
        .py()
        .detach(|| work(values))
        .map_err(|error| crate::raise(error.counting_from(first_row)))?;
    Ok((result, array.shape()[0]))
}

/// [`with_rows`] for work that gives some values for each row.
pub fn mapped<'py, T: Number>(
    rows: &Object<'py>,
    width: usize,
    first_row: usize,
    map: impl FnOnce(&[T]) -> simmatch::Result<Vec<T>> + Send,
) -> PyResult<Object<'py>> {
    let (values, count) = with_rows(rows, width, first_row, map)?;
    table(rows.py(), values, count)
}

pub fn vector<'py, T: Number>(py: Python<'py>, values: &[T]) -> Object<'py> {
    PyArray1::from_slice(py, values).into_any()
}

pub fn table<T: Number>(py: Python<'_>, values: Vec<T>, rows: usize) -> PyResult<Object<'_>> {
    let width = values.len() / rows.max(1);
    Ok(PyArray1::from_vec(py, values).reshape([rows, width])?.into_any())
}

pub fn matrix<'py, T: Number>(py: Python<'py>, matrix: &Matrix<T>) -> PyResult<Object<'py>> {
    table(py, matrix.to_vec(), matrix.rows())
}
