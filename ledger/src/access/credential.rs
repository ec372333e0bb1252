//! What a request offers as proof of who sends it. Nothing here has been checked yet.
//!
//! A stream keeps its credential and not its caller, so that a revocation ends it.

use std::sync::Arc;

use http::header::AUTHORIZATION;
use http::{Extensions, HeaderMap};
use moid_proto::signing::{Hash, hash};

/// The metadata in which a peer names the caller that it forwards for: `NODE/CODE`, then ` foreign` if it is.
pub const VOUCH_HEADER: &str = "moid-vouch";

/// What the TLS handshake of a connection proved. A listener puts it in each request's extensions.
#[derive(Clone, Debug)]
pub enum Handshake {
    /// An application holds the key of the certificate with this hash.
    Certificate(Hash),
    /// On the peer port: the other side holds this key, a `SubjectPublicKeyInfo`.
    Peer(Arc<[u8]>),
}

#[derive(Clone, Debug, Default)]
pub struct Credential(pub(crate) Proof);

#[derive(Clone, Debug, Default)]
pub(crate) enum Proof {
    #[default]
    None,
    /// An `Authorization` header that holds no bearer token.
    Unreadable,
    Token(Hash),
    Certificate(Hash),
    /// The ID of an account that a session was opened for, and its generation then.
    Account(String, u32),
    /// A peer's key, and whom it vouches for.
    Peer(Arc<[u8]>, Option<String>),
}

impl Credential {
    pub fn of_token(secret: &str) -> Self {
        Self(Proof::Token(Self::token_hash(secret)))
    }

    /// What the node keeps of a token's secret.
    pub fn token_hash(secret: &str) -> Hash {
        hash(secret.trim().as_bytes())
    }

    /// For a session that the token with this hash has opened.
    pub fn of_token_session(token_hash: Hash) -> Self {
        Self(Proof::Token(token_hash))
    }

    /// For a session of a person. It holds until the account is disabled, or has another generation.
    pub fn of_account_session(id: &str, generation: u32) -> Self {
        Self(Proof::Account(id.to_owned(), generation))
    }

    /// A token goes before a certificate. On the peer port it counts for nothing.
    pub fn of_http(headers: &HeaderMap, extensions: &Extensions) -> Self {
        match (extensions.get(), headers.get(AUTHORIZATION)) {
            (Some(Handshake::Peer(key)), _) => {
                let vouched = headers.get(VOUCH_HEADER).map(|it| String::from_utf8_lossy(it.as_bytes()).into_owned());
                Self(Proof::Peer(Arc::clone(key), vouched))
            }
            (_, Some(authorization)) => match authorization.to_str().ok().and_then(|text| text.split_once(' ')) {
                Some((scheme, secret)) if scheme.eq_ignore_ascii_case("bearer") => Self::of_token(secret),
                _ => Self(Proof::Unreadable),
            },
            (Some(Handshake::Certificate(hash)), None) => Self(Proof::Certificate(*hash)),
            (None, None) => Self(Proof::None),
        }
    }

    pub fn of_grpc<T>(request: &tonic::Request<T>) -> Self {
        Self::of_http(request.metadata().as_ref(), request.extensions())
    }

    /// Whether nothing at all was offered.
    pub fn is_none(&self) -> bool {
        matches!(self.0, Proof::None)
    }
}
