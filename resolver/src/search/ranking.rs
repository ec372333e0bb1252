//! The order of hits, and their facets. A hit's rank follows from that record alone, so no other record can move it.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use moid_ledger::ArcId;
use moid_proto::OrganisationCode;
use moid_proto::signing::hash;
use moid_proto::v1::{Count, Facets};

use crate::disclosure::hits::{Hit, Tally};

const FACET_VALUES: usize = 50;
const YEARS: usize = 10_000;

/// Greater comes first: the score, the day of registration, the node, and the order of registration there.
pub(super) type Rank = u128;

/// The best hits below a rank, and the counts of all.
pub(super) struct Ranking {
    /// Each with the place of its source.
    best: Vec<(Rank, usize, ArcId)>,
    room: usize,
    /// Only ranks between these can still be among the best.
    floor: Rank,
    ceiling: Rank,
    years: Vec<u64>,
    tallies: Vec<(String, Tally)>,
}

/// A node's part of a rank. It stays the same when other nodes join.
pub(super) fn node_key(node: &str) -> u32 {
    u32::from_be_bytes(hash(node.as_bytes()).first_chunk().copied().unwrap_or_default())
}

impl Ranking {
    pub(super) fn new(room: usize, after: Rank) -> Self {
        Self { best: Vec::new(), room, floor: 0, ceiling: after, years: vec![0; YEARS], tallies: Vec::new() }
    }

    #[inline]
    pub(super) fn add(&mut self, source: usize, node_key: u32, hit: &Hit) {
        self.years[(hit.created.0 / 10_000) as usize % YEARS] += 1;
        let parts = [hit.score.into(), hit.created.0, node_key, hit.arc.ordinal()];
        let rank = parts.into_iter().fold(0, |rank, part| rank << 32 | Rank::from(part));
        if self.floor < rank && rank < self.ceiling {
            self.best.push((rank, source, hit.arc));
            if self.best.len() > 2 * self.room + 256 {
                self.floor = self.best.select_nth_unstable_by_key(self.room, |it| Reverse(it.0)).1.0;
                self.best.truncate(self.room);
            }
        }
    }

    pub(super) fn count(&mut self, node: &str, tallies: Vec<Tally>) {
        self.tallies.extend(tallies.into_iter().map(|tally| (node.to_owned(), tally)));
    }

    pub(super) fn total(&self) -> u64 {
        self.tallies.iter().map(|(_, tally)| tally.count).sum()
    }

    /// `home` is this node's code.
    pub(super) fn facets(&self, home: &str) -> Facets {
        let by = |value: &dyn Fn(&str, &Tally) -> String| {
            facet(self.tallies.iter().map(|(node, tally)| (value(node, tally), tally.count)))
        };
        let years = self.years.iter().enumerate().skip(1).filter(|(_, count)| **count > 0);
        Facets {
            nodes: by(&|node, _| node.to_owned()),
            classes: by(&|_, tally| tally.class.to_string()),
            profiles: by(&|_, tally| tally.profile.clone()),
            owners: by(&|_, tally| OrganisationCode::shorten(&tally.owner, home).to_owned()),
            years: facet(years.map(|(year, count)| (year.to_string(), *count))),
        }
    }

    pub(super) fn into_best(mut self) -> Vec<(Rank, usize, ArcId)> {
        self.best.sort_unstable_by_key(|it| Reverse(it.0));
        self.best.truncate(self.room);
        self.best
    }
}

fn facet(counts: impl Iterator<Item = (String, u64)>) -> Vec<Count> {
    let mut sums: BTreeMap<String, u64> = BTreeMap::new();
    counts.filter(|(value, _)| !value.is_empty()).for_each(|(value, count)| *sums.entry(value).or_default() += count);
    let mut facet: Vec<Count> = sums.into_iter().map(|(value, count)| Count { value, count }).collect();
    facet.sort_by_key(|it| Reverse(it.count));
    facet.truncate(FACET_VALUES);
    facet
}
