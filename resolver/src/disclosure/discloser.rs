//! A ledger with its cache of views: from an identifier to the view of its current version.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use metrics::counter;
use moid_ledger::{ArcId, Caller, Credential, Ledger, Security, State, Version, Visibility};
use moid_metadata::Profile;
use moid_proto::delegation::Delegation;
use moid_proto::log::security_event::Kind as EventKind;
use moid_proto::v1::Level;
use moid_proto::{Identifier, Kind, Moid, OrganisationCode, Refusal, notice};
use tokio::sync::watch;

use super::access::{Access, CurrentVersion, locate, may_know, visible_url};
use super::child_order::ChildOrders;
use super::view::{self, Disclosed, Extras, View};
use crate::cache::Cache;
use crate::urls;

pub(crate) struct Discloser {
    pub(super) ledger: Arc<Ledger>,
    /// The node's own, also where the ledger is a mirror.
    security: Option<Arc<Security>>,
    /// A node's own log and its mirrors share one cache, in which this number keeps their entries apart.
    id: u32,
    cache: Arc<Cache<(u32, u64, Access), Disclosed>>,
    pub(super) child_orders: ChildOrders,
}

/// An answer from memory, or what it takes to get one from the store.
pub(crate) enum Lookup {
    Ready(View),
    Uncached(CurrentVersion),
}

impl Discloser {
    pub(crate) fn new(ledger: Arc<Ledger>, cache_bytes: usize) -> Self {
        let (security, cache) = (ledger.security().cloned(), Arc::new(Cache::new(cache_bytes)));
        Self { ledger, security, id: 0, cache, child_orders: ChildOrders::default() }
    }

    pub(crate) fn for_mirror(&self, ledger: Arc<Ledger>) -> Arc<Self> {
        static LAST_ID: AtomicU32 = AtomicU32::new(0);
        let (security, id) = (self.security.clone(), LAST_ID.fetch_add(1, Relaxed) + 1);
        Arc::new(Self { ledger, security, id, cache: Arc::clone(&self.cache), child_orders: ChildOrders::default() })
    }

    pub(crate) fn is_of(&self, ledger: &Arc<Ledger>) -> bool {
        Arc::ptr_eq(&self.ledger, ledger)
    }

    /// Tells this ledger from any other that the process has opened.
    pub(crate) fn id(&self) -> u32 {
        self.id
    }

    /// The end of the log.
    pub(crate) fn position(&self) -> u64 {
        self.ledger.state().position()
    }

    /// The end of the log, as it moves.
    pub(crate) fn commits(&self) -> watch::Receiver<u64> {
        self.ledger.commits()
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

    /// The current version of a record.
    pub(crate) async fn resolve(
        self: &Arc<Self>,
        caller: &Caller,
        identifier: &Identifier,
        with_source: bool,
    ) -> Result<View, Refusal> {
        match self.lookup(caller, identifier, with_source)? {
            Lookup::Ready(view) => Ok(view),
            Lookup::Uncached(current) => {
                self.blocking(caller, move |it, caller| it.load(caller, current, with_source)).await
            }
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

    /// The same for a code that may have come from the caller.
    pub(crate) fn organisation_name_for(&self, caller: &Caller, code: &OrganisationCode) -> Option<String> {
        let state = self.ledger.state();
        state
            .directory()
            .organisation_name(code.as_str())
            .filter(|_| state.may_name(caller, code.as_str()))
            .map(str::to_owned)
    }

    /// The URL that a redirect leads to, if the caller may see one, and its record. It never touches the store.
    pub(crate) fn target(&self, caller: &Caller, identifier: &Identifier) -> Result<Option<(String, ArcId)>, Refusal> {
        let state = self.ledger.state();
        let arc = locate(&state, caller, identifier)?;
        self.note_read(&state, caller, arc);
        Ok(visible_url(&state, arc, state.visibility(caller, arc)).map(|url| (url.into(), arc)))
    }

    /// It never touches the store. With `with_source`, an owner's answer is never cached.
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

    pub(super) fn lookup_arc(&self, state: &State, caller: &Caller, arc: ArcId, with_source: bool) -> Lookup {
        let current = CurrentVersion::of(state, caller, arc);
        if current.access.visibility == Visibility::Stub {
            return Lookup::Ready(view::stub(state, arc, current.access).at(self.own(arc)));
        }
        self.note_read(state, caller, arc);
        if with_source && current.access.visibility == Visibility::All {
            return Lookup::Uncached(current);
        }
        match self.cache.get(&(self.id, current.entry, current.access)) {
            Some(cached)
                if cached.references().iter().all(|target| may_know(state, caller, current.access, target)) =>
            {
                Lookup::Ready(cached.into_view().at(self.own(arc)))
            }
            _ => Lookup::Uncached(current),
        }
    }

    /// Tells the security log, if the record at `arc` is classified. The caller is about to be shown it.
    #[inline]
    pub(super) fn note_read(&self, state: &State, caller: &Caller, arc: ArcId) {
        if !caller.is_anonymous() && state.index().record(arc).is_some_and(|it| it.level() >= Level::Secret) {
            self.note(EventKind::SecretRead, caller, &state.index().name(arc));
        }
    }

    /// The same for a version, and the current one if that is another.
    pub(super) fn note_read_of(&self, caller: &Caller, version: &Version, today: Option<&Version>) {
        if let Some(security) = &self.security {
            let level = version.description.level().max(today.map(|it| it.description.level()).unwrap_or_default());
            security.log.note_read(caller, level, &version.moid);
        }
    }

    pub(crate) fn note(&self, kind: EventKind, caller: &Caller, subject: &str) {
        if let Some(security) = &self.security {
            security.log.note(kind, caller, subject);
        }
    }

    /// The view that a look-up found or asks for. It may read the store, so it blocks.
    pub(crate) fn finish(&self, caller: &Caller, lookup: Lookup, with_source: bool) -> Result<View, Refusal> {
        match lookup {
            Lookup::Ready(view) => Ok(view),
            Lookup::Uncached(current) => self.load(caller, current, with_source),
        }
    }

    /// The record at `arc`, if the caller may list it. Reads the store, so it blocks.
    pub(crate) fn listed_view(&self, caller: &Caller, arc: ArcId) -> Result<Option<View>, Refusal> {
        let state = self.ledger.state();
        if !state.is_listed_for(caller, arc) {
            return Ok(None);
        }
        let lookup = self.lookup_arc(&state, caller, arc, false);
        drop(state);
        self.finish(caller, lookup, false).map(Some)
    }

    /// Reads a version on the way back through a record's versions, and counts that work.
    pub(super) fn walk_to(&self, entry: u64) -> Result<Version, Refusal> {
        counter!("moid_versions_walked_total").increment(1);
        self.ledger.version(entry)
    }

    /// Reads the store, so it blocks.
    fn load(&self, caller: &Caller, current: CurrentVersion, with_source: bool) -> Result<View, Refusal> {
        let version = self.ledger.current_version(current.entry)?;
        let extras = Extras { source: with_source && current.access.visibility == Visibility::All, actor: false };
        let disclosed = view::disclose(&self.ledger, caller, version, None, current.access, extras)?;
        if disclosed.is_same_for_all() && !extras.source {
            self.cache.insert((self.id, current.entry, current.access), disclosed.clone(), disclosed.size());
        }
        let arc = self.ledger.state().index().catalogue().row(current.entry).and_then(|row| self.own(row.arc));
        Ok(disclosed.into_view().at(arc))
    }

    /// The arc, unless this is a mirror, whose arcs are not those by which the record's own node counts.
    fn own(&self, arc: ArcId) -> Option<ArcId> {
        (self.id == 0).then_some(arc)
    }

    /// The record that a short path names, if the caller may know of it. Reads the store, so it blocks.
    pub(crate) fn expand(&self, caller: &Caller, short_path: &str) -> Result<Identifier, Refusal> {
        let named = urls::entry_of(short_path).and_then(|entry| Some((entry, self.ledger.record_named_by(entry)?)));
        named
            .filter(|(entry, moid)| urls::short_path(*entry, moid.as_str()) == short_path)
            .map(|(_, moid)| Identifier::Named(moid))
            .filter(|identifier| locate(&self.ledger.state(), caller, identifier).is_ok())
            .ok_or_else(|| Kind::NotFound.because(notice!(SHORT_LINK_NOT_FOUND)))
    }

    pub(crate) fn now_ms(&self) -> i64 {
        self.ledger.now_ms()
    }
}
