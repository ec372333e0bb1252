//! DCAT in RDF/XML. Its datasets and services are records; a catalogue, a distribution or an agent is none.

use super::dublin_core;
use crate::read::draft::Draft;
use crate::read::xml::Node;

const RECORDS: [&str; 3] = ["Dataset", "DatasetSeries", "DataService"];
/// The vocabularies in which a catalogue describes what its datasets refer to.
const VOCABULARIES: [&str; 6] = ["/ns/dcat", "/foaf/0.1", "/skos/core", "/vcard/ns", "/ns/locn", "/ns/adms"];
/// The properties that [`read`] has a place for.
const PROPERTIES: [&str; 6] = ["keyword", "theme", "landingPage", "endpointURL", "distribution", "contactPoint"];

fn is_dcat(node: &Node) -> bool {
    node.namespace.contains("/ns/dcat") || node.namespace == "dcat"
}

/// The node's DCAT class, which its tag or an `rdf:type` gives.
fn class(node: &Node) -> Option<&str> {
    if is_dcat(node) && node.name.starts_with(char::is_uppercase) {
        return Some(&node.name);
    }
    let types = node.children.iter().take(if node.is("Description") { 100 } else { 0 }).filter(|it| it.is("type"));
    types.filter_map(|kind| kind.attribute("resource").split_once("/ns/dcat#")).map(|(_, class)| class).next()
}

pub(in crate::read) fn recognises(node: &Node) -> bool {
    class(node).is_some_and(|class| RECORDS.contains(&class))
}

/// Whether the node is one of the things around a dataset, whatever Dublin Core it has.
pub(in crate::read) fn is_accessory(node: &Node) -> bool {
    let is_work = node.is("Document") || node.is("Image");
    !recognises(node)
        && (class(node).is_some() || !is_work && VOCABULARIES.iter().any(|it| node.namespace.contains(it)))
}

pub(in crate::read) fn read(dataset: &Node) -> Draft {
    let link = |property: &Node| {
        let inner = property.children.first().map_or("", |node| node.attribute("about"));
        [property.attribute("resource"), inner, property.text()]
            .into_iter()
            .find(|it| !it.is_empty())
            .map(str::to_owned)
    };
    let is_own = |node: &Node| {
        is_dcat(node) && PROPERTIES.iter().any(|it| node.is(it)) || node.attribute("resource").contains("/ns/dcat#")
    };
    let mut draft = dublin_core::read_all_but(dataset, is_own);
    let identifiers = std::mem::take(&mut draft.description.urls);
    let links = |path| dataset.select(path).into_iter().filter_map(link);
    let files =
        links("distribution/*/accessURL").chain(links("distribution/*/downloadURL")).chain(links("endpointURL"));
    for url in links("landingPage").chain(identifiers).chain(files) {
        draft.add_url(&url);
    }
    for subject in dataset.children.iter().filter(|node| is_dcat(node) && (node.is("keyword") || node.is("theme"))) {
        draft.add_in("subject", dublin_core::text(subject), &subject.language);
    }
    for card in dataset.select("contactPoint/*") {
        let value = |name| card.child(name).and_then(link).unwrap_or_default();
        let (email, phone) = (value("hasEmail"), value("hasTelephone"));
        draft.add_contact([
            ("organization", card.text_of("organization-name")),
            ("name", card.text_of("fn")),
            ("phone", phone.trim_start_matches("tel:")),
            ("email", email.trim_start_matches("mailto:")),
        ]);
    }
    draft
}
