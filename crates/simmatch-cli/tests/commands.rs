//! Each command, used as it is meant to be and as it is not.

mod common;

use common::*;
use simmatch::networks::{Design, Recipe};

const CROSS: &str = "id,x,y\n=1+1,2,0\nb,-2,0\nc,0,1\nd,0,-1\n";

#[test]
fn fit_inspect_transform_and_back() {
    let folder = Folder::with(&[("cross.csv", CROSS), ("other.csv", "y,extra,x\n0,9,2\n")]);
    let fit = folder.json("fit cross.csv -k 2 --model m.smm");
    assert_close(&flat(&fit["explained_variance"]), &[8.0 / 3.0, 2.0 / 3.0], 1e-14);
    assert_close(&flat(&fit["explained_variance_ratio"]), &[0.8, 0.2], 1e-14);
    assert!(fit["n_samples"] == 4 && fit["n_features"] == 2 && folder.json("inspect m.smm") == fit);
    assert!(folder.ok("inspect m.smm").contains("pc1       2.66667   80.00%"));

    folder.ok("transform m.smm cross.csv --whiten --reconstruction-error -o scores.csv");
    assert!(folder.text("scores.csv").starts_with("id,pc1,pc2,reconstruction_error\n'=1+1,"));
    assert_close(&[numbers(&folder.text("scores.csv"))[0].abs()], &[1.5f64.sqrt()], 1e-14);
    let restored = folder.ok("transform m.smm scores.csv --whiten --inverse --exclude id");
    assert!(restored.starts_with("id,reconstruction_error,x,y\n"));
    assert_close(
        &numbers(&restored),
        &[0.0, 2.0, 0.0, 0.0, -2.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, -1.0],
        1e-14,
    );

    let by_name = numbers(&folder.ok("transform m.smm other.csv"));
    assert_close(&[by_name[0], by_name[1].abs(), by_name[2]], &[9.0, 2.0, 0.0], 1e-14);
}

#[test]
fn a_model_can_come_from_standard_input() {
    let folder = Folder::with(&[("cross.csv", CROSS)]);
    folder.ok("fit cross.csv -k 2 --model m.smm");
    let piped = folder.pipe("transform - cross.csv", folder.bytes("m.smm"));
    assert_eq!(piped.stdout, folder.ok("transform m.smm cross.csv"));

    let mistaken = folder.pipe("inspect -", CROSS.into());
    assert!(mistaken.status == Some(1) && mistaken.stderr.contains("not a usable model"));
}

#[test]
fn help_is_wrapped_to_100_columns() {
    let folder = Folder::new();
    for name in ["fit", "transform", "whiten", "monitor", "merge", "inspect", "run", "generate"] {
        for line in folder.ok(&format!("{name} --help")).lines() {
            assert!(line.chars().count() <= 100, "{name}: {line}");
        }
    }
}

#[test]
fn formats_pipes_and_several_files_make_one_stream() {
    let folder =
        Folder::with(&[("a.csv", "id,x,y\na,2,0\nb,-2,0\n"), ("b.tsv", "y\tx\n1\t0\n-1\t0\n")]);
    let outcome = folder.run("fit a.csv b.tsv -k 1 --scores -");
    assert!(
        outcome.stderr.contains("2.66667")
            && outcome.stdout.lines().count() == 5
            && outcome.stdout.contains("\n,"),
        "{outcome:?}"
    );

    for name in ["data.csv", "data.npy"] {
        folder.ok(&format!("generate gaussian -n 30 --rows 3000 --seed 5 -o {name}"));
    }
    let expected = flat(&folder.json("fit data.npy -k 4")["components"]);
    assert_close(
        &flat(&folder.json("fit data.npy -k 4")["explained_variance"]),
        &[7.0, 6.0, 5.0, 4.0],
        0.08,
    );
    assert_close(
        &flat(&folder.json("fit data.npy -k 4 --precision f32 --threads 2")["components"]),
        &expected,
        1e-4,
    );
    // One pass has signs of its own.
    let streamed = flat(&folder.json("fit data.npy -k 4 --passes 1")["components"]);
    let sizes = |values: &[f64]| values.iter().map(|value| value.abs()).collect::<Vec<_>>();
    assert_close(&sizes(&streamed), &sizes(&expected), 1e-10);
    for name in ["data.csv", "data.npy"] {
        let piped = folder.pipe("fit - -k 4 --json", folder.bytes(name));
        assert_close(
            &flat(&serde_json::from_str::<serde_json::Value>(&piped.stdout).unwrap()["components"]),
            &streamed,
            1e-10,
        );
    }
}

#[test]
fn resume_and_merge_equal_the_unbroken_run() {
    let folder = Folder::new();
    let all = folder.ok("generate switching -n 8 --rows 500");
    let lines: Vec<&str> = all.lines().collect();
    for (name, text) in [
        ("all.csv", all.clone()),
        ("a.csv", lines[..124].join("\n")),
        ("b.csv", [&lines[..1], &lines[124..]].concat().join("\n")),
    ] {
        std::fs::write(folder.path(name), text).unwrap();
    }
    for (learn, flags, key) in [
        ("fit", "-k 2 --neurons 4 --memory 99", "components"),
        ("fit", "-k 2", "explained_variance"),
        ("whiten", "", "whitening_matrix"),
    ] {
        for part in ["all", "a", "b"] {
            folder.ok(&format!("{learn} {part}.csv {flags} --model {part}.smm"));
        }
        folder.ok("merge a.smm b.smm --model merged.smm");
        folder.ok(&format!("{learn} b.csv --resume a.smm --model a.smm"));
        let result = |model: &str| flat(&folder.json(&format!("inspect {model}"))[key]);
        assert_close(&result("a.smm"), &result("all.smm"), 1e-9);
        if key != "components" {
            assert_close(&result("merged.smm"), &result("all.smm"), 1e-9);
        }
    }
    folder.ok("fit a.csv -k 2 --model p.smm");
    folder.ok("fit a.csv -k 2 --columns 1-7 --model narrow.smm");
    folder.fails("merge p.smm narrow.smm --model x.smm", 1, "differ in width: 8 and 7");
    folder.fails("merge p.smm a.smm --model x.smm", 1, "Whitener64");
    folder.fails("fit b.csv --resume p.smm -k 3", 2, "-k differs");
    folder.fails("fit b.csv --resume a.smm", 1, "not a PCA model");
}

#[test]
fn options_of_fit() {
    let folder =
        Folder::with(&[("cross.csv", CROSS), ("gaps.csv", "id,x,y\na,1,2\nb,2,NaN\nc,3,6\nd,1\n")]);
    let variances = |flags: &str| flat(&folder.json(&format!("fit {flags}"))["explained_variance"]);
    assert_close(&variances("cross.csv -k 2 --standardize"), &[1.0, 1.0], 1e-14);
    assert_close(&variances("cross.csv -k 2 --variance 0.75"), &[8.0 / 3.0], 1e-14);
    assert_close(&variances("gaps.csv -k 1 --missing skip --no-center"), &[50.0], 1e-14);
    assert!(folder.run("fit cross.csv -k 1 --variance 0.95").stderr.contains("k = 1 is too low"));

    let skipped = folder.run("fit gaps.csv -k 1 --missing skip --scores -");
    assert!(
        skipped.stderr.contains("skipped 2 rows")
            && skipped.stdout.lines().map(|line| &line[..1]).eq(["i", "a", "c"])
    );
    assert_eq!(folder.json("fit gaps.csv -k 1 --missing mean")["imputed_values"], 3);
    assert_eq!(folder.ok("run oja gaps.csv --missing skip").lines().count(), 3);
}

#[test]
fn bad_input_is_explained_and_destroys_nothing() {
    let wide = vec!["1"; 200_000].join(",");
    let files = [
        ("nan.csv", "1,2\n2,NaN\n3,6\n"),
        ("big.csv", "1e20,0\n-1e20,1\n0,2\n"),
        ("empty.csv", ""),
        ("wide.csv", &wide),
    ];
    let folder = Folder::with(
        &[&files[..], &[("cross.csv", CROSS), ("m.smm", "old"), ("s.csv", "old")]].concat(),
    );
    for (arguments, status, message) in [
        ("nan.csv -k 1", 1, "nan.csv: line 2, column 2"),
        ("big.csv -k 1 --precision f32", 1, "big.csv: line 1, column 1"),
        ("empty.csv -k 1", 1, "no rows"),
        ("cross.csv absent.csv -k 1", 1, "absent.csv"),
        ("cross.csv wide.csv -k 1", 1, "200000 numeric columns"),
        ("cross.csv -k 0", 2, "zero"),
        ("cross.csv -k 3", 2, "from 1 to 2, but it is 3"),
        ("cross.csv -k 1 --variance 95", 2, "at most 1"),
        ("cross.csv --resume m.smm", 1, "not a usable model"),
        ("s.csv -k 1", 2, "would destroy"),
    ] {
        folder.fails(&format!("fit {arguments} --model m.smm --scores s.csv"), status, message);
        assert_eq!([folder.text("m.smm"), folder.text("s.csv")], ["old"; 2]);
    }
    folder.fails("whiten wide.csv", 1, "fit --whiten");
    folder.fails("run zca-direct wide.csv", 1, "fit --whiten");
    folder.fails("fit cross.csv -k 1 --scores s.xlsx", 2, ".csv");
    assert_eq!(folder.path("").read_dir().unwrap().count(), 7);
}

#[test]
fn run_gives_each_networks_own_outputs() {
    let folder = Folder::new();
    folder.ok("generate gaussian --spectrum 3,2,1,0.5,0.2 --rows 50 -o data.csv");
    let rows = numbers(&folder.text("data.csv"));
    for name in Design::NAMES {
        let mut network = Recipe::new(name).unwrap().build::<f64>(5, None).unwrap();
        let expected: Vec<f64> =
            rows.chunks(5).flat_map(|row| network.step(row).unwrap().to_vec()).collect();
        assert_close(&numbers(&folder.ok(&format!("run {name} data.csv"))), &expected, 1e-10);
    }
    let psp =
        |flags: &str| numbers(&folder.ok(&format!("run psp data.csv -k 2 --set eta=0.02 {flags}")));
    assert_close(
        &psp("--set tolerance=1e-12 --solver gradient-flow"),
        &psp("--solver direct"),
        1e-9,
    );
    folder.fails("run apex data.csv --solver cholesky", 2, "symmetric");
    folder.fails("run psp data.csv --set gamma=1", 2, "eta, tau");
    folder.fails("run psw data.csv --set eta=0.1 --set tau=0.01", 1, "lower tau");
}

#[test]
fn whiten_and_its_inverse() {
    let folder = Folder::new();
    folder.ok("generate gaussian --spectrum 100,1,0.01 --rows 6000 -o data.npy");
    let white = numbers(&folder.ok("whiten data.npy --model w.smm"));
    let covariance = |i: usize, j: usize| {
        white[6000..].chunks(3).map(|row| row[i] * row[j]).sum::<f64>() / 4000.0
    };
    assert_close(&[covariance(0, 0), covariance(2, 2), covariance(0, 1)], &[1.0, 1.0, 0.0], 0.08);
    folder.ok("transform w.smm data.npy -o white.npy");
    let original = numbers(&folder.ok("generate gaussian --spectrum 100,1,0.01 --rows 6000"));
    assert_close(&numbers(&folder.ok("transform w.smm white.npy --inverse")), &original, 1e-11);
}

#[test]
fn a_plot_keeps_names_as_text() {
    let folder = Folder::with(&[("names.csv", "<script>&,b\x1b[2J\n1,2\n3,5\n4,4\n")]);
    folder.ok("fit names.csv -k 2 --model m.smm");
    folder.ok("inspect m.smm --plot m.svg");
    let svg = folder.text("m.svg");
    assert!(
        svg.contains("&lt;script&gt;&amp;")
            && svg.contains("Scree")
            && svg.contains("pc2")
            && !svg.contains(['\x1b'])
    );
}

#[test]
fn every_kind_is_generated_from_its_seed() {
    let folder = Folder::new();
    for kind in ["gaussian", "switching", "rotating", "signal", "singular-values", "haar"] {
        let generated = |seed| folder.ok(&format!("generate {kind} -n 6 --rows 5 --seed {seed}"));
        assert!(
            numbers(&generated(1)).len() == 30
                && generated(1) == generated(1)
                && generated(1) != generated(2)
        );
    }
}

#[test]
fn an_empty_part_among_several_is_passed_over() {
    let folder = Folder::with(&[("none.csv", ""), ("head.csv", "id,x,y\n"), ("cross.csv", CROSS)]);
    let outcome = folder.run("fit none.csv head.csv cross.csv head.csv -k 1");
    assert!(
        outcome.stdout.contains("4 rows") && outcome.stderr.matches("ignored").count() == 3,
        "{outcome:?}"
    );
    folder.fails("fit head.csv none.csv -k 1", 1, "no rows");
}
