//! A record in Dublin Core's terms, which is all that the formats of other communities need.

use std::sync::Arc;

use moid_proto::Moid;
use moid_proto::v1::{Disclosure, Element, Level, Record, State, Value};
use serde_json::{Map, Value as Json, json};

use super::{Context, agent};
use crate::extent::{is_impossible_coverage, is_impossible_date, period};
use crate::resource_type::ResourceType;
use crate::{Profile, in_language, path};

const CONTACT_ORGANISATION: &str = "contact.organization";
/// The class of meteorological data (QX/T 617, table 1).
const DATA: &str = "D3";

pub(super) struct Summary<'a> {
    pub(super) record: &'a Record,
    pub(super) context: &'a Context,
    pub(super) profile: Option<Arc<Profile>>,
    elements: &'a [Element],
    /// Where the record resolves, if the node's address is known.
    pub(super) link: Option<String>,
}

impl<'a> Summary<'a> {
    /// The record should be [`Context::crosswalked`].
    pub(super) fn new(record: &'a Record, context: &'a Context) -> Self {
        let elements = if ["", "dc"].contains(&record.profile.as_str()) { &record.metadata } else { &record.dc };
        Self { record, context, profile: context.profile(record).ok(), elements, link: context.link(&record.moid) }
    }

    pub(super) fn values(&self, name: &str) -> Vec<&'a Value> {
        let named = self.elements.iter().filter(|element| element.name == name);
        // A stored record may hold what no reader would take, and another catalogue would believe it.
        let is_impossible = |text: &str| match name {
            "coverage" => is_impossible_coverage(text),
            "date" => is_impossible_date(text),
            _ => false,
        };
        let values = named.flat_map(|element| &element.values);
        values.filter(|value| !value.text.is_empty() && !is_impossible(&value.text)).collect()
    }

    /// The times that the record covers, and the places.
    pub(super) fn periods_and_places(&self) -> (Vec<String>, Vec<&'a str>) {
        let (mut periods, mut places) = (Vec::new(), Vec::new());
        for Value { text, .. } in self.values("coverage") {
            match period(text) {
                Some(period) => periods.push(period),
                None => places.push(text.as_str()),
            }
        }
        (periods, places)
    }

    pub(super) fn first(&self, name: &str) -> Option<&'a str> {
        self.values(name).first().map(|value| value.text.as_str())
    }

    pub(super) fn texts(&self, name: &str) -> impl Iterator<Item = &'a str> + use<'a> {
        self.values(name).into_iter().map(|value| value.text.as_str())
    }

    /// The value for the reader, where there is room for only one.
    pub(super) fn chosen(&self, name: &str) -> Option<&'a str> {
        let Some(language) = self.context.language else { return self.first(name) };
        in_language(self.values(name), language).map(|value| value.text.as_str())
    }

    /// The publisher, or else the owning organisation, which is who makes the object available.
    pub(super) fn publisher(&self) -> Option<String> {
        self.chosen("publisher").map(str::to_owned).or_else(|| self.context.owner_name(self.record))
    }

    /// The first date with a known year, as `YYYY`, `YYYY-MM` or `YYYY-MM-DD`.
    pub(super) fn published(&self) -> Option<String> {
        self.texts("date").find_map(calendar_date)
    }

    /// The first stated type that is known. With none stated, a record that is no archive is of a dataset; and so is
    /// one of an unknown type, if its class or its profile is for data.
    pub(super) fn resource_type(&self) -> ResourceType {
        let record = self.record;
        let known = self.texts("type").find_map(ResourceType::named);
        if record.profile.starts_with("archive") {
            return ResourceType { letters: ResourceType::ARCHIVE.letters, ..known.unwrap_or(ResourceType::ARCHIVE) };
        }
        let is_for_data = !["", "dc"].contains(&record.profile.as_str())
            || record.moid.parse::<Moid>().is_ok_and(|moid| moid.class().to_string() == DATA);
        known.unwrap_or(match self.first("type") {
            Some(stated) if stated.eq_ignore_ascii_case("other") || !is_for_data => ResourceType::OTHER,
            _ => ResourceType::DATASET,
        })
    }

    /// Whether a creator or a contributor is a person, as far as the name and the record tell.
    pub(super) fn is_person(&self, name: &str) -> bool {
        agent::is_person(name) && Element::first_text(self.elements, "publisher") != Some(name)
    }

    /// The one part of a contact that is open, unless the profile closes it too.
    pub(super) fn contact_organisations(&self) -> Vec<&'a str> {
        let is_open = |path| self.profile.as_ref()?.element(path).map(|it| it.disclosure() == Disclosure::Open);
        if is_open("contact") != Some(true) || is_open(CONTACT_ORGANISATION) != Some(true) {
            return Vec::new();
        }
        let values = path::values_at(&self.record.metadata, CONTACT_ORGANISATION).into_iter();
        values.map(|value| value.text.as_str()).filter(|text| !text.is_empty()).collect()
    }

    /// What a copy must remember so that importing it again does not disclose more than the original.
    pub(super) fn restrictions(&self) -> Map<String, Json> {
        let record = self.record;
        let mut fields = Map::new();
        if record.level() > Level::Public {
            fields.insert("level".to_owned(), json!(record.level().word()));
        }
        if matches!(record.state(), State::Reserved | State::Withdrawn) {
            fields.insert("state".to_owned(), json!(record.state().word()));
        }
        if record.stub {
            fields.insert("stub".to_owned(), json!(true));
        }
        fields
    }
}

/// Whether a value is a link to the web and nothing more.
pub(super) fn is_web_link(text: &str) -> bool {
    (text.starts_with("http://") || text.starts_with("https://"))
        && !text.contains(char::is_whitespace)
        && url::Url::parse(text).is_ok()
}

/// The known leading parts of an ISO 8601 date, in either of its forms. QX/T 514 writes the unknown ones as 8s.
fn calendar_date(text: &str) -> Option<String> {
    let date = text.split(|c: char| !c.is_ascii_digit() && c != '-').next()?;
    let parts: Vec<_> = match date.len() {
        8 if !date.contains('-') => vec![&date[..4], &date[4..6], &date[6..]],
        _ => date.split('-').collect(),
    };
    let known = parts.into_iter().zip([(4, 2999), (2, 12), (2, 31)]).take_while(|(part, (width, most))| {
        part.len() == *width && part.parse().is_ok_and(|number| (1..=*most).contains(&number))
    });
    Some(known.map(|(part, _)| part).collect::<Vec<_>>().join("-")).filter(|date| !date.is_empty())
}
