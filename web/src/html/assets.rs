//! The stylesheet, the scripts and the icon, all from the binary, so that the site works on a closed network.

use std::sync::LazyLock;

use axum::extract::rejection::PathRejection;
use axum::extract::{Path, RawQuery};
use axum::response::{IntoResponse, Response};
use http::header::{CACHE_CONTROL, CONTENT_TYPE};
use moid_proto::signing::{hash, hex};
use moid_proto::{Kind, notice};

use crate::problem::Problem;

const STYLE: &str = concat!(
    include_str!("../../assets/base.css"),
    include_str!("../../assets/controls.css"),
    include_str!("../../assets/console.css"),
    include_str!("../../assets/list.css"),
    include_str!("../../assets/services.css"),
    include_str!("../../assets/editor.css"),
    include_str!("../../assets/pages.css"),
    include_str!("../../assets/people.css"),
    include_str!("../../assets/print.css"),
);
const SCRIPT: &str = concat!(include_str!("../../assets/site.js"), include_str!("../../assets/editor.js"));
const DIGEST: &str = include_str!("../../assets/digest.js");
const ICON: &str = include_str!("../../assets/icon.svg");

/// The query of each file's URL. It changes with the files, so browsers may keep them for ever.
pub(super) static EDITION: LazyLock<String> =
    LazyLock::new(|| hex(&hash([STYLE, SCRIPT, DIGEST, ICON].concat().as_bytes())[..6]));

pub(super) async fn get(
    name: Result<Path<String>, PathRejection>,
    RawQuery(edition): RawQuery,
) -> Result<Response, Problem> {
    let (media_type, content) = match name.as_ref().map_or("", |name| name.as_str()) {
        "site.css" => ("text/css; charset=utf-8", STYLE),
        "site.js" => ("text/javascript; charset=utf-8", SCRIPT),
        "digest.js" => ("text/javascript; charset=utf-8", DIGEST),
        "icon.svg" => ("image/svg+xml", ICON),
        _ => return Err(Kind::NotFound.because(notice!(NO_SUCH_ASSET)).into()),
    };
    let keeping = if edition.as_ref() == Some(&EDITION) { "public, max-age=31536000, immutable" } else { "no-cache" };
    Ok(([(CONTENT_TYPE, media_type), (CACHE_CONTROL, keeping)], content).into_response())
}

/// Browsers ask for this unbidden, and it must not count as a failed resolution.
pub(super) async fn icon() -> Result<Response, Problem> {
    get(Ok(Path("icon.svg".to_owned())), RawQuery(None)).await
}
