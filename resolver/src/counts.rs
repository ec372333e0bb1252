//! How much is public. The figures come from the live state, so they never count what was closed a moment ago.

use std::collections::BTreeMap;

use moid_proto::v1::Count;
use moid_proto::{Class, Day};

use crate::disclosure::harvest::Harvestable;
use crate::resolver::Resolver;

/// The longest series, in case a clock was once far off.
const MONTHS: u32 = 1_200;

/// The active records of level `public` on this node and in its mirrors, without acts of service.
#[derive(Clone, Debug, Default)]
pub struct Counts {
    pub total: u64,
    /// By code. This node and every mirrored one is there, even with no record.
    pub nodes: Vec<NodeCounts>,
    /// By code, such as `D3`; only those with records.
    pub classes: Vec<Count>,
    /// Those registered in each month, such as `2030-06`, from the first month with any to the present one.
    pub months: Vec<Count>,
}

#[derive(Clone, Debug)]
pub struct NodeCounts {
    pub node: String,
    pub total: u64,
    pub classes: Vec<Count>,
}

impl Counts {
    /// It never touches the store, and is cheap enough for every request.
    pub fn of(resolver: &Resolver) -> Self {
        let (mut nodes, mut all) = (Vec::new(), Vec::new());
        for source in resolver.router().sources() {
            let counts = Harvestable::new(&source.discloser).counts();
            nodes.push(NodeCounts { node: source.node, total: total(&counts), classes: by_class(&counts) });
            all.extend(counts);
        }
        Self {
            total: total(&all),
            nodes,
            classes: by_class(&all),
            months: by_month(&all, Day::at(resolver.now_ms()).month()),
        }
    }
}

fn total(counts: &[(Class, u32, u64)]) -> u64 {
    counts.iter().map(|(.., count)| count).sum()
}

fn by_class(counts: &[(Class, u32, u64)]) -> Vec<Count> {
    let mut classes = BTreeMap::new();
    for (class, _, count) in counts {
        classes.entry(class.number()).or_insert_with(|| Count { value: class.to_string(), count: 0 }).count += count;
    }
    classes.into_values().collect()
}

fn by_month(counts: &[(Class, u32, u64)], now: u32) -> Vec<Count> {
    let ordinal = |month: u32| month / 100 * 12 + month % 100 - 1;
    let last = ordinal(now);
    let mut months: BTreeMap<u32, u64> = BTreeMap::new();
    for (_, month, count) in counts {
        *months.entry(ordinal(*month).clamp(last.saturating_sub(MONTHS), last)).or_default() += count;
    }
    let Some(&first) = months.keys().next() else { return Vec::new() };
    let count = |month: u32| Count {
        value: format!("{:04}-{:02}", month / 12, month % 12 + 1),
        count: months.get(&month).copied().unwrap_or_default(),
    };
    (first..=last).map(count).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_series_has_no_gaps_and_reaches_the_present() {
        let class = Class::from_number(3).unwrap();
        let series = by_month(&[(class, 203001, 2), (class, 202911, 5), (class, 203001, 1)], 203002);
        let series: Vec<_> = series.iter().map(|it| (it.value.as_str(), it.count)).collect();
        assert_eq!(series, [("2029-11", 5), ("2029-12", 0), ("2030-01", 3), ("2030-02", 0)]);
        assert_eq!(by_month(&[], 203002), []);
    }
}
