//! The tree of a node's arcs, in memory. It holds all that a DNS answer or a redirect needs, so those never touch
//! the store. Arcs are only ever added, each after its siblings, so a walk can resume at any of them.

mod arena;
mod catalogue;
mod owners;
mod saving;
mod urls;

use std::collections::BTreeSet;
use std::hash::BuildHasher;
use std::iter::successors;
use std::num::NonZeroU64;

use borsh::{BorshDeserialize, BorshSerialize};
use foldhash::HashMap;
use foldhash::fast::RandomState;
use hashbrown::HashTable;
use moid_proto::log::{Identity, Particulars};
use moid_proto::v1::{Level, State};
use moid_proto::{Class, Day, Oid, Prefix, ROOT};

use self::arena::{Chunks, Span, Texts};
pub use self::catalogue::{AccessGroup, Catalogue, CatalogueRow};
pub(crate) use self::urls::CurrentUrls;
pub use self::urls::Url;
use self::urls::Urls;
use crate::access::{Entitlement, Visibility};
use crate::log::Entry;

const FIRST_UNDER: usize = 256;

/// An arc of one index.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, BorshSerialize, BorshDeserialize)]
pub struct ArcId(u32);

/// The current version of a record, in brief.
#[derive(Clone, Copy, Debug, BorshSerialize, BorshDeserialize)]
pub struct Summary {
    entry: NonZeroU64,
    url: Span,
    owner: u32,
    state: u8,
    level: u8,
    pub draft: bool,
}

#[derive(BorshSerialize, BorshDeserialize)]
struct Arc {
    record: Option<Summary>,
    segment: Span,
    number: u32,
    parent: ArcId,
    // The node's arc is nobody's child or sibling, so it stands for "none" in these three.
    first_child: ArcId,
    last_child: ArcId,
    next_sibling: ArcId,
    /// How many records at and under this arc the public may know of.
    known: u32,
}

/// An arc with its hash, so that a table can grow without visiting the arcs.
#[derive(Clone, Copy)]
struct Slot {
    arc: ArcId,
    hash: u32,
}

pub struct Index {
    arcs: Chunks<Arc>,
    texts: Texts,
    urls: Urls,
    by_segment: HashTable<Slot>,
    /// Only the arcs whose number was drawn; any other is found by its digits.
    by_number: HashTable<Slot>,
    hasher: RandomState,
    owners: Vec<String>,
    owner_numbers: HashMap<String, u32>,
    records: u64,
    last_public_change: u64,
    /// Records that the public could know of, and that were raised without a version.
    closed_early: BTreeSet<ArcId>,
    /// See [`Self::moving`].
    moving: BTreeSet<ArcId>,
    catalogue: Catalogue,
}

impl ArcId {
    /// The node's own arc.
    pub const NODE: Self = Self(0);

    /// The arc's place in the order of their making, which is the same whenever the log is read.
    pub fn ordinal(self) -> u32 {
        self.0
    }

    fn unless_none(self) -> Option<Self> {
        (self != Self::NODE).then_some(self)
    }
}

impl Summary {
    /// The number of the log entry that holds this version.
    pub fn entry(&self) -> u64 {
        self.entry.get()
    }

    pub fn state(&self) -> State {
        State::try_from(i32::from(self.state)).unwrap_or_default()
    }

    pub fn level(&self) -> Level {
        Level::try_from(i32::from(self.level)).unwrap_or_default()
    }

    pub fn visibility(&self, entitlement: Entitlement) -> Visibility {
        entitlement.visibility(self.level(), self.draft)
    }
}

impl Slot {
    fn insert_into(self, table: &mut HashTable<Self>) {
        table.insert_unique(widen(self.hash), self, |slot| widen(slot.hash));
    }
}

impl Index {
    pub fn new(node: &str) -> Self {
        let mut index = Self {
            arcs: Chunks::new(),
            texts: Texts::default(),
            urls: Urls::default(),
            by_segment: HashTable::new(),
            by_number: HashTable::new(),
            hasher: RandomState::default(),
            owners: Vec::new(),
            owner_numbers: HashMap::default(),
            records: 0,
            last_public_change: 1,
            closed_early: BTreeSet::new(),
            moving: BTreeSet::new(),
            catalogue: Catalogue::new(),
        };
        index.push(ArcId::NODE, node, 0);
        index
    }

    /// The arc with this name.
    pub(super) fn find(&self, prefix: &Prefix) -> Option<ArcId> {
        self.descend_by_name(prefix).filter(|(_, reached)| *reached).map(|(arc, _)| arc)
    }

    /// The deepest arc on the way to a name of this node, and whether it is the name's own.
    pub(super) fn descend_by_name(&self, prefix: &Prefix) -> Option<(ArcId, bool)> {
        let mut segments = prefix.below_root();
        let step = |parent, segment: &str| self.child(parent, segment.as_bytes());
        (segments.next() == Some(self.segment(ArcId::NODE))).then(|| descend(segments, step))
    }

    /// The same for the integers below the node's.
    pub(super) fn descend_by_numbers(&self, numbers: &[u32]) -> (ArcId, bool) {
        descend(numbers, |parent, number| self.numbered_child(parent, *number))
    }

    /// The child with this upper-case segment.
    pub fn child(&self, parent: ArcId, segment: &[u8]) -> Option<ArcId> {
        let hash = self.hasher.hash_one((parent, segment)) as u32;
        let is_it = |slot: &Slot| {
            slot.hash == hash && self.arc(slot.arc).parent == parent && self.segment(slot.arc).as_bytes() == segment
        };
        self.by_segment.find(widen(hash), is_it).map(|slot| slot.arc)
    }

    /// The child with this integer.
    pub fn numbered_child(&self, parent: ArcId, number: u32) -> Option<ArcId> {
        if parent == ArcId::NODE {
            return self.children(parent).find(|class| self.number(*class) == number);
        } else if number < 1 << 31 {
            return self.child(parent, number.to_string().as_bytes());
        }
        let hash = self.hasher.hash_one((parent, number)) as u32;
        let is_it =
            |slot: &Slot| slot.hash == hash && (self.arc(slot.arc).parent, self.number(slot.arc)) == (parent, number);
        self.by_number.find(widen(hash), is_it).map(|slot| slot.arc)
    }

    /// Every arc that there is now, in the order of their making.
    pub fn arcs(&self) -> impl DoubleEndedIterator<Item = ArcId> + ExactSizeIterator + use<> {
        (0..self.arcs.len() as u32).map(ArcId)
    }

    pub fn children(&self, parent: ArcId) -> impl Iterator<Item = ArcId> {
        successors(self.arc(parent).first_child.unless_none(), |child| self.arc(*child).next_sibling.unless_none())
    }

    /// This arc and those above it, up to its class.
    pub fn ancestry(&self, arc: ArcId) -> impl Iterator<Item = ArcId> {
        successors(arc.unless_none(), |arc| self.arc(*arc).parent.unless_none())
    }

    /// The arc after this one in a depth-first walk under `top`. Without `descend`, the walk skips this arc's children.
    pub fn next_under(&self, top: ArcId, arc: ArcId, descend: bool) -> Option<ArcId> {
        let child = self.arc(arc).first_child.unless_none().filter(|_| descend);
        child.or_else(|| {
            self.ancestry(arc).take_while(|arc| *arc != top).find_map(|arc| self.arc(arc).next_sibling.unless_none())
        })
    }

    pub fn segment(&self, arc: ArcId) -> &str {
        self.texts.get(self.arc(arc).segment)
    }

    pub fn number(&self, arc: ArcId) -> u32 {
        self.arc(arc).number
    }

    /// The arc's full name.
    pub fn name(&self, arc: ArcId) -> String {
        let mut segments: Vec<&str> = self.ancestry(arc).map(|arc| self.segment(arc)).collect();
        segments.extend([self.segment(ArcId::NODE), ROOT]);
        segments.reverse();
        segments.join(".")
    }

    /// Whether the arc is in a class of services.
    pub fn is_service(&self, arc: ArcId) -> bool {
        let class = self.ancestry(arc).last().and_then(|class| Class::from_number(self.number(class)));
        class.is_some_and(Class::is_service)
    }

    pub fn record(&self, arc: ArcId) -> Option<&Summary> {
        self.arc(arc).record.as_ref()
    }

    /// How many records at and under this arc the public may know of.
    pub fn known(&self, arc: ArcId) -> u32 {
        self.arc(arc).known
    }

    /// The record's first URL, or nothing.
    pub fn url(&self, record: &Summary) -> Url<'_> {
        self.urls.get(record.url)
    }

    /// `NODE/CODE`.
    pub fn owner(&self, record: &Summary) -> &str {
        &self.owners[record.owner as usize]
    }

    /// The owner of the record at `arc`.
    pub(super) fn owner_at(&self, arc: ArcId) -> Option<&str> {
        Some(self.owner(self.record(arc)?))
    }

    /// The organisation that owns every one of these products, all of them on this node.
    pub(super) fn sole_owner(&self, products: &[String]) -> Option<&str> {
        sole(products.iter().map(|product| self.product_owner(self.find(&product.parse().ok()?)?)))
    }

    /// The owner of the record at `arc`, or, at an arc without one, of the first records under it.
    pub(super) fn product_owner(&self, arc: ArcId) -> Option<&str> {
        self.owner_at(arc).or_else(|| sole(self.first_under(arc).filter_map(|it| self.owner_at(it)).map(Some)))
    }

    /// The first arcs under `top`. They stand for all, where a walk must be short.
    pub(super) fn first_under(&self, top: ArcId) -> impl Iterator<Item = ArcId> {
        successors(self.next_under(top, top, true), move |arc| self.next_under(top, *arc, true)).take(FIRST_UNDER)
    }

    /// The last entry that changed a record which the public could know of, before or after.
    pub fn last_public_change(&self) -> u64 {
        self.last_public_change
    }

    /// Whether the log still shows the public more of some record than the index does.
    pub fn is_ahead_of_log(&self) -> bool {
        !self.closed_early.is_empty()
    }

    pub fn records(&self) -> u64 {
        self.records
    }

    /// Makes the version in the log's entry `entry` the current one, adding its arcs as needed.
    pub(in crate::state) fn put(&mut self, identity: &Identity, url: &str, draft: bool, entry: u64) -> ArcId {
        let mut segments = identity.moid.split('.').skip(5);
        let class = segments.next().map(|code| (code, Class::from_code(code.as_bytes()).map_or(0, Class::number)));
        let path = class.into_iter().chain(segments.zip(identity.numbers.iter().copied()));
        let arc = path.fold(ArcId::NODE, |parent, (segment, number)| {
            self.child(parent, segment.as_bytes()).unwrap_or_else(|| self.add_child(parent, segment, number))
        });
        let url = match self.record(arc) {
            Some(old) if self.url(old).is(url) => old.url,
            _ => self.urls.add(url),
        };
        if self.closed_early.remove(&arc) {
            self.last_public_change = entry;
        }
        let owner = self.owner_number(&identity.owner);
        let (state, level) = (identity.state() as u8, identity.level() as u8);
        self.replace(
            arc,
            entry,
            NonZeroU64::new(entry).map(|entry| Summary { entry, url, owner, state, level, draft }),
        );
        arc
    }

    pub(in crate::state) fn replace(&mut self, arc: ArcId, entry: u64, record: Option<Summary>) {
        let is_known =
            |record: Option<Summary>| record.is_some_and(|it| it.visibility(Entitlement::Public) > Visibility::Nothing);
        let old = std::mem::replace(&mut self.arc_mut(arc).record, record);
        self.catalogue.remove(old.map_or(0, |old| old.entry()));
        self.records = self.records + u64::from(record.is_some()) - u64::from(old.is_some());
        if is_known(record) || is_known(old) {
            self.last_public_change = entry;
        }
        let change = i32::from(is_known(record)) - i32::from(is_known(old));
        let mut above = Some(arc).filter(|_| change != 0);
        while let Some(id) = above {
            let arc = self.arc_mut(id);
            arc.known = arc.known.saturating_add_signed(change);
            above = (id != ArcId::NODE).then_some(arc.parent);
        }
    }

    pub fn catalogue(&self) -> &Catalogue {
        &self.catalogue
    }

    /// The arcs from the one with this [`ArcId::ordinal`] on.
    pub fn arcs_from(&self, ordinal: u32) -> impl Iterator<Item = ArcId> + use<> {
        (ordinal..self.arcs.len() as u32).map(ArcId)
    }

    /// Makes the catalogue's row for the version that `entry` has just put at `arc`.
    pub(in crate::state) fn add_row(&mut self, arc: ArcId, particulars: Option<&Particulars>, entry: &Entry) {
        let (profile, created_ms) = particulars.map_or(("", 0), |it| (it.profile.as_str(), it.created_ms));
        let time_ms = if entry.stored.arrived_ms == 0 { entry.header.time_ms } else { entry.stored.arrived_ms };
        let written = (time_ms / 1_000).clamp(0, u32::MAX.into()) as u32;
        self.put_in_catalogue(CatalogueRow { arc, group: 0, created: Day::at(created_ms), written }, profile);
    }

    /// Raises the record at `arc` to `level` without a new version, as the entry `cause` demands. Gives whether it was
    /// below that.
    pub(in crate::state) fn raise(&mut self, arc: ArcId, level: Level, cause: u64) -> bool {
        let Some(record) = self.record(arc).copied().filter(|record| record.level() < level) else { return false };
        let row = self.catalogue.row(record.entry()).copied();
        if record.visibility(Entitlement::Public) > Visibility::Nothing {
            self.closed_early.insert(arc);
        }
        self.replace(arc, cause, Some(Summary { level: level as u8, ..record }));
        if let Some(row) = row {
            self.put_in_catalogue(row, &self.catalogue.groups()[row.group as usize].profile.clone());
        }
        true
    }

    fn put_in_catalogue(&mut self, row: CatalogueRow, profile: &str) {
        let class = self.ancestry(row.arc).last().and_then(|class| Class::from_number(self.number(class)));
        if let (Some(class), Some(record)) = (class, self.record(row.arc).copied()) {
            self.catalogue.insert(row, class, &record, &self.owners[record.owner as usize], profile);
        }
    }

    fn add_child(&mut self, parent: ArcId, segment: &str, number: u32) -> ArcId {
        let arc = self.push(parent, segment, number);
        match std::mem::replace(&mut self.arc_mut(parent).last_child, arc).unless_none() {
            Some(previous) => self.arc_mut(previous).next_sibling = arc,
            None => self.arc_mut(parent).first_child = arc,
        }
        self.segment_slot(arc).insert_into(&mut self.by_segment);
        if let Some(slot) = self.number_slot(arc) {
            slot.insert_into(&mut self.by_number);
        }
        arc
    }

    fn segment_slot(&self, arc: ArcId) -> Slot {
        Slot { arc, hash: self.hasher.hash_one((self.arc(arc).parent, self.segment(arc).as_bytes())) as u32 }
    }

    fn number_slot(&self, arc: ArcId) -> Option<Slot> {
        let Arc { parent, number, .. } = *self.arc(arc);
        let was_drawn = parent != ArcId::NODE && Oid::own_number(self.segment(arc)).is_none();
        was_drawn.then(|| Slot { arc, hash: self.hasher.hash_one((parent, number)) as u32 })
    }

    fn push(&mut self, parent: ArcId, segment: &str, number: u32) -> ArcId {
        let id = ArcId(u32::try_from(self.arcs.len()).expect("memory runs out long before four billion arcs"));
        let (segment, none) = (self.texts.add(segment), ArcId::NODE);
        self.arcs.push(Arc {
            record: None,
            segment,
            number,
            parent,
            first_child: none,
            last_child: none,
            next_sibling: none,
            known: 0,
        });
        id
    }

    fn owner_number(&mut self, owner: &str) -> u32 {
        if let Some(number) = self.owner_numbers.get(owner) {
            return *number;
        }
        let number = self.owners.len() as u32;
        self.owners.push(owner.to_owned());
        self.owner_numbers.insert(owner.to_owned(), number);
        number
    }

    fn arc(&self, id: ArcId) -> &Arc {
        &self.arcs[id.0 as usize]
    }

    fn arc_mut(&mut self, id: ArcId) -> &mut Arc {
        &mut self.arcs[id.0 as usize]
    }
}

fn sole<'a>(mut owners: impl Iterator<Item = Option<&'a str>>) -> Option<&'a str> {
    owners.next()?.filter(|first| owners.all(|owner| owner == Some(first)))
}

fn descend<T>(path: impl IntoIterator<Item = T>, step: impl Fn(ArcId, T) -> Option<ArcId>) -> (ArcId, bool) {
    let reached = path.into_iter().try_fold(ArcId::NODE, |parent, segment| step(parent, segment).ok_or(parent));
    reached.map_or_else(|deepest| (deepest, false), |arc| (arc, true))
}

/// The tables use a hash's lowest and highest bits.
fn widen(hash: u32) -> u64 {
    u64::from(hash).wrapping_mul(0x9E37_79B9_7F4A_7C15)
}
