//! Finds the bad entries of a stopped node's log, and repairs it with those of a backup or a follower.
//!
//! No source is trusted: the log that results must pass a whole audit before it replaces anything.

use std::collections::BTreeSet;
use std::fs;
use std::io::{self, BufRead, Write};
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use bytes::Bytes;
use moid_proto::delegation::Delegation;
use moid_proto::log::{self, BackupHead, closed_part};
use moid_proto::signing::PublicKey;
use moid_proto::v1::AuditReport;
use moid_proto::{Day, notice};
use prost::Message;

use super::audit;
use super::beside::day_files;
use super::file::{Reader, write_backup};
use crate::access::administrator_token;
use crate::clock::system_time_ms;
use crate::live::{ADMIN_TOKEN, COPY, LOG, ZONE_EDITION, folder};
use crate::log::{Chain, Entry, Hashed, Version};
use crate::security::Days;
use crate::state::Nodes;
use crate::store::{DamagedStore, Keyring, StoreError, keyring, write_private};
use crate::usage;

/// What is left of a log. While this lives, no node can start on it.
pub struct Inspection {
    data: PathBuf,
    damaged: DamagedStore,
    bad: Vec<RangeInclusive<u64>>,
    /// The last entry before the first bad one that ends a commit.
    last_good: u64,
    node: String,
    nodes: Nodes,
}

/// A log that has been repaired.
pub struct Repaired {
    pub report: AuditReport,
    /// Where the damaged files are now.
    pub aside: PathBuf,
    /// Nothing shows where the log ended, so the node is held like a restored one.
    pub is_held: bool,
}

impl Inspection {
    /// Reads every entry, and changes nothing.
    pub fn of(data: &Path) -> Result<Self, StoreError> {
        if folder::has(data, COPY) {
            return Err(StoreError::Unsuitable(notice!(DELETE_LOG_COPY, message = notice!(LOG_IN_POSTGRES))));
        } else if !data.join(LOG).is_dir() {
            return Err(StoreError::Unsuitable(notice!(NO_LOG_TO_REPAIR)));
        }
        let damaged = DamagedStore::open(&data.join(LOG))?;
        let (mut bad, mut nodes, mut node) = (Vec::new(), Nodes::default(), String::new());
        let (mut previous, mut commits) = (None, [0, 0]);
        for (number, bytes) in (1..).zip(damaged.entries()) {
            let entry = bytes.and_then(|bytes| sound(number, bytes));
            let before = std::mem::replace(&mut previous, entry.as_ref().map(Entry::hash));
            let Some(entry) = entry else {
                add(&mut bad, number..=number);
                continue;
            };
            if before.is_some_and(|hash| entry.header.previous != hash[..]) {
                // Either header may be the one that was changed.
                add(&mut bad, number - 1..=number);
            } else if bad.is_empty() && !entry.stored.checkpoint.is_empty() {
                commits = [number, commits[0]];
            }
            nodes.apply(&entry);
            node = entry.header.node;
        }
        let is_good = |commit: &u64| bad.first().is_none_or(|first| commit < first.start());
        let last_good = commits.into_iter().find(is_good).unwrap_or(0);
        Ok(Self { data: data.to_owned(), damaged, bad, last_good, node, nodes })
    }

    /// The last entry that is known to have been committed.
    pub fn end(&self) -> u64 {
        self.damaged.end
    }

    /// The entries that are missing or damaged, in order.
    pub fn bad(&self) -> &[RangeInclusive<u64>] {
        &self.bad
    }

    pub fn is_position_lost(&self) -> bool {
        self.damaged.is_position_lost
    }

    /// The entries up to this one can be salvaged.
    pub fn last_good(&self) -> u64 {
        self.last_good
    }

    /// The entry from which a source is read.
    pub fn first_wanted(&self) -> u64 {
        self.bad.first().map_or(self.end() + 1, |first| *first.start())
    }

    /// The nodes that were given full trust, as far as the sound entries tell.
    pub fn trusted(&self) -> Vec<&str> {
        self.nodes.delegations().map(|it| it.node.as_str()).filter(|node| self.nodes.trusts_fully(node)).collect()
    }

    pub fn delegation(&self, node: &str) -> Option<&Arc<Delegation>> {
        self.nodes.delegation(node)
    }

    /// The key that peers know this node by, with its private half in PKCS #8.
    pub fn identity(&self) -> io::Result<(PublicKey, Vec<u8>)> {
        let keyring = Keyring::open(&self.data)?;
        let delegated = self.delegation(&self.node).and_then(|own| keyring.private(own.key()?));
        let private = delegated.map_or_else(|| fs::read(keyring.path(keyring::CURRENT)), Ok)?;
        Ok((keyring::parse(keyring::CURRENT, &private)?.public().clone(), private))
    }

    pub fn repair_from_backup(self, file: impl BufRead) -> Result<Repaired, StoreError> {
        let skipped = self.first_wanted() as usize - 1;
        self.repair(Reader::new(file, |_| Ok(()))?.skip(skipped))
    }

    /// `entries` are a mirror's, from [`Self::first_wanted`] on.
    pub fn repair_from_mirror(
        self,
        entries: impl Iterator<Item = io::Result<log::Entry>>,
    ) -> Result<Repaired, StoreError> {
        self.repair(entries.map(|entry| Ok(Entry::as_issued(entry?))))
    }

    /// Writes a backup of the entries up to [`Self::last_good`], and gives the names that it may lack.
    pub fn salvage(&self, mut file: impl Write) -> Result<BTreeSet<String>, StoreError> {
        let (mut chain, good) =
            (Chain::new().in_pieces(), || self.damaged.entries().take(self.last_good as usize).flatten());
        chain.follow(good().map(Ok), |_, _| Ok(()))?;
        let keyring = Keyring::open(&self.data)?;
        let keys: Vec<Bytes> =
            chain.keys.iter().rev().take(2).map_while(|key| Some(keyring.private(key)?.into())).collect();
        if keys.is_empty() {
            return Err(StoreError::Unsuitable(notice!(NOTHING_TO_SALVAGE)));
        }
        let zone_edition = fs::read(keyring.path(ZONE_EDITION)).unwrap_or_default().into();
        let usage = usage::folder_in(&self.data)?.since(Day(0)).iter().map(|run| run.copy_or_gap()).collect();
        let security_log = day_files(&Days::new(&self.data, None))?;
        let mut vouching = Vec::new();
        if let Some(facts) = chain.awaited.vouching() {
            let mut entry = chain.head.seal(facts, None, system_time_ms());
            entry.stored.checkpoint = chain.head.sign(&keyring::parse(keyring::CURRENT, &keys[0])?);
            vouching = Entry::encode_all(&[entry]);
        }
        let head =
            BackupHead { entries: chain.head.number, keys, zone_edition, usage, security_log, ..BackupHead::default() };
        write_backup(&mut file, &head, good().chain(vouching))?;
        let later = (1..).zip(self.damaged.entries()).skip(self.last_good as usize);
        let mut names = BTreeSet::new();
        for entry in later.filter_map(|(number, bytes)| sound(number, bytes?)) {
            if let Some(closed_part::Fact::Retirement(retirement)) = entry.closed_fact() {
                names.extend(retirement.moids.iter().cloned());
            } else if let Ok(version) = Version::from_entry(entry)
                // Its first version may be among the bad entries.
                && !(1..=self.last_good).contains(&version.previous)
            {
                names.insert(version.moid.to_string());
            }
        }
        Ok(names)
    }

    fn repair(self, mut source: impl Iterator<Item = Result<Bytes, StoreError>>) -> Result<Repaired, StoreError> {
        let last_bad = self.bad.last().map_or(0, |last| *last.end());
        // Where the end is damaged, the source may know of commits that have left no trace here.
        let last_wanted = if last_bad == self.end() || self.is_position_lost() { u64::MAX } else { last_bad };
        let (wanted, mut own) = (self.first_wanted()..=last_wanted, self.damaged.entries());
        let is_bad = |number| {
            self.bad[..self.bad.partition_point(|it| *it.start() <= number)]
                .last()
                .is_some_and(|it| it.contains(&number))
        };
        let merged = (1_u64..).map_while(move |number| {
            let theirs = wanted.contains(&number).then(|| source.next()).flatten();
            match own.next() {
                None => theirs,
                Some(Some(entry)) if !is_bad(number) => Some(Ok(entry)),
                Some(_) => theirs
                    .or_else(|| Some(Err(StoreError::Unsuitable(notice!(REPAIR_SOURCE_TOO_SHORT, entry = number))))),
            }
        });
        let (new, mut chain) = (self.damaged.begin_replacement()?, Chain::new());
        match chain.follow(merged, |entries, _| new.append(&Entry::encode_all(entries))) {
            Err(StoreError::Damaged(fault)) => {
                return Err(StoreError::Unsuitable(notice!(REPAIR_SOURCE_UNSOUND, cause = fault)));
            }
            followed => followed?,
        }
        if chain.keys.last().and_then(|key| Keyring::open(&self.data).ok()?.private(key)).is_none() {
            return Err(StoreError::Unsuitable(notice!(REPAIR_LACKS_KEY)));
        }
        let is_held = self.is_position_lost();
        if is_held {
            let (token, secret) = administrator_token(&chain.head.node);
            self.damaged.set_hold(&token.encode_to_vec())?;
            write_private(&self.data.join(ADMIN_TOKEN), format!("{secret}\n").as_bytes())?;
        }
        Ok(Repaired { aside: self.damaged.replace_with(new)?, report: audit::report(&chain), is_held })
    }
}

/// The entry, if nothing in it is at odds with the rest of it.
fn sound(number: u64, bytes: Bytes) -> Option<Entry> {
    let hashed = Hashed::new(Entry::decode(number, bytes).ok()?);
    hashed
        .parts_match()
        .then(|| hashed.into_entry())
        .filter(|it| it.header.number == number && it.check_whole().is_ok())
}

fn add(ranges: &mut Vec<RangeInclusive<u64>>, range: RangeInclusive<u64>) {
    match ranges.last_mut() {
        Some(last) if last.end() + 1 >= *range.start() => *last = *last.start()..=*range.end(),
        _ => ranges.push(range),
    }
}
