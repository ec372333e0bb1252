//! Says when records came from a mirror that is not current, as a line or an exported file does not show it.

use std::collections::BTreeMap;

use moid_proto::v1::Record;
use moid_proto::{Moid, notice};

use crate::output;

/// For each such node, when its mirror was last complete.
#[derive(Default)]
pub(super) struct OldMirrors(BTreeMap<String, i64>);

impl OldMirrors {
    pub(super) fn note(&mut self, record: &Record) {
        if record.partial
            && let Ok(moid) = record.moid.parse::<Moid>()
        {
            let as_of_ms = self.0.entry(moid.node().to_owned()).or_insert(record.as_of_ms);
            *as_of_ms = record.as_of_ms.min(*as_of_ms);
        }
    }

    pub(super) fn warn(self) {
        for (node, as_of_ms) in self.0 {
            output::warning(&notice!(ANSWER_FROM_OLD_MIRROR, node, time = time(as_of_ms)));
        }
    }

    pub(super) fn warn_of<'a>(records: impl IntoIterator<Item = &'a Record>) {
        let mut old = Self::default();
        records.into_iter().for_each(|record| old.note(record));
        old.warn();
    }
}

pub(super) fn time(ms: i64) -> jiff::Timestamp {
    jiff::Timestamp::from_second(ms / 1000).unwrap_or_default()
}
