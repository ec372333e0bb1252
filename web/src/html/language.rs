//! The language of a page: the visitor's choice, else the browser's preference, else Chinese.

use axum::extract::rejection::{PathRejection, QueryRejection};
use axum::extract::{Path, Query, State};
use axum::response::{IntoResponse, Redirect, Response};
use http::HeaderMap;
use http::header::SET_COOKIE;
use moid_proto::{Kind, Language, notice};
use serde::Deserialize;

use crate::context::Context;
use crate::problem::Problem;
use crate::{accept, session};

const COOKIE: &str = "moid_language";
const YEAR_SECONDS: u32 = 365 * 24 * 3_600;

#[derive(Deserialize)]
pub(super) struct Return {
    back: String,
}

pub(super) fn of_request(headers: &HeaderMap) -> Language {
    let chosen = session::cookie(headers, COOKIE).and_then(Language::from_tag);
    chosen.or_else(|| accept::language(headers)).unwrap_or(Language::Zh)
}

/// Keeps the choice in a cookie, and leads back to the page, which can only be one of this site.
pub(super) async fn switch(
    State(context): State<Context>,
    tag: Result<Path<String>, PathRejection>,
    asked: Result<Query<Return>, QueryRejection>,
) -> Result<Response, Problem> {
    let tag = tag.map(|tag| tag.0).unwrap_or_default();
    if !matches!(tag.as_str(), "zh" | "en") {
        return Err(Kind::NotFound.because(notice!(NO_SUCH_LANGUAGE)).into());
    }
    let back = asked.as_ref().map_or("", |asked| &asked.back);
    let cookie = format!("{COOKIE}={tag}; Path={}; Max-Age={YEAR_SECONDS}; SameSite=Lax", context.cookie_path());
    Ok(([(SET_COOKIE, cookie)], Redirect::to(&context.within_site(back))).into_response())
}

#[cfg(test)]
mod tests {
    use http::header::{ACCEPT_LANGUAGE, COOKIE};
    use moid_proto::Language::{En, Zh};

    use super::{HeaderMap, of_request};

    #[test]
    fn the_cookie_then_the_weights_decide() {
        for (accepted, cookie, expected) in [
            ("", "", Zh),
            ("fr", "", Zh),
            ("en-GB,en;q=0.9,zh;q=0.8", "", En),
            ("fr, zh-TW;q=0.4, EN;q=0.5", "", En),
            ("zh-CN, en", "", Zh),
            ("en;q=0", "", Zh),
            ("en", "a=b; moid_language=zh", Zh),
            ("en", "moid_language=fr", En),
        ] {
            let headers = [(ACCEPT_LANGUAGE, accepted), (COOKIE, cookie)].map(|(name, it)| (name, it.parse().unwrap()));
            assert_eq!(of_request(&HeaderMap::from_iter(headers)), expected, "{accepted} {cookie}");
        }
    }
}
