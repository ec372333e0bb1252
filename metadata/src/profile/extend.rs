//! Lays a node's file over the profile that it extends, giving one text that stands alone.
//! Tables merge key by key, elements by `id` and codes by `code`; anything else is replaced.

use toml::{Table, Value};

use moid_proto::{Notice, notice};

use super::file;

const CONDITION_KEYS: [&str; 4] = ["when", "unless", "choice", "condition"];

pub(super) fn merged(base: &str, extension: &str) -> Result<String, Notice> {
    let mut table: Table = file::read(base)?;
    merge(&mut table, file::read(extension)?);
    table.remove("extends");
    toml::to_string(&table).map_err(|error| notice!(PROFILE_NOT_MERGED, detail = error.to_string()))
}

fn merge(base: &mut Table, extension: Table) {
    for (key, new) in extension {
        match (key.as_str(), base.get_mut(&key), new) {
            (_, Some(Value::Table(old)), Value::Table(new)) => merge(old, new),
            ("elements", Some(Value::Array(old)), Value::Array(new)) => merge_rows(old, new, "id"),
            ("codes", Some(Value::Array(old)), Value::Array(new)) => merge_rows(old, new, "code"),
            (_, _, new) => {
                base.insert(key, new);
            }
        }
    }
}

fn merge_rows(base: &mut Vec<Value>, rows: Vec<Value>, identity: &str) {
    for row in rows {
        match (base.iter_mut().find(|old| old.get(identity) == row.get(identity)), row) {
            (Some(Value::Table(old)), Value::Table(new)) => {
                // TOML cannot unset a key, so a new obligation starts without the old condition.
                if new.contains_key("obligation") {
                    old.retain(|key, _| !CONDITION_KEYS.contains(&key));
                }
                merge(old, new);
            }
            (_, row) => base.push(row),
        }
    }
}
