//! Dublin Core in XML, simple or qualified, whatever element wraps it: `oai_dc`, CSW, RDF and others.

use moid_proto::v1::Value;

use super::bounding_box;
use crate::doi::{doi, doi_link};
use crate::read::draft::Draft;
use crate::read::xml::Node;

/// The fifteen elements, each with the DCMI terms that refine it.
const REFINEMENTS: [(&str, &str); 15] = [
    ("title", "alternative"),
    ("creator", ""),
    ("subject", ""),
    ("description", "abstract tableOfContents"),
    ("publisher", ""),
    ("contributor", ""),
    ("date", "available created dateAccepted dateCopyrighted dateSubmitted issued modified valid"),
    ("type", ""),
    ("format", "extent medium"),
    ("identifier", "bibliographicCitation"),
    ("source", ""),
    ("language", ""),
    (
        "relation",
        "conformsTo hasFormat hasPart hasVersion isFormatOf isPartOf isReferencedBy isReplacedBy isRequiredBy \
         isVersionOf references replaces requires",
    ),
    ("coverage", "spatial temporal"),
    ("rights", "accessRights license"),
];

/// Other formats borrow an element or two, beside a title of their own.
pub(in crate::read) fn recognises(node: &Node) -> bool {
    let own = node.children.iter().filter(|child| child.is_dublin_core()).count();
    let has_title = |is_own| node.children.iter().any(|child| child.is("title") && child.is_dublin_core() == is_own);
    own > 0
        && (has_title(true) || node.namespace.contains("/csw") || own * 2 >= node.children.len() && !has_title(false))
}

pub(in crate::read) fn read(record: &Node) -> Draft {
    read_all_but(record, |_| false)
}

pub(super) fn read_all_but(record: &Node, is_left_out: impl Fn(&Node) -> bool) -> Draft {
    let mut draft = Draft::default();
    // An element's own values go before its refinements', so that an alternative title is never the first.
    // A record is cited by its first date.
    let mut nodes: Vec<_> = record.children.iter().filter(|node| !is_left_out(node)).collect();
    nodes.sort_by_key(|node| (!REFINEMENTS.iter().any(|(name, _)| node.is(name)), !node.is("issued")));
    for node in nodes {
        let refines = |(name, terms): &&(&str, &str)| node.is(name) || terms.split(' ').any(|term| node.is(term));
        match REFINEMENTS.iter().find(refines).filter(|_| node.is_dublin_core()) {
            Some((name, _)) => draft.add_in(name, text(node), &node.language),
            None if node.is("BoundingBox") || node.is("WGS84BoundingBox") => draft.add("coverage", &corners(node)),
            None if node.is("URI") && draft.add_url(node.text()) => {}
            // Anything else is an unknown element, and so closed. The prefix keeps it from passing for an open one.
            None if !text(node).is_empty() => {
                draft.add_value(&format!("other_{}", node.name.replace('.', "_")), Value::text(text(node)));
            }
            None => {}
        }
    }
    let identifiers = record.children.iter().filter(|node| node.is("identifier") && node.is_dublin_core());
    let identifiers: Vec<_> = identifiers.map(text).chain([record.attribute("about")]).collect();
    for identifier in &identifiers {
        draft.add_url(identifier);
    }
    if let Some(doi) = identifiers.iter().find_map(|text| doi(text)).filter(|_| draft.description.urls.is_empty()) {
        draft.add_url(&doi_link(doi));
    }
    // Only CSW promises that dc:identifier names the record; elsewhere it may be an ISSN that many share.
    if record.namespace.contains("/csw") {
        draft.identify(identifiers[0]);
    } else if let Some(doi) = identifiers.iter().find_map(|text| doi(text)) {
        draft.identify(&doi.to_ascii_lowercase());
    } else {
        draft.identify(record.attribute("about"));
    }
    draft
}

/// A node's text, or the resource that it points to, or the name of the resource inside it.
pub(super) fn text(node: &Node) -> &str {
    let inner = ["value", "label", "prefLabel", "name", "li"].into_iter().flat_map(|name| node.find(name));
    let mut texts = [node.text(), node.attribute("resource")].into_iter().chain(inner.map(Node::text));
    texts.find(|text| !text.is_empty()).unwrap_or_default()
}

/// Only a WGS84BoundingBox and EPSG 4326 have a known order of axes.
fn corners(node: &Node) -> String {
    let numbers = ["LowerCorner", "UpperCorner"].map(|corner| node.text_of(corner).split_whitespace());
    match numbers.into_iter().flatten().collect::<Vec<_>>()[..] {
        [west, south, east, north] if node.is("WGS84BoundingBox") => bounding_box([west, south, east, north]),
        [south, west, north, east]
            if node.attribute("crs").starts_with("urn:") && node.attribute("crs").ends_with(":4326") =>
        {
            bounding_box([west, south, east, north])
        }
        _ => String::new(),
    }
}
