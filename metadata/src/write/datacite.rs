//! DataCite's kernel 4 in XML. Mandatory properties that a record lacks get DataCite's code for "unavailable".

use std::collections::HashSet;

use moid_proto::Day;
use moid_proto::v1::Value;

use super::markup::{Markup, SCHEMA_INSTANCE};
use super::summary::Summary;
use crate::doi::doi;
use crate::extent::{Bounds, WrittenBounds};

const UNAVAILABLE: &str = "(:unav)";
const ROOT: [(&str, &str); 3] = [
    ("xmlns", "http://datacite.org/schema/kernel-4"),
    SCHEMA_INSTANCE,
    (
        "xsi:schemaLocation",
        "http://datacite.org/schema/kernel-4 https://schema.datacite.org/meta/kernel-4/metadata.xsd",
    ),
];

pub(super) fn element(summary: &Summary) -> String {
    let mut xml = Markup::default();
    xml.group("resource", &ROOT, |xml| {
        xml.instruction(summary.restrictions());
        mandatory(xml, summary);
        identifiers(xml, summary);
        optional(xml, summary);
    });
    xml.finish()
}

fn mandatory(xml: &mut Markup, summary: &Summary) {
    match (summary.record.moid.as_str(), summary.values("identifier").iter().find_map(|value| doi(&value.text))) {
        ("", found) => xml.leaf("identifier", &[("identifierType", "DOI")], found.unwrap_or("(:tba)")),
        (moid, _) => xml.leaf("identifier", &[("identifierType", "MOID")], moid),
    }
    let unavailable = Value::text(UNAVAILABLE);
    let at_least_one = |name| Some(summary.values(name)).filter(|all| !all.is_empty()).unwrap_or(vec![&unavailable]);
    list(xml, "creators", at_least_one("creator"), |xml, value| {
        xml.group("creator", &[], |xml| xml.leaf("creatorName", &[language(value)], &value.text));
    });
    list(xml, "titles", at_least_one("title"), |xml, value| xml.leaf("title", &[language(value)], &value.text));
    xml.leaf("publisher", &[], summary.publisher().as_deref().unwrap_or(UNAVAILABLE));
    // The schema allows no code here, and DataCite asks for the year of registration in its place.
    let registered = Some(summary.record.created_ms).filter(|ms| *ms != 0).unwrap_or(super::now().as_millisecond());
    let date = summary.published().unwrap_or_else(|| Day::at(registered).to_string());
    xml.leaf("publicationYear", &[], &date[..4]);
    let (types, general) = (summary.values("type"), summary.resource_type().general);
    xml.leaf("resourceType", &[("resourceTypeGeneral", general)], types.last().map_or(general, |value| &value.text));
}

fn identifiers(xml: &mut Markup, summary: &Summary) {
    let kind = |text: &str| match text {
        _ if text.starts_with("http://") || text.starts_with("https://") => Some("URL"),
        _ if text.starts_with("urn:") => Some("URN"),
        _ => doi(text).map(|_| "DOI"),
    };
    let links = summary.link.iter().chain(&summary.record.urls).map(|url| ("URL", url));
    let others = summary.values("identifier").into_iter().map(|v| (kind(&v.text).unwrap_or("Local"), &v.text));
    let urls: HashSet<&String> = summary.record.urls.iter().collect();
    let others = others.filter(|(_, text)| !urls.contains(text));
    list(xml, "alternateIdentifiers", links.chain(others).collect(), |xml, (kind, text)| {
        xml.leaf("alternateIdentifier", &[("alternateIdentifierType", kind)], text);
    });
    let related = [("source", "IsDerivedFrom"), ("relation", "References")].into_iter().flat_map(|(name, relation)| {
        summary.values(name).into_iter().filter_map(move |value| Some((kind(&value.text)?, relation, &value.text)))
    });
    list(xml, "relatedIdentifiers", related.collect(), |xml, (kind, relation, text)| {
        xml.leaf("relatedIdentifier", &[("relatedIdentifierType", kind), ("relationType", relation)], text);
    });
}

fn optional(xml: &mut Markup, summary: &Summary) {
    for (tag, item, name) in [("subjects", "subject", "subject"), ("rightsList", "rights", "rights")] {
        list(xml, tag, summary.values(name), |xml, value| xml.leaf(item, &[language(value)], &value.text));
    }
    list(xml, "descriptions", summary.values("description"), |xml, value| {
        xml.leaf("description", &[("descriptionType", "Abstract"), language(value)], &value.text);
    });
    list(xml, "contributors", summary.values("contributor"), |xml, value| {
        xml.group("contributor", &[("contributorType", "Other")], |xml| xml.leaf("contributorName", &[], &value.text));
    });
    let (periods, places) = summary.periods_and_places();
    let dates = summary.values("date").into_iter().map(|value| ("Other", &value.text));
    list(
        xml,
        "dates",
        dates.chain(periods.iter().map(|period| ("Coverage", period))).collect(),
        |xml, (kind, text)| {
            xml.leaf("date", &[("dateType", kind)], text);
        },
    );
    let is_tag =
        |text: &&str| text.split('-').all(|p| (2..=4).contains(&p.len()) && p.bytes().all(|b| b.is_ascii_alphabetic()));
    if let Some(tag) = summary.first("language").filter(is_tag) {
        xml.leaf("language", &[], tag);
    }
    list(xml, "formats", summary.values("format"), |xml, value| xml.leaf("format", &[], &value.text));
    list(xml, "geoLocations", places, |xml, text| xml.group("geoLocation", &[], |xml| place(xml, text)));
}

fn place(xml: &mut Markup, text: &str) {
    let Some(point) = Bounds::of(text) else { return xml.leaf("geoLocationPlace", &[], text) };
    let Some(WrittenBounds(sides)) = WrittenBounds::of(text) else {
        return xml.group("geoLocationPoint", &[], |xml| {
            xml.leaf("pointLongitude", &[], &point.east.to_string());
            xml.leaf("pointLatitude", &[], &point.north.to_string());
        });
    };
    let names = ["westBoundLongitude", "southBoundLatitude", "eastBoundLongitude", "northBoundLatitude"];
    xml.group("geoLocationBox", &[], |xml| names.iter().zip(&sides).for_each(|(name, side)| xml.leaf(name, &[], side)));
}

fn language(value: &Value) -> (&str, &str) {
    ("xml:lang", &value.language)
}

fn list<T>(xml: &mut Markup, name: &str, items: Vec<T>, write: impl Fn(&mut Markup, T)) {
    if !items.is_empty() {
        xml.group(name, &[], |xml| items.into_iter().for_each(|item| write(xml, item)));
    }
}
