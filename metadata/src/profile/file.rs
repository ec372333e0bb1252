//! The profile file, format 1, as it is written. Logs keep these texts for ever:
//! a key may be added here, but none may go or change its meaning.

use std::collections::BTreeMap;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Deserializer};

use moid_proto::{Notice, notice};

use super::{CodeList, Kind, Obligation, Xml};
use crate::Mask;

const FORMAT: u32 = 1;
const TEXT_BYTES: usize = 512 << 10;

/// Reads a profile or a naming rule. The format is looked at first, so a newer file is not blamed for its keys.
pub(crate) fn read<T: DeserializeOwned>(text: &str) -> Result<T, Notice> {
    #[derive(Deserialize)]
    struct Versioned {
        format: Option<u32>,
    }
    if text.len() > TEXT_BYTES {
        return Err(notice!(TOML_TOO_LARGE, size = text.len(), limit = TEXT_BYTES));
    }
    let text = text.trim_start_matches('\u{FEFF}');
    let located = |error| located(text, &error);
    let Versioned { format } = toml::from_str(text).map_err(located)?;
    match format {
        Some(FORMAT) => toml::from_str(text).map_err(located),
        Some(other) => {
            Err(notice!(AT_KEY, key = "format", message = notice!(TOML_UNKNOWN_FORMAT, other, known = FORMAT)))
        }
        None => Err(notice!(AT_KEY, key = "format", message = notice!(TOML_FORMAT_MISSING, known = FORMAT))),
    }
}

/// The library gives a place and an English sentence. What stands at that place tells the kind of mistake.
fn located(text: &str, error: &toml::de::Error) -> Notice {
    let (span, detail) = (error.span().unwrap_or_default(), error.message());
    let [before, found, after] =
        [0..span.start, span.clone(), span.end..text.len()].map(|part| text.get(part).unwrap_or_default());
    let start = before.rsplit('\n').next().unwrap_or_default();
    let is_key = after.trim_start().starts_with(['=', '.']) || start.starts_with('[');
    let message = if text.parse::<toml::Table>().is_err() {
        notice!(TOML_SYNTAX, column = start.chars().count() + 1, detail)
    } else if span.start == 0 && !is_key || found.starts_with('{') || start.is_empty() && found.starts_with('[') {
        notice!(TOML_INCOMPLETE_TABLE, detail)
    } else if is_key {
        notice!(TOML_UNKNOWN_KEY, key = found, detail)
    } else {
        notice!(TOML_WRONG_VALUE, value = found, detail)
    };
    notice!(AT_LINE, line = before.matches('\n').count() + 1, message)
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct File {
    #[serde(rename = "format")]
    _format: u32,
    pub(super) name: String,
    pub(super) extends: Option<String>,
    #[serde(default)]
    pub(super) zh: String,
    #[serde(default)]
    pub(super) en: String,
    pub(super) clause: Option<String>,
    pub(super) parent: Option<Parent>,
    pub(super) xml: Option<Xml>,
    #[serde(default)]
    pub(super) elements: Vec<Row>,
    #[serde(default)]
    pub(super) groups: BTreeMap<String, Group>,
    #[serde(default)]
    pub(super) lists: BTreeMap<String, CodeList>,
    #[serde(default)]
    pub(super) dublin_core: BTreeMap<String, Vec<String>>,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Parent {
    pub(super) element: String,
    pub(super) profiles: Vec<String>,
}

/// Elements that stand under several others.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Group {
    pub(super) clause: Option<String>,
    /// Names that files may put around the group's elements, and that add nothing.
    #[serde(default)]
    pub(super) wrappers: Vec<String>,
    #[serde(default)]
    pub(super) moves: Vec<Move>,
    #[serde(default)]
    pub(super) elements: Vec<Row>,
}

/// Where files may put an element of a group, and where it belongs, as dotted paths from the group.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Move {
    pub(crate) from: String,
    pub(crate) to: String,
}

/// One element. An extension gives only the keys that it changes, so all but `id` have defaults.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Row {
    pub(crate) id: String,
    pub(crate) zh: String,
    pub(crate) en: String,
    pub(crate) aliases: Vec<String>,
    pub(crate) definition: String,
    pub(crate) definition_zh: String,
    pub(crate) clause: Option<String>,

    pub(crate) obligation: Obligation,
    pub(crate) when: Vec<Test>,
    pub(crate) unless: Vec<Test>,
    pub(crate) choice: Option<String>,
    pub(crate) condition: Option<String>,
    pub(crate) repeat: bool,

    #[serde(rename = "type")]
    pub(crate) kind: Option<Kind>,
    pub(crate) group: Option<String>,
    pub(crate) list: Option<String>,
    pub(crate) shapes: Vec<String>,
    pub(crate) min: Option<f64>,
    pub(crate) max: Option<f64>,
    pub(crate) above: Option<f64>,
    pub(crate) not_below: Option<String>,
    pub(crate) partial: bool,
    pub(crate) unknown: bool,
    pub(crate) compact: bool,
    pub(crate) otherwise: Otherwise,

    pub(crate) disclosure: Option<String>,
    pub(crate) mask: Option<Mask>,
    pub(crate) inherit: Option<String>,
}

/// A question about a sibling, or about any of several. With no texts, it asks whether one is there.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Test {
    #[serde(rename = "element", deserialize_with = "one_or_more")]
    pub(crate) elements: Vec<String>,
    pub(crate) is: Vec<String>,
    pub(crate) starts_with: Vec<String>,
    pub(crate) contains: Vec<String>,
}

impl Test {
    pub(crate) fn asks_presence(&self) -> bool {
        self.is.is_empty() && self.starts_with.is_empty() && self.contains.is_empty()
    }
}

fn one_or_more<'de, D: Deserializer<'de>>(input: D) -> Result<Vec<String>, D::Error> {
    #[derive(Deserialize)]
    #[serde(untagged, expecting = "expected an element's id, or a list of ids")]
    enum Ids {
        One(String),
        More(Vec<String>),
    }
    Ids::deserialize(input).map(|ids| match ids {
        Ids::One(id) => vec![id],
        Ids::More(ids) => ids,
    })
}

/// What becomes of a value that does not fit its type, range, shapes or list.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Otherwise {
    #[default]
    Refuse,
    Warn,
    Keep,
}
