//! Which columns are numbers, which are labels, and in what order.

use std::collections::{HashMap, HashSet, VecDeque};

use crate::error::{listed, quoted};
use crate::{ErrorKind, Options, Result};

/// The columns that a reader gives.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Schema {
    /// The numbers in a row.
    pub width: usize,
    /// Their names, if the input has any.
    pub names: Option<Vec<String>>,
    /// The names of the label columns. An unnamed index has an empty one.
    pub labels: Vec<String>,
    /// For each of the numbers, whether [`Options::mask`] marks it.
    pub mask: Option<Vec<bool>>,
}

/// The input's columns, counting from 0, that are used as numbers and as labels.
#[derive(Debug)]
pub(crate) struct Selection {
    pub numbers: Vec<usize>,
    pub labels: Vec<usize>,
    /// The names of all the input's columns.
    names: Option<Vec<String>>,
}

impl Selection {
    /// `numeric` says which columns to use unless `options` say otherwise.
    pub fn new(
        names: Option<Vec<String>>,
        numeric: &[bool],
        options: &Options,
        notes: &mut Vec<String>,
    ) -> Result<Self> {
        let mut selection = Self { numbers: Vec::new(), labels: Vec::new(), names };
        let all = 0..numeric.len();
        let mut excluded = vec![false; numeric.len()];
        let matched = options.match_names.as_ref().zip(selection.names.as_ref());
        let present = |(wanted, names): &(&Vec<String>, &Vec<String>)| {
            wanted.iter().any(|name| names.iter().any(|own| bare(own) == bare(name)))
        };
        if let Some((wanted, names)) =
            matched.filter(|pair| !options.match_if_present || present(pair))
        {
            selection.numbers = match_by_name(wanted, names)?;
        } else {
            let names = selection.names.as_deref().unwrap_or_default();
            for column in resolve(&options.exclude, names, numeric.len())? {
                excluded[column] = true;
            }
            let chosen = resolve(&options.columns, names, numeric.len())?;
            selection.numbers = if chosen.is_empty() {
                all.clone().filter(|&column| numeric[column]).collect()
            } else {
                chosen
            };
            selection.numbers.retain(|&column| !excluded[column]);
        }
        let mut used = vec![false; numeric.len()];
        selection.numbers.retain(|&column| !std::mem::replace(&mut used[column], true));
        // With --columns, numeric columns that were not chosen are dropped. All others are carried.
        let carried = |&column: &usize| {
            !used[column] && (!numeric[column] || excluded[column] || options.columns.is_empty())
        };
        selection.labels = all.filter(carried).collect();
        if selection.numbers.is_empty() {
            return Err(ErrorKind::Columns(
                "no numeric columns are left to use; --columns chooses them".to_owned(),
            ));
        }
        let unasked: Vec<usize> =
            selection.labels.iter().copied().filter(|&column| !excluded[column]).collect();
        if !unasked.is_empty() {
            let columns = listed(unasked.iter().map(|&column| selection.describe(column)));
            notes.push(format!("left out of the numbers, as text or an index: column {columns}"));
        }
        Ok(selection)
    }

    /// For a matrix, which may have thousands of columns to spare: only the excluded ones are labels.
    pub fn of_matrix(
        names: Option<Vec<String>>,
        usable: &[bool],
        options: &Options,
        notes: &mut Vec<String>,
    ) -> Result<Self> {
        let mut selection = Self::new(names, usable, options, &mut Vec::new())?;
        let is_matched = options.match_names.is_some() && selection.names.is_some();
        let spare = selection.labels.iter().filter(|&&column| usable[column]).count();
        if is_matched && spare > 0 {
            notes
                .push(format!("left out, as not in the model or the first input: {spare} columns"));
        }

        let names = selection.names.as_deref().unwrap_or_default();
        let excluded: HashSet<usize> =
            resolve(&options.exclude, names, usable.len())?.into_iter().collect();
        selection.labels.retain(|column| excluded.contains(column));
        Ok(selection)
    }

    pub fn schema(&self) -> Schema {
        let name = |&column: &usize| {
            self.names
                .as_ref()
                .map_or_else(|| format!("column{}", column + 1), |names| names[column].clone())
        };
        let names = self.names.as_ref().map(|_| self.numbers.iter().map(name).collect());
        let labels = self.labels.iter().map(name).collect();
        Schema { width: self.numbers.len(), names, labels, mask: None }
    }

    /// A column as a user would find it: its number from 1, and its name.
    pub fn describe(&self, column: usize) -> String {
        match self.names.as_ref().map(|names| names[column].as_str()) {
            Some(name) if !name.is_empty() => format!("{} ({})", column + 1, quoted(name)),
            _ => (column + 1).to_string(),
        }
    }
}

/// The columns, of `count`, that the items of `--columns` or `--exclude` stand for.
pub(crate) fn resolve(items: &[String], names: &[String], count: usize) -> Result<Vec<usize>> {
    let mut columns = Vec::new();
    for item in items {
        let before = columns.len();
        columns.extend((0..names.len()).filter(|&column| names[column] == item.trim()));
        if columns.len() > before {
            continue;
        }

        let (first, last) = item.split_once('-').unwrap_or((item, item));
        match (first.trim().parse::<usize>(), last.trim().parse::<usize>()) {
            (Ok(first @ 1..), Ok(last)) if first <= last && last <= count => {
                columns.extend(first - 1..last)
            }
            _ if names.first().is_some_and(|name| bare(name) == item.trim()) => columns.push(0),
            _ => {
                return Err(ErrorKind::Columns(format!(
                    "there is no column {}; give a name, a number from 1 to {count}, or a range",
                    quoted(item)
                )));
            }
        }
    }
    Ok(columns)
}

/// Where each of `wanted` is among `names`. Names that occur twice are matched in their order.
pub(crate) fn find_by_name(wanted: &[String], names: &[String]) -> Vec<Option<usize>> {
    let mut places: HashMap<&str, VecDeque<usize>> = HashMap::new();
    for (column, name) in names.iter().enumerate() {
        places.entry(name).or_default().push_back(column);
    }

    let mut take = |name: &str| places.get_mut(name).and_then(VecDeque::pop_front);
    let mut found: Vec<Option<usize>> = wanted.iter().map(|name| take(name)).collect();
    for (place, name) in found.iter_mut().zip(wanted) {
        let marked = names.first().filter(|first| bare(first) == bare(name));
        *place = place.or_else(|| take(bare(name))).or_else(|| take(marked?));
    }
    found
}

/// [`find_by_name`], where every name must be there.
pub(crate) fn match_by_name(wanted: &[String], names: &[String]) -> Result<Vec<usize>> {
    let missing = |name| {
        ErrorKind::Columns(format!(
            "there is no column {}, which the model or an earlier input has",
            quoted(name)
        ))
    };
    let found = find_by_name(wanted, names).into_iter().zip(wanted);
    found.map(|(place, name)| place.ok_or_else(|| missing(name))).collect()
}

/// A name without the `#` that NumPy puts before a header, which the first column also answers to.
fn bare(name: &str) -> &str {
    name.strip_prefix('#').map_or(name, str::trim_start)
}
