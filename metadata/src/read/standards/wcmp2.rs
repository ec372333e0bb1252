//! WMO Core Metadata Profile 2, and other OGC API records: a GeoJSON feature.

use super::{address, geometry, period};
use crate::json::Tree;
use crate::read::draft::Draft;

pub(in crate::read) fn recognises(tree: &Tree) -> bool {
    tree.get("type").text() == "Feature" && tree.has("properties")
}

pub(in crate::read) fn read(feature: &Tree) -> Draft {
    let mut draft = Draft::default();
    let properties = feature.get("properties");
    draft.identify(feature.get("id").text());
    draft.add("identifier", feature.get("id").text());
    for (key, element) in [
        ("title", "title"),
        ("description", "description"),
        ("keywords", "subject"),
        ("type", "type"),
        ("language", "language"),
        ("formats", "format"),
        ("created", "date"),
        ("updated", "date"),
        ("externalIds", "identifier"),
        ("rights", "rights"),
        ("license", "rights"),
        ("wmo:dataPolicy", "rights"),
    ] {
        properties
            .get(key)
            .items()
            .iter()
            .for_each(|item| draft.add(element, item.text_or(&["value", "code", "name"])));
    }
    for concept in properties.get("themes").items().iter().flat_map(|theme| theme.get("concepts").items()) {
        draft.add("subject", concept.text_or(&["title", "id"]));
    }
    draft.add("coverage", &geometry::of_geojson(feature));
    draft.add("coverage", feature.get("time").text_or(&["date", "timestamp"]));
    if let [start, end] = feature.get("time").get("interval").items() {
        draft.add("coverage", &period(start.text(), end.text()));
    }
    properties.get("contacts").items().iter().for_each(|contact| add_contact(&mut draft, contact));
    add_links(&mut draft, feature.get("links").items());
    draft
}

fn add_contact(draft: &mut Draft, contact: &Tree) {
    let organization = contact.get("organization").text();
    for role in contact.get("roles").items() {
        match role.text().to_ascii_lowercase().as_str() {
            "producer" => draft.add("creator", organization),
            "host" | "publisher" => draft.add("publisher", organization),
            "processor" | "licensor" => draft.add("contributor", organization),
            _ => {}
        }
    }
    let postal = |place: &Tree| {
        let parts = ["deliveryPoint", "city", "administrativeArea", "postalCode", "country"];
        address(parts.into_iter().flat_map(|part| place.get(part).items()).map(Tree::text))
    };
    let addresses: Vec<_> = contact.get("addresses").items().iter().map(postal).collect();
    let all = |key, name| contact.get(key).items().iter().map(move |item| (name, item.text_or(&["value"])));
    draft.add_contact(
        [("organization", organization), ("name", contact.get("name").text())]
            .into_iter()
            .chain(all("phones", "phone"))
            .chain(all("emails", "email"))
            .chain(addresses.iter().map(|line| ("address", line.as_str()))),
    );
}

/// Links to the data become targets, the best one first. A broker's link may carry a password, so links that
/// cannot be targets stay in the source alone.
fn add_links(draft: &mut Draft, links: &[Tree]) {
    const TARGETS: [&str; 8] =
        ["canonical", "about", "data", "enclosure", "archives", "collection", "items", "service"];
    let links: Vec<_> =
        links.iter().map(|link| (link.get("rel").text().to_ascii_lowercase(), link.get("href").text())).collect();
    for target in TARGETS {
        for (_, href) in links.iter().filter(|(rel, _)| *rel == target) {
            draft.add_url(href);
        }
    }
    for (rel, href) in
        links.into_iter().filter(|(rel, href)| !TARGETS.contains(&rel.as_str()) && href.starts_with("http"))
    {
        if rel == "license" {
            draft.add("rights", href);
        } else if !(draft.description.urls.is_empty() && draft.add_url(href)) {
            draft.add("relation", href);
        }
    }
}
