//! scirs2-transform ships CCIPCA but leaves it out of its module tree. So compile that one file
//! from where Cargo has downloaded it.

use std::error::Error;
use std::path::PathBuf;

fn main() -> Result<(), Box<dyn Error>> {
    let usual = || std::env::home_dir().map(|home| home.join(".cargo"));
    let cargo_home =
        std::env::var_os("CARGO_HOME").map(PathBuf::from).or_else(usual).ok_or("no Cargo home")?;
    let mut candidates =
        cargo_home.join("registry/src").read_dir()?.flatten().map(|registry| {
            registry.path().join("scirs2-transform-0.6.5/src/online/streaming_pca.rs")
        });
    let source =
        candidates.find(|path| path.exists()).ok_or("scirs2-transform's source is not there")?;
    let module = format!("#[allow(warnings, clippy::all)] #[path = {source:?}] mod streaming_pca;");
    Ok(std::fs::write(PathBuf::from(std::env::var("OUT_DIR")?).join("peer.rs"), module)?)
}
