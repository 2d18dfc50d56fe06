//! AnnData's tables of annotations, `obs` and `var`.

use super::store::Store;
use crate::damage::damaged;
use crate::error::{listed, quoted};
use crate::matrix::{Cells, Label, all_cells};
use crate::{ErrorKind, Result};

pub(super) struct Frame<'a> {
    pub store: &'a Store,
    /// Its group.
    pub path: &'a str,
}

impl Frame<'_> {
    /// The names of its rows. Files from before anndata 0.7 hold them in a form that is not read.
    pub fn index(&self, default_name: &str) -> Result<Option<Label>> {
        let Some(key) = self.store.text_attribute(self.path, "_index") else { return Ok(None) };
        let name = if key == "_index" { default_name } else { &key };
        Ok(Some(Label { name: name.to_owned(), ..self.column(&key)? }))
    }

    /// Any column, as text. A missing value is empty.
    pub fn column(&self, name: &str) -> Result<Label> {
        let path = self.find(name)?;
        let old_categories = format!("{}/__categories/{name}", self.path);
        let cells = if self.store.has_dataset(&format!("{path}/codes")) {
            self.categorical(&format!("{path}/codes"), &format!("{path}/categories"))?
        } else if self.store.has_dataset(&old_categories) {
            self.categorical(&path, &old_categories)?
        } else {
            self.nullable(&path)?
        };
        Ok(Label { name: name.to_owned(), cells })
    }

    /// A boolean column. A missing value is false.
    pub fn marks(&self, name: &str) -> Result<Vec<bool>> {
        let mark = |cell: String| match cell.as_str() {
            "True" => Ok(true),
            "False" | "" => Ok(false),
            _ => Err(ErrorKind::Columns(format!(
                "the column {} of {} holds {}, but --columns-where needs booleans",
                quoted(name),
                self.path,
                quoted(&cell)
            ))),
        };
        all_cells(self.column(name)?.cells)?.into_iter().map(mark).collect()
    }

    fn find(&self, name: &str) -> Result<String> {
        let path = format!("{}/{name}", self.path);
        if !name.is_empty() && (self.store.has_dataset(&path) || self.store.has_group(&path)) {
            return Ok(path);
        }
        let order = self.store.attribute(self.path, "column-order");
        let held = match order.as_ref().and_then(|order| order.as_strings()) {
            Some(names) if !names.is_empty() => listed(names.iter().map(|name| quoted(name))),
            _ => "none".to_owned(),
        };
        Err(ErrorKind::Columns(format!(
            "{} has no column {}; it has {held}",
            self.path,
            quoted(name)
        )))
    }

    fn categorical(&self, codes: &str, categories: &str) -> Result<Cells> {
        let categories = all_cells(self.nullable(categories)?)?;
        self.numbers(codes, move |code| match categories.get(code as usize) {
            _ if code < 0.0 => Ok(String::new()),
            Some(category) => Ok(category.clone()),
            None => Err(damaged("a category is out of range")),
        })
    }

    /// A dataset, or a group of `values` and a `mask` of those that are missing.
    fn nullable(&self, path: &str) -> Result<Cells> {
        if !self.store.has_group(path) {
            return self.plain(path);
        }
        let mut values = self.plain(&format!("{path}/values"))?;
        let mut mask = self.plain(&format!("{path}/mask"))?;
        Ok(Box::new(move |count| {
            let cells = values(count)?.into_iter().zip(mask(count)?);
            Ok(cells
                .map(|(cell, masked)| if masked == "True" { String::new() } else { cell })
                .collect())
        }))
    }

    fn plain(&self, path: &str) -> Result<Cells> {
        let array = self.store.array(path)?;
        let Ok(element) = array.element() else { return array.texts() };
        let is_boolean = array.is_boolean();
        self.numbers(path, move |value| {
            Ok(match value {
                _ if value.is_nan() => String::new(),
                _ if is_boolean => if value == 0.0 { "False" } else { "True" }.to_owned(),
                _ if element.is::<f32>() => (value as f32).to_string(),
                _ => value.to_string(),
            })
        })
    }

    fn numbers(&self, path: &str, show: impl Fn(f64) -> Result<String> + 'static) -> Result<Cells> {
        let mut numbers = self.store.array(path)?.vector("an annotation")?;
        let mut left = numbers.length;
        Ok(Box::new(move |count| {
            let count = left.min(count as u64);
            left -= count;
            (0..count).map(|_| show(numbers.next()?)).collect()
        }))
    }
}
