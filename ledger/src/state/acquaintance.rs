//! Which organisations a caller may know of. Customers do not learn of each other: neither from a list, nor by
//! trying codes.

use std::collections::BTreeSet;

use moid_proto::v1::{Level, Role};

use super::State;
use crate::access::Caller;

/// These keep or check the node's organisations.
const OVERSEERS: [Role; 3] = [Role::SystemAdministrator, Role::SecurityAdministrator, Role::Auditor];

impl State {
    /// Whether the caller may learn that an organisation of this code exists, and its name. Owners are named on their
    /// records. Whoever writes, or has records of its own, must be able to name any customer by its exact code.
    pub fn may_name(&self, caller: &Caller, code: &str) -> bool {
        self.index.has_owned(code)
            || code.split_once('/').is_some_and(|(node, own)| node == own)
            || caller
                .organisation()
                .is_some_and(|own| self.directory.survivor(code) == own || self.index.has_owned(own))
            || writes(caller)
            || oversees(caller)
    }

    /// Those that the caller may list, and the owners of the records that it may read by their level alone, whose
    /// pages name them.
    pub fn known_owners<'a>(&'a self, caller: &'a Caller) -> BTreeSet<&'a str> {
        let highest = if caller.is_anonymous() { Level::Public } else { Level::Domestic };
        let groups = self.index.catalogue().sized_groups();
        let open = groups.filter(|(it, size)| *size > 0 && it.level <= highest && !it.draft && !it.class.is_service());
        let mut known: BTreeSet<&str> = open.map(|(group, _)| group.owner.as_str()).collect();
        if !caller.is_anonymous() {
            let all = || self.directory.organisations().keys().map(String::as_str).collect();
            known.extend(self.acquaintances(caller).unwrap_or_else(all));
        }
        known
    }

    /// The organisations that the caller may list, or `None` for all: its own, and those that have served it or that it
    /// has served. Whoever writes also gets the owners of public records, and those that it gave a grant or a gateway.
    pub fn acquaintances<'a>(&'a self, caller: &'a Caller) -> Option<BTreeSet<&'a str>> {
        if oversees(caller) {
            return None;
        }
        let own = caller.organisation().unwrap_or_default();
        let mut known: BTreeSet<&str> = self.services.partners(own).chain([own]).collect();
        if writes(caller) {
            let public = self.index.catalogue().sized_groups().filter(|(group, size)| *size > 0 && group.is_public());
            known.extend(public.map(|(group, _)| group.owner.as_str()));
            let grants = self.directory.grants().iter();
            let granted = grants.filter(|(_, arcs)| arcs.values().flatten().any(|grantor| grantor.code == own));
            known.extend(granted.map(|(grantee, _)| grantee.as_str()));
            known.extend(self.gateways.of_provider(own));
        }
        Some(known)
    }
}

fn writes(caller: &Caller) -> bool {
    caller.has(Role::Registrant) || caller.has(Role::Approver)
}

fn oversees(caller: &Caller) -> bool {
    OVERSEERS.into_iter().any(|role| caller.has(role))
}
