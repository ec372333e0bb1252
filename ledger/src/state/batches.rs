//! The batches of a log, and the records whose sources have been matched since their current versions.

use borsh::{BorshDeserialize, BorshSerialize};
use foldhash::HashMap;
use moid_proto::log::{BatchStart, ClosedRecord};

use super::encoding::{read_map, write_map};
use super::index::ArcId;
use crate::log::Entry;

#[derive(Clone, BorshSerialize, BorshDeserialize)]
pub struct BatchSummary {
    pub id: u64,
    /// The entry that starts it, and the last that holds one of its versions.
    pub first: u64,
    pub last: u64,
    /// `NODE/CODE`.
    pub organisation: String,
    pub by_administrator: bool,
    pub prefix: String,
    /// Its first entry says how its files were read.
    pub has_reading: bool,
    pub created: u64,
    pub changed: u64,
    /// Zero for none.
    pub undone_by: u64,
}

#[derive(Default, BorshSerialize, BorshDeserialize)]
pub struct Batches {
    all: Vec<BatchSummary>,
    #[borsh(serialize_with = "write_map", deserialize_with = "read_map")]
    places: HashMap<u64, usize>,
    #[borsh(serialize_with = "write_map", deserialize_with = "read_map")]
    matches: HashMap<ArcId, u64>,
}

impl Batches {
    /// Oldest first.
    pub fn all(&self) -> &[BatchSummary] {
        &self.all
    }

    pub fn get(&self, id: u64) -> Option<&BatchSummary> {
        Some(&self.all[*self.places.get(&id)?])
    }

    /// The entry of the last `ImportMatch` of a record, if no version has come after it.
    pub fn last_match(&self, arc: ArcId) -> Option<u64> {
        self.matches.get(&arc).copied()
    }

    pub(super) fn start(&mut self, entry: &Entry, start: &BatchStart) {
        if let Some(undone) = self.places.get(&start.undoes) {
            self.all[*undone].undone_by = start.id;
        }
        self.places.insert(start.id, self.all.len());
        self.all.push(BatchSummary {
            id: start.id,
            first: entry.header.number,
            last: entry.header.number,
            organisation: entry.closed.as_ref().map(|closed| closed.actor.clone()).unwrap_or_default(),
            by_administrator: start.by_administrator,
            prefix: start.prefix.clone(),
            has_reading: start.reading.is_some(),
            created: 0,
            changed: 0,
            undone_by: 0,
        });
    }

    /// Gives `into` the batches of `old`.
    pub(super) fn merge(&mut self, old: &str, into: &str) {
        self.all.iter_mut().filter(|it| it.organisation == old).for_each(|it| into.clone_into(&mut it.organisation));
    }

    pub(super) fn put_match(&mut self, arc: ArcId, number: u64) {
        self.matches.insert(arc, number);
    }

    pub(super) fn put_version(&mut self, arc: ArcId, version: &ClosedRecord, number: u64) {
        if !self.matches.is_empty() {
            self.matches.remove(&arc);
        }
        if let Some(place) = self.places.get(&version.batch) {
            let batch = &mut self.all[*place];
            batch.last = number;
            *(if version.previous == 0 { &mut batch.created } else { &mut batch.changed }) += 1;
        }
    }
}
