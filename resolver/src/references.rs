//! Whether a caller may be told of a record, whichever node holds it.

use moid_ledger::Caller;
use moid_proto::v1::{Record, Relationship};
use moid_proto::{Identifier, Kind, Moid, Refusal};

use crate::resolver::Resolver;

/// Checks references for traces and services.
pub(crate) struct References<'a> {
    resolver: &'a Resolver,
}

impl<'a> References<'a> {
    pub(crate) fn new(resolver: &'a Resolver) -> Self {
        Self { resolver }
    }

    /// The record as the caller sees it, unless the caller may not know of it.
    pub(crate) async fn record(&self, caller: &Caller, moid: &Moid) -> Result<Option<Record>, Refusal> {
        match self.resolver.resolve(caller, Identifier::Named(moid.clone()).into()).await {
            Ok(view) => Ok(Some(view.record())),
            Err(refusal) if refusal.kind == Kind::NotFound => Ok(None),
            Err(refusal) => Err(refusal),
        }
    }

    /// Whether a reference to another node's record may be shown. This node's own pass: disclosure has judged them.
    /// Only its home node can vouch for a caller, so one that was forwarded gets what the public would.
    pub(crate) async fn may_name_elsewhere(&self, caller: &Caller, target: &str) -> Result<bool, Refusal> {
        let target: Moid = target.parse()?;
        if !self.is_elsewhere(&target) {
            return Ok(true);
        }
        let asker = if caller.is_forwarded() { Caller::ANONYMOUS } else { caller.clone() };
        Ok(self.record(&asker, &target).await?.is_some_and(|record| is_nameable(&target, &record)))
    }

    pub(crate) fn is_elsewhere(&self, moid: &Moid) -> bool {
        moid.node() != self.resolver.node()
    }
}

/// Anyone can resolve an act of service, but only its parties are told its code.
pub(crate) fn is_nameable(moid: &Moid, seen: &Record) -> bool {
    !moid.class().is_service() || seen.relationship() >= Relationship::Party
}
