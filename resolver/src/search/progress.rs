//! What the index holds of which logs. It is committed together with the documents, so the two always agree.

use std::collections::BTreeMap;

use moid_proto::signing::hex;
use prost::Message;

/// The version of the index's layout and terms. An index of any other is built again. Masking decides which terms are
/// open, so its edition counts too.
pub(super) const FORMAT: u32 = 3 + moid_metadata::MASKING_EDITION;

#[derive(Clone, PartialEq, Message)]
pub(super) struct Progress {
    #[prost(uint32, tag = 1)]
    pub(super) format: u32,
    /// By node.
    #[prost(btree_map = "string, message", tag = 2)]
    pub(super) logs: BTreeMap<String, Indexed>,
    #[prost(uint32, tag = 3)]
    pub(super) last_slot: u32,
    /// The files may still have the terms of a log that is gone, which no erasure would reach.
    #[prost(bool, tag = 4)]
    pub(super) has_forgotten: bool,
}

/// One log. Each profile has its own position, as a new version of one sends only its records through again.
#[derive(Clone, PartialEq, Message)]
pub(super) struct Indexed {
    /// The number that its documents carry. None is used twice.
    #[prost(uint32, tag = 1)]
    pub(super) slot: u32,
    /// See [`crate::routing::Source::copy`].
    #[prost(string, tag = 2)]
    pub(super) copy: String,
    /// The log's end when it was last looked at, and that entry's hash.
    #[prost(uint64, tag = 3)]
    pub(super) end: u64,
    #[prost(bytes, tag = 4)]
    pub(super) fingerprint: Vec<u8>,
    #[prost(btree_map = "string, uint32", tag = 5)]
    pub(super) versions: BTreeMap<String, u32>,
    #[prost(btree_map = "string, uint64", tag = 6)]
    pub(super) positions: BTreeMap<String, u64>,
    /// The last entry of an erasure whose terms are gone from the files.
    #[prost(uint64, tag = 7)]
    pub(super) erased: u64,
}

impl Progress {
    pub(super) fn new() -> Self {
        Self { format: FORMAT, ..Self::default() }
    }

    pub(super) fn parse(payload: &str) -> Option<Self> {
        from_text(payload).filter(|progress: &Self| progress.format == FORMAT)
    }
}

impl Indexed {
    /// The entry up to which nothing is missing.
    pub(super) fn reached(&self) -> u64 {
        self.positions.values().copied().min().unwrap_or_default()
    }

    /// The profiles that are least behind, and their position. New records so go before a profile's old ones.
    pub(super) fn next(&self) -> Option<(Vec<String>, u64)> {
        let position = self.positions.values().copied().filter(|position| *position < self.end).max()?;
        let profiles = self.positions.iter().filter(|(_, other)| **other == position);
        Some((profiles.map(|(name, _)| name.clone()).collect(), position))
    }
}

pub(super) fn to_text(message: &impl Message) -> String {
    hex(&message.encode_to_vec())
}

pub(super) fn from_text<M: Message + Default>(text: &str) -> Option<M> {
    let byte = |at: usize| u8::from_str_radix(text.get(at..at + 2)?, 16).ok();
    M::decode(&(0..text.len()).step_by(2).map(byte).collect::<Option<Vec<u8>>>()?[..]).ok()
}
