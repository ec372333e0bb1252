//! Conditional requests (RFC 9110, section 13): `If-Match` and `If-None-Match`.
//!
//! A record's ETag is its version, a hyphen and a hash of the caller's view. `If-Match` also takes a version alone.

use axum::body::Body;
use axum::response::Response;
use http::header::{CONTENT_DISPOSITION, CONTENT_LENGTH, CONTENT_TYPE, ETAG, IF_MATCH, IF_NONE_MATCH};
use http::{HeaderMap, HeaderName, StatusCode};
use moid_proto::{Kind, Refusal, notice};

/// The members of each header, as they were sent. A header that is absent sets no condition.
pub(crate) struct Conditions {
    if_match: Option<Vec<String>>,
    if_none_match: Option<Vec<String>>,
}

impl Conditions {
    pub(crate) fn of(headers: &HeaderMap) -> Option<Self> {
        let (if_match, if_none_match) = (members(headers, IF_MATCH), members(headers, IF_NONE_MATCH));
        (if_match.is_some() || if_none_match.is_some()).then_some(Self { if_match, if_none_match })
    }

    /// For something that exists, and has these ETags. The comparison is strong.
    pub(crate) fn check_match(&self, current: &[&str]) -> Result<(), Refusal> {
        let Some(asked) = &self.if_match else { return Ok(()) };
        let is_version = |asked: &str, tag: &str| tag.starts_with(&format!("\"{}-", asked.trim_matches('"')));
        let matches = |asked: &str| asked == "*" || current.iter().any(|tag| asked == *tag || is_version(asked, tag));
        if asked.iter().any(|asked| matches(asked)) {
            return Ok(());
        }
        let is_weak = !asked.is_empty() && asked.iter().all(|asked| asked.starts_with("W/"));
        Err(Kind::Stale.because(if is_weak { notice!(ETAG_IS_WEAK) } else { notice!(NOT_AN_ETAG) }))
    }

    /// Whether `If-None-Match` names something that exists, and has these ETags. The comparison is weak.
    pub(crate) fn is_known(&self, current: &[&str]) -> bool {
        self.if_none_match
            .iter()
            .flatten()
            .any(|asked| asked == "*" || current.contains(&asked.trim_start_matches("W/")))
    }

    /// Whether `If-Match` is about one version, and not about any.
    pub(crate) fn needs_version(&self) -> bool {
        self.if_match.as_ref().is_some_and(|asked| !asked.iter().any(|asked| asked == "*"))
    }

    /// The versions that the strong tags of `If-Match` name.
    pub(crate) fn versions(&self) -> impl Iterator<Item = u32> {
        self.if_match.iter().flatten().filter_map(|asked| asked.trim_matches('"').split('-').next()?.parse().ok())
    }

    /// What becomes of the answer to a GET or a HEAD. Conditions do not apply to a redirect or an error.
    pub(crate) fn answer_read(&self, mut response: Response) -> Result<Response, Refusal> {
        if !response.status().is_success() {
            return Ok(response);
        }
        let tag = response.headers().get(ETAG).and_then(|tag| tag.to_str().ok());
        self.check_match(tag.as_slice())?;
        if self.is_known(tag.as_slice()) {
            (*response.status_mut(), *response.body_mut()) = (StatusCode::NOT_MODIFIED, Body::empty());
            for name in [CONTENT_DISPOSITION, CONTENT_LENGTH, CONTENT_TYPE] {
                response.headers_mut().remove(name);
            }
        }
        Ok(response)
    }
}

/// A list may take several lines, and a tag may hold a comma.
fn members(headers: &HeaderMap, name: HeaderName) -> Option<Vec<String>> {
    headers.get(&name)?;
    let mut members = Vec::new();
    for line in headers.get_all(name) {
        let mut is_quoted = false;
        let parts = line.as_bytes().split(|byte| {
            is_quoted ^= *byte == b'"';
            *byte == b',' && !is_quoted
        });
        let parts = parts.map(<[u8]>::trim_ascii).filter(|part| !part.is_empty());
        members.extend(parts.map(|part| String::from_utf8_lossy(part).into_owned()));
    }
    Some(members)
}
