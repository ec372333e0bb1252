//! The language of a page: the visitor's choice, else the browser's preference, else Chinese.

use std::cmp::Reverse;

use axum::extract::rejection::QueryRejection;
use axum::extract::{Path, Query, State};
use axum::response::{IntoResponse, Redirect, Response};
use http::HeaderMap;
use http::header::{ACCEPT_LANGUAGE, SET_COOKIE};
use moid_registrar::Kind;
use serde::Deserialize;

use crate::context::Context;
use crate::problem::Problem;
use crate::session;

const COOKIE: &str = "moid_language";
const YEAR_SECONDS: u32 = 365 * 24 * 3_600;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Language {
    Chinese,
    English,
}

#[derive(Deserialize)]
pub(super) struct Return {
    back: String,
}

impl Language {
    pub(super) fn of_request(headers: &HeaderMap) -> Self {
        let ranges = headers.get_all(ACCEPT_LANGUAGE).iter().filter_map(|value| value.to_str().ok());
        let weighed = ranges.flat_map(|value| value.split(',')).filter_map(|range| {
            let (tag, weight) = range.split_once(';').unwrap_or((range, "q=1"));
            let weight = weight.trim().get(2..)?.parse::<f32>().ok().filter(|weight| *weight > 0.0)?;
            Some((Self::of_tag(tag.trim())?, (weight * 1000.0) as u16))
        });
        let preferred = || weighed.min_by_key(|(_, weight)| Reverse(*weight)).map(|(language, _)| language);
        session::cookie(headers, COOKIE).and_then(Self::of_tag).or_else(preferred).unwrap_or(Self::Chinese)
    }

    pub(super) fn of_tag(tag: &str) -> Option<Self> {
        match tag.split('-').next()?.to_ascii_lowercase().as_str() {
            "zh" => Some(Self::Chinese),
            "en" => Some(Self::English),
            _ => None,
        }
    }
}

/// Keeps the choice in a cookie, and leads back to the page, which can only be one of this site.
pub(super) async fn switch(
    State(context): State<Context>,
    Path(tag): Path<String>,
    asked: Result<Query<Return>, QueryRejection>,
) -> Result<Response, Problem> {
    if !matches!(tag.as_str(), "zh" | "en") {
        return Err(Kind::NotFound.because("the site's languages are zh and en").into());
    }
    let back = asked.as_ref().map_or("", |asked| &asked.back);
    let cookie = format!("{COOKIE}={tag}; Path={}; Max-Age={YEAR_SECONDS}; SameSite=Lax", context.cookie_path());
    Ok(([(SET_COOKIE, cookie)], Redirect::to(&context.within_site(back))).into_response())
}

#[cfg(test)]
mod tests {
    use http::header::COOKIE;

    use super::Language::{self, Chinese, English};
    use super::{ACCEPT_LANGUAGE, HeaderMap};

    #[test]
    fn the_cookie_then_the_weights_decide() {
        for (accepted, cookie, expected) in [
            ("", "", Chinese),
            ("fr", "", Chinese),
            ("en-GB,en;q=0.9,zh;q=0.8", "", English),
            ("fr, zh-TW;q=0.4, EN;q=0.5", "", English),
            ("zh-CN, en", "", Chinese),
            ("en;q=0", "", Chinese),
            ("en", "a=b; moid_language=zh", Chinese),
            ("en", "moid_language=fr", English),
        ] {
            let headers = [(ACCEPT_LANGUAGE, accepted), (COOKIE, cookie)].map(|(name, it)| (name, it.parse().unwrap()));
            assert_eq!(Language::of_request(&HeaderMap::from_iter(headers)), expected, "{accepted} {cookie}");
        }
    }
}
