//! A schema.org graph or catalogue: which of its nodes are records, each with the nodes that it refers to.

use std::collections::{HashMap, HashSet};

use moid_proto::notice::list;
use moid_proto::{Notice, notice};

use crate::json::Tree;
use crate::read::{ENTRY_BYTES, Setting};

/// What a page says about itself and about who and what is around a work.
const ACCESSORIES: &str = "Person Organization GovernmentOrganization ResearchOrganization EducationalOrganization \
    CollegeOrUniversity Corporation NGO Project ResearchProject FundingAgency Grant MonetaryGrant ContactPoint \
    PostalAddress WebSite WebPage ItemPage CollectionPage AboutPage BreadcrumbList ListItem SearchAction DataCatalog \
    DataDownload PropertyValue DefinedTerm DefinedTermSet GeoShape GeoCoordinates Role";
/// The properties under which a catalogue or a page holds its works.
const HOLDERS: [&str; 2] = ["dataset", "mainEntity"];
/// How many references are followed from a work, one after another.
const HOPS: usize = 3;

fn types(node: &Tree) -> impl Iterator<Item = &str> {
    node.get("@type").items().iter().filter_map(|kind| kind.text().rsplit(['/', ':']).next())
}

pub(super) fn is_accessory(node: &Tree) -> bool {
    types(node).next().is_some() && types(node).all(|kind| ACCESSORIES.split_whitespace().any(|it| it == kind))
}

pub(super) fn note_skipped(node: &Tree, setting: &Setting) {
    let kind = types(node).next().unwrap_or("Thing");
    setting.notes.once(&format!("@type {kind}"), || notice!(GRAPH_NODE_SKIPPED, kind));
}

/// The works that a catalogue or a page describes in full.
fn held(node: &Tree) -> impl Iterator<Item = &Tree> {
    let inside = HOLDERS.iter().filter(|_| is_accessory(node)).flat_map(|key| node.get(key).items());
    inside.filter(|work| work.has("name"))
}

/// The works of a document, unless it is one work itself.
pub(super) fn works(document: &Tree, setting: &Setting) -> Option<Result<Vec<Tree>, Notice>> {
    let is_graph = document.has("@graph") && !document.has("name");
    if !(is_graph || held(document).next().is_some()) || !document.get("@context").to_string().contains("schema.org") {
        return None;
    }
    let top = if is_graph { document.get("@graph").items() } else { std::slice::from_ref(document) };
    let nodes: Vec<&Tree> = top.iter().flat_map(|node| std::iter::once(node).chain(held(node))).collect();
    let mut referred = HashSet::new();
    nodes.iter().filter(|node| !is_accessory(node)).for_each(|node| gather_references(node, node, &mut referred));
    let is_dataset = |node: &Tree| types(node).any(|kind| kind == "Dataset");
    let has_datasets = nodes.iter().any(|node| is_dataset(node));
    // Beside a dataset, a place is where it is from, and a picture is the site's logo.
    let is_work = |node: &&Tree| {
        let is_scenery = has_datasets && types(node).any(|kind| matches!(kind, "Place" | "ImageObject"));
        let stands_alone = !referred.contains(node.get("@id").text());
        is_dataset(node) || node.has("@type") && !is_accessory(node) && stands_alone && !is_scenery
    };
    let (works, others): (Vec<&Tree>, Vec<&Tree>) = nodes.iter().copied().partition(is_work);
    if works.is_empty() && !others.is_empty() {
        let kinds: std::collections::BTreeSet<_> =
            others.iter().map(|it| types(it).next().unwrap_or("Thing")).collect();
        return Some(Err(notice!(GRAPH_WITHOUT_WORK, types = list(kinds.into_iter().take(20)))));
    }
    others.iter().filter(|it| !referred.contains(it.get("@id").text())).for_each(|it| note_skipped(it, setting));
    let named = others.into_iter().filter(|node| node.has("@id"));
    let mut graph = Graph {
        nodes: named.map(|node| (node.get("@id").text(), (node, node.to_string().len()))).collect(),
        room: 4 * ENTRY_BYTES,
    };
    let whole = |work: &Tree| {
        let mut members = graph.resolved(work, HOPS).members().to_vec();
        members.retain(|(key, _)| key != "@context");
        members.push(("@context".to_owned(), document.get("@context").clone()));
        Tree::Object(members)
    };
    Some(Ok(works.into_iter().map(whole).collect()))
}

fn gather_references<'a>(tree: &'a Tree, from: &Tree, ids: &mut HashSet<&'a str>) {
    let id = tree.get("@id").text();
    if !id.is_empty() && id != from.get("@id").text() {
        ids.insert(id);
    }
    match tree {
        Tree::List(items) => items.iter().for_each(|item| gather_references(item, from, ids)),
        _ => tree.members().iter().for_each(|(_, member)| gather_references(member, from, ids)),
    }
}

struct Graph<'a> {
    /// By identifier, each with its size.
    nodes: HashMap<&'a str, (&'a Tree, usize)>,
    /// The bytes that may still be copied, as a few references can stand for very many.
    room: usize,
}

impl Graph<'_> {
    /// A copy in which the nodes stand in place of the references to them.
    fn resolved(&mut self, tree: &Tree, hops: usize) -> Tree {
        let is_reference = tree.members().iter().all(|(key, _)| key == "@id" || key == "@type");
        let node =
            self.nodes.get(tree.get("@id").text()).filter(|(_, size)| is_reference && hops > 0 && *size <= self.room);
        match (node.copied(), tree) {
            (Some((node, size)), _) => {
                self.room -= size;
                self.resolved(node, hops - 1)
            }
            (None, Tree::List(items)) => Tree::List(items.iter().map(|item| self.resolved(item, hops)).collect()),
            (None, Tree::Object(members)) => {
                Tree::Object(members.iter().map(|(key, it)| (key.clone(), self.resolved(it, hops))).collect())
            }
            (None, plain) => plain.clone(),
        }
    }
}
