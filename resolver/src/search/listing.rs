//! This node's records as a sorted list with a total, for any offset. Filters and order come from the catalogue, so
//! nothing is read from the log. A stub has no dates, and so counts as older than every record that has.

use std::sync::Arc;

use moid_ledger::{ArcId, Caller};
use moid_proto::v1::{Level, SearchRequest, State};
use moid_proto::{Prefix, Refusal};

use super::Search;
use super::handle::ends;
use super::request::CheckedRequest;
use crate::disclosure::Discloser;
use crate::disclosure::hits::{Hit, Hits, Name};
use crate::window::{Slice, Window};

/// Which of this node's records to list. Acts of service are left out, unless a class or a name asks for them.
#[derive(Clone, Default)]
pub struct RecordFilter {
    /// Its query and its filters count, and its paging does not.
    pub search: SearchRequest,
    pub under: Option<Prefix>,
    pub state: Option<State>,
    pub level: Option<Level>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum RecordOrder {
    Registered,
    Updated,
    /// By the owner's code.
    Owner,
    Level,
}

impl Search {
    /// The records that match, of those that the caller may list; and whether the search index is still catching up,
    /// so that some may be missing.
    pub async fn list(
        &self,
        caller: &Caller,
        filter: RecordFilter,
        order: RecordOrder,
        window: Window,
    ) -> Result<(Slice<ArcId>, bool), Refusal> {
        self.gather(
            caller,
            filter,
            move |hit| (key(hit, order), hit.arc),
            move |hits, mut keyed| {
                let ranks = match order {
                    RecordOrder::Owner => hits.ranks_of_groups(|group| group.owner.clone()),
                    RecordOrder::Level => hits.ranks_of_groups(|group| group.level),
                    RecordOrder::Registered | RecordOrder::Updated => return window.of(keyed),
                };
                keyed.iter_mut().for_each(|(group, _)| *group = ranks[*group as usize]);
                window.of(keyed)
            },
        )
        .await
    }

    /// The same, whole and in the order of their arcs.
    pub(crate) async fn all(&self, caller: &Caller, filter: RecordFilter) -> Result<(Vec<ArcId>, bool), Refusal> {
        let sorted = |_: Hits<'_>, mut arcs: Vec<ArcId>| {
            arcs.sort_unstable();
            arcs
        };
        self.gather(caller, filter, |hit| hit.arc, sorted).await
    }

    /// Makes an item of each hit, and then a result of them all, off the async workers.
    async fn gather<I, T: Send + 'static>(
        &self,
        caller: &Caller,
        filter: RecordFilter,
        item: impl Fn(&Hit) -> I + Send + 'static,
        finish: impl FnOnce(Hits<'_>, Vec<I>) -> T + Send + 'static,
    ) -> Result<(T, bool), Refusal> {
        let mut search = CheckedRequest::parse(filter.search, self.router.node())?;
        let named = match &search.name {
            Some(Name::Record(_)) => true,
            Some(Name::Arc(prefix)) => prefix.class().is_some(),
            None => false,
        };
        search.filter.under = filter.under.or(search.filter.under);
        let class = search.filter.class.or(search.filter.under.as_ref().and_then(Prefix::class));
        search.filter.without_services = class.is_none() && !named;
        (search.filter.state, search.filter.level) = (filter.state, filter.level);
        let mut sources = self.router.sources();
        sources.retain(|source| source.is_own());
        let incomplete = !search.terms.is_empty() && !self.index.reach(&ends(&sources)).await;
        let (this, permit) = (self.clone(), Arc::clone(&self.running).acquire_owned().await);
        let gather = move |discloser: &Discloser, caller: &Caller| {
            let (_permit, mut items) = (permit, Vec::new());
            this.scan(caller, &search, &sources, |_, _, hit| items.push(item(&hit)))?;
            Ok(finish(Hits::new(discloser), items))
        };
        Ok((self.router.discloser().blocking(caller, gather).await?, incomplete))
    }
}

/// For an order that follows from the access group, the group.
fn key(hit: &Hit, order: RecordOrder) -> u32 {
    match order {
        RecordOrder::Registered => hit.created.0,
        RecordOrder::Updated => u32::try_from(hit.entry).unwrap_or(u32::MAX),
        RecordOrder::Owner | RecordOrder::Level => hit.group,
    }
}
