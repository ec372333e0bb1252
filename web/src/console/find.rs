//! Exact look-ups, and tracing a file, in the console.

use axum::response::Response;
use http::Uri;

use super::frame::{FormResult, Page};
use super::staff::Staff;
use crate::pages::find::Lookup;

pub(super) async fn show(staff: Staff, uri: Uri) -> Response {
    let lookup = Lookup::of(&staff, &uri).await;
    let page = Page::new("/find", staff.t("精确查找", "Find exactly"), &lookup);
    let mut response = staff.show(Ok(page), FormResult::None);
    *response.status_mut() = lookup.status();
    response
}
