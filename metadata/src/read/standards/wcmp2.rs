//! WMO Core Metadata Profile 2, and other OGC API records: a GeoJSON feature.

use moid_proto::v1::{Level, State};
use moid_proto::{Notice, notice};

use super::{address, geometry, period};
use crate::json::Tree;
use crate::read::draft::Draft;

pub(in crate::read) fn recognises(tree: &Tree) -> bool {
    tree.get("type").text() == "Feature" && tree.has("properties")
}

pub(in crate::read) fn read(feature: &Tree) -> Result<Draft, Notice> {
    let mut draft = Draft::default();
    let properties = feature.get("properties");
    read_restrictions(&mut draft, properties)?;
    // What we write has the object's own dates, and its creators in their order, people too.
    let is_ours = properties.has("moid:dates");
    for (key, element) in [("moid:dates", "date"), ("moid:creators", "creator")] {
        properties.get(key).items().iter().for_each(|item| draft.add(element, item.text()));
    }
    draft.identify(feature.get("id").text());
    draft.add("identifier", feature.get("id").text());
    for (key, element) in [
        ("title", "title"),
        ("description", "description"),
        ("keywords", "subject"),
        ("type", "type"),
        ("language", "language"),
        ("resourceLanguages", "language"),
        ("formats", "format"),
        ("created", "date"),
        ("updated", "date"),
        ("externalIds", "identifier"),
        ("rights", "rights"),
        ("license", "rights"),
        ("wmo:dataPolicy", "rights"),
    ] {
        // A feature must have a title, so ours has the MOID for one that the record lacks.
        let is_stand_in = element == "title" && *properties.get(key) == *feature.get("id");
        if is_ours && (element == "date" || is_stand_in) {
            continue;
        }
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
    add_links(&mut draft, feature.get("links").items(), is_ours);
    Ok(draft)
}

/// A copy is never more public than its original.
fn read_restrictions(draft: &mut Draft, properties: &Tree) -> Result<(), Notice> {
    if properties.has("moid:stub") {
        return Err(notice!(REDACTED_COPY));
    } else if properties.has("moid:level") {
        let level = properties.get("moid:level").text().parse::<Level>();
        draft.raise(level.map_err(|error| notice!(AT_KEY, key = "moid:level", message = Notice::from(error)))?);
    }
    let state = properties.get("moid:state").text();
    (draft.reserve, draft.deleted) = (state == State::Reserved.word(), state == State::Withdrawn.word());
    Ok(())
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
fn add_links(draft: &mut Draft, links: &[Tree], is_ours: bool) {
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
        } else if is_ours {
            draft.add(if rel == "cite-as" { "identifier" } else { "relation" }, href);
        } else if !(draft.description.urls.is_empty() && draft.add_url(href)) {
            draft.add("relation", href);
        }
    }
}
