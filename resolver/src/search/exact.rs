//! Exact look-ups in one log. The index gives the entries that have a key. Those that it has not reached yet are read
//! from the log, so a record is found as soon as it is registered, and seldom has to wait for the indexer.

use std::sync::Arc;

use moid_ledger::Caller;
use moid_metadata::LookupKey;
use moid_proto::v1::Record;
use moid_proto::{Identifier, Refusal, limits};

use super::handle::ends;
use super::{Search, words};
use crate::disclosure::PAGE_BYTES;
use crate::disclosure::exact::Exact;
use crate::routing::Source;

/// How far the index may be behind. A look-up reads that many entries from the log.
const UNINDEXED: u64 = 256;

/// What an exact look-up asks for.
#[derive(Clone)]
pub(crate) struct Sought {
    pub(crate) key: LookupKey,
    /// Where the text is a MOID, that record matches too.
    pub(crate) name: Option<Identifier>,
}

#[derive(Default)]
pub(crate) struct Matched {
    /// As the caller sees them.
    pub(crate) records: Vec<Record>,
    pub(crate) truncated: bool,
    /// The index is too far behind, so matches may be missing.
    pub(crate) incomplete: bool,
}

impl Search {
    /// The records of one log that the caller may list, and sees the key in.
    pub(crate) async fn exact(&self, caller: &Caller, source: Source, sought: Sought) -> Result<Matched, Refusal> {
        let (ends, end) = (ends(std::slice::from_ref(&source)), source.discloser.position());
        if self.index.lag(&ends) > UNINDEXED {
            self.index.reach(&ends).await;
        }
        let (this, permit) = (self.clone(), Arc::clone(&self.running).acquire_owned().await);
        let read = move |_: &_, caller: &Caller| {
            let _permit = permit;
            this.matched(caller, &source, &sought, end)
        };
        self.router.discloser().blocking(caller, read).await
    }

    /// `end` is where the log ended when the look-up began.
    fn matched(&self, caller: &Caller, source: &Source, sought: &Sought, end: u64) -> Result<Matched, Refusal> {
        let (reader, exact) = (source.reader(caller), Exact::new(&source.discloser));
        let snapshot = self.index.snapshot.borrow().clone();
        let indexed = snapshot.as_ref().and_then(|it| Some((it, it.logs.get(&source.discloser.id())?)));
        let (marked, reached) = match indexed {
            Some((snapshot, log)) => {
                let term = words::of_key(&sought.key);
                (self.index.read(|| snapshot.entries(log, &term, !reader.is_anonymous()))?, log.reached())
            }
            None => (Vec::new(), 0),
        };
        let unread = reached.max(end.saturating_sub(UNINDEXED));
        // A record that was changed while this look-up waited has its current version beyond `end`.
        let unindexed = unread + 1..=unread.max(end) + UNINDEXED;

        let named = sought.name.as_ref().and_then(|name| exact.named(&reader, name));
        let others = exact.candidates(&reader, &marked, unindexed).into_iter().filter(|arc| Some(*arc) != named);
        let (mut matched, mut bytes) = (Matched { incomplete: unread > reached, ..Matched::default() }, 0);
        for arc in named.into_iter().chain(others) {
            let Some(view) = source.view(caller, arc)? else { continue };
            let record = view.record();
            if Some(arc) != named && !exact.has(&record, &sought.key) {
                continue;
            } else if matched.records.len() == limits::PAGE || bytes >= PAGE_BYTES {
                matched.truncated = true;
                break;
            }
            bytes += view.as_bytes().len();
            matched.records.push(record);
        }
        Ok(matched)
    }
}
