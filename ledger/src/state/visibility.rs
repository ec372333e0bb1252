//! What a caller is to each record, application and loan, and so how much it may see of it.

use moid_proto::{Moid, Prefix, v1};

use super::{ArcId, CaseFilter, State, VisibleCase, shown_loan};
use crate::access::{Caller, Entitlement, Visibility};

impl State {
    /// The closest relationship that holds between the caller and the record at `arc`.
    pub fn entitlement(&self, caller: &Caller, arc: ArcId) -> Entitlement {
        let (Some(member), Some(record)) = (caller.as_member(), self.index.record(arc)) else {
            return Entitlement::Public;
        };
        let owner = self.index.owner(record);
        let plain = self.entitlement_towards(caller, owner);
        if plain == Entitlement::Owner {
            return plain;
        }
        let granted = self.directory.granted(&member.organisation, owner, || self.index.name(arc));
        let granted = granted.or_else(|| {
            self.services.is_served(&self.index, &member.organisation, arc, &self.clock).then_some(Entitlement::Party)
        });
        granted.unwrap_or(plain)
    }

    /// What the caller is to any record of `owner`, before grants and services.
    pub fn entitlement_towards(&self, caller: &Caller, owner: &str) -> Entitlement {
        match caller.as_member() {
            None => Entitlement::Public,
            Some(member) if member.organisation == owner || member.administers(self.node()) => Entitlement::Owner,
            Some(member) if member.foreign => Entitlement::ForeignMember,
            Some(_) => Entitlement::Member,
        }
    }

    /// How much the caller may see of the record at `arc`.
    pub fn visibility(&self, caller: &Caller, arc: ArcId) -> Visibility {
        self.index.record(arc).map_or(Visibility::Nothing, |record| record.visibility(self.entitlement(caller, arc)))
    }

    /// Whether the caller may meet the record in a list, or by its numeric form. Acts of service are open to that
    /// for their parties only.
    pub fn is_listed_for(&self, caller: &Caller, arc: ArcId) -> bool {
        match self.visibility(caller, arc) {
            Visibility::Nothing => false,
            Visibility::Stub | Visibility::Redacted => !self.index.is_service(arc),
            Visibility::Party | Visibility::All => true,
        }
    }

    /// The arc of a product that the caller may know of: as a record or, `with_parts`, by those under it.
    pub fn known_product(&self, caller: &Caller, product: &Moid, with_parts: bool) -> Option<ArcId> {
        self.find(product)
            .filter(|arc| self.is_listed_for(caller, *arc) || with_parts && self.shows_under(caller, *arc))
    }

    /// Whether the caller may list a record at or under the prefix.
    pub fn shows_any_at(&self, caller: &Caller, prefix: &Prefix) -> bool {
        self.find(prefix).is_some_and(|arc| self.is_listed_for(caller, arc) || self.shows_under(caller, arc))
    }

    /// Whether the caller may list something under `arc`, and so may know of the arc.
    fn shows_under(&self, caller: &Caller, arc: ArcId) -> bool {
        let own = self.visibility(&Caller::ANONYMOUS, arc) > Visibility::Nothing;
        !self.index.is_service(arc)
            && (self.index.known(arc) > u32::from(own)
                || self.index.first_under(arc).any(|under| self.is_listed_for(caller, under)))
    }

    /// Whether a grant to `organisation` names the very record at `arc`, as a classified one needs.
    pub fn is_named_party(&self, organisation: &str, arc: ArcId) -> bool {
        let owner = self.index.owner_at(arc).unwrap_or_default();
        self.directory.granted(organisation, owner, || self.index.name(arc)) == Some(Entitlement::NamedParty)
    }

    /// The application with this number, if it concerns the caller.
    pub fn case(&self, caller: &Caller, application: u64, filter: &CaseFilter) -> Option<VisibleCase> {
        self.services.case(&self.index, caller, application, filter, &self.clock)
    }

    /// Of the `most` newest cases below the number `before`, those that concern the caller; and the `before` that
    /// goes on from there, unless none is left.
    pub fn cases(
        &self,
        caller: &Caller,
        filter: &CaseFilter,
        before: u64,
        most: usize,
    ) -> (Vec<VisibleCase>, Option<u64>) {
        self.services.cases(&self.index, caller, filter, before, most, &self.clock)
    }

    /// A loan, if the caller may see it.
    pub fn loan(&self, caller: &Caller, number: u64) -> Option<v1::Loan> {
        let (arc, loan) = self.loans.with_arc(number)?;
        let has_applied = caller.as_member()?.organisation == loan.applicant;
        let visibility = self.visibility(caller, *arc);
        (visibility == Visibility::All || has_applied && visibility > Visibility::Nothing)
            .then(|| shown_loan(loan, self.node(), self.now_ms()))
    }
}
