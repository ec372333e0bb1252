//! All that is derived from one log and kept in memory. Deciding may fail; applying an entry may not.

use std::sync::Arc;

use foldhash::HashMap;
use moid_proto::delegation::Delegation;
use moid_proto::log::{ClosedRecord, OpenRecord, closed_part, open_part};
use moid_proto::signing::PublicKey;
use moid_proto::{Identifier, Oid, Prefix};

use crate::log::{Entry, Head};
use crate::{ArcId, Caller, Directory, Index, Nodes, Sight, Standing};

/// The first half of a SHA-256 hash.
pub(crate) type Key = [u8; 16];

pub struct State {
    pub index: Index,
    pub directory: Directory,
    pub nodes: Nodes,
    pub(crate) head: Head,
    pub(crate) public_key: PublicKey,
    node_number: u32,
    generation: u32,
    /// The entry that first used each request key.
    pub(crate) request_keys: HashMap<Key, u64>,
    pub(crate) import_keys: HashMap<Key, ArcId>,
    /// The records that have ever followed each record's level.
    pub(crate) heirs: HashMap<ArcId, Vec<ArcId>>,
}

impl State {
    pub(crate) fn new(node: &str) -> Self {
        Self {
            index: Index::new(node),
            directory: Directory::default(),
            nodes: Nodes::default(),
            head: Head::empty(node),
            public_key: PublicKey::default(),
            node_number: 0,
            generation: 0,
            request_keys: HashMap::default(),
            import_keys: HashMap::default(),
            heirs: HashMap::default(),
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

    /// This node's delegation: the root's, or the one that it signed itself while it is alone.
    pub fn delegation(&self) -> Option<&Arc<Delegation>> {
        self.nodes.delegation(self.node())
    }

    /// The root's own delegation, which every other is checked against.
    pub fn anchor(&self) -> Option<&Arc<Delegation>> {
        self.nodes.delegation(&self.delegation()?.root)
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
    pub fn standing(&self, caller: &Caller, arc: ArcId) -> Standing {
        let (Some(member), Some(record)) = (caller.as_member(), self.index.record(arc)) else {
            return Standing::Public;
        };
        let owner = self.index.owner(record);
        if member.organisation == owner || member.administers(self.node()) {
            return Standing::Owner;
        }
        let granted = self.directory.granted(&member.organisation, owner, || self.index.name(arc));
        granted.unwrap_or(if member.foreign { Standing::ForeignMember } else { Standing::Member })
    }

    /// How much the caller may see of the record at `arc`.
    pub fn sight(&self, caller: &Caller, arc: ArcId) -> Sight {
        self.index.record(arc).map_or(Sight::Nothing, |record| record.sight(self.standing(caller, arc)))
    }

    /// Whether the caller may meet the record in a list, or by its numeric form. Acts of service are open to that
    /// for their parties only.
    pub fn is_listed_for(&self, caller: &Caller, arc: ArcId) -> bool {
        match self.sight(caller, arc) {
            Sight::Nothing => false,
            Sight::Stub | Sight::Redacted => !self.index.is_service(arc),
            Sight::Party | Sight::All => true,
        }
    }

    pub(crate) fn apply(&mut self, entry: &Entry) {
        let number = entry.header.number;
        let mut open_record = None;
        match entry.open_fact() {
            Some(open_part::Fact::Node(node)) => {
                self.node_number = node.number;
                self.generation += 1;
                self.public_key = PublicKey(node.public_key.to_vec());
            }
            Some(open_part::Fact::Record(record)) => open_record = Some(record),
            Some(open_part::Fact::Profile(rule)) => {
                self.directory.add_profile(rule);
                self.generation += 1;
            }
            Some(open_part::Fact::NamingRule(rule)) => self.directory.add_naming_rule(rule),
            Some(open_part::Fact::Delegation(der)) => self.nodes.put_delegation(der),
            Some(open_part::Fact::Hides(_)) | None => {}
        }
        match entry.closed_fact() {
            Some(closed_part::Fact::Record(record)) => self.apply_record(number, open_record, record),
            Some(closed_part::Fact::Organisation(organisation)) => self.directory.put_organisation(organisation),
            Some(closed_part::Fact::Token(token)) => self.directory.add_token(token),
            Some(closed_part::Fact::TokenRevoked(id)) => self.directory.revoke_token(id),
            Some(closed_part::Fact::Grant(grant)) => self.directory.set_grant(grant, true),
            Some(closed_part::Fact::GrantRevoked(grant)) => self.directory.set_grant(grant, false),
            Some(closed_part::Fact::Application(application)) => self.nodes.put_application(application),
            Some(closed_part::Fact::Joining(joining)) => self.nodes.joining = Some(joining.clone()),
            Some(closed_part::Fact::Trust(trust)) => self.nodes.set_trust(trust),
            Some(closed_part::Fact::Follow(follow)) => self.nodes.set_follow(follow),
            None => {}
        }
    }

    fn apply_record(&mut self, number: u64, open: Option<&OpenRecord>, closed: &ClosedRecord) {
        let Some(identity) = closed.identity.as_ref().or(open.and_then(|open| open.identity.as_ref())) else { return };
        let particulars = closed.particulars.as_ref().or(open.and_then(|open| open.particulars.as_ref()));
        let url = particulars.and_then(|particulars| particulars.urls.first()).map_or("", String::as_str);
        let arc = self.index.put(identity, url, closed.draft, number);
        if let Ok(key) = Key::try_from(&closed.request_key[..]) {
            self.request_keys.insert(key, number);
        }
        if let Ok(key) = Key::try_from(&closed.import_key[..]) {
            self.import_keys.insert(key, arc);
        }
        if !closed.parent.is_empty()
            && let Some(parent) = closed.parent.parse().ok().and_then(|parent| self.find(&parent))
        {
            let heirs = self.heirs.entry(parent).or_default();
            if closed.previous == 0 || !heirs.contains(&arc) {
                heirs.push(arc);
            }
        }
    }
}

fn descend<T>(path: impl IntoIterator<Item = T>, step: impl Fn(ArcId, T) -> Option<ArcId>) -> (ArcId, bool) {
    let reached = path.into_iter().try_fold(ArcId::NODE, |parent, segment| step(parent, segment).ok_or(parent));
    reached.map_or_else(|deepest| (deepest, false), |arc| (arc, true))
}
