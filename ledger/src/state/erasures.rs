//! The erasures of a log, and the texts in memory that they reach. A record needs nothing here, as an erasure gives it a
//! new version.

use borsh::{BorshDeserialize, BorshSerialize};
use moid_proto::log::closed_part::Fact;

use super::State;
use crate::log::{Awaited, Entry};

#[derive(Default, BorshSerialize, BorshDeserialize)]
pub struct Erasures {
    /// Every entry of an erasure, in order.
    entries: Vec<u64>,
    last_ms: i64,
    /// Oldest first. A mirror without closed parts has none.
    all: Vec<ErasureSummary>,
    pub(super) awaited: Awaited,
}

#[derive(Clone, Copy, BorshSerialize, BorshDeserialize)]
pub struct ErasureSummary {
    /// Its first entry.
    pub number: u64,
    /// How many earlier entries it has changed.
    pub entries: u64,
    pub is_finished: bool,
}

impl Erasures {
    /// The last entry of any erasure, or zero.
    pub fn last(&self) -> u64 {
        self.entries.last().copied().unwrap_or_default()
    }

    /// When that entry was written.
    pub fn last_ms(&self) -> i64 {
        self.last_ms
    }

    pub fn all(&self) -> &[ErasureSummary] {
        &self.all
    }

    pub fn awaited(&self) -> &Awaited {
        &self.awaited
    }

    /// The entries of erasures after this one.
    pub(crate) fn after(&self, entry: u64) -> &[u64] {
        &self.entries[self.entries.partition_point(|it| *it <= entry)..]
    }

    /// Takes in any entry.
    pub(super) fn apply(&mut self, entry: &Entry) {
        self.awaited.note(entry);
        if !entry.is_erasure() {
            return;
        }
        self.entries.push(entry.header.number);
        self.last_ms = entry.header.time_ms;
        let Some(Fact::Erasure(erasure)) = entry.closed_fact() else { return };
        let (entries, is_finished) = (erasure.entries.into(), erasure.is_last);
        match self.all.iter_mut().rfind(|it| it.number == erasure.first) {
            Some(begun) => (begun.entries, begun.is_finished) = (begun.entries + entries, is_finished),
            None => self.all.push(ErasureSummary { number: entry.header.number, entries, is_finished }),
        }
    }
}

impl State {
    pub fn erasures(&self) -> &Erasures {
        &self.erasures
    }

    /// The first of [`Self::reapplied`] that an erasure changes, or a number beyond them all.
    pub(crate) fn first_reapplied_by(&self, erasure: &Entry) -> u64 {
        let changed = erasure.replacements().map(|(_, replacement)| replacement.number);
        changed.filter(|number| self.reapplied.binary_search(number).is_ok()).min().unwrap_or(u64::MAX)
    }

    /// Takes the texts of an entry that has been applied once more. Every later one of its kind must follow.
    pub(crate) fn reword(&mut self, fact: &Fact) {
        match fact {
            Fact::Loan(loan) => self.loans.reword(loan),
            Fact::Organisation(organisation) => self.directory.reword_organisation(organisation),
            Fact::Token(token) => self.directory.reword_token(token),
            _ => self.nodes.reword(fact),
        }
    }
}
