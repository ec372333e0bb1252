//! Single holdings: their tags, places and loans, and the decision at a gate.

use moid_ledger::{ArcId, Caller, State, Visibility};
use moid_metadata::tag::{self, Sources};
use moid_proto::v1::{
    EncodeTagRequest, Finding, Holding, Loan, LoanState, Place, Role, Sighting, Tag, TagRead, Verdict,
};
use moid_proto::{Audience, Identifier, Kind, Moid, Notice, Refusal, notice};

use super::identify::{identify, with_note};
use super::viewer::Viewer;
use crate::disclosure::access::locate;
use crate::disclosure::{Discloser, View};

/// The holdings of a node. Each method may read the store, and so blocks.
pub(crate) struct Holdings<'a> {
    discloser: &'a Discloser,
}

impl<'a> Holdings<'a> {
    pub(crate) fn new(discloser: &'a Discloser) -> Self {
        Self { discloser }
    }

    pub(crate) fn encode_tag(&self, caller: &Caller, request: EncodeTagRequest) -> Result<Tag, Refusal> {
        let given = request.fields.unwrap_or_default();
        if request.moid.is_empty() {
            return tag::encode(&given).map_err(invalid);
        }
        let arc = own_record(&self.discloser.ledger.state(), caller, &request.moid.parse()?)?;
        let record = self.view_of(caller, arc)?.record();
        let moid = &record.moid;
        if record.stub || Sources::all().any(|element| record.redacted.iter().any(|closed| closed == element)) {
            return Err(Kind::Denied.because(notice!(TAG_ELEMENTS_CLOSED, moid)));
        }
        let fields = tag::fields_of(&record.metadata, given);
        let fields =
            fields.map_err(|error| Kind::Invalid.because(notice!(RECORD_HAS_NO_TAG, moid, message = error)))?;
        let mut tag = tag::encode(&fields).map_err(invalid)?;
        let read = TagRead { data: moid_proto::signing::hex(&tag.data), ..TagRead::default() };
        let state = self.discloser.ledger.state();
        let mut warning = match identify(&mut Viewer::new(caller), &state, &read).named {
            _ if state.shelves().get(arc).is_none() => Refusal::not_shelved(moid).notice,
            Ok(found) if found == arc => return Ok(tag),
            Ok(other) => notice!(TAG_FINDS_OTHER_RECORD, other = state.index().name(other)),
            Err((_, cause)) => notice!(TAG_WILL_NOT_FIND_RECORD, moid, cause),
        };
        tag.warnings.push(Audience::default().render(&mut warning));
        tag.notices.push(warning);
        Ok(tag)
    }

    pub(crate) fn identify(&self, caller: &Caller, reads: &[TagRead]) -> Result<Vec<Finding>, Refusal> {
        let mut viewer = Viewer::new(caller);
        reads.iter().map(|read| Ok(self.finding(&mut viewer, read)?.0)).collect()
    }

    pub(crate) fn locate(&self, caller: &Caller, identifier: &Identifier) -> Result<Holding, Refusal> {
        let state = self.discloser.ledger.state();
        let arc = own_record(&state, caller, identifier)?;
        let closed = || Kind::Denied.because(notice!(SHELF_PLACE_CLOSED, moid = identifier));
        let mut viewer = Viewer::new(caller);
        match viewer.see(&state, arc) {
            Some(seen) if seen.visible.place => {}
            None if state.visibility(caller, arc) > Visibility::Stub => return Err(Refusal::not_shelved(identifier)),
            _ => return Err(closed()),
        }
        drop(state);
        self.titled(&mut viewer, arc)?.ok_or_else(closed)
    }

    /// Everything that belongs in a place, for [`Self::shelved`] to disclose.
    pub(crate) fn shelf(&self, place: &Place) -> Result<Vec<ArcId>, Refusal> {
        let place = tag::place(&place.storeroom, &place.shelf).map_err(invalid)?;
        Ok(self.discloser.ledger.state().shelves().within(&place).collect())
    }

    /// Those of the holdings whose place the caller may see.
    pub(crate) fn shelved(&self, caller: &Caller, arcs: Vec<ArcId>) -> Result<Vec<Holding>, Refusal> {
        let mut viewer = Viewer::new(caller);
        let mut holdings = Vec::new();
        for arc in arcs {
            if viewer.see(&self.discloser.ledger.state(), arc).is_some_and(|seen| seen.visible.place) {
                holdings.extend(self.titled(&mut viewer, arc)?);
            }
        }
        Ok(holdings)
    }

    pub(crate) fn gate(&self, caller: &Caller, read: &TagRead) -> Result<Verdict, Refusal> {
        caller.authenticated()?;
        let (finding, arc) = self.finding(&mut Viewer::new(caller), read)?;
        let is_owner = arc.is_some_and(|arc| self.discloser.ledger.state().visibility(caller, arc) == Visibility::All);
        Ok(verdict(finding, is_owner))
    }

    /// The numbers of a record's loans or of all, for [`Self::loans`] to disclose.
    pub(crate) fn loan_numbers(&self, caller: &Caller, moid: &str) -> Result<Vec<u64>, Refusal> {
        caller.authenticated()?;
        let state = self.discloser.ledger.state();
        let of = if moid.is_empty() { None } else { Some(own_record(&state, caller, &moid.parse()?)?) };
        Ok(state.loans().numbers(of))
    }

    pub(crate) fn loans(&self, caller: &Caller, numbers: Vec<u64>, only_open: bool) -> Vec<Loan> {
        let state = self.discloser.ledger.state();
        let loans = numbers.into_iter().filter_map(|number| state.loan(caller, number));
        loans.filter(|loan| !only_open || matches!(loan.state(), LoanState::Applied | LoanState::Lent)).collect()
    }

    pub(crate) fn waiting_loans(&self, caller: &Caller) -> Vec<Loan> {
        let state = self.discloser.ledger.state();
        let own = state.loans().all_waiting().filter(|(arc, _)| state.visibility(caller, *arc) == Visibility::All);
        let theirs = own.filter(|(_, loan)| loan.moid.parse().is_ok_and(|moid| caller.approver_at(&moid).is_ok()));
        let mut loans: Vec<Loan> = theirs.filter_map(|(_, loan)| state.loan(caller, loan.number)).collect();
        loans.sort_by_key(|loan| loan.number);
        loans
    }

    pub(crate) fn may_borrow(&self, caller: &Caller, moid: &Moid) -> bool {
        let state = self.discloser.ledger.state();
        let is_open = |arc| state.visibility(caller, arc) > Visibility::Stub && state.shelves().get(arc).is_some();
        caller.has(Role::Reader) && state.find(moid).is_some_and(is_open)
    }

    pub(crate) fn may_lend(&self, caller: &Caller, moid: &Moid) -> bool {
        let state = self.discloser.ledger.state();
        let is_own = |arc| state.visibility(caller, arc) == Visibility::All;
        caller.approver_at(moid).is_ok() && state.find(moid).is_some_and(is_own)
    }

    /// An item may keep its parent from others, so only its owner finds it here.
    pub(crate) fn items(&self, caller: &Caller, parent: &Identifier) -> Result<Vec<ArcId>, Refusal> {
        let state = self.discloser.ledger.state();
        let items = state.items(own_record(&state, caller, parent)?);
        Ok(items.filter(|item| state.visibility(caller, *item) == Visibility::All).collect())
    }

    fn finding(&self, viewer: &mut Viewer<'_>, read: &TagRead) -> Result<(Finding, Option<ArcId>), Refusal> {
        let identified = identify(viewer, &self.discloser.ledger.state(), read);
        let arc = identified.named.as_ref().ok().copied();
        let holding = arc.map(|arc| self.titled(viewer, arc)).transpose()?.flatten();
        Ok((Finding { holding, ..identified.into_finding(read) }, arc))
    }

    pub(super) fn titled(&self, viewer: &mut Viewer<'_>, arc: ArcId) -> Result<Option<Holding>, Refusal> {
        let Some(holding) = viewer.holding(&self.discloser.ledger.state(), arc) else { return Ok(None) };
        let title = self.view_of(viewer.caller, arc)?.record().title().unwrap_or_default().to_owned();
        Ok(Some(Holding { title, ..holding }))
    }

    fn view_of(&self, caller: &Caller, arc: ArcId) -> Result<View, Refusal> {
        let state = self.discloser.ledger.state();
        if state.visibility(caller, arc) == Visibility::Nothing {
            return Err(Kind::Stale.because(notice!(RECORD_CLOSED_MEANWHILE)));
        }
        let lookup = self.discloser.lookup_arc(&state, caller, arc, false);
        drop(state);
        self.discloser.finish(caller, lookup, false)
    }
}

/// Shelves and loans are known only to the node that issued the record.
fn own_record(state: &State, caller: &Caller, identifier: &Identifier) -> Result<ArcId, Refusal> {
    if state.descend(identifier).is_none() {
        return Err(Kind::NotFound.because(notice!(ARCHIVE_OF_OTHER_NODE, moid = identifier, node = state.node())));
    }
    locate(state, caller, identifier)
}

/// Only one case passes. Another organisation's loan opens no gate, as anyone could register and lend a look-alike.
fn verdict(finding: Finding, is_owner: bool) -> Verdict {
    if finding.sighting() != Sighting::Found {
        return Verdict { pass: false, finding: Some(finding) };
    }
    let alarm = match finding.holding.as_ref().and_then(|holding| holding.loan.as_ref()) {
        _ if !is_owner => notice!(GATE_OTHER_ORGANISATION),
        None => notice!(GATE_NO_LOAN),
        Some(loan) if loan.overdue => notice!(GATE_LOAN_ENDED, number = loan.number, until = loan.until),
        Some(_) => return Verdict { pass: true, finding: Some(finding) },
    };
    Verdict { pass: false, finding: Some(with_note(finding, Some(alarm))) }
}

pub(super) fn invalid(error: Notice) -> Refusal {
    Kind::Invalid.because(error)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_loan_that_has_ended_opens_no_gate() {
        let judge = |overdue| {
            let loan = Some(Loan { number: 7, until: "2025-03-31".into(), overdue, ..Loan::default() });
            let holding = Some(Holding { loan, ..Holding::default() });
            let verdict = verdict(Finding { sighting: Sighting::Found.into(), holding, ..Finding::default() }, true);
            (verdict.pass, verdict.finding.unwrap().note)
        };
        assert_eq!(judge(false), (true, String::new()));
        assert_eq!(judge(true), (false, "loan 7 ended on 2025-03-31".to_owned()));
    }
}
