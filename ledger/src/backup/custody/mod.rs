//! Makes a custodian's log out of what is left of a closed node's: a backup, and other nodes' mirrors (QX/T 617, 7.4).
//!
//! The closed node's key cannot sign a handover, and a mirror may lack parts. So the custodian does not continue that
//! chain, but verifies it and restates it under its own key, from entry 1 of a new epoch. To a follower of any release
//! that is an epoch like any other.
//!
//! `new_log` restates whole entries, and `public` makes versions out of the open parts that are left beyond them.

mod folder;
mod new_log;
mod public;

use std::collections::BTreeSet;
use std::io::{self, BufRead};

use bytes::Bytes;
use moid_proto::delegation::Delegation;
use moid_proto::log::{self, Custody, Joining};
use moid_proto::peer::RecoverResponse;
use moid_proto::{Moid, notice};

pub use self::folder::CustodyFolder;
use self::new_log::NewLog;
use self::public::PublicRecords;
use super::file::Reader;
use super::mirrors::DelegatedKeys;
use crate::log::{Chain, Entry};
use crate::store::StoreError;

/// The root's word that a key is the custodian of a code.
pub struct Appointment {
    pub joining: Joining,
    pub anchor: Delegation,
    pub own: Delegation,
    /// The last delegation of each earlier holder of the code.
    pub predecessors: Vec<Delegation>,
}

/// A custodian's log as it is made. Whole copies must be read before those of open parts.
pub struct TakeOver {
    folder: CustodyFolder,
    log: NewLog,
    public: PublicRecords,
    copies: Copies,
    /// The last entry that was taken whole.
    whole: u64,
    /// A mirror had reached the end of the closed node's log, as far as it ever heard.
    is_end_known: bool,
}

/// What the custodian's log came to.
pub struct TakenOver {
    pub custody: Custody,
    pub records: u64,
    /// The records that were made secret, as the public could no longer see them.
    pub closed: BTreeSet<Moid>,
}

/// Keeps the copies of the closed node's log to one history.
struct Copies {
    node: String,
    keys: DelegatedKeys,
    /// Entries that every copy must have, if it is long enough, with their hashes.
    known: Vec<(u64, Bytes)>,
    /// The epoch, the number and the hash of the last entry that was taken.
    end: (u32, u64, Bytes),
}

impl TakeOver {
    /// `mirrors` say where other nodes' mirrors end.
    pub fn begin<'a>(
        folder: CustodyFolder,
        appointment: Appointment,
        mirrors: impl Iterator<Item = &'a RecoverResponse>,
    ) -> Result<Self, StoreError> {
        let mut keys = DelegatedKeys::default();
        keys.extend(appointment.predecessors.iter());
        let mirrors: Vec<_> = mirrors.filter(|it| it.verified > 0).collect();
        let furthest = mirrors.iter().map(|it| it.verified).max();
        let is_end_known = mirrors.iter().any(|it| Some(it.verified) == furthest && !it.is_short);
        let known = mirrors.iter().map(|it| (it.verified, it.hash.clone())).collect();
        let copies = Copies { node: appointment.own.node.clone(), keys, known, end: Default::default() };
        let log = NewLog::create(&folder, appointment)?;
        Ok(Self { folder, log, public: PublicRecords::default(), copies, whole: 0, is_end_known })
    }

    /// The last of the closed node's entries that has been taken.
    pub fn position(&self) -> u64 {
        self.copies.end.1
    }

    pub fn read_backup(&mut self, file: impl BufRead) -> Result<(), StoreError> {
        self.read_whole(Reader::new(file, |_| Ok(()))?)
    }

    /// `entries` are a mirror's, from its first.
    pub fn read_full_mirror(
        &mut self,
        entries: impl Iterator<Item = io::Result<log::Entry>>,
    ) -> Result<(), StoreError> {
        self.read_whole(entries.map(|entry| Ok(Entry::as_issued(entry?))))
    }

    /// The same for a mirror of open parts. If it `has_every_arc`, a record that it lacks is no longer public.
    pub fn read_open_mirror(
        &mut self,
        entries: impl Iterator<Item = io::Result<log::Entry>>,
        has_every_arc: bool,
    ) -> Result<(), StoreError> {
        let Self { log, public, copies, .. } = self;
        let (entries, before) = (entries.map(|entry| Ok(prost::Message::encode_to_vec(&entry?).into())), copies.end.1);
        copies.read(Chain::new().with_parts_withheld(), entries, |entries| {
            entries.iter().try_for_each(|entry| public.take(log, entry, entry.header.number > before))
        })?;
        public.end_mirror(log, has_every_arc && copies.end.1 > before)
    }

    /// Ends the log, and lets a node start from the folder.
    pub fn finish(mut self) -> Result<TakenOver, StoreError> {
        let Copies { node, known, end: (epoch, number, hash), .. } = self.copies;
        if number == 0 {
            return Err(StoreError::Unsuitable(notice!(CUSTODY_FINDS_NOTHING, node)));
        }
        // Only a mirror can show that a backup was the node's last.
        let lacks_names = !self.is_end_known || known.iter().any(|(end, _)| number.max(*end) > self.whole);
        let closed = self.public.close_hidden(&mut self.log)?;
        let mut custody = Custody { epoch, number, hash, whole: self.whole, lacks_names };
        let token = self.log.finish(&custody)?;
        let state = self.log.ledger.state();
        custody.lacks_names = state.nodes().lacks_names();
        self.folder.finish(&token)?;
        Ok(TakenOver { custody, records: state.index().records(), closed })
    }

    fn read_whole(&mut self, entries: impl Iterator<Item = Result<Bytes, StoreError>>) -> Result<(), StoreError> {
        let Self { log, copies, whole, .. } = self;
        copies.read(Chain::new(), entries, |entries| {
            entries.iter().filter(|entry| entry.header.number > *whole).try_for_each(|entry| log.restate(entry))?;
            log.commit()
        })?;
        *whole = copies.end.1;
        Ok(())
    }
}

impl Copies {
    /// Verifies one copy, and gives `take` its whole commits.
    fn read(
        &mut self,
        mut chain: Chain,
        entries: impl Iterator<Item = Result<Bytes, StoreError>>,
        mut take: impl FnMut(&[Entry]) -> Result<(), StoreError>,
    ) -> Result<(), StoreError> {
        let taken = (self.end.1, self.end.2.clone());
        chain.follow(entries, |entries, head| {
            if head.node != self.node {
                return Err(StoreError::Unsuitable(notice!(LOG_OF_OTHER_NODE, node = head.node, wanted = self.node)));
            }
            let first = head.number + 1 - entries.len() as u64;
            for (number, hash) in self.known.iter().chain([&taken]) {
                let entry = number.checked_sub(first).and_then(|place| entries.get(place as usize));
                if entry.is_some_and(|entry| entry.hash()[..] != hash[..]) {
                    return Err(StoreError::Unsuitable(notice!(COPIES_DISAGREE, entry = number)));
                }
            }
            take(entries)
        })?;
        if chain.head.number > 0 {
            self.keys.check(&self.node, &chain)?;
        }
        if chain.head.number > self.end.1 {
            self.end = (chain.head.epoch, chain.head.number, Bytes::copy_from_slice(&chain.head.hash));
        }
        Ok(())
    }
}
