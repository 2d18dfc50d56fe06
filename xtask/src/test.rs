//! `cargo xtask test`: the Rust tests, then the Python ones, or one part of them.

use anyhow::{Context, Result};

use crate::programs::{cargo, command, environment, run};

/// Selecting this package too lets a test of one crate reuse the build of the whole workspace.
const FEATURES: &str = "simmatch-features";

#[derive(clap::Args)]
pub struct Args {
    /// Test only this part: `python`, or a crate, such as `plasticity`, `io` or `simmatch`
    part: Option<String>,
    /// Within that part, run only the tests whose names contain this
    name: Option<String>,
    /// Also run the long tests, and those on real data, which is fetched with apt-get and pip
    #[arg(long)]
    slow: bool,
}

pub fn run_all(args: &Args) -> Result<()> {
    match args.part.as_deref() {
        None => test_rust(args, &[]).and_then(|()| test_python(args)),
        Some("python" | "py" | "simmatch-py") => {
            // The Python tests also run the command.
            run(cargo().args(["build", "--bin", "simmatch"]))?;
            test_python(args)
        }
        Some(part) => test_rust(args, &["--package", &package(part)?, "--package", FEATURES]),
    }
}

/// The package that `part` names, with or without its prefix.
fn package(part: &str) -> Result<String> {
    let mut packages = vec!["xtask".to_owned()];
    for folder in crate::root().join("crates").read_dir()? {
        packages.push(folder?.file_name().to_string_lossy().into_owned());
    }
    let short = |name: &str| name.trim_start_matches("simmatch-").to_owned();
    packages.sort();
    packages.iter().find(|name| short(name) == short(part)).cloned().with_context(|| {
        let parts: Vec<String> = packages.iter().map(|name| short(name)).collect();
        format!("there is no part {part:?}; give python, {}", parts.join(", "))
    })
}

fn test_rust(args: &Args, selection: &[&str]) -> Result<()> {
    let mut test = cargo();
    test.arg("test").args(selection).args(&args.name);
    if args.slow {
        test.args(["--", "--include-ignored", "--skip", "write_missing_fixtures"]);
    }
    run(&mut test)
}

fn test_python(args: &Args) -> Result<()> {
    let mut pytest =
        command(environment("test-venv", if args.slow { "test,slow-test" } else { "test" })?);
    pytest.args(["-m", "pytest", "--quiet", "crates/simmatch-py/tests"]);
    if let Some(name) = &args.name {
        pytest.args(["-k", name]);
    }
    if args.slow {
        pytest.args(["-m", "slow or not slow"]);
    }
    run(&mut pytest)
}

#[test]
fn a_part_is_a_crate_with_or_without_its_prefix() {
    for (part, expected) in
        [("io", "simmatch-io"), ("simmatch-io", "simmatch-io"), ("simmatch", "simmatch")]
    {
        assert_eq!(package(part).unwrap(), expected);
    }
    assert!(package("plastic").unwrap_err().to_string().contains("plasticity"));
}

#[test]
fn a_part_builds_its_dependencies_as_the_whole_workspace_does() {
    let with_features = |selection: &[&str]| -> std::collections::BTreeSet<String> {
        let tree = ["tree", "--offline", "--prefix", "none", "--format", "{p} {f}"];
        let output = cargo().args(tree).args(selection).output().unwrap();
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        let lines = String::from_utf8(output.stdout).unwrap().replace(" (*)", "");
        lines.lines().filter(|line| !line.starts_with(FEATURES)).map(str::to_owned).collect()
    };
    let whole = with_features(&[]);
    let part = with_features(&["--package", "simmatch-linalg", "--package", FEATURES]);
    let differing: Vec<_> = part.difference(&whole).collect();
    assert!(differing.is_empty(), "xtask/features needs whatever uses more of {differing:?}");
}
