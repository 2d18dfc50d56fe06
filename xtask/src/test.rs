//! `cargo xtask test`: the Rust tests, then the Python ones.

use anyhow::Result;

use crate::programs::{cargo, command, environment, run};

#[derive(clap::Args)]
pub struct Args {
    /// Also run the long tests, and those on real data, which is fetched with apt-get and pip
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

    let mut pytest =
        command(environment("test-venv", if args.slow { "test,slow-test" } else { "test" })?);
    pytest.args(["-m", "pytest", "--quiet", "crates/simmatch-py/tests"]);
    if args.slow {
        pytest.args(["-m", "slow or not slow"]);
    }
    run(&mut pytest)
}
