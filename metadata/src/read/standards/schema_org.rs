//! schema.org descriptions in compact JSON-LD, as landing pages embed them and as `jsonld` is written.

use moid_proto::v1::Level;
use moid_proto::{Notice, notice};

use super::bounding_box;
use crate::json::Tree;
use crate::read::draft::Draft;
use crate::resource_type::ResourceType;

const CROSSWALK: [(&str, &str); 21] = [
    ("name", "title"),
    ("alternateName", "title"),
    ("creator", "creator"),
    ("author", "creator"),
    ("keywords", "subject"),
    ("description", "description"),
    ("publisher", "publisher"),
    ("contributor", "contributor"),
    ("datePublished", "date"),
    ("dateCreated", "date"),
    ("dateModified", "date"),
    ("genre", "type"),
    ("encodingFormat", "format"),
    ("identifier", "identifier"),
    ("isBasedOn", "source"),
    ("inLanguage", "language"),
    ("citation", "relation"),
    ("spatialCoverage", "coverage"),
    ("temporalCoverage", "coverage"),
    ("license", "rights"),
    ("copyrightNotice", "rights"),
];

pub(in crate::read) fn recognises(tree: &Tree) -> bool {
    tree.has("@type") && tree.get("@context").to_string().contains("schema.org")
}

pub(in crate::read) fn read(work: &Tree) -> Result<Draft, Notice> {
    let mut draft = Draft::default();
    draft.identify(work.get("@id").text());
    for (key, element) in CROSSWALK {
        for item in values(work, key) {
            add_thing(&mut draft, element, item);
        }
    }
    // A record without a type counts as a dataset, which an article is not.
    if values(work, "genre").iter().all(|genre| ResourceType::named(genre.text_or(&["@value"])).is_none()) {
        let is_no_dataset = |kind: &&str| ResourceType::named(kind).is_some_and(|it| it != ResourceType::DATASET);
        let kind = work.get("@type").items().iter().map(Tree::text).find(is_no_dataset);
        draft.add("type", kind.unwrap_or_default());
    }
    if !work.has("name") {
        draft.add("title", work.get("headline").text());
    }
    let parties = ["creator", "author", "publisher", "contributor"].into_iter().flat_map(|key| values(work, key));
    for (party, organization) in parties.map(|party| (party, party.get("name").text())).chain([(work, "")]) {
        for point in party.get("contactPoint").items() {
            let parts = [("name", "name"), ("phone", "telephone"), ("email", "email")];
            let parts = parts.map(|(part, key)| (part, point.get(key).text()));
            draft.add_contact([("organization", organization)].into_iter().chain(parts));
        }
    }
    let downloads = values(work, "distribution").into_iter().map(|download| download.get("contentUrl"));
    for link in values(work, "url").into_iter().chain(downloads) {
        draft.add_url(link.text());
    }
    for condition in work.get("conditionsOfAccess").items() {
        match condition.text().strip_prefix("MOID level: ") {
            Some(_) if !work.has("name") => return Err(notice!(REDACTED_COPY)),
            Some(level) => draft.raise(
                level
                    .parse::<Level>()
                    .map_err(|error| notice!(AT_KEY, key = "conditionsOfAccess", message = Notice::from(error)))?,
            ),
            None => draft.add("rights", condition.text()),
        }
    }
    draft.deleted = work.get("creativeWorkStatus").text() == "withdrawn";
    draft.reserve = work.get("creativeWorkStatus").text() == "reserved";
    Ok(draft)
}

/// The values of a property. They may stand in an ordered list, and each in a role that repeats the property.
fn values<'a>(holder: &'a Tree, key: &str) -> Vec<&'a Tree> {
    let unwrapped = |item: &'a Tree| match ["@list", "@set"].into_iter().find(|list| item.has(list)) {
        Some(list) => item.get(list).items(),
        None => std::slice::from_ref(item),
    };
    let items = holder.get(key).items().iter().flat_map(unwrapped);
    let is_role = |item: &Tree| item.get("@type").text().ends_with("Role") && item.has(key);
    items.flat_map(|item| if is_role(item) { values(item, key) } else { vec![item] }).collect()
}

/// Text, or a thing by its name. A person may have only the parts of a name, and a place only a shape.
fn add_thing(draft: &mut Draft, element: &str, thing: &Tree) {
    let named = if thing.has("name") { thing.get("name").items() } else { std::slice::from_ref(thing) };
    let person = format!("{}, {}", thing.get("familyName").text(), thing.get("givenName").text());
    for name in named {
        let texts = [thing.get("value").text(), name.text_or(&["@value"]), person.trim_matches([',', ' '])];
        let text = texts.into_iter().find(|text| !text.is_empty()).unwrap_or(thing.text_or(&["@id", "url"]));
        draft.add_in(element, text, name.get("@language").text());
    }
    let corners = thing.get("geo").get("box").text().split([' ', ',']).filter(|number| !number.is_empty());
    if let [south, west, north, east] = corners.collect::<Vec<_>>()[..] {
        draft.add(element, &bounding_box([west, south, east, north]));
    }
}
