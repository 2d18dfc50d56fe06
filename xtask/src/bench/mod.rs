//! `cargo xtask bench`: simmatch and its peers on the same data, taking turns.
//!
//! The script in `benches/compare` runs the comparison. This builds what it needs, makes for it the
//! measurements that only Rust can, and draws its chart.

mod chart;
pub mod native;

use std::path::PathBuf;

use anyhow::Result;

use crate::programs::{cargo, command, environment, run};

#[derive(clap::Args)]
pub struct Args {
    /// Only these parts, such as `real` or `million` [default: all]
    parts: Vec<String>,
    /// How many turns each contender takes
    #[arg(long, default_value_t = 5)]
    turns: u32,
    /// Where to write the report, the chart and the raw results [default: target/bench]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

pub fn run_all(args: &Args) -> Result<()> {
    let (this, out) = (
        std::env::current_exe()?,
        std::path::absolute(args.out.clone().unwrap_or(crate::root().join("target/bench")))?,
    );
    let peer = crate::root().join("target/rust-peer");
    run(cargo().args(["build", "--release", "--package", "simmatch-cli"]))?;
    if args.parts.is_empty() || args.parts.iter().any(|part| part == "fashion") {
        run(cargo()
            .args([
                "build",
                "--release",
                "--manifest-path",
                "benches/rust-peer/Cargo.toml",
                "--target-dir",
            ])
            .arg(&peer))?;
    }
    let mut compare = command(environment("bench-venv", "bench")?);
    compare.args(["-m", "benches.compare", "--turns", &args.turns.to_string()]).args(&args.parts);
    compare
        .arg("--out")
        .arg(&out)
        .arg("--xtask")
        .arg(&this)
        .arg("--simmatch")
        .arg(this.with_file_name("simmatch"));
    // These two hold NumPy's BLAS to a slow kernel.
    run(compare
        .arg("--rust-peer")
        .arg(peer.join("release/rust-peer"))
        .env_remove("OPENBLAS_CORETYPE")
        .env_remove("OPENBLAS_L2_SIZE"))
}
