//! What keeps passwords from being guessed, and guessers from taking the CPU or locking a person out.
//!
//! Failures are counted by the name that was typed, whether or not it is an account's. A browser in which the account
//! has signed in before has a count of its own and a queue apart from strangers', so nothing that they do reaches it.

use std::net::{IpAddr, Ipv6Addr};
use std::sync::Arc;
use std::time::Duration;

use moid_ledger::{Clock, Security, blocking, folded_name};
use moid_proto::signing::{Hash, hash, hex};
use moid_proto::{Kind, Refusal, notice};
use tokio::sync::Semaphore;

/// The failures that lock: of one name from one network or browser, of one name from all networks, and of one network.
const OF_PAIR: u8 = 5;
const OF_NAME: u8 = 20;
const OF_NETWORK: u8 = 30;
/// Attempts that may wait in one queue.
const WAITING: usize = 16;
/// A queue rests this long after a failure, which leaves it a fraction of one core.
const REST: Duration = Duration::from_millis(100);

/// Where an attempt comes from.
#[derive(Clone, Default)]
pub struct Origin {
    pub address: Option<IpAddr>,
    /// What an earlier sign-in gave this browser to keep.
    pub browser: Option<String>,
}

#[derive(Clone)]
pub(super) struct Attempts {
    security: Arc<Security>,
    clock: Clock,
    lock_ms: i64,
    strangers: HashQueue,
    known: HashQueue,
}

/// The counts that an attempt falls under, each with its limit. A success clears the first.
#[derive(Clone)]
pub(super) struct Counts {
    keys: Vec<(Hash, u8)>,
    /// The count of the name from all networks. Its lock lets a password pass that comes with its second factor.
    of_name: Option<Hash>,
    is_known: bool,
}

/// Hashes one password at a time.
#[derive(Clone)]
struct HashQueue {
    places: Arc<Semaphore>,
    turn: Arc<Semaphore>,
}

impl Counts {
    pub(super) fn of_stranger(name: &str, address: Option<IpAddr>) -> Self {
        // People type their password in the place of their name, so too little of it is kept to test a guess.
        let name = hex(&hash(folded_name(name).as_bytes())[..4]);
        let network = match address.map(|address| address.to_canonical()) {
            Some(IpAddr::V6(address)) => Ipv6Addr::from_bits(address.to_bits() >> 64 << 64).to_string(),
            other => other.map(|address| address.to_string()).unwrap_or_default(),
        };
        let keys = vec![(key(&name, &network), OF_PAIR), (key("*", &network), OF_NETWORK)];
        Self { keys, of_name: Some(key(&name, "*")), is_known: false }
    }

    /// `place` is a browser that has signed in to the account before, or stands for its open sessions.
    pub(super) fn of_known(account: &str, place: &[u8]) -> Self {
        Self { keys: vec![(key(account, &hex(place)), OF_PAIR)], of_name: None, is_known: true }
    }
}

impl Attempts {
    pub(super) fn new(security: Arc<Security>, clock: Clock, lock_ms: i64) -> Self {
        Self { security, clock, lock_ms, strangers: HashQueue::new(), known: HashQueue::new() }
    }

    /// Runs `prove` in its turn, unless the attempt is locked. Where it gives `None`, that counts as a failure.
    /// It is told whether the name is locked, so that a password alone must not do.
    pub(super) async fn try_once<T: Send + 'static>(
        &self,
        counts: Counts,
        prove: impl FnOnce(bool) -> Result<Option<T>, Refusal> + Send + 'static,
    ) -> Result<Option<T>, Refusal> {
        // Before the queue, so that a locked guesser takes no place in it.
        let (attempts, early) = (self.clone(), counts.clone());
        blocking(move || attempts.failures(&early)).await?;
        let (attempts, queue) = (self.clone(), if counts.is_known { &self.known } else { &self.strangers });
        queue.run(move || attempts.count(&counts, prove)).await
    }

    /// Runs the hashing of a new password in its turn.
    pub(super) async fn hash(&self, work: impl FnOnce() -> String + Send + 'static) -> Result<String, Refusal> {
        self.known.run(|| Ok(work())).await
    }

    fn count<T>(
        &self,
        counts: &Counts,
        prove: impl FnOnce(bool) -> Result<Option<T>, Refusal>,
    ) -> Result<Option<T>, Refusal> {
        let (failures, store) = (self.failures(counts)?, &self.security.sessions);
        let of_name = counts.of_name.map(|key| self.failed(&key).map(|failed| (key, failed))).transpose()?;
        let is_name_locked = of_name.is_some_and(|(_, failed)| failed >= OF_NAME);
        let proved = prove(is_name_locked)?;
        if proved.is_some() {
            if failures[0] > 0 {
                store.remove(&counts.keys[0].0)?;
            }
            return Ok(proved);
        }
        let counted = counts.keys.iter().map(|(key, _)| *key).zip(failures).chain(of_name.filter(|_| !is_name_locked));
        for (key, failed) in counted {
            store.put(&key, &[failed + 1], self.clock.now_ms() + self.lock_ms)?;
        }
        std::thread::sleep(REST);
        if is_name_locked { Err(self.locked()) } else { Ok(None) }
    }

    /// The failures under each count, or the refusal of an attempt that is locked.
    fn failures(&self, counts: &Counts) -> Result<Vec<u8>, Refusal> {
        let below =
            |(key, limit): &(Hash, u8)| Some(self.failed(key)?).filter(|it| it < limit).ok_or_else(|| self.locked());
        counts.keys.iter().map(below).collect()
    }

    fn failed(&self, key: &Hash) -> Result<u8, Refusal> {
        Ok(self.security.sessions.get(key)?.and_then(|value| value.first().copied()).unwrap_or(0))
    }

    fn locked(&self) -> Refusal {
        Kind::Busy.because(notice!(SIGN_IN_LOCKED, minutes = (self.lock_ms + 59_999) / 60_000))
    }
}

impl HashQueue {
    fn new() -> Self {
        Self { places: Arc::new(Semaphore::new(WAITING)), turn: Arc::new(Semaphore::new(1)) }
    }

    /// The work holds the turn itself, so a caller who hangs up neither frees it nor escapes being counted.
    async fn run<T: Send + 'static>(
        &self,
        work: impl FnOnce() -> Result<T, Refusal> + Send + 'static,
    ) -> Result<T, Refusal> {
        let busy = || Kind::Busy.because(notice!(SIGN_IN_BUSY));
        let _place = self.places.try_acquire().map_err(|_| busy())?;
        let turn = Arc::clone(&self.turn).acquire_owned().await.map_err(|_| busy())?;
        blocking(move || {
            let _turn = turn;
            work()
        })
        .await
    }
}

fn key(name: &str, place: &str) -> Hash {
    hash(format!("failures\n{name}\n{place}").as_bytes())
}
