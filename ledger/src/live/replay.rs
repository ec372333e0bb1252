//! Brings a state up to the end of a stored log, checking every hash and the last checkpoint.
//!
//! Reading, decoding and hashing are most of the work, and need no order. So each core does them for a stretch of
//! entries, and then takes its turn to follow the chain and apply them.

use std::num::NonZero;
use std::thread;

use bytes::Bytes;
use moid_proto::signing::PublicKey;
use parking_lot::{Condvar, Mutex};

use crate::log::{Entry, Hashed};
use crate::state::State;
use crate::store::{self, Store, StoreError};

/// Small enough to stay in a core's cache until its turn.
const STRETCH: u64 = 128;
const MOST_THREADS: usize = 4;

struct Replay {
    state: State,
    /// The last entry's checkpoint, and the key that has to have signed it.
    last: (Bytes, Option<PublicKey>),
    failure: Option<StoreError>,
}

/// Unless the log is `whole`, its entries may lack parts.
pub(crate) fn replay(store: &dyn Store, state: State, whole: bool) -> Result<State, StoreError> {
    let after = state.position();
    let replay = Mutex::new(Replay { state, last: Default::default(), failure: None });
    let (turn, end) = (Condvar::new(), store.end());
    let threads = thread::available_parallelism().map_or(1, NonZero::get).min(MOST_THREADS);
    let work = |thread: usize| {
        for first in (after + 1..=end).step_by(STRETCH as usize).skip(thread).step_by(threads) {
            let stretch = (first..first + STRETCH).zip(store::entries(store, first - 1));
            let entries: Vec<_> = stretch.map(|(number, it)| Entry::decode(number, it?).map(Hashed::new)).collect();
            let mut replay = replay.lock();
            turn.wait_while(&mut replay, |it| it.failure.is_none() && it.state.position() + 1 != first);
            let mut applied = Vec::with_capacity(entries.len());
            if replay.failure.is_none() {
                let apply =
                    |entry: Result<Hashed, _>| entry.and_then(|it| replay.apply(&it, whole).map(|()| applied.push(it)));
                replay.failure = entries.into_iter().try_for_each(apply).err();
            }
            let has_failed = replay.failure.is_some();
            // The entries are freed after the turn has passed on.
            drop(replay);
            turn.notify_all();
            if has_failed {
                break;
            }
        }
    };
    thread::scope(|scope| (0..threads).for_each(|thread| drop(scope.spawn(move || work(thread)))));

    let Replay { state, last: (checkpoint, signer), failure } = replay.into_inner();
    if let Some(failure) = failure {
        return Err(failure);
    }
    if end > after {
        state.head().verify(&checkpoint, &signer.or_else(|| state.signer().cloned()).unwrap_or_default())?;
    }
    Ok(state)
}

impl Replay {
    fn apply(&mut self, hashed: &Hashed, whole: bool) -> Result<(), StoreError> {
        let entry = hashed.entry();
        if self.state.position() == 0 {
            self.state = State::new(&entry.header.node, self.state.clock().clone());
        }
        if self.last.1.as_ref() != self.state.signer() {
            self.last.1 = self.state.signer().cloned();
        }
        self.last.0 = entry.stored.checkpoint.clone();
        self.state.follow(hashed, whole)
    }
}
