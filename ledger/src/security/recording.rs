//! Recording in the security log. It takes no more than a lock, as the events are written behind the requests.
//! For each kind of event, strangers share one allowance a day and every caller has its own. So nobody can crowd out
//! another's events, or hide a read behind a flood of refusals.

use std::collections::BTreeMap;
use std::hash::BuildHasher;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use foldhash::{HashMap, HashSet};
use metrics::{counter, gauge};
use moid_proto::log::SecurityEvent;
use moid_proto::log::security_event::Kind as EventKind;
use moid_proto::v1::Level;
use moid_proto::{Day, Kind, Moid, Notice, Refusal};
use parking_lot::Mutex;
use prost::Message;

use super::days::Days;
use super::frames;
use crate::access::Caller;
use crate::clock::{Clock, DAY_MS};
use crate::store::StoreError;

/// How long events are kept unless a node says otherwise: any six months.
pub(crate) const SECURITY_LOG_DAYS: u16 = 184;
/// A day's bytes of one kind for all strangers, for one caller, and for all callers. Beyond the last each still has the first.
const STRANGERS_BYTES: usize = 1 << 20;
const CALLER_BYTES: usize = 16 << 20;
const CALLERS_BYTES: usize = 64 << 20;
/// What may wait for a disk that takes nothing.
const UNWRITTEN_BYTES: usize = 32 << 20;
/// An event that repeats within such a span is recorded once.
const REPEAT_MS: i64 = 60_000;
const SUBJECT_BYTES: usize = 1 << 10;
const CAUSE_BYTES: usize = 2 << 10;

pub struct SecurityLog {
    days: Days,
    clock: Clock,
    kept_days: u16,
    recorded: Mutex<Recorded>,
    /// Held while events are written, so that whoever has written finds all earlier ones on the disk.
    /// It is the day on which old ones were last deleted.
    writing: Mutex<Day>,
    is_failing: AtomicBool,
}

#[derive(Default)]
struct Recorded {
    unwritten: BTreeMap<Day, Vec<u8>>,
    /// The present span of [`REPEAT_MS`], and the hashes of its events.
    span: i64,
    seen: HashSet<u64>,
    /// Today, and the bytes recorded on it: in all, and by kind, organisation and token.
    day: Day,
    bytes: usize,
    bytes_by_caller: HashMap<(i32, (String, String)), Allowance>,
}

#[derive(Default)]
struct Allowance {
    used: usize,
    is_spent: bool,
}

impl SecurityLog {
    pub(super) fn new(days: Days, clock: Clock, kept_days: u16) -> Self {
        let (recorded, writing, is_failing) = Default::default();
        Self { days, clock, kept_days, recorded, writing, is_failing }
    }

    pub fn kept_days(&self) -> u16 {
        self.kept_days
    }

    /// Records what a caller did.
    pub fn note(&self, kind: EventKind, caller: &Caller, subject: &str) {
        self.record(SecurityEvent { subject: subject.to_owned(), ..Self::event(kind, caller) }, !caller.is_anonymous());
    }

    /// Records that a caller is shown something of a record, if that is classified.
    pub fn note_read(&self, caller: &Caller, level: Level, moid: &Moid) {
        if level >= Level::Secret {
            self.note(EventKind::SecretRead, caller, moid.as_str());
        }
    }

    /// Records a refusal, if it was for want of a right. `subject` is what was asked for, where a face can say that.
    pub fn note_refusal(&self, caller: &Caller, refusal: &Refusal, subject: &str) {
        if refusal.kind == Kind::Denied {
            let (subject, cause) = (subject.to_owned(), Some(refusal.notice.clone()));
            let event = SecurityEvent { subject, cause, ..Self::event(EventKind::Refused, caller) };
            self.record(event, !caller.is_anonymous());
        }
    }

    /// An event that names the caller.
    pub fn event(kind: EventKind, caller: &Caller) -> SecurityEvent {
        let employer = caller.as_member().and_then(|member| Some(member.person.as_ref()?.organisation.as_str()));
        SecurityEvent {
            kind: kind.into(),
            organisation: employer.or(caller.organisation()).unwrap_or_default().to_owned(),
            token_id: caller.token_id().unwrap_or_default().to_owned(),
            person: caller.person().unwrap_or_default().to_owned(),
            ..SecurityEvent::default()
        }
    }

    /// Unless it `is_proved` that whom the event names has caused it, it counts as a stranger's.
    pub fn record(&self, mut event: SecurityEvent, is_proved: bool) {
        (event.id, event.time_ms) = (rand::random(), self.clock.now_ms());
        event.subject.truncate(event.subject.floor_char_boundary(SUBJECT_BYTES));
        if let Some(cause) = event.cause.as_mut().filter(|cause| cause.encoded_len() > CAUSE_BYTES) {
            let code: String = cause.code.chars().take(64).collect();
            *cause = Notice { text: code.clone(), code, ..Notice::default() };
        }
        let mut recorded = self.recorded.lock();
        if !recorded.is_repeat(&event) {
            recorded.add(event, is_proved);
        }
    }

    /// Writes what has been recorded, and deletes the days that are too old. This blocks.
    pub(crate) fn write(&self) {
        let outcome = self.try_writing();
        let was_failing = self.is_failing.swap(outcome.is_err(), Relaxed);
        gauge!("moid_security_log_failing").set(u8::from(outcome.is_err()));
        if let (Err(error), false) = (outcome, was_failing) {
            tracing::warn!(%error, "cannot write the security log; its events are kept, and this is tried again");
        }
    }

    /// The days, with all that has been recorded until now. This blocks.
    pub(crate) fn written(&self) -> &Days {
        self.write();
        &self.days
    }

    fn try_writing(&self) -> Result<(), StoreError> {
        let mut tidied = self.writing.lock();
        let next = || self.recorded.lock().unwritten.pop_first();
        while let Some((day, frames)) = next() {
            if let Err(error) = self.days.append(day, &frames) {
                self.recorded.lock().unwritten.entry(day).or_default().extend(frames);
                return Err(error.into());
            }
        }
        self.days.share()?;
        let now_ms = self.clock.now_ms();
        if *tidied != Day::at(now_ms) {
            self.days.delete_before(Day::at(now_ms - i64::from(self.kept_days) * DAY_MS))?;
            *tidied = Day::at(now_ms);
        }
        Ok(())
    }
}

impl Recorded {
    fn is_repeat(&mut self, event: &SecurityEvent) -> bool {
        if !matches!(event.kind(), EventKind::Refused | EventKind::SecretRead | EventKind::Exported) {
            return false;
        }
        // A span that has seen very many ends early, to bound this set.
        if self.span != event.time_ms / REPEAT_MS || self.seen.len() >= 100_000 {
            self.span = event.time_ms / REPEAT_MS;
            self.seen.clear();
        }
        let code = event.cause.as_ref().map(|cause| &cause.code);
        let same = (event.kind, &event.organisation, &event.token_id, &event.address, &event.subject, code);
        let hash = self.seen.hasher().hash_one(same);
        !self.seen.insert(hash)
    }

    fn add(&mut self, mut event: SecurityEvent, is_proved: bool) {
        let day = Day::at(event.time_ms);
        if self.day != day {
            (self.day, self.bytes) = (day, 0);
            self.bytes_by_caller.clear();
        }
        let caller = if is_proved { (event.organisation.clone(), event.token_id.clone()) } else { Default::default() };
        let most = if is_proved && self.bytes < CALLERS_BYTES { CALLER_BYTES } else { STRANGERS_BYTES };
        // A peer can vouch for any number of organisations, so those that come late share the strangers' allowance.
        let key = (event.kind, caller);
        let is_crowded = self.bytes >= 2 * CALLERS_BYTES && !self.bytes_by_caller.contains_key(&key);
        let allowance =
            self.bytes_by_caller.entry(if is_crowded { (key.0, Default::default()) } else { key }).or_default();
        if allowance.is_spent || self.unwritten.values().map(Vec::len).sum::<usize>() >= UNWRITTEN_BYTES {
            return counter!("moid_security_events_omitted_total").increment(1);
        }
        if allowance.used >= most {
            allowance.is_spent = true;
            let (id, time_ms) = (event.id, event.time_ms);
            let named = if is_proved && !is_crowded { event } else { SecurityEvent::default() };
            event = SecurityEvent { id, time_ms, kind: EventKind::Omitted.into(), cause: None, ..named };
            event.subject.clear();
        }
        let encoded = event.encode_to_vec();
        allowance.used += encoded.len();
        self.bytes += encoded.len();
        frames::frame(&encoded, self.unwritten.entry(day).or_default());
    }
}
