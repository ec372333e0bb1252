//! A record's trace, as a drawing and as a table.

use askama::Template;
use axum::response::Response;
use http::StatusCode;
use moid_proto::v1::{TraceRequest, TraceResponse};
use moid_proto::{Identifier, Refusal};
use moid_resolver::Tracer;

use super::drawing::{Drawing, Side};
use super::head::{Head, Tab};
use super::{Named, about};
use crate::html::Visit;

#[derive(Template)]
#[template(path = "pages/provenance.html")]
struct Page<'a> {
    visit: &'a Visit,
    head: Head<'a>,
    trace: &'a TraceResponse,
    sources: Option<Drawing<'a>>,
    uses: Option<Drawing<'a>>,
}

pub(super) async fn show(visit: Visit, named: Named) -> Response {
    about(&visit, named, |of| make(&visit, of)).await
}

async fn make(visit: &Visit, of: Identifier) -> Result<Response, Refusal> {
    let resolver = &visit.context.resolver;
    let record = &resolver.resolve(&visit.caller, of.into()).await?.record();
    let trace =
        &Tracer::new(resolver).trace(&visit.caller, TraceRequest { moid: record.moid.clone(), depth: 0 }).await?;
    let head = Head { visit, record, tab: Tab::Provenance };
    let [sources, uses] = [Side::Sources, Side::Uses].map(|side| Drawing::of(visit, trace, side));
    Ok(visit.render(StatusCode::OK, &Page { visit, head, trace, sources, uses }))
}

impl Page<'_> {
    fn title_of(&self, moid: &str) -> &str {
        self.trace.records.iter().find(|it| it.moid == moid).map_or("", |it| &it.title)
    }
}
