//! The later networks and their streams, from `generate` through `run`.

mod common;

use common::*;
use simmatch::data::{Random, SparseSources, Stream};
use simmatch::linalg::MatRef;
use simmatch::metrics::source_error;

#[test]
fn nsm_separates_generated_sources_in_either_precision() {
    let folder = Folder::new();
    folder.ok("generate sparse-sources --rows 3000 --seed 1 -o mixed.npy");
    let mut stream = SparseSources::new(3, &mut Random::new(1)).unwrap();
    let rows: Vec<f64> = stream.rows(3000);
    let late = |values| MatRef::from_row_major_slice(values, 3000, 3).subrows(2900, 100);
    let sources = late(&rows) * stream.unmixing().transpose();

    let flags = ["", "--precision f32 --solver direct", "--solver coordinate-descent"];
    let runs = flags.map(|flags| numbers(&folder.ok(&format!("run nsm mixed.npy {flags}"))));
    for outputs in &runs {
        assert!(source_error(late(outputs), sources.as_ref()).unwrap() < 1e-6);
    }
    folder.fails("run nsm mixed.npy --solver lu", 2, "nonnegative");
}

#[test]
fn each_later_network_takes_its_settings() {
    let folder = Folder::new();
    for (kind, network, outputs) in [
        ("circle", "nsm -k 16 --set alpha=0.5 --set ridge=0.001", 16),
        ("two-views -n 10 --split 6", "bio-cca --set split=6 -k 4", 4),
        ("slow-sources --correlations -0.3,0.9", "bio-sfa --set tau=0.25", 1),
        ("gaussian --spectrum 4,2,1", "gain-whitening --set interneurons=4", 3),
        ("gaussian --spectrum 1,0.7,0.2", "ordered-psp --set scales=1,0.5", 2),
    ] {
        folder.ok(&format!("generate {kind} --rows 30 -o data.csv"));
        let double = numbers(&folder.ok(&format!("run {network} data.csv")));
        let single = numbers(&folder.ok(&format!("run {network} data.csv --precision f32")));
        assert_eq!(double.len(), 30 * outputs);
        assert_close(&single, &double, 1e-3);
    }

    folder.fails("run ordered-psp data.csv --set scales=high", 2, "commas");
    folder.fails("generate circle -n 3", 2, "--columns must be 2");
    folder.fails("generate slow-sources -n 3", 2, "--correlations");
    folder.fails("generate two-views --split 10", 2, "--split must be from 1 to 9");
    folder.fails("generate two-views --condition 0.5", 2, "condition");
}
