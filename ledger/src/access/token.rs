//! Making tokens. A token is random, and only its hash is kept.

use moid_proto::log::Token;
use moid_proto::signing::{HASH_ALGORITHM, hash, hex};

/// A token for the node's own organisation that administers and never expires, and its secret.
pub fn administrator_token(node: &str) -> (Token, String) {
    let (organisation, label) = (format!("{node}/{node}"), "admin.token".to_owned());
    with_secret(Token { organisation, administrator: true, label, ..Token::default() })
}

/// The secret starts with the ID, so that whoever finds a leaked one can tell which to revoke.
pub fn with_secret(token: Token) -> (Token, String) {
    let id = hex(&rand::random::<[u8; 6]>());
    let secret = format!("moid_{id}_{}", hex(&rand::random::<[u8; 20]>()));
    let secret_hash = hash(secret.as_bytes()).to_vec().into();
    (Token { id, hash_algorithm: HASH_ALGORITHM.into(), secret_hash, ..token }, secret)
}
