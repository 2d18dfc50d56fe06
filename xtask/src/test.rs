//! `cargo xtask test`: the Rust tests, then the Python ones.

use anyhow::Result;

use crate::programs::{cargo, command, environment, run};

#[derive(clap::Args)]
pub struct Args {
    /// Also run the long tests, and those that need Debian's package dataset-fashion-mnist
    #[arg(long)]
    slow: bool,
}

pub fn run_all(args: &Args) -> Result<()> {
    let slow: &[&str] = if args.slow {
        &["--", "--include-ignored", "--skip", "write_missing_fixtures"]
    } else {
        &[]
    };
    run(cargo().arg("test").args(slow))?;
    run(command(environment("test-venv", "test")?).args([
        "-m",
        "pytest",
        "--quiet",
        "crates/simmatch-py/tests",
    ]))
}
