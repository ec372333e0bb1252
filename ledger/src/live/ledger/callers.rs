//! Who a credential proves a caller to be, as far as this process can know.

use moid_proto::log::SecurityEvent;
use moid_proto::log::security_event::Kind as EventKind;
use moid_proto::signing::Hash;
use moid_proto::{Kind, Refusal, notice};

use super::{Ledger, SharedLog};
use crate::access::{Caller, Credential, Proof};
use crate::state::State;

impl Ledger {
    /// The caller that a credential proves. With none at all that is the anonymous one.
    pub fn authenticate(&self, credential: &Credential) -> Result<Caller, Refusal> {
        let check = |prove: &dyn Fn(&State) -> Result<Caller, Refusal>| {
            self.check_current()?;
            let state = self.state();
            state.unless_replaced(prove(&state)?)
        };
        match &credential.0 {
            Proof::None => Ok(Caller::ANONYMOUS),
            Proof::Unreadable => Err(Kind::Unauthenticated.because(notice!(TOKEN_NOT_BEARER))),
            Proof::Token(hash) => {
                check(&|state| state.authenticate(hash, false)).inspect_err(|it| self.refused(hash, it))
            }
            Proof::Certificate(hash) => {
                check(&|state| state.authenticate(hash, true)).inspect_err(|it| self.refused(hash, it))
            }
            Proof::Account(id, generation) => check(&|state| state.authenticate_account(id, *generation)),
            Proof::Peer(key, None) => self.state().vouched(key, None),
            Proof::Peer(key, vouched) => check(&|state| state.vouched(key, vouched.as_deref())),
        }
    }

    /// Records in the security log that the token with this hash was turned away.
    #[cold]
    fn refused(&self, hash: &Hash, refusal: &Refusal) {
        let Some(security) = self.security().filter(|_| refusal.kind == Kind::Unauthenticated) else { return };
        let token = self.state().directory().tokens().get(hash).map(|issued| issued.token.clone()).unwrap_or_default();
        let (kind, cause) = (EventKind::Refused.into(), Some(refusal.notice.clone()));
        let (organisation, token_id) = (token.organisation, token.id);
        security.log.record(SecurityEvent { kind, organisation, token_id, cause, ..SecurityEvent::default() }, false);
    }

    /// Refuses once this process may have missed another's revocation.
    pub fn check_current(&self) -> Result<(), Refusal> {
        if self.shared().is_some_and(SharedLog::is_stale) {
            return Err(Kind::Unavailable.because(notice!(DATABASE_CONTACT_LOST)));
        }
        Ok(())
    }
}
