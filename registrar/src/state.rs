//! All that is derived from one log and kept in memory. Deciding may fail; applying an entry may not.

use foldhash::{HashMap, HashSet};
use moid_proto::log::{ClosedRecord, OpenRecord, Token, closed_part, open_part};
use moid_proto::signing::PublicKey;
use moid_proto::{Identifier, Moid, Oid, Prefix};

use crate::loans::Loans;
use crate::log::{Entry, Head};
use crate::services::Services;
use crate::shelves::Shelves;
use crate::{ArcId, Caller, Directory, Index, Nodes, Referrers, Sight, Standing};

/// The first half of a SHA-256 hash.
pub(crate) type Key = [u8; 16];

pub struct State {
    pub index: Index,
    pub shelves: Shelves,
    pub loans: Loans,
    pub directory: Directory,
    pub nodes: Nodes,
    pub(crate) head: Head,
    keys: Vec<PublicKey>,
    /// The key that signs the commit in progress. A new one takes over after the commit that names it.
    pub(crate) signer: Option<PublicKey>,
    /// In a mirror of open parts: each record by its `listed_since`.
    listings: HashMap<u64, ArcId>,
    node_number: u32,
    generation: u32,
    /// The entry that first used each request key.
    pub(crate) request_keys: HashMap<Key, u64>,
    pub(crate) import_keys: HashMap<Key, ArcId>,
    /// The records that have ever followed each record's level.
    pub(crate) heirs: HashMap<ArcId, Vec<ArcId>>,
    pub referrers: Referrers,
    pub(crate) services: Services,
    /// Names whose entries were lost.
    pub(crate) retired: HashSet<Moid>,
    /// See [`crate::hold`].
    pub(crate) hold: Option<Token>,
}

impl State {
    pub(crate) fn new(node: &str) -> Self {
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
            heirs: HashMap::default(),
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
    pub fn standing(&self, caller: &Caller, arc: ArcId) -> Standing {
        let (Some(member), Some(record)) = (caller.as_member(), self.index.record(arc)) else {
            return Standing::Public;
        };
        let owner = self.index.owner(record);
        let plain = self.standing_towards(caller, owner);
        if plain == Standing::Owner {
            return plain;
        }
        let granted = self.directory.granted(&member.organisation, owner, || self.index.name(arc));
        let granted = granted.or_else(|| self.is_served(&member.organisation, arc).then_some(Standing::Party));
        granted.unwrap_or(plain)
    }

    /// What the caller is to any record of `owner`, before grants and services.
    pub fn standing_towards(&self, caller: &Caller, owner: &str) -> Standing {
        match caller.as_member() {
            None => Standing::Public,
            Some(member) if member.organisation == owner || member.administers(self.node()) => Standing::Owner,
            Some(member) if member.foreign => Standing::ForeignMember,
            Some(_) => Standing::Member,
        }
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
                let key = PublicKey(node.public_key.to_vec());
                self.signer.get_or_insert_with(|| key.clone());
                self.keys.push(key);
                self.keys.dedup();
            }
            Some(open_part::Fact::Record(record)) => open_record = Some(record),
            Some(open_part::Fact::Profile(rule)) => {
                self.directory.add_profile(rule);
                self.shelves.add_profile(rule);
                self.generation += 1;
            }
            Some(open_part::Fact::NamingRule(rule)) => self.directory.add_naming_rule(rule),
            Some(open_part::Fact::Hides(listed_since)) => self.forget(*listed_since, number),
            Some(open_part::Fact::Delegation(_) | open_part::Fact::Epoch(_)) => {}
            None => self.forget(entry.stored.supersedes, number),
        }
        match entry.closed_fact() {
            Some(closed_part::Fact::Record(record)) => drop(self.apply_record(entry, open_record, record)),
            Some(closed_part::Fact::Organisation(organisation)) => self.directory.put_organisation(organisation),
            Some(closed_part::Fact::ServiceApplication(application)) => {
                self.add_service_application(number, application)
            }
            Some(closed_part::Fact::ServiceRejection(rejection)) => self.services.add_rejection(entry, rejection),
            Some(closed_part::Fact::Token(token)) => {
                self.directory.add_token(token);
                self.end_hold_by(token);
            }
            Some(closed_part::Fact::Retirement(it)) => {
                self.retired.extend(it.moids.iter().filter_map(|it| it.parse().ok()))
            }
            Some(closed_part::Fact::TokenRevoked(id)) => self.directory.revoke_token(id),
            Some(closed_part::Fact::Grant(grant)) => self.directory.set_grant(grant, true),
            Some(closed_part::Fact::GrantRevoked(grant)) => self.directory.set_grant(grant, false),
            Some(closed_part::Fact::Loan(loan)) => self.apply_loan(loan),
            Some(
                closed_part::Fact::Application(_)
                | closed_part::Fact::Joining(_)
                | closed_part::Fact::Trust(_)
                | closed_part::Fact::Follow(_),
            ) => {}
            None => {
                if let Some(open) = open_record
                    && let Some(arc) = self.apply_record(entry, open_record, &ClosedRecord::default())
                {
                    self.listings.insert(open.listed_since, arc);
                }
            }
        }
        self.nodes.apply(entry);
        if !entry.stored.checkpoint.is_empty() && self.signer.as_ref() != self.keys.last() {
            self.signer = self.keys.last().cloned();
        }
    }

    /// In a mirror of open parts: drops a record that it may no longer show.
    fn forget(&mut self, listed_since: u64, number: u64) {
        if let Some(arc) = self.listings.remove(&listed_since) {
            self.index.replace(arc, number, None);
        }
    }

    fn apply_record(&mut self, entry: &Entry, open: Option<&OpenRecord>, closed: &ClosedRecord) -> Option<ArcId> {
        let number = entry.header.number;
        let identity = closed.identity.as_ref().or(open.and_then(|open| open.identity.as_ref()))?;
        let particulars = closed.particulars.as_ref().or(open.and_then(|open| open.particulars.as_ref()));
        let url = particulars.and_then(|particulars| particulars.urls.first()).map_or("", String::as_str);
        let arc = self.index.put(identity, url, closed.draft, number);
        self.index.add_card(arc, particulars, &entry.header);
        self.shelves.put(arc, particulars.map_or("", |particulars| &particulars.profile), entry);
        self.referrers.add(arc, open.iter().flat_map(|open| &open.relations).chain(&closed.relations));
        if let Some(service) = &closed.service {
            self.put_service(arc, service);
        }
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
        Some(arc)
    }
}

fn descend<T>(path: impl IntoIterator<Item = T>, step: impl Fn(ArcId, T) -> Option<ArcId>) -> (ArcId, bool) {
    let reached = path.into_iter().try_fold(ArcId::NODE, |parent, segment| step(parent, segment).ok_or(parent));
    reached.map_or_else(|deepest| (deepest, false), |arc| (arc, true))
}
