//! The tree: the federation's nodes, a node's classes, and the arcs under any arc.

use askama::Template;
use axum::response::Response;
use http::{StatusCode, Uri};
use moid_metadata::{is_target_url, narrow};
use moid_proto::v1::Record;
use moid_proto::{Kind, Prefix, ROOT, Refusal, notice};
use moid_resolver::{Branch, BranchPage, View};

use super::head::{Crumbs, arc_name, last_segment};
use super::{Named, miss, number, parameter};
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
    /// How many children the visitor may list, and how many of them stand before this page.
    total: usize,
    offset: usize,
    /// The name that was jumped to, and the row that it led to.
    name: String,
    sought: Option<usize>,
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
        let branches = resolver.branches(&visit.caller, &arc, BranchPage::Number(0), 0).await;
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
        Ok(prefix) => match make(&visit, &prefix, &uri).await {
            Ok(page) => page,
            Err(refusal) => miss::explain(&visit, &text, refusal).await,
        },
        Err(_) if text == ROOT => visit.redirect(&visit.url("/browse")),
        Err(error) => miss::malformed(&visit, &error).await,
    }
}

async fn make(visit: &Visit, prefix: &Prefix, uri: &Uri) -> Result<Response, Refusal> {
    let sought_name = sought_name(prefix, uri);
    let page = match sought_name.as_str() {
        "" => BranchPage::Number(number(uri, "page")?.saturating_sub(1) as usize),
        name => BranchPage::Name(name.to_owned()),
    };
    let branches = visit.context.resolver.branches(&visit.caller, prefix, page, PAGE).await?;
    let public = branches.as_ref().map(|branches| branches.public);
    let branches = branches.unwrap_or_default();
    let (record, site) = (branches.view.as_ref().map(View::record), site_of(visit, prefix));
    let is_bare = prefix.own_segments().next().is_some() && record.is_none() && branches.branches.is_empty();
    if is_bare && prefix.node() == visit.context.resolver.node() {
        return Err(Kind::NotFound.because(notice!(NOTHING_UNDER_PREFIX, prefix)));
    }
    let row = |branch: Branch| {
        let record = branch.view.as_ref().map(View::record);
        Row { name: arc_name(visit, &branch.arc, record.as_ref()), record, branch }
    };
    let rows: Vec<Row> = branches.branches.into_iter().map(row).collect();
    let heading = Some(arc_name(visit, prefix.as_str(), record.as_ref())).filter(|name| !name.is_empty());
    let heading = heading.unwrap_or_else(|| last_segment(prefix.as_str()).to_owned());
    let (total, offset, sought) = (branches.total, branches.offset, branches.sought);
    let page = Arc { visit, prefix, heading, record, public, rows, total, offset, name: sought_name, sought, site };
    Ok(visit.render(StatusCode::OK, &page))
}

/// The segment to jump to. A whole identifier may have been pasted, and links of earlier releases say `after`.
fn sought_name(prefix: &Prefix, uri: &Uri) -> String {
    let typed = Some(parameter(uri, "name")).filter(|it| !it.is_empty()).unwrap_or_else(|| parameter(uri, "after"));
    match typed.parse::<Prefix>() {
        Ok(whole) if prefix.covers(&whole) => {
            whole.below_root().nth(prefix.below_root().count()).unwrap_or_default().to_owned()
        }
        _ => typed.chars().map(narrow).collect::<String>().to_ascii_uppercase(),
    }
}

impl Arc<'_> {
    /// Counts from one.
    fn page(&self) -> usize {
        self.offset / PAGE + 1
    }

    fn pages(&self) -> usize {
        self.total.div_ceil(PAGE)
    }

    fn to_page(&self, page: usize) -> String {
        let page = if page == 1 { String::new() } else { page.to_string() };
        self.visit.url_with(&format!("/browse/{}", self.prefix.to_path()), &[("page", &page)])
    }

    /// Where this page stands in the whole.
    fn place(&self) -> String {
        let numbers = [self.offset + 1, self.offset + self.rows.len(), self.total];
        let [first, last, total] = numbers.map(|number| self.visit.count(number));
        self.visit.t(format!("第 {first}–{last} 项，共 {total} 项"), format!("{first}–{last} of {total}"))
    }

    fn is_sought(&self, row: &Row) -> bool {
        self.sought.and_then(|place| self.rows.get(place)).is_some_and(|sought| sought.branch.arc == row.branch.arc)
    }

    /// Whether the jump found no name that starts so.
    fn is_jump_amiss(&self) -> bool {
        let row = self.sought.and_then(|place| self.rows.get(place));
        row.is_some_and(|row| !last_segment(&row.branch.arc).starts_with(&self.name))
    }
}

fn site_of(visit: &Visit, arc: &Prefix) -> Option<String> {
    let resolver = &visit.context.resolver;
    let other = resolver.nodes().into_iter().find(|it| it.node == arc.node() && it.node != resolver.node())?;
    Some(format!("{}/browse/{}", other.public_url.trim_end_matches('/'), arc.to_path()))
        .filter(|url| is_target_url(url))
}
