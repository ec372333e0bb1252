//! The front page, whose one box takes an identifier or words to search for.

use askama::Template;
use axum::response::Response;
use http::{StatusCode, Uri};
use moid_proto::{Class, Identifier, Prefix, ROOT, Refusal};
use moid_resolver::{Counts, Misses};

use super::chart::Chart;
use super::{miss, parameter};
use crate::html::Visit;

#[derive(Template)]
#[template(path = "pages/front.html")]
struct Front<'a> {
    visit: &'a Visit,
    arc: Prefix,
    counts: Counts,
    /// This node's own.
    classes: Vec<(Class, u64)>,
    nodes: usize,
    chart: Chart<'a>,
}

pub(super) async fn show(visit: Visit, uri: Uri) -> Response {
    match parameter(&uri, "q").as_str() {
        "" => make(&visit).unwrap_or_else(|refusal| visit.refuse(refusal)),
        pasted => find(&visit, pasted).await,
    }
}

/// An identifier leads to its record, an arc to its records, and words to a search.
async fn find(visit: &Visit, pasted: &str) -> Response {
    if let Ok(identifier) = pasted.parse::<Identifier>()
        && visit.context.resolver.resolve(&visit.caller, identifier.clone().into()).await.is_ok()
    {
        return visit.redirect(&visit.record_url(&identifier.to_string()));
    }
    let advice = Misses::new(&visit.context.resolver).advise(&visit.caller, pasted).await;
    let bare_arc = advice.nearest.as_ref().filter(|arc| advice.is_arc && arc.view.is_none());
    match (bare_arc, pasted.parse::<Identifier>()) {
        (Some(arc), _) => visit.redirect(&visit.url_of("browse", &arc.name)),
        (None, Ok(identifier)) => visit.redirect(&visit.record_url(&identifier.to_string())),
        (None, Err(error)) => match pasted.parse::<Prefix>() {
            Ok(prefix) => visit.redirect(&visit.url_of("browse", prefix.as_str())),
            Err(_) if error.text() == ROOT => visit.redirect(&visit.url("/browse")),
            Err(_) if advice.is_mistyped() || error.text().starts_with("1.2.156") => {
                miss::malformed(visit, &error).await
            }
            Err(_) => visit.redirect(&visit.url_with("/search", &[("q", pasted)])),
        },
    }
}

fn make(visit: &Visit) -> Result<Response, Refusal> {
    let resolver = &visit.context.resolver;
    let arc = Prefix::of_node(resolver.node())?;
    let counts = Counts::of(resolver);
    let own = counts.nodes.iter().find(|it| it.node == resolver.node()).map_or(&[][..], |own| &own.classes);
    let count = |class: Class| (class, own.iter().find(|it| it.value == class.to_string()).map_or(0, |it| it.count));
    let classes = (1..=8).filter_map(Class::from_number).map(count).collect();
    let (chart, nodes) = (Chart::of(visit, &counts.months), resolver.nodes().len());
    Ok(visit.render(StatusCode::OK, &Front { visit, arc, classes, nodes, chart, counts }))
}
