//! Tracing: a walk along the links of records, up to their sources and down to what was made from them. It never
//! turns round, so it meets no siblings. Every record in it was resolved for the caller, whichever node named it.

mod step;

use std::collections::{BTreeSet, HashMap, HashSet, VecDeque};
use std::sync::Arc;
use std::time::{Duration, Instant};

use moid_ledger::Caller;
use moid_proto::v1::{
    Link, LinksRequest, Record, Relation, RelationKind, Relationship, Service, TraceRequest, TraceResponse,
    TracedRecord,
};
use moid_proto::{Identifier, Kind, Moid, OrganisationCode, Refusal};

use self::step::is_nameable;
use crate::Resolver;

const DEFAULT_DEPTH: u32 = 8;
const DEPTH: u32 = 32;
const RECORDS: usize = 1_000;
const LINKS: usize = 5_000;
/// Calls to other nodes for their links.
const QUESTIONS: usize = 4_000;
const PATIENCE: Duration = Duration::from_secs(20);

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Way {
    Up,
    Down,
}

struct Walk<'a> {
    resolver: &'a Resolver,
    caller: &'a Caller,
    trace: TraceResponse,
    /// The nodes that this one, or any that it asked, could not reach.
    unreachable: BTreeSet<String>,
    /// Those that did not answer this one.
    silent: BTreeSet<String>,
    /// Each record that was looked up, unless the caller may not know of it.
    met: HashMap<Moid, Option<Met>>,
    /// The links of each record that was asked about.
    links: HashMap<Moid, Arc<[Link]>>,
    shown: HashSet<Link>,
    questions: usize,
    started: Instant,
}

struct Met {
    /// Until it is moved into the trace.
    record: Option<TracedRecord>,
    is_owned: bool,
    is_nameable: bool,
    /// As its view has them, for when its node is down and a mirror gave that.
    relations: Vec<Relation>,
}

impl Resolver {
    pub async fn trace(&self, caller: &Caller, request: TraceRequest) -> Result<TraceResponse, Refusal> {
        let depth = match request.depth {
            0 => DEFAULT_DEPTH,
            depth @ 1..=DEPTH => depth,
            _ => return Err(Kind::Malformed.because(format!("a trace goes at most {DEPTH} steps each way"))),
        };
        if caller.is_forwarded() {
            return Err(Kind::Denied.because("a trace is made by the caller's own node"));
        }
        let started = Instant::now();
        let first = self.resolve(caller, request.moid.parse::<Identifier>()?.into()).await?.record();
        let start: Moid = first.moid.parse()?;
        let mut met = Met::of(&start, first);
        let trace = TraceResponse { records: met.record.take().into_iter().collect(), ..TraceResponse::default() };
        let (unreachable, silent, links, shown) = Default::default();
        let met = HashMap::from([(start.clone(), Some(met))]);
        let mut walk =
            Walk { resolver: self, caller, trace, unreachable, silent, met, links, shown, questions: 0, started };
        let visited = walk.relations(&start, depth).await?;
        // Services come last, as they can be so many. Those that merely share a product with one are left out.
        if !start.class().is_service() {
            walk.services(&visited).await?;
        }
        Ok(TraceResponse { unreachable: walk.unreachable.into_iter().collect(), ..walk.trace })
    }
}

impl Walk<'_> {
    /// Goes breadth first, so that a bound cuts off what is farthest. Gives the records that it reached.
    async fn relations(&mut self, start: &Moid, depth: u32) -> Result<Vec<Moid>, Refusal> {
        let mut queue = VecDeque::from([Way::Up, Way::Down].map(|way| (start.clone(), way, 0)));
        let (mut queued, mut visited) = (HashSet::new(), Vec::new());
        queued.extend(queue.iter().map(|(moid, way, _)| (moid.clone(), *way)));
        while let Some((moid, way, steps)) = queue.pop_front().filter(|_| !self.is_full()) {
            visited.extend((!self.links.contains_key(&moid)).then(|| moid.clone()));
            for link in self.links_of(&moid).await?.iter() {
                let (near, far) =
                    if way == Way::Up { (&link.source, &link.target) } else { (&link.target, &link.source) };
                if near != moid.as_str() || (way == Way::Down && link.kind() == RelationKind::Delivers) {
                    continue;
                } else if self.is_full() {
                    break;
                } else if let Some(far) = self.follow(link, far, steps < depth).await
                    && queued.insert((far.clone(), way))
                {
                    queue.push_back((far, way, steps + 1));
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
        if !self.met.contains_key(&far) {
            let found = self.look_up(&far).await;
            self.met.insert(far.clone(), found.map(|record| Met::of(&far, record)));
        }
        let has_room = is_in_reach && self.trace.records.len() < RECORDS && self.trace.links.len() < LINKS;
        let met = self.met.get_mut(&far)?.as_mut().filter(|met| met.is_nameable || link.source == far.as_str())?;
        if !self.shown.contains(link) {
            if !has_room {
                self.trace.truncated = true;
                return None;
            }
            self.trace.records.extend(met.record.take());
            self.trace.links.push(link.clone());
            self.shown.insert(link.clone());
        }
        is_in_reach.then_some(far)
    }

    async fn look_up(&mut self, moid: &Moid) -> Option<Record> {
        let found = self.resolver.acquaintance(self.caller, moid).await;
        self.unreachable.extend(found.is_err().then(|| moid.node().to_owned()));
        found.ok()?
    }

    /// Any node may hold a link to a record, so each is asked until it has failed once.
    async fn links_of(&mut self, moid: &Moid) -> Result<Arc<[Link]>, Refusal> {
        if let Some(links) = self.links.get(moid) {
            return Ok(Arc::clone(links));
        }
        let met = self.met.get(moid).and_then(Option::as_ref);
        let request = LinksRequest { moid: moid.to_string(), owned: met.is_some_and(|met| met.is_owned) };
        let mut others = self.resolver.other_nodes();
        others.retain(|other| !self.silent.contains(&other.delegation.node));
        self.questions += others.len();
        let (mut found, silent) = self.resolver.links_across(self.caller, request, &others).await?;
        self.unreachable.extend(silent.iter().cloned());
        self.silent.extend(silent);
        if let Some(met) = met.filter(|_| self.silent.contains(moid.node())) {
            found.links.extend(met.relations.iter().map(|relation| relation.link_from(moid.as_str())));
        }
        self.trace.truncated |= found.truncated;
        self.unreachable.extend(found.unreachable);
        Ok(Arc::clone(self.links.entry(moid.clone()).or_insert(found.links.into())))
    }

    /// The records that were only looked at count too, so that the work is bounded as well as the answer.
    fn is_full(&mut self) -> bool {
        let is_full = self.trace.records.len() >= RECORDS
            || self.trace.links.len().max(self.met.len()) >= LINKS
            || self.questions >= QUESTIONS
            || self.started.elapsed() >= PATIENCE;
        self.trace.truncated |= is_full;
        is_full
    }
}

impl Met {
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
