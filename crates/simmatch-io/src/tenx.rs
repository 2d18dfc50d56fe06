//! The output of 10x Genomics' Cell Ranger: its folder, and what its `.h5` shares with that.

use std::path::{Path, PathBuf};

use crate::dataset::{Candidate, choose, lacking};
use crate::limits::{NAME_BYTES, NameList};
use crate::matrix::{Body, Label, Margins, miscounted};
use crate::source::Source;
use crate::text::{Records, decode, split};
use crate::unpack::{Replay, identify};
use crate::{ErrorKind, Options, Result, matrix_market};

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

    let [ids, symbols, kinds] = features(&find(&["features.tsv", "genes.tsv"])?)?;
    let barcodes_path = find(&["barcodes.tsv"])?;
    let mut barcodes = Lines::open(&barcodes_path)?;
    let next_barcodes = move |count| {
        let lines = (0..count).filter_map(|_| barcodes.next().transpose());
        lines.map(|line| Ok(split(&line?, b'\t').next().unwrap_or_default())).collect()
    };
    let margins = Margins {
        rows: vec![Label { name: BARCODE.to_owned(), cells: Box::new(next_barcodes) }],
        columns: vec![Label::of_list("gene", symbols)],
        ids: Some(Label::of_list("", ids)),
        usable: usable(&kinds, &[], None, notes)?,
        mask: None,
    };

    let mut source = Source::open(&find(&["matrix.mtx"])?)?;
    identify(&mut source, notes)?;
    let replay = Replay::of(&source)?;
    let counts =
        matrix_market::open(Records::new(source, None)?, replay, None, !options.transpose)?;
    let body = Body::Sparse(counts);
    check_barcodes(&barcodes_path, body.sides(options.transpose)[0])?;
    Ok((body, margins.transposed_if(options.transpose)))
}

/// A fit does not read the barcodes, but their count shows whether the files belong together.
fn check_barcodes(path: &Path, cells: u64) -> Result<()> {
    let mut barcodes = Lines::open(path)?;
    for _ in 0..cells {
        barcodes.next()?.ok_or_else(|| miscounted("fewer"))?;
    }
    barcodes.next()?.map_or(Ok(()), |_| Err(miscounted("more")))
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
        let is_gene = |at: usize| kinds.get(at).is_none_or(|kind| is_gene(kind));
        let marks = genomes.iter().enumerate().map(|(at, genome)| genome == wanted && is_gene(at));
        return Ok(Some(marks.collect()));
    }

    let others = kinds.iter().filter(|kind| !is_gene(kind)).count();
    if others == 0 || others == kinds.len() {
        return Ok(None);
    }
    notes.push(format!(
        "left out, because they are not {GENES}: {others} features; --columns can choose them"
    ));
    Ok(Some(kinds.iter().map(|kind| is_gene(kind)).collect()))
}

fn find(folder: &Path, prefix: &str, names: &[&str]) -> Result<PathBuf> {
    let spellings =
        names.iter().flat_map(|name| [".gz", ""].map(|end| format!("{prefix}{name}{end}")));
    let found = spellings.map(|name| folder.join(name)).find(|path| path.is_file());
    found.ok_or_else(|| {
        ErrorKind::Format(format!(
            "it has a matrix.mtx but no {}; to read the matrix alone, give its own path and --transpose",
            names[0]
        ))
    })
}

/// Each feature's ID and symbol, and its type if the file has types.
fn features(path: &Path) -> Result<[Vec<String>; 3]> {
    let (mut file, mut lines) = (Lines::open(path)?, NameList::default());
    while let Some(line) = file.next()? {
        lines.extend([line])?;
    }
    // A spreadsheet may have saved it as CSV. Otherwise a comma is part of a name.
    let divides =
        |byte| lines.names.iter().all(|line| !line.contains('\t') && split(line, byte).count() > 1);
    let delimiter = [b';', b','].into_iter().find(|&byte| divides(byte)).unwrap_or(b'\t');

    let [mut ids, mut symbols, mut kinds]: [Vec<String>; 3] = Default::default();
    for line in &lines.names {
        let mut fields = split(line, delimiter);
        let id = fields.next().unwrap_or_default();
        symbols.push(fields.next().unwrap_or_else(|| id.clone()));
        kinds.extend(fields.next());
        ids.push(id);
    }
    Ok([ids, symbols, kinds])
}

/// A spreadsheet may have changed the case or the space.
fn is_gene(kind: &str) -> bool {
    let words = |text: &str| text.split_whitespace().map(str::to_lowercase).collect::<Vec<_>>();
    kind == GENES || words(kind) == words(GENES)
}

struct Lines(Records);

impl Lines {
    fn open(path: &Path) -> Result<Self> {
        let mut source = Source::open(path)?;
        identify(&mut source, &mut Vec::new())?;
        Records::new(source, None).map(Self)
    }

    /// The next line that is not blank.
    fn next(&mut self) -> Result<Option<String>> {
        while let Some(record) = self.0.next_line()? {
            let line = decode(record.bytes);
            if !line.trim().is_empty() {
                NAME_BYTES.check(line.len() as u64)?;
                let line = line.into_owned();
                self.0.count_as_data();
                return Ok(Some(line));
            }
        }
        Ok(None)
    }
}
