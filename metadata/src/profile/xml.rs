//! What a profile says about its own XML files: their outer tags and their names.

use jiff::civil::Date;
use moid_proto::v1::{Element, Value};
use moid_proto::{Notice, notice};
use serde::Deserialize;

use super::Siblings;
use super::crosswalk::pieces;
use crate::path::text_at;

/// A profile's own XML form. Elements are written under their identifiers.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Xml {
    root: String,
    #[serde(rename = "type")]
    root_type: Option<String>,
    row: Option<String>,
    file_name: Option<String>,
}

impl Xml {
    /// The root's tag.
    pub fn root(&self) -> &str {
        &self.root
    }

    /// The value of the root's `Type` attribute, where profiles share a root (QX/T 514, 8.2.2).
    pub(crate) fn root_type(&self) -> Option<&str> {
        self.root_type.as_deref()
    }

    /// The tag of a record, where a file holds many and their elements are attributes.
    /// Otherwise the root is the one record, and its elements are nested tags.
    pub fn row(&self) -> Option<&str> {
        self.row.as_deref()
    }

    /// Several values as one attribute holds them.
    pub(crate) fn attribute_text(values: &[Value]) -> String {
        let texts = values.iter().map(|value| value.text.as_str()).filter(|text| !text.is_empty());
        texts.collect::<Vec<_>>().join(";")
    }

    /// The name of a file that holds these records and is made on this day.
    /// `None` if the profile prescribes no name, or the records lack a part of it.
    pub fn file_name<'a>(&self, records: impl Iterator<Item = &'a [Element]> + Clone, today: Date) -> Option<String> {
        let mut name = String::new();
        for (literal, field) in pieces(self.file_name.as_ref()?) {
            name += literal;
            let Some(field) = field else { continue };
            name += &match (field, field.strip_prefix("earliest:")) {
                ("today:year", _) => today.year().to_string(),
                ("today", _) => today.strftime("%Y%m%d").to_string(),
                (_, Some(path)) => {
                    records.clone().filter_map(|record| text_at(record, path)?.get(..4)).min()?.to_owned()
                }
                (path, None) => records.clone().find_map(|record| text_at(record, path))?.chars().take(50).collect(),
            };
        }
        let unsafe_in_a_name = |character: char| character.is_control() || r#"/\:*?"<>|"#.contains(character);
        Some(name.trim_start_matches('.').replace(unsafe_in_a_name, "_"))
    }

    pub(super) fn check(&self, top: &Siblings) -> Result<(), Notice> {
        let is_tag = |tag: &String| {
            tag.starts_with(|first: char| first.is_ascii_alphabetic())
                && tag.bytes().all(|byte| byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'-'))
        };
        if ![&self.root].into_iter().chain(&self.row).chain(&self.root_type).all(is_tag) {
            return Err(notice!(AT_KEY, key = "xml", message = notice!(PROFILE_WRONG_XML_NAME),));
        }
        let fields = self.file_name.iter().flat_map(|name| pieces(name)).filter_map(|(_, field)| field);
        let mut paths = fields
            .filter(|field| !matches!(*field, "today" | "today:year"))
            .map(|field| field.trim_start_matches("earliest:"));
        match paths.find(|path| top.at(path).is_none_or(|definition| definition.path() != *path)) {
            Some(path) => Err(notice!(AT_KEY, key = "xml.file_name", message = notice!(PROFILE_UNKNOWN_PATH, path))),
            None => Ok(()),
        }
    }
}
