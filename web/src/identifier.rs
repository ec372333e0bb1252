//! `GET /{moid}`: a redirect, the record, its page, or one of the files that DNS points to.

use axum::body::Body;
use axum::response::{IntoResponse, Response};
use http::header::{ACCEPT, LOCATION, VARY};
use http::request::Parts;
use http::{HeaderMap, HeaderValue, StatusCode};
use moid_metadata::write::Format;
use moid_proto::Identifier;
use moid_registrar::{Caller, Refusal};
use moid_resolver::Link;
use percent_encoding::percent_decode_str;

use crate::problem::Problem;
use crate::site::Context;
use crate::{accept, api, formats, ors, page};

/// What the request prefers.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Wish {
    Html,
    As(Format),
}

const JSON: Wish = Wish::As(Format::Json);

fn wish(headers: &HeaderMap) -> Option<Wish> {
    // Browsers start so. Nothing can outrank it, and their redirects need not weigh every format.
    if headers.get(ACCEPT)?.as_bytes().starts_with(b"text/html,") {
        return Some(Wish::Html);
    }
    let pages = [("text/html", Wish::Html)].into_iter();
    let formats = Format::ALL.into_iter().map(|format| (format.media_type(), Wish::As(format)));
    let others = [("application/xhtml+xml", Wish::Html), ("text/xml", Wish::As(Format::ProfileXml))];
    accept::choose(headers, pages.chain(formats).chain(others))
}

pub(crate) async fn get(context: &Context, head: &Parts) -> Response {
    let wish = wish(&head.headers);
    let mut response = match context.outcomes().count(answer(context, head, wish).await) {
        Ok(response) => response,
        Err(refusal) if wish == Some(Wish::Html) => page::refusal(context, Problem(refusal)),
        Err(refusal) => Problem(refusal).into_response(),
    };
    response.headers_mut().insert(VARY, HeaderValue::from_static("Accept, Authorization"));
    response
}

async fn answer(context: &Context, head: &Parts, wish: Option<Wish>) -> Result<Response, Refusal> {
    let caller = context.caller(head)?;
    let path = head.uri.path().strip_prefix('/').unwrap_or_default();
    let identifier: Identifier = if path.starts_with("-/") {
        context.resolver.expand(&caller, path.to_owned()).await?
    } else {
        percent_decode_str(path).decode_utf8_lossy().parse()?
    };
    let mut keys = head.uri.query().unwrap_or_default().split('&').filter_map(|pair| pair.split('=').next());
    let link =
        keys.find_map(|key| [Link::Page, Link::Registration, Link::Children].into_iter().find(|it| it.query() == key));
    let download = head.uri.query().and_then(|query| query.split('&').find_map(|pair| pair.strip_prefix("format=")));
    if let Some(name) = download {
        return Box::pin(formats::download(context, &caller, identifier, name)).await;
    } else if link.is_none()
        && !matches!(wish, Some(Wish::As(_)))
        && let Some(location) = context.resolver.target(&caller, &identifier).await?.and_then(|url| url.try_into().ok())
    {
        let mut response = Response::new(Body::empty());
        *response.status_mut() = StatusCode::FOUND;
        response.headers_mut().insert(LOCATION, location);
        return Ok(response);
    }
    // Boxed, so that a redirect does not carry the state of everything else.
    Box::pin(describe(context, head, &caller, identifier, link, wish)).await
}

async fn describe(
    context: &Context,
    head: &Parts,
    caller: &Caller,
    identifier: Identifier,
    link: Option<Link>,
    wish: Option<Wish>,
) -> Result<Response, Refusal> {
    if link == Some(Link::Children) {
        return Ok(ors::children(&context.resolver.children(caller, identifier, ors::MOST_CHILDREN).await?));
    }
    let view = context.resolver.resolve(caller, identifier.into()).await?;
    Ok(match (link, wish) {
        (Some(Link::Registration), Some(JSON)) => api::record(&view, &head.headers),
        (Some(Link::Registration), _) => ors::registration(context, &view.record()),
        (None, Some(JSON)) => api::record_or_tombstone(&view, &head.headers),
        (None, Some(Wish::As(format))) => formats::record(context, &view, format).await?,
        _ => page::record(context, &view.record()),
    })
}
