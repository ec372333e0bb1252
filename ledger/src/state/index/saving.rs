//! The index in a snapshot. Its hash tables are left out, as each process hashes in its own way.

use std::io::{self, Read, Write};
use std::thread;

use borsh::{BorshDeserialize, BorshSerialize};
use hashbrown::HashTable;

use super::{Index, Slot};

impl BorshSerialize for Index {
    fn serialize<W: Write>(&self, to: &mut W) -> io::Result<()> {
        let Self { arcs, texts, urls, owners, records, last_public_change, closed_early, moving, catalogue, .. } = self;
        (arcs, texts, urls, owners, records, last_public_change, closed_early, moving, catalogue, self.by_number.len())
            .serialize(to)
    }
}

impl BorshDeserialize for Index {
    fn deserialize_reader<R: Read>(from: &mut R) -> io::Result<Self> {
        let (arcs, texts, urls, owners, records, last_public_change, closed_early, moving, catalogue, drawn) =
            BorshDeserialize::deserialize_reader(from)?;
        let mut index = Self {
            arcs,
            texts,
            urls,
            owners,
            records,
            last_public_change,
            closed_early,
            moving,
            catalogue,
            ..Self::new("")
        };
        index.owner_numbers = index.owners.iter().cloned().zip(0..).collect();
        let arcs = || index.arcs_from(1);
        let mut by_number = HashTable::new();
        let by_segment = thread::scope(|scope| {
            scope.spawn(|| by_number = table(drawn, arcs().filter_map(|arc| index.number_slot(arc))));
            table(index.arcs.len(), arcs().map(|arc| index.segment_slot(arc)))
        });
        Ok(Self { by_segment, by_number, ..index })
    }
}

fn table(capacity: usize, slots: impl Iterator<Item = Slot>) -> HashTable<Slot> {
    let mut table = HashTable::with_capacity(capacity);
    slots.for_each(|slot| slot.insert_into(&mut table));
    table
}
