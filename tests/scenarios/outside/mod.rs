//! Tests that need other programs, or the data in `../shared/data`. `.ci/run` installs for them and runs them all:
//!
//!     cargo test --workspace -- --ignored

mod browser;
mod catalogue;
mod clients;
mod console;
mod deploy;
mod dig;
mod documents;
mod full_disk;
mod knot;
mod machines;
mod postgres;
mod services;
mod syncs;
mod unbound;

use std::path::Path;
use std::process::Command;

/// A file or folder of the outside data.
fn data(name: &str) -> String {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared/data").join(name);
    assert!(path.exists(), "{} is missing", path.display());
    path.display().to_string()
}

/// A script of `tests/python`, run by the Python that has the packages of its `requirements.txt`.
fn python(script: &str) -> Command {
    let mut command = Command::new(std::env::var_os("MOID_TEST_PYTHON").unwrap_or("python3".into()));
    command.current_dir(env!("CARGO_MANIFEST_DIR")).arg(Path::new("tests/python").join(script));
    command
}
