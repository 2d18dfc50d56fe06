//! AnnData's tables of annotations, `obs` and `var`.

use super::store::Store;
use crate::damage::damaged;
use crate::error::{listed, quoted};
use crate::matrix::{Cells, Label, all_cells};
use crate::{ErrorKind, Result};

pub(super) struct Frame<'a> {
    store: &'a Store,
    path: String,
    /// Each column's name, and the member of the group that holds it.
    columns: Vec<(String, String)>,
    /// The same for the index, unless it is in a form that is not read.
    index: Option<(String, String)>,
}

impl<'a> Frame<'a> {
    /// `None` if the file has no such table.
    pub fn open(store: &'a Store, path: String) -> Result<Option<Self>> {
        let Some(group) = store.find(&path)? else { return Ok(None) };
        let places = group.number_attribute("df:index")?;

        let (columns, index) = if group.attribute("df:shape")?.is_some() {
            // From anndata 0.14 on, members may be numbered, with their names in a list of their own.
            let names = all_cells(nullable(store, &format!("{path}/columns"))?)?;
            let mut columns: Vec<_> =
                names.into_iter().zip((0..).map(|at| format!("column_{at}"))).collect();
            let index = match places[..] {
                [place] if (0.0..columns.len() as f64).contains(&place) => {
                    Some(columns.remove(place as usize))
                }
                _ => None,
            };
            (columns, index)
        } else {
            let key = group.text_attribute("_index")?;
            let mut members = store.members(&group)?;
            members.retain(|name| name != "__categories" && Some(name) != key.as_ref());
            // The members come in the order of their names, and the user knows them in this order.
            let order = group.attribute("column-order")?;
            let order: Vec<_> = order
                .iter()
                .flat_map(|order| order.texts())
                .take(1 << 10)
                .collect::<Result<_>>()?;
            members.sort_by_cached_key(|name| {
                order.iter().position(|other| other == name).unwrap_or(usize::MAX)
            });
            let name = |key: &str| if key == "_index" { String::new() } else { key.to_owned() };
            let columns = members.into_iter().map(|name| (name.clone(), name)).collect();
            (columns, key.map(|key| (name(&key), key)))
        };
        Ok(Some(Self { store, path, columns, index }))
    }

    /// The names of its rows.
    pub fn index(&self, default_name: &str, notes: &mut Vec<String>) -> Result<Option<Label>> {
        let Some((name, member)) = &self.index else {
            notes.push(format!(
                "the names in {} are not read: they have several levels, or are from before anndata 0.7 or in an unknown form",
                self.path
            ));
            return Ok(None);
        };
        let name = if name.is_empty() { default_name } else { name };
        Ok(Some(Label { name: name.to_owned(), cells: self.cells(member)? }))
    }

    /// Fails unless it has as many rows as a `side` of the matrix, whether or not they are to be read.
    pub fn check_length(&self, side: u64) -> Result<()> {
        let table = self.store.object(&self.path)?;
        let length = match self.index.as_ref().or(self.columns.first()) {
            _ if table.is_dataset() => Some(self.store.dataset(&self.path)?.rows()),
            Some((_, member)) => self.length_of(member)?,
            None => None,
        };
        match length {
            Some(length) if length != side => Err(damaged(format!(
                "{} has {length} rows, but the matrix needs {side}",
                self.path
            ))),
            _ => Ok(()),
        }
    }

    pub fn has(&self, name: &str) -> bool {
        self.columns.iter().any(|(own, _)| own == name)
    }

    /// Any column, as text. A missing value is empty.
    pub fn column(&self, name: &str) -> Result<Label> {
        let mut all = self.columns.iter().chain(&self.index);
        let Some((_, member)) = all.find(|(own, _)| own == name && !name.is_empty()) else {
            let held = match self.columns.is_empty() {
                true => "none".to_owned(),
                false => listed(self.columns.iter().map(|(name, _)| quoted(name))),
            };
            let problem = format!("{} has no column {}; it has {held}", self.path, quoted(name));
            return Err(ErrorKind::Columns(problem));
        };
        Ok(Label { name: name.to_owned(), cells: self.cells(member)? })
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

    fn length_of(&self, member: &str) -> Result<Option<u64>> {
        for part in ["", "/codes", "/values"] {
            let path = format!("{}/{member}{part}", self.path);
            if self.store.find(&path)?.is_some_and(|object| object.is_dataset()) {
                return Ok(Some(self.store.dataset(&path)?.rows()));
            }
        }
        Ok(None)
    }

    fn cells(&self, member: &str) -> Result<Cells> {
        let (store, path) = (self.store, format!("{}/{member}", self.path));
        let old_categories = format!("{}/__categories/{member}", self.path);
        if store.has(&format!("{path}/codes"))? {
            categorical(store, &format!("{path}/codes"), &format!("{path}/categories"))
        } else if store.has(&old_categories)? {
            categorical(store, &path, &old_categories)
        } else {
            nullable(store, &path)
        }
    }
}

fn categorical(store: &Store, codes: &str, categories: &str) -> Result<Cells> {
    let categories = all_cells(nullable(store, categories)?)?;
    let mut codes = store.dataset(codes)?.vector("an annotation")?;
    let mut left = codes.length;
    Ok(Box::new(move |count| {
        let count = left.min(count as u64);
        left -= count;
        let next = |_| match codes.next()? {
            code if code < 0.0 => Ok(String::new()),
            code => categories
                .get(code as usize)
                .cloned()
                .ok_or_else(|| damaged("a category is out of range")),
        };
        (0..count).map(next).collect()
    }))
}

/// A dataset, or a group of `values` and a `mask` of those that are missing.
fn nullable(store: &Store, path: &str) -> Result<Cells> {
    if store.object(path)?.is_dataset() {
        return store.dataset(path)?.texts();
    }
    let mut values = store.dataset(&format!("{path}/values"))?.texts()?;
    let mut mask = store.dataset(&format!("{path}/mask"))?.texts()?;
    Ok(Box::new(move |count| {
        let cells = values(count)?.into_iter().zip(mask(count)?);
        Ok(cells
            .map(|(cell, masked)| if masked == "True" { String::new() } else { cell })
            .collect())
    }))
}
