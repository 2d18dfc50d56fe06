//! From raw counts to what a model learns: rows scaled to one sum, logarithms, and some of the columns.

mod values;

use serde::{Deserialize, Serialize};
use simmatch_linalg::{Block, SparseBlock, SparseMatrix};

use crate::{Missing, ParameterError, Real, Result, Rows};

const UNUSED: u32 = u32::MAX;

/// What a model does to each row first, in the order of these fields. By default it does nothing.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Preparation {
    /// The sum to which the row is scaled. A row of zeros stays zero.
    pub normalize: Option<f64>,
    /// Whether each value x becomes ln(1 + x).
    pub log1p: bool,
    /// The columns that are kept. `None` is all.
    pub subset: Option<Subset>,
}

/// Some of the columns of wider rows.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Subset {
    /// The values in a row as it is given.
    pub n_inputs: usize,
    /// Their names, if known.
    pub input_names: Option<Vec<String>>,
    /// Those that are kept, in rising order and counting from 0.
    pub columns: Vec<usize>,
}

/// Room for prepared rows.
#[derive(Clone, Debug, Default)]
pub(crate) struct Prepared<T> {
    dense: Vec<T>,
    sparse: Option<SparseMatrix<T>>,
    /// For each input column, its place in a subset.
    places: Vec<u32>,
}

impl Preparation {
    /// Whether rows are learned as they are given.
    pub fn is_none(&self) -> bool {
        self.normalize.is_none() && !self.log1p && self.subset.is_none()
    }

    /// The width of the rows that become `width` wide.
    pub(crate) fn n_inputs(&self, width: usize) -> usize {
        self.subset.as_ref().map_or(width, |subset| subset.n_inputs)
    }

    pub(crate) fn check(&self, width: usize) -> Result<(), ParameterError> {
        let total = self.normalize.unwrap_or(1.0);
        ParameterError::require(total > 0.0 && total.is_finite(), "normalize", "above 0", total)?;
        let Some(Subset { n_inputs, input_names, columns }) = &self.subset else { return Ok(()) };

        ParameterError::count("the number of features", *n_inputs, crate::MAX_FEATURES)?;
        let names = input_names.as_ref().map_or(*n_inputs, Vec::len);
        ParameterError::require(
            names == *n_inputs,
            "the number of feature names",
            n_inputs,
            names,
        )?;
        let fits = columns.len() == width
            && columns.is_sorted_by(|left, right| left < right)
            && columns.last().is_some_and(|last| last < n_inputs);
        let allowed = format_args!("one or more, in rising order and below {n_inputs}");
        ParameterError::require(fits, "the columns to keep", allowed, "not")
    }

    /// Calls `work` on each block of `rows`, prepared and `width` wide. Errors name the rows and
    /// columns as they were given.
    pub(crate) fn try_for_each<T: Real>(
        &self,
        rows: Rows<'_, T>,
        width: usize,
        missing: Missing,
        room: &mut Prepared<T>,
        work: &mut dyn FnMut(Block<'_, T>) -> Result<()>,
    ) -> Result<()> {
        rows.try_for_each(self.n_inputs(width), |raw| self.apply(raw, width, missing, room, work))
    }

    /// The same for one block.
    pub(crate) fn apply<T: Real>(
        &self,
        raw: Block<'_, T>,
        width: usize,
        missing: Missing,
        room: &mut Prepared<T>,
        work: &mut dyn FnMut(Block<'_, T>) -> Result<()>,
    ) -> Result<()> {
        let prepared = match raw {
            _ if self.is_none() => return work(raw),
            Block::Dense { .. } => self.dense(raw, width, missing, room)?,
            Block::Sparse(entries) => self.sparse(entries, width, missing, room)?,
        };
        work(prepared).map_err(|error| match &self.subset {
            Some(subset) => error.in_columns(&subset.columns),
            None => error,
        })
    }

    fn dense<'a, T: Real>(
        &self,
        raw: Block<'_, T>,
        width: usize,
        missing: Missing,
        room: &'a mut Prepared<T>,
    ) -> Result<Block<'a, T>> {
        room.dense.clear();
        for (row, values) in raw.values().chunks(raw.cols()).enumerate() {
            let Some(map) = self.map_for(raw, row, missing)? else {
                room.dense.resize(room.dense.len() + width, T::nan());
                continue;
            };
            match &self.subset {
                Some(Subset { columns, .. }) => {
                    room.dense.extend(columns.iter().map(|&column| map.apply(values[column])));
                }
                None => room.dense.extend(values.iter().map(|&value| map.apply(value))),
            }
        }
        Ok(Block::Dense { values: &room.dense, cols: width })
    }

    fn sparse<'a, T: Real>(
        &self,
        entries: SparseBlock<'_, T>,
        width: usize,
        missing: Missing,
        room: &'a mut Prepared<T>,
    ) -> Result<Block<'a, T>> {
        let raw = Block::Sparse(entries);
        if let Some(subset) = self.subset.as_ref().filter(|_| room.places.is_empty()) {
            room.places.resize(subset.n_inputs, UNUSED);
            subset.columns.iter().zip(0..).for_each(|(&column, place)| room.places[column] = place);
        }

        let prepared = room.sparse.get_or_insert_with(|| SparseMatrix::new(width));
        prepared.truncate(0);
        for row in 0..raw.rows() {
            let (columns, values) = entries.row(row);
            match self.map_for(raw, row, missing)? {
                None => prepared.push(0, T::nan()),
                Some(map) if self.subset.is_none() => {
                    let values = values.iter().map(|&value| map.apply(value));
                    prepared.extend(columns.iter().copied(), values);
                }
                Some(map) => {
                    let places = columns.iter().map(|&column| room.places[column as usize]);
                    for (place, &value) in places.zip(values).filter(|pair| pair.0 != UNUSED) {
                        prepared.push(place, map.apply(value));
                    }
                }
            }
            prepared.end_row();
        }
        Ok(Block::Sparse(prepared.block()))
    }
}
