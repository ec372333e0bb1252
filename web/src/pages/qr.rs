//! The QR code of an identifier's permanent link. It looks nothing up, so it says nothing of any record.

use axum::extract::{Path, State};
use axum::response::{IntoResponse, Response};
use http::header::{CACHE_CONTROL, CONTENT_TYPE};
use moid_proto::{Kind, Moid, notice};
use qrcode::QrCode;
use qrcode::render::svg;

use super::Named;
use crate::context::Context;
use crate::problem::Problem;

pub(super) async fn show(State(context): State<Context>, named: Named) -> Result<Response, Problem> {
    let Path(text) = named.map_err(|_| Kind::Malformed.because(notice!(PATH_NOT_UTF8)))?;
    let code = QrCode::new(permanent_link(&context, &text.parse()?));
    let code = code.map_err(|_| Kind::TooLarge.because(notice!(LINK_TOO_LONG_FOR_QR)))?;
    let picture = code.render::<svg::Color<'_>>().build();
    Ok(([(CONTENT_TYPE, "image/svg+xml"), (CACHE_CONTROL, "private, max-age=3600")], picture).into_response())
}

pub(super) fn permanent_link(context: &Context, moid: &Moid) -> String {
    format!("{}/{}", context.public_url, moid.to_path())
}
