//! The DataCite metadata kernel, versions 2 to 4, in XML and in JSON.

use super::{bounding_box, box_around};
use crate::doi::{doi, doi_link};
use crate::json::Tree;
use crate::read::draft::Draft;
use crate::read::xml::Node;
use crate::spelling::key;

/// A list, the name of its items, and the element that takes their text. JSON and XML use the same words.
const LISTS: [(&str, &str, &str); 10] = [
    ("titles", "title", "title"),
    ("subjects", "subject", "subject"),
    ("descriptions", "description", "description"),
    ("dates", "date", "date"),
    ("formats", "format", "format"),
    ("sizes", "size", "format"),
    ("identifiers", "identifier", "identifier"),
    ("alternateIdentifiers", "alternateIdentifier", "identifier"),
    ("relatedIdentifiers", "relatedIdentifier", "relation"),
    ("rightsList", "rights", "rights"),
];
const SINGLES: [(&str, &str); 3] = [("publisher", "publisher"), ("publicationYear", "date"), ("language", "language")];
const SIDES: [&str; 4] = ["westBoundLongitude", "southBoundLatitude", "eastBoundLongitude", "northBoundLatitude"];
const AXES: [&str; 2] = ["pointLongitude", "pointLatitude"];

pub(in crate::read) fn recognises_xml(node: &Node) -> bool {
    node.is("resource") && (node.namespace.contains("datacite") || node.child("titles").is_some())
}

pub(in crate::read) fn recognises_json(tree: &Tree) -> bool {
    tree.get("titles").items().iter().any(|title| title.has("title"))
        || tree.get("schemaVersion").text().contains("datacite")
}

pub(in crate::read) fn read_xml(resource: &Node) -> Draft {
    let mut draft = Draft::default();
    add_identifier(&mut draft, resource.text_of("identifier"));
    for (name, element) in SINGLES.into_iter().chain([("rights", "rights")]) {
        resource.select(name).iter().for_each(|node| draft.add_in(element, node.text(), &node.language));
    }
    for (list, item, element) in LISTS {
        let mut nodes = resource.select(&format!("{list}/{item}"));
        nodes.sort_by_key(|node| !node.attribute("titleType").is_empty());
        for node in nodes {
            let element = if node.attribute("dateType") == "Coverage" { "coverage" } else { element };
            draft.add_in(element, node.text(), &node.language);
            draft.add(element, node.attribute("rightsURI"));
            if node.attribute("alternateIdentifierType") == "URL" {
                draft.add_url(node.text());
            }
        }
    }
    for kind in resource.select("resourceType") {
        draft.add("type", kind.attribute("resourceTypeGeneral"));
        draft.add("type", kind.text());
    }
    for (path, element) in [("creators/creator", "creator"), ("contributors/contributor", "contributor")] {
        for party in resource.select(path) {
            let names = [&format!("{element}Name"), "familyName", "givenName"].map(|name| party.text_of(name));
            add_party(&mut draft, element, party.attribute("contributorType"), names, party.text_of("affiliation"));
        }
    }
    for place in resource.select("geoLocations/geoLocation/*") {
        // Kernel 3 writes latitude and longitude pairs as text.
        let coverage = match (place.name.as_str(), &place.text().split_whitespace().collect::<Vec<_>>()[..]) {
            ("geoLocationPlace", _) => place.text().to_owned(),
            ("geoLocationPoint", &[north, east]) => box_around(&[[east, north]]),
            ("geoLocationPoint", _) => box_around(&[AXES.map(|axis| place.text_of(axis))]),
            ("geoLocationBox", &[south, west, north, east]) => bounding_box([west, south, east, north]),
            ("geoLocationBox", _) => bounding_box(SIDES.map(|side| place.text_of(side))),
            _ => box_around(&Vec::from_iter(place.find("polygonPoint").iter().map(|p| AXES.map(|a| p.text_of(a))))),
        };
        draft.add("coverage", &coverage);
    }
    draft
}

pub(in crate::read) fn read_json(resource: &Tree) -> Draft {
    let mut draft = Draft::default();
    draft.add_url(resource.get("url").text());
    add_identifier(&mut draft, resource.text_or(&["doi", "id"]));
    for (key, element) in SINGLES {
        draft.add_in(element, resource.get(key).text_or(&["name"]), resource.get(key).get("lang").text());
    }
    for (list, key, element) in LISTS {
        let mut items: Vec<_> = resource.get(list).items().iter().collect();
        items.sort_by_key(|item| item.has("titleType"));
        for item in items {
            let element = if item.get("dateType").text() == "Coverage" { "coverage" } else { element };
            draft.add_in(element, item.text_or(&[key]), item.get("lang").text());
            draft.add(element, item.get("rightsUri").text());
        }
    }
    for key in ["resourceTypeGeneral", "resourceType"] {
        draft.add("type", resource.get("types").get(key).text());
    }
    for (list, element) in [("creators", "creator"), ("contributors", "contributor")] {
        for party in resource.get(list).items() {
            let names = [party.text_or(&["name"]), party.get("familyName").text(), party.get("givenName").text()];
            let affiliation = party.get("affiliation").items().first().map_or("", |first| first.text_or(&["name"]));
            add_party(&mut draft, element, party.get("contributorType").text(), names, affiliation);
        }
    }
    for place in resource.get("geoLocations").items() {
        let corners = place.get("geoLocationPolygon").items().iter().map(|corner| corner.get("polygonPoint"));
        let corners: Vec<_> = corners.map(|point| AXES.map(|axis| point.get(axis).text())).collect();
        draft.add("coverage", place.get("geoLocationPlace").text());
        draft.add("coverage", &box_around(&[AXES.map(|axis| place.get("geoLocationPoint").get(axis).text())]));
        draft.add("coverage", &bounding_box(SIDES.map(|side| place.get("geoLocationBox").get(side).text())));
        draft.add("coverage", &box_around(&corners));
    }
    draft
}

/// DOIs are compared in any case, so the key is in lower case.
fn add_identifier(draft: &mut Draft, identifier: &str) {
    draft.add("identifier", doi(identifier).unwrap_or(identifier));
    match doi(identifier) {
        Some(doi) => {
            draft.identify(&doi.to_ascii_lowercase());
            draft.add_url(&doi_link(doi));
        }
        // DataCite's codes for an unknown value, such as `(:tba)`, identify nothing.
        None if identifier.starts_with("(:") => {}
        None => draft.identify(identifier),
    }
}

fn add_party(draft: &mut Draft, element: &str, role: &str, [name, family, given]: [&str; 3], affiliation: &str) {
    let joined = format!("{family}, {given}");
    let name = if name.is_empty() { joined.trim_matches([',', ' ']) } else { name };
    if key(role) == "contactperson" {
        draft.add_contact([("organization", affiliation), ("name", name)]);
    } else if name != "(:unav)" {
        draft.add(element, name);
    }
}
