//! HDF5: AnnData, the `.h5` of Cell Ranger, or any dataset of numbers.

mod anndata;
mod array;
mod cell_ranger;
mod frame;
mod store;

use self::store::Store;
use crate::damage::guarded;
use crate::dataset::choose;
use crate::matrix::{Body, Margins};
use crate::source::Source;
use crate::{Options, Result};

pub(crate) fn open(
    source: Source,
    options: &Options,
    notes: &mut Vec<String>,
) -> Result<(Body, Margins)> {
    guarded(|| {
        let store = Store::open(source)?;
        if anndata::is_in(&store) {
            return anndata::open(&store, options, notes);
        }
        let groups = cell_ranger::groups(&store)?;
        if !groups.is_empty() {
            return cell_ranger::open(&store, &groups, options, notes);
        }

        let candidates = store.matrices()?;
        let wanted = options.dataset.as_deref().map(|path| path.trim_start_matches('/'));
        let path = &candidates[choose(&candidates, wanted, notes)?].name;
        if path == "matrix" && store.has_group("col_attrs") && !options.transpose {
            notes.push("the cells of a loom file are its columns; see --transpose".to_owned());
        }
        Ok((store.body(path, options)?, Margins::default()))
    })
}
