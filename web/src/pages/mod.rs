//! The pages for everyone. They show what the resolver discloses to the visitor, and decide nothing themselves.

mod bars;
mod browse;
mod certificate;
mod chart;
mod drawing;
mod drawing_layout;
mod errors;
mod extent;
pub(crate) mod find;
mod front;
mod head;
pub(crate) mod miss;
mod proof;
mod provenance;
mod qr;
pub(crate) mod record;
mod search;
pub(crate) mod versions;

use axum::Router;
use axum::extract::Path;
use axum::extract::rejection::PathRejection;
use axum::response::Response;
use axum::routing::get;
use http::Uri;
use moid_proto::{Identifier, Kind, Refusal, notice};

pub(crate) use self::bars::Bars;
use crate::context::Context;
use crate::html::Visit;

/// The rest of a path, because a proxy may have decoded the `%2F` in a MOID.
type Named = Result<Path<String>, PathRejection>;

pub(crate) fn routes() -> Router<Context> {
    Router::new()
        .route("/", get(front::show))
        .route("/search", get(search::show))
        .route("/find", get(find::show))
        .route("/browse", get(browse::nodes))
        .route("/browse/{*prefix}", get(browse::arc))
        .route("/versions/{*moid}", get(versions::show))
        .route("/provenance/{*moid}", get(provenance::show))
        .route("/certificate/{*moid}", get(certificate::show))
        .route("/proof/{*moid}", get(proof::save))
        .route("/errors", get(errors::list))
        .route("/errors/{code}", get(errors::show))
        .route("/qr/{*moid}", get(qr::show))
}

/// Makes a page about the identifier in the path, or says why there is none.
async fn about<F: Future<Output = Result<Response, Refusal>>>(
    visit: &Visit,
    named: Named,
    page: impl FnOnce(Identifier) -> F,
) -> Response {
    let text = named.map_or_else(|_| char::REPLACEMENT_CHARACTER.to_string(), |named| named.0);
    let made = match text.parse() {
        Ok(identifier) => page(identifier).await,
        Err(error) => Err(Refusal::from(error)),
    };
    match made {
        Ok(page) => page,
        Err(refusal) => miss::explain(visit, &text, refusal).await,
    }
}

/// A parameter of the query, or nothing.
fn parameter(uri: &Uri, name: &str) -> String {
    let mut pairs = form_urlencoded::parse(uri.query().unwrap_or_default().as_bytes());
    pairs.find(|(key, _)| key == name).map(|(_, value)| value.trim().to_owned()).unwrap_or_default()
}

/// A parameter that is a number, or zero if it is absent.
pub(crate) fn number(uri: &Uri, name: &str) -> Result<u32, Refusal> {
    match parameter(uri, name).as_str() {
        "" => Ok(0),
        text => {
            text.parse().map_err(|_| Kind::Malformed.because(notice!(PARAMETER_NOT_A_NUMBER, name, limit = u32::MAX)))
        }
    }
}
