//! Printing. Results go to standard output, everything else to standard error, and nobody's text can steer a terminal.

use std::fmt::Display;
use std::io::{self, Write};

use moid_proto::Notice;
use moid_proto::notice::codes;
use serde_json::Value;

use crate::language;

/// Prints a line of results.
pub(crate) fn line(text: impl Display) -> io::Result<()> {
    writeln!(io::stdout(), "{}", tame(&text.to_string()))
}

/// Prints a line of JSON, which needs no taming.
pub(crate) fn json(value: &Value) -> io::Result<()> {
    io::stdout().write_all(format!("{value}\n").as_bytes())
}

/// Prints progress or a warning. Failing to is no reason to stop.
pub(crate) fn note(text: impl Display) {
    writeln!(io::stderr(), "{}", tame(&text.to_string())).ok();
}

/// Prints a line that is no result. Failing to is no reason to stop.
pub(crate) fn aside(text: impl Display) {
    note(text);
}

/// Prints a failure with its code, which is what to search the manual for.
pub(crate) fn error(notice: &Notice) {
    let code = if codes::UNCODED.is(notice) { String::new() } else { format!(" [{}]", notice.code) };
    aside(format_args!("{}{}{code}", language::pick("错误：", "error: "), language::text(notice)));
}

/// Prints an object as a heading and one line for each value under it.
pub(crate) fn outline(heading: &str, object: &Value) -> io::Result<()> {
    let mut rows = Vec::new();
    for (key, value) in object.as_object().into_iter().flatten().filter(|(_, value)| *value != heading) {
        flatten(if key == "metadata" { "" } else { key }, value, &mut rows);
    }
    let width = rows.iter().map(|(key, _)| columns(key)).max().unwrap_or(0);
    let indent = format!("\n{:1$}", "", width + 4);
    let rows = rows.iter().map(|(key, text)| format!("\n  {}  {}", pad(key, width), text.replace('\n', &indent)));
    line(format_args!("{heading}{}", rows.collect::<String>()))
}

/// Prints objects as a table of the given keys.
pub(crate) fn table(keys: &[&str], rows: impl IntoIterator<Item = Value>) -> io::Result<()> {
    let heading = keys.iter().map(|key| key.to_uppercase()).collect();
    let cells = rows.into_iter().map(|row| keys.iter().map(|key| cell(&row[key])).collect());
    aligned(&[heading].into_iter().chain(cells).collect::<Vec<_>>())
}

/// Prints rows of cells in columns.
pub(crate) fn aligned(rows: &[Vec<String>]) -> io::Result<()> {
    let width =
        |place: usize| rows.iter().filter_map(|row| row.get(place)).map(|cell| columns(cell)).max().unwrap_or(0);
    let widths: Vec<usize> = (0..rows.first().map_or(0, Vec::len)).map(width).collect();
    rows.iter().try_for_each(|row| {
        let cells: Vec<String> = row.iter().zip(&widths).map(|(cell, width)| pad(cell, *width)).collect();
        line(cells.join("  ").trim_end())
    })
}

/// A time in RFC 3339, or null for zero.
pub(crate) fn time(ms: i64) -> Value {
    jiff::Timestamp::from_second(ms / 1000).ok().filter(|_| ms != 0).map(|time| time.to_string()).into()
}

fn flatten(key: &str, value: &Value, rows: &mut Vec<(String, String)>) {
    match value {
        Value::Array(paths) if key == "redacted" && !paths.is_empty() => rows.push((key.to_owned(), cell(value))),
        Value::Array(values) => values.iter().for_each(|value| flatten(key, value, rows)),
        Value::Object(text) if text.contains_key("@value") => {
            rows.push((format!("{key}@{}", cell(&value["@language"])), cell(&value["@value"])));
        }
        Value::Object(members) => {
            for (name, value) in members {
                flatten(format!("{key}.{name}").trim_start_matches('.'), value, rows);
            }
        }
        Value::Null => {}
        _ => rows.push((key.to_owned(), cell(value))),
    }
}

fn cell(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text) => text.clone(),
        Value::Array(values) => values.iter().map(cell).collect::<Vec<_>>().join(", "),
        other => other.to_string(),
    }
}

/// Chinese characters take two columns of a terminal.
fn columns(text: &str) -> usize {
    text.chars().map(|character| if character >= '\u{2E80}' { 2 } else { 1 }).sum()
}

fn pad(text: &str, width: usize) -> String {
    format!("{text}{:1$}", "", width.saturating_sub(columns(text)))
}

fn tame(text: &str) -> String {
    text.replace(|character: char| character.is_control() && !matches!(character, '\n' | '\t'), "\u{FFFD}")
}
