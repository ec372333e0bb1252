//! The headers that say how a refusal is to be worded, and who may read it. The listener keeps them, unread, while a
//! handler has the request.

use http::header::{ACCEPT, ACCEPT_LANGUAGE, COOKIE, ORIGIN};
use http::{HeaderMap, HeaderName, HeaderValue};
use moid_proto::Audience;
use moid_proto::notice::Face;
use tonic::metadata::MetadataMap;

#[derive(Default)]
pub(crate) struct Preferences {
    headers: Vec<(HeaderName, HeaderValue)>,
}

impl Preferences {
    /// Allocates nothing for a request that has none of them.
    pub(crate) fn of(headers: &HeaderMap) -> Self {
        let matters = |name: &HeaderName| {
            name == ACCEPT_LANGUAGE
                || name == ACCEPT
                || name == COOKIE
                || name == ORIGIN
                || name.as_str() == Face::METADATA
        };
        let kept = headers.iter().filter(|(name, _)| matters(name));
        Self { headers: kept.map(|(name, value)| (name.clone(), value.clone())).collect() }
    }

    pub(crate) fn headers(&self) -> HeaderMap {
        self.headers.iter().cloned().collect()
    }

    /// That of a gRPC call.
    pub(crate) fn audience(&self) -> Audience {
        Audience::of_call(&MetadataMap::from_headers(self.headers()))
    }
}
