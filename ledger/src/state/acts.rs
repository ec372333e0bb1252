//! The index of the audit trail: who wrote each entry, on which day, what kind of act it was and what it was done to.
//! It takes four bytes an entry, and 24 more where one differs from the last in its actor, kind or day.

use std::ops::Range;

use borsh::{BorshDeserialize, BorshSerialize};
use foldhash::HashMap;

use super::actions::Action;
use super::encoding::{read_map, write_map};
use super::index::ArcId;
use crate::access::folded_name;
use crate::clock::DAY_MS;
use crate::log::Entry;

const BEIJING_MS: i64 = 8 * 3_600_000;
/// Marks a [`Subject`] that is a hash.
const TEXT: u32 = 1 << 31;

#[derive(Default, BorshSerialize, BorshDeserialize)]
pub(crate) struct Acts {
    /// Of each entry, from the first.
    subjects: Vec<Subject>,
    runs: Vec<Run>,
    actors: Vec<Actor>,
    #[borsh(serialize_with = "write_map", deserialize_with = "read_map")]
    actor_numbers: HashMap<Actor, u32>,
}

/// An arc of the index, or a hash of whatever else an entry names.
#[derive(Clone, Copy, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub(crate) struct Subject(u32);

/// Entries in a row with one actor, kind and day.
#[derive(Clone, Copy, BorshSerialize, BorshDeserialize)]
pub(crate) struct Run {
    first: u64,
    /// Days since 1970 in Beijing.
    day: i32,
    pub(crate) actor: u32,
    pub(crate) action: Action,
}

#[derive(Clone, Default, PartialEq, Eq, Hash, BorshSerialize, BorshDeserialize)]
pub(crate) struct Actor {
    pub(crate) organisation: String,
    pub(crate) token_id: String,
    pub(crate) person: String,
}

impl Subject {
    pub(crate) fn arc(arc: ArcId) -> Self {
        Self(arc.ordinal())
    }

    pub(crate) fn text(text: &str) -> Self {
        Self(crc32fast::hash(folded_name(text).as_bytes()) | TEXT)
    }

    /// The ordinal of its arc, if it is one.
    pub(crate) fn ordinal(self) -> Option<u32> {
        (self.0 & TEXT == 0).then_some(self.0)
    }
}

impl Run {
    /// When its day begins.
    pub(crate) fn day_ms(&self) -> i64 {
        i64::from(self.day) * DAY_MS - BEIJING_MS
    }
}

impl Acts {
    pub(crate) fn actors(&self) -> &[Actor] {
        &self.actors
    }

    pub(crate) fn subject(&self, entry: u64) -> Subject {
        self.subjects[entry as usize - 1]
    }

    /// The runs that have any of these entries, each with those that it has.
    pub(crate) fn runs(&self, entries: Range<u64>) -> impl DoubleEndedIterator<Item = (Run, Range<u64>)> {
        let before = |entry: u64| self.runs.partition_point(|run| run.first < entry);
        (before(entries.start + 1).saturating_sub(1)..before(entries.end)).map(move |place| {
            let end = self.runs.get(place + 1).map_or(self.subjects.len() as u64 + 1, |next| next.first);
            (self.runs[place], self.runs[place].first.max(entries.start)..end.min(entries.end))
        })
    }

    /// The entries before this one that may have the same subject, latest first.
    pub(crate) fn earlier(&self, entry: u64) -> impl Iterator<Item = u64> {
        let subject = self.subject(entry);
        (1..entry).rev().filter(move |earlier| self.subject(*earlier) == subject)
    }

    pub(super) fn add(&mut self, entry: &Entry, action: Action, subject: Subject) {
        self.subjects.push(subject);
        let (day, actor) = ((entry.header.time_ms.saturating_add(BEIJING_MS) / DAY_MS) as i32, self.actor_of(entry));
        if self.runs.last().is_none_or(|last| (last.day, last.actor, last.action) != (day, actor, action)) {
            self.runs.push(Run { first: self.subjects.len() as u64, day, actor, action });
        }
    }

    fn actor_of(&mut self, entry: &Entry) -> u32 {
        let named = entry.closed.as_ref().map_or(("", "", ""), |it| (&it.actor[..], &it.token_id[..], &it.person[..]));
        let is_same = |it: &Actor| (&it.organisation[..], &it.token_id[..], &it.person[..]) == named;
        if let Some(last) = self.runs.last().filter(|last| is_same(&self.actors[last.actor as usize])) {
            return last.actor;
        }
        let actor = Actor { organisation: named.0.into(), token_id: named.1.into(), person: named.2.into() };
        *self.actor_numbers.entry(actor).or_insert_with_key(|actor| {
            self.actors.push(actor.clone());
            self.actors.len() as u32 - 1
        })
    }
}
