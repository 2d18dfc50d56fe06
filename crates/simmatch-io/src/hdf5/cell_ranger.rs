//! The `.h5` of Cell Ranger. Version 3 has one group, `matrix`, and earlier ones one for each genome.

use super::store::Store;
use crate::dataset::{Candidate, choose};
use crate::matrix::{Body, Label, Margins, all_cells};
use crate::sparse::{Shape, Sparse};
use crate::tenx::{BARCODE, usable};
use crate::{Options, Result};

/// The groups that hold counts.
pub(super) fn groups(store: &Store) -> Result<Vec<Candidate>> {
    let holds_counts = |group: &String| {
        ["barcodes", "indptr", "shape"]
            .iter()
            .all(|name| store.has_dataset(&format!("{group}/{name}")))
    };
    let groups = store.root.root().groups()?.into_iter().filter(holds_counts);
    Ok(groups.map(|name| Candidate { name, is_table: true }).collect())
}

pub(super) fn open(
    store: &Store,
    groups: &[Candidate],
    options: &Options,
    notes: &mut Vec<String>,
) -> Result<(Body, Margins)> {
    let texts = |path: &str| store.array(path)?.texts();
    let wanted = options.dataset.as_deref();
    let mut margins = Margins::default();

    let group = if store.has_group("matrix/features") {
        let described = |name: &str| {
            let path = format!("matrix/features/{name}");
            if store.has_dataset(&path) { all_cells(texts(&path)?) } else { Ok(Vec::new()) }
        };
        let genome = wanted.filter(|&name| name != "matrix");
        margins.usable = usable(&described("feature_type")?, &described("genome")?, genome, notes)?;
        margins
            .columns
            .push(Label { name: "gene".to_owned(), cells: texts("matrix/features/name")? });
        "matrix"
    } else {
        let group = &groups[choose(groups, wanted, notes)?].name;
        let cells = texts(&format!("{group}/gene_names"))?;
        margins.columns.push(Label { name: "gene".to_owned(), cells });
        group
    };
    let cells = texts(&format!("{group}/barcodes"))?;
    margins.rows.push(Label { name: BARCODE.to_owned(), cells });

    // The shape is genes by cells, and the entries are stored cell by cell.
    let stored = store.array(&format!("{group}/shape"))?.vector("shape")?.sides()?;
    let shape = Shape::new(&stored, !options.transpose)?;
    let counts = Sparse::compressed(shape, store.vectors(group)?, !options.transpose)?;
    Ok((Body::Sparse(counts), margins.transposed_if(options.transpose)))
}
