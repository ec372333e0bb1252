//! The first rows of a breakdown, chosen from any number of them in bounded memory.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use moid_proto::v1::{Breakdown, Figures, ReportRow};

/// Deliveries, services, resolutions and registrations. The greatest comes first.
type Rank = Reverse<[u64; 4]>;

pub(super) struct Ranking<K> {
    limit: usize,
    first: BTreeMap<(Rank, K), Figures>,
    others: Figures,
    pub(super) unattributed: Figures,
}

impl<K: Ord> Ranking<K> {
    pub(super) fn new(limit: usize) -> Self {
        Self { limit, first: BTreeMap::new(), others: Figures::default(), unattributed: Figures::default() }
    }

    /// Takes all the figures of one key.
    pub(super) fn offer(&mut self, key: K, figures: Figures) {
        let Figures { deliveries, services, resolutions, registrations, .. } = figures;
        let place = (Reverse([deliveries, services, resolutions, registrations]), key);
        if self.first.len() == self.limit && self.first.last_key_value().is_none_or(|(last, _)| *last < place) {
            self.others += figures;
            return;
        }
        self.first.insert(place, figures);
        if self.first.len() > self.limit
            && let Some((_, last)) = self.first.pop_last()
        {
            self.others += last;
        }
    }

    /// `named` gives a row's key and name.
    pub(super) fn finish<E>(self, mut named: impl FnMut(K) -> Result<(String, String), E>) -> Result<Breakdown, E> {
        let row = |((_, key), figures)| named(key).map(|(key, name)| ReportRow { key, name, figures: Some(figures) });
        let rows = self.first.into_iter().map(row).collect::<Result<_, _>>()?;
        Ok(Breakdown { rows, others: Some(self.others), unattributed: Some(self.unattributed) })
    }
}
