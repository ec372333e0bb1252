//! `moid trace`: the node walks the links, and this draws them.

use std::collections::{HashMap, HashSet};

use moid_metadata::json;
use moid_proto::notice;
use moid_proto::v1::{Link, RelationKind, State, TraceRequest, TraceResponse, TracedRecord};

use crate::failure::Result;
use crate::session::Session;
use crate::{language, output};

#[derive(clap::Args)]
pub(crate) struct Trace {
    /// The record's MOID
    moid: String,
    /// How many steps to go each way [default: 8]
    #[arg(long, value_name = "N", value_parser = super::one_to(32))]
    depth: Option<u32>,
    /// Print a graph for Graphviz in place of a tree
    #[arg(long, alias = "graphviz")]
    dot: bool,
}

/// Towards the sources, or away from them.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Way {
    Up,
    Down,
}

struct Tree<'a> {
    links: &'a [Link],
    records: HashMap<&'a str, &'a TracedRecord>,
    /// The records whose links have been printed, each way.
    unfolded: HashSet<(&'a str, Way)>,
}

impl Trace {
    pub(crate) async fn run(self, session: &Session) -> Result<()> {
        let request = TraceRequest { moid: self.moid, depth: self.depth.unwrap_or(0) };
        let trace = session.connect().await?.trace(request).await?;
        if self.dot {
            graph(&trace)?;
        } else if session.json {
            output::json(&json::trace(&trace))?;
        } else if let Some(first) = trace.records.first() {
            let records = trace.records.iter().map(|record| (record.moid.as_str(), record)).collect();
            output::line(caption(first, "  "))?;
            Tree { links: &trace.links, records, unfolded: HashSet::new() }.branch(
                &first.moid,
                &[Way::Up, Way::Down],
                "",
            )?;
        }
        if trace.truncated {
            output::warning(&notice!(TRACE_HAS_MORE));
        }
        if !trace.unreachable.is_empty() {
            output::warning(&notice!(TRACE_LACKS_NODES, nodes = notice::list(&trace.unreachable)));
        }
        Ok(())
    }
}

impl<'a> Tree<'a> {
    fn branch(&mut self, moid: &'a str, ways: &[Way], indent: &str) -> Result<()> {
        self.unfolded.extend(ways.iter().map(|way| (moid, *way)));
        let steps = self.steps(moid, ways);
        for (place, &(link, way)) in steps.iter().enumerate() {
            let other = if way == Way::Up { &link.target } else { &link.source }.as_str();
            let Some(record) = self.records.get(other) else { continue };
            let is_delivery = link.kind() == RelationKind::Delivers && way == Way::Down;
            let is_repeat = self.unfolded.contains(&(other, way));
            let (twig, stem) = if place + 1 == steps.len() { ("└─", "   ") } else { ("├─", "│  ") };
            let user =
                if link.user.is_empty() || !is_delivery { String::new() } else { format!("  {}", to_user(link)) };
            let repeat = if is_repeat { language::pick("  （见上）", "  (see above)") } else { "" };
            output::line(format_args!("{indent}{twig} {} {}{user}{repeat}", verb(link, way), caption(record, "  ")))?;
            if !is_repeat && !is_delivery {
                self.branch(other, &[way], &format!("{indent}{stem}"))?;
            }
        }
        Ok(())
    }

    /// The relations that lead on from a record, and then the services that delivered it.
    fn steps(&self, moid: &str, ways: &[Way]) -> Vec<(&'a Link, Way)> {
        let is_delivery = |link: &Link| link.kind() == RelationKind::Delivers;
        let up = self.links.iter().filter(|link| link.source == moid && ways.contains(&Way::Up));
        let down = self.links.iter().filter(|link| match is_delivery(link) {
            true => link.target == moid && !self.unfolded.contains(&(link.source.as_str(), Way::Up)),
            false => link.target == moid && ways.contains(&Way::Down),
        });
        let mut steps: Vec<_> = up.map(|link| (link, Way::Up)).chain(down.map(|link| (link, Way::Down))).collect();
        steps.sort_by_key(|(link, _)| is_delivery(link));
        steps
    }
}

fn graph(trace: &TraceResponse) -> Result<()> {
    let quoted = |text: &str| {
        format!("\"{}\"", text.replace('\\', r"\\").replace('"', "\\\"").replace('&', "&amp;").replace('\n', r"\n"))
    };
    output::line("digraph trace {\n  rankdir=RL;\n  node [shape=box];")?;
    for (place, record) in trace.records.iter().enumerate() {
        let style = if place == 0 {
            "bold"
        } else if record.service.is_some() {
            "rounded"
        } else {
            "solid"
        };
        let (name, label) = (quoted(&record.moid), quoted(&caption(record, "\n")));
        output::line(format_args!("  {name} [label={label}, style={style}];"))?;
    }
    for link in &trace.links {
        let user = if link.user.is_empty() { String::new() } else { format!(" {}", to_user(link)) };
        let label = quoted(&format!("{}{user}", verb(link, Way::Up)));
        output::line(format_args!("  {} -> {} [label={label}];", quoted(&link.source), quoted(&link.target)))?;
    }
    Ok(output::line("}")?)
}

fn caption(record: &TracedRecord, gap: &str) -> String {
    let title = record.title.replace(['\n', '\t'], " ");
    let words = match &record.service {
        Some(service) => {
            let (status, first, last) = (language::name(service.status()), &service.first_day, &service.last_day);
            language::pick(format!("{status}，{first} 至 {last}"), format!("{status}, {first} to {last}"))
        }
        None if record.state() == State::Active => title,
        None => {
            let state = language::name(record.state());
            language::pick(format!("{title}（{state}）"), format!("{title} ({state})"))
        }
    };
    format!("{}{gap}{}", record.moid, words.trim()).trim_end().to_owned()
}

fn to_user(link: &Link) -> String {
    format!("{}{}", language::pick("使用方：", "to "), link.user)
}

/// What the record above is to the one that follows.
fn verb(link: &Link, way: Way) -> &'static str {
    let (up, down) = match link.kind() {
        RelationKind::DerivedFrom => language::pick(("派生自", "派生"), ("derived from", "source of")),
        RelationKind::PartOf => language::pick(("属于", "包含"), ("part of", "has part")),
        RelationKind::VersionOf => language::pick(("改版自", "新版本"), ("version of", "has version")),
        RelationKind::Replaces => language::pick(("替代", "被替代为"), ("replaces", "replaced by")),
        RelationKind::Delivers => language::pick(("交付", "由服务交付"), ("delivers", "delivered by")),
        RelationKind::Unspecified => language::pick(("关联", "被关联"), ("names", "named by")),
    };
    if way == Way::Up { up } else { down }
}
