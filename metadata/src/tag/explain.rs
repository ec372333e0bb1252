//! What each field of a tag means, in Chinese and English.

use moid_proto::v1::Tag;

use super::tables::{self, CARRIERS, LEVELS, RETENTION, SIDES, STOREROOMS, Table, WEATHER};
use crate::Profile;

/// A field of a tag, or a part of its code.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Meaning {
    /// Such as `storeroom` or `code.region`.
    pub field: &'static str,
    pub value: String,
    pub zh: String,
    pub en: String,
}

/// Explains a tag that was encoded or decoded. Fields that it leaves out are left out.
pub fn explain(tag: &Tag) -> Vec<Meaning> {
    let mut meanings = Vec::new();
    let mut say = |field, value: &str, (zh, en): (String, String)| {
        if !value.is_empty() {
            meanings.push(Meaning { field, value: value.to_owned(), zh, en });
        }
    };
    let (bytes, bits, used) = (tag.capacity_bytes, tag.capacity_bytes * 8, tag.used_bytes);
    let capacity = (
        format!("容量 {bits} 位（{bytes} 字节），已用 {used} 字节"),
        format!("{bits} bits ({bytes} bytes), {used} used"),
    );
    say("version", &tag.version.to_string(), capacity);

    let [archive, room] = parts(&tag.storeroom, '_');
    let ((archive_zh, archive_en), (zh, en), number) = (archive_names(archive), names(&STOREROOMS, room), number(room));
    say("storeroom", &tag.storeroom, (format!("{archive_zh} {number} 号{zh}"), format!("{archive_en}, {en} {number}")));

    let ([_, number], (zh, en)) = (parts(&tag.carrier, '_'), names(&CARRIERS, &tag.carrier));
    say("carrier", &tag.carrier, (format!("{zh}，第 {number} 号"), format!("{en}, number {number}")));
    say("location", &tag.location, location(&tag.location));

    say("code", &tag.code, ("档号".into(), "archival code".into()));
    let [class, region, period, serial] = parts(&tag.code, '_');
    let [class, carrier] = parts(class, '-');
    let ([class, element], [first, last]) = (parts(class, '/'), parts(period, '-').map(date));
    let (serial, copy) = serial.split_at_checked(4).unwrap_or_default();
    say("code.class", class, ("分类号".into(), "class number".into()));
    say("code.element", element, names(&WEATHER, element));
    say("code.carrier", carrier, names(&CARRIERS, carrier));
    say("code.region", region, ("地域号".into(), "station or region".into()));
    say("code.period", period, (format!("{first} 至 {last}"), format!("{first} to {last}")));
    say("code.serial", serial, ("序号".into(), "serial number".into()));
    say("code.copy", copy, ("副本".into(), "a copy".into()));

    say("level", &tag.level, names(&LEVELS, &tag.level));
    say("retention", &tag.retention, names(&RETENTION, &tag.retention));
    let reserved = tag.data.get(used as usize..).unwrap_or_default();
    let written = reserved.iter().rposition(|byte| *byte != 0).map_or(0, |last| last + 1);
    let (value, free) = (moid_proto::signing::hex(&reserved[..written]), bytes.saturating_sub(used));
    let value = if value.is_empty() { "-" } else { &value };
    say("reserved", value, (format!("预留 {free} 字节"), format!("{free} bytes reserved")));
    meanings
}

fn location(location: &str) -> (String, String) {
    let [zone, row, side, bay, shelf] = parts(location, '-');
    let ((zh, en), [row, bay, shelf]) = (names(&SIDES, side), [row, bay, shelf].map(number));
    (
        format!("{zone} 区 {row} 排{zh} {bay} 组 {shelf} 层"),
        format!("zone {zone}, row {row}, {en}, bay {bay}, shelf {shelf}"),
    )
}

/// The archives are those of QX/T 514, annex D, which the profile of files lists.
fn archive_names(code: &str) -> (String, String) {
    let profile = Profile::built_in("archive-file");
    match profile.as_ref().and_then(|profile| profile.element("B1")?.codes()?.find(code)) {
        Some(archive) => (format!("{}气象档案馆", archive.zh()), format!("{} archive", archive.en())),
        None => (format!("档案馆 {code}（预留）"), format!("archive {code} (reserved)")),
    }
}

fn date(digits: &str) -> String {
    let parts = [(0..4, "8888"), (4..6, "88"), (6..8, "88")].into_iter().filter_map(|(range, unknown)| {
        digits.get(range).map(|part| if part == unknown { "?".repeat(part.len()) } else { part.to_owned() })
    });
    parts.collect::<Vec<_>>().join("-")
}

fn names(table: &'static Table, text: &str) -> (String, String) {
    tables::starting(table, text.as_bytes()).map(|row| (row.zh.to_owned(), row.en.to_owned())).unwrap_or_default()
}

fn number(text: &str) -> u32 {
    text.trim_start_matches(char::is_alphabetic).parse().unwrap_or_default()
}

fn parts<const N: usize>(text: &str, mark: char) -> [&str; N] {
    let mut parts = text.split(mark);
    std::array::from_fn(|_| parts.next().unwrap_or_default())
}
