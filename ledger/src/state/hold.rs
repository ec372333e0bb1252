//! A restored log may lack its last entries, so the node must not write to it yet: it is *held*.
//!
//! The hold is the fresh administrator's token, kept beside the log because an entry for it would already be a fork.
//! Logging that token ends the hold, at once for every process and with nothing left to clean up.
//!
//! A log that another copy of the node has gone on from is held in the same way, by a token that nobody has.

use moid_proto::log::Token;
use prost::Message;

use crate::access::administrator_token;
use crate::store::{Store, StoreError};

/// In place of a token, while a restore is under way. Such a log does not open.
pub(crate) const UNFINISHED: &[u8] = b"unfinished";
/// The label of the token that holds a log whose node has gone on elsewhere.
const REPLACED: &str = "replaced";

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

pub(super) fn is_replaced(hold: &Token) -> bool {
    hold.label == REPLACED
}
