//! `cargo xtask cross`: checks other platforms from an x86-64 Linux machine.
//!
//! The toolchains come from conda-forge, so this needs `micromamba`. The tests for Arm also need
//! Debian's `qemu-user` and `gcc-aarch64-linux-gnu`.

use std::path::PathBuf;
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};
use clap::ValueEnum;

use crate::programs::{command, run};

const ARM: &str = "aarch64-unknown-linux-gnu";
const WINDOWS: &str = "x86_64-pc-windows-msvc";
const MACOS: &str = "aarch64-apple-darwin";
const WASM: &str = "wasm32-unknown-unknown";
const ARM_LINKER: &str = "aarch64-linux-gnu-gcc";

const LAYERS: [&str; 6] = [
    "simmatch-linalg",
    "simmatch-data",
    "simmatch-dynamics",
    "simmatch-plasticity",
    "simmatch-networks",
    "simmatch-metrics",
];

/// The kernels, the networks and PCA.
const TESTED_ON_ARM: [&str; 4] =
    ["simmatch-linalg", "simmatch-networks", "simmatch-spectrum", "simmatch"];

#[derive(clap::Args)]
pub struct Args {
    /// The platforms to check [default: all]
    platforms: Vec<Platform>,
}

#[derive(Clone, Copy, ValueEnum)]
enum Platform {
    /// Run the tests of the kernels, the networks and PCA for 64-bit Arm Linux, under QEMU
    Arm,
    /// Build the six layers for WebAssembly
    Wasm,
    /// Type-check every crate for Windows
    Windows,
    /// Type-check every crate for macOS on Arm
    Macos,
}

pub fn run_all(args: &Args) -> Result<()> {
    ensure!(
        cfg!(all(target_os = "linux", target_arch = "x86_64")),
        "this task needs x86-64 Linux; elsewhere, `cargo xtask test` tests the platform itself"
    );
    let platforms =
        if args.platforms.is_empty() { Platform::value_variants() } else { &args.platforms };
    platforms.iter().try_for_each(|platform| match platform {
        Platform::Arm => test_on_arm(),
        Platform::Wasm => build_for_wasm(),
        Platform::Windows => type_check(WINDOWS),
        Platform::Macos => type_check(MACOS),
    })
}

fn test_on_arm() -> Result<()> {
    for (program, package) in [("qemu-aarch64", "qemu-user"), (ARM_LINKER, "gcc-aarch64-linux-gnu")]
    {
        let found = command(program).arg("--version").stdout(Stdio::null()).status();
        found.with_context(|| format!("{program} is needed: apt-get install {package}"))?;
    }
    run(cargo_for(ARM, "test")?
        .args(["--tests", "--no-fail-fast"])
        .args(TESTED_ON_ARM.iter().flat_map(|name| ["-p", name]))
        .env("CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_LINKER", ARM_LINKER)
        .env("CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_RUNNER", "qemu-aarch64")
        .env("QEMU_LD_PREFIX", "/usr/aarch64-linux-gnu"))
}

fn build_for_wasm() -> Result<()> {
    // Optimising would take minutes, and the result is not run.
    run(cargo_for(WASM, "build")?
        .args(LAYERS.iter().flat_map(|name| ["-p", name]))
        .env("CARGO_PROFILE_DEV_OPT_LEVEL", "0"))
}

fn type_check(target: &str) -> Result<()> {
    // There is no C compiler or Python for the target. Nothing is linked, so zstd's build script can
    // be overridden, and PyO3's can do without an interpreter.
    run(cargo_for(target, "check")?
        .args(["--workspace", "--all-targets"])
        // These two depend on criterion, which has C code.
        .args(["--exclude", "simmatch-benches", "--exclude", "simmatch-features"])
        // Its tests depend on assembly code. The crate itself is checked, as the command uses it.
        .args(["--exclude", "simmatch-io"])
        .args(["--config", &format!("target.{target}.zstd.rustc-link-lib=[]")])
        .env("PYO3_NO_PYTHON", "1")
        .env("CARGO_PROFILE_DEV_OPT_LEVEL", "0"))
}

/// A Cargo command for `target`, from a toolchain that has its standard library.
fn cargo_for(target: &str, action: &str) -> Result<Command> {
    // conda-forge's latest standard library for Arm Linux is older than the project's `rust-version`.
    let folder = match target {
        ARM => toolchain("1.94.0", &[ARM])?,
        _ => toolchain("1.96.0", &[WINDOWS, MACOS, WASM])?,
    };
    let mut cargo = command(folder.join("bin/cargo"));
    cargo
        .args([action, "--locked", "--ignore-rust-version", "--target", target])
        .env("RUSTC", folder.join("bin/rustc"))
        .env("CARGO_TARGET_DIR", folder.join("target"));
    Ok(cargo)
}

/// Installs this version of Rust under `target/cross` if need be, and returns its folder.
fn toolchain(version: &str, targets: &[&str]) -> Result<PathBuf> {
    let folder = crate::root().join(format!("target/cross/rust-{version}"));
    if !targets.iter().all(|target| folder.join("lib/rustlib").join(target).exists()) {
        run(command("micromamba")
            .args(["create", "--yes", "--quiet", "--channel", "conda-forge", "--prefix"])
            .arg(&folder)
            .arg(format!("rust={version}"))
            .args(targets.iter().map(|target| format!("rust-std-{target}={version}"))))
        .context("the toolchains for other platforms are installed with micromamba")?;
    }
    Ok(folder)
}
