//! Which of the things in a file to read.

use crate::error::{listed, quoted};
use crate::{ErrorKind, Result};

/// Something in a file that `--dataset` can name.
pub(crate) struct Candidate {
    pub name: String,
    /// Whether it has two axes or more. Beside one that has, others are read only by name.
    pub is_table: bool,
}

/// The place among `candidates` of the one that is `wanted`, or else of the only one.
pub(crate) fn choose(
    candidates: &[Candidate],
    wanted: Option<&str>,
    notes: &mut Vec<String>,
) -> Result<usize> {
    if let Some(wanted) = wanted {
        let found = candidates.iter().position(|candidate| candidate.name == wanted);
        let names = candidates.iter().map(|candidate| &candidate.name);
        return found.ok_or_else(|| lacking(wanted, names));
    }

    let has_table = candidates.iter().any(|candidate| candidate.is_table);
    let places: Vec<usize> =
        (0..candidates.len()).filter(|&place| candidates[place].is_table == has_table).collect();
    match places[..] {
        [] => Err(ErrorKind::Empty),
        [place] => {
            let name = quoted(&candidates[place].name);
            notes.extend((candidates.len() > 1).then(|| format!("reading {name}, its only table")));
            Ok(place)
        }
        _ => Err(ErrorKind::Ambiguous(format!(
            "it holds several arrays; choose one with --dataset: {}",
            listed(places.iter().map(|&place| quoted(&candidates[place].name)))
        ))),
    }
}

/// The error for a file that holds `names`, but not `wanted`.
pub(crate) fn lacking<'a>(
    wanted: &str,
    names: impl ExactSizeIterator<Item = &'a String>,
) -> ErrorKind {
    let held = match names.len() {
        0 => "it holds no array of numbers".to_owned(),
        _ => format!("--dataset can be {}", listed(names.map(|name| quoted(name)))),
    };
    ErrorKind::Format(format!("it has no {}; {held}", quoted(wanted)))
}

/// Fails if a dataset is `wanted` from a format that has none to choose from.
pub(crate) fn refuse(wanted: Option<&str>) -> Result<()> {
    let problem = "it holds only one table, so leave out --dataset";
    wanted.map_or(Ok(()), |_| Err(ErrorKind::Format(problem.to_owned())))
}
