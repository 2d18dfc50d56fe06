//! Which columns are numbers, which are labels, and in what order.

mod matching;

use std::collections::HashSet;

pub(crate) use self::matching::Names;
#[cfg(feature = "parquet")]
pub(crate) use self::matching::match_by_name;
use self::matching::{bare, match_present};
use crate::error::{listed, quoted};
use crate::{ErrorKind, Options, Result};

/// The columns of the rows that a reader returns. *Label* columns hold text, such as the rows'
/// names, and are kept apart from the numeric columns.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Schema {
    /// The number of numeric columns.
    pub width: usize,
    /// Their names, if the input has any. A repeated name is given as `NAME (ID)` if there are
    /// `ids`.
    pub names: Option<Vec<String>>,
    /// Their gene IDs, if the input has any.
    pub ids: Option<Vec<String>>,
    /// The names of the label columns. An unnamed index has an empty one.
    pub labels: Vec<String>,
    /// For each numeric column, its value in the column of `var` that [`Options::mask`] names.
    pub mask: Option<Vec<bool>>,
    /// With [`Options::allow_absent`], the positions in `match_names` of the columns that the input
    /// lacks.
    pub absent: Vec<usize>,
}

/// The input's columns, counting from 0, that are used as numbers and as labels.
#[derive(Debug)]
pub(crate) struct Selection {
    pub numbers: Vec<usize>,
    pub labels: Vec<usize>,
    /// The names of all the input's columns.
    names: Option<Vec<String>>,
    ids: Option<Vec<String>>,
    absent: Vec<usize>,
}

impl Selection {
    /// `numeric` says which columns to use unless `options` say otherwise.
    pub fn new(
        names: Option<Vec<String>>,
        numeric: &[bool],
        options: &Options,
        notes: &mut Vec<String>,
    ) -> Result<Self> {
        Self::with_ids(names, None, false, numeric, options, notes)
    }

    fn with_ids(
        names: Option<Vec<String>>,
        ids: Option<Vec<String>>,
        allow_absent: bool,
        numeric: &[bool],
        options: &Options,
        notes: &mut Vec<String>,
    ) -> Result<Self> {
        let mut selection =
            Self { numbers: Vec::new(), labels: Vec::new(), names, ids, absent: Vec::new() };
        let all = 0..numeric.len();
        let mut excluded = vec![false; numeric.len()];
        let matched = options.match_names.as_ref().zip(selection.names.as_ref());
        let present = |(wanted, names): &(&Vec<String>, &Vec<String>)| {
            wanted.iter().any(|name| names.iter().any(|own| bare(own) == bare(name)))
        };
        if let Some((wanted, names)) =
            matched.filter(|pair| !options.match_if_present || present(pair))
        {
            // The flags may name columns that only the first input has.
            let usual;
            (usual, excluded) = choose(names, numeric, options).unwrap_or((Vec::new(), excluded));
            let wanted = Names { names: wanted, ids: options.match_ids.as_deref() };
            let own = Names { names, ids: selection.ids.as_deref() };
            (selection.numbers, selection.absent) =
                match_present(wanted, own, &usual, allow_absent)?;
        } else {
            let names = selection.names.as_deref().unwrap_or_default();
            (selection.numbers, excluded) = choose(names, numeric, options)?;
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
            let reason = match unasked.iter().any(|&column| numeric[column]) {
                true => "the model or the first input does not use them",
                false => "they hold text or an index",
            };
            notes.push(format!("left out, because {reason}: column {columns}"));
        }
        Ok(selection)
    }

    /// For a matrix, which may have thousands of columns to spare: only the excluded ones are
    /// labels.
    pub fn of_matrix(
        names: Option<Vec<String>>,
        ids: Option<Vec<String>>,
        usable: &[bool],
        options: &Options,
        notes: &mut Vec<String>,
    ) -> Result<Self> {
        let mut selection =
            Self::with_ids(names, ids, options.allow_absent, usable, options, &mut Vec::new())?;
        let is_matched = options.match_names.is_some() && selection.names.is_some();
        let spare = selection.labels.iter().filter(|&&column| usable[column]).count();
        if is_matched && spare > 0 {
            notes.push(format!(
                "left out, because they are not in the model or the first input: {spare} columns"
            ));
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
        let names = self
            .names
            .as_ref()
            .map(|names| Names { names, ids: self.ids.as_deref() }.distinct(&self.numbers));
        let ids =
            self.ids.as_ref().map(|ids| self.numbers.iter().map(|&at| ids[at].clone()).collect());
        let labels = self.labels.iter().map(name).collect();
        Schema {
            width: self.numbers.len(),
            names,
            ids,
            labels,
            mask: None,
            absent: self.absent.clone(),
        }
    }

    /// A column as a user would find it: its number from 1, and its name.
    pub fn describe(&self, column: usize) -> String {
        match self.names.as_ref().map(|names| names[column].as_str()) {
            Some(name) if !name.is_empty() => format!("{} ({})", column + 1, quoted(name)),
            _ => (column + 1).to_string(),
        }
    }
}

/// The columns to use where there are none to match, and for each column whether it is excluded.
fn choose(
    names: &[String],
    numeric: &[bool],
    options: &Options,
) -> Result<(Vec<usize>, Vec<bool>)> {
    let mut excluded = vec![false; numeric.len()];
    for column in resolve(&options.exclude, names, numeric.len())? {
        excluded[column] = true;
    }
    let mut chosen = resolve(&options.columns, names, numeric.len())?;
    if chosen.is_empty() {
        chosen.extend((0..numeric.len()).filter(|&column| numeric[column]));
    }
    let mut is_taken = excluded.clone();
    chosen.retain(|&column| !std::mem::replace(&mut is_taken[column], true));
    Ok((chosen, excluded))
}

/// The columns, of `count`, that the items of `--columns` or `--exclude` stand for.
pub(crate) fn resolve(items: &[String], names: &[String], count: usize) -> Result<Vec<usize>> {
    let mut columns = Vec::new();
    for item in &rejoined(items, names) {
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

/// A list on the command line is cut at every comma, even one in a name. This puts together the
/// items that spell such a name, unless the first of them is a name already.
fn rejoined(mut items: &[String], names: &[String]) -> Vec<String> {
    let with_commas: Vec<_> =
        names.iter().filter(|name| items.len() > 1 && name.contains(',')).collect();
    let mut joined = Vec::new();
    while let [first, ..] = items {
        let is_next = |name: &str| {
            let pieces = name.split(',').map(str::trim);
            pieces.clone().eq(items.iter().map(|item| item.trim()).take(pieces.count()))
        };
        let name = with_commas.iter().filter(|name| is_next(name)).max_by_key(|name| name.len());
        let name = name.filter(|_| !names.iter().any(|name| name == first.trim()));
        joined.push(name.map_or(first, |name| name).clone());
        items = &items[name.map_or(1, |name| name.split(',').count())..];
    }
    joined
}
