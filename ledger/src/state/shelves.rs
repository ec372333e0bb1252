//! The archives that stand on shelves, by place and by what their tags hold. All of it is derived from the current
//! version of each record, and none of it has been redacted. A withdrawn record has left the shelves.

use std::collections::BTreeSet;
use std::hash::BuildHasher;
use std::io::{self, Read, Write};
use std::sync::Arc;

use borsh::{BorshDeserialize, BorshSerialize};
use foldhash::fast::RandomState;
use foldhash::{HashMap, HashSet};
use moid_metadata::tag::{Holding, Sources, is_archive_profile};
use moid_proto::log::Rule;
use moid_proto::v1::{Override, State};

use super::index::ArcId;
use crate::log::{Entry, Version};

#[derive(Default)]
pub struct Shelves {
    /// The profiles whose records can have tags. No other record's metadata is decoded.
    profiles: Vec<String>,
    holdings: HashMap<ArcId, (Holding, Arc<DisclosureRule>)>,
    by_place: BTreeSet<(Box<str>, ArcId)>,
    /// By the hash of each [`Label`].
    by_label: BTreeSet<(u64, ArcId)>,
    hasher: RandomState,
    rules: HashSet<Arc<DisclosureRule>>,
}

/// What decides the disclosure of a record's elements. Records that agree in it share one.
#[derive(PartialEq, Eq, Hash)]
pub struct DisclosureRule {
    pub profile: String,
    pub profile_version: u32,
    pub overrides: Vec<Override>,
}

/// Something on a tag that can name a holding. The storeroom and location cannot, since a box may move.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Label<'a> {
    Code { archive: &'a str, code: &'a str },
    Carrier { archive: &'a str, carrier: &'a str },
    FactoryId(&'a str),
}

impl Shelves {
    pub fn get(&self, arc: ArcId) -> Option<(&Holding, &Arc<DisclosureRule>)> {
        self.holdings.get(&arc).map(|(holding, rule)| (holding, rule))
    }

    /// What belongs within a place, in the order of the shelves.
    pub fn within<'a>(&'a self, place: &'a str) -> impl Iterator<Item = ArcId> + 'a {
        let from = self.by_place.range((place.into(), ArcId::NODE)..);
        from.take_while(move |(its, _)| its.starts_with(place)).map(|(_, arc)| *arc)
    }

    /// Nothing keeps two records from having one label: refusing the second would give away a hidden first.
    pub fn labelled<'a>(&'a self, label: Label<'a>) -> impl Iterator<Item = ArcId> + 'a {
        let hash = self.hasher.hash_one(label);
        let alike = self.by_label.range((hash, ArcId::NODE)..).take_while(move |(its, _)| *its == hash);
        let has_it = move |arc: &ArcId| self.get(*arc).is_some_and(|(it, _)| labels(it).any(|its| its == label));
        alike.map(|(_, arc)| *arc).filter(has_it)
    }

    pub(super) fn add_profile(&mut self, rule: &Rule) {
        if is_archive_profile(&rule.text) && !self.profiles.contains(&rule.name) {
            self.profiles.push(rule.name.clone());
        }
    }

    /// Takes in the version that `entry` holds, which has this profile.
    pub(super) fn put(&mut self, arc: ArcId, profile: &str, entry: &Entry) {
        if let Some((old, _)) = self.holdings.remove(&arc) {
            for label in labels(&old) {
                self.by_label.remove(&(self.hasher.hash_one(label), arc));
            }
            self.by_place.remove(&(old.place, arc));
        }
        if self.profiles.iter().any(|known| known == profile)
            && entry.closed.is_some()
            && let Ok(Version { state, description, profile_version, .. }) = Version::from_entry(entry.clone())
            && state != State::Withdrawn
            && let Some(holding) = Holding::of(&description.metadata)
        {
            let rule =
                DisclosureRule { profile: description.profile, profile_version, overrides: description.overrides };
            self.add(arc, holding, rule);
        }
    }

    fn add(&mut self, arc: ArcId, holding: Holding, rule: DisclosureRule) {
        self.by_label.extend(labels(&holding).map(|label| (self.hasher.hash_one(label), arc)));
        self.by_place.insert((holding.place.clone(), arc));
        let rule = self.rules.get(&rule).cloned().unwrap_or_else(|| Arc::new(rule));
        self.rules.insert(Arc::clone(&rule));
        self.holdings.insert(arc, (holding, rule));
    }
}

/// The holdings alone: the profiles come from their entries.
impl BorshSerialize for Shelves {
    fn serialize<W: Write>(&self, to: &mut W) -> io::Result<()> {
        self.holdings.len().serialize(to)?;
        for (arc, (holding, rule)) in self.by_place.iter().map(|(_, arc)| (arc, &self.holdings[arc])) {
            let Holding { sources, archive, place, carrier, code, explicit_code, factory_id, in_house } = holding;
            (arc, sources.presence, archive, place, carrier, code, explicit_code, factory_id, in_house)
                .serialize(to)?;
            let overrides: Vec<_> = rule.overrides.iter().map(|it| (&it.element, it.disclosure)).collect();
            (&rule.profile, rule.profile_version, overrides).serialize(to)?;
        }
        Ok(())
    }
}

impl BorshDeserialize for Shelves {
    fn deserialize_reader<R: Read>(from: &mut R) -> io::Result<Self> {
        let mut shelves = Self::default();
        for _ in 0..usize::deserialize_reader(from)? {
            let (arc, presence) = <(ArcId, String)>::deserialize_reader(from)?;
            let sources = Sources::with_presence(&presence).ok_or(io::ErrorKind::InvalidData)?;
            let (archive, place, carrier, code, explicit_code, factory_id, in_house) =
                BorshDeserialize::deserialize_reader(from)?;
            let holding = Holding { sources, archive, place, carrier, code, explicit_code, factory_id, in_house };
            let (profile, profile_version, overrides) = <(_, _, Vec<_>)>::deserialize_reader(from)?;
            let overrides = overrides.into_iter().map(|(element, disclosure)| Override { element, disclosure });
            shelves.add(arc, holding, DisclosureRule { profile, profile_version, overrides: overrides.collect() });
        }
        Ok(shelves)
    }
}

fn labels(holding: &Holding) -> impl Iterator<Item = Label<'_>> {
    let Holding { archive, code, carrier, factory_id, .. } = holding;
    let labels = [
        (!code.is_empty()).then_some(Label::Code { archive, code }),
        holding.is_named_by_carrier().then_some(Label::Carrier { archive, carrier }),
        (!factory_id.is_empty()).then_some(Label::FactoryId(factory_id)),
    ];
    labels.into_iter().flatten()
}
