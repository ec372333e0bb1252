//! A restored log may lack its last entries, so the node must not write to it yet: it is *held*.
//!
//! The hold is the fresh administrator's token, kept beside the log because an entry for it would already be a fork.
//! Logging that token ends the hold, at once for every process and with nothing left to clean up.
//!
//! A log that another copy of the node has gone on from is held in the same way, by a token that nobody has.

use moid_proto::log::Token;
use prost::Message;

use crate::store::{Store, StoreError};
use crate::{Caller, Kind, Ledger, Refusal, State};

/// In place of a token, while a restore is under way. Such a log does not open.
pub const UNFINISHED: &[u8] = b"unfinished";
/// The label of the token that holds a log whose node has gone on elsewhere.
const REPLACED: &str = "replaced";

/// Holds the log of `node` in `store`. Gives the token's secret.
pub fn place(store: &dyn Store, node: &str) -> Result<String, StoreError> {
    let (token, secret) = crate::token::administrator_token(node);
    store.set_hold(&token.encode_to_vec()).map(|()| secret)
}

pub fn mark_replaced(store: &dyn Store, node: &str) -> Result<(), StoreError> {
    store.set_hold(&replaced(node).encode_to_vec())
}

fn replaced(node: &str) -> Token {
    Token { label: REPLACED.into(), ..crate::token::administrator_token(node).0 }
}

impl Ledger {
    pub fn read_hold(&self, store: &dyn Store) -> Result<(), StoreError> {
        let hold = store.hold()?;
        if hold == UNFINISHED {
            return Err(StoreError::Damaged("its restore never finished".into()));
        }
        let token = Token::decode(hold.clone()).map_err(|_| StoreError::Damaged("its hold is unreadable".into()))?;
        if !hold.is_empty() && !self.state().directory.has_token(&token) {
            self.hold_by(&token);
        }
        Ok(())
    }

    /// Holds a running node's log as replaced. It is held even if that cannot be stored. Only for the writer.
    pub fn hold_as_replaced(&self) -> Result<(), StoreError> {
        let token = replaced(self.state().node());
        let stored = self.shared().map_or(self.store(), |shared| &shared.writer).set_hold(&token.encode_to_vec());
        self.hold_by(&token);
        stored
    }

    fn hold_by(&self, token: &Token) {
        self.change(|state| {
            if let Some(earlier) = state.hold.replace(token.clone()).filter(|earlier| earlier.id != token.id) {
                state.directory.revoke_token(&earlier.id);
            }
            state.directory.add_token(token);
            state.nodes.changes += 1;
        });
        self.measure(true);
        self.state().check_unheld().inspect_err(|held| tracing::warn!("{held}")).ok();
    }
}

impl State {
    /// Refuses while the log may lack entries that were once acknowledged.
    pub fn check_unheld(&self) -> Result<(), Refusal> {
        let held = match &self.hold {
            None => return Ok(()),
            Some(token) if token.label == REPLACED => {
                "this node was replaced: it has moved to another copy of its log, so this copy takes no writes; stop \
                 this process and use the other. If the other is gone for good, the administrator goes on here with \
                 `moid node recover` or `moid node epoch`"
            }
            Some(_) => {
                "this node's log was restored or moved, and may lack entries, so it takes no writes; \
                 its administrator ends that with `moid node recover` or `moid node epoch`"
            }
        };
        Err(Kind::WrongState.because(held))
    }

    /// A log that was left behind hears of no revocation, so it serves no caller but those who can clear it away.
    pub fn unless_replaced(&self, caller: Caller) -> Result<Caller, Refusal> {
        if self.hold.as_ref().is_some_and(|it| it.label == REPLACED) && caller.administers().is_err() {
            let moved = "this node was replaced: it has moved to another copy of its log; use that one, and have \
                         this process stopped";
            return Err(Kind::Unavailable.because(moved));
        }
        Ok(caller)
    }

    pub fn end_hold_by(&mut self, logged: &Token) {
        if self.hold.take_if(|held| held.id == logged.id).is_some() {
            self.nodes.changes += 1;
        }
    }
}
