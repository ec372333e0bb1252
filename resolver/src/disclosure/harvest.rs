//! The public records in the order of their arcs, in which nothing ever moves. A harvest therefore neither repeats
//! nor skips a record, whatever is written meanwhile, and all its pages together walk the index once.

use moid_ledger::{ArcId, Caller, State, Visibility};
use moid_proto::v1::State as RecordState;
use moid_proto::{Class, Moid, Refusal};

use super::Discloser;

/// Arcs visited before the index is let go, so that a long walk never holds up a commit.
const STRIDE: usize = 16_384;

/// Which records to harvest.
#[derive(Clone, Debug, Default)]
pub struct Selection {
    pub node: Option<String>,
    pub class: Option<Class>,
    /// The first and last second, since 1970, of a record's datestamp.
    pub from: Option<i64>,
    pub until: Option<i64>,
}

/// The records of one log that a harvest can give.
pub(crate) struct Harvestable<'a> {
    discloser: &'a Discloser,
}

impl<'a> Harvestable<'a> {
    pub(crate) fn new(discloser: &'a Discloser) -> Self {
        Self { discloser }
    }

    /// The first selected record at or after the arc with this ordinal. The walk can be long, so it blocks.
    pub(crate) fn first_selected(&self, selection: &Selection, mut ordinal: u32) -> Option<ArcId> {
        loop {
            let state = self.discloser.ledger.state();
            let mut arcs = state.index().arcs_from(ordinal);
            if let Some(arc) = arcs.by_ref().take(STRIDE).find(|arc| is_selected(&state, *arc, selection)) {
                return Some(arc);
            }
            ordinal = arcs.next()?.ordinal();
        }
    }

    /// The names and datestamps of so many active records, after the first `skipped`. The walk can be long, so it blocks.
    pub(crate) fn active(&self, mut skipped: usize, count: usize) -> Vec<(String, i64)> {
        let (mut found, mut taken, mut ordinal) = (Vec::new(), 0, 0);
        loop {
            let state = self.discloser.ledger.state();
            let index = state.index();
            let mut arcs = index.arcs_from(ordinal);
            for arc in arcs.by_ref().take(STRIDE) {
                let Some(row) = index.record(arc).and_then(|it| index.catalogue().row(it.entry())) else { continue };
                let group = &index.catalogue().groups()[row.group as usize];
                if !group.is_public() || group.state != RecordState::Active {
                    continue;
                } else if skipped > 0 {
                    skipped -= 1;
                    continue;
                }
                // A record may have inherited a higher level than its own version has yet.
                if state.visibility(&Caller::ANONYMOUS, arc) >= Visibility::Redacted {
                    found.push((index.name(arc), i64::from(row.written) * 1_000));
                }
                taken += 1;
                if taken == count {
                    return found;
                }
            }
            match arcs.next() {
                Some(next) => ordinal = next.ordinal(),
                None => return found,
            }
        }
    }

    /// The arc of a record that a harvest gives.
    pub(crate) fn find(&self, moid: &Moid) -> Option<ArcId> {
        let state = self.discloser.ledger.state();
        state.find(moid).filter(|arc| is_selected(&state, *arc, &Selection::default()))
    }

    /// When the current version of a record was written, or reached this mirror.
    pub(crate) fn datestamp_ms(&self, arc: ArcId) -> Option<i64> {
        let state = self.discloser.ledger.state();
        let index = state.index();
        Some(i64::from(index.catalogue().row(index.record(arc)?.entry())?.written) * 1_000)
    }

    pub(crate) fn complete_until_ms(&self) -> i64 {
        self.discloser.ledger.complete_until_ms()
    }

    /// The time of the log's first entry, if it has one. Reads the store, so it blocks.
    pub(crate) fn began_ms(&self) -> Result<Option<i64>, Refusal> {
        if self.discloser.position() == 0 {
            return Ok(None);
        }
        self.discloser.ledger.time_ms(1).map(Some)
    }

    /// How many active public records each class gained in each month (YYYYMM).
    pub(crate) fn counts(&self) -> Vec<(Class, u32, u64)> {
        self.discloser.ledger.state().index().catalogue().public_counts().collect()
    }
}

fn is_selected(state: &State, arc: ArcId, selection: &Selection) -> bool {
    let catalogue = state.index().catalogue();
    state.index().record(arc).and_then(|record| catalogue.row(record.entry())).is_some_and(|card| {
        let (group, written) = (&catalogue.groups()[card.group as usize], i64::from(card.written));
        group.is_public()
            && selection.class.is_none_or(|class| class == group.class)
            && selection.from.is_none_or(|from| from <= written)
            && selection.until.is_none_or(|until| written <= until)
    })
}
