//! A record as someone else would see it, for its owner only. It goes through the same disclosure as a real answer.

use moid_ledger::{Caller, Entitlement, Visibility};
use moid_proto::v1::State as RecordState;
use moid_proto::{Identifier, Kind, Refusal};

use super::view::{self, Audience, Extras};
use super::{Discloser, Ticket, View, locate};
use crate::Resolver;

impl Resolver {
    /// What a caller of that entitlement gets, or `None` for "not found". A draft is shown as it will be once published.
    /// That caller is taken to know of no other record that the public does not.
    pub async fn preview(
        &self,
        owner: &Caller,
        of: Identifier,
        entitlement: Entitlement,
    ) -> Result<Option<View>, Refusal> {
        let read = |reader: Caller| {
            let of = of.clone();
            self.blocking(owner, move |it, owner| it.preview(owner, &reader, &of, entitlement))
        };
        let reader = if entitlement == Entitlement::Owner { owner.clone() } else { Caller::ANONYMOUS };
        let first = read(reader.clone()).await?;
        match self.informed(&reader, first.as_slice()).await {
            Some(reader) => read(reader).await,
            None => Ok(first),
        }
    }
}

impl Discloser {
    /// `reader` decides which references are shown. Reads the store, so it blocks.
    fn preview(
        &self,
        owner: &Caller,
        reader: &Caller,
        of: &Identifier,
        entitlement: Entitlement,
    ) -> Result<Option<View>, Refusal> {
        let state = self.ledger.state();
        let arc = locate(&state, owner, of)?;
        let Ticket { entry, audience } = Ticket::for_arc(&state, owner, arc);
        let record = state.index().record(arc).filter(|_| audience.visibility == Visibility::All);
        let record = record.ok_or_else(|| Kind::Denied.because(format!("only the owner of {of} may preview it")))?;
        let visibility = match record.state() {
            RecordState::Reserved => entitlement.visibility(record.level(), false),
            _ => record.visibility(entitlement),
        };
        let audience = Audience { entitlement, visibility, ..audience };
        if visibility <= Visibility::Stub {
            return Ok((visibility == Visibility::Stub).then(|| view::stub(&state, arc, audience)));
        }
        drop(state);
        let (version, extras) = (self.ledger.version(entry)?, Extras { source: false, actor: false });
        Ok(Some(view::disclose(&self.ledger, reader, version, None, audience, extras)?.into_view()))
    }
}
