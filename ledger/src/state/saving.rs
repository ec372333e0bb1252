//! The part of the state that follows from records and services, as a snapshot holds it.

use std::io::{self, Read, Write};

use borsh::{BorshDeserialize, BorshSerialize};

use super::State;
use super::encoding::{read_map, write_map};
use crate::clock::Clock;

pub(crate) fn write_records(state: &State, to: &mut impl Write) -> io::Result<()> {
    // Every field is named, so that a new one cannot be forgotten. Those without a use come from `reapplied`,
    // except for the hold and the clock, which are not in the log.
    let State {
        head,
        tree,
        index,
        shelves,
        inheritance,
        milestones,
        referrers,
        reviews,
        services,
        deliveries,
        listings,
        request_keys,
        import_keys,
        batches,
        acts,
        erasures,
        reapplied: _,
        accounts: _,
        loans: _,
        gateways: _,
        directory: _,
        nodes: _,
        keys: _,
        signer: _,
        node_number: _,
        generation: _,
        retired: _,
        hold: _,
        clock: _,
    } = state;
    (head, index, shelves, inheritance, milestones, referrers, services, deliveries, batches).serialize(to)?;
    tree.serialize(to)?;
    reviews.serialize(to)?;
    acts.serialize(to)?;
    erasures.serialize(to)?;
    write_map(listings, to)?;
    write_map(request_keys, to)?;
    write_map(import_keys, to)
}

pub(crate) fn read_records(from: &mut impl Read, clock: Clock) -> io::Result<State> {
    let (head, index, shelves, inheritance, milestones, referrers, services, deliveries, batches) =
        BorshDeserialize::deserialize_reader(from)?;
    let tree = BorshDeserialize::deserialize_reader(from)?;
    let reviews = BorshDeserialize::deserialize_reader(from)?;
    let acts = BorshDeserialize::deserialize_reader(from)?;
    let erasures = BorshDeserialize::deserialize_reader(from)?;
    let (listings, request_keys, import_keys) = (read_map(from)?, read_map(from)?, read_map(from)?);
    Ok(State {
        head,
        tree,
        index,
        shelves,
        inheritance,
        milestones,
        referrers,
        reviews,
        services,
        deliveries,
        listings,
        request_keys,
        import_keys,
        batches,
        acts,
        erasures,
        ..State::new("", clock)
    })
}
