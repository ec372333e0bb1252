//! schema.org descriptions in compact JSON-LD, as landing pages embed them and as `jsonld` is written.

use crate::json::Tree;
use crate::read::draft::{Draft, REDACTED};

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

pub(in crate::read) fn read(work: &Tree) -> Result<Draft, String> {
    let mut draft = Draft::default();
    draft.identify(work.get("@id").text());
    for (key, element) in CROSSWALK {
        for item in work.get(key).items() {
            draft.add_in(
                element,
                item.text_or(&["@value", "value", "name", "@id", "url"]),
                item.get("@language").text(),
            );
        }
    }
    let downloads = work.get("distribution").items().iter().map(|download| download.get("contentUrl"));
    for link in work.get("url").items().iter().chain(downloads) {
        draft.add_url(link.text());
    }
    for condition in work.get("conditionsOfAccess").items() {
        match condition.text().strip_prefix("MOID level: ") {
            Some(_) if !work.has("name") => return Err(REDACTED.to_owned()),
            Some(level) => draft.raise(level.parse().map_err(|error| format!("conditionsOfAccess: {error}"))?),
            None => draft.add("rights", condition.text()),
        }
    }
    draft.deleted = work.get("creativeWorkStatus").text() == "withdrawn";
    draft.reserve = work.get("creativeWorkStatus").text() == "reserved";
    Ok(draft)
}
