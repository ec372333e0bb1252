//! The query of an exact look-up, which is the same for the JSON API and the pages.

use moid_metadata::digests;
use moid_proto::v1::FindRequest;
use moid_proto::v1::find_request::Key;
use moid_proto::{Kind, Refusal, notice};

/// The request for the one parameter that is not empty.
pub(crate) fn request(identifier: &str, url: &str, sha256: &str) -> Result<FindRequest, Refusal> {
    let key = match (identifier, url, sha256) {
        ("", "", "") => Err(notice!(FIND_NEEDS_ONE_KEY)),
        (identifier, "", "") => Ok(Key::Identifier(identifier.to_owned())),
        ("", url, "") => Ok(Key::Url(url.to_owned())),
        ("", "", sha256) => digests::sha256(sha256).map(|digest| Key::Sha256(digest.to_vec())),
        _ => Err(notice!(FIND_NEEDS_ONE_KEY)),
    };
    Ok(FindRequest { key: Some(key.map_err(|cause| Kind::Malformed.because(cause))?) })
}
