//! What to visit next. A plan is a bounded sample of the links that are due, in **lanes** that take turns: one for each
//! owner and origin, and another for what that owner has asked for. So neither a huge host nor a huge owner is in the
//! way of the others. What a plan leaves out is found again by the next.

use std::collections::{BTreeMap, BinaryHeap, HashMap, VecDeque};
use std::hash::{BuildHasher, RandomState};

use moid_ledger::ArcId;
use url::Url;

use super::hosts::host_of;
use crate::disclosure::targets::Target;
use crate::links::outcome::Outcome;

/// For one owner's scheduled visits, and as many for those that it asked for.
const LANES: usize = 128;
const LINKS_IN_LANE: usize = 1_024;

#[derive(Default)]
pub(super) struct Planner {
    /// The lanes with the lowest hashes are kept, which is a fair draw whatever their sizes, and a new one each time.
    hasher: RandomState,
    /// By owner, then by whether they were asked for, then by hash.
    owners: HashMap<String, [BTreeMap<u64, Candidates>; 2]>,
    is_partial: bool,
}

struct Candidates {
    host: String,
    /// By the time of their last visit. The oldest are kept.
    links: BinaryHeap<(u32, ArcId)>,
}

#[derive(Default)]
pub(super) struct Plan {
    /// The one that has waited longest is first.
    lanes: VecDeque<Lane>,
    /// Some links that are due were left out.
    is_partial: bool,
    has_emptied_a_lane: bool,
}

pub(super) struct Lane {
    pub(super) owner: String,
    pub(super) host: String,
    pub(super) is_asked: bool,
    links: VecDeque<ArcId>,
}

impl Planner {
    pub(super) fn add(&mut self, target: &Target, outcome: &Outcome) {
        let lanes = &mut self.owners.entry(target.owner.clone()).or_default()[usize::from(outcome.is_asked)];
        let hash = self.hasher.hash_one((&target.owner, target.origin(), outcome.is_asked));
        if lanes.len() == LANES && !lanes.contains_key(&hash) {
            self.is_partial = true;
            if lanes.last_key_value().is_some_and(|(highest, _)| hash > *highest) {
                return;
            }
            lanes.pop_last();
        }
        let lane = lanes.entry(hash).or_insert_with(|| {
            let host = Url::parse(&target.url).map(|url| host_of(&url).to_owned());
            Candidates { host: host.unwrap_or_default(), links: BinaryHeap::new() }
        });
        let link = (outcome.checked, target.arc);
        if lane.links.len() < LINKS_IN_LANE {
            return lane.links.push(link);
        }
        self.is_partial = true;
        if let Some(mut newest) = lane.links.peek_mut().filter(|newest| link < **newest) {
            *newest = link;
        }
    }

    pub(super) fn finish(self) -> Plan {
        let mut lanes = BTreeMap::new();
        for (owner, kinds) in self.owners {
            for (is_asked, candidates) in [false, true].into_iter().zip(kinds) {
                // Each owner's first lane comes before anyone's second.
                for (place, (hash, Candidates { host, links })) in candidates.into_iter().enumerate() {
                    let links = links.into_sorted_vec().into_iter().map(|(_, arc)| arc).collect();
                    let lane = Lane { owner: owner.clone(), host, is_asked, links };
                    lanes.insert((place, self.hasher.hash_one(hash)), lane);
                }
            }
        }
        Plan { lanes: lanes.into_values().collect(), is_partial: self.is_partial, has_emptied_a_lane: false }
    }
}

impl Plan {
    /// The next link of the first lane that `admit` gives something for.
    pub(super) fn next<T>(&mut self, admit: impl Fn(&Lane) -> Option<T>) -> Option<(ArcId, String, T)> {
        let (place, admitted) = self.lanes.iter().enumerate().find_map(|(place, lane)| Some((place, admit(lane)?)))?;
        let mut lane = self.lanes.remove(place)?;
        let next = (lane.links.pop_front()?, lane.owner.clone(), admitted);
        if lane.links.is_empty() {
            self.has_emptied_a_lane = true;
        } else {
            self.lanes.push_back(lane);
        }
        Some(next)
    }

    /// Whether a new plan may have work that this one has no more of.
    pub(super) fn is_running_out(&self) -> bool {
        self.is_partial && self.has_emptied_a_lane
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn add(planner: &mut Planner, number: u32, owner: &str, host: &str, checked: u32) {
        let arc = borsh::from_slice(&number.to_le_bytes()).unwrap();
        let target = Target { arc, url: format!("http://{host}/{number}"), owner: owner.into(), exemption: None };
        let mut outcome = Outcome::default();
        outcome.checked = checked;
        planner.add(&target, &outcome);
    }

    fn in_order(plan: &mut Plan) -> Vec<u32> {
        std::iter::from_fn(|| plan.next(|_| Some(()))).map(|(arc, ..)| arc.ordinal()).collect()
    }

    #[test]
    fn a_huge_host_gives_its_oldest_links_and_takes_turns_with_a_small_one() {
        let mut planner = Planner::default();
        (0..5_000).for_each(|number| add(&mut planner, number, "A", "huge.example", 5_000 - number));
        add(&mut planner, 9_000, "A", "small.example", 9_000);
        add(&mut planner, 9_001, "B", "huge.example", 9_000);
        let mut plan = planner.finish();
        assert!(!plan.is_running_out());
        let mut order = in_order(&mut plan);
        order[..3].sort_unstable();
        assert_eq!((&order[..4], order.len()), (&[4_999, 9_000, 9_001, 4_998][..], LINKS_IN_LANE + 2));
        assert!(plan.is_running_out());
    }

    #[test]
    fn an_owner_of_countless_hosts_has_a_bounded_share() {
        let mut planner = Planner::default();
        (0..5_000).for_each(|number| add(&mut planner, number, "A", &format!("h{number}.example"), 0));
        add(&mut planner, 9_000, "B", "b.example", 0);
        let order = in_order(&mut planner.finish());
        assert!(order.len() == LANES + 1 && order[..2].contains(&9_000), "{order:?}");
    }
}
