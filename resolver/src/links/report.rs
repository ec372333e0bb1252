//! One caller's links under one prefix. Every method goes through the index and the results, so it blocks.

use std::io;

use moid_ledger::Caller;
use moid_proto::v1::{CheckedLink, LinkCount, LinkStatus, LinkSummary, ListCheckedLinksResponse};
use moid_proto::{Notice, Prefix, limits};
use prost::Message;

use super::fixes::Fixes;
use super::outcome::Outcome;
use super::results::Results;
use crate::disclosure::targets::{Target, Targets};
use crate::disclosure::{Discloser, PAGE_BYTES};

pub(super) struct Report<'a> {
    targets: Targets<'a>,
    results: &'a Results,
    caller: &'a Caller,
    prefix: &'a Prefix,
}

/// How many links have each status.
pub(super) struct Tally(pub(super) Vec<LinkCount>);

impl<'a> Report<'a> {
    pub(super) fn new(discloser: &'a Discloser, results: &'a Results, caller: &'a Caller, prefix: &'a Prefix) -> Self {
        Self { targets: Targets::new(discloser), results, caller, prefix }
    }

    /// Gives how many will be visited.
    pub(super) fn mark_as_asked(&self) -> io::Result<u64> {
        let mut asked = 0;
        for stride in self.targets.owned(self.caller, self.prefix, 0) {
            let outcomes = self.results.change(&stride.targets, |outcome| outcome.is_asked = true)?;
            asked += outcomes.iter().filter(|outcome| outcome.is_asked).count() as u64;
        }
        Ok(asked)
    }

    /// The page that starts at the arc with the ordinal `first`.
    pub(super) fn page(&self, first: u32, statuses: &[i32], size: u32) -> io::Result<ListCheckedLinksResponse> {
        let size = limits::page_size(size);
        let is_wanted = |status: LinkStatus| match statuses {
            [] => !matches!(status, LinkStatus::Alive | LinkStatus::Unchecked),
            _ => statuses.contains(&status.into()),
        };
        let (mut page, mut bytes) = (ListCheckedLinksResponse::default(), 0);
        for stride in self.targets.owned(self.caller, self.prefix, first) {
            let outcomes = self.results.read(&stride.targets)?;
            for (target, outcome) in stride.targets.iter().zip(&outcomes).filter(|it| is_wanted(status(it.0, it.1))) {
                if page.links.len() == size || bytes >= PAGE_BYTES {
                    page.next_page_token = target.arc.ordinal().to_string();
                    return Ok(page);
                }
                let link = self.link(target, outcome)?;
                bytes += link.encoded_len();
                page.links.push(link);
            }
        }
        Ok(page)
    }

    pub(super) fn summary(&self, with_fixes: bool) -> io::Result<LinkSummary> {
        let (mut tally, mut waiting, mut fixes) = (Tally::new(), 0, Fixes::new(self.targets));
        self.each(|target, outcome| {
            tally.add(target, outcome);
            waiting += u64::from(outcome.is_asked);
            match outcome.status() {
                LinkStatus::Dead if with_fixes => fixes.add_dead(target),
                LinkStatus::Moved if with_fixes => {
                    if let Some(moved) = self.results.move_of(target)? {
                        fixes.add_moved(target, moved);
                    }
                }
                _ => {}
            }
            Ok(())
        })?;
        let mut fixes = fixes.largest();
        if !fixes.is_empty() {
            self.each(|target, outcome| {
                if matches!(outcome.status(), LinkStatus::Alive | LinkStatus::Moved) {
                    let moved_to = self.moved_to(target, outcome.status())?;
                    fixes.retain(|fix| !fix.touches(self.targets, target) || fix.leads(target, &moved_to));
                }
                Ok(())
            })?;
        }
        let fixes = fixes.into_iter().map(|fix| fix.message(self.targets)).collect();
        Ok(LinkSummary { counts: tally.0, waiting, fixes })
    }

    /// How many are dead, of those whose records the caller may change. Only their targets are looked up, so it is
    /// quicker than a summary.
    pub(super) fn dead(&self) -> io::Result<usize> {
        let mut dead = 0;
        for arcs in self.targets.strides_for(self.caller) {
            let targets = self.targets.changeable(self.caller, &self.results.seemingly_dead(arcs)?);
            let outcomes = self.results.read(&targets)?;
            dead += targets.iter().zip(&outcomes).filter(|it| status(it.0, it.1) == LinkStatus::Dead).count();
        }
        Ok(dead)
    }

    fn each(&self, mut visit: impl FnMut(&Target, &Outcome) -> io::Result<()>) -> io::Result<()> {
        for stride in self.targets.owned(self.caller, self.prefix, 0) {
            let outcomes = self.results.read(&stride.targets)?;
            stride.targets.iter().zip(&outcomes).try_for_each(|(target, outcome)| visit(target, outcome))?;
        }
        Ok(())
    }

    /// Empty for a link that has not moved.
    fn moved_to(&self, target: &Target, status: LinkStatus) -> io::Result<String> {
        let moved = if status == LinkStatus::Moved { self.results.move_of(target)? } else { None };
        Ok(moved.map(|it| format!("{}{}", it.new_start, it.split(&target.url).1)).unwrap_or_default())
    }

    fn link(&self, target: &Target, outcome: &Outcome) -> io::Result<CheckedLink> {
        let status = status(target, outcome);
        Ok(CheckedLink {
            moid: self.targets.name(target.arc),
            owner: target.owner.clone(),
            url: target.url.clone(),
            status: status.into(),
            reason: target.exemption.map(Notice::from).or(outcome.cause.map(Notice::from)),
            checked_ms: i64::from(outcome.checked) * 1_000,
            failures: outcome.failures.into(),
            failing_since_ms: i64::from(outcome.first_failure) * 1_000,
            moved_to: self.moved_to(target, status)?,
        })
    }
}

impl Tally {
    pub(super) fn new() -> Self {
        Self(LinkStatus::ALL.map(|status| LinkCount { status: status.into(), count: 0 }).into())
    }

    pub(super) fn add(&mut self, target: &Target, outcome: &Outcome) {
        let status = i32::from(status(target, outcome));
        if let Some(tally) = self.0.iter_mut().find(|tally| tally.status == status) {
            tally.count += 1;
        }
    }
}

fn status(target: &Target, outcome: &Outcome) -> LinkStatus {
    if target.exemption.is_some() { LinkStatus::Skipped } else { outcome.status() }
}
