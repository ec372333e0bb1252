//! The tree: the federation's nodes, a node's classes, and the arcs under any arc.

use askama::Template;
use axum::response::Response;
use http::{StatusCode, Uri};
use moid_metadata::is_target_url;
use moid_proto::v1::Record;
use moid_proto::{Class, Kind, Prefix, ROOT, Refusal, notice};
use moid_resolver::{Branch, View};

use super::head::{Crumbs, last_segment};
use super::{Named, miss, parameter};
use crate::html::Visit;

const PAGE: usize = 50;

#[derive(Template)]
#[template(path = "pages/nodes.html")]
struct Nodes<'a> {
    visit: &'a Visit,
    nodes: Vec<Node>,
}

struct Node {
    arc: String,
    name: String,
    is_own: bool,
    /// Unknown for a node that this one does not mirror.
    public: Option<u32>,
    site: Option<String>,
}

#[derive(Template)]
#[template(path = "pages/browse.html")]
struct Arc<'a> {
    visit: &'a Visit,
    prefix: &'a Prefix,
    heading: String,
    record: Option<Record>,
    /// `None` for the arc of a node that this one does not mirror.
    public: Option<u32>,
    rows: Vec<Row>,
    next: Option<String>,
    is_first_page: bool,
    /// This arc on its own node's site, if that is another's.
    site: Option<String>,
}

struct Row {
    branch: Branch,
    record: Option<Record>,
    name: String,
}

pub(super) async fn nodes(visit: Visit) -> Response {
    let (resolver, mut nodes) = (&visit.context.resolver, Vec::new());
    for delegation in resolver.nodes() {
        let Ok(arc) = Prefix::of_node(&delegation.node) else { continue };
        let branches = resolver.branches(&visit.caller, &arc, "", 0).await;
        nodes.push(Node {
            name: visit.node_name(&delegation.node),
            is_own: delegation.node == resolver.node(),
            public: branches.ok().flatten().map(|branches| branches.public),
            site: site_of(&visit, &arc),
            arc: arc.to_string(),
        });
    }
    nodes.sort_by_key(|node| !node.is_own);
    visit.render(StatusCode::OK, &Nodes { visit: &visit, nodes })
}

pub(super) async fn arc(visit: Visit, named: Named, uri: Uri) -> Response {
    let text = named.map(|named| named.0).unwrap_or_default();
    match text.parse() {
        Ok(prefix) => make(&visit, &prefix, &parameter(&uri, "after")).await.unwrap_or_else(|it| visit.refuse(it)),
        Err(_) if text == ROOT => visit.redirect(&visit.url("/browse")),
        Err(error) => miss::malformed(&visit, &error),
    }
}

async fn make(visit: &Visit, prefix: &Prefix, after: &str) -> Result<Response, Refusal> {
    let branches = visit.context.resolver.branches(&visit.caller, prefix, after, PAGE).await?;
    let public = branches.as_ref().map(|branches| branches.public);
    let branches = branches.unwrap_or_default();
    let (record, site) = (branches.view.as_ref().map(View::record), site_of(visit, prefix));
    let is_bare = prefix.own_segments().next().is_some() && record.is_none() && branches.branches.is_empty();
    if is_bare && prefix.node() == visit.context.resolver.node() {
        return Err(Kind::NotFound.because(notice!(NOTHING_UNDER_PREFIX, prefix)));
    }
    let last = branches.branches.last().filter(|_| branches.has_more);
    let next = last
        .map(|last| visit.url_with(&format!("/browse/{}", prefix.to_path()), &[("after", last_segment(&last.arc))]));
    let row = |branch: Branch| {
        let record = branch.view.as_ref().map(View::record);
        Row { name: name(visit, &branch.arc, record.as_ref()), record, branch }
    };
    let mut rows: Vec<Row> = branches.branches.into_iter().map(row).collect();
    // Only a list that is whole can be sorted. A longer one keeps the order of registration, in which nothing moves.
    if after.is_empty() && next.is_none() {
        rows.sort_by(|a, b| a.branch.arc.cmp(&b.branch.arc));
    }
    let heading = Some(name(visit, prefix.as_str(), record.as_ref())).filter(|name| !name.is_empty());
    let heading = heading.unwrap_or_else(|| last_segment(prefix.as_str()).to_owned());
    let page = Arc { visit, prefix, heading, record, public, rows, next, is_first_page: after.is_empty(), site };
    Ok(visit.render(StatusCode::OK, &page))
}

/// What an arc is called: a node's or a class's name, a record's title, or nothing.
fn name(visit: &Visit, arc: &str, record: Option<&Record>) -> String {
    match (arc.split('.').count(), last_segment(arc)) {
        (5, node) => visit.node_name(node),
        (6, class) => Class::from_code(class.as_bytes()).map(|class| visit.class(class)).unwrap_or_default(),
        _ => record.and_then(|record| visit.text_of(record, "title")).unwrap_or_default().to_owned(),
    }
}

fn site_of(visit: &Visit, arc: &Prefix) -> Option<String> {
    let resolver = &visit.context.resolver;
    let other = resolver.nodes().into_iter().find(|it| it.node == arc.node() && it.node != resolver.node())?;
    Some(format!("{}/browse/{}", other.public_url.trim_end_matches('/'), arc.to_path()))
        .filter(|url| is_target_url(url))
}
