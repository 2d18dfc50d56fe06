//! The output of 10x Genomics' Cell Ranger: its folder, and what its `.h5` shares with that.

use std::path::{Path, PathBuf};

use crate::dataset::{Candidate, choose, lacking};
use crate::matrix::{Body, Label, Margins};
use crate::source::Source;
use crate::text::{Records, decode};
use crate::{ErrorKind, MAX_WIDTH, Options, Result, matrix_market};

pub(crate) const BARCODE: &str = "barcode";
const GENES: &str = "Gene Expression";

/// The starts of the names of the matrices in a folder. Archives such as GEO put a sample's name there.
pub(crate) fn prefixes(folder: &Path) -> Result<Vec<String>> {
    let mut prefixes = Vec::new();
    for entry in folder.read_dir()? {
        let name = entry?.file_name().to_string_lossy().into_owned();
        let prefix = name.strip_suffix(".gz").unwrap_or(&name).strip_suffix("matrix.mtx");
        prefixes.extend(prefix.filter(|_| !name.starts_with('.')).map(str::to_owned));
    }
    prefixes.sort();
    prefixes.dedup();
    Ok(prefixes)
}

/// The cells as rows, though the file has them as columns.
pub(crate) fn folder(
    folder: &Path,
    prefixes: &[String],
    options: &Options,
    notes: &mut Vec<String>,
) -> Result<(Body, Margins)> {
    let sample = |prefix: &String| Candidate {
        name: prefix.trim_end_matches(['_', '-', '.']).to_owned(),
        is_table: true,
    };
    let samples: Vec<_> = prefixes.iter().map(sample).collect();
    let prefix = &prefixes[choose(&samples, options.dataset.as_deref(), notes)?];
    let find = |names: &[&str]| find(folder, prefix, names);

    let (symbols, kinds) = features(&find(&["features.tsv", "genes.tsv"])?)?;
    let mut barcodes = Lines::open(&find(&["barcodes.tsv"])?)?;
    let next_barcodes = move |count| {
        let lines = (0..count).filter_map(|_| barcodes.next().transpose());
        lines.map(|fields| Ok(fields?.swap_remove(0))).collect()
    };
    let margins = Margins {
        rows: vec![Label { name: BARCODE.to_owned(), cells: Box::new(next_barcodes) }],
        columns: vec![Label::of_list("gene", symbols)],
        usable: usable(&kinds, &[], None, notes)?,
        mask: None,
    };

    let mut source = Source::open(&find(&["matrix.mtx"])?)?;
    source.identify(notes)?;
    let replay = source.replay()?;
    let counts =
        matrix_market::open(Records::new(source, None)?, replay, None, !options.transpose)?;
    Ok((Body::Sparse(counts), margins.transposed_if(options.transpose)))
}

/// The features to use, given each one's type and genome where those are known. As in scanpy, these
/// are the genes, for the counts of antibodies and guides would swamp them.
pub(crate) fn usable(
    kinds: &[String],
    genomes: &[String],
    wanted_genome: Option<&str>,
    notes: &mut Vec<String>,
) -> Result<Option<Vec<bool>>> {
    if let Some(wanted) = wanted_genome {
        if !genomes.iter().any(|genome| genome == wanted) {
            let mut known: Vec<_> = genomes.iter().filter(|genome| !genome.is_empty()).collect();
            known.dedup();
            return Err(lacking(wanted, known.into_iter()));
        }
        let is_gene = |at: usize| kinds.get(at).is_none_or(|kind| kind == GENES);
        let marks = genomes.iter().enumerate().map(|(at, genome)| genome == wanted && is_gene(at));
        return Ok(Some(marks.collect()));
    }

    let others = kinds.iter().filter(|kind| *kind != GENES).count();
    if others == 0 || others == kinds.len() {
        return Ok(None);
    }
    notes.push(format!("left out, as not {GENES}: {others} features; --columns can choose them"));
    Ok(Some(kinds.iter().map(|kind| kind == GENES).collect()))
}

fn find(folder: &Path, prefix: &str, names: &[&str]) -> Result<PathBuf> {
    let spellings =
        names.iter().flat_map(|name| [".gz", ""].map(|end| format!("{prefix}{name}{end}")));
    let found = spellings.map(|name| folder.join(name)).find(|path| path.is_file());
    found.ok_or_else(|| {
        ErrorKind::Format(format!(
            "it has a matrix.mtx but no {}; give the matrix by name, with --transpose",
            names[0]
        ))
    })
}

/// Each feature's symbol, and its type if the file has types.
fn features(path: &Path) -> Result<(Vec<String>, Vec<String>)> {
    let mut lines = Lines::open(path)?;
    let (mut symbols, mut kinds) = (Vec::new(), Vec::new());
    while let Some(fields) = lines.next()? {
        if symbols.len() == MAX_WIDTH {
            return Err(ErrorKind::TOO_WIDE);
        }
        let mut fields = fields.into_iter();
        let id = fields.next().unwrap_or_default();
        symbols.push(fields.next().unwrap_or(id));
        kinds.extend(fields.next());
    }
    Ok((symbols, kinds))
}

struct Lines(Records);

impl Lines {
    fn open(path: &Path) -> Result<Self> {
        let mut source = Source::open(path)?;
        source.identify(&mut Vec::new())?;
        Records::new(source, None).map(Self)
    }

    /// The first fields of the next line that is not blank, less the quotes that R puts round them.
    fn next(&mut self) -> Result<Option<Vec<String>>> {
        while let Some(record) = self.0.next_line()? {
            let line = decode(record.bytes);
            if !line.trim().is_empty() {
                let field = |text: &str| text.trim().trim_matches('"').to_owned();
                return Ok(Some(line.split('\t').take(3).map(field).collect()));
            }
        }
        Ok(None)
    }
}
