//! The public's view of the index, for DNS, which has no caller. No look-up allocates or touches the store.

use std::sync::Arc;

use moid_ledger::{ArcId, Entitlement, State, Url, Visibility};
use moid_proto::Class;
use moid_proto::delegation::{Delegation, Status};
use moid_proto::v1::NameService;
use parking_lot::RwLockReadGuard;

use super::Discloser;
use super::access::visible_url;
use super::past::PastRecord;

/// The class and the node's own segments: all that a MOID has room for.
const DEPTH: usize = 19;

/// The index, held for a moment.
pub(crate) struct PublicTree<'a>(RwLockReadGuard<'a, State>);

/// What the public may know of a name.
pub(crate) enum Presence<'a> {
    Absent,
    /// Only the way to other records.
    Branch,
    Record(PublicRecord<'a>),
}

/// What the public may know of a record without its metadata.
pub(crate) struct PublicRecord<'a> {
    state: &'a State,
    path: [ArcId; DEPTH],
    depth: usize,
    is_service: bool,
    pub(crate) url: Option<Url<'a>>,
    pub(crate) has_children: bool,
    pub(crate) entry: u64,
}

impl<'a> PublicTree<'a> {
    pub(crate) fn new(discloser: &'a Discloser) -> Self {
        Self(discloser.ledger.state())
    }

    pub(crate) fn node(&self) -> &str {
        self.0.node()
    }

    pub(crate) fn node_number(&self) -> Option<u32> {
        self.0.node_number()
    }

    pub(crate) fn epoch(&self) -> u32 {
        self.0.epoch()
    }

    /// The position in the log of the last change to what the public may know.
    pub(crate) fn last_change(&self) -> u64 {
        self.0.index().last_public_change()
    }

    pub(crate) fn is_root(&self) -> bool {
        self.0.is_root()
    }

    /// The node with this upper-case code or this number.
    pub(crate) fn delegation(&self, label: &[u8]) -> Option<&Delegation> {
        let named = || self.0.nodes().delegation(str::from_utf8(label).ok()?);
        Some(integer(label).map_or_else(named, |number| self.0.nodes().numbered(number))?)
    }

    /// Every node.
    pub(crate) fn delegations(&self) -> impl Iterator<Item = &Arc<Delegation>> {
        self.0.nodes().delegations()
    }

    pub(crate) fn name_service(&self, node: &str) -> Option<&NameService> {
        self.0.nodes().name_service(node)
    }

    /// Whether the node has closed, and no custodian has announced a name server in its place.
    pub(crate) fn is_closed(&self, it: &Delegation) -> bool {
        let has_server = it.dns_address.is_some() || self.name_service(&it.node).is_some();
        it.status == Status::Revoked || (!has_server && !self.0.nodes().predecessors(&it.node).is_empty())
    }

    /// Every arc that there is now.
    pub(crate) fn arcs(&self) -> impl Iterator<Item = ArcId> + use<> {
        self.0.index().arcs()
    }

    /// What the public may know of an arc.
    pub(crate) fn at(&self, arc: ArcId) -> Presence<'_> {
        let path: Vec<&str> = self.0.index().ancestry(arc).map(|arc| self.0.index().segment(arc)).collect();
        self.find(false, path.into_iter().rev().map(str::as_bytes))
    }

    /// Whether some records are closed in the index and not yet in the log, by which a zone's serial goes.
    pub(crate) fn is_ahead_of_log(&self) -> bool {
        self.0.index().is_ahead_of_log()
    }

    /// Grows with every change to a delegation.
    pub(crate) fn node_changes(&self) -> u64 {
        self.0.nodes().delegations().map(|delegation| delegation.serial).sum()
    }

    /// A record as it once was. Arcs never change, so they can be read from today's index.
    pub(crate) fn as_it_was<'k>(&'k self, past: &'k PastRecord) -> PublicRecord<'k> {
        let (state, mut path, mut depth) = (&*self.0, [ArcId::NODE; DEPTH], 0);
        for (place, arc) in path.iter_mut().zip(state.index().ancestry(past.arc)) {
            (*place, depth) = (arc, depth + 1);
        }
        path[..depth].reverse();
        let (is_service, url) = (state.index().is_service(past.arc), past.url.as_deref().map(Url::from));
        let has_children = !is_service && past.has_descendants;
        PublicRecord { state, path, depth, is_service, url, has_children, entry: past.entry }
    }

    /// Follows upper-case segments, or integers if `numeric`, from the class on.
    pub(crate) fn find<'s>(&self, numeric: bool, segments: impl Iterator<Item = &'s [u8]>) -> Presence<'_> {
        let (state, index) = (&*self.0, self.0.index());
        let (mut path, mut depth, mut arc) = ([ArcId::NODE; DEPTH], 0, ArcId::NODE);
        for segment in segments {
            let child = if numeric {
                integer(segment).and_then(|number| index.numbered_child(arc, number))
            } else {
                index.child(arc, segment)
            };
            let (Some(child), Some(place)) = (child, path.get_mut(depth)) else { return Presence::Absent };
            (*place, arc, depth) = (child, child, depth + 1);
        }
        let is_service = Class::from_number(index.number(path[0])).is_some_and(Class::is_service);
        if index.known(arc) == 0 || (numeric && is_service) {
            return Presence::Absent;
        }
        match index.record(arc).map(|record| (record.entry(), record.visibility(Entitlement::Public))) {
            None | Some((_, Visibility::Nothing)) => Presence::Branch,
            Some((entry, visibility)) => {
                let (url, has_children) = (visible_url(state, arc, visibility), !is_service && index.known(arc) > 1);
                Presence::Record(PublicRecord { state, path, depth, is_service, url, has_children, entry })
            }
        }
    }
}

impl PublicRecord<'_> {
    pub(crate) fn arc(&self) -> Option<ArcId> {
        self.path[..self.depth].last().copied()
    }

    /// The segments from the node's on.
    pub(crate) fn segments(&self) -> impl Iterator<Item = &str> {
        [self.state.node()]
            .into_iter()
            .chain(self.path[..self.depth].iter().map(|arc| self.state.index().segment(*arc)))
    }

    /// The integers from the node's on, where the public can resolve them.
    pub(crate) fn numbers(&self) -> Option<impl Iterator<Item = u32>> {
        let node = self.state.node_number().filter(|_| !self.is_service)?;
        Some([node].into_iter().chain(self.path[..self.depth].iter().map(|arc| self.state.index().number(*arc))))
    }
}

fn integer(segment: &[u8]) -> Option<u32> {
    let is_plain = matches!(segment, [b'0'] | [b'1'..=b'9', ..]);
    str::from_utf8(segment).ok().filter(|_| is_plain)?.parse().ok()
}
