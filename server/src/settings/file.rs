//! Reads a file of settings. No error repeats a value, as that may hold the database's password.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use clap::{Arg, Args, Command};
use moid_proto::{Notice, notice};
use serde::de::DeserializeOwned;
use toml::{Spanned, Table, Value};

/// The keys of `file`, each of which is a flag of `T` and has a value that `T` takes.
pub(super) fn read<T: Args + DeserializeOwned>(file: &Path) -> Result<Table, Notice> {
    let text = read_text(file)?;
    let entries: BTreeMap<Spanned<String>, Value> = toml::from_str(&text).map_err(|error| {
        let offset = error.span().map_or(0, |span| span.start);
        let before = text.get(..offset).unwrap_or_default();
        let column = 1 + before.chars().rev().take_while(|character| *character != '\n').count();
        at_line(file, &text, offset, notice!(TOML_SYNTAX, column, detail = error.message()))
    })?;
    let flags = T::augment_args(Command::new("settings"));
    let mut table = Table::new();
    for (key, value) in entries {
        let (offset, key) = (key.span().start, key.into_inner());
        let entry = Table::from_iter([(key.clone(), value)]);
        if let Err(error) = entry.clone().try_into::<T>() {
            let fault = match flags.get_arguments().find(|flag| flag.get_long() == Some(&key)) {
                Some(flag) => expected(flag),
                None => notice!(TOML_UNKNOWN_KEY, key, detail = error.message()),
            };
            return Err(at_line(file, &text, offset, fault));
        }
        table.extend(entry);
    }
    Ok(table)
}

pub(crate) fn read_text(file: &Path) -> Result<String, Notice> {
    let text = fs::read(file).map_err(Notice::from).and_then(moid_metadata::read::decode);
    text.map_err(|message| notice!(SERVER_CANNOT_READ, file, message))
}

fn expected(flag: &Arg) -> Notice {
    if !flag.get_action().takes_values() {
        return notice!(SETTING_NOT_BOOLEAN);
    }
    let value_name = flag.get_value_names().and_then(<[_]>::first).map_or("", |name| name.as_str());
    match (flag.get_long().unwrap_or_default(), value_name) {
        ("notify", _) => notice!(SETTING_NOT_A_LIST_OF_ADDRESSES),
        ("name-server", _) => notice!(SETTING_NOT_A_LIST_OF_TEXTS),
        ("cors-origin", _) => notice!(SETTING_NOT_A_LIST_OF_ORIGINS),
        ("check-links-allow", _) => notice!(SETTING_NOT_A_LIST_OF_NETWORKS),
        ("connections" | "check-links-every" | "check-links-retry", _) => notice!(SETTING_NOT_POSITIVE),
        ("session-idle" | "session-limit" | "sign-in-lock" | "security-log-days", _) => notice!(SETTING_NOT_POSITIVE),
        (_, "ADDR") => notice!(SETTING_NOT_AN_ADDRESS),
        (_, "IP") => notice!(SETTING_NOT_AN_IP_ADDRESS),
        (_, "N") => notice!(SETTING_NOT_A_NUMBER),
        (_, "SECONDS") => notice!(SETTING_NOT_SECONDS),
        _ => notice!(SETTING_NOT_TEXT),
    }
}

fn at_line(file: &Path, text: &str, offset: usize, message: Notice) -> Notice {
    let line = 1 + text.bytes().take(offset).filter(|byte| *byte == b'\n').count();
    let key = text.lines().nth(line - 1).and_then(|line| line.split(['=', ':']).next()).unwrap_or_default();
    notice!(IN_SETTINGS_LINE, file, line, key = key.trim(), message)
}
