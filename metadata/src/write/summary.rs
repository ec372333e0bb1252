//! A record in Dublin Core's terms, which is all that the formats of other communities need.

use moid_proto::Moid;
use moid_proto::v1::{Element, Level, Record, State, Value};
use serde_json::{Map, Value as Json, json};

use super::Context;
use crate::extent::{is_impossible_coverage, is_impossible_date, period};

pub(super) struct Summary<'a> {
    pub(super) record: &'a Record,
    elements: &'a [Element],
    /// Where the record resolves, if the node's address is known.
    pub(super) link: Option<String>,
}

impl<'a> Summary<'a> {
    pub(super) fn new(record: &'a Record, context: &Context) -> Self {
        let elements = if ["", "dc"].contains(&record.profile.as_str()) { &record.metadata } else { &record.dc };
        let base = context.public_url.trim_end_matches('/');
        let moid = record.moid.parse::<Moid>().ok().filter(|_| !base.is_empty());
        Self { record, elements, link: moid.map(|moid| format!("{base}/{}", moid.to_path())) }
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

    /// The publisher, or else the owning organisation, which is who makes the object available.
    pub(super) fn publisher(&self) -> Option<&'a str> {
        self.first("publisher").or(Some(self.record.owner.as_str()).filter(|owner| !owner.is_empty()))
    }

    /// The first date with a known year, as `YYYY`, `YYYY-MM` or `YYYY-MM-DD`; failing that, the day of registration.
    pub(super) fn date(&self) -> Option<String> {
        let stated = self.values("date").into_iter().find_map(|value| calendar_date(&value.text));
        stated.or_else(|| day(self.record.created_ms))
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

/// The UTC day of a time in milliseconds, unless that is zero.
pub(super) fn day(ms: i64) -> Option<String> {
    let time = jiff::Timestamp::from_millisecond(ms).ok().filter(|_| ms != 0)?;
    time.to_string().get(..10).map(str::to_owned)
}

/// The known leading parts of an ISO 8601 date, in either of its forms. QX/T 514 writes the unknown ones as 8s.
pub(super) fn calendar_date(text: &str) -> Option<String> {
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
