//! What stands at the top of each page about a record or an arc.

use askama::Template;
use moid_proto::Class;
use moid_proto::v1::Record;

use crate::html::Visit;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Tab {
    Record,
    Versions,
    Provenance,
}

#[derive(Template)]
#[template(path = "parts/head.html")]
pub(super) struct Head<'a> {
    pub(super) visit: &'a Visit,
    pub(super) record: &'a Record,
    pub(super) tab: Tab,
}

/// The way down the tree to an arc.
#[derive(Template)]
#[template(path = "parts/crumbs.html")]
pub(super) struct Crumbs<'a> {
    visit: &'a Visit,
    /// Each arc from the node's on, with its last segment.
    above: Vec<(&'a str, &'a str)>,
    last: &'a str,
}

impl Head<'_> {
    fn heading(&self) -> &str {
        let visit = self.visit;
        match visit.text_of(self.record, "title") {
            _ if self.record.service.is_some() => visit.t("气象数据服务", "A data service"),
            Some(title) => title,
            None if self.record.stub => visit.t("受限记录", "A restricted record"),
            None => visit.t("未命名的记录", "A record without a title"),
        }
    }

    /// Strangers find nothing above a service in the tree.
    fn is_in_tree(&self) -> bool {
        self.record.moid.split('.').nth(5).is_some_and(|class| !class.ends_with("-S"))
    }
}

impl<'a> Crumbs<'a> {
    pub(super) fn to(visit: &'a Visit, arc: &'a str) -> Self {
        let arcs = arc.match_indices('.').skip(4).map(|(end, _)| &arc[..end]);
        Self { visit, above: arcs.map(|arc| (arc, last_segment(arc))).collect(), last: last_segment(arc) }
    }
}

/// What an arc is called: a node's or a class's name, a record's title, or nothing.
pub(super) fn arc_name(visit: &Visit, arc: &str, record: Option<&Record>) -> String {
    match (arc.split('.').count(), last_segment(arc)) {
        (5, node) => visit.node_name(node),
        (6, class) => Class::from_code(class.as_bytes()).map(|class| visit.class(class)).unwrap_or_default(),
        _ => record.and_then(|record| visit.text_of(record, "title")).unwrap_or_default().to_owned(),
    }
}

pub(super) fn last_segment(arc: &str) -> &str {
    arc.rsplit('.').next().unwrap_or(arc)
}
