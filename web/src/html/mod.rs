//! What every page is built on: the visit, its language, the words for things, and the site's own files.
//!
//! A page is a template that extends `layout.html` and has a field `visit`. Every text in it is written in both
//! languages side by side, as `visit.t("中文", "English")`. Templates escape all values; `|safe` is only for the
//! output of another template.

mod assets;
mod comparison;
pub(crate) mod coverage;
mod fields;
mod language;
mod refusal;
mod rights;
mod visit;
mod words;
mod writing;

use axum::Router;
use axum::routing::get;

pub(crate) use self::comparison::{Comparer, Marked};
pub(crate) use self::fields::{Fields, are_terms};
pub(crate) use self::visit::Visit;
use crate::context::Context;

pub(crate) fn routes() -> Router<Context> {
    Router::new()
        .route("/assets/{name}", get(assets::get))
        .route("/favicon.ico", get(assets::icon))
        .route("/language/{tag}", get(language::switch))
}
