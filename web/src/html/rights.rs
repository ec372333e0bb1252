//! What a page may offer its visitor to do with records. It only leaves out what the registrar would refuse.

use std::sync::Arc;

use moid_metadata::Profile;
use moid_proto::v1::Record;
use moid_proto::{Moid, Prefix, Refusal};
use moid_resolver::Archive;

use super::Visit;

impl Visit {
    /// Refuses a visitor who may register nowhere on this node.
    pub(crate) fn writes(&self) -> Result<(), Refusal> {
        let node = Prefix::of_node(self.context.resolver.node())?;
        if self.writes_under(node.as_str()) { Ok(()) } else { self.caller.writes_at(&node) }
    }

    /// Whether the visitor may write anywhere at or under a prefix.
    pub(crate) fn writes_under(&self, prefix: &str) -> bool {
        let (Some(member), Ok(prefix)) = (self.caller.as_member(), prefix.parse::<Prefix>()) else { return false };
        self.caller.writes_at(&prefix).is_ok() || member.write.iter().any(|scope| prefix.covers(scope))
    }

    pub(crate) fn may_change(&self, record: &Record) -> bool {
        self.manages(record) && record.moid.parse().is_ok_and(|arc: Prefix| self.caller.writes_at(&arc).is_ok())
    }

    pub(crate) fn may_borrow(&self, record: &Record) -> bool {
        let archive = Archive::new(&self.context.resolver);
        record.moid.parse().is_ok_and(|moid: Moid| archive.may_borrow(&self.caller, &moid))
    }

    /// Whether the visitor decides on the loans of this record.
    pub(crate) fn may_lend(&self, moid: &str) -> bool {
        moid.parse().is_ok_and(|moid: Moid| Archive::new(&self.context.resolver).may_lend(&self.caller, &moid))
    }

    /// The profile of the records that can inherit from this one, as an archive's items do from their file.
    pub(crate) fn item_profile(&self, record: &Record) -> Option<Arc<Profile>> {
        let is_below = |it: &Arc<Profile>| it.parent_link().is_some_and(|(_, above)| above.contains(&record.profile));
        self.context.resolver.profiles().into_iter().find(is_below)
    }
}
