//! What sort of object a record describes, in the terms of DataCite, schema.org and GB/T 7714.

use std::sync::LazyLock;

use crate::spelling::key;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct ResourceType {
    /// DataCite's general type.
    pub(crate) general: &'static str,
    pub(crate) schema_org: &'static str,
    /// The letters of GB/T 7714.
    pub(crate) letters: &'static str,
}

/// Each type with the keys of the words for it.
static TYPES: LazyLock<Vec<(ResourceType, Vec<String>)>> = LazyLock::new(|| {
    let row = |line: &'static str| {
        let mut cells = line.split('\t');
        let (general, schema_org, letters) = (cells.next()?, cells.next()?, cells.next()?);
        let words = cells.flat_map(str::split_whitespace).chain([general]).map(key);
        Some((ResourceType { general, schema_org, letters }, words.collect()))
    };
    include_str!("../tables/types.tsv").lines().skip(1).filter_map(row).collect()
});

impl ResourceType {
    pub(crate) const DATASET: Self = Self { general: "Dataset", schema_org: "Dataset", letters: "DS" };
    pub(crate) const OTHER: Self = Self { general: "Other", schema_org: "CreativeWork", letters: "Z" };
    pub(crate) const ARCHIVE: Self = Self { letters: "A", ..Self::OTHER };

    /// The type that a word names, also at the end of a vocabulary's URI such as `info:eu-repo/semantics/article`.
    pub(crate) fn named(text: &str) -> Option<Self> {
        let word = key(text.rsplit(['/', ':', '#']).next()?);
        let listed = TYPES.iter().find(|(_, words)| words.contains(&word)).map(|(found, _)| *found);
        let is_data = || ["data", "dataset", "数据", "数据集", "资料", "产品"].iter().any(|end| word.ends_with(end));
        listed.or_else(|| is_data().then_some(Self::DATASET))
    }
}
