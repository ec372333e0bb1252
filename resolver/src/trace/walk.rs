//! One trace in progress: what it has reached, and the bounds on its work.

use std::collections::{BTreeSet, HashMap, HashSet, VecDeque};
use std::sync::Arc;
use std::time::{Duration, Instant};

use moid_ledger::Caller;
use moid_proto::v1::{
    Link, LinksRequest, Record, Relation, RelationKind, Relationship, Service, TraceResponse, TracedRecord,
};
use moid_proto::{Moid, OrganisationCode, Refusal};

use super::links::Links;
use crate::references::{References, is_nameable};
use crate::resolver::Resolver;

const RECORDS: usize = 1_000;
const LINKS: usize = 5_000;
/// Calls to other nodes for their links.
const CALLS: usize = 4_000;
const TIME_LIMIT: Duration = Duration::from_secs(20);

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Direction {
    Up,
    Down,
}

pub(super) struct Walk<'a> {
    resolver: &'a Resolver,
    caller: &'a Caller,
    trace: TraceResponse,
    /// The nodes that this one, or any that it asked, could not reach.
    unreachable: BTreeSet<String>,
    /// Those that did not answer this one.
    silent: BTreeSet<String>,
    /// Each record that was looked up, unless the caller may not know of it.
    resolved: HashMap<Moid, Option<Resolved>>,
    /// The links of each record that was asked about.
    links: HashMap<Moid, Arc<[Link]>>,
    shown: HashSet<Link>,
    calls: usize,
    started: Instant,
}

struct Resolved {
    /// Until it is moved into the trace.
    record: Option<TracedRecord>,
    is_owned: bool,
    is_nameable: bool,
    /// As its view has them, for when its node is down and a mirror gave that.
    relations: Vec<Relation>,
}

impl<'a> Walk<'a> {
    pub(super) fn new(resolver: &'a Resolver, caller: &'a Caller, started: Instant) -> Self {
        let (trace, unreachable, silent, resolved, links, shown) = Default::default();
        Self { resolver, caller, trace, unreachable, silent, resolved, links, shown, calls: 0, started }
    }

    pub(super) async fn run(mut self, first: Record, depth: u32) -> Result<TraceResponse, Refusal> {
        let start: Moid = first.moid.parse()?;
        let mut resolved = Resolved::of(&start, first);
        self.trace.records.extend(resolved.record.take());
        self.resolved.insert(start.clone(), Some(resolved));
        let visited = self.relations(&start, depth).await?;
        // Services come last, as they can be so many. Those that merely share a product with one are left out.
        if !start.class().is_service() {
            self.services(&visited).await?;
        }
        Ok(TraceResponse { unreachable: self.unreachable.into_iter().collect(), ..self.trace })
    }

    /// Goes breadth first, so that a bound cuts off what is farthest. Gives the records that it reached.
    async fn relations(&mut self, start: &Moid, depth: u32) -> Result<Vec<Moid>, Refusal> {
        let mut queue = VecDeque::from([Direction::Up, Direction::Down].map(|direction| (start.clone(), direction, 0)));
        let (mut queued, mut visited) = (HashSet::new(), Vec::new());
        queued.extend(queue.iter().map(|(moid, direction, _)| (moid.clone(), *direction)));
        while let Some((moid, direction, steps)) = queue.pop_front().filter(|_| !self.is_full()) {
            if !self.links.contains_key(&moid) {
                visited.push(moid.clone());
            }
            for link in self.links_of(&moid).await?.iter() {
                let (near, far) = if direction == Direction::Up {
                    (&link.source, &link.target)
                } else {
                    (&link.target, &link.source)
                };
                if near != moid.as_str() || (direction == Direction::Down && link.kind() == RelationKind::Delivers) {
                    continue;
                }
                if self.is_full() {
                    break;
                }
                if let Some(far) = self.follow(link, far, steps < depth).await
                    && queued.insert((far.clone(), direction))
                {
                    queue.push_back((far, direction, steps + 1));
                }
            }
        }
        Ok(visited)
    }

    async fn services(&mut self, products: &[Moid]) -> Result<(), Refusal> {
        for product in products {
            for link in self.links_of(product).await?.iter() {
                if link.kind() == RelationKind::Delivers && link.target == product.as_str() && !self.is_full() {
                    self.follow(link, &link.source, true).await;
                }
            }
        }
        Ok(())
    }

    /// Adds a link and the record at its `far` end, if the caller may know of that and there is room.
    async fn follow(&mut self, link: &Link, far: &str, is_in_reach: bool) -> Option<Moid> {
        let far: Moid = far.parse().ok()?;
        if !self.resolved.contains_key(&far) {
            let found = self.look_up(&far).await;
            self.resolved.insert(far.clone(), found.map(|record| Resolved::of(&far, record)));
        }
        let has_room = is_in_reach && self.trace.records.len() < RECORDS && self.trace.links.len() < LINKS;
        let resolved = self
            .resolved
            .get_mut(&far)?
            .as_mut()
            .filter(|resolved| resolved.is_nameable || link.source == far.as_str())?;
        if !self.shown.contains(link) {
            if !has_room {
                self.trace.truncated = true;
                return None;
            }
            self.trace.records.extend(resolved.record.take());
            self.trace.links.push(link.clone());
            self.shown.insert(link.clone());
        }
        is_in_reach.then_some(far)
    }

    async fn look_up(&mut self, moid: &Moid) -> Option<Record> {
        match References::new(self.resolver).record(self.caller, moid).await {
            Ok(found) => found,
            Err(_) => {
                self.unreachable.insert(moid.node().to_owned());
                None
            }
        }
    }

    /// Any node may hold a link to a record, so each is asked until it has failed once.
    async fn links_of(&mut self, moid: &Moid) -> Result<Arc<[Link]>, Refusal> {
        if let Some(links) = self.links.get(moid) {
            return Ok(Arc::clone(links));
        }
        let resolved = self.resolved.get(moid).and_then(Option::as_ref);
        let request =
            LinksRequest { moid: moid.to_string(), owned: resolved.is_some_and(|resolved| resolved.is_owned) };
        let mut others = self.resolver.router().other_nodes();
        others.retain(|other| !self.silent.contains(&other.delegation.node));
        self.calls += others.len();
        let (mut found, silent) = Links::new(self.resolver).across(self.caller, request, &others).await?;
        self.unreachable.extend(silent.iter().cloned());
        self.silent.extend(silent);
        if let Some(resolved) = resolved.filter(|_| self.silent.contains(moid.node())) {
            found.links.extend(resolved.relations.iter().map(|relation| relation.link_from(moid.as_str())));
        }
        self.trace.truncated |= found.truncated;
        self.unreachable.extend(found.unreachable);
        Ok(Arc::clone(self.links.entry(moid.clone()).or_insert(found.links.into())))
    }

    /// The records that were only looked at count too, so that the work is bounded as well as the answer.
    fn is_full(&mut self) -> bool {
        let is_full = self.trace.records.len() >= RECORDS
            || self.trace.links.len().max(self.resolved.len()) >= LINKS
            || self.calls >= CALLS
            || self.started.elapsed() >= TIME_LIMIT;
        self.trace.truncated |= is_full;
        is_full
    }
}

impl Resolved {
    fn of(moid: &Moid, record: Record) -> Self {
        let (is_owned, is_nameable) = (record.relationship() == Relationship::Owner, is_nameable(moid, &record));
        let brief =
            |Service { status, first_day, last_day, .. }| Service { status, first_day, last_day, ..Service::default() };
        let traced = TracedRecord {
            title: record.title().unwrap_or_default().chars().take(200).collect(),
            owner: OrganisationCode::parse(&record.owner, moid.node()).map(|it| it.to_string()).unwrap_or_default(),
            moid: moid.to_string(),
            state: record.state,
            service: record.service.map(brief),
        };
        Self { record: Some(traced), is_owned, is_nameable, relations: record.relations }
    }
}
