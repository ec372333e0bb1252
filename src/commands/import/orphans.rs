//! Records that came before the parent that they inherit from, as they do in an export. They are sent again once
//! the rest is in.

use futures_util::{TryStreamExt, stream};
use moid_client::{Client, Error, ErrorKind};

use moid_proto::notice::{Argument, codes};
use moid_proto::v1::{Receipt, RegisterRequest};
use prost::Message;

use super::report::Report;
use super::{BATCH_BYTES, BATCH_ROWS, unanswered};
use crate::failure::Result;

/// Beyond this, an orphan fails at once, and is taken by the next import.
const WAITING_BYTES: usize = 32 << 20;

#[derive(Default)]
pub(super) struct Orphans {
    waiting: Vec<(Argument, Box<RegisterRequest>, Error)>,
    bytes: usize,
}

impl Orphans {
    /// Reports an answer, unless it is that the parent is missing. `child` is the request, if it names a parent.
    pub(super) fn report_or_keep(
        &mut self,
        place: Argument,
        child: Option<Box<RegisterRequest>>,
        answer: Result<Receipt, Error>,
        report: &mut Report,
    ) -> Result<()> {
        match (child, answer) {
            (Some(child), Err(error)) if self.bytes < WAITING_BYTES && may_lack_parent(&error) => {
                self.bytes += child.encoded_len();
                self.waiting.push((place, child, error));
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
            let batches = batches(round.iter().map(|(_, child, _)| RegisterRequest::clone(child)));
            let mut answers = client.register_bulk(stream::iter(batches)).await?.try_concat().await?.into_iter();
            for (place, child, _) in round {
                self.report_or_keep(place, Some(child), answers.next().ok_or_else(unanswered)?, report)?;
            }
        }
        self.waiting.into_iter().try_for_each(|(place, _, error)| report.answered(&place, Err(error)))?;
        report.flush(1_000)
    }
}

fn may_lack_parent(error: &Error) -> bool {
    let faults = error.notice().arguments.iter().flat_map(|argument| &argument.notices);
    faults.chain([error.notice()]).any(|notice| {
        // A node of the first release sends no codes. Then every invalid record that names a parent gets another try.
        let is_unexplained = codes::UNCODED.is(notice) && error.kind() == ErrorKind::Invalid;
        is_unexplained || codes::PARENT_NOT_FOUND.is(notice)
    })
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
