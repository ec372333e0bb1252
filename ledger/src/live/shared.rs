//! One log in PostgreSQL, served by several processes.
//!
//! Each process reads from a copy of its own, so it can resolve while the database is away. A thread keeps that copy
//! current. To write, a process takes its turn: it gets the database's lock and catches up, and only then decides.

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicI64, AtomicU64};
use std::sync::{Arc, Weak};
use std::thread;
use std::time::{Duration, Instant};

use metrics::gauge;
use moid_proto::{Notice, notice};
use parking_lot::Mutex;

use super::ledger::Ledger;
use crate::log::Entry;
use crate::store::{self, Database, PostgresStore, Store, StoreError};

const POLL: Duration = Duration::from_millis(20);
/// How often a poll also looks at the server's sessions, which costs it more.
const SURVEY: Duration = Duration::from_secs(1);
/// After a failure, nobody tries again for this long.
const PAUSE: Duration = Duration::from_millis(200);
/// A process that has not been current for this long may have missed a revocation.
const STALE: Duration = Duration::from_secs(5);
/// How far the clocks of two processes may differ.
const SKEW_MS: i64 = 2_000;

pub struct SharedLog {
    /// Holds the lock during a turn. It is apart from the follower's, as it may wait.
    pub(super) writer: PostgresStore,
    follower: PostgresStore,
    /// Held from a look at the ledger's end until entries have been added there.
    pub(super) appending: Mutex<()>,
    opened: Instant,
    /// When the copy was last known to be complete, in milliseconds since `opened`.
    current_ms: AtomicU64,
    /// A time at which no entry was on its way to the database, and since which the copy has caught up.
    quiet_ms: AtomicI64,
    /// When a turn last could not be taken, and why.
    failure: Mutex<Option<(Instant, Notice)>>,
    surveyed: Mutex<Option<Instant>>,
    is_standby_absent: AtomicBool,
    /// How often the follower has connected.
    connections: AtomicU64,
}

impl SharedLog {
    pub(super) fn new(database: &Database) -> Self {
        Self {
            writer: PostgresStore::new(database.clone()),
            follower: PostgresStore::new(database.clone()),
            appending: Mutex::default(),
            opened: Instant::now(),
            current_ms: AtomicU64::new(0),
            quiet_ms: AtomicI64::new(0),
            failure: Mutex::default(),
            surveyed: Mutex::default(),
            is_standby_absent: AtomicBool::new(false),
            connections: AtomicU64::new(0),
        }
    }

    pub(super) fn is_stale(&self) -> bool {
        self.opened.elapsed() > Duration::from_millis(self.current_ms.load(Relaxed)) + STALE
    }

    /// Every entry that any process has dated before this time is in the copy, as entries are dated and committed under
    /// the lock. It stands still while the lock is never seen free, and it goes back if the clock does.
    pub(super) fn complete_until_ms(&self, now_ms: i64) -> i64 {
        self.quiet_ms.load(Acquire).min(now_ms) - SKEW_MS
    }

    pub(super) fn connections(&self) -> u64 {
        self.connections.load(Relaxed)
    }

    pub fn is_standby_absent(&self) -> bool {
        self.is_standby_absent.load(Relaxed)
    }

    /// Afterwards the ledger is complete, and no other process writes until [`Self::end_turn`].
    pub fn take_turn(&self, ledger: &Ledger) -> Result<(), StoreError> {
        let mut failure = self.failure.lock();
        if let Some((_, cause)) = failure.as_ref().filter(|(at, _)| at.elapsed() < PAUSE) {
            return Err(StoreError::Database(cause.clone()));
        }
        let taken = self.lock_and_catch_up(&self.writer, ledger).inspect_err(|_| self.writer.disconnect());
        if let Err(StoreError::Database(cause)) = &taken {
            *failure = Some((Instant::now(), cause.clone()));
        }
        taken
    }

    /// Waits until the entries that this turn has read are as safe as acknowledged ones.
    pub fn confirm(&self) -> Result<(), StoreError> {
        self.writer.confirm()
    }

    /// The last entry that is known to be that safe.
    pub fn confirmed(&self) -> u64 {
        self.writer.confirmed()
    }

    pub(crate) fn database(&self) -> &Database {
        self.writer.database()
    }

    pub fn end_turn(&self) {
        // A failure closes the connection, which frees the lock as well.
        self.writer.unlock().ok();
    }

    /// Keeps a shared ledger current for as long as it lives.
    pub fn follow(ledger: &Arc<Ledger>) -> std::io::Result<()> {
        let Some(ledger) = ledger.shared().map(|_| Arc::downgrade(ledger)) else { return Ok(()) };
        thread::Builder::new().name("moid-follower".into()).spawn(move || follow(&ledger)).map(drop)
    }

    /// Adds what other processes have written.
    pub(super) fn poll(&self, ledger: &Ledger) -> Result<(), StoreError> {
        let poll = || {
            let (is_new, asked) = (self.follower.connect()?, Instant::now());
            self.connections.fetch_add(is_new.into(), Relaxed);
            let mut quiet_ms = None;
            if self.is_survey_due() {
                // This process's own writer counts as a holder too: its commit may be the slow one.
                let before_ms = ledger.now_ms();
                quiet_ms = self.follower.is_unlocked()?.then_some(before_ms);
                self.is_standby_absent.store(self.follower.is_standby_absent()?, Relaxed);
            }
            let position = ledger.state().position();
            if self.follower.refresh()? < position {
                return self.lock_and_catch_up(&self.follower, ledger).and_then(|()| self.follower.unlock());
            } else if is_new {
                check_agreement(&self.follower, ledger.store())?;
            }
            self.catch_up(&self.follower, ledger, asked, quiet_ms)
        };
        poll().inspect_err(|_| self.follower.disconnect())
    }

    fn is_survey_due(&self) -> bool {
        let mut surveyed = self.surveyed.lock();
        let is_due = surveyed.is_none_or(|at| at.elapsed() >= SURVEY);
        if is_due {
            *surveyed = Some(Instant::now());
        }
        is_due
    }

    fn lock_and_catch_up(&self, database: &PostgresStore, ledger: &Ledger) -> Result<(), StoreError> {
        let is_new = database.connect()?;
        database.lock()?;
        let (asked, locked_ms, position) = (Instant::now(), ledger.now_ms(), ledger.state().position());
        let is_behind = database.refresh()? < position;
        if is_new || is_behind {
            check_agreement(database, ledger.store())?;
        }
        if is_behind {
            put_back(database, ledger.store())?;
        }
        self.catch_up(database, ledger, asked, Some(locked_ms))
    }

    /// `database` said where it ends some time after `asked`, and after `quiet_ms`.
    fn catch_up(
        &self,
        database: &PostgresStore,
        ledger: &Ledger,
        asked: Instant,
        quiet_ms: Option<i64>,
    ) -> Result<(), StoreError> {
        if database.end() > ledger.state().position() {
            let _appending = self.appending.lock();
            let mut chain = ledger.state().chain().in_pieces();
            chain.follow(store::entries(database, chain.head.number), |entries, head| ledger.keep(entries, head))?;
        }
        ledger.read_hold(database)?;
        self.current_ms.fetch_max((asked - self.opened).as_millis() as u64, Relaxed);
        if let Some(quiet_ms) = quiet_ms {
            self.quiet_ms.store(quiet_ms, Release);
        }
        Ok(())
    }
}

/// After a failover to a standby that lagged, or a restore of the database itself.
fn put_back(database: &dyn Store, copy: &dyn Store) -> Result<(), StoreError> {
    let (end, mut commit) = (database.end(), Vec::new());
    tracing::warn!(after = end, "the database has lost entries; putting them back from this process's copy");
    for (number, entry) in (end + 1..).zip(store::entries(copy, end)) {
        let entry = entry?;
        commit.push(entry.clone());
        if !Entry::decode(number, entry)?.stored.checkpoint.is_empty() {
            database.append(number + 1 - commit.len() as u64, &std::mem::take(&mut commit))?;
        }
    }
    Ok(())
}

/// Whether the two logs are the same up to this entry, which holds the hash of all before it.
pub(crate) fn agree(database: &dyn Store, copy: &dyn Store, number: u64) -> Result<bool, StoreError> {
    let hash = |store: &dyn Store| Ok::<_, StoreError>(Entry::decode(number, store.read(number)?)?.hash());
    Ok(number == 0 || hash(database)? == hash(copy)?)
}

fn check_agreement(database: &dyn Store, copy: &dyn Store) -> Result<(), StoreError> {
    let number = database.end().min(copy.end());
    if !agree(database, copy, number)? {
        return Err(StoreError::Database(notice!(POSTGRES_LOG_FORKED, entry = number)));
    }
    Ok(())
}

fn follow(ledger: &Weak<Ledger>) {
    let (contact, mut trouble) = (gauge!("moid_store_contact_timestamp_seconds"), None);
    while let Some(ledger) = ledger.upgrade() {
        let Some(shared) = ledger.shared() else { return };
        let before = ledger.state().position();
        let cause = shared.poll(&ledger).err().map(|error| error.to_string());
        match &cause {
            None => contact.set(ledger.now_ms() as f64 / 1e3),
            Some(cause) if trouble.as_ref() != Some(cause) => tracing::error!(cause, "cannot follow the database"),
            Some(_) => {}
        }
        if cause.is_none() && trouble.is_some() {
            tracing::info!("following the database again");
        }
        if cause.is_some() || trouble.is_some() || ledger.state().position() != before {
            ledger.measure_health();
        }
        drop(ledger);
        thread::sleep(if cause.is_some() { PAUSE } else { POLL });
        trouble = cause;
    }
}
