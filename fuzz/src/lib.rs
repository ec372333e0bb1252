//! What must hold of each parser, whatever its input. Each module has `check`, which panics where that fails, and
//! `seeds`, which makes sound inputs to start from.

pub mod dns;
pub mod files;
pub mod frames;
pub mod identifier;
pub mod log_entry;
mod node;
pub mod proof;
pub mod tag;

use std::path::Path;
use std::{env, fs, panic};

/// Writes the seeds into the folder `$MOID_FUZZ_CORPUS`, if that is set.
pub fn start(seeds: fn() -> Vec<Vec<u8>>) {
    if let Some(corpus) = env::var_os("MOID_FUZZ_CORPUS") {
        for (number, seed) in seeds().iter().enumerate() {
            fs::write(Path::new(&corpus).join(format!("seed-{number}")), seed).unwrap();
        }
    }
    // libFuzzer's hook ends the process at any panic. One in calamine is a finding only if the reader lets it through.
    let abort = panic::take_hook();
    panic::set_hook(Box::new(move |panic| match panic.location() {
        Some(place) if place.file().contains("calamine") => {}
        _ => abort(panic),
    }));
}
