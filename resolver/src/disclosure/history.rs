//! Earlier versions. Each is disclosed under the stricter of its own rule and today's.

use std::ops::ControlFlow;

use moid_proto::Identifier;
use moid_registrar::{Caller, Refusal, Sight};

use super::view::{self, Audience, Extras};
use super::{Discloser, Ticket, View, locate};
use crate::Query;

impl Discloser {
    /// Reads the store, so it blocks.
    pub(super) fn earlier_version(&self, caller: &Caller, query: &Query) -> Result<View, Refusal> {
        let Query { identifier, version, with_source } = query;
        let mut found = None;
        self.history(caller, identifier, *version, *with_source, |number, view| {
            found = (number == *version).then_some(view);
            ControlFlow::Break(())
        })?;
        found.ok_or_else(|| Refusal::not_found(&format!("version {version} of {identifier}"), None))
    }

    /// Visits the versions up to `newest` of which the caller may see more than a stub, newest first, with their
    /// numbers. A caller who sees only today's stub gets that, as version zero. Reads the store, so it blocks.
    pub(crate) fn history(
        &self,
        caller: &Caller,
        identifier: &Identifier,
        newest: u32,
        with_source: bool,
        mut visit: impl FnMut(u32, View) -> ControlFlow<()>,
    ) -> Result<(), Refusal> {
        let state = self.ledger.state();
        let arc = locate(&state, caller, identifier)?;
        let Ticket { mut entry, audience } = Ticket::for_arc(&state, caller, arc);
        let stub = (audience.sight == Sight::Stub).then(|| view::stub(&state, arc, audience));
        drop(state);
        if let Some(stub) = stub {
            let _ = visit(0, stub);
            return Ok(());
        }
        let today = self.ledger.version(entry)?;
        while entry != 0 {
            let version = self.ledger.version(entry)?;
            let number = version.version;
            entry = version.previous;
            let sight = audience.sight.min(audience.standing.sight(version.description.level(), version.draft));
            if number <= newest && sight >= Sight::Redacted {
                let (audience, extras) = (Audience { sight, ..audience }, Extras { source: with_source, actor: true });
                let disclosed = view::disclose(&self.ledger, caller, version, Some(&today), audience, extras)?;
                if visit(number, disclosed.into_view()).is_break() {
                    break;
                }
            }
        }
        Ok(())
    }
}
