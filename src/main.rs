//! The `moid` program: arguments, wiring and printing. The rules live in the other crates.

mod cli;
mod commands;
mod failure;
mod language;
mod output;
mod serve;
mod session;

use std::process::ExitCode;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> ExitCode {
    match cli::Cli::read().run() {
        Ok(()) => ExitCode::SUCCESS,
        Err(failure) => failure.report(),
    }
}
