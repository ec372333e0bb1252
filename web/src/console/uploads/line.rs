//! What became of one record of an uploaded file. It keeps notices, so that each reader gets their own language.

use moid_proto::notice::Argument;
use moid_proto::v1::Outcome;
use moid_proto::{Notice, notice};
use prost::{Enumeration, Message};

use crate::html::Visit;

/// A line keeps notices up to this size and counts the rest, as a file may have a great many lines.
const NOTICES_BYTES: usize = 4_000;
/// Bytes of one argument, which may be a whole cell of the file.
const ARGUMENT_BYTES: usize = 500;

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

impl Line {
    pub(super) fn end(&mut self, outcome: RowOutcome, notices: Vec<Notice>) {
        self.set_outcome(outcome);
        self.notices.clear();
        let (all, mut bytes) = (notices.len(), 0);
        for mut notice in notices {
            shorten(&mut notice);
            bytes += notice.encoded_len();
            if bytes > NOTICES_BYTES && !self.notices.is_empty() {
                self.notices.push(notice!(AND_MORE, count = all - self.notices.len()));
                return;
            }
            self.notices.push(notice);
        }
    }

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

fn shorten(notice: &mut Notice) {
    notice.text.truncate(notice.text.floor_char_boundary(NOTICES_BYTES));
    notice.frames.iter_mut().for_each(shorten);
    notice.arguments.iter_mut().for_each(shorten_argument);
}

fn shorten_argument(argument: &mut Argument) {
    for text in [&mut argument.value, &mut argument.zh, &mut argument.en] {
        text.truncate(text.floor_char_boundary(ARGUMENT_BYTES));
    }
    argument.items.iter_mut().for_each(shorten_argument);
    argument.notices.iter_mut().for_each(shorten);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_stays_small_and_counts_what_it_leaves_out() {
        let mut line = Line::default();
        line.end(RowOutcome::Failed, vec![notice!(NOT_FOUND, name = "长".repeat(10_000)); 100]);
        assert!(line.encoded_len() < NOTICES_BYTES + 100);
        let (last, kept) = line.notices.split_last().unwrap();
        assert_eq!(last.argument("count").unwrap(), (100 - kept.len()).to_string());
    }
}
