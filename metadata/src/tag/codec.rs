//! A whole tag: the fields in ASCII, in the order of table 2 and with nothing between them, and then zero bytes up
//! to the version's capacity.

use std::ops::RangeInclusive;

use moid_proto::Notice;
use moid_proto::v1::Tag;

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
    let roomy = VERSIONS.iter().find(|(version, capacity)| used(*version) + RESERVED_BYTES <= *capacity);
    let roomy = roomy.map_or(0, |(version, _)| *version);
    tag.version = if fields.version == 0 { roomy } else { fields.version };
    let (version, used) = (tag.version, used(tag.version));
    let refused = |cause| Field::Version.fault(cause);
    let capacity = tables::capacity(version)
        .ok_or_else(|| refused(format!("there is no version {version}; they run from 1 to 10")))?;
    if used > capacity {
        return Err(refused(format!(
            "the fields take {used} bytes, and version {version} holds {capacity}; use version {roomy}"
        )));
    }
    tag.data = format!("{version}{text}").into_bytes();
    tag.data.resize(capacity, 0);
    Ok(measured(tag, used, capacity))
}

/// Reads a tag's bytes. It may lack its padding, or have more.
pub fn decode(bytes: &[u8]) -> Result<Tag, Notice> {
    let used = bytes.iter().position(|byte| *byte == 0).unwrap_or(bytes.len());
    if bytes.iter().all(|byte| *byte == 0) {
        return Err(Field::Version.fault_at(0, "the tag is blank"));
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
        tag.warnings.push(format!("reserved, byte {}: it is not zero, and has no defined meaning", used + offset + 1));
    }
    let capacity = tables::capacity(tag.version).unwrap_or_default();
    let mut tag = measured(tag, used, capacity);
    if may_be_cut_short(&tag) {
        tag.warnings.push(format!("only {used} of the tag's {capacity} bytes were read, so its end may be missing"));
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
            let cause = format!("the tag is ambiguous: {digit} may number the copy or be the level; write it again");
            return Err(cursor.fault(cursor.at, cause));
        }
        // This is what a tag with both level and retention looks like, so it has to be read as one.
        4 if could_be_level => tag.warnings.push(format!(
            "level, byte {}: if the tag's writer left the level out, this {digit} numbers the copy",
            cursor.at + 1
        )),
        _ => tag.code.push(cursor.next()),
    }
    Ok(())
}

/// The conditions of table 2. A tag that names no carrier is taken to be on paper.
fn conditions(tag: &Tag) -> Result<(), (Field, &'static str)> {
    let class = tag.code.split('_').next().unwrap_or_default();
    let subdivision = class.split_once('-').and_then(|(_, carrier)| tables::starting(&CARRIERS, carrier.as_bytes()));
    if tag.code.is_empty() && needs_code(&tag.carrier) {
        Err((Field::Code, "a paper archive needs its code, and an electronic one its carrier"))
    } else if tag.carrier.is_empty() && subdivision.is_some_and(|carrier| carrier.electronic) {
        Err((Field::Carrier, "the code is that of an electronic archive, which needs its carrier"))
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
        let choices: Vec<String> = table.iter().map(|row| format!("{} ({}, {})", row.code, row.zh, row.en)).collect();
        field.fault(format!("give one of {}", choices.join(", ")))
    })?;
    Ok(row.code.to_owned())
}

fn measured(mut tag: Tag, used: usize, capacity: usize) -> Tag {
    let version = tag.version;
    if used > capacity {
        tag.warnings.push(format!("the fields take {used} bytes, and version {version} holds only {capacity}"));
    } else if used + RESERVED_BYTES > capacity {
        tag.warnings.push(format!("version {version} leaves {} of the ten reserved bytes", capacity - used));
    }
    if !tag.code.is_empty() && !CODE_BYTES.contains(&tag.code.len()) {
        tag.warnings.push(format!("the code has {} bytes, where table 2 gives 26 to 40", tag.code.len()));
    }
    Tag { used_bytes: used as u32, capacity_bytes: capacity as u32, ..tag }
}
