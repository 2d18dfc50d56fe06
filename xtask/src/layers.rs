//! Each crate depends only on what docs/architecture.md allows it.

use serde_json::Value;

/// The workspace crates that one may use, less their prefix. The front door is `simmatch`.
fn allowed(name: &str) -> &'static [&'static str] {
    match name {
        "linalg" | "output" => &[],
        "io" => &["output"],
        "counts" | "data" | "dynamics" | "plasticity" | "metrics" | "spectrum" => &["linalg"],
        "networks" => &["linalg", "dynamics", "plasticity"],
        "simmatch" => &[
            "linalg",
            "counts",
            "data",
            "dynamics",
            "plasticity",
            "metrics",
            "networks",
            "spectrum",
            "output",
        ],
        "cli" => &["simmatch", "io", "output"],
        "xtask" | "benches" => &["simmatch", "io"],
        "py" => &["simmatch", "cli"],
        "features" => &["cli"],
        _ => panic!("{name} is not in the architecture"),
    }
}

/// The only crates that may use an outside one.
fn owners(dependency: &str) -> Option<&'static [&'static str]> {
    match dependency {
        "faer" | "pulp" => Some(&["linalg"]),
        "bincode" => Some(&["simmatch"]),
        "pyo3" | "numpy" => Some(&["py"]),
        "clap" | "indicatif" | "plotters" | "anyhow" => Some(&["cli", "xtask"]),
        _ => None,
    }
}

#[test]
fn no_crate_reaches_past_its_layer() {
    let output = std::process::Command::new(env!("CARGO"))
        .args(["metadata", "--no-deps", "--format-version", "1"])
        .output()
        .unwrap();
    let metadata: Value = serde_json::from_slice(&output.stdout).unwrap();
    let short = |package: &Value| {
        package["name"].as_str().unwrap().trim_start_matches("simmatch-").to_owned()
    };
    let packages = metadata["packages"].as_array().unwrap();
    assert_eq!(packages.len(), 16);
    for package in packages {
        for dependency in package["dependencies"].as_array().unwrap() {
            let (name, used) = (short(package), short(dependency));
            let permitted = match dependency["path"].is_string() {
                true => allowed(&name).contains(&used.as_str()),
                false => owners(&used).is_none_or(|owners| owners.contains(&name.as_str())),
            };
            assert!(permitted, "{name} may not depend on {used}");
        }
    }
}
