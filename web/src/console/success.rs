//! The word on what a form did, on its way through a redirect. It travels in a cookie, so any process of the node can
//! show it, and no link can put words into the console's mouth.

use data_encoding::BASE64URL_NOPAD;
use http::{HeaderMap, HeaderValue};

use crate::html::Visit;
use crate::session;

const COOKIE: &str = "moid_done";
/// Browsers keep 4,096 bytes of a cookie, and Base64 adds a third.
const BYTES: usize = 2_400;

#[derive(Clone, Default)]
pub(super) struct Success {
    /// Empty if it is no longer known.
    pub(super) what: String,
    pub(super) warnings: Vec<String>,
}

impl Success {
    /// What the last form of this browser did.
    pub(super) fn of(headers: &HeaderMap) -> Self {
        let bytes = session::cookie(headers, COOKIE).and_then(|value| BASE64URL_NOPAD.decode(value.as_bytes()).ok());
        let text = String::from_utf8(bytes.unwrap_or_default()).unwrap_or_default();
        let mut lines = text.lines().map(str::to_owned);
        Self { what: lines.next().unwrap_or_default(), warnings: lines.collect() }
    }

    /// The `Set-Cookie` value. What has no room in it is cut off, and an ellipsis says so.
    pub(super) fn cookie(&self, visit: &Visit) -> Option<HeaderValue> {
        let lines: Vec<_> = [&self.what].into_iter().chain(&self.warnings).map(|it| it.replace('\n', " ")).collect();
        let mut text = lines.join("\n");
        if text.len() > BYTES {
            text.truncate(text.floor_char_boundary(BYTES));
            text.push('…');
        }
        session::lasting_cookie(&visit.context, COOKIE, &BASE64URL_NOPAD.encode(text.as_bytes()), 60)
    }
}
