//! The way from results into a bulk change: links that have moved alike, and the dead links of one host, each under the
//! narrowest prefix that covers them.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use moid_ledger::ArcId;
use moid_proto::v1::LinkFix;

use super::results::Move;
use crate::disclosure::targets::{Target, Targets};

/// Groups that are counted at a time. When there are more, the smaller half is forgotten.
const GROUPS: usize = 1_000;
const SUGGESTED: usize = 20;

pub(super) struct Fixes<'a> {
    targets: Targets<'a>,
    /// By the old start and the new: the arc above them all, and their number.
    groups: BTreeMap<(String, String), (ArcId, u64)>,
}

pub(super) struct Fix {
    top: ArcId,
    from: String,
    to: String,
    links: u64,
}

impl<'a> Fixes<'a> {
    pub(super) fn new(targets: Targets<'a>) -> Self {
        Self { targets, groups: BTreeMap::new() }
    }

    pub(super) fn add_moved(&mut self, target: &Target, moved: Move) {
        self.add(target, moved.split(&target.url).0, moved.new_start);
    }

    pub(super) fn add_dead(&mut self, target: &Target) {
        let end = target.origin().len();
        let has_path = target.url[end..].starts_with('/');
        self.add(target, &target.url[..end + usize::from(has_path)], String::new());
    }

    pub(super) fn largest(mut self) -> Vec<Fix> {
        self.take_largest(SUGGESTED)
    }

    fn add(&mut self, target: &Target, from: &str, to: String) {
        if self.groups.len() == GROUPS {
            let kept = self.take_largest(GROUPS / 2);
            self.groups = kept.into_iter().map(|fix| ((fix.from, fix.to), (fix.top, fix.links))).collect();
        }
        let (top, links) = self.groups.entry((from.to_owned(), to)).or_insert((target.arc, 0));
        (*top, *links) = (self.targets.common_ancestor(*top, target.arc), *links + 1);
    }

    fn take_largest(&mut self, most: usize) -> Vec<Fix> {
        let groups = std::mem::take(&mut self.groups).into_iter();
        let mut fixes: Vec<Fix> = groups.map(|((from, to), (top, links))| Fix { top, from, to, links }).collect();
        fixes.sort_by_key(|fix| Reverse(fix.links));
        fixes.truncate(most);
        fixes
    }
}

impl Fix {
    pub(super) fn touches(&self, targets: Targets<'_>, target: &Target) -> bool {
        // A bulk change leaves a URL that has its new start already.
        let is_done = self.to.starts_with(&self.from) && target.url.starts_with(&self.to);
        target.url.starts_with(&self.from) && !is_done && targets.is_under(target.arc, self.top)
    }

    /// Whether it would change the target's URL to this one.
    pub(super) fn leads(&self, target: &Target, to: &str) -> bool {
        !self.to.is_empty() && to.strip_prefix(&self.to) == target.url.strip_prefix(&self.from)
    }

    pub(super) fn message(self, targets: Targets<'_>) -> LinkFix {
        LinkFix { prefix: targets.name(self.top), url_from: self.from, url_to: self.to, links: self.links }
    }
}
