//! The erasures of a log, for those who may see its audit trail or make one.

use moid_ledger::{Caller, Erasing, ErasureSummary};
use moid_proto::Refusal;
use moid_proto::log::closed_part::Fact;
use moid_proto::v1::{Erasure, Role};

use super::Discloser;

const LISTED: usize = 100;

pub(crate) struct LoggedErasures<'a>(pub(crate) &'a Discloser);

impl<'a> LoggedErasures<'a> {
    /// The last entry of any, or zero.
    pub(crate) fn last(&self) -> u64 {
        self.0.ledger.state().erasures().last()
    }

    pub(crate) fn last_ms(&self) -> i64 {
        self.0.ledger.state().erasures().last_ms()
    }

    pub(crate) fn progress(&self) -> Erasing<'a> {
        Erasing::of(&self.0.ledger)
    }

    /// Newest first. This reads the store, so it blocks.
    pub(crate) fn latest(&self, caller: &Caller) -> Result<Vec<Erasure>, Refusal> {
        if !caller.has(Role::Auditor) {
            caller.in_role(Role::SecurityAdministrator)?;
        }
        let latest: Vec<_> = self.0.ledger.state().erasures().all().iter().rev().take(LISTED).copied().collect();
        latest.into_iter().map(|summary| self.read(summary)).collect()
    }

    fn read(&self, ErasureSummary { number, entries, is_finished }: ErasureSummary) -> Result<Erasure, Refusal> {
        let entry = self.0.ledger.entry(number)?;
        let closed = entry.closed.unwrap_or_default();
        let reason = if let Some(Fact::Erasure(erasure)) = closed.fact { erasure.reason } else { String::new() };
        let actor = if closed.person.is_empty() { closed.token_id } else { closed.person };
        Ok(Erasure { number, time_ms: entry.header.time_ms, actor, reason, entries, finished: is_finished })
    }
}
