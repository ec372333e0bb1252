//! The front page, whose one box takes an identifier or words to search for.

use askama::Template;
use axum::response::Response;
use http::{StatusCode, Uri};
use moid_proto::{Class, Identifier, Prefix};
use moid_registrar::{Caller, Refusal};

use super::head::last_segment;
use super::{miss, parameter};
use crate::html::Visit;

#[derive(Template)]
#[template(path = "pages/front.html")]
struct Front<'a> {
    visit: &'a Visit,
    arc: Prefix,
    public: u32,
    classes: Vec<(Class, u32)>,
    nodes: usize,
}

pub(super) async fn show(visit: Visit, uri: Uri) -> Response {
    match parameter(&uri, "q").as_str() {
        "" => make(&visit).await.unwrap_or_else(|refusal| visit.refuse(refusal)),
        pasted => find(&visit, pasted),
    }
}

fn find(visit: &Visit, pasted: &str) -> Response {
    match (pasted.parse::<Identifier>(), pasted.parse::<Prefix>()) {
        (Ok(identifier), _) => visit.redirect(&visit.record_url(&identifier.to_string())),
        (_, Ok(prefix)) => visit.redirect(&visit.url_of("browse", prefix.as_str())),
        (Err(error), _) if error.text().starts_with("1.2.156") => miss::malformed(visit, &error),
        _ => visit.redirect(&visit.url_with("/search", &[("q", pasted)])),
    }
}

async fn make(visit: &Visit) -> Result<Response, Refusal> {
    let resolver = &visit.context.resolver;
    let arc = Prefix::of_node(resolver.node())?;
    let tree = resolver.branches(&Caller::ANONYMOUS, &arc, "", usize::MAX).await?.unwrap_or_default();
    let count = |class: Class| {
        let branch = tree.branches.iter().find(|branch| last_segment(&branch.arc) == class.to_string());
        (class, branch.map_or(0, |branch| branch.public))
    };
    let classes = (1..=8).filter_map(Class::from_number).map(count).collect();
    let page = Front { visit, arc, public: tree.public, classes, nodes: resolver.nodes().len() };
    Ok(visit.render(StatusCode::OK, &page))
}
