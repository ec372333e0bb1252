//! Merging and retiring organisations. One entry changes all that decides access, so no crash can leave a merger
//! half made. The records' own versions still name the old organisation, until the registrar has written new ones.
//!
//! A snapshot holds the index and the services as they are after a merger, and its entry is then applied again. So
//! what it does to those two changes nothing the second time.

use moid_proto::log::{Identity, OrganisationEnd, Service};

use super::State;
use super::index::ArcId;
use crate::log::Entry;

impl State {
    pub(super) fn end_organisation(&mut self, end: &OrganisationEnd, entry: &Entry) {
        let (old, into) = (end.code.as_str(), Some(end.merged_into.as_str()).filter(|into| !into.is_empty()));
        for (account, _) in self.accounts.all() {
            if self.directory.survivor(&account.organisation) == old {
                self.directory.keep_key_scope(&account.id, old);
            }
        }
        self.directory.end_organisation(old, into, entry.header.number);
        self.gateways.hand_over(old, into);
        let Some(into) = into else { return };
        self.index.merge_owner(old, into);
        for record in self.services.merge(old, into) {
            self.index.set_moving(record, true);
        }
        self.loans.merge(old, into);
        self.batches.merge(old, into);
    }

    /// Notes whether a new version names an organisation that has been merged into another.
    pub(super) fn note_moving(&mut self, arc: ArcId, identity: &Identity, service: Option<&Service>) {
        let terms = service.and_then(|service| service.terms.as_ref());
        let mut named = terms.into_iter().flat_map(|terms| [&terms.user, &terms.applicant]).chain([&identity.owner]);
        self.index.set_moving(arc, named.any(|code| self.directory.merged_into(code).is_some()));
    }
}
