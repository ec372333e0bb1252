//! The HTTP face of a moid node: redirects, the JSON API, the files behind DNS, and pages. It holds no rule of
//! disclosure: all that it shows of a record comes from a `View`.
//!
//! This crate is a part of the `moid` program, not a library to build on. Applications use `moid-client`.

mod accept;
mod api;
mod conditions;
mod console;
mod context;
mod cors;
mod crawlers;
mod finding;
mod formats;
mod html;
mod identifier;
mod oai;
mod ogc;
mod ors;
mod pages;
mod passthrough;
mod problem;
mod purpose;
mod session;
mod signposting;
mod site;

pub use axum::body::Body;
pub use context::{Sender, Site, Wire};
pub use purpose::Purpose;
pub use site::Web;
