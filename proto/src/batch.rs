//! What nodes and clients agree on about batches.

use std::fmt;
use std::str::FromStr;

use prost::Message;

use crate::notice::{Argument, ToArgument, as_displayed, words};
use crate::v1::{BatchLine, Notice, Outcome};
use crate::{Kind, Refusal, notice};

/// A line keeps notices up to this size and counts the rest, as a batch may have a great many lines.
const NOTICES_BYTES: usize = 16_000;
/// Bytes of one argument, which may be a whole cell of a file.
const ARGUMENT_BYTES: usize = 1_000;

/// A batch's ID, written as twelve hexadecimal digits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct BatchId(pub u64);

impl BatchId {
    pub fn random() -> Self {
        Self(rand::random_range(1..1 << 48))
    }
}

impl fmt::Display for BatchId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:012x}", self.0)
    }
}
as_displayed!(BatchId);

impl FromStr for BatchId {
    type Err = Refusal;

    fn from_str(id: &str) -> Result<Self, Refusal> {
        u64::from_str_radix(id.trim(), 16).map(Self).map_err(|_| Kind::NotFound.because(notice!(BATCH_NOT_FOUND, id)))
    }
}

impl BatchLine {
    /// `failed`, or the word of its outcome.
    pub fn word(&self) -> &'static str {
        if self.fault.is_some() { "failed" } else { self.outcome().word() }
    }

    /// What became of it, or would, for people.
    pub fn outcome_name(&self, dry_run: bool) -> Argument {
        match self.outcome() {
            _ if self.fault.is_some() => words("failed", "有错误", ""),
            Outcome::Created if dry_run => words("created", "将新建", "to create"),
            Outcome::Updated if dry_run => words("updated", "将更新", "to update"),
            outcome => outcome.to_argument(),
        }
    }

    /// Why it failed: each fault of an invalid record, or else the one cause.
    pub fn faults(&self) -> &[Notice] {
        match &self.fault {
            Some(cause) if !cause.faults().is_empty() => cause.faults(),
            cause => cause.as_slice(),
        }
    }

    /// Cuts its notices to a bounded size.
    pub fn shorten(&mut self) {
        self.fault.iter_mut().for_each(shorten);
        shorten_all(&mut self.notices);
    }
}

fn shorten_all(notices: &mut Vec<Notice>) {
    let mut bytes = 0;
    let fits = |notice: &mut Notice| {
        shorten(notice);
        bytes += notice.encoded_len();
        bytes <= NOTICES_BYTES
    };
    let kept = notices.iter_mut().map(fits).take_while(|fits| *fits).count().max(1);
    if let Some(count @ 1..) = notices.len().checked_sub(kept) {
        notices.truncate(kept);
        notices.push(notice!(AND_MORE, count));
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
    shorten_all(&mut argument.notices);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_stays_small_and_counts_what_it_leaves_out() {
        let faults = vec![notice!(NOT_FOUND, name = "长".repeat(10_000)); 100];
        let mut line = BatchLine { fault: Some(Refusal::invalid(faults).notice), ..BatchLine::default() };
        line.shorten();
        assert!(line.encoded_len() < NOTICES_BYTES + 200);
        let (last, kept) = line.faults().split_last().unwrap();
        assert_eq!(last.argument("count").unwrap(), (100 - kept.len()).to_string());
    }
}
