//! The one thread that writes. It decides requests in turn, commits their entries in groups, and answers each only
//! once its group is durable and visible.
//!
//! A decision sees committed state only. So it first claims what it depends on, and if an entry of the open group
//! has the same claim, that group is committed before the decision goes on.

use std::sync::Arc;
use std::time::Instant;

use foldhash::{HashMap, HashSet};
use metrics::{Counter, Gauge, Histogram, counter, gauge, histogram};
use moid_proto::signing::SigningKey;
use moid_proto::{Moid, Oid};
use tokio::sync::{mpsc, oneshot};

use crate::caller::Member;
use crate::log::{Entry, Facts, Head};
use crate::state::Key;
use crate::store::StoreError;
use crate::{ArcId, Caller, Keyring, Kind, Ledger, Refusal, now_ms};

const GROUP_ENTRIES: usize = 2_000;
const GROUP_BYTES: usize = 8 << 20;

/// Decides one request, and gives what will answer it once the fate of its entries is known.
pub(crate) type Job = Box<dyn FnOnce(&mut Desk) -> Answer + Send>;
type Answer = Box<dyn FnOnce(Result<(), Refusal>) + Send>;

/// Something that a decision depends on.
#[derive(PartialEq, Eq, Hash)]
pub(crate) enum Claim {
    Record(Moid),
    Key(Key),
    /// What became of the application for a service that has this number.
    Case(u64),
}

/// Where decisions are made: the ledger, and the group of entries that is not yet committed.
pub(crate) struct Desk {
    pub(crate) ledger: Arc<Ledger>,
    pub(crate) key: SigningKey,
    pub(crate) keyring: Keyring,
    group: Group,
    waiting: Vec<Answer>,
    /// A commit failed while the present request was being decided.
    interrupted: Option<Refusal>,
    /// After a failed write or sync, nobody knows what the disk holds. Only a restart finds out.
    broken: bool,
    meters: Meters,
}

struct Group {
    head: Head,
    entries: Vec<Entry>,
    bytes: usize,
    claims: HashSet<Claim>,
    /// The numbers drawn for arcs that the index does not have yet, by the arc's name.
    drawn: HashMap<String, u32>,
    drawn_numbers: HashSet<u32>,
}

struct Meters {
    entries: Counter,
    failures: Counter,
    commit_seconds: Histogram,
    records: Gauge,
    position: Gauge,
}

/// Wraps a decision as a job, with the channel on which its result will come.
pub(crate) fn job<T: Send + 'static>(
    decide: impl FnOnce(&mut Desk) -> Result<T, Refusal> + Send + 'static,
) -> (Job, oneshot::Receiver<Result<T, Refusal>>) {
    let (sender, receiver) = oneshot::channel();
    let job: Job = Box::new(move |desk| {
        let decided = decide(desk);
        // The caller may have gone; a retry with the same request key will find the result.
        Box::new(move |committed| drop(sender.send(committed.and(decided))))
    });
    (job, receiver)
}

impl Group {
    fn after(head: Head) -> Self {
        Self {
            head,
            entries: Vec::new(),
            bytes: 0,
            claims: HashSet::default(),
            drawn: HashMap::default(),
            drawn_numbers: HashSet::default(),
        }
    }
}

impl Desk {
    pub(crate) fn new(ledger: Arc<Ledger>, key: SigningKey, keyring: Keyring) -> Self {
        let group = Group::after(ledger.state().head.clone());
        let meters = Meters {
            entries: counter!("moid_log_entries_total"),
            failures: counter!("moid_commit_failures_total"),
            commit_seconds: histogram!("moid_commit_seconds"),
            records: gauge!("moid_records"),
            position: gauge!("moid_log_position"),
        };
        let desk = Self { ledger, key, keyring, group, waiting: Vec::new(), interrupted: None, broken: false, meters };
        desk.measure();
        desk
    }

    /// Serves jobs until the queue closes. Whatever arrives during one commit forms the next group.
    pub(crate) fn serve(mut self, mut queue: mpsc::Receiver<Job>) {
        while let Some(first) = queue.blocking_recv() {
            let mut next = Some(first);
            while let Some(job) = next {
                let answer = job(&mut self);
                match self.interrupted.take() {
                    Some(refusal) => answer(Err(refusal)),
                    None => self.waiting.push(answer),
                }
                let has_room = !self.is_full() && self.waiting.len() < GROUP_ENTRIES;
                next = if has_room { queue.try_recv().ok() } else { None };
            }
            // A failure has been given to every waiting request.
            self.commit().ok();
            self.interrupted = None;
        }
    }

    /// Makes sure that the committed state is up to date about `claim`.
    pub(crate) fn claim(&mut self, claim: Claim) -> Result<(), Refusal> {
        if self.group.claims.contains(&claim) { self.commit() } else { Ok(()) }
    }

    /// Adds an entry to the open group. `claims` are what it changes.
    pub(crate) fn append(&mut self, facts: Facts, actor: Option<&Member>, claims: impl IntoIterator<Item = Claim>) {
        let entry = self.group.head.seal(facts, actor, now_ms());
        self.group.bytes += entry.stored.open.len() + entry.stored.closed.len();
        self.group.entries.push(entry);
        self.group.claims.extend(claims);
    }

    /// Commits an entry by itself, for a change that any later decision may depend on.
    pub(crate) fn append_now(&mut self, facts: Facts, actor: Option<&Member>) -> Result<(), Refusal> {
        self.append(facts, actor, []);
        self.commit()
    }

    /// Whether anyone may list the record. One that the open group changes may be about to be hidden, so it is not.
    pub(crate) fn is_listable(&self, moid: &str) -> bool {
        let Ok(moid) = moid.parse::<Moid>() else { return false };
        let state = self.ledger.state();
        state.find(&moid).is_some_and(|arc| state.is_listed_for(&Caller::ANONYMOUS, arc))
            && !self.group.claims.contains(&Claim::Record(moid))
    }

    /// The number that the next entry will have.
    pub(crate) fn next_number(&self) -> u64 {
        self.group.head.number + 1
    }

    /// The integer of each own segment: as the index or the open group has it, or newly drawn.
    pub(crate) fn numbers_for(&mut self, moid: &Moid) -> Vec<u32> {
        let state = self.ledger.state();
        let mut segments = moid.below_root().skip(1);
        let mut parent = segments.next().and_then(|class| state.index.child(ArcId::NODE, class.as_bytes()));
        let ends = moid.as_str().match_indices('.').map(|(dot, _)| dot).chain([moid.as_str().len()]).skip(6);
        let Group { drawn, drawn_numbers, .. } = &mut self.group;
        let number_of = |(segment, end): (&str, usize)| {
            let above = parent;
            parent = above.and_then(|above| state.index.child(above, segment.as_bytes()));
            let known = parent.map(|arc| state.index.number(arc)).or_else(|| Oid::own_number(segment));
            known.unwrap_or_else(|| {
                *drawn.entry(moid.as_str()[..end].to_owned()).or_insert_with(|| {
                    loop {
                        let number = rand::random::<u32>() | 1 << 31;
                        let taken = above.and_then(|above| state.index.numbered_child(above, number)).is_some();
                        if !taken && drawn_numbers.insert(number) {
                            break number;
                        }
                    }
                })
            })
        };
        segments.zip(ends).map(number_of).collect()
    }

    /// Keeps a long request from making one huge group.
    pub(crate) fn commit_if_full(&mut self) -> Result<(), Refusal> {
        if self.is_full() { self.commit() } else { Ok(()) }
    }

    fn is_full(&self) -> bool {
        self.group.entries.len() >= GROUP_ENTRIES || self.group.bytes >= GROUP_BYTES
    }

    /// Commits the open group, and answers the requests that waited for it.
    pub(crate) fn commit(&mut self) -> Result<(), Refusal> {
        let outcome = self.store_group();
        self.waiting.drain(..).for_each(|answer| answer(outcome.clone()));
        self.group = Group::after(self.ledger.state().head.clone());
        if let Err(refusal) = &outcome {
            self.meters.failures.increment(1);
            self.interrupted = Some(refusal.clone());
        }
        outcome
    }

    fn store_group(&mut self) -> Result<(), Refusal> {
        let Group { head, entries, .. } = &mut self.group;
        let Some(last) = entries.last_mut() else { return Ok(()) };
        if self.broken {
            return Err(
                Kind::Unavailable.because("an earlier write failed, so this node only reads until it is restarted")
            );
        }
        let started = Instant::now();
        last.stored.checkpoint = head.sign(&self.key);
        self.ledger.commit(entries, head).inspect_err(|error| self.broken = !matches!(error, StoreError::Full))?;
        self.meters.entries.increment(entries.len() as u64);
        self.meters.commit_seconds.record(started.elapsed());
        self.measure();
        Ok(())
    }

    fn measure(&self) {
        let state = self.ledger.state();
        self.meters.records.set(state.index.records() as f64);
        self.meters.position.set(state.head.number as f64);
    }
}
