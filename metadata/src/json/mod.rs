//! The JSON form of a record, shared by the HTTP API, the commands and files.
//!
//! Output always has one shape: every element is a list. Input may be looser in shape, but a key that means
//! nothing is an error, so that a misspelt `"levle"` cannot publish a record.

mod checkpoints;
mod deliveries;
mod files;
mod provenance;
mod reviews;
#[cfg(test)]
mod tests;
mod tree;

use std::str::FromStr;

use moid_proto::limits::NESTING;
use moid_proto::v1::{Description, Disclosure, Element, Override, Record, Source, State, Value};
use moid_proto::{Notice, notice};
use serde::de::DeserializeOwned;
use serde_json::{Map, Value as Json, json};

use crate::path::Place;

pub use checkpoints::checkpoint;
pub use deliveries::{DeliveryInput, FileInput, check, delivery, delivery_result, delivery_time, digest, gateway};
pub(crate) use files::{files, yes_or_no};
pub(crate) use provenance::relations;
pub use provenance::{service, service_event, trace};
pub use reviews::review;
pub(crate) use tree::Tree;

/// Keys that a node writes, and ignores when they come back.
const READ_ONLY: &[&str] = &["oid", "dc", "relationship", "actor", "as_of"];
/// Keys that a node writes, and that only an import heeds.
pub(crate) const STANDING: &[&str] = &["version", "updated", "created", "owner", "reason", "successor", "unpublished"];

/// A record as a client sends it or a file holds it.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Submission {
    /// The identifier to register or update, as written.
    pub moid: Option<String>,
    /// The prefix to mint an identifier under, as written.
    pub under: Option<String>,
    /// Its state is `reserved`.
    pub reserve: bool,
    /// Its state is `withdrawn`.
    pub withdrawn: bool,
    /// Not yet checked against its profile. An element given as `null` or `[]` has no values.
    pub description: Description,
    /// `urls` was given, even if empty.
    pub has_urls: bool,
    /// `metadata` was given, even if empty.
    pub has_metadata: bool,
    /// `relations` was given, even if empty. A kind given as `null` or `[]` has one relation with no target.
    pub has_relations: bool,
    /// `files` was given, even if empty.
    pub has_files: bool,
    /// It is a stub or lists redacted elements, so writing it back would lose values.
    pub redacted: bool,
    /// Its version, owner, dates and the like, by their keys and as written.
    pub(crate) standing: Vec<(String, String)>,
}

/// A record in JSON. Empty fields are left out, but all except a stub have `urls`, `metadata` and `redacted`.
pub fn record(record: &Record) -> Json {
    let mut object = Map::new();
    let mut put = |key: &str, value: Json, always: bool| {
        let empty = match &value {
            Json::String(text) => text.is_empty(),
            Json::Array(items) => items.is_empty(),
            Json::Object(members) => members.is_empty(),
            other => other.is_null() || *other == 0 || *other == false,
        };
        if always || !empty {
            object.insert(key.to_owned(), value);
        }
    };
    let overrides = record.overrides.iter().map(|one| (one.element.clone(), one.disclosure().word().into()));
    let source = record.source.as_ref().map(|source| {
        let mut object = json!({"media_type": source.media_type, "content": source.content});
        if source.level != 0 {
            object["level"] = json!(source.level().word());
        }
        object
    });
    put("moid", json!(record.moid), false);
    put("oid", json!(record.oid), false);
    put("state", json!(record.state().word()), false);
    put("version", json!(record.version), false);
    put("level", json!(record.level().word()), false);
    put("owner", json!(record.owner), false);
    put("profile", json!(record.profile), false);
    put("created", time(record.created_ms), false);
    put("updated", time(record.updated_ms), false);
    put("reason", json!(record.reason), false);
    put("successor", json!(record.successor), false);
    put("unpublished", json!(record.unpublished), false);
    put("service", record.service.as_ref().map(service).unwrap_or_default(), false);
    put("urls", json!(record.urls), !record.stub);
    put("passthrough", json!(record.passthrough), record.passthrough.is_some());
    put("metadata", elements(&record.metadata), !record.stub);
    put("files", files(&record.files), false);
    put("relations", relations(&record.relations), false);
    put("dc", elements(&record.dc), false);
    put("disclosure", Json::Object(overrides.collect()), false);
    put("relationship", json!(record.relationship().word()), false);
    put("redacted", json!(record.redacted), !record.stub);
    put("stub", json!(record.stub), false);
    put("source", source.unwrap_or_default(), false);
    put("actor", json!(record.actor), false);
    put("partial", json!(record.partial), false);
    put("as_of", time(record.as_of_ms), false);
    Json::Object(object)
}

/// Elements as an object of lists.
pub fn elements(elements: &[Element]) -> Json {
    Json::Object(members(elements))
}

fn members(elements: &[Element]) -> Map<String, Json> {
    let mut object = Map::new();
    for element in elements {
        if let Json::Array(values) = object.entry(&element.name).or_insert_with(|| json!([])) {
            values.extend(element.values.iter().map(value));
        }
    }
    object
}

pub(crate) fn value(value: &Value) -> Json {
    if value.language.is_empty() && value.elements.is_empty() {
        return json!(value.text);
    }
    let mut object = members(&value.elements);
    for (key, text) in [("@value", &value.text), ("@language", &value.language)] {
        if !text.is_empty() {
            object.insert(key.to_owned(), json!(text));
        }
    }
    Json::Object(object)
}

/// Reads JSON that has exactly the members of `T`. It begins at `first_line` of its file.
pub fn typed<T: DeserializeOwned>(bytes: &[u8], first_line: u64) -> Result<T, Notice> {
    serde_json::from_slice(bytes).map_err(|error| {
        let (line, column) = (first_line + error.line() as u64 - 1, error.column());
        if error.is_data() {
            notice!(BODY_WRONG_MEMBERS, line, column, detail = error.to_string())
        } else if error.is_eof() {
            notice!(JSON_UNFINISHED, line, column)
        } else {
            notice!(JSON_SYNTAX, line, column)
        }
    })
}

/// Reads a member that is a whole number, for serde's `deserialize_with`.
pub fn whole<'de, D: serde::Deserializer<'de>, T: TryFrom<u64>>(deserializer: D) -> Result<T, D::Error> {
    let number: serde_json::Number = serde::Deserialize::deserialize(deserializer)?;
    let whole = as_whole(&number).and_then(|whole| whole.try_into().ok());
    whole.ok_or_else(|| serde::de::Error::custom(format_args!("{number} is not a whole number in range")))
}

/// JSON has one kind of number, and some writers spell a whole one as 389.0.
fn as_whole(number: &serde_json::Number) -> Option<u64> {
    let spelt_long = number.as_f64().filter(|it| it.fract() == 0.0 && (0.0..u64::MAX as f64).contains(it));
    number.as_u64().or(spelt_long.map(|it| it as u64))
}

pub(crate) fn time(ms: i64) -> Json {
    jiff::Timestamp::from_millisecond(ms).ok().filter(|_| ms != 0).map_or(Json::Null, |time| json!(time.to_string()))
}

/// Reads a record in the form that [`record`] writes, with `under` in place of `moid` if it is to be minted.
///
/// A list of one may be written bare, and `url` may stand for `urls`. Numbers keep their digits as written.
pub fn submission(bytes: &[u8]) -> Result<Submission, Notice> {
    let text = str::from_utf8(bytes).map_err(|error| notice!(JSON_NOT_UTF8, byte = error.valid_up_to() + 1))?;
    from_tree(Tree::parse(text.trim_start_matches('\u{feff}'))?)
}

pub(crate) fn from_tree(tree: Tree) -> Result<Submission, Notice> {
    let Tree::Object(members) = tree else {
        return Err(notice!(JSON_RECORD_NOT_AN_OBJECT));
    };
    let mut submission = Submission::default();
    let description = &mut submission.description;
    for (key, member) in members {
        match key.as_str() {
            "moid" => submission.moid = text(&key, &member)?,
            "under" => submission.under = text(&key, &member)?,
            "profile" => description.profile = text(&key, &member)?.unwrap_or_default(),
            "level" => description.set_level(word(&key, &member)?),
            "state" => {
                let state: State = word(&key, &member)?;
                (submission.reserve, submission.withdrawn) = (state == State::Reserved, state == State::Withdrawn);
            }
            "urls" | "url" => {
                submission.has_urls = true;
                for url in member.items() {
                    description.urls.extend(text(&key, url)?);
                }
            }
            "metadata" => {
                submission.has_metadata = true;
                description.metadata = read_elements(object(&key, member)?, Some(&Place::new(None, &key)), 1)?;
            }
            "disclosure" => {
                for (element, rule) in object(&key, member)? {
                    let disclosure: Disclosure = word(&format!("disclosure.{element}"), &rule)?;
                    description.overrides.push(Override { element, disclosure: disclosure.into() });
                }
            }
            "relations" => {
                submission.has_relations = true;
                description.relations = provenance::read_relations(member)?;
            }
            "files" => {
                submission.has_files = true;
                description.files = files::read_files(&member)?;
            }
            "passthrough" => {
                let setting = text(&key, &member)?.as_deref().map(yes_or_no).transpose();
                description.passthrough = setting.map_err(|message| notice!(AT_KEY, key, message))?;
            }
            "service" => return Err(notice!(SERVICE_NOT_IMPORTABLE)),
            "source" => description.source = source(member)?,
            "redacted" | "stub" | "partial" => {
                submission.redacted |= member.items().iter().any(|item| item.text() != "false")
            }
            known if STANDING.contains(&known) => {
                submission.standing.extend(text(&key, &member).ok().flatten().map(|text| (key, text)));
            }
            known if READ_ONLY.contains(&known) => {}
            _ => {
                return Err(notice!(JSON_UNKNOWN_KEY, key));
            }
        }
    }
    Ok(submission)
}

fn text(key: &str, tree: &Tree) -> Result<Option<String>, Notice> {
    match tree {
        Tree::List(_) | Tree::Object(_) => Err(notice!(JSON_EXPECTED_TEXT, key)),
        _ => Ok(Some(tree.text()).filter(|text| !text.is_empty()).map(str::to_owned)),
    }
}

fn word<T: FromStr<Err: Into<Notice>> + Default>(key: &str, tree: &Tree) -> Result<T, Notice> {
    let Some(word) = text(key, tree)? else { return Ok(T::default()) };
    word.parse().map_err(|error: T::Err| notice!(AT_KEY, key, message = Into::<Notice>::into(error)))
}

fn object(key: &str, tree: Tree) -> Result<Vec<(String, Tree)>, Notice> {
    match tree {
        Tree::Null => Ok(Vec::new()),
        Tree::Object(members) => Ok(members),
        _ => Err(notice!(JSON_EXPECTED_OBJECT, key)),
    }
}

fn source(tree: Tree) -> Result<Option<Source>, Notice> {
    let mut source = None;
    for (key, member) in object("source", tree)? {
        let source: &mut Source = source.get_or_insert_default();
        match (key.as_str(), member) {
            ("media_type", Tree::Text(text)) => source.media_type = text,
            ("content", Tree::Text(text)) => source.content = text,
            ("level", level) => source.set_level(word("source.level", &level)?),
            _ => {
                return Err(notice!(JSON_WRONG_SOURCE, key));
            }
        }
    }
    Ok(source)
}

/// An error starts with the path of the element at fault.
pub(crate) fn read_elements(
    members: Vec<(String, Tree)>,
    above: Option<&Place<'_>>,
    depth: usize,
) -> Result<Vec<Element>, Notice> {
    let element = |(name, tree): (String, Tree)| {
        let items = match tree {
            Tree::List(items) => items,
            one => vec![one],
        };
        let place = Place::new(above, &name);
        let values = items.into_iter().filter(|item| *item != Tree::Null).map(|item| read_value(item, &place, depth));
        let values = values.collect::<Result<_, _>>()?;
        Ok(Element { name, values })
    };
    members.into_iter().map(element).collect()
}

fn read_value(tree: Tree, place: &Place<'_>, depth: usize) -> Result<Value, Notice> {
    let at = |place: &Place<'_>, message: Notice| notice!(AT_KEY, key = place.path(), message);
    let mut members = match tree {
        Tree::Object(members) => members,
        Tree::Bare(text) | Tree::Text(text) => return Ok(Value::text(text)),
        Tree::Null | Tree::List(_) => return Err(at(place, notice!(JSON_LIST_IN_LIST))),
    };
    let mut value = Value::default();
    for (key, member) in members.extract_if(.., |(key, _)| key.starts_with('@')) {
        match (key.as_str(), member) {
            ("@value" | "@language", Tree::Null) => {}
            ("@value", Tree::Bare(text) | Tree::Text(text)) => value.text = text,
            ("@language", Tree::Text(text)) => value.language = text,
            _ => return Err(at(&Place::new(Some(place), &key), notice!(JSON_RESERVED_KEY))),
        }
    }
    if depth >= NESTING && !members.is_empty() {
        return Err(at(place, notice!(NESTED_TOO_DEEP, limit = NESTING)));
    }
    value.elements = read_elements(members, Some(place), depth + 1)?;
    Ok(value)
}
