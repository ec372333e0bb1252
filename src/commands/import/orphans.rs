//! Records that came before the parent that they inherit from, as they do in an export. They are sent again once
//! the rest is in.

use anyhow::{Context, Result};
use futures_util::{TryStreamExt, stream};
use moid_client::{Client, Error};
use moid_proto::Moid;
use moid_proto::v1::{Receipt, RegisterRequest};
use prost::Message;

use super::report::Report;
use super::{BATCH_BYTES, BATCH_ROWS};

/// Beyond this, an orphan fails at once, and is taken by the next import.
const WAITING_BYTES: usize = 32 << 20;

/// A request that names a parent.
pub(super) struct Heir {
    pub(super) parent: Moid,
    pub(super) request: RegisterRequest,
}

#[derive(Default)]
pub(super) struct Orphans {
    waiting: Vec<(String, Box<Heir>, Error)>,
    bytes: usize,
}

impl Orphans {
    /// Reports an answer, unless it is that the parent is missing.
    pub(super) fn sift(
        &mut self,
        place: String,
        heir: Option<Box<Heir>>,
        answer: Result<Receipt, Error>,
        report: &mut Report,
    ) -> Result<()> {
        match (heir, answer) {
            (Some(heir), Err(error))
                if self.bytes < WAITING_BYTES && error.to_string().contains(heir.parent.as_str()) =>
            {
                self.bytes += heir.request.encoded_len();
                self.waiting.push((place, heir, error));
                Ok(())
            }
            (_, answer) => report.answered(&place, answer),
        }
    }

    /// Sends them in rounds, a generation each, until a round finds no parent.
    pub(super) async fn send_again(mut self, client: &Client, report: &mut Report) -> Result<()> {
        let mut before = usize::MAX;
        while (1..before).contains(&self.waiting.len()) {
            before = self.waiting.len();
            let round = std::mem::take(&mut self).waiting;
            let batches = batches(round.iter().map(|(_, heir, _)| heir.request.clone()));
            let mut answers = client.register_bulk(stream::iter(batches)).await?.try_concat().await?.into_iter();
            for (place, heir, _) in round {
                self.sift(place, Some(heir), answers.next().context("the node answered too few records")?, report)?;
            }
        }
        self.waiting.into_iter().try_for_each(|(place, _, error)| report.answered(&place, Err(error)))?;
        report.flush(1_000)
    }
}

fn batches(requests: impl Iterator<Item = RegisterRequest>) -> Vec<Vec<RegisterRequest>> {
    let (mut batches, mut bytes) = (Vec::<Vec<_>>::new(), 0);
    for request in requests {
        bytes += request.encoded_len();
        match batches.last_mut() {
            Some(batch) if batch.len() < BATCH_ROWS && bytes < BATCH_BYTES => batch.push(request),
            _ => {
                bytes = request.encoded_len();
                batches.push(vec![request]);
            }
        }
    }
    batches
}
