//! Tests that need other programs, or the data in `../shared/data`. `.ci/run` installs for them and runs them all:
//!
//!     cargo test --workspace -- --ignored

mod age;
mod applications;
mod broken_store;
mod browser;
mod catalogue;
mod certificates;
mod clients;
mod console;
mod custody;
mod deploy;
mod dig;
mod dnssec;
mod documents;
mod editor;
mod erasure;
mod finding;
mod full_disk;
mod knot;
mod lists;
mod machines;
mod people;
mod postgres;
mod power;
mod reading;
mod releases;
mod schemas;
mod searching;
mod service_pages;
mod services;
mod syncs;
mod tlog;
mod unbound;

use std::path::Path;
use std::process::Command;

/// A file or folder of the outside data.
fn data(name: &str) -> String {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared/data").join(name);
    assert!(path.exists(), "{} is missing", path.display());
    path.display().to_string()
}

/// The program as it was released with format version 1.
fn released() -> Command {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("target/released/moid");
    assert!(path.exists(), "{} is missing; run .ci/released", path.display());
    let mut command = Command::new(path);
    command.env_remove("MOID_STORE");
    command
}

/// A script of `tests/python`, run by the Python that has the packages of its `requirements.txt`.
fn python(script: &str) -> Command {
    let mut command = Command::new(std::env::var_os("MOID_TEST_PYTHON").unwrap_or("python3".into()));
    command.current_dir(env!("CARGO_MANIFEST_DIR")).arg(Path::new("tests/python").join(script));
    command
}
