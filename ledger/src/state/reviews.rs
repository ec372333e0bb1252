//! The prefixes under which a second person must approve, and the records that wait for that or were sent back.

use std::collections::BTreeMap;

use borsh::{BorshDeserialize, BorshSerialize};
use moid_proto::Prefix;
use moid_proto::log::review::Stage;
use moid_proto::log::{Review, ReviewRule};

use super::index::ArcId;

#[derive(Default, BorshSerialize, BorshDeserialize)]
pub struct Reviews {
    /// In order. A snapshot holds their entries.
    #[borsh(skip)]
    prefixes: Vec<Prefix>,
    submitted: BTreeMap<ArcId, Submitted>,
}

/// A record whose current version waits for a review, or was sent back.
#[derive(BorshSerialize, BorshDeserialize)]
pub struct Submitted {
    pub entry: u64,
    pub is_sent_back: bool,
    /// The IDs of the tokens and accounts that may not review it.
    pub authors: Vec<String>,
}

impl Reviews {
    pub fn prefixes(&self) -> &[Prefix] {
        &self.prefixes
    }

    pub fn is_required_at(&self, arc: &Prefix) -> bool {
        self.prefixes.iter().any(|prefix| prefix.covers(arc))
    }

    pub fn of(&self, arc: ArcId) -> Option<&Submitted> {
        self.submitted.get(&arc)
    }

    /// The newest records first.
    pub fn submitted(&self) -> impl Iterator<Item = (ArcId, &Submitted)> {
        self.submitted.iter().rev().map(|(arc, submitted)| (*arc, submitted))
    }

    pub(super) fn put_rule(&mut self, rule: &ReviewRule) {
        let Ok(prefix) = rule.prefix.parse::<Prefix>() else { return };
        self.prefixes.retain(|other| *other != prefix);
        if !rule.lifted {
            let place = self.prefixes.partition_point(|other| other.as_str() < prefix.as_str());
            self.prefixes.insert(place, prefix);
        }
    }

    /// Takes in a new version of any record.
    pub(super) fn put(&mut self, arc: ArcId, review: Option<&Review>, entry: u64) {
        match review.filter(|review| review.stage() != Stage::Unspecified) {
            Some(review) => {
                let is_sent_back = review.stage() == Stage::SentBack;
                self.submitted.insert(arc, Submitted { entry, is_sent_back, authors: review.authors.clone() })
            }
            None => self.submitted.remove(&arc),
        };
    }
}
