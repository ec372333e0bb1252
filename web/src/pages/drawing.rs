//! One side of a trace as a drawing that starts at its record: boxes in HTML, whose text fits any width, and arrows in
//! SVG beside them.

use askama::Template;
use moid_proto::ROOT;
use moid_proto::v1::{Link, RelationKind, State, TraceResponse, TracedRecord};

use super::drawing_layout::{BOX, DEEPEST, Edge, INDENT, Layout, Line, ROW};
use super::head::last_segment;
use crate::html::Visit;

const MOST_RECORDS: usize = 40;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Side {
    /// What the record names, and what those name.
    Sources,
    /// What names the record, and what names those.
    Uses,
}

#[derive(Template)]
#[template(path = "parts/drawing.html")]
pub(super) struct Drawing<'a> {
    visit: &'a Visit,
    width: i32,
    height: i32,
    boxes: Vec<Placed<'a>>,
    arrows: Vec<Arrow<'a>>,
    is_cut: bool,
}

struct Placed<'a> {
    record: &'a TracedRecord,
    indent: i32,
    title: String,
    /// What it is to the records that lead to it.
    roles: String,
    code: &'a str,
    class: &'static str,
}

struct Arrow<'a> {
    from: &'a str,
    to: &'a str,
    path: String,
    gap: Option<String>,
    tip: String,
}

/// The records of one side, nearest first, and the links among them.
struct Graph<'a> {
    records: Vec<&'a TracedRecord>,
    links: Vec<(Edge, RelationKind)>,
    is_cut: bool,
}

impl<'a> Drawing<'a> {
    /// `None` if there is nothing on that side.
    pub(super) fn of(visit: &'a Visit, trace: &'a TraceResponse, side: Side) -> Option<Self> {
        let graph = Graph::of(trace, side)?;
        let mut layouts = (2..=graph.records.len()).rev().map(|count| Layout::of(count, &graph.edges(count)));
        let layout = layouts.find(|layout| layout.depth() <= DEEPEST)?;
        let placed = |(place, indent): &(usize, i32)| {
            let is_drawn = |edge: &Edge| edge.1 == *place && layout.lines.iter().any(|line| line.edge == *edge);
            let mut kinds: Vec<_> = graph.links.iter().filter(|(edge, _)| is_drawn(edge)).map(|link| link.1).collect();
            kinds.sort();
            kinds.dedup();
            let roles: Vec<&str> = kinds.into_iter().map(|kind| role(visit, kind, side)).collect();
            Placed::new(visit, graph.records[*place], *indent, &roles)
        };
        let arrow = |line: &Line| {
            let (near, far) = (graph.records[line.edge.0].moid.as_str(), graph.records[line.edge.1].moid.as_str());
            let (from, to) = if side == Side::Sources { (far, near) } else { (near, far) };
            Arrow { from, to, path: line.path(), gap: line.gap(), tip: line.tip(side == Side::Sources) }
        };
        Some(Self {
            visit,
            width: (layout.depth() + 1) * INDENT,
            height: (layout.rows.len() as i32 - 1) * ROW + BOX,
            boxes: layout.rows.iter().map(placed).collect(),
            arrows: layout.lines.iter().map(arrow).collect(),
            is_cut: graph.is_cut || layout.rows.len() < graph.records.len(),
        })
    }

    /// The width and height of the arrows, in ems.
    fn size(&self) -> (f64, f64) {
        (f64::from(self.width) / 16.0, f64::from(self.height) / 16.0)
    }
}

impl<'a> Graph<'a> {
    fn of(trace: &'a TraceResponse, side: Side) -> Option<Self> {
        let ends = |link: &'a Link| match side {
            Side::Sources => (&link.source, &link.target),
            Side::Uses => (&link.target, &link.source),
        };
        let mut graph = Self { records: vec![trace.records.first()?], links: Vec::new(), is_cut: false };
        let mut near = 0;
        while let Some(&record) = graph.records.get(near) {
            for link in trace.links.iter().filter(|link| *ends(link).0 == record.moid) {
                let is_far = |it: &&TracedRecord| it.moid == *ends(link).1;
                if !graph.records.iter().any(is_far) && graph.records.len() < MOST_RECORDS {
                    graph.records.extend(trace.records.iter().find(is_far));
                }
                match graph.records.iter().position(is_far) {
                    Some(far) => graph.links.push(((near, far), link.kind())),
                    None => graph.is_cut = true,
                }
            }
            near += 1;
        }
        Some(graph)
    }

    /// Each edge among the first `count` records, once.
    fn edges(&self, count: usize) -> Vec<Edge> {
        let mut edges: Vec<Edge> = self.links.iter().map(|link| link.0).filter(|it| it.0.max(it.1) < count).collect();
        edges.sort_unstable();
        edges.dedup();
        edges
    }
}

impl<'a> Placed<'a> {
    /// Only the first record has no role.
    fn new(visit: &Visit, record: &'a TracedRecord, indent: i32, roles: &[&str]) -> Self {
        let code = record.moid.strip_prefix(ROOT).unwrap_or(&record.moid).trim_start_matches('.');
        let mut title = match &record.service {
            Some(service) => visit.service_status(service.status()),
            None if record.title.is_empty() => last_segment(code).to_owned(),
            None => record.title.clone(),
        };
        if record.state() == State::Withdrawn && record.service.is_none() {
            title.insert_str(0, visit.t("（已撤销）", "(Withdrawn) "));
        }
        let class = match (roles, record.state(), &record.service) {
            ([], ..) => "subject",
            (_, State::Withdrawn, _) => "withdrawn",
            (_, _, Some(_)) => "service",
            _ => "other",
        };
        let roles = if roles.is_empty() {
            visit.t("本记录", "this record").to_owned()
        } else {
            roles.join(visit.t("、", ", "))
        };
        Self { record, indent, title, roles, code, class }
    }
}

/// What the far record of a link is to the near one.
fn role(visit: &Visit, kind: RelationKind, side: Side) -> &'static str {
    let (named, naming) = match kind {
        RelationKind::Unspecified => (visit.t("关联", "related"), visit.t("关联", "related")),
        RelationKind::DerivedFrom => (visit.t("来源", "source"), visit.t("派生产品", "derived")),
        RelationKind::PartOf => (visit.t("所属整体", "whole"), visit.t("组成部分", "part")),
        RelationKind::VersionOf => (visit.t("原版本", "original"), visit.t("新版本", "version")),
        RelationKind::Replaces => (visit.t("被替代者", "replaced"), visit.t("替代者", "replacement")),
        RelationKind::Delivers => (visit.t("交付的产品", "delivered"), visit.t("数据服务", "service")),
    };
    if side == Side::Sources { named } else { naming }
}
