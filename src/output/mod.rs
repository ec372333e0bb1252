//! Printing. Results go to standard output, everything else to standard error, and nobody's text can steer a terminal.

mod labels;
mod layout;

use std::fmt::Display;
use std::io::{self, Write};

use moid_proto::Notice;
use moid_proto::notice::codes;
use serde_json::Value;

pub(crate) use self::labels::Subject;
pub(crate) use self::layout::{aligned, outline, record_outline, table};
use crate::language;

/// Prints a line of results.
pub(crate) fn line(text: impl Display) -> io::Result<()> {
    writeln!(io::stdout(), "{}", tame(&text.to_string()))
}

/// Prints a line of JSON, which needs no taming.
pub(crate) fn json(value: &Value) -> io::Result<()> {
    io::stdout().write_all(format!("{value}\n").as_bytes())
}

/// Prints a line that is no result. Failing to is no reason to stop.
pub(crate) fn aside(text: impl Display) {
    writeln!(io::stderr(), "{}", tame(&text.to_string())).ok();
}

pub(crate) fn note(notice: &Notice) {
    aside(language::text(notice));
}

pub(crate) fn coded_note(notice: &Notice) {
    aside(language::text(notice) + &code(notice));
}

pub(crate) fn warning(notice: &Notice) {
    aside(as_warning(notice));
}

/// Prints warnings that come both as notices and as plain text.
pub(crate) fn warnings(notices: &[Notice], plain: &[String]) {
    language::all_received(notices, plain).iter().for_each(warning);
}

pub(crate) fn error(notice: &Notice) {
    aside(as_error(notice) + &code(notice));
}

pub(crate) fn as_warning(notice: &Notice) -> String {
    format!("{}{}", language::pick("警告：", "warning: "), language::text(notice))
}

pub(crate) fn as_error(notice: &Notice) -> String {
    format!("{}{}", language::pick("错误：", "error: "), language::text(notice))
}

/// What ends the line of a failure: its code, which is what to search the manual for.
pub(crate) fn code(notice: &Notice) -> String {
    if codes::UNCODED.is(notice) { String::new() } else { format!(" [{}]", notice.code) }
}

/// A time in RFC 3339, or null for zero.
pub(crate) fn time(ms: i64) -> Value {
    jiff::Timestamp::from_second(ms / 1000).ok().filter(|_| ms != 0).map(|time| time.to_string()).into()
}

fn tame(text: &str) -> String {
    text.replace(|character: char| character.is_control() && !matches!(character, '\n' | '\t'), "\u{FFFD}")
}
