//! All that is derived from one log and kept in memory. This file has what can be asked of it, and `apply` has
//! all that changes it.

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

use std::collections::BTreeMap;
use std::sync::Arc;

use foldhash::{HashMap, HashSet};
use moid_proto::delegation::{Delegation, Status};
use moid_proto::log::{ClosedPart, Token};
use moid_proto::signing::{Hash, PublicKey};
use moid_proto::v1::{self, Receipt, ServiceStatus};
use moid_proto::{Day, Identifier, Kind, Moid, Oid, Prefix, Refusal, node_status, notice};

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
use crate::access::{Caller, Entitlement, Visibility};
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
        let granted = granted.or_else(|| {
            self.services.is_served(&self.index, &member.organisation, arc, &self.clock).then_some(Entitlement::Party)
        });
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

    /// The arc of a product that the caller may know of: as a record or, `with_parts`, by those under it.
    pub fn known_product(&self, caller: &Caller, product: &Moid, with_parts: bool) -> Option<ArcId> {
        self.find(product)
            .filter(|arc| self.is_listed_for(caller, *arc) || with_parts && self.shows_under(caller, *arc))
    }

    /// Whether the caller may list a record at or under the prefix.
    pub fn shows_any_at(&self, caller: &Caller, prefix: &Prefix) -> bool {
        self.find(prefix).is_some_and(|arc| self.is_listed_for(caller, arc) || self.shows_under(caller, arc))
    }

    /// Who wrote an entry: the person's name, or else the token's label, which may be empty.
    pub fn author_name<'a>(&'a self, closed: &'a ClosedPart) -> &'a str {
        if !closed.person.is_empty() {
            return &closed.person;
        }
        let token = self.directory.tokens().values().find(|issued| issued.token.id == closed.token_id);
        token.map_or("", |issued| &issued.token.label)
    }

    /// Whether the caller may list something under `arc`, and so may know of the arc.
    fn shows_under(&self, caller: &Caller, arc: ArcId) -> bool {
        let own = self.visibility(&Caller::ANONYMOUS, arc) > Visibility::Nothing;
        !self.index.is_service(arc)
            && (self.index.known(arc) > u32::from(own)
                || self.index.first_under(arc).any(|under| self.is_listed_for(caller, under)))
    }

    /// Whether a grant to `organisation` names the very record at `arc`, as a classified one needs.
    pub fn is_named_party(&self, organisation: &str, arc: ArcId) -> bool {
        let owner = self.index.owner_at(arc).unwrap_or_default();
        self.directory.granted(organisation, owner, || self.index.name(arc)) == Some(Entitlement::NamedParty)
    }

    /// The application with this number, if it concerns the caller.
    pub fn case(&self, caller: &Caller, application: u64, filter: &CaseFilter) -> Option<VisibleCase> {
        self.services.case(&self.index, caller, application, filter, &self.clock)
    }

    /// Of the `most` newest cases below the number `before`, those that concern the caller; and the `before` that
    /// goes on from there, unless none is left.
    pub fn cases(
        &self,
        caller: &Caller,
        filter: &CaseFilter,
        before: u64,
        most: usize,
    ) -> (Vec<VisibleCase>, Option<u64>) {
        self.services.cases(&self.index, caller, filter, before, most, &self.clock)
    }

    /// The organisation that owns every one of these products, all of them on this node.
    pub fn sole_owner(&self, products: &[String]) -> Option<&str> {
        self.index.sole_owner(products)
    }

    /// A loan, if the caller may see it.
    pub fn loan(&self, caller: &Caller, number: u64) -> Option<v1::Loan> {
        let (arc, loan) = self.loans.with_arc(number)?;
        let has_applied = caller.as_member()?.organisation == loan.applicant;
        let visibility = self.visibility(caller, *arc);
        (visibility == Visibility::All || has_applied && visibility > Visibility::Nothing)
            .then(|| shown_loan(loan, self.node(), self.now_ms()))
    }

    /// The holder of the token or the certificate with this hash.
    pub(crate) fn authenticate(&self, hash: &Hash, is_certificate: bool) -> Result<Caller, Refusal> {
        self.directory.authenticate(hash, is_certificate, &self.clock)
    }

    /// The holder of an account, while it is enabled and of this generation.
    pub fn authenticate_account(&self, id: &str, generation: u32) -> Result<Caller, Refusal> {
        self.accounts.authenticate(id, generation, &self.directory)
    }

    /// The node whose current key this is, if its delegation is in force.
    pub fn peer(&self, key: &[u8]) -> Result<&Arc<Delegation>, Refusal> {
        self.nodes.peer(key, self.now_ms())
    }

    /// The caller that the peer with this key forwards for.
    pub(crate) fn vouched(&self, key: &[u8], vouched: Option<&str>) -> Result<Caller, Refusal> {
        self.nodes.vouched(key, vouched, self.now_ms())
    }

    /// This node's delegation: the root's, or the one that it signed itself while it is alone.
    pub fn delegation(&self) -> Option<&Arc<Delegation>> {
        self.nodes.delegation(self.node())
    }

    /// The root's own delegation, which every other is checked against.
    pub fn anchor(&self) -> Option<&Arc<Delegation>> {
        self.nodes.delegation(&self.delegation()?.root)
    }

    /// A node that has once run as a root has put its address into its own delegation, and stays one.
    pub fn is_root(&self) -> bool {
        self.delegation().is_some_and(|own| own.root == own.node && !own.peer.is_empty())
    }

    /// The node is no root, and has applied to none.
    pub fn is_alone(&self) -> bool {
        !self.is_root() && self.nodes.joining().is_none()
    }

    /// A node that knows itself to be suspended or revoked gives out no new identifiers. Nor does a custodian that
    /// cannot know which are taken.
    pub fn may_issue(&self) -> Result<(), Refusal> {
        match self.delegation().filter(|own| own.status != Status::Active) {
            Some(own) => Err(Kind::Denied.because(notice!(
                NODE_MAY_NOT_ISSUE,
                node = own.node,
                status = node_status(own.status_at(0))
            ))),
            None if self.nodes.lacks_names() => {
                Err(Kind::WrongState.because(notice!(CUSTODIAN_MAY_NOT_ISSUE, node = self.node())))
            }
            None => Ok(()),
        }
    }

    /// A node joins one federation, for ever. Applying to its root again tells it the root's new address or key.
    /// `offered` is the anchor at that address. After a leak it need not continue the one that is held, which a thief
    /// may have signed.
    pub fn may_apply_to(&self, fingerprint: &str, offered: Option<&Delegation>) -> Result<(), Refusal> {
        let offered = offered.filter(|it| it.is_anchor_of(fingerprint));
        let is_same_root = |held: &Delegation| {
            let ends_leak = |it: &Delegation| it.node == held.node && it.leaked_keys().first() == held.keys.first();
            held.key().is_some_and(|key| key.has_fingerprint(fingerprint))
                || offered.is_some_and(|it| it.is_news_from(held) || ends_leak(it))
        };
        if self.is_root() {
            Err(Kind::WrongState.because(notice!(ROOT_CANNOT_JOIN)))
        } else if self.anchor().is_some_and(|held| held.node != self.node() && !is_same_root(held)) {
            Err(Kind::WrongState.because(notice!(JOINED_OTHER_ROOT)))
        } else {
            Ok(())
        }
    }

    /// The token that holds the log, if it is held. An entry for that token ends the hold.
    pub fn hold(&self) -> Option<&Token> {
        self.hold.as_ref()
    }

    /// Refuses while the log may lack entries that were once acknowledged.
    pub fn check_unheld(&self) -> Result<(), Refusal> {
        let held = match &self.hold {
            None => return Ok(()),
            Some(token) if hold::is_replaced(token) => {
                notice!(REPLACED_COPY_TAKES_NO_WRITES, message = notice!(NODE_REPLACED))
            }
            Some(_) => notice!(NODE_RESTORED_READ_ONLY),
        };
        Err(Kind::WrongState.because(held))
    }

    /// Whether it is held because another copy of the node has gone on.
    pub fn is_replaced(&self) -> bool {
        self.hold.as_ref().is_some_and(hold::is_replaced)
    }

    /// A log that was left behind hears of no revocation, so it serves no caller but those who can clear it away.
    pub(crate) fn unless_replaced(&self, caller: Caller) -> Result<Caller, Refusal> {
        if self.is_replaced() && caller.administers().is_err() {
            let moved = notice!(USE_OTHER_COPY, message = notice!(NODE_REPLACED));
            return Err(Kind::Unavailable.because(moved));
        }
        Ok(caller)
    }
}
