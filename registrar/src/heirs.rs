//! The records that follow another's level, as an archive's items follow their file (QX/T 514, clause 4).
//!
//! The entry that raises a record raises all its heirs in the index at once, so they close together. Each is then *owed*
//! a version that says so, and those are written in batches that hold up nobody. The debt follows from the log, so it
//! outlives a crash.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Bound::{Excluded, Unbounded};
use std::sync::Arc;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use borsh::{BorshDeserialize, BorshSerialize};
use foldhash::HashMap;
use moid_proto::v1::Receipt;
use tokio::sync::mpsc::Sender;

use crate::snapshot::fields::{read_map, write_map};
use crate::writer::{self, Job};
use crate::{ArcId, Ledger, Registrar, State, decide};

const LOOK_EVERY: Duration = Duration::from_millis(500);

#[derive(Default, BorshSerialize, BorshDeserialize)]
pub(crate) struct Heirs {
    #[borsh(serialize_with = "write_map", deserialize_with = "read_map")]
    parents: HashMap<ArcId, ArcId>,
    /// A parent and one of its heirs.
    pairs: BTreeSet<(ArcId, ArcId)>,
    /// Each with the entry that raised it.
    owed: BTreeMap<ArcId, u64>,
}

/// Writes the versions that are owed when no request is waiting for them. Dropping it stops that.
pub(crate) struct Settler(Option<(mpsc::Sender<()>, JoinHandle<()>)>);

impl State {
    /// Takes in the version at `arc` that the entry `number` holds, which the index already has.
    pub(crate) fn put_heir(&mut self, arc: ArcId, parent: Option<ArcId>, number: u64) {
        let Heirs { parents, pairs, owed } = &mut self.heirs;
        if parent.is_none() && parents.is_empty() {
            return;
        }
        owed.remove(&arc);
        let former = match parent {
            Some(parent) => parents.insert(arc, parent),
            None => parents.remove(&arc),
        };
        if let Some(former) = former {
            pairs.remove(&(former, arc));
        }
        pairs.extend(parent.map(|parent| (parent, arc)));

        // An older process on the same database may have written this version while another was owed.
        if let Some(floor) = parent.and_then(|parent| self.index.record(parent)).map(|record| record.level())
            && self.index.raise(arc, floor, number)
        {
            owed.insert(arc, number);
        }
        let Some(level) = self.index.record(arc).map(|record| record.level()) else { return };
        let mut raised = vec![arc];
        while let Some(parent) = raised.pop() {
            for (_, heir) in pairs.range((parent, ArcId::NODE)..).take_while(|(its, _)| *its == parent) {
                if self.index.raise(*heir, level, number) {
                    owed.insert(*heir, number);
                    raised.push(*heir);
                }
            }
        }
    }

    /// Whether the index has a higher level for this record than its current version.
    pub fn is_owed_a_version(&self, arc: ArcId) -> bool {
        self.heirs.owed.contains_key(&arc)
    }

    /// How many records that is true of.
    pub(crate) fn owed_versions(&self) -> usize {
        self.heirs.owed.len()
    }

    /// The next arc that is owed a version, the entry of its current one, and the entry that raised it.
    pub(crate) fn owed_after(&self, arc: ArcId) -> Option<(ArcId, u64, u64)> {
        let (arc, cause) = self.heirs.owed.range((Excluded(arc), Unbounded)).next()?;
        Some((*arc, self.index.record(*arc)?.entry(), *cause))
    }

    fn is_owing_for(&self, receipt: &Receipt) -> bool {
        let entry = || Some(self.index.record(self.find(&receipt.moid.parse().ok()?)?)?.entry());
        !self.heirs.owed.is_empty() && entry().is_some_and(|entry| self.heirs.owed.values().any(|it| *it == entry))
    }
}

impl Registrar {
    /// Gives the receipt once the heirs that its change raised have their versions. The change stands if that fails.
    pub(crate) async fn after_heirs(&self, mut receipt: Receipt) -> Receipt {
        let mut goes_on = true;
        while self.ledger().state().is_owing_for(&receipt) {
            if !goes_on {
                let late = "its items are closed on this node, but their versions are not all written yet, so mirrors \
                            and secondaries may still show them; the node keeps trying";
                receipt.warnings.push(late.into());
                break;
            }
            goes_on = self.queue(decide::write_owed_versions).await.unwrap_or(false);
        }
        receipt
    }
}

impl Settler {
    pub(crate) fn start(ledger: Arc<Ledger>, jobs: Sender<Job>) -> Self {
        let (stop, stopped) = mpsc::channel();
        let thread = thread::spawn(move || {
            let mut pause = Duration::ZERO;
            while stopped.recv_timeout(pause) == Err(RecvTimeoutError::Timeout) {
                let is_owing = ledger.state().owed_versions() > 0 && ledger.state().hold.is_none();
                let write = || {
                    let (job, answer) = writer::job(decide::write_owed_versions);
                    jobs.try_send(job).is_ok() && matches!(answer.blocking_recv(), Ok(Ok(true)))
                };
                pause = if is_owing && write() { Duration::ZERO } else { LOOK_EVERY };
            }
        });
        Self(Some((stop, thread)))
    }
}

impl Drop for Settler {
    fn drop(&mut self) {
        if let Some((stop, thread)) = self.0.take() {
            drop(stop);
            thread.join().ok();
        }
    }
}
