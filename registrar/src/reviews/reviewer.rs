//! Who may review what.

use moid_ledger::{ArcId, Caller, Member, State};
use moid_proto::v1::Role;
use moid_proto::{Kind, Refusal, notice};

/// A person with the approver's role, or an administrator's token. A token that only writes is none: an organisation
/// may hold any number of them, so a second one proves no second person.
pub(super) struct Reviewer<'a> {
    state: &'a State,
    member: &'a Member,
    is_administrator: bool,
    /// The arcs that it is confined to, if it is.
    scopes: Option<Vec<ArcId>>,
}

impl<'a> Reviewer<'a> {
    pub(super) fn of(state: &'a State, caller: &'a Caller) -> Result<Self, Refusal> {
        let member = caller.member()?;
        let is_administrator = member.administers(state.node());
        if member.person.is_none() && !is_administrator {
            return Err(Kind::Denied.because(notice!(REVIEWER_NEEDED)));
        }
        caller.in_role(Role::Approver)?;
        let person = member.person.as_ref().filter(|person| !is_administrator && !person.prefixes.is_empty());
        let scopes = person.map(|person| person.prefixes.iter().filter_map(|prefix| state.find(prefix)).collect());
        Ok(Self { state, member, is_administrator, scopes })
    }

    /// Whether the record at `arc` is this reviewer's to decide, whoever wrote it.
    pub(super) fn covers(&self, arc: ArcId) -> bool {
        let index = self.state.index();
        let is_own = || index.record(arc).is_some_and(|record| index.owner(record) == self.member.organisation);
        let is_in = |scopes: &Vec<ArcId>| index.ancestry(arc).chain([ArcId::NODE]).any(|above| scopes.contains(&above));
        self.is_administrator || is_own() && self.scopes.as_ref().is_none_or(is_in)
    }

    pub(super) fn is_among(&self, authors: &[String]) -> bool {
        authors.contains(&self.member.token_id)
    }

    pub(super) fn may_decide(&self, arc: ArcId, authors: &[String]) -> bool {
        !self.is_among(authors) && self.covers(arc)
    }
}
