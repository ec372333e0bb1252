//! The part of the state that follows from records and services, as a snapshot holds it.

use std::io::{self, Read, Write};

use borsh::{BorshDeserialize, BorshSerialize};

use super::State;
use crate::snapshot::fields::{read_map, write_map};

impl State {
    pub fn write_records(&self, to: &mut impl Write) -> io::Result<()> {
        // Every field is named, so that a new one cannot be forgotten. Those without a use come from `reapplied`,
        // except for the hold, which is not in the log.
        let Self {
            head,
            index,
            shelves,
            heirs,
            milestones,
            referrers,
            services,
            listings,
            request_keys,
            import_keys,
            reapplied: _,
            loans: _,
            directory: _,
            nodes: _,
            keys: _,
            signer: _,
            node_number: _,
            generation: _,
            retired: _,
            hold: _,
        } = self;
        (head, index, shelves, heirs, milestones, referrers, services).serialize(to)?;
        write_map(listings, to)?;
        write_map(request_keys, to)?;
        write_map(import_keys, to)
    }

    pub fn read_records(from: &mut impl Read) -> io::Result<Self> {
        let (head, index, shelves, heirs, milestones, referrers, services) =
            BorshDeserialize::deserialize_reader(from)?;
        let (listings, request_keys, import_keys) = (read_map(from)?, read_map(from)?, read_map(from)?);
        Ok(Self {
            head,
            index,
            shelves,
            heirs,
            milestones,
            referrers,
            services,
            listings,
            request_keys,
            import_keys,
            ..Self::new("")
        })
    }
}
