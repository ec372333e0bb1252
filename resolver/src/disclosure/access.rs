//! What a caller may know of a record, from the index alone.

use moid_ledger::{ArcId, Caller, Entitlement, State, Url, Version, Visibility};
use moid_proto::v1::{ServiceStatus, State as RecordState};
use moid_proto::{Identifier, Kind, Moid, Refusal, notice};

/// All that a view depends on, beside the version and its references.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Access {
    pub(super) entitlement: Entitlement,
    pub(super) visibility: Visibility,
    pub(super) generation: u32,
    /// Today's, for a service. It is part of the cache's key, so another day finds another view.
    pub(super) service: ServiceStatus,
    /// How many deliveries a service has, for its parties. A new one finds another view too.
    pub(super) deliveries: u64,
}

/// A record's current version and a caller's access to it, as they stood when the index was read.
#[derive(Clone, Copy)]
pub(crate) struct CurrentVersion {
    pub(super) entry: u64,
    pub(super) access: Access,
}

impl CurrentVersion {
    pub(super) fn of(state: &State, caller: &Caller, arc: ArcId) -> Self {
        let entitlement = state.entitlement(caller, arc);
        let (entry, visibility) =
            state.index().record(arc).map_or((0, Visibility::Nothing), |it| (it.entry(), it.visibility(entitlement)));
        let service = state.service_status(arc);
        let served =
            (service != ServiceStatus::Unspecified && visibility >= Visibility::Party).then(|| state.served(arc));
        let deliveries = served.flatten().map_or(0, |it| state.deliveries().of(it.application).count);
        Self { entry, access: Access { entitlement, visibility, generation: state.generation(), service, deliveries } }
    }
}

/// The arc of a record that the caller may know of. A hidden record misses just as an unregistered name does.
pub(super) fn locate(state: &State, caller: &Caller, identifier: &Identifier) -> Result<ArcId, Refusal> {
    let Some((deepest, reached)) = state.descend(identifier) else {
        return Err(Kind::NotFound.because(notice!(NOT_FOUND_ON_UNKNOWN_NODE, name = identifier, node = state.node())));
    };
    let is_visible = |arc: &ArcId| match identifier {
        Identifier::Named(_) => state.visibility(caller, *arc) > Visibility::Nothing,
        Identifier::Numeric(_) => state.is_listed_for(caller, *arc),
    };
    match state.index().ancestry(deepest).find(is_visible) {
        Some(arc) if reached && arc == deepest => Ok(arc),
        nearest => Err(Refusal::not_found(identifier, nearest.map(|arc| state.index().name(arc)))),
    }
}

pub(super) fn visible_url(state: &State, arc: ArcId, visibility: Visibility) -> Option<Url<'_>> {
    let record = state.index().record(arc).filter(|it| shows_url(visibility, it.state()))?;
    Some(state.index().url(record)).filter(|url| !url.is_empty())
}

pub(super) fn shows_url(visibility: Visibility, state: RecordState) -> bool {
    visibility >= Visibility::Redacted && state != RecordState::Withdrawn
}

/// Whether a reference to `target` may be shown. One to another node's record is shown to the owner, who wrote it, and
/// to anyone else once that node has said so.
pub(super) fn may_know(state: &State, caller: &Caller, access: Access, target: &Moid) -> bool {
    if target.node() != state.node() {
        return access.visibility == Visibility::All || caller.knows(target);
    }
    state.find(target).is_some_and(|arc| state.is_listed_for(caller, arc))
}

/// Whether this is a record of this node that the caller may not list, or no MOID at all.
pub(super) fn is_hidden_here(state: &State, caller: &Caller, target: &str) -> bool {
    let Ok(target) = target.parse::<Moid>() else { return true };
    target.node() == state.node() && !state.find(&target).is_some_and(|arc| state.is_listed_for(caller, arc))
}

/// The same for a service's product, which may be a bare arc if the service covers parts.
pub(super) fn is_hidden_product(state: &State, caller: &Caller, product: &str, with_parts: bool) -> bool {
    is_hidden_here(state, caller, product)
        && !product.parse().is_ok_and(|product| state.known_product(caller, &product, with_parts).is_some())
}

/// Whether a version is of an earlier use of the record's name, and so not for this caller. Such a version is for the
/// owner alone, and the terms of a service for the organisation that provided it then.
pub(super) fn is_of_earlier_use(caller: &Caller, version: &Version, today: &Version, visibility: Visibility) -> bool {
    let is_others = version.service.is_some() && !caller.belongs_to(&version.owner) && caller.administers().is_err();
    version.version < today.history_from && (visibility < Visibility::All || is_others)
}
