//! What a dry run would have written, so that its later rows meet the records of its earlier ones. The versions wait in
//! a temporary file.

use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;

use foldhash::{HashMap, HashSet};
use moid_ledger::{Key, Keys, Version};
use moid_metadata::Profile;
use moid_proto::log::{ClosedPart, OpenPart};
use moid_proto::v1::Level;
use moid_proto::{Moid, Refusal};
use prost::Message;

use crate::input::{digest, temporary_file_failed};

/// The number of a rehearsed entry is this bit and its place in the file.
const REHEARSED: u64 = 1 << 63;

pub(crate) struct Rehearsal {
    file: File,
    length: u64,
    /// By the digests of their names.
    records: HashMap<Key, (u64, Level)>,
    /// An entry of the record that each import key stands for.
    keys: HashMap<Key, u64>,
    /// The digests of the names that were minted, which the real run will not mint again.
    minted: HashSet<Key>,
    /// Some record's level has been raised.
    pub(crate) has_raised: bool,
}

impl Rehearsal {
    pub(crate) fn new() -> Result<Self, Refusal> {
        let file = tempfile::tempfile().map_err(temporary_file_failed)?;
        Ok(Self {
            file,
            length: 0,
            records: HashMap::default(),
            keys: HashMap::default(),
            minted: HashSet::default(),
            has_raised: false,
        })
    }

    pub(crate) fn has(entry: u64) -> bool {
        entry & REHEARSED != 0
    }

    pub(crate) fn record(&self, moid: &Moid) -> Option<(u64, Level)> {
        self.records.get(&name(moid)).copied()
    }

    pub(crate) fn imported(&self, key: &Key) -> Option<u64> {
        self.keys.get(key).copied()
    }

    pub(crate) fn has_minted(&self, moid: &Moid) -> bool {
        self.minted.contains(&name(moid))
    }

    pub(crate) fn put_minted(&mut self, moid: &Moid) {
        self.minted.insert(name(moid));
    }

    pub(crate) fn put_key(&mut self, key: &[u8], entry: u64) {
        self.keys.extend(Key::try_from(key).ok().map(|key| (key, entry)));
    }

    pub(crate) fn put(&mut self, version: Version, keys: &Keys, profile: &Profile) -> Result<(), Refusal> {
        let (name, level) = (name(&version.moid), version.description.level());
        let entry = REHEARSED | self.length;
        let facts = version.into_facts(entry, Keys::default(), profile, |_| true);
        let open = OpenPart { fact: facts.open, ..OpenPart::default() }.encode_to_vec();
        let closed = ClosedPart { fact: facts.closed, ..ClosedPart::default() }.encode_to_vec();
        let bytes =
            [&(open.len() as u32).to_le_bytes()[..], &(closed.len() as u32).to_le_bytes(), &open, &closed].concat();
        self.file.write_all_at(&bytes, self.length).map_err(temporary_file_failed)?;
        self.length += bytes.len() as u64;
        self.records.insert(name, (entry, level));
        self.put_key(&keys.import, entry);
        Ok(())
    }

    pub(super) fn version(&self, entry: u64) -> Result<Version, Refusal> {
        let read = || -> io::Result<(OpenPart, ClosedPart)> {
            let (start, mut lengths) = (entry & !REHEARSED, [[0; 4]; 2]);
            self.file.read_exact_at(lengths.as_flattened_mut(), start)?;
            let [open, closed] = lengths.map(|length| u32::from_le_bytes(length) as usize);
            let mut bytes = vec![0; open + closed];
            self.file.read_exact_at(&mut bytes, start + 8)?;
            Ok((OpenPart::decode(&bytes[..open])?, ClosedPart::decode(&bytes[open..])?))
        };
        let (open, closed) = read().map_err(temporary_file_failed)?;
        Ok(Version::from_parts(open, closed)?)
    }
}

fn name(moid: &Moid) -> Key {
    digest(&[moid.as_str().as_bytes()])
}
