//! Target URLs. They go into `Location` headers, DNS answers and links, so they end as printable ASCII;
//! what was printable ASCII already, escapes included, keeps its exact bytes.

use std::fmt::Write;

use moid_proto::{Notice, notice};

use super::Checker;
use crate::Fault;
use crate::spelling::trim;

pub(crate) const SCHEMES: [&str; 4] = ["http", "https", "ftp", "s3"];
const URL_BYTES: usize = 4096;

/// Whether a URL is one that registration could have stored.
pub fn is_target_url(url: &str) -> bool {
    flaw(url).is_none() && url.bytes().all(|byte| byte.is_ascii_graphic())
}

impl Checker<'_> {
    pub(super) fn urls(&mut self, urls: &mut Vec<String>) {
        urls.iter_mut().for_each(trim);
        urls.retain(|url| !url.is_empty());
        // A URL may hold a password, so a message gives its position and not its text.
        for (url, position) in urls.iter_mut().zip(1_usize..) {
            let fault = |message: Notice| Fault::new("urls", notice!(AT_URL, position, message));
            if let Some(cause) = flaw(url) {
                self.error(fault(cause));
                continue;
            }
            if url.contains(' ') {
                self.warn(fault(notice!(URL_HAS_SPACE)));
            }
            escape(url);
            if url.len() > URL_BYTES {
                self.error(fault(notice!(URL_TOO_LONG, size = url.len(), limit = URL_BYTES)));
            }
        }
    }
}

fn flaw(url: &str) -> Option<Notice> {
    let known = |(scheme, _): &(&str, &str)| SCHEMES.iter().any(|known| scheme.eq_ignore_ascii_case(known));
    let Some((_, rest)) = url.split_once("://").filter(known) else {
        return Some(notice!(URL_WRONG_SCHEME));
    };
    let authority = rest.split(['/', '?', '#']).next().unwrap_or_default();
    let (user, address) = authority.rsplit_once('@').unwrap_or(("", authority));
    let (host, port) = address.rsplit_once(':').filter(|_| !address.ends_with(']')).unwrap_or((address, ""));
    let is_host = match host.strip_prefix('[').and_then(|host| host.strip_suffix(']')) {
        Some(literal) => literal.parse::<std::net::Ipv6Addr>().is_ok(),
        None => {
            host.contains(char::is_alphanumeric) && host.chars().all(|c| c.is_alphanumeric() || "-._~%".contains(c))
        }
    };
    if url.contains(char::is_control) {
        Some(notice!(URL_HAS_CONTROL))
    } else if user.contains(':') {
        Some(notice!(URL_HAS_PASSWORD))
    } else if !is_host || user.contains('\\') {
        Some(notice!(URL_WRONG_HOST))
    } else if !port.is_empty() && port.parse::<u16>().is_err() {
        Some(notice!(URL_WRONG_PORT))
    } else {
        None
    }
}

fn escape(url: &mut String) {
    if url.bytes().all(|byte| byte.is_ascii_graphic()) {
        return;
    }
    for byte in std::mem::take(url).bytes() {
        if byte.is_ascii_graphic() {
            url.push(char::from(byte));
        } else {
            let _ = write!(url, "%{byte:02X}");
        }
    }
}
