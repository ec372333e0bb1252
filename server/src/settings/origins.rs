//! The origins that may send credentials, spelled as a browser spells its `Origin` header.

use moid_proto::{Notice, notice};
use url::Url;

use super::Settings;

impl Settings {
    pub(crate) fn cors_origins(&self) -> Result<Vec<String>, Notice> {
        // An empty variable of the environment gives one empty text.
        let given = self.cors_origin.iter().flatten().map(|origin| origin.trim()).filter(|origin| !origin.is_empty());
        given.map(|origin| spelled(origin).ok_or_else(|| notice!(CORS_ORIGIN_INVALID, origin))).collect()
    }
}

/// A path or a wildcard would promise what a comparison of origins cannot keep.
fn spelled(text: &str) -> Option<String> {
    let url = Url::parse(text).ok().filter(|url| matches!(url.scheme(), "http" | "https") && !text.contains('*'))?;
    let origin = url.origin().ascii_serialization();
    (url.as_str().strip_suffix('/') == Some(&origin)).then_some(origin)
}
