//! What a follower is sent: every header, and the parts that it may see.
//!
//! Without full trust that is the open part of each record's *current* version, and only while it still shows no more
//! than the public may see today. So a follower that starts late learns nothing of what was once public.

use std::ops::ControlFlow;
use std::thread;
use std::time::{Duration, Instant};

use moid_metadata::{MASKING_EDITION, mask_again, mask_text, redact};
use moid_proto::log::{self, Metadata, OpenRecord, open_part};
use moid_proto::peer::SyncResponse;
use moid_proto::v1::Disclosure;
use moid_proto::{Prefix, Refusal};
use prost::Message;

use crate::access::Caller;
use crate::live::Ledger;
use crate::log::{Entry, drop_references};
use crate::state::State;

/// A message ends at the first checkpoint past either of these.
const ENTRIES: usize = 2_000;
const BYTES: usize = 2 << 20;

/// One follower's place in the log.
pub struct Feed {
    /// `None` for full trust.
    prefixes: Option<Vec<Prefix>>,
    /// The last entry that the follower has been sent.
    position: u64,
    /// The follower's position, and the end of the log, when the stream began.
    start: (u64, u64),
    began: Instant,
}

impl Feed {
    pub fn new(ledger: &Ledger, after: u64, prefixes: Option<Vec<Prefix>>) -> Self {
        Self { prefixes, position: after, start: (after, ledger.state().position()), began: Instant::now() }
    }

    pub fn is_behind(&self, ledger: &Ledger) -> bool {
        self.position < ledger.state().position()
    }

    /// A message with no entries, which says where the log ends.
    pub fn heartbeat(&self, ledger: &Ledger) -> SyncResponse {
        let elapsed_ms = self.began.elapsed().as_millis() as u64;
        let state = ledger.state();
        let head = state.head();
        let (full, hash) = (self.prefixes.is_none(), head.hash.to_vec().into());
        SyncResponse { full, epoch: head.epoch, number: head.number, hash, elapsed_ms, entries: Vec::new() }
    }

    /// The next whole commits. This reads the store, so it blocks.
    pub fn next(&mut self, ledger: &Ledger) -> Result<SyncResponse, Refusal> {
        let (mut message, mut bytes, after, mut erased_by) = (self.heartbeat(ledger), 0, self.position, 0);
        ledger.scan(self.position, message.number, |entry| {
            erased_by = erased_by.max(entry.erased_by());
            let (number, ends_commit) = (entry.header.number, !entry.stored.checkpoint.is_empty());
            let shown = self.shown(&ledger.state(), entry);
            bytes += shown.encoded_len();
            message.entries.push(shown);
            self.position = number;
            let is_full = bytes >= BYTES || message.entries.len() >= ENTRIES;
            Ok(if ends_commit && is_full { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
        })?;
        // An erasure has come meanwhile. A follower takes no replaced part from a log that ends before it.
        if erased_by > message.number && !ledger.is_mirror() {
            thread::sleep(Duration::from_millis(20));
            self.position = after;
            return Ok(self.heartbeat(ledger));
        }
        Ok(message)
    }

    fn shown(&self, state: &State, entry: Entry) -> log::Entry {
        let Some(prefixes) = &self.prefixes else { return log::Entry { arrived_ms: 0, ..entry.stored } };
        let (number, mut supersedes) = (entry.header.number, 0);
        // The follower holds nothing of a listing that began and ended while it was away.
        let may_hold = |listed_since: u64| listed_since <= self.start.0 || number > self.start.1;
        let is_shown = match entry.open_fact() {
            _ if entry.is_erasure() => true,
            Some(open_part::Fact::Hides(listed_since)) => *listed_since != 0 && may_hold(*listed_since),
            Some(open_part::Fact::Record(record)) => {
                let moid = record.identity.as_ref().and_then(|identity| identity.moid.parse::<Prefix>().ok());
                let arc = moid.filter(|moid| prefixes.iter().any(|it| it.covers(moid))).and_then(|it| state.find(&it));
                let is_current = arc.and_then(|arc| state.index().record(arc)).is_some_and(|it| it.entry() == number);
                let is_raised = arc.is_some_and(|arc| state.has_pending_version(arc));
                let is_erased = entry.stored.open_erased_by != 0;
                let is_shown = is_current && !is_raised && !is_erased && is_still_public(state, record);
                if arc.is_some() && !is_shown && may_hold(record.listed_since) {
                    supersedes = record.listed_since;
                }
                is_shown
            }
            Some(open_part::Fact::Node(_) | open_part::Fact::Profile(_) | open_part::Fact::Epoch(_)) => true,
            _ => false,
        };
        let log::Entry { header, open, checkpoint, .. } = entry.stored;
        log::Entry {
            header,
            open: if is_shown { open } else { Default::default() },
            checkpoint,
            supersedes,
            ..Default::default()
        }
    }
}

/// Since the open part was written, its profile may have closed an element, a record that it names may have been
/// hidden, or masking may have learnt to find a contact in it.
pub fn is_still_public(state: &State, record: &OpenRecord) -> bool {
    let is_listable = |target: &str| {
        let arc = target.parse().ok().and_then(|target| state.find(&target));
        arc.is_some_and(|arc| state.is_listed_for(&Caller::ANONYMOUS, arc))
    };
    let Some(particulars) = &record.particulars else { return true };
    let profile = |version| state.directory().profile(&particulars.profile, version);
    let (Ok((cited, _)), Ok((latest, version))) = (profile(Some(particulars.profile_version)), profile(None)) else {
        return false;
    };
    let named = record.relations.iter().map(|relation| &relation.target).chain([&record.successor]);
    let has_old_masks = record.masking < MASKING_EDITION;
    if !named.filter(|target| !target.is_empty()).all(|target| is_listable(target)) {
        return false;
    } else if version == particulars.profile_version && latest.references().is_empty() && !has_old_masks {
        return true;
    }
    let Ok(Metadata { mut elements }) = Metadata::decode(record.metadata.clone()) else { return false };
    let mut texts = particulars.files.iter().map(|file| &file.name).chain([&record.reason]);
    if has_old_masks && (texts.any(|text| mask_text(text) != **text) || !mask_again(&mut elements, &cited).is_empty()) {
        return false;
    }
    let under = |profile| redact(&elements, &[(profile, &[])], Disclosure::Open).elements;
    let is_unchanged = version == particulars.profile_version || under(&cited) == under(&latest);
    let mut dropped = Vec::new();
    drop_references(&mut elements, &mut dropped, &latest, is_listable);
    is_unchanged && dropped.is_empty()
}
