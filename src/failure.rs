//! How an error becomes a message and an exit status.

use std::process::ExitCode;
use std::{fmt, io};

use moid_client::ErrorKind;

use crate::output::note;

/// The arguments make no sense together.
#[derive(Debug)]
pub(crate) struct Usage(pub(crate) String);

/// Some of many things failed, and each has been reported.
#[derive(Debug)]
pub(crate) struct Reported {
    pub(crate) unavailable: bool,
}

pub(crate) fn report(error: &anyhow::Error) -> ExitCode {
    if let Some(reported) = error.downcast_ref::<Reported>() {
        return ExitCode::from(if reported.unavailable { 3 } else { 1 });
    }
    // Whoever read the output has what they wanted, as with `| head`.
    if error.downcast_ref::<io::Error>().is_some_and(|error| error.kind() == io::ErrorKind::BrokenPipe) {
        return ExitCode::from(128 + 13);
    }
    note(format_args!("error: {error:#}"));
    match error.downcast_ref::<moid_client::Error>().map(moid_client::Error::kind) {
        Some(ErrorKind::Unavailable) => ExitCode::from(3),
        Some(ErrorKind::Unauthenticated) => {
            note(
                "Set MOID_TOKEN, or give --token-file; a new node has written its first token to admin.token in its data folder.",
            );
            ExitCode::FAILURE
        }
        _ if error.is::<Usage>() => ExitCode::from(2),
        _ => ExitCode::FAILURE,
    }
}

/// Ends a command that has reported `failures` failures one by one.
pub(crate) fn unless_any(failures: u64) -> anyhow::Result<()> {
    if failures == 0 { Ok(()) } else { Err(Reported { unavailable: false }.into()) }
}

impl fmt::Display for Usage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl fmt::Display for Reported {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("some failed")
    }
}

impl std::error::Error for Usage {}
impl std::error::Error for Reported {}
