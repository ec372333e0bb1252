//! The only way from a ledger to a face. Each request's relationship is worked out afresh from the index; only the
//! view that follows from a version and a relationship is cached.

mod archive;
mod branches;
mod changes;
mod harvest;
mod history;
mod hits;
mod listing;
mod past;
mod preview;
mod public;
mod relations;
mod service;
mod texts;
mod view;

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use moid_ledger::{ArcId, Caller, Credential, Ledger, State, Url, Visibility};
use moid_metadata::Profile;
use moid_proto::delegation::Delegation;
use moid_proto::v1::State as RecordState;
use moid_proto::{Identifier, Kind, Moid, OrganisationCode, Refusal};

pub(crate) use self::archive::Inventory;
pub use self::branches::{Branch, Branches, Child};
pub use self::changes::Change;
pub(crate) use self::changes::STREAM_BYTES;
pub(crate) use self::history::{Bookmark, Stretch};
pub(crate) use self::hits::{Filter, Hit, Matches, Name, Tally, mark};
pub(crate) use self::listing::PAGE_BYTES;
pub use self::listing::Page;
pub(crate) use self::listing::Position;
pub(crate) use self::past::Known;
pub(crate) use self::public::{Pointer, Presence, PublicTree};
pub(crate) use self::service::not_a_party;
pub(crate) use self::texts::Texts;
pub use self::view::View;
use self::view::{Audience, Disclosed, Extras};
use crate::cache::Cache;
use crate::{Query, links};

pub(crate) struct Discloser {
    ledger: Arc<Ledger>,
    /// A node's own log and its mirrors share one cache, in which this number keeps their entries apart.
    id: u32,
    cache: Arc<Cache<(u32, u64, Audience), Disclosed>>,
}

/// An answer from memory, or what it takes to get one from the store.
pub(crate) enum Lookup {
    Ready(View),
    Cold(Ticket),
}

/// The right to one version of a record, as it stood when the index was read.
#[derive(Clone, Copy)]
pub(crate) struct Ticket {
    entry: u64,
    audience: Audience,
}

impl Discloser {
    pub(crate) fn new(ledger: Arc<Ledger>, cache_bytes: usize) -> Self {
        Self { ledger, id: 0, cache: Arc::new(Cache::new(cache_bytes)) }
    }

    pub(crate) fn for_mirror(&self, ledger: Arc<Ledger>) -> Arc<Self> {
        static LAST_ID: AtomicU32 = AtomicU32::new(0);
        Arc::new(Self { ledger, id: LAST_ID.fetch_add(1, Relaxed) + 1, cache: Arc::clone(&self.cache) })
    }

    pub(crate) fn is_of(&self, ledger: &Arc<Ledger>) -> bool {
        Arc::ptr_eq(&self.ledger, ledger)
    }

    /// Runs work that reads the store off the async workers.
    pub(crate) async fn blocking<T: Send + 'static>(
        self: &Arc<Self>,
        caller: &Caller,
        work: impl FnOnce(&Self, &Caller) -> Result<T, Refusal> + Send + 'static,
    ) -> Result<T, Refusal> {
        let (discloser, caller) = (Arc::clone(self), caller.clone());
        moid_ledger::blocking(move || work(&discloser, &caller)).await
    }

    pub(crate) async fn resolve(self: &Arc<Self>, caller: &Caller, query: &Query) -> Result<View, Refusal> {
        let with_source = query.with_source;
        if query.version != 0 {
            let query = query.clone();
            return self.blocking(caller, move |it, caller| it.earlier_version(caller, &query)).await;
        }
        match self.lookup(caller, &query.identifier, with_source)? {
            Lookup::Ready(view) => Ok(view),
            Lookup::Cold(ticket) => self.blocking(caller, move |it, caller| it.load(caller, ticket, with_source)).await,
        }
    }

    /// Whether the caller may list this record, and so be shown references to it.
    pub(crate) fn is_listed_for(&self, caller: &Caller, moid: &Moid) -> bool {
        let state = self.ledger.state();
        state.find(moid).is_some_and(|arc| state.is_listed_for(caller, arc))
    }

    pub(crate) fn authenticate(&self, credential: &Credential) -> Result<Caller, Refusal> {
        self.ledger.authenticate(credential)
    }

    pub(crate) fn profiles(&self) -> Vec<Arc<Profile>> {
        self.ledger.state().directory().latest_profiles()
    }

    pub(crate) fn nodes(&self) -> Vec<Arc<Delegation>> {
        self.ledger.state().nodes().delegations().cloned().collect()
    }

    /// The name of an organisation as a view shows it.
    pub(crate) fn organisation_name(&self, code: &str) -> Option<String> {
        let state = self.ledger.state();
        let code = OrganisationCode::parse(code, state.node()).ok()?;
        state.directory().organisation_name(code.as_str()).map(str::to_owned)
    }

    /// The URL that a redirect leads to, if the caller may see one. It never touches the store.
    pub(crate) fn target(&self, caller: &Caller, identifier: &Identifier) -> Result<Option<String>, Refusal> {
        let state = self.ledger.state();
        let arc = locate(&state, caller, identifier)?;
        Ok(visible_url(&state, arc, state.visibility(caller, arc)).map(String::from))
    }

    /// It never touches the store. With `with_source`, an owner's answer is always cold.
    pub(crate) fn lookup(
        &self,
        caller: &Caller,
        identifier: &Identifier,
        with_source: bool,
    ) -> Result<Lookup, Refusal> {
        let state = self.ledger.state();
        let arc = locate(&state, caller, identifier)?;
        Ok(self.lookup_arc(&state, caller, arc, with_source))
    }

    fn lookup_arc(&self, state: &State, caller: &Caller, arc: ArcId, with_source: bool) -> Lookup {
        let ticket = Ticket::for_arc(state, caller, arc);
        if ticket.audience.visibility == Visibility::Stub {
            return Lookup::Ready(view::stub(state, arc, ticket.audience));
        }
        let is_cacheable = !(with_source && ticket.audience.visibility == Visibility::All);
        match is_cacheable.then(|| self.cache.get(&(self.id, ticket.entry, ticket.audience))).flatten() {
            Some(cached)
                if cached.references().iter().all(|target| may_know(state, caller, ticket.audience, target)) =>
            {
                Lookup::Ready(cached.into_view())
            }
            _ => Lookup::Cold(ticket),
        }
    }

    /// Reads the store, so it blocks.
    pub(crate) fn load(&self, caller: &Caller, ticket: Ticket, with_source: bool) -> Result<View, Refusal> {
        let version = self.ledger.current_version(ticket.entry)?;
        let extras = Extras { source: with_source && ticket.audience.visibility == Visibility::All, actor: false };
        let disclosed = view::disclose(&self.ledger, caller, version, None, ticket.audience, extras)?;
        if disclosed.is_same_for_all() && !extras.source {
            self.cache.insert((self.id, ticket.entry, ticket.audience), disclosed.clone(), disclosed.size());
        }
        Ok(disclosed.into_view())
    }

    /// The record that a short path names, if the caller may know of it. Reads the store, so it blocks.
    pub(crate) fn expand(&self, caller: &Caller, short_path: &str) -> Result<Identifier, Refusal> {
        let named = links::entry_of(short_path).and_then(|entry| Some((entry, self.ledger.record_named_by(entry)?)));
        named
            .filter(|(entry, moid)| links::short_path(*entry, moid.as_str()) == short_path)
            .map(|(_, moid)| Identifier::Named(moid))
            .filter(|identifier| locate(&self.ledger.state(), caller, identifier).is_ok())
            .ok_or_else(|| Kind::NotFound.because("this short link leads to no record"))
    }
}

impl Ticket {
    fn for_arc(state: &State, caller: &Caller, arc: ArcId) -> Self {
        let entitlement = state.entitlement(caller, arc);
        let (entry, visibility) =
            state.index().record(arc).map_or((0, Visibility::Nothing), |it| (it.entry(), it.visibility(entitlement)));
        Self {
            entry,
            audience: Audience {
                entitlement,
                visibility,
                generation: state.generation(),
                service: state.service_status(arc),
            },
        }
    }
}

/// The arc of a record that the caller may know of. A hidden record misses just as an unregistered name does.
fn locate(state: &State, caller: &Caller, identifier: &Identifier) -> Result<ArcId, Refusal> {
    let Some((deepest, reached)) = state.descend(identifier) else {
        let message = format!("{identifier} was not found: its node is not known to node {}", state.node());
        return Err(Kind::NotFound.because(message));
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

fn visible_url(state: &State, arc: ArcId, visibility: Visibility) -> Option<Url<'_>> {
    let record = state.index().record(arc).filter(|it| shows_url(visibility, it.state()))?;
    Some(state.index().url(record)).filter(|url| !url.is_empty())
}

fn shows_url(visibility: Visibility, state: RecordState) -> bool {
    visibility >= Visibility::Redacted && state != RecordState::Withdrawn
}

/// Whether a reference to `target` may be shown. One to another node's record is shown to the owner, who wrote it, and
/// to anyone else once that node has said so.
fn may_know(state: &State, caller: &Caller, audience: Audience, target: &Moid) -> bool {
    if target.node() != state.node() {
        return audience.visibility == Visibility::All || caller.knows(target);
    }
    state.find(target).is_some_and(|arc| state.is_listed_for(caller, arc))
}
