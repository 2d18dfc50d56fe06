//! The project's tasks. `cargo xtask --help` lists them.

mod cross;
mod docs;
#[cfg(test)]
mod layers;
mod programs;
mod test;

use std::ffi::OsString;

use clap::Parser;

use crate::programs::{cargo, exit_code, root, run};

#[derive(Parser)]
#[command(bin_name = "cargo xtask", about = "The project's tasks")]
enum Task {
    /// Redraw and check the results of the five papers, or of the later networks
    Reproduce(Forwarded),
    /// Run the Rust and Python tests, or some of them
    Test(test::Args),
    /// Test on Arm under emulation, and compile for Windows, macOS and WebAssembly
    Cross(cross::Args),
    /// Build the manual as a searchable site, in target/manual
    Docs,
    /// Measure simmatch beside its peers
    Bench(Forwarded),
}

/// Arguments for the program in `experiments.rs`, which also answers `--help`.
#[derive(clap::Args)]
#[command(disable_help_flag = true)]
struct Forwarded {
    #[arg(trailing_var_arg = true, allow_hyphen_values = true)]
    arguments: Vec<OsString>,
}

impl Forwarded {
    fn run(&self, task: &str) -> anyhow::Result<()> {
        run(cargo()
            // The arguments may have relative paths.
            .current_dir(std::env::current_dir()?)
            .args(["run", "--release", "--package", "xtask", "--bin", "experiments", "--", task])
            .args(&self.arguments))
    }
}

fn main() -> std::process::ExitCode {
    exit_code(match Task::parse() {
        Task::Reproduce(args) => args.run("reproduce"),
        Task::Test(args) => test::run_all(&args),
        Task::Cross(args) => cross::run_all(&args),
        Task::Docs => docs::build(),
        Task::Bench(args) => args.run("bench"),
    })
}
