//! The registrar's part in a recovery. These are the only writes that a held node takes.

use bytes::Bytes;
use moid_proto::log::{self, open_part};
use moid_proto::v1::{StartEpochRequest, StartEpochResponse};
use prost::Message;

use crate::chain::Chain;
use crate::store::StoreError;
use crate::{Caller, Hearsay, Kind, Refusal, Registrar, decide};

/// Reads the names out of entries that this node has lost, and that a follower has only the open parts of.
pub struct LostNames(Chain);

impl Registrar {
    /// Adds the whole commits that a follower has kept, if they continue the log and this node signed them.
    pub async fn take_back(&self, entries: Vec<log::Entry>) -> Result<(), Refusal> {
        self.queue_while_held(move |desk| {
            desk.commit()?;
            let mut chain = Chain::after(&desk.ledger.state());
            let taken = chain.follow(encoded(entries), |entries, head| desk.ledger.commit(entries, head));
            desk.resync();
            taken.map_err(not_ours)
        })
        .await
    }

    pub fn lost_names(&self) -> LostNames {
        LostNames(Chain::after(&self.ledger().state()).with_parts_withheld())
    }

    /// Takes writes again, as followers have shown that the log is whole up to `position`.
    pub async fn resume(&self, position: u64) -> Result<(), Refusal> {
        self.queue_while_held(move |desk| decide::resume(desk, position)).await
    }

    pub async fn start_epoch(
        &self,
        caller: Caller,
        request: StartEpochRequest,
        hearsay: Hearsay,
    ) -> Result<StartEpochResponse, Refusal> {
        self.queue_while_held(move |desk| decide::start_epoch(desk, &caller, request, hearsay)).await
    }
}

impl LostNames {
    /// Takes the next whole commits.
    pub fn read(&mut self, entries: Vec<log::Entry>, hearsay: &mut Hearsay) -> Result<(), Refusal> {
        let read = self.0.follow(encoded(entries), |entries, _| {
            hearsay.names.extend(entries.iter().filter_map(|entry| match entry.open_fact()? {
                open_part::Fact::Record(record) => Some(record.identity.as_ref()?.moid.clone()),
                _ => None,
            }));
            Ok(())
        });
        read.map_err(not_ours)
    }
}

fn encoded(entries: Vec<log::Entry>) -> impl Iterator<Item = Result<Bytes, StoreError>> {
    entries.into_iter().map(|entry| Ok(log::Entry { supersedes: 0, ..entry }.encode_to_vec().into()))
}

fn not_ours(error: StoreError) -> Refusal {
    match error {
        StoreError::Damaged(fault) => Kind::Invalid.because(format!("its mirror does not continue this log: {fault}")),
        other => other.into(),
    }
}
