//! Why a command failed: a notice for people, and an exit status for scripts.

use std::io;
use std::path::Path;
use std::process::ExitCode;

use moid_client::ErrorKind;
use moid_ledger::{RestoreError, StoreError};
use moid_metadata::Fault;
use moid_metadata::write::WriteError;
use moid_proto::notice::ToArgument;
use moid_proto::{Notice, ParseError, Refusal, notice};

use crate::output;

pub(crate) type Result<T, E = Failure> = std::result::Result<T, E>;

/// No plain string converts into this, so nothing can fail in one language only.
#[derive(Debug)]
pub(crate) struct Failure {
    kind: Kind,
    /// None where some of many things failed, and each has been reported.
    notice: Option<Box<Notice>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Kind {
    Refused,
    Unauthenticated,
    Usage,
    Unavailable,
    /// Whoever read the output has what they wanted, as with `| head`.
    ClosedPipe,
}

impl Failure {
    /// The arguments make no sense together.
    pub(crate) fn usage(notice: Notice) -> Self {
        Self::new(Kind::Usage, notice)
    }

    /// Trying again later may succeed.
    pub(crate) fn unavailable(notice: Notice) -> Self {
        Self::new(Kind::Unavailable, notice)
    }

    /// Ends a command that has reported its failures one by one.
    pub(crate) fn reported(is_unavailable: bool) -> Self {
        Self { kind: if is_unavailable { Kind::Unavailable } else { Kind::Refused }, notice: None }
    }

    pub(crate) fn is_unavailable(&self) -> bool {
        self.kind == Kind::Unavailable
    }

    pub(crate) fn into_notice(self) -> Notice {
        self.notice.map(|notice| *notice).unwrap_or_default()
    }

    pub(crate) fn report(&self) -> ExitCode {
        if let Some(notice) = &self.notice
            && self.kind != Kind::ClosedPipe
        {
            output::error(notice);
        }
        if self.kind == Kind::Unauthenticated {
            output::note(&notice!(COMMAND_TOKEN_ADVICE));
        }
        ExitCode::from(match self.kind {
            Kind::Refused | Kind::Unauthenticated => 1,
            Kind::Usage => 2,
            Kind::Unavailable => 3,
            Kind::ClosedPipe => 128 + 13,
        })
    }

    fn new(kind: Kind, notice: Notice) -> Self {
        Self { kind, notice: Some(Box::new(notice)) }
    }
}

/// Ends a command that has reported `failures` failures one by one.
pub(crate) fn unless_any(failures: u64) -> Result<()> {
    if failures == 0 { Ok(()) } else { Err(Failure::reported(false)) }
}

/// Says around a failure what was being done. Its code and its exit status stay.
pub(crate) trait Framed<T>: Sized {
    fn framed(self, frame: impl FnOnce(Notice) -> Notice) -> Result<T>;

    fn reading(self, file: &Path) -> Result<T> {
        self.framed(|message| notice!(COMMAND_CANNOT_READ, file, message))
    }

    fn writing(self, file: &Path) -> Result<T> {
        self.framed(|message| notice!(COMMAND_CANNOT_WRITE, file, message))
    }

    fn at(self, place: impl ToArgument) -> Result<T> {
        self.framed(|message| notice!(AT_PLACE, place, message))
    }
}

impl<T, E: Into<Failure>> Framed<T> for Result<T, E> {
    fn framed(self, frame: impl FnOnce(Notice) -> Notice) -> Result<T> {
        self.map_err(|error| {
            let Failure { kind, notice } = error.into();
            Failure { kind, notice: notice.map(|notice| Box::new(frame(*notice))) }
        })
    }
}

impl From<moid_client::Error> for Failure {
    fn from(error: moid_client::Error) -> Self {
        let kind = match error.kind() {
            ErrorKind::Unavailable => Kind::Unavailable,
            ErrorKind::Unauthenticated => Kind::Unauthenticated,
            _ => Kind::Refused,
        };
        Self::new(kind, error.notice().clone())
    }
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        let kind = if error.kind() == io::ErrorKind::BrokenPipe { Kind::ClosedPipe } else { Kind::Refused };
        Self::new(kind, error.into())
    }
}

impl From<WriteError> for Failure {
    fn from(error: WriteError) -> Self {
        match error {
            WriteError::Io(error) => error.into(),
            other => Notice::from(other).into(),
        }
    }
}

impl From<Refusal> for Failure {
    fn from(refusal: Refusal) -> Self {
        refusal.notice.into()
    }
}

macro_rules! as_refused {
    ($($error:ty),+) => {$(
        impl From<$error> for Failure {
            fn from(error: $error) -> Self {
                Self::new(Kind::Refused, error.into())
            }
        }
    )+};
}

as_refused!(Notice, ParseError, Fault, StoreError, RestoreError);
