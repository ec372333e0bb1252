//! The one thread that decides. It takes requests in turn and gathers their entries in a group, which it hands to the
//! committer as soon as that is free.
//!
//! A decision sees committed state only. So it first claims what it depends on, and if an entry that is not yet
//! committed has the same claim, the decision waits for that commit. Where processes share the log, it decides only
//! during this process's turn.

mod chores;
mod committer;
mod queue;
mod rehearsal;
#[cfg(test)]
mod tests;

use std::sync::Arc;
use std::time::{Duration, Instant};

use foldhash::{HashMap, HashSet};
use moid_proto::signing::SigningKey;
use moid_proto::{Moid, Oid, Refusal};
use tokio::sync::{mpsc, oneshot};

pub(crate) use self::chores::Chore;
use self::committer::{Answer, Commit, Committer, PROBE_EVERY};
pub(crate) use self::queue::Queue;
pub(crate) use self::rehearsal::Rehearsal;
use moid_ledger::{ArcId, Caller, Facts, Head, Key, Keyring, Ledger, Member, Obstacle, StoreError, Version};

const GROUP_ENTRIES: usize = 1_000;
const GROUP_BYTES: usize = 8 << 20;
/// A busy process then lets the others write.
const TURN: Duration = Duration::from_millis(25);

/// Decides one request, and gives what will answer it once its entries are committed or have failed.
type Job = Box<dyn FnOnce(&mut Writer) -> Answer + Send>;

/// Something that a decision depends on.
#[derive(PartialEq, Eq, Hash)]
pub(crate) enum Claim {
    Record(Moid),
    Key(Key),
    /// What became of the application for a service that has this number.
    Case(u64),
    /// The records that inherit from the one of this name.
    Heirs(String),
}

/// Where decisions are made: the ledger, and the group of entries that is not yet committed.
pub(crate) struct Writer {
    pub(crate) ledger: Arc<Ledger>,
    pub(crate) key: SigningKey,
    pub(crate) keyring: Keyring,
    /// The batch that the present decision is a part of, or zero.
    pub(crate) batch: u64,
    /// While it is here, versions go to it and not to the log.
    pub(crate) rehearsal: Option<Rehearsal>,
    group: Group,
    /// The changes of the group that the committer has.
    in_flight: Option<Changes>,
    committer: Committer,
    /// A commit failed while the present request was being decided.
    interrupted: Option<Refusal>,
    /// Since when this process has had its turn at a shared log.
    turn: Option<Instant>,
    /// When the last probe ended, or the last commit failed.
    probed: Instant,
}

/// The open group.
struct Group {
    commit: Commit,
    bytes: usize,
    changes: Changes,
}

/// What a group changes that the committed state does not show yet.
#[derive(Default)]
struct Changes {
    claims: HashSet<Claim>,
    /// The numbers drawn for new arcs, by the arc's name.
    drawn: HashMap<String, u32>,
    drawn_numbers: HashSet<u32>,
}

/// Wraps a decision as a job, with the channel on which its result will come.
fn job<T: Send + 'static>(
    decide: impl FnOnce(&mut Writer) -> Result<T, Refusal> + Send + 'static,
) -> (Job, oneshot::Receiver<Result<T, Refusal>>) {
    let (sender, receiver) = oneshot::channel();
    let job: Job = Box::new(move |writer| {
        let begun = writer.begin();
        let first = writer.next_number();
        let decided = begun.and_then(|()| decide(writer));
        // The answer goes with the open group, whose failure does not undo the groups before it.
        let spans_groups = first < writer.group.first_number();
        Box::new(move |committed| {
            let committed = committed.map_err(|refusal| if spans_groups { refusal.midway() } else { refusal });
            // The caller may have gone; a retry with the same request key will find the result.
            drop(sender.send(committed.and(decided)));
        })
    });
    (job, receiver)
}

impl Group {
    fn after(head: Head) -> Self {
        Self {
            commit: Commit { entries: Vec::new(), head, answers: Vec::new() },
            bytes: 0,
            changes: Changes::default(),
        }
    }

    fn first_number(&self) -> u64 {
        self.commit.head.number + 1 - self.commit.entries.len() as u64
    }
}

impl Writer {
    pub(crate) fn new(ledger: Arc<Ledger>, key: SigningKey, keyring: Keyring) -> Self {
        let (group, committer) = (Group::after(ledger.state().head().clone()), Committer::start(Arc::clone(&ledger)));
        let (probed, batch, rehearsal) = (Instant::now(), 0, None);
        Self {
            ledger,
            key,
            keyring,
            batch,
            rehearsal,
            group,
            in_flight: None,
            committer,
            interrupted: None,
            turn: None,
            probed,
        }
    }

    /// Serves jobs until the queue closes. Whatever arrives during one commit forms the next group.
    fn serve(mut self, mut queue: mpsc::Receiver<Job>, own_queue: mpsc::WeakSender<Job>) {
        // An empty job wakes this thread. If the queue is too full for it, the thread is awake.
        let wake = || -> Job { Box::new(|_| Box::new(drop)) };
        self.committer.on_outcome(move || drop(own_queue.upgrade().map(|it| it.try_send(wake()))));
        while let Some(job) = queue.blocking_recv() {
            let answer = job(&mut self);
            match self.interrupted.take() {
                Some(refusal) => answer(Err(refusal)),
                None => self.group.commit.answers.push(answer),
            }
            // Each failure below has been given to every request that it concerns.
            if let Some(outcome) = self.committer.poll() {
                self.note(outcome).ok();
            }
            if self.is_full() || (self.in_flight.is_none() && queue.is_empty()) {
                self.hand_over().ok();
            }
            if self.turn.is_some_and(|began| began.elapsed() > TURN || (self.in_flight.is_none() && queue.is_empty())) {
                self.end_turn();
            }
            if self.in_flight.is_none() && self.turn.is_none() && queue.is_empty() {
                self.probe();
            }
            self.interrupted = None;
        }
        self.end_turn();
    }

    /// Makes ready for a decision: takes the turn at a shared log, and the key that the log names.
    pub(crate) fn begin(&mut self) -> Result<(), Refusal> {
        self.take_turn().inspect_err(|error| self.ledger.health().set(Some(error.into())))?;
        Ok(self.take_key()?)
    }

    /// Commits what is open, and lets other processes write.
    pub(crate) fn end_turn(&mut self) {
        self.commit().ok();
        self.give_way();
    }

    /// Goes on from the ledger's end, after entries were added that this writer did not make. Nothing may be uncommitted.
    pub(crate) fn resync(&mut self) {
        self.group.commit.head.clone_from(self.ledger.state().head());
    }

    /// The next entry must be the one that names this epoch.
    pub(crate) fn enter_epoch(&mut self, epoch: u32) {
        self.group.commit.head.epoch = epoch;
    }

    /// Makes sure that the committed state is up to date about `claim`.
    pub(crate) fn claim(&mut self, claim: Claim) -> Result<(), Refusal> {
        if self.is_pending(&claim) { self.commit() } else { Ok(()) }
    }

    /// Adds an entry to the open group. `claims` are what it changes.
    pub(crate) fn append(&mut self, facts: Facts, actor: Option<&Member>, claims: impl IntoIterator<Item = Claim>) {
        let now_ms = self.ledger.date(self.next_number());
        let entry = self.group.commit.head.seal(facts, actor, now_ms);
        self.group.bytes += entry.stored.open.len() + entry.stored.closed.len();
        self.group.commit.entries.push(entry);
        self.group.changes.claims.extend(claims);
    }

    /// The version in an entry of the log, or of the rehearsal.
    pub(crate) fn version(&self, entry: u64) -> Result<Version, Refusal> {
        match self.rehearsal.as_ref().filter(|_| Rehearsal::has(entry)) {
            Some(rehearsal) => rehearsal.version(entry),
            None => self.ledger.version(entry),
        }
    }

    /// Fails the present request, whatever its decision gives.
    pub(crate) fn interrupt(&mut self, refusal: Refusal) {
        self.interrupted = Some(refusal);
    }

    /// Commits an entry by itself, for a change that any later decision may depend on.
    pub(crate) fn append_now(&mut self, facts: Facts, actor: Option<&Member>) -> Result<(), Refusal> {
        self.append(facts, actor, []);
        self.commit()
    }

    /// Whether anyone may list the record. One with an uncommitted change may be about to be hidden, so it is not.
    pub(crate) fn is_listable(&self, moid: &str) -> bool {
        let Ok(moid) = moid.parse::<Moid>() else { return false };
        let state = self.ledger.state();
        state.find(&moid).is_some_and(|arc| state.is_listed_for(&Caller::ANONYMOUS, arc))
            && !self.is_pending(&Claim::Record(moid))
    }

    /// Whether any record follows the level of this one, or is about to.
    pub(crate) fn has_heirs(&self, moid: &Moid) -> bool {
        self.ledger.state().has_heirs(moid) || self.is_pending(&Claim::Heirs(moid.to_string()))
    }

    /// The number that the next entry will have.
    pub(crate) fn next_number(&self) -> u64 {
        self.group.commit.head.number + 1
    }

    /// The integer of each own segment: as the index or an uncommitted entry has it, or newly drawn.
    pub(crate) fn numbers_for(&mut self, moid: &Moid) -> Vec<u32> {
        let state = self.ledger.state();
        let mut segments = moid.below_root().skip(1);
        let mut parent = segments.next().and_then(|class| state.index().child(ArcId::NODE, class.as_bytes()));
        let ends = moid.as_str().match_indices('.').map(|(dot, _)| dot).chain([moid.as_str().len()]).skip(6);
        let (Changes { drawn, drawn_numbers, .. }, in_flight) = (&mut self.group.changes, self.in_flight.as_ref());
        let number_of = |(segment, end): (&str, usize)| {
            let above = parent;
            parent = above.and_then(|above| state.index().child(above, segment.as_bytes()));
            let known = parent.map(|arc| state.index().number(arc)).or_else(|| Oid::own_number(segment));
            known.or_else(|| in_flight?.drawn.get(&moid.as_str()[..end]).copied()).unwrap_or_else(|| {
                *drawn.entry(moid.as_str()[..end].to_owned()).or_insert_with(|| {
                    loop {
                        let number = rand::random::<u32>() | 1 << 31;
                        let taken = above.and_then(|above| state.index().numbered_child(above, number)).is_some()
                            || in_flight.is_some_and(|it| it.drawn_numbers.contains(&number));
                        if !taken && drawn_numbers.insert(number) {
                            break number;
                        }
                    }
                })
            })
        };
        segments.zip(ends).map(number_of).collect()
    }

    /// Keeps a long request from making one huge group, and from going on after a commit has failed.
    pub(crate) fn commit_if_full(&mut self) -> Result<(), Refusal> {
        if let Some(refusal) = &self.interrupted {
            return Err(refusal.clone());
        }
        if self.is_full() { self.hand_over() } else { Ok(()) }
    }

    /// Returns once every entry so far is durable and visible.
    pub(crate) fn commit(&mut self) -> Result<(), Refusal> {
        self.hand_over()?;
        self.settle()
    }

    fn take_turn(&mut self) -> Result<(), StoreError> {
        if let Some(shared) = self.ledger.shared().filter(|_| self.turn.is_none()) {
            shared.take_turn(&self.ledger)?;
            self.turn = Some(Instant::now());
            self.resync();
        }
        Ok(())
    }

    fn take_key(&mut self) -> Result<(), Obstacle> {
        let state = self.ledger.state();
        if let Some(named) = state.keys().last().filter(|named| *named != self.key.public()) {
            self.key = self.keyring.signing_key(named).ok_or(Obstacle::MissingKey)?;
        }
        Ok(())
    }

    /// Brings the process's health up to date without a client's write. Nothing may be uncommitted.
    fn probe(&mut self) {
        // Half of the period, as the committer's clock for it started a little earlier.
        if self.probed.elapsed() >= PROBE_EVERY / 2 {
            let found = self.try_writing().err();
            self.give_way();
            self.ledger.health().set(found);
            self.ledger.measure_health();
            self.probed = Instant::now();
        }
    }

    /// Writes to the database only after a failure, and not while that would only wait for the standby.
    fn try_writing(&mut self) -> Result<(), Obstacle> {
        let ledger = Arc::clone(&self.ledger);
        ledger.check_room()?;
        self.take_key()?;
        match (ledger.health().obstacle(), ledger.shared()) {
            (Some(Obstacle::Broken), _) => Err(Obstacle::Broken),
            (Some(_), Some(shared)) if shared.is_standby_absent() => Err(Obstacle::Database),
            (Some(_), Some(shared)) => Ok(self.take_turn().and_then(|()| shared.confirm())?),
            _ => Ok(()),
        }
    }

    fn give_way(&mut self) {
        if let Some(shared) = self.turn.take().and(self.ledger.shared()) {
            shared.end_turn();
        }
    }

    fn is_full(&self) -> bool {
        let Commit { entries, answers, .. } = &self.group.commit;
        entries.len().max(answers.len()) >= GROUP_ENTRIES || self.group.bytes >= GROUP_BYTES
    }

    fn is_pending(&self, claim: &Claim) -> bool {
        [Some(&self.group.changes), self.in_flight.as_ref()].into_iter().flatten().any(|it| it.claims.contains(claim))
    }

    /// Signs the open group and gives it to the committer, once the one before it is durable.
    fn hand_over(&mut self) -> Result<(), Refusal> {
        self.settle()?;
        let next = Group::after(self.group.commit.head.clone());
        let Group { mut commit, changes, .. } = std::mem::replace(&mut self.group, next);
        if let Some(last) = commit.entries.last_mut() {
            last.stored.checkpoint = commit.head.sign(&self.key);
        } else if commit.answers.is_empty() || !self.has_read_unconfirmed() {
            commit.answers.into_iter().for_each(|answer| answer(Ok(())));
            return Ok(());
        }
        self.in_flight = Some(changes);
        self.committer.send(commit);
        Ok(())
    }

    /// Whether this turn's decisions may rest on entries that no standby has. An answer that adds nothing, such as
    /// "unchanged" or the first result of a request key, acknowledges those entries all the same.
    fn has_read_unconfirmed(&self) -> bool {
        let shared = self.turn.and(self.ledger.shared());
        shared.is_some_and(|shared| shared.confirmed() < self.ledger.state().position())
    }

    /// Waits for the group in flight.
    fn settle(&mut self) -> Result<(), Refusal> {
        if self.in_flight.is_some() { self.note(self.committer.wait()) } else { Ok(()) }
    }

    /// The open group's chain runs through the one that was in flight, so if that failed, it fails too.
    fn note(&mut self, outcome: Result<(), Refusal>) -> Result<(), Refusal> {
        self.in_flight = None;
        if let Err(refusal) = &outcome {
            let fresh = Group::after(self.ledger.state().head().clone());
            let failed = std::mem::replace(&mut self.group, fresh);
            failed.commit.answers.into_iter().for_each(|answer| answer(Err(refusal.clone())));
            self.interrupted = Some(refusal.clone());
            self.probed = Instant::now();
            self.give_way();
        }
        outcome
    }
}
