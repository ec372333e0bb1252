//! The code tables of QX/T 656, kept as data in `tables/`.

use std::sync::LazyLock;

pub(super) type Table = LazyLock<Vec<Row>>;

macro_rules! table {
    ($name:literal) => {
        LazyLock::new(|| lines(include_str!(concat!("../../tables/", $name, ".tsv"))).filter_map(Row::of).collect())
    };
}

pub(super) static STOREROOMS: Table = table!("storerooms");
pub(super) static CARRIERS: Table = table!("carriers");
pub(super) static SIDES: Table = table!("sides");
pub(super) static WEATHER: Table = table!("weather");
pub(super) static LEVELS: Table = table!("levels");
pub(super) static RETENTION: Table = table!("retention");

/// Each version, with its capacity in bytes.
pub(super) static VERSIONS: LazyLock<Vec<(u32, usize)>> = LazyLock::new(|| {
    let version = |line: &str| {
        let (version, bits) = line.split_once('\t')?;
        Some((version.parse().ok()?, bits.parse::<usize>().ok()? / 8))
    };
    lines(include_str!("../../tables/versions.tsv")).filter_map(version).collect()
});

pub(super) struct Row {
    pub(super) code: &'static str,
    pub(super) zh: &'static str,
    pub(super) en: &'static str,
    pub(super) electronic: bool,
}

impl Row {
    fn of(line: &'static str) -> Option<Self> {
        let mut cells = line.split('\t');
        Some(Self { code: cells.next()?, zh: cells.next()?, en: cells.next()?, electronic: cells.next().is_some() })
    }
}

/// The row whose code `text` starts with.
pub(super) fn starting(table: &'static Table, text: &[u8]) -> Option<&'static Row> {
    table.iter().find(|row| text.starts_with(row.code.as_bytes()))
}

/// The row that a person means, by its code with or without zeros in front, or by either name.
pub(super) fn meant(table: &'static Table, text: &str) -> Option<&'static Row> {
    let is_code = |row: &Row| text.parse::<u8>().is_ok_and(|number| row.code.parse() == Ok(number));
    table.iter().find(|row| is_code(row) || row.zh == text.trim_end_matches('级') || row.en.eq_ignore_ascii_case(text))
}

pub(super) fn capacity(version: u32) -> Option<usize> {
    VERSIONS.iter().find(|(known, _)| *known == version).map(|(_, bytes)| *bytes)
}

fn lines(text: &'static str) -> impl Iterator<Item = &'static str> {
    text.lines().filter(|line| !line.starts_with('#'))
}
