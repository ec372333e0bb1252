//! All that is derived from one log and kept in memory.

mod apply;
mod saving;

use std::collections::BTreeMap;

use foldhash::{HashMap, HashSet};
use moid_proto::log::Token;
use moid_proto::signing::PublicKey;
use moid_proto::{Identifier, Moid, Oid, Prefix};

use crate::heirs::Heirs;
use crate::loans::Loans;
use crate::log::Head;
use crate::services::Services;
use crate::shelves::Shelves;
use crate::{ArcId, Caller, Directory, Entitlement, Index, Nodes, Referrers, Visibility};

/// The first half of a SHA-256 hash.
pub type Key = [u8; 16];

pub struct State {
    pub index: Index,
    pub shelves: Shelves,
    pub loans: Loans,
    pub directory: Directory,
    pub nodes: Nodes,
    pub head: Head,
    keys: Vec<PublicKey>,
    /// The key that signs the commit in progress. A new one takes over after the commit that names it.
    pub signer: Option<PublicKey>,
    /// In a mirror of open parts: each record by its `listed_since`.
    listings: HashMap<u64, ArcId>,
    node_number: u32,
    generation: u32,
    /// The entry that first used each request key.
    pub request_keys: HashMap<Key, u64>,
    pub import_keys: HashMap<Key, ArcId>,
    pub heirs: Heirs,
    /// The entries of some of the versions of records that have many, by arc and version.
    milestones: BTreeMap<(ArcId, u32), u64>,
    /// The entries that are about anything but records and services. A snapshot holds them as they are.
    pub reapplied: Vec<u64>,
    pub referrers: Referrers,
    pub services: Services,
    /// Names whose entries were lost.
    pub retired: HashSet<Moid>,
    /// See [`crate::hold`].
    pub hold: Option<Token>,
}

impl State {
    pub fn new(node: &str) -> Self {
        Self {
            index: Index::new(node),
            shelves: Shelves::default(),
            loans: Loans::default(),
            directory: Directory::default(),
            nodes: Nodes::default(),
            head: Head::empty(node),
            keys: Vec::new(),
            signer: None,
            listings: HashMap::default(),
            node_number: 0,
            generation: 0,
            request_keys: HashMap::default(),
            import_keys: HashMap::default(),
            heirs: Heirs::default(),
            milestones: BTreeMap::new(),
            reapplied: Vec::new(),
            referrers: Referrers::default(),
            services: Services::default(),
            retired: HashSet::default(),
            hold: None,
        }
    }

    /// The node's code.
    pub fn node(&self) -> &str {
        &self.head.node
    }

    /// The node's integer arc, once it has one.
    pub fn node_number(&self) -> Option<u32> {
        (self.node_number != 0).then_some(self.node_number)
    }

    /// The number of the log's last entry.
    pub fn position(&self) -> u64 {
        self.head.number
    }

    /// The time of the log's last entry.
    pub fn time_ms(&self) -> i64 {
        self.head.time_ms
    }

    pub fn epoch(&self) -> u32 {
        self.head.epoch
    }

    /// Every key that the log has named, oldest first.
    pub fn keys(&self) -> &[PublicKey] {
        &self.keys
    }

    /// Changes whenever a version's view could change without a new version: with a profile, or the node's number.
    pub fn generation(&self) -> u32 {
        self.generation
    }

    /// The arc with this name.
    pub fn find(&self, prefix: &Prefix) -> Option<ArcId> {
        self.descend_by_name(prefix).filter(|(_, reached)| *reached).map(|(arc, _)| arc)
    }

    /// The deepest arc on the way to an identifier of this node, and whether it is the identifier's own.
    pub fn descend(&self, identifier: &Identifier) -> Option<(ArcId, bool)> {
        match identifier {
            Identifier::Named(moid) => self.descend_by_name(moid),
            Identifier::Numeric(oid) => {
                let (node, arcs) = oid.below_root().split_first()?;
                let step = |parent, number: &u32| self.index.numbered_child(parent, *number);
                (Some(*node) == self.node_number()).then(|| descend(arcs, step))
            }
        }
    }

    fn descend_by_name(&self, prefix: &Prefix) -> Option<(ArcId, bool)> {
        let mut segments = prefix.below_root();
        let step = |parent, segment: &str| self.index.child(parent, segment.as_bytes());
        (segments.next() == Some(self.node())).then(|| descend(segments, step))
    }

    /// The arc's all-integer form, once the node has a number.
    pub fn oid(&self, arc: ArcId) -> Option<Oid> {
        let mut numbers: Vec<u32> = self.index.ancestry(arc).map(|arc| self.index.number(arc)).collect();
        numbers.push(self.node_number()?);
        Some(Oid::under_root(numbers.into_iter().rev()))
    }

    /// The closest relationship that holds between the caller and the record at `arc`.
    pub fn entitlement(&self, caller: &Caller, arc: ArcId) -> Entitlement {
        let (Some(member), Some(record)) = (caller.as_member(), self.index.record(arc)) else {
            return Entitlement::Public;
        };
        let owner = self.index.owner(record);
        let plain = self.entitlement_towards(caller, owner);
        if plain == Entitlement::Owner {
            return plain;
        }
        let granted = self.directory.granted(&member.organisation, owner, || self.index.name(arc));
        let granted = granted.or_else(|| self.is_served(&member.organisation, arc).then_some(Entitlement::Party));
        granted.unwrap_or(plain)
    }

    /// What the caller is to any record of `owner`, before grants and services.
    pub fn entitlement_towards(&self, caller: &Caller, owner: &str) -> Entitlement {
        match caller.as_member() {
            None => Entitlement::Public,
            Some(member) if member.organisation == owner || member.administers(self.node()) => Entitlement::Owner,
            Some(member) if member.foreign => Entitlement::ForeignMember,
            Some(_) => Entitlement::Member,
        }
    }

    /// How much the caller may see of the record at `arc`.
    pub fn visibility(&self, caller: &Caller, arc: ArcId) -> Visibility {
        self.index.record(arc).map_or(Visibility::Nothing, |record| record.visibility(self.entitlement(caller, arc)))
    }

    /// Whether the caller may meet the record in a list, or by its numeric form. Acts of service are open to that
    /// for their parties only.
    pub fn is_listed_for(&self, caller: &Caller, arc: ArcId) -> bool {
        match self.visibility(caller, arc) {
            Visibility::Nothing => false,
            Visibility::Stub | Visibility::Redacted => !self.index.is_service(arc),
            Visibility::Party | Visibility::All => true,
        }
    }

    /// The entry of a version of the record at `arc` that is `version` or soon after it, from which a walk back is short.
    /// With `None`, so is one from the current version.
    pub fn entry_towards(&self, arc: ArcId, version: u32) -> Option<u64> {
        self.milestones.range((arc, version)..=(arc, u32::MAX)).next().map(|(_, entry)| *entry)
    }
}

fn descend<T>(path: impl IntoIterator<Item = T>, step: impl Fn(ArcId, T) -> Option<ArcId>) -> (ArcId, bool) {
    let reached = path.into_iter().try_fold(ArcId::NODE, |parent, segment| step(parent, segment).ok_or(parent));
    reached.map_or_else(|deepest| (deepest, false), |arc| (arc, true))
}
