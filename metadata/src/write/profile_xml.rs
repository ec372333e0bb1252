//! A profile's own XML: rows of attributes under one root (QX/T 514), or nested tags.
//!
//! The standards have no place for a MOID, URLs, a level or unknown elements. Those go in a `<?moid ...?>`
//! instruction, so that the file both conforms and reads back whole.

use moid_proto::v1::{Element, Record, Value};
use serde_json::Value as Json;

use super::markup::Markup;
use super::service;
use crate::{Profile, Xml, json};

const KEPT: [&str; 13] = [
    "moid",
    "state",
    "level",
    "profile",
    "service",
    "urls",
    "passthrough",
    "metadata",
    "files",
    "relations",
    "disclosure",
    "redacted",
    "stub",
];

/// The tags around all rows of a file, if the profile's records are rows.
pub(super) fn around_rows(profile: &Profile) -> Option<(String, String)> {
    let xml = profile.xml().filter(|xml| xml.row().is_some())?;
    let kind = xml.root_type().map(|kind| format!(" Type=\"{kind}\"")).unwrap_or_default();
    Some((format!("<{}{kind}>\n", xml.root()), format!("</{}>\n", xml.root())))
}

pub(super) fn element(record: &Record, profile: &Profile) -> String {
    let mut xml = Markup::default();
    let is_known = |element: &Element| profile.element(&element.name).is_some() && is_name(&element.name);
    if let Some(row) = profile.xml().and_then(|xml| xml.row()) {
        let known = record.metadata.iter().filter(|element| is_known(element));
        let texts: Vec<_> =
            known.map(|element| (element.name.as_str(), Xml::attribute_text(&element.values))).collect();
        let attributes: Vec<_> = texts.iter().map(|(name, text)| (*name, text.as_str())).collect();
        let fits = |element: &Element| {
            is_known(element) && element.values == [Value::text(Xml::attribute_text(&element.values))]
        };
        xml.group(row, &attributes, |xml| instruction(xml, record, profile, fits));
    } else {
        let fits = |element: &Element| is_known(element) && has_names(element);
        xml.group(profile.xml().map_or("metadata", |xml| xml.root()), &[], |xml| {
            instruction(xml, record, profile, fits);
            record.metadata.iter().filter(|element| fits(element)).for_each(|element| tags(xml, element));
            if let Some(terms) = &record.service {
                xml.group("service", &[], |xml| {
                    for term in service::terms(terms, false) {
                        term.texts.iter().for_each(|text| xml.leaf(term.key, &[], text));
                    }
                });
            }
        });
    }
    xml.finish()
}

fn instruction(xml: &mut Markup, record: &Record, profile: &Profile, fits: impl Fn(&Element) -> bool) {
    let metadata = record.metadata.iter().filter(|element| !fits(element)).cloned().collect();
    let rest = Record { metadata, profile: profile.name().to_owned(), ..record.clone() };
    if let Json::Object(mut fields) = json::record(&rest) {
        let is_empty = |value: &Json| *value == Json::Array(Vec::new()) || *value == serde_json::json!({});
        fields.retain(|key, value| {
            [&KEPT[..], json::STANDING].iter().any(|keys| keys.contains(&key.as_str())) && !is_empty(value)
        });
        xml.instruction(fields);
    }
}

fn tags(xml: &mut Markup, element: &Element) {
    for value in &element.values {
        if value.elements.is_empty() {
            xml.leaf(&element.name, &[("xml:lang", &value.language)], &value.text);
        } else {
            xml.group(&element.name, &[], |xml| value.elements.iter().for_each(|element| tags(xml, element)));
        }
    }
}

fn has_names(element: &Element) -> bool {
    is_name(&element.name) && element.values.iter().flat_map(|value| &value.elements).all(has_names)
}

/// A name that every XML parser takes.
fn is_name(name: &str) -> bool {
    let is_letter = |c: char| c.is_ascii_alphabetic() || c == '_' || ('\u{4e00}'..='\u{9fa5}').contains(&c);
    name.starts_with(is_letter) && name.chars().all(|c| is_letter(c) || c.is_ascii_digit() || c == '-')
}
