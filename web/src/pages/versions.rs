//! A record's versions, each with what changed. Only the visitor's own views are compared, so a change to something
//! closed shows as no change.

use std::collections::{HashMap, HashSet};

use askama::Template;
use axum::response::Response;
use http::{StatusCode, Uri};
use moid_metadata::Profile;
use moid_proto::v1::{Element, Record};
use moid_proto::{Identifier, Refusal};
use moid_resolver::View;

use super::head::{Head, Tab};
use super::{Named, about, number};
use crate::html::{Comparer, Marked, Visit, are_terms};

const PAGE: usize = 20;
/// A page of large versions ends once it has read this much, and two versions to compare.
const PAGE_BYTES: usize = 1 << 20;
/// Pages of the history that one page may read, however little of them the visitor may see.
const READS: usize = 8;

#[derive(Template)]
#[template(path = "pages/versions.html")]
struct Page<'a> {
    visit: &'a Visit,
    head: Head<'a>,
    steps: Vec<Step<'a>>,
    /// The newest version of the next page.
    older: Option<u32>,
}

struct Step<'a> {
    record: &'a Record,
    /// The version before it that the visitor may see.
    since: Option<u32>,
    differences: Differences<'a>,
}

/// What went and came between two views of a record.
#[derive(Template)]
#[template(path = "parts/differences.html")]
pub(crate) struct Differences<'a> {
    visit: &'a Visit,
    changes: Vec<Change>,
}

struct Change {
    label: String,
    removed: Vec<Marked>,
    added: Vec<Marked>,
    /// The texts run on, as keywords do.
    is_compact: bool,
}

/// Each thing that a view says, as a label and a text.
type Facts = Vec<(String, String)>;

pub(super) async fn show(visit: Visit, named: Named, uri: Uri) -> Response {
    about(&visit, named, |of| make(&visit, of, &uri)).await
}

async fn make(visit: &Visit, of: Identifier, uri: &Uri) -> Result<Response, Refusal> {
    let newest = Some(number(uri, "from")?).filter(|newest| *newest != 0).unwrap_or(u32::MAX);
    let resolver = &visit.context.resolver;
    let record = &resolver.resolve(&visit.caller, of.clone().into()).await?.record();
    let (versions, unread) = read(visit, &of, newest).await?;
    let facts: Vec<Facts> = versions.iter().map(|version| facts(visit, version)).collect();
    // The last version is there to be compared with, and begins the next page.
    let (shown, older) = match &versions[..] {
        [before @ .., last] if !before.is_empty() && (unread.is_some() || before.len() == PAGE) => {
            (before, Some(last.version))
        }
        all => (all, unread),
    };
    let comparer = Comparer::new();
    let steps = shown.iter().enumerate().map(|(place, record)| Step {
        record,
        since: versions.get(place + 1).map(|before| before.version),
        differences: Differences {
            visit,
            changes: facts.get(place + 1).map(|before| changes(before, &facts[place], &comparer)).unwrap_or_default(),
        },
    });
    let head = Head { visit, record, tab: Tab::Versions };
    Ok(visit.render(StatusCode::OK, &Page { visit, head, steps: steps.collect(), older }))
}

impl<'a> Differences<'a> {
    pub(crate) fn between(visit: &'a Visit, before: &Record, after: &Record) -> Self {
        Self { visit, changes: changes(&facts(visit, before), &facts(visit, after), &Comparer::new()) }
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.changes.is_empty()
    }
}

/// The versions for a page and one more, or fewer and the version at which the history goes on.
async fn read(visit: &Visit, of: &Identifier, newest: u32) -> Result<(Vec<Record>, Option<u32>), Refusal> {
    let (mut views, mut unread) = (Vec::<View>::new(), Some(newest));
    for _ in 0..READS {
        let is_large = views.len() > 1 && views.iter().map(|view| view.as_bytes().len()).sum::<usize>() >= PAGE_BYTES;
        let Some(newest) = unread.filter(|_| views.len() <= PAGE && !is_large) else { break };
        let (more, next) = visit.context.resolver.history(&visit.caller, of.clone(), newest).await?;
        views.extend(more);
        unread = next;
    }
    Ok((views.iter().take(PAGE + 1).map(View::record).filter(|it| !it.stub).collect(), unread))
}

fn facts(visit: &Visit, record: &Record) -> Facts {
    let mut facts = Facts::new();
    let mut add = |label: &str, text: &str| facts.extend((!text.is_empty()).then(|| (label.into(), text.into())));
    add(visit.t("状态", "State"), &visit.state(record.state()));
    add(visit.t("撤销原因", "Reason"), &record.reason);
    add(visit.t("后继记录", "Successor"), &record.successor);
    add(visit.t("级别", "Level"), &visit.level(record.level()));
    add(visit.t("所有者", "Owner"), &visit.organisation(&record.owner, &record.moid));
    add(visit.t("元数据方案", "Profile"), &record.profile);
    record.urls.iter().for_each(|url| add(visit.t("访问地址", "URL"), url));
    add(visit.t("后缀透传", "Suffix passthrough"), if record.passthrough() { visit.t("开启", "On") } else { "" });
    record.files.iter().for_each(|file| add(visit.t("文件", "File"), &moid_metadata::digests::line(file)));
    record.relations.iter().for_each(|relation| add(&visit.relation(relation.kind()), &relation.target));
    let profile = visit.profile(&record.profile);
    for it in &record.overrides {
        let element = visit.path(profile.as_deref(), &it.element);
        let disclosure = visit.word(it.disclosure(), it.disclosure().word());
        add(visit.t("可见范围", "Disclosure"), &format!("{element}{}{disclosure}", visit.t("：", ": ")));
    }
    if let Some(service) = &record.service {
        add(visit.t("服务期限", "Period"), &format!("{} – {}", service.first_day, service.last_day));
        service.files.iter().for_each(|file| add(visit.t("交付文件", "Delivered files"), &file.name));
    }
    flatten(visit, profile.as_deref(), "", &record.metadata, &mut facts);
    facts
}

fn flatten(visit: &Visit, profile: Option<&Profile>, above: &str, elements: &[Element], facts: &mut Facts) {
    for element in elements {
        let path = format!("{above}{}", element.name);
        let label = visit.path(profile, &path);
        for value in &element.values {
            let language = if value.language.is_empty() { String::new() } else { format!(" [{}]", value.language) };
            facts.extend((!value.text.is_empty()).then(|| (label.clone(), format!("{}{language}", value.text))));
            flatten(visit, profile, &format!("{path}."), &value.elements, facts);
        }
    }
}

/// Under each label, the texts that went and came. If only their order changed, all of them did.
fn changes(before: &Facts, after: &Facts, comparer: &Comparer) -> Vec<Change> {
    let (mut labels, mut texts) = (Vec::new(), HashMap::<&str, [Vec<&str>; 2]>::new());
    for (side, facts) in [(1, after), (0, before)] {
        for (label, text) in facts {
            labels.extend((!texts.contains_key(label.as_str())).then_some(label.as_str()));
            texts.entry(label).or_default()[side].push(text);
        }
    }
    let change = |label: &str| {
        let [old, new] = &texts[label];
        let (was, is): (HashSet<_>, HashSet<_>) = (old.iter().collect(), new.iter().collect());
        let only = |side: &[&str], other: &HashSet<&&str>| {
            side.iter()
                .filter(|text| was == is || !other.contains(text))
                .map(|text| (*text).to_owned())
                .collect::<Vec<_>>()
        };
        (old != new).then(|| Change::new(label, only(old, &is), only(new, &was), (was != is).then_some(comparer)))
    };
    labels.into_iter().filter_map(change).collect()
}

impl Change {
    /// With a comparer, each text that went is compared with the one that came in its place.
    fn new(label: &str, old: Vec<String>, new: Vec<String>, comparer: Option<&Comparer>) -> Self {
        let all: Vec<&str> = old.iter().chain(&new).map(String::as_str).collect();
        let is_compact = old.len().max(new.len()) > 2 && are_terms(all.into_iter());
        let compare = |comparer: &Comparer| old.iter().zip(&new).map(|(old, new)| comparer.mark(old, new)).unzip();
        let (mut removed, mut added): (Vec<_>, Vec<_>) =
            comparer.filter(|_| !is_compact).map(compare).unwrap_or_default();
        removed.extend(old.into_iter().skip(removed.len()).map(Marked::plain));
        added.extend(new.into_iter().skip(added.len()).map(Marked::plain));
        Self { label: label.to_owned(), removed, added, is_compact }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_what_differs_is_a_change() {
        let facts = |text: &str| -> Facts {
            text.split(' ').filter_map(|fact| fact.split_once('=')).map(|(a, b)| (a.into(), b.into())).collect()
        };
        let (before, after) = (facts("same=1 more=a gone=x url=p url=q"), facts("same=1 more=a more=b url=q url=p"));
        let found = changes(&before, &after, &Comparer::new());
        let concat = |texts: &[Marked]| texts.iter().map(Marked::to_string).collect::<String>();
        let found: Vec<_> = found.iter().map(|it| (&it.label[..], concat(&it.removed), concat(&it.added))).collect();
        let expected = [("more", "", "b"), ("url", "pq", "qp"), ("gone", "x", "")];
        assert_eq!(found, expected.map(|(label, removed, added)| (label, removed.to_owned(), added.to_owned())));
    }
}
