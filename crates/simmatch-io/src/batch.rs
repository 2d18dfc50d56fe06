//! Rows on their way from a reader.

use crate::{Place, Schema};

/// Some consecutive rows of an input. Reuse one batch for every read, to save allocations.
#[derive(Clone, Debug, Default)]
pub struct Batch<T> {
    /// The numbers, row after row. For [sparse](Self::sparse) rows, it has only the stored values.
    pub values: Vec<T>,
    /// The cells of the label columns, row after row.
    pub labels: Vec<String>,
    pub(crate) places: Vec<Place>,
    /// Both are empty if the rows are dense.
    pub(crate) offsets: Vec<usize>,
    pub(crate) columns: Vec<u32>,
}

impl<T> Batch<T> {
    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.places.len()
    }

    /// Where each row came from.
    pub fn places(&self) -> &[Place] {
        &self.places
    }

    /// If the rows are sparse, their layout in compressed sparse row (CSR) form. The first slice
    /// says where each row starts in `values`, and ends with the number of values. The second has
    /// each value's column, in increasing order within a row. See
    /// [`Options::keep_sparse`](crate::Options::keep_sparse).
    pub fn sparse(&self) -> Option<(&[usize], &[u32])> {
        (!self.offsets.is_empty()).then_some((&self.offsets, &self.columns))
    }

    /// Keeps only the rows that are true in `marks`, which has an entry for each row.
    pub fn retain(&mut self, marks: &[bool]) {
        assert_eq!(marks.len(), self.rows());
        let rows = marks.len().max(1);
        let (width, labels) = (self.values.len() / rows, self.labels.len() / rows);
        let lengths: Vec<usize> = match self.sparse() {
            Some((offsets, _)) => offsets.windows(2).map(|ends| ends[1] - ends[0]).collect(),
            None => vec![width; marks.len()],
        };
        retain_runs(&mut self.values, marks, |row| lengths[row]);
        retain_runs(&mut self.labels, marks, |_| labels);
        retain_runs(&mut self.places, marks, |_| 1);
        if !self.offsets.is_empty() {
            retain_runs(&mut self.columns, marks, |row| lengths[row]);
            self.offsets.truncate(1);
            for (length, _) in lengths.iter().zip(marks).filter(|(_, mark)| **mark) {
                self.offsets.push(self.offsets[self.offsets.len() - 1] + length);
            }
        }
    }

    /// Inserts a column of zeros at each position that `schema` lists as [absent](Schema::absent).
    pub fn fill_absent(&mut self, schema: &Schema)
    where
        T: Value,
    {
        let width = schema.width + schema.absent.len();
        let places: Vec<usize> =
            (0..width).filter(|place| schema.absent.binary_search(place).is_err()).collect();
        if self.sparse().is_some() {
            return self
                .columns
                .iter_mut()
                .for_each(|column| *column = places[*column as usize] as u32);
        }
        let mut values = vec![T::default(); self.rows() * width];
        for (wide, narrow) in values.chunks_mut(width).zip(self.values.chunks(schema.width)) {
            places.iter().zip(narrow).for_each(|(&place, &value)| wide[place] = value);
        }
        self.values = values;
    }

    /// Forgets the rows. The values stay, so that a reader need not clear what it will overwrite.
    pub(crate) fn restart(&mut self) {
        self.places.clear();
        self.labels.clear();
        self.offsets.clear();
        self.columns.clear();
    }

    /// Drops whatever a failed read has left beyond the whole rows.
    pub(crate) fn trim(&mut self, schema: &Schema) {
        self.offsets.truncate(self.rows() + 1);
        let count = self.offsets.last().copied().unwrap_or(self.rows() * schema.width);
        self.values.truncate(count);
        self.columns.truncate(count);
        self.labels.truncate(self.rows() * schema.labels.len());
    }
}

/// Keeps the items of the marked rows, where row `i` has `length(i)` of them.
fn retain_runs<V>(items: &mut Vec<V>, marks: &[bool], length: impl Fn(usize) -> usize) {
    let mut each =
        marks.iter().enumerate().flat_map(|(row, &mark)| std::iter::repeat_n(mark, length(row)));
    items.retain(|_| each.next().unwrap_or(false));
}

/// `f32` or `f64`. The trait is sealed.
pub trait Value: bytemuck::Pod + Default + Into<f64> + zmij::Float + Send + 'static {
    /// The nearest value of this type.
    fn nearest(value: f64) -> Self;
}

impl Value for f32 {
    #[inline]
    fn nearest(value: f64) -> Self {
        value as f32
    }
}

impl Value for f64 {
    #[inline]
    fn nearest(value: f64) -> Self {
        value
    }
}

/// Why `value` cannot be passed on as a `T`, if it cannot.
#[inline]
pub(crate) fn fault<T: Value>(value: f64, keep_missing: bool) -> Option<String> {
    let narrowed: f64 = T::nearest(value).into();
    match value.is_finite() {
        _ if narrowed.is_finite() => None,
        true => Some(format!("{value:e} is too large for f32; use --precision f64")),
        false => (!keep_missing).then(|| format!("the value is {value}; {GO_ON}")),
    }
}

pub(crate) const GO_ON: &str = "use --missing skip, mean or model to allow such values";
