//! All that memory holds of deliveries: for each service how many it has and which is the last, and one bit for each
//! entry of the log. Each delivery names the one before it, so the rest is read from the log.

use borsh::{BorshDeserialize, BorshSerialize};
use foldhash::HashMap;
use moid_proto::log::Service;

use crate::state::encoding::{read_map, write_map};

const PLACE_BITS: u32 = 10;

/// Where a delivery is in the log: its entry, and its place in that. Zero is none.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub struct DeliveryNumber(pub u64);

/// The deliveries of one service. Those in entries of their own and those in its record are two chains, as a process of
/// an earlier release may still add to the second.
#[derive(Clone, Copy, Debug, Default, BorshSerialize, BorshDeserialize)]
pub struct Tally {
    /// Of both kinds.
    pub count: u64,
    pub last: DeliveryNumber,
    pub(crate) last_in_record: DeliveryNumber,
    in_record: u32,
}

#[derive(Default, BorshSerialize, BorshDeserialize)]
pub struct DeliveryTallies {
    /// By application.
    #[borsh(serialize_with = "write_map", deserialize_with = "read_map")]
    tallies: HashMap<u64, Tally>,
    /// A bit for each entry up to the last that added a delivery, which is set if it did.
    entries: Vec<u64>,
}

impl DeliveryNumber {
    pub fn new(entry: u64, place: usize) -> Self {
        Self(entry << PLACE_BITS | place as u64)
    }

    pub fn entry(self) -> u64 {
        self.0 >> PLACE_BITS
    }

    pub fn place(self) -> usize {
        (self.0 % (1 << PLACE_BITS)) as usize
    }
}

impl Tally {
    /// Where a list of them begins. The files of the record come after the others.
    pub fn first_listed(&self) -> DeliveryNumber {
        if self.last.0 == 0 { self.last_in_record } else { self.last }
    }
}

impl DeliveryTallies {
    pub fn of(&self, application: u64) -> Tally {
        self.tallies.get(&application).copied().unwrap_or_default()
    }

    /// The first entry after `after` that added a delivery.
    pub(crate) fn next_entry(&self, after: u64) -> Option<u64> {
        let (word, bit) = (usize::try_from((after + 1) / 64).ok()?, (after + 1) % 64);
        let first = self.entries.get(word)? >> bit << bit;
        let words = std::iter::once(first).chain(self.entries[word + 1..].iter().copied());
        let (word, bits) = (word as u64..).zip(words).find(|(_, bits)| *bits != 0)?;
        Some(word * 64 + u64::from(bits.trailing_zeros()))
    }

    /// The last entry that added a delivery, or zero.
    pub(crate) fn last_entry(&self) -> u64 {
        self.entries.last().map_or(0, |bits| self.entries.len() as u64 * 64 - 1 - u64::from(bits.leading_zeros()))
    }

    /// Whether this entry added a delivery.
    pub(crate) fn are_in(&self, entry: u64) -> bool {
        let word = usize::try_from(entry / 64).ok().and_then(|word| self.entries.get(word));
        word.is_some_and(|bits| bits >> (entry % 64) & 1 == 1)
    }

    /// Takes in an entry of deliveries.
    pub(in crate::state) fn add(&mut self, entry: u64, applications: &[u64]) {
        for (place, application) in applications.iter().enumerate() {
            let tally = self.tallies.entry(*application).or_default();
            (tally.last, tally.count) = (DeliveryNumber::new(entry, place), tally.count + 1);
        }
        self.mark(entry);
    }

    /// Takes in the files that a version of a service's record has added.
    pub(in crate::state) fn add_files_of_record(&mut self, entry: u64, service: &Service) {
        let files = service.files.len();
        if files > self.of(service.application).in_record as usize {
            let tally = self.tallies.entry(service.application).or_default();
            tally.count += files as u64 - u64::from(tally.in_record);
            (tally.last_in_record, tally.in_record) = (DeliveryNumber::new(entry, files - 1), files as u32);
            self.mark(entry);
        }
    }

    fn mark(&mut self, entry: u64) {
        let word = (entry / 64) as usize;
        self.entries.resize(self.entries.len().max(word + 1), 0);
        self.entries[word] |= 1 << (entry % 64);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_entries_of_deliveries_are_found_across_words() {
        let (mut tallies, entries) = (DeliveryTallies::default(), [1, 62, 63, 64, 127, 128, 1_000]);
        entries.iter().for_each(|entry| tallies.add(*entry, &[7, 8, 7]));
        let found: Vec<u64> = std::iter::successors(tallies.next_entry(0), |it| tallies.next_entry(*it)).collect();
        assert_eq!((found, tallies.last_entry()), (entries.to_vec(), 1_000));
        assert_eq!((0..2_000).filter(|entry| tallies.are_in(*entry)).collect::<Vec<_>>(), entries);
        let tally = tallies.of(7);
        assert_eq!((tally.count, tally.last.entry(), tally.last.place()), (14, 1_000, 2));
    }
}
