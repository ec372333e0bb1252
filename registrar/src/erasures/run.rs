//! One erasure, from the log's first entry to its last.

use std::ops::ControlFlow;
use std::sync::Arc;

use moid_ledger::{Caller, Eraser, Examined, Keys, Ledger, Version, blocking};
use moid_proto::log::Erasure;
use moid_proto::log::security_event::Kind as EventKind;
use moid_proto::notice::list;
use moid_proto::v1::{EraseRequest, ErasureReport, Role};
use moid_proto::{Kind, Refusal, notice};

use super::report::Tally;
use super::request;
use crate::input::REASON;
use crate::records::{Current, append_reviewed, cited_profile};
use crate::writer::{Queue, Writer};

/// What one commit changes, while other requests wait.
const STEP_ENTRIES: usize = 250;
const STEP_BYTES: usize = 4 << 20;
/// This near the end the writer searches the rest itself, so that no write slips in behind the search.
const NEAR: u64 = 2_000;

pub(super) struct Run {
    ledger: Arc<Ledger>,
    caller: Caller,
    reason: String,
    /// Empty unless one record is searched.
    moid: String,
    eraser: Eraser,
    tally: Tally,
    /// Changes that are not logged yet, and their bytes.
    found: Vec<Examined>,
    bytes: usize,
    /// Its first entry, once it has one.
    number: u64,
    /// The last entry of any erasure. What was found holds only while that is one of its own.
    last_erasure: u64,
    is_finished: bool,
}

impl Run {
    pub(super) fn begin(ledger: &Arc<Ledger>, caller: Caller, request: &EraseRequest) -> Result<Self, Refusal> {
        caller.in_role(Role::SecurityAdministrator)?;
        let eraser = request::eraser(ledger, &caller, request)?;
        let reason = if request.dry_run { REASON.optional(&request.reason) } else { REASON.required(&request.reason) }?;
        if !request.dry_run {
            ledger.state().check_unheld()?;
        }
        let last_erasure = ledger.state().erasures().last();
        let (ledger, moid) = (Arc::clone(ledger), request.moid.trim().to_owned());
        let (tally, found) = Default::default();
        let run = Self {
            ledger,
            caller,
            reason,
            moid,
            eraser,
            tally,
            found,
            bytes: 0,
            number: 0,
            last_erasure,
            is_finished: false,
        };
        run.check_reason()?;
        if let Some(security) = run.ledger.security() {
            security.log.note(EventKind::ErasurePlanned, &run.caller, &run.moid);
        }
        Ok(run)
    }

    /// Refuses if an entry after the request's plan has something to erase, which its author has not seen. This reads
    /// the store, so it blocks.
    pub(super) fn check_plan(&self, request: &EraseRequest) -> Result<(), Refusal> {
        if request.planned_at == 0 {
            return Ok(());
        }
        let (mut later, mut has_more) =
            (request::eraser(&self.ledger, &self.caller, request)?.after(request.planned_at), false);
        later.search(&self.ledger, |examined| {
            has_more = examined.changes_text();
            if has_more { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        })?;
        if has_more { Err(Kind::Stale.because(notice!(ERASURE_PLAN_OUTDATED))) } else { Ok(()) }
    }

    /// This reads the store, so it blocks.
    pub(super) fn plan(mut self) -> Result<ErasureReport, Refusal> {
        let end = self.ledger.state().position();
        while self.eraser.position() < end {
            self.search()?;
            self.tally.new_versions += self.found.iter().filter(|it| self.is_current(it)).count() as u64;
            (self.found, self.bytes) = Default::default();
        }
        self.report()
    }

    pub(super) async fn carry_out(mut self, queue: &Queue) -> Result<ErasureReport, Refusal> {
        while !self.is_finished {
            let number = self.number;
            let step = async {
                let mut run = blocking(move || self.search().map(|()| self)).await?;
                queue.submit(move |writer| run.log(writer).map(|()| run)).await
            };
            self = step.await.map_err(|refusal| match number {
                0 => refusal,
                _ => Refusal::in_doubt(notice!(ERASURE_INTERRUPTED, number, cause = refusal.notice)),
            })?;
        }
        self.report()
    }

    /// Goes on until there is enough for a commit, or the log ends.
    fn search(&mut self) -> Result<(), Refusal> {
        let Self { ledger, caller, eraser, tally, found, bytes, .. } = self;
        if is_enough(found, *bytes) {
            return Ok(());
        }
        eraser.search(ledger, |examined| {
            tally.add(ledger, caller, &examined);
            if examined.changes() {
                *bytes += examined.bytes();
                found.push(examined);
            }
            if is_enough(found, *bytes) { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        })?;
        self.check_reason()
    }

    fn log(&mut self, writer: &mut Writer) -> Result<(), Refusal> {
        writer.commit()?;
        let end = self.ledger.state().position();
        if self.ledger.state().erasures().last() != self.last_erasure {
            return Err(Kind::Busy.because(notice!(ERASURE_UNDER_WAY)));
        } else if end - self.eraser.position() <= NEAR {
            self.search()?;
        }
        self.is_finished = self.eraser.position() == end;
        if self.found.is_empty() && (self.number == 0 || !self.is_finished) {
            return Ok(());
        }
        // All that can fail comes before the first entry.
        let mut versions = Vec::new();
        for examined in self.found.iter().filter(|it| self.is_current(it)) {
            let record = examined.arc.and_then(|arc| self.ledger.state().index().record(arc).copied());
            let Some((record, version)) = record.zip(examined.version()?) else { continue };
            let Current { version, entry } = Current::of(writer, record.entry(), record.level(), version)?;
            let profile = cited_profile(writer, &version)?;
            versions.push((Version { version: version.version + 1, previous: entry, ..version }, profile));
        }
        // A proof of an erased version holds its erasure's open part, which must then name no hidden record's entries.
        let is_hidden =
            |it: &Examined| it.arc.is_some_and(|arc| !self.ledger.state().is_listed_for(&Caller::ANONYMOUS, arc));
        let (hidden, others): (Vec<_>, Vec<_>) =
            self.found.drain(..).partition(|it| it.changes_open_part() && is_hidden(it));
        if !hidden.is_empty() {
            self.append(writer, &hidden, others.is_empty() && self.is_finished);
        }
        if hidden.is_empty() || !others.is_empty() {
            self.append(writer, &others, self.is_finished);
        }
        self.tally.new_versions += versions.len() as u64;
        for (version, profile) in versions {
            append_reviewed(writer, &self.caller, version, &profile, Keys::default());
        }
        (self.found, self.bytes) = Default::default();
        writer.commit()
    }

    fn append(&mut self, writer: &mut Writer, changed: &[Examined], is_last: bool) {
        let reason = if self.number == 0 { self.reason.clone() } else { String::new() };
        let erasure = Erasure { reason, first: self.number, is_last, ..Erasure::default() };
        self.last_erasure = writer.next_number();
        if self.number == 0 {
            self.number = self.last_erasure;
        }
        writer.append(Examined::facts(changed, erasure), self.caller.as_member(), []);
    }

    /// Whether the text of a record's current version changes.
    fn is_current(&self, examined: &Examined) -> bool {
        examined.changes_text() && self.ledger.state().index().catalogue().row(examined.entry.header.number).is_some()
    }

    fn check_reason(&self) -> Result<(), Refusal> {
        if self.number == 0 && self.eraser.is_in(&self.reason) {
            return Err(Kind::Invalid.because(notice!(ERASURE_REASON_HOLDS_VALUE)));
        }
        Ok(())
    }

    fn report(self) -> Result<ErasureReport, Refusal> {
        if let Some(element) = self.eraser.missing_element() {
            return Err(Kind::NotFound.because(notice!(ERASURE_ELEMENT_NOT_FOUND, moid = self.moid, element)));
        }
        let missing: Vec<usize> = self.eraser.missing_values().iter().map(|place| place + 1).collect();
        let missing = (!missing.is_empty()).then(|| notice!(ERASURE_VALUES_NOT_FOUND, positions = list(&missing)));
        let mirrors = (self.moid.is_empty() && !self.ledger.state().is_alone()).then(|| notice!(ERASURE_SKIPS_MIRRORS));
        Ok(ErasureReport {
            position: self.eraser.position(),
            ..self.tally.report(self.number, missing.into_iter().chain(mirrors))
        })
    }
}

fn is_enough(found: &[Examined], bytes: usize) -> bool {
    found.len() >= STEP_ENTRIES || bytes >= STEP_BYTES
}
