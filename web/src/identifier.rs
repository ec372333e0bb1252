//! `GET /{moid}`: a redirect, the record, its page, or one of the files that DNS points to.

use std::borrow::Cow;

use axum::body::Body;
use axum::response::{IntoResponse, Response};
use http::header::{ACCEPT, LOCATION, VARY};
use http::request::Parts;
use http::{HeaderMap, HeaderValue, StatusCode};
use moid_ledger::{Caller, ReadFace};
use moid_metadata::write::Format;
use moid_proto::{Identifier, Refusal};
use moid_resolver::{Query, Representation};
use percent_encoding::percent_decode_str;

use crate::context::Context;
use crate::html::Visit;
use crate::passthrough::{self, Passed};
use crate::problem::{self, Problem};
use crate::{accept, api, formats, ors, pages, session};

/// What the request prefers.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Preference {
    Html,
    As(Format),
}

#[derive(Clone, Copy)]
struct Asked<'a> {
    preference: Option<Preference>,
    link: Option<Representation>,
    /// The name of a format.
    download: Option<&'a str>,
}

enum Found {
    Target(HeaderValue),
    Record(Identifier),
}

const JSON: Preference = Preference::As(Format::Json);

fn preference(headers: &HeaderMap) -> Option<Preference> {
    // Browsers start so. Nothing can outrank it, and their redirects need not weigh every format.
    if headers.get(ACCEPT)?.as_bytes().starts_with(b"text/html,") {
        return Some(Preference::Html);
    }
    let pages = [("text/html", Preference::Html)].into_iter();
    let formats = Format::ALL.into_iter().map(|format| (format.media_type(), Preference::As(format)));
    let others = [("application/xhtml+xml", Preference::Html), ("text/xml", Preference::As(Format::ProfileXml))];
    accept::choose(headers, pages.chain(formats).chain(others))
}

pub(crate) async fn get(context: &Context, head: Parts) -> Response {
    let asked = Asked::of(&head);
    let found = async { find(context, &head, &context.caller(&head)?, asked).await }.await;
    let mut response = match found {
        // A URL is the same for all who may see it, so this needs no look at the cookie.
        Ok(Found::Target(location)) => {
            context.outcomes().count_found();
            redirect(location, head.headers)
        }
        // Boxed, so that a redirect does not carry the state of everything else.
        found => Box::pin(otherwise(context, &head, asked, found)).await,
    };
    response.headers_mut().entry(VARY).or_insert(const { HeaderValue::from_static("Accept, Authorization, Origin") });
    response
}

impl<'a> Asked<'a> {
    fn of(head: &'a Parts) -> Self {
        let mut keys = head.uri.query().unwrap_or_default().split('&').filter_map(|pair| pair.split('=').next());
        let links = [Representation::Page, Representation::Registration, Representation::Children];
        let link = keys.find_map(|key| links.into_iter().find(|it| it.query() == key));
        let download =
            head.uri.query().and_then(|query| query.split('&').find_map(|pair| pair.strip_prefix("format=")));
        Self { preference: preference(&head.headers), link, download }
    }

    /// Whether the answer is a page, a download, or a redirect in the place of a page.
    fn is_for_a_person(self) -> bool {
        self.download.is_some()
            || self.link == Some(Representation::Page)
            || (self.link.is_none() && !matches!(self.preference, Some(Preference::As(_))))
    }
}

async fn find(context: &Context, head: &Parts, caller: &Caller, asked: Asked<'_>) -> Result<Found, Refusal> {
    let identifier: Identifier = match head.uri.path().strip_prefix('/').filter(|path| path.starts_with("-/")) {
        Some(short_path) => Box::pin(context.resolver.expand(caller, short_path.to_owned())).await?,
        None => text(head).parse()?,
    };
    if let Asked { link: None, download: None, preference: None | Some(Preference::Html) } = asked
        && let Some(location) = context.resolver.target(caller, &identifier).await?.and_then(|url| url.try_into().ok())
    {
        return Ok(Found::Target(location));
    }
    Ok(Found::Record(identifier))
}

fn text(head: &Parts) -> Cow<'_, str> {
    let path = head.uri.path().strip_prefix('/').unwrap_or_default();
    if path.contains('%') { percent_decode_str(path).decode_utf8_lossy() } else { path.into() }
}

/// `spare` is only memory. hyper parses the next request into a response's map, so a connection can do with one.
fn redirect(location: HeaderValue, mut spare: HeaderMap) -> Response {
    spare.clear();
    let mut response = Response::new(Body::empty());
    *response.headers_mut() = spare;
    *response.status_mut() = StatusCode::FOUND;
    response.headers_mut().insert(LOCATION, location);
    response
}

/// Everything but a redirect that needs no cookie.
async fn otherwise(context: &Context, head: &Parts, asked: Asked<'_>, mut found: Result<Found, Refusal>) -> Response {
    let has_session = asked.is_for_a_person() && session::secret(context, &head.headers).is_some();
    let mut visit = Visit::anonymous(context, head);
    if has_session {
        match Visit::of(context, head).await {
            Ok(signed_in) => visit = signed_in,
            Err(page) => return *page,
        }
        found = find(context, head, &visit.caller, asked).await;
    } else {
        match context.caller(head) {
            Ok(caller) => visit.caller = caller,
            Err(refusal) => found = Err(refusal),
        }
    }
    let described = match async { describe(&visit, head, asked, found?).await }.await {
        Err(miss) if asked.link.is_none() && asked.download.is_none() => pass_through(&visit, head, asked, miss).await,
        described => described,
    };
    let response = match context.outcomes().count(described) {
        Ok(response) => response,
        Err(refusal) if asked.preference == Some(Preference::Html) => {
            pages::miss::explain(&visit, &text(head), refusal).await
        }
        Err(refusal) => Problem::from(refusal).respond(context.base(), problem::audience(&head.headers)),
    };
    if asked.is_for_a_person() { visit.finish(response) } else { response }
}

/// What a file's reader accepts is no wish for a record, so the redirect is given whatever that is.
async fn pass_through(visit: &Visit, head: &Parts, asked: Asked<'_>, miss: Refusal) -> Result<Response, Refusal> {
    let found = match passthrough::follow(&visit.context, &visit.caller, head.uri.path(), miss.clone()).await? {
        Passed::To(url) => Found::Target(url.try_into().map_err(|_| miss)?),
        Passed::Gone(identifier) => Found::Record(identifier),
    };
    describe(visit, head, asked, found).await
}

async fn describe(visit: &Visit, head: &Parts, asked: Asked<'_>, found: Found) -> Result<Response, Refusal> {
    let identifier = match found {
        Found::Target(location) => return Ok(redirect(location, HeaderMap::new())),
        Found::Record(identifier) => identifier,
    };
    let response = represent(visit, head, asked, identifier.clone()).await?;
    if asked.link != Some(Representation::Children) {
        visit.context.resolver.count_identifier(ReadFace::Http, &visit.caller, &identifier);
    }
    Ok(response)
}

async fn represent(visit: &Visit, head: &Parts, asked: Asked<'_>, identifier: Identifier) -> Result<Response, Refusal> {
    let (context, caller) = (&visit.context, &visit.caller);
    let query = |identifier: Identifier| -> Result<Query, Refusal> {
        Ok(Query { version: pages::number(&head.uri, "version")?, ..identifier.into() })
    };
    if let Some(name) = asked.download {
        return formats::download(visit, &head.headers, query(identifier)?, name).await;
    } else if asked.is_for_a_person() {
        return pages::record::show(visit, identifier, &head.uri).await;
    } else if asked.link == Some(Representation::Children) {
        return Ok(ors::children(&context.resolver.children(caller, identifier, ors::MOST_CHILDREN).await?));
    }
    let view = context.resolver.resolve(caller, query(identifier)?).await?;
    Ok(match (asked.link, asked.preference) {
        (Some(_), Some(JSON)) => api::record(&view),
        (None, Some(JSON)) => api::record_or_tombstone(context, &view, &head.headers),
        (None, Some(Preference::As(format))) => formats::record(visit, &head.headers, &view, format).await?,
        _ => {
            let record = view.record();
            (formats::age_of_copy(&record), ors::registration(context, &record)).into_response()
        }
    })
}
