//! Choosing by `Accept` and `Accept-Language` (RFC 9110, 12.5).

use std::cmp::Reverse;

use http::HeaderMap;
use http::header::{ACCEPT, ACCEPT_LANGUAGE};
use moid_proto::Language;

/// The offer that the request prefers: by weight, then by being named rather than matched by a wildcard, then by the
/// order in the header, then by the order of `offers`. With no header, or none that is acceptable, it is `None`.
pub(crate) fn choose<T>(headers: &HeaderMap, offers: impl Iterator<Item = (&'static str, T)>) -> Option<T> {
    let ranges =
        || headers.get_all(ACCEPT).iter().filter_map(|value| value.to_str().ok()).flat_map(|value| value.split(','));
    if ranges().all(|range| range.trim() == "*/*") {
        return None;
    }
    let rank = |media_type: &str| {
        let matches = ranges().enumerate().filter_map(|(place, range)| {
            let mut parts = range.split(';').map(str::trim);
            let closeness = closeness(parts.next()?, media_type)?;
            let weight = parts.find_map(|part| part.strip_prefix("q=").or(part.strip_prefix("Q=")));
            let weight = weight.map_or(Some(1.0), |weight| weight.parse::<f32>().ok())?;
            Some((closeness, Reverse(place), (weight.clamp(0.0, 1.0) * 1000.0) as u16))
        });
        matches.max().filter(|(.., weight)| *weight > 0).map(|(closeness, place, weight)| (weight, closeness, place))
    };
    let ranked = offers.filter_map(|(media_type, offer)| Some((rank(media_type)?, offer)));
    ranked.min_by_key(|(rank, _)| Reverse(*rank)).map(|(_, offer)| offer)
}

/// Whether the request would rather have a page than JSON, as a browser would.
pub(crate) fn prefers_page(headers: &HeaderMap) -> bool {
    let offers = [("application/problem+json", false), ("application/json", false), ("text/html", true)];
    choose(headers, offers.into_iter()) == Some(true)
}

/// The language that the request prefers, if it takes either of ours.
pub(crate) fn language(headers: &HeaderMap) -> Option<Language> {
    let values: Vec<&str> = headers.get_all(ACCEPT_LANGUAGE).iter().filter_map(|value| value.to_str().ok()).collect();
    Language::preferred(&values.join(","))
}

fn closeness(range: &str, media_type: &str) -> Option<u8> {
    let media_type = media_type.split(';').next()?;
    match range.strip_suffix("/*") {
        Some("*") => Some(0),
        Some(kind) => media_type.split('/').next()?.eq_ignore_ascii_case(kind).then_some(1),
        None => range.eq_ignore_ascii_case(media_type).then_some(2),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn weights_then_closeness_decide() {
        for (accept, expected) in [
            ("application/xml;q=0.5, application/json", Some("application/json")),
            ("text/html,application/xhtml+xml,application/xml;q=0.9,*/*;q=0.8", Some("text/html")),
            ("*/*, Application/JSON", Some("application/json")),
            ("application/xml, application/json", Some("application/xml")),
            ("application/*, application/json;q=0", Some("application/xml")),
            ("image/png", None),
            ("*/*", None),
        ] {
            let headers = HeaderMap::from_iter([(ACCEPT, accept.parse().unwrap())]);
            let offers = ["text/html", "application/json", "application/xml"].map(|offer| (offer, offer));
            assert_eq!(choose(&headers, offers.into_iter()), expected, "{accept}");
        }
    }
}
