//! A record as someone else would see it, for its owner only. It goes through the same disclosure as a real answer.

use moid_ledger::{Caller, Entitlement, Version, Visibility};
use moid_proto::v1::{ServiceStatus, State as RecordState};
use moid_proto::{Identifier, Kind, Refusal, notice};

use super::Discloser;
use super::access::{Access, CurrentVersion, locate};
use super::view::{self, Extras, View};

/// Shows an owner what others see.
pub(crate) struct Preview<'a> {
    discloser: &'a Discloser,
}

impl<'a> Preview<'a> {
    pub(crate) fn new(discloser: &'a Discloser) -> Self {
        Self { discloser }
    }

    /// `reader` decides which references are shown. Reads the store, so it blocks.
    pub(crate) fn view(
        &self,
        owner: &Caller,
        reader: &Caller,
        of: &Identifier,
        entitlement: Entitlement,
    ) -> Result<Option<View>, Refusal> {
        let state = self.discloser.ledger.state();
        let arc = locate(&state, owner, of)?;
        let CurrentVersion { entry, access } = CurrentVersion::of(&state, owner, arc);
        let record = state.index().record(arc).filter(|_| access.visibility == Visibility::All);
        let record = record.ok_or_else(|| Kind::Denied.because(notice!(PREVIEW_NOT_OWNER, moid = of)))?;
        let visibility = match record.state() {
            RecordState::Reserved => entitlement.visibility(record.level(), false),
            _ => record.visibility(entitlement),
        };
        let access = Access { entitlement, visibility, ..access };
        if visibility <= Visibility::Stub {
            return Ok((visibility == Visibility::Stub).then(|| view::stub(&state, arc, access)));
        }
        self.discloser.note_read(&state, owner, arc);
        drop(state);
        let (version, extras) = (self.discloser.ledger.version(entry)?, Extras { source: false, actor: false });
        Ok(Some(view::disclose(&self.discloser.ledger, reader, version, None, access, extras)?.into_view()))
    }

    /// The same for a version that has not been stored.
    pub(crate) fn unstored(
        &self,
        reader: &Caller,
        version: Version,
        entitlement: Entitlement,
    ) -> Result<Option<View>, Refusal> {
        let (ledger, visibility) = (&self.discloser.ledger, entitlement.visibility(version.description.level(), false));
        if visibility <= Visibility::Stub {
            return Ok((visibility == Visibility::Stub).then(|| view::stub_of(&version)));
        }
        let (generation, service) = (ledger.state().generation(), ServiceStatus::Unspecified);
        let access = Access { entitlement, visibility, generation, service, deliveries: 0 };
        let extras = Extras { source: false, actor: false };
        Ok(Some(view::disclose(ledger, reader, version, None, access, extras)?.into_view()))
    }
}
