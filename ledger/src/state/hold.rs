//! A restored log may lack its last entries, so the node must not write to it yet: it is *held*.
//!
//! The hold is the fresh administrator's token, kept beside the log because an entry for it would already be a fork.
//! Logging that token ends the hold, at once for every process and with nothing left to clean up.
//!
//! A log that another copy of the node has gone on from is held in the same way, by a token that nobody has.

use moid_proto::log::Token;
use moid_proto::{Kind, Refusal, notice};
use prost::Message;

use super::State;
use crate::access::{Caller, administrator_token};
use crate::store::{Store, StoreError};

/// In place of a token, while a restore is under way. Such a log does not open.
pub(crate) const UNFINISHED: &[u8] = b"unfinished";
/// The label of the token that holds a log whose node has gone on elsewhere.
const REPLACED: &str = "replaced";

impl State {
    /// The token that holds the log, if it is held. An entry for that token ends the hold.
    pub fn hold(&self) -> Option<&Token> {
        self.hold.as_ref()
    }

    /// Refuses while the log may lack entries that were once acknowledged.
    pub fn check_unheld(&self) -> Result<(), Refusal> {
        let held = match &self.hold {
            None => return Ok(()),
            Some(token) if is_replaced(token) => {
                notice!(REPLACED_COPY_TAKES_NO_WRITES, message = notice!(NODE_REPLACED))
            }
            Some(_) => notice!(NODE_RESTORED_READ_ONLY),
        };
        Err(Kind::WrongState.because(held))
    }

    /// Whether it is held because another copy of the node has gone on.
    pub fn is_replaced(&self) -> bool {
        self.hold.as_ref().is_some_and(is_replaced)
    }

    /// A log that was left behind hears of no revocation, so it serves no caller but those who can clear it away.
    pub(crate) fn unless_replaced(&self, caller: Caller) -> Result<Caller, Refusal> {
        if self.is_replaced() && caller.administers().is_err() {
            let moved = notice!(USE_OTHER_COPY, message = notice!(NODE_REPLACED));
            return Err(Kind::Unavailable.because(moved));
        }
        Ok(caller)
    }
}

/// Holds the log of `node` in `store`. Gives the token's secret.
pub(crate) fn place(store: &dyn Store, node: &str) -> Result<String, StoreError> {
    let (token, secret) = administrator_token(node);
    store.set_hold(&token.encode_to_vec()).map(|()| secret)
}

pub(crate) fn mark_replaced(store: &dyn Store, node: &str) -> Result<(), StoreError> {
    store.set_hold(&replaced(node).encode_to_vec())
}

pub(crate) fn replaced(node: &str) -> Token {
    Token { label: REPLACED.into(), ..administrator_token(node).0 }
}

fn is_replaced(hold: &Token) -> bool {
    hold.label == REPLACED
}
