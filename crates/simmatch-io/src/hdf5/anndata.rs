//! AnnData's `.h5ad`: cells by genes, in `X` and in layers.

use super::frame::Frame;
use super::store::Store;
use crate::dataset::lacking;
use crate::error::{listed, quoted};
use crate::matrix::{Body, Margins};
use crate::{ErrorKind, Options, Result};

pub(super) fn is_in(store: &Store) -> bool {
    let has = |path: &str| store.has_group(path) || store.has_dataset(path);
    store.text_attribute("/", "encoding-type").as_deref() == Some("anndata")
        || (has("obs") && has("var") && has("X"))
}

pub(super) fn open(
    store: &Store,
    options: &Options,
    notes: &mut Vec<String>,
) -> Result<(Body, Margins)> {
    let path = find(store, options.dataset.as_deref().unwrap_or("X"))?;
    // Other matrices, such as those of `obsm`, have rows or columns of their own.
    let (obs, var) = match path.split('/').next() {
        Some("X" | "layers") => (Some("obs"), Some("var")),
        Some("raw") if path == "raw/X" => (Some("obs"), Some("raw/var")),
        Some("obsm" | "obsp") => (Some("obs"), None),
        _ => (None, None),
    };
    if store.has_dataset("obs") {
        notes.push("its names are not read, as it is from before anndata 0.7".to_owned());
    }

    let mut margins = Margins::default();
    if let Some(obs) = obs.map(|path| Frame { store, path }) {
        margins.rows.extend(obs.index("obs_names")?);
        for name in &options.obs_labels {
            if !margins.rows.iter().any(|label| label.name == *name) {
                margins.rows.push(obs.column(name)?);
            }
        }
    }
    if let Some(var) = var.map(|path| Frame { store, path }) {
        margins.columns.extend(var.index("var_names")?);
        margins.mask = options.mask.as_ref().map(|name| var.marks(name)).transpose()?;
    }
    Ok((store.body(&path, options)?, margins.transposed_if(options.transpose)))
}

/// The path of a layer, of `raw`, or of any other matrix.
fn find(store: &Store, wanted: &str) -> Result<String> {
    let wanted = wanted.trim_start_matches('/');
    let is_matrix =
        |path: &String| store.has_dataset(path) || store.has_dataset(&format!("{path}/indptr"));
    let paths = [wanted.to_owned(), format!("layers/{wanted}"), format!("{wanted}/X")];
    if let Some(path) = paths.into_iter().find(is_matrix) {
        return Ok(path);
    }

    let tables = store.matrices()?.into_iter().filter(|candidate| candidate.is_table);
    let names: Vec<String> =
        tables.map(|table| table.name.trim_start_matches("layers/").to_owned()).collect();
    if !names.is_empty() {
        return Err(lacking(wanted, names.iter()));
    }
    let mut groups = store.root.root().groups()?;
    groups.sort();
    let held = listed(groups.iter().map(|name| quoted(name)));
    let wanted = quoted(wanted);
    Err(ErrorKind::Format(format!("it has no {wanted} and no other matrix, but only {held}")))
}
