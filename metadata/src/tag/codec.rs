//! A whole tag: the fields in ASCII, in the order of table 2 and with nothing between them, and then zero bytes up
//! to the version's capacity.

use std::ops::RangeInclusive;

use moid_proto::notice::{list, words};
use moid_proto::v1::Tag;
use moid_proto::{Notice, notice};

use super::Field;
use super::grammar::{Cursor, checked};
use super::tables::{self, CARRIERS, LEVELS, RETENTION, Table, VERSIONS};
use crate::spelling::{narrowed, trimmed};

const RESERVED_BYTES: usize = 10;
const CODE_BYTES: RangeInclusive<usize> = 26..=40;
const PAPER: &str = "A01";

/// Makes a tag from its fields. Version zero asks for the smallest that also holds the reserved bytes.
pub fn encode(fields: &Tag) -> Result<Tag, Notice> {
    let optional = |field, text: &str| if trimmed(text).is_empty() { Ok(String::new()) } else { checked(field, text) };
    let mut tag = Tag {
        storeroom: checked(Field::Storeroom, &fields.storeroom)?,
        carrier: optional(Field::Carrier, &fields.carrier)?,
        location: checked(Field::Location, &fields.location)?,
        code: optional(Field::Code, &fields.code)?,
        level: coded(Field::Level, &LEVELS, &fields.level)?,
        retention: coded(Field::Retention, &RETENTION, &fields.retention)?,
        ..Tag::default()
    };
    conditions(&tag).map_err(|(field, cause)| field.fault(cause))?;
    let text = [&tag.storeroom, &tag.carrier, &tag.location, &tag.code, &tag.level, &tag.retention];
    let text = text.map(String::as_str).concat();
    let used = |version: u32| version.to_string().len() + text.len();
    let smallest = VERSIONS.iter().find(|(version, capacity)| used(*version) + RESERVED_BYTES <= *capacity);
    let smallest = smallest.map_or(0, |(version, _)| *version);
    tag.version = if fields.version == 0 { smallest } else { fields.version };
    let (version, used) = (tag.version, used(tag.version));
    let refused = |cause| Field::Version.fault(cause);
    let capacity = tables::capacity(version).ok_or_else(|| refused(notice!(TAG_UNKNOWN_VERSION, version)))?;
    if used > capacity {
        return Err(refused(notice!(TAG_VERSION_TOO_SMALL, used, version, capacity, advised = smallest)));
    }
    tag.data = format!("{version}{text}").into_bytes();
    tag.data.resize(capacity, 0);
    Ok(measured(tag, used, capacity))
}

/// Reads a tag's bytes. It may lack its padding, or have more.
pub fn decode(bytes: &[u8]) -> Result<Tag, Notice> {
    let used = bytes.iter().position(|byte| *byte == 0).unwrap_or(bytes.len());
    if bytes.iter().all(|byte| *byte == 0) {
        return Err(Field::Version.fault_at(0, notice!(TAG_BLANK)));
    }
    let mut cursor = Cursor::new(&bytes[..used]);
    let mut tag = Tag { data: bytes.to_vec(), ..Tag::default() };
    tag.version = cursor.read(Field::Version)?.parse().unwrap_or_default();
    tag.storeroom = cursor.read(Field::Storeroom)?;
    let carrier_at = cursor.at;
    if cursor.rest().get(1).is_some_and(|second| *second != b'-') && cursor.rest().get(4) != Some(&b'-') {
        tag.carrier = cursor.read(Field::Carrier)?;
    }
    tag.location = cursor.read(Field::Location)?;
    let code_at = cursor.at;
    if cursor.rest().len() > 4 || !cursor.rest().iter().all(u8::is_ascii_digit) {
        tag.code = cursor.read(Field::Code)?;
        copy_number(&mut cursor, &mut tag)?;
    }
    if !matches!(cursor.rest().len(), 0 | 3) {
        tag.level = cursor.read(Field::Level)?;
    }
    if !cursor.rest().is_empty() {
        tag.retention = cursor.read(Field::Retention)?;
    }
    cursor.end()?;
    conditions(&tag)
        .map_err(|(field, cause)| field.fault_at(if field == Field::Code { code_at } else { carrier_at }, cause))?;

    if let Some(offset) = bytes[used..].iter().position(|byte| *byte != 0) {
        warn(&mut tag, notice!(TAG_RESERVED_NOT_ZERO, byte = used + offset + 1));
    }
    let capacity = tables::capacity(tag.version).unwrap_or_default();
    let mut tag = measured(tag, used, capacity);
    if may_be_cut_short(&tag) {
        warn(&mut tag, notice!(TAG_READ_INCOMPLETE, used, capacity));
    }
    Ok(tag)
}

/// Whether a read stops where the fields could have gone on. A copy's tag would then pass for its original's.
pub fn may_be_cut_short(tag: &Tag) -> bool {
    tag.retention.is_empty() && tag.data.len() == tag.used_bytes as usize && tag.used_bytes < tag.capacity_bytes
}

/// Gives the digit after a copy's letter to the code, unless it is the level.
fn copy_number(cursor: &mut Cursor<'_>, tag: &mut Tag) -> Result<(), Notice> {
    if !cursor.may_number_copy() {
        return Ok(());
    }
    let (digit, could_be_level) = (char::from(cursor.rest()[0]), tables::starting(&LEVELS, cursor.rest()).is_some());
    match cursor.rest().len() {
        1 if could_be_level => {
            let cause = notice!(TAG_AMBIGUOUS, digit);
            return Err(cursor.fault(cursor.at, cause));
        }
        // This is what a tag with both level and retention looks like, so it has to be read as one.
        4 if could_be_level => warn(tag, notice!(TAG_LEVEL_MAY_NUMBER_COPY, byte = cursor.at + 1, digit)),
        _ => tag.code.push(cursor.next()),
    }
    Ok(())
}

/// The conditions of table 2. A tag that names no carrier is taken to be on paper.
fn conditions(tag: &Tag) -> Result<(), (Field, Notice)> {
    let class = tag.code.split('_').next().unwrap_or_default();
    let subdivision = class.split_once('-').and_then(|(_, carrier)| tables::starting(&CARRIERS, carrier.as_bytes()));
    if tag.code.is_empty() && needs_code(&tag.carrier) {
        Err((Field::Code, notice!(TAG_CODE_MISSING)))
    } else if tag.carrier.is_empty() && subdivision.is_some_and(|carrier| carrier.electronic) {
        Err((Field::Carrier, notice!(TAG_CARRIER_MISSING)))
    } else {
        Ok(())
    }
}

/// Whether a tag with this carrier names nothing without a code.
pub(super) fn needs_code(carrier: &str) -> bool {
    carrier.is_empty() || carrier.starts_with(PAPER)
}

fn coded(field: Field, table: &'static Table, typed: &str) -> Result<String, Notice> {
    let row = tables::meant(table, &narrowed(trimmed(typed))).ok_or_else(|| {
        let choices = list(table.iter().map(|row| {
            words(row.code, format!("{}（{}）", row.zh, row.code), format!("{} ({}, {})", row.code, row.zh, row.en))
        }));
        field.fault(notice!(TAG_VALUE_NOT_LISTED, choices))
    })?;
    Ok(row.code.to_owned())
}

fn measured(mut tag: Tag, used: usize, capacity: usize) -> Tag {
    let version = tag.version;
    if used > capacity {
        warn(&mut tag, notice!(TAG_OVER_CAPACITY, used, version, capacity));
    } else if used + RESERVED_BYTES > capacity {
        warn(&mut tag, notice!(TAG_RESERVE_SHORT, version, left = capacity - used));
    }
    let size = tag.code.len();
    if size > 0 && !CODE_BYTES.contains(&size) {
        warn(&mut tag, notice!(TAG_CODE_UNUSUAL_LENGTH, size));
    }
    Tag { used_bytes: used as u32, capacity_bytes: capacity as u32, ..tag }
}

/// `warnings` has the same in English, for programs that know no notices.
fn warn(tag: &mut Tag, notice: Notice) {
    tag.warnings.push(notice.to_string());
    tag.notices.push(notice);
}
