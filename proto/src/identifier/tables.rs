//! The code tables of QX/T 617, kept as data in `tables/`.

/// Lines of a code, a Chinese name and an English name.
#[derive(Clone, Copy)]
pub(super) struct Table(&'static str);

pub(super) const NODES: Table = Table(include_str!("../../tables/nodes.tsv"));
pub(super) const CLASSES: Table = Table(include_str!("../../tables/classes.tsv"));
pub(super) const FREQUENCIES: Table = Table(include_str!("../../tables/frequencies.tsv"));
pub(super) const MEDIA: Table = Table(include_str!("../../tables/media.tsv"));
pub(super) const ORGANISATIONS: Table = Table(include_str!("../../tables/organisations.tsv"));

pub(super) struct Row {
    pub(super) code: &'static str,
    pub(super) zh: &'static str,
    pub(super) en: &'static str,
}

impl Table {
    pub(super) fn rows(self) -> impl Iterator<Item = Row> {
        self.0.lines().filter(|line| !line.starts_with('#')).filter_map(|line| {
            let mut cells = line.split('\t');
            Some(Row { code: cells.next()?, zh: cells.next()?, en: cells.next()? })
        })
    }

    pub(super) fn find(self, code: &str) -> Option<Row> {
        self.rows().find(|row| row.code == code)
    }
}

/// The Chinese and English names of a node of table A.1.
pub fn node_names(code: &str) -> Option<(&'static str, &'static str)> {
    NODES.find(code).map(|row| (row.zh, row.en))
}

/// The number of a node of table A.1, by its upper-case code. Other nodes get theirs from the root.
pub fn node_number(code: &str) -> Option<u32> {
    NODES.rows().zip(1..).find_map(|(row, number)| (row.code == code).then_some(number))
}
