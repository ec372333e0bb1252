//! All that is derived from one log and kept in memory. This file has its parts and the plain look-ups,
//! `visibility` what a caller may see, `membership` the node's place in a federation, and `apply` all that changes it.

mod accounts;
mod acquaintance;
mod actions;
mod acts;
mod apply;
mod batches;
mod directory;
mod encoding;
mod erasures;
pub(crate) mod hold;
mod index;
mod inheritance;
mod loans;
mod membership;
mod merging;
mod nodes;
mod parties;
mod referrers;
mod reviews;
pub(crate) mod saving;
mod services;
mod shelves;
#[cfg(test)]
mod tests;
mod tree;
mod visibility;

use std::collections::BTreeMap;

use foldhash::{HashMap, HashSet};
use moid_proto::delegation::Delegation;
use moid_proto::log::{ClosedPart, Token};
use moid_proto::signing::{Hash, PublicKey};
use moid_proto::v1::{Receipt, ServiceStatus};
use moid_proto::{Day, Identifier, Moid, Oid, Prefix, Refusal};

pub use self::accounts::Accounts;
pub use self::actions::Action;
pub(crate) use self::actions::subject_of;
pub(crate) use self::acts::{Acts, Subject};
pub use self::batches::{BatchSummary, Batches};
pub use self::directory::{Directory, Grantor, IssuedToken, LoggedProfile};
pub use self::erasures::{ErasureSummary, Erasures};
pub use self::index::{AccessGroup, ArcId, Catalogue, CatalogueRow, Index, Summary, Url};
use self::inheritance::Inheritance;
pub use self::loans::{Loans, loan_has_ended, shown_loan};
pub use self::nodes::Nodes;
pub use self::parties::PartyTest;
pub use self::referrers::Referrers;
pub use self::reviews::{Reviews, Submitted};
pub use self::services::{
    CaseFilter, CaseRow, Concern, DeliveryNumber, DeliveryTallies, Gateways, Served, Services, Tally, VisibleCase,
    period,
};
pub use self::shelves::{DisclosureRule, Label, Shelves};
use self::tree::UpperTree;
use crate::access::Caller;
use crate::clock::Clock;
use crate::log::{Chain, Head};

/// The first half of a hash.
pub type Key = [u8; 16];

/// Nothing in it has been redacted, so it is for the registrar and the resolver, and never for a face. Only this crate
/// can change it.
pub struct State {
    index: Index,
    shelves: Shelves,
    loans: Loans,
    directory: Directory,
    accounts: Accounts,
    acts: Acts,
    nodes: Nodes,
    head: Head,
    tree: UpperTree,
    keys: Vec<PublicKey>,
    /// The key that signs the commit in progress. A new one takes over after the commit that names it.
    signer: Option<PublicKey>,
    /// In a mirror of open parts: each record by its `listed_since`.
    listings: HashMap<u64, ArcId>,
    node_number: u32,
    generation: u32,
    /// The entry that first used each request key.
    request_keys: HashMap<Key, u64>,
    import_keys: HashMap<Key, ArcId>,
    batches: Batches,
    inheritance: Inheritance,
    /// The entries of some of the versions of records that have many, by arc and version.
    milestones: BTreeMap<(ArcId, u32), u64>,
    /// The entries that are about anything but records and services. A snapshot holds them as they are.
    reapplied: Vec<u64>,
    referrers: Referrers,
    reviews: Reviews,
    services: Services,
    deliveries: DeliveryTallies,
    gateways: Gateways,
    erasures: Erasures,
    /// Names whose entries were lost.
    retired: HashSet<Moid>,
    /// See [`hold`].
    hold: Option<Token>,
    /// For readers. Applying an entry never asks it.
    clock: Clock,
}

impl State {
    pub(crate) fn new(node: &str, clock: Clock) -> Self {
        Self {
            index: Index::new(node),
            shelves: Shelves::default(),
            loans: Loans::default(),
            directory: Directory::default(),
            accounts: Accounts::default(),
            acts: Acts::default(),
            nodes: Nodes::default(),
            head: Head::empty(node),
            tree: UpperTree::default(),
            keys: Vec::new(),
            signer: None,
            listings: HashMap::default(),
            node_number: 0,
            generation: 0,
            request_keys: HashMap::default(),
            import_keys: HashMap::default(),
            batches: Batches::default(),
            inheritance: Inheritance::default(),
            milestones: BTreeMap::new(),
            reapplied: Vec::new(),
            referrers: Referrers::default(),
            reviews: Reviews::default(),
            services: Services::default(),
            deliveries: DeliveryTallies::default(),
            gateways: Gateways::default(),
            erasures: Erasures::default(),
            retired: HashSet::default(),
            hold: None,
            clock,
        }
    }

    pub fn index(&self) -> &Index {
        &self.index
    }

    pub fn shelves(&self) -> &Shelves {
        &self.shelves
    }

    pub fn loans(&self) -> &Loans {
        &self.loans
    }

    pub fn directory(&self) -> &Directory {
        &self.directory
    }

    pub fn accounts(&self) -> &Accounts {
        &self.accounts
    }

    pub(crate) fn acts(&self) -> &Acts {
        &self.acts
    }

    pub fn nodes(&self) -> &Nodes {
        &self.nodes
    }

    pub fn referrers(&self) -> &Referrers {
        &self.referrers
    }

    pub fn reviews(&self) -> &Reviews {
        &self.reviews
    }

    pub fn services(&self) -> &Services {
        &self.services
    }

    pub fn deliveries(&self) -> &DeliveryTallies {
        &self.deliveries
    }

    pub fn gateways(&self) -> &Gateways {
        &self.gateways
    }

    pub fn batches(&self) -> &Batches {
        &self.batches
    }

    pub(crate) fn tree(&self) -> &UpperTree {
        &self.tree
    }

    pub fn head(&self) -> &Head {
        &self.head
    }

    /// The time by the node's clock.
    pub fn now_ms(&self) -> i64 {
        self.clock.now_ms()
    }

    pub fn today(&self) -> Day {
        self.clock.today()
    }

    pub(crate) fn clock(&self) -> &Clock {
        &self.clock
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

    /// The key that signs the commit in progress.
    pub(crate) fn signer(&self) -> Option<&PublicKey> {
        self.signer.as_ref()
    }

    /// For checking the entries that come after this state's.
    pub fn chain(&self) -> Chain {
        let anchor = self.anchor().map(|anchor| Delegation::clone(anchor));
        let mut chain = Chain::after(self.head.clone(), self.keys.clone(), self.signer.clone(), anchor);
        chain.awaited.clone_from(&self.erasures.awaited);
        chain
    }

    /// The entries that are about anything but records and services.
    pub(crate) fn reapplied(&self) -> &[u64] {
        &self.reapplied
    }

    /// The entry that first used a request key.
    pub fn requested(&self, key: &Key) -> Option<u64> {
        self.request_keys.get(key).copied()
    }

    /// The record that was imported under this key.
    pub fn imported(&self, key: &Key) -> Option<ArcId> {
        self.import_keys.get(key).copied()
    }

    /// Whether the name's entries were lost, so that it must not be given out again.
    pub fn is_retired(&self, moid: &Moid) -> bool {
        self.retired.contains(moid)
    }

    /// Changes whenever a version's view could change without a new version: with a profile, the node's number or
    /// an erasure.
    pub fn generation(&self) -> u32 {
        self.generation + self.erasures.after(0).len() as u32
    }

    /// The arc with this name.
    pub fn find(&self, prefix: &Prefix) -> Option<ArcId> {
        self.index.find(prefix)
    }

    /// The deepest arc on the way to an identifier of this node, and whether it is the identifier's own.
    pub fn descend(&self, identifier: &Identifier) -> Option<(ArcId, bool)> {
        match identifier {
            Identifier::Named(moid) => self.index.descend_by_name(moid),
            Identifier::Numeric(oid) => {
                let (node, arcs) = oid.below_root().split_first()?;

                (Some(*node) == self.node_number()).then(|| self.index.descend_by_numbers(arcs))
            }
        }
    }

    /// The arc's all-integer form, once the node has a number.
    pub fn oid(&self, arc: ArcId) -> Option<Oid> {
        let mut numbers: Vec<u32> = self.index.ancestry(arc).map(|arc| self.index.number(arc)).collect();
        numbers.push(self.node_number()?);
        Some(Oid::under_root(numbers.into_iter().rev()))
    }

    /// The entry of a version of the record at `arc` that is `version` or soon after it, from which a walk back is
    /// short. With `None`, so is one from the current version.
    pub fn entry_towards(&self, arc: ArcId, version: u32) -> Option<u64> {
        self.milestones.range((arc, version)..=(arc, u32::MAX)).next().map(|(_, entry)| *entry)
    }

    /// Whether the index has a higher level for this record than its current version, which it has inherited.
    pub fn has_pending_version(&self, arc: ArcId) -> bool {
        self.inheritance.pending().contains_key(&arc)
    }

    /// Whether any record follows the level of this one.
    pub fn has_heirs(&self, moid: &Moid) -> bool {
        self.find(moid).is_some_and(|arc| self.inheritance.has_heirs(arc))
    }

    /// The records that name this one as their parent, oldest first.
    pub fn items(&self, parent: ArcId) -> impl Iterator<Item = ArcId> {
        self.inheritance.heirs(parent)
    }

    /// How many records have inherited a level that their current versions do not have yet.
    pub fn pending_versions(&self) -> usize {
        self.inheritance.pending().len()
    }

    /// The next such record, the entry of its current version, and the entry that raised it.
    pub fn next_pending_version(&self, after: ArcId) -> Option<(ArcId, u64, u64)> {
        let (arc, cause) = self.inheritance.next_pending(after)?;
        Some((arc, self.index.record(arc)?.entry(), cause))
    }

    /// Whether the change with this receipt has left any such record.
    pub fn has_pending_versions_from(&self, receipt: &Receipt) -> bool {
        let pending = self.inheritance.pending();
        let entry = || Some(self.index.record(self.find(&receipt.moid.parse().ok()?)?)?.entry());
        !pending.is_empty() && entry().is_some_and(|entry| pending.values().any(|cause| *cause == entry))
    }

    /// Today's status of the service at `arc`; unspecified for any other record.
    pub fn service_status(&self, arc: ArcId) -> ServiceStatus {
        self.services.service_status(&self.index, arc, &self.clock)
    }

    /// The service whose record is at `arc`.
    pub fn served(&self, arc: ArcId) -> Option<Served<'_>> {
        self.services.served(&self.index, arc)
    }

    /// The service that this application led to.
    pub fn served_by_number(&self, application: u64) -> Option<Served<'_>> {
        self.services.served_by_number(&self.index, application)
    }

    /// The services that name a product, oldest first, from the one after the application `after`.
    pub fn services_of(&self, product: &str, after: u64) -> impl Iterator<Item = Served<'_>> + use<'_> {
        self.services.of_product(&self.index, product, after)
    }

    /// Whether the service opens the record at `arc` while it is in force.
    pub fn covers(&self, service: &Served<'_>, arc: ArcId) -> bool {
        self.services.covers(&self.index, service, arc)
    }

    /// Who wrote an entry: the person's name, or else the token's label, which may be empty.
    pub fn author_name<'a>(&'a self, closed: &'a ClosedPart) -> &'a str {
        if !closed.person.is_empty() {
            return &closed.person;
        }
        let token = self.directory.tokens().values().find(|issued| issued.token.id == closed.token_id);
        token.map_or("", |issued| &issued.token.label)
    }

    /// The organisation that owns every one of these products, all of them on this node.
    pub fn sole_owner(&self, products: &[String]) -> Option<&str> {
        self.index.sole_owner(products)
    }

    /// The holder of the token or the certificate with this hash.
    pub(crate) fn authenticate(&self, hash: &Hash, is_certificate: bool) -> Result<Caller, Refusal> {
        self.directory.authenticate(hash, is_certificate, &self.clock)
    }

    /// The holder of an account, while it is enabled and of this generation.
    pub fn authenticate_account(&self, id: &str, generation: u32) -> Result<Caller, Refusal> {
        self.accounts.authenticate(id, generation, &self.directory)
    }
}
