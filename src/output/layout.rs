//! Tables and outlines for people, made from the objects that `--json` prints.

use std::io;

use moid_metadata::Profile;
use serde_json::Value;
use unicode_width::UnicodeWidthStr;

use super::labels::Subject;
use super::line;
use crate::language;

/// Prints an object as a heading and one line for each value under it.
pub(crate) fn outline(subject: Subject, heading: &str, object: &Value) -> io::Result<()> {
    Outline { subject, profile: None, rows: Vec::new() }.print(heading, object)
}

/// The outline of a record. Its profile has the Chinese names of its elements.
pub(crate) fn record_outline(record: &Value, profile: Option<&Profile>) -> io::Result<()> {
    Outline { subject: Subject::Record, profile, rows: Vec::new() }
        .print(record["moid"].as_str().unwrap_or_default(), record)
}

/// Prints objects as a table of the given keys.
pub(crate) fn table(subject: Subject, keys: &[&str], rows: impl IntoIterator<Item = Value>) -> io::Result<()> {
    let heading = keys.iter().map(|key| subject.heading(key)).collect();
    let cells = rows.into_iter().map(|row| keys.iter().map(|key| cell(subject, key, &row[key])).collect());
    aligned(&[heading].into_iter().chain(cells).collect::<Vec<_>>())
}

/// Prints rows of cells in columns.
pub(crate) fn aligned(rows: &[Vec<String>]) -> io::Result<()> {
    let width = |place: usize| rows.iter().filter_map(|row| row.get(place)).map(|cell| cell.width()).max().unwrap_or(0);
    let widths: Vec<usize> = (0..rows.first().map_or(0, Vec::len)).map(width).collect();
    rows.iter().try_for_each(|row| {
        let cells: Vec<String> = row.iter().zip(&widths).map(|(cell, width)| pad(cell, *width)).collect();
        line(cells.join("  ").trim_end())
    })
}

struct Outline<'a> {
    subject: Subject,
    profile: Option<&'a Profile>,
    rows: Vec<(String, String)>,
}

impl Outline<'_> {
    fn print(mut self, heading: &str, object: &Value) -> io::Result<()> {
        for (key, value) in object.as_object().into_iter().flatten().filter(|(_, value)| *value != heading) {
            self.add(&[key], value);
        }
        let width = self.rows.iter().map(|(label, _)| label.width()).max().unwrap_or(0);
        let indent = format!("\n{:1$}", "", width + 4);
        let row =
            |(label, text): &(String, String)| format!("\n  {}  {}", pad(label, width), text.replace('\n', &indent));
        line(format_args!("{heading}{}", self.rows.iter().map(row).collect::<String>()))
    }

    fn add(&mut self, path: &[&str], value: &Value) {
        match value {
            Value::Null => {}
            Value::Array(elements) if path == ["redacted"] && !elements.is_empty() => {
                let names = elements.iter().map(|element| element_name(self.profile, &plain(element)));
                self.rows.push((self.label(path), names.collect::<Vec<_>>().join(language::pick("、", ", "))));
            }
            Value::Array(values) => values.iter().for_each(|value| self.add(path, value)),
            Value::Object(text) if text.contains_key("@value") => {
                self.rows
                    .push((format!("{}@{}", self.label(path), plain(&value["@language"])), plain(&value["@value"])));
            }
            Value::Object(members) => {
                for (name, value) in members {
                    self.add(&[path, &[name]].concat(), value);
                }
            }
            _ => {
                let text = match path {
                    ["metadata" | "dc", ..] => plain(value),
                    ["service", key] => cell(Subject::Service, key, value),
                    [key @ "disclosure", ..] | [.., key] => cell(self.subject, key, value),
                    [] => plain(value),
                };
                self.rows.push((self.label(path), text));
            }
        }
    }

    fn label(&self, path: &[&str]) -> String {
        let labels =
            |subject: Subject, keys: &[&str]| keys.iter().map(|key| subject.label(key)).collect::<Vec<_>>().join(".");
        let rest = match path {
            ["metadata", element @ ..] => return element_name(self.profile, &element.join(".")),
            ["disclosure", element @ ..] => element_name(self.profile, &element.join(".")),
            ["dc", element @ ..] if language::is_chinese() => {
                element_name(Profile::built_in("dc").as_deref(), &element.join("."))
            }
            ["service", keys @ ..] => labels(Subject::Service, keys),
            _ => return labels(self.subject, path),
        };
        format!("{}.{rest}", self.subject.label(path[0]))
    }
}

/// An element's dotted path, in Chinese as far as the profile knows it.
fn element_name(profile: Option<&Profile>, path: &str) -> String {
    let Some(profile) = profile.filter(|_| language::is_chinese()) else { return path.to_owned() };
    let ids: Vec<&str> = path.split('.').collect();
    let name = |last: usize| profile.element(&ids[..=last].join(".")).map_or(ids[last], |element| element.zh());
    (0..ids.len()).map(name).collect::<Vec<_>>().join(".")
}

fn cell(subject: Subject, key: &str, value: &Value) -> String {
    match value {
        Value::String(word) => subject.value(key, word),
        Value::Array(values) => values.iter().map(|value| cell(subject, key, value)).collect::<Vec<_>>().join(", "),
        Value::Bool(true) => language::pick("是", "true").to_owned(),
        Value::Bool(false) => language::pick("否", "false").to_owned(),
        other => plain(other),
    }
}

fn plain(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text) => text.clone(),
        Value::Array(values) => values.iter().map(plain).collect::<Vec<_>>().join(", "),
        other => other.to_string(),
    }
}

fn pad(text: &str, width: usize) -> String {
    format!("{text}{:1$}", "", width.saturating_sub(text.width()))
}
