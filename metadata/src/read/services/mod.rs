//! Tables of data services. With [`Options::services`](super::Options::services), a file is read like any other, but
//! by the columns of `tables/service-columns.toml`. Its rows then become the requests of a service import.

mod cells;
mod requests;
#[cfg(test)]
mod tests;

use std::sync::{Arc, LazyLock};

use moid_proto::notice::list;
use moid_proto::{Notice, notice};

pub use self::requests::ServiceRequests;
use super::setting::listed;
use super::{CLOSED, Column, Notes};
use crate::Profile;
use crate::heading::{Field, Target};

/// What a new service needs, and the columns that can give it.
const NEEDED: [&[&str]; 5] =
    [&["user", "user_name"], &["products"], &["from", "period"], &["until", "period"], &["purpose"]];
/// What is read of the columns that any table may have, beside its level.
const FIELDS: [Field; 3] = [Field::Moid, Field::State, Field::Reason];

static COLUMNS: LazyLock<Arc<Profile>> = LazyLock::new(|| {
    Arc::new(Profile::parse(include_str!("../../../tables/service-columns.toml")).expect("a test parses this file"))
});

/// The columns that a table of services can have, as a profile.
pub fn service_columns() -> Arc<Profile> {
    Arc::clone(&COLUMNS)
}

/// What a heading means in a table of services. `usual` is what it would mean in any table.
pub(super) fn target(usual: Target, mapping: Option<&str>) -> Target {
    match usual {
        // Security marks count also in a column that is left out.
        Target::Field(Field::Level, _) => usual,
        _ if !usual.is_known() => usual,
        _ if mapping == Some(CLOSED) => Target::of(CLOSED, &COLUMNS),
        Target::Field(field, _) if !FIELDS.contains(&field) => Target::of(CLOSED, &COLUMNS),
        Target::Element(slot) if slot.steps[0].0 == "code" => Target::Field(Field::Moid, 0),
        other => other,
    }
}

/// Refuses a table that has no column for the codes, and tells of the columns that a new service would need.
pub(super) fn check_columns(columns: &[Column], notes: &Notes) -> Result<(), Notice> {
    let lacks = |any: &&[&str]| columns.iter().all(|column| !any.contains(&column.target.as_str()));
    if lacks(&&[Field::Moid.heading()][..]) {
        let headings: Vec<_> = columns.iter().map(|column| &column.heading).collect();
        return Err(notice!(SERVICE_CODE_COLUMN_MISSING, columns = listed(&headings)));
    }
    let missing: Vec<_> = NEEDED.into_iter().filter(lacks).map(|any| cells::name(any[0])).collect();
    if !missing.is_empty() {
        notes.add(notice!(SERVICE_COLUMNS_MISSING, fields = list(missing)));
    }
    Ok(())
}

/// Tells of the columns that are left out.
pub(super) fn note_columns(columns: &[Column], notes: &Notes) {
    let unknown: Vec<_> = columns.iter().filter(|column| !column.known).map(|column| &column.heading).collect();
    if !unknown.is_empty() {
        let columns = listed(&unknown);
        notes.once(&columns.value, || notice!(SERVICE_COLUMNS_LEFT_OUT, columns));
    }
}
