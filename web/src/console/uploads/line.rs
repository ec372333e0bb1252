//! What became of one record of an uploaded file. It keeps notices, so that each reader gets their own language.

use moid_metadata::read::Place;
use moid_proto::Notice;
use moid_proto::notice::{Argument, ToArgument};
use moid_proto::v1::{BatchLine, Outcome};
use prost::{Enumeration, Message};

use crate::html::Visit;

/// A message only so that a pass can write its lines to a temporary file.
#[derive(Clone, PartialEq, Message)]
pub(super) struct Line {
    #[prost(message, required, tag = "1")]
    pub(super) place: Argument,
    /// The file's own identifier for the record.
    #[prost(string, tag = "2")]
    pub(super) id: String,
    #[prost(string, tag = "3")]
    pub(super) title: String,
    #[prost(enumeration = "RowOutcome", tag = "4")]
    pub(super) outcome: i32,
    #[prost(string, tag = "5")]
    pub(super) moid: String,
    /// Its faults, its warnings, or why it was skipped.
    #[prost(message, repeated, tag = "6")]
    pub(super) notices: Vec<Notice>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Enumeration)]
#[repr(i32)]
pub(super) enum RowOutcome {
    Failed = 0,
    Created = 1,
    Updated = 2,
    Unchanged = 3,
    Skipped = 4,
}

impl From<BatchLine> for Line {
    fn from(line: BatchLine) -> Self {
        let (outcome, notices) = match line.outcome() {
            _ if line.fault.is_some() => (RowOutcome::Failed, line.faults().to_vec()),
            Outcome::Created => (RowOutcome::Created, line.notices.clone()),
            Outcome::Updated => (RowOutcome::Updated, line.notices.clone()),
            Outcome::Skipped => (RowOutcome::Skipped, line.notices.clone()),
            Outcome::Unchanged | Outcome::Unspecified => (RowOutcome::Unchanged, line.notices.clone()),
        };
        let place = Place::of_line(&line).to_argument();
        Self { place, id: line.id, title: line.title, outcome: outcome.into(), moid: line.moid, notices }
    }
}

impl Line {
    pub(super) fn place(&self, visit: &Visit) -> String {
        visit.audience().argument(&self.place)
    }

    pub(super) fn message(&self, visit: &Visit) -> String {
        visit.audience().joined(&self.notices)
    }

    pub(super) fn codes(&self) -> String {
        self.notices.iter().map(|notice| notice.code.as_str()).collect::<Vec<_>>().join(" ")
    }
}

impl RowOutcome {
    pub(super) const ALL: [Self; 5] = [Self::Created, Self::Updated, Self::Unchanged, Self::Skipped, Self::Failed];

    pub(super) fn name(self, visit: &Visit, is_dry_run: bool) -> String {
        let done = |outcome: Outcome| visit.word(outcome, outcome.word());
        match self {
            Self::Created if is_dry_run => visit.t("将新建", "to create").into(),
            Self::Updated if is_dry_run => visit.t("将更新", "to update").into(),
            Self::Created => done(Outcome::Created),
            Self::Updated => done(Outcome::Updated),
            Self::Unchanged => done(Outcome::Unchanged),
            Self::Skipped => done(Outcome::Skipped),
            Self::Failed => visit.t("有错误", "failed").into(),
        }
    }
}
