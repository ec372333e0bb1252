//! The records' first URLs, for the link checker. They come from the index alone, a stride at a time, and a caller
//! gets only those of the records that it owns.

use std::ops::Range;

use moid_ledger::{ArcId, Caller, Entitlement, State, Visibility};
use moid_proto::{Notice, OrganisationCode, Prefix, notice};

use super::Discloser;
use super::access::visible_url;

/// Arcs visited before the index is let go.
const STRIDE: u32 = 1_024;

/// The URL of a record that is not withdrawn.
#[derive(Clone, PartialEq, Eq)]
pub(crate) struct Target {
    pub(crate) arc: ArcId,
    pub(crate) url: String,
    pub(crate) owner: String,
    pub(crate) exemption: Option<Exemption>,
}

/// Why a URL is never visited.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Exemption {
    Classified,
    Draft,
    Scheme,
}

/// The targets among some arcs, whose ordinals are `arcs`.
pub(crate) struct Stride {
    pub(crate) arcs: Range<u32>,
    pub(crate) targets: Vec<Target>,
}

#[derive(Clone, Copy)]
pub(crate) struct Targets<'a> {
    discloser: &'a Discloser,
}

impl<'a> Targets<'a> {
    pub(crate) fn new(discloser: &'a Discloser) -> Self {
        Self { discloser }
    }

    pub(crate) fn at(self, arc: ArcId) -> Option<Target> {
        target(&self.discloser.ledger.state(), arc)
    }

    /// Whether the record passes suffixes through. Only this reads the store.
    pub(crate) fn passes_through(self, arc: ArcId) -> bool {
        let entry = self.discloser.ledger.state().index().record(arc).map(|record| record.entry());
        let version = entry.and_then(|entry| self.discloser.ledger.current_version(entry).ok());
        version.is_some_and(|version| version.description.passthrough())
    }

    /// All the node's. They are for the checker, and never for a caller.
    pub(crate) fn all(self) -> impl Iterator<Item = Stride> {
        self.strides(0, |_, _| true)
    }

    /// The caller's own under `prefix`, from the arc with the ordinal `first` on.
    pub(crate) fn owned(self, caller: &Caller, prefix: &Prefix, first: u32) -> impl Iterator<Item = Stride> {
        let top = self.discloser.ledger.state().find(prefix);
        self.strides(first, move |state, arc| {
            let owner = state.index().record(arc).map(|record| state.index().owner(record));
            owner.is_some_and(|owner| state.entitlement_towards(caller, owner) == Entitlement::Owner)
                && top.is_some_and(|top| is_under(state, arc, top))
        })
    }

    /// The ordinals of all arcs, some thousands at a time; none for a caller who owns nothing.
    pub(crate) fn strides_for(self, caller: &Caller) -> impl Iterator<Item = Range<u32>> + use<> {
        let state = self.discloser.ledger.state();
        let owns =
            caller.administers().is_ok() || caller.organisation().is_some_and(|own| state.index().has_owned(own));
        let count = if owns { state.index().arcs().len() as u32 } else { 0 };
        (0..count).step_by(4 * STRIDE as usize).map(move |first| first..count.min(first + 4 * STRIDE))
    }

    /// The targets at the arcs with these ordinals, where the caller may change the record.
    pub(crate) fn changeable(self, caller: &Caller, ordinals: &[u32]) -> Vec<Target> {
        let state = self.discloser.ledger.state();
        let may_change = |arc: &ArcId| {
            state.entitlement(caller, *arc) == Entitlement::Owner
                && state.index().name(*arc).parse().is_ok_and(|name| caller.writes_at(&name).is_ok())
        };
        let arcs = ordinals.iter().filter_map(|ordinal| state.index().arcs_from(*ordinal).next());
        arcs.filter(may_change).filter_map(|arc| target(&state, arc)).collect()
    }

    pub(crate) fn name(self, arc: ArcId) -> String {
        self.discloser.ledger.state().index().name(arc)
    }

    pub(crate) fn is_under(self, arc: ArcId, top: ArcId) -> bool {
        is_under(&self.discloser.ledger.state(), arc, top)
    }

    /// The deepest arc that both are at or under.
    pub(crate) fn common_ancestor(self, one: ArcId, other: ArcId) -> ArcId {
        let state = self.discloser.ledger.state();
        state.index().ancestry(one).find(|top| is_under(&state, other, *top)).unwrap_or(ArcId::NODE)
    }

    fn strides(self, mut first: u32, is_wanted: impl Fn(&State, ArcId) -> bool) -> impl Iterator<Item = Stride> {
        std::iter::from_fn(move || {
            let state = self.discloser.ledger.state();
            let arcs = first..first.saturating_add(STRIDE).min(state.index().arcs().len() as u32);
            let wanted = state.index().arcs_from(first).take(arcs.len()).filter(|arc| is_wanted(&state, *arc));
            let targets = wanted.filter_map(|arc| target(&state, arc)).collect();
            first = arcs.end;
            (!arcs.is_empty()).then_some(Stride { arcs, targets })
        })
    }
}

impl Target {
    /// The URL up to the end of its host and port.
    pub(crate) fn origin(&self) -> &str {
        origin(&self.url)
    }
}

impl From<Exemption> for Notice {
    fn from(exemption: Exemption) -> Self {
        match exemption {
            Exemption::Classified => notice!(LINK_CLASSIFIED),
            Exemption::Draft => notice!(LINK_NOT_PUBLISHED),
            Exemption::Scheme => notice!(LINK_SCHEME_NOT_CHECKED),
        }
    }
}

pub(crate) fn origin(url: &str) -> &str {
    let host = url.find("://").map_or(0, |end| end + 3);
    url[host..].find(['/', '?', '#']).map_or(url, |end| &url[..host + end])
}

fn is_under(state: &State, arc: ArcId, top: ArcId) -> bool {
    top == ArcId::NODE || state.index().ancestry(arc).any(|above| above == top)
}

fn target(state: &State, arc: ArcId) -> Option<Target> {
    let url = String::from(visible_url(state, arc, Visibility::All)?);
    let record = state.index().record(arc)?;
    let is_web = |scheme: &str| scheme.eq_ignore_ascii_case("http") || scheme.eq_ignore_ascii_case("https");
    let exemption = if Entitlement::Public.visibility(record.level(), false) == Visibility::Nothing {
        Some(Exemption::Classified)
    } else if record.draft {
        Some(Exemption::Draft)
    } else if !url.split(':').next().is_some_and(is_web) {
        Some(Exemption::Scheme)
    } else {
        None
    };
    let owner = OrganisationCode::shorten(state.index().owner(record), state.node()).to_owned();
    Some(Target { arc, url, owner, exemption })
}
