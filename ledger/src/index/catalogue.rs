//! The current records by their places in the log, with what a search, a count or a harvest filters by. It changes
//! with the commit that changes a record, so whatever is checked against it is never stale.

use std::io::{self, Read, Write};

use borsh::{BorshDeserialize, BorshSerialize};
use foldhash::HashMap;
use moid_proto::log::Particulars;
use moid_proto::v1::{Level, State};
use moid_proto::{Class, Day};

use super::arena::Chunks;
use super::{ArcId, Index, Summary};
use crate::log::Entry;
use crate::snapshot::fields::{read_day, write_day};
use crate::{Entitlement, Visibility};

const NO_CARD: Card = Card { arc: ArcId::NODE, group: 0, created: Day(0), written: 0 };

/// An entry that holds the current version of a record.
#[derive(Clone, Copy, BorshSerialize, BorshDeserialize)]
pub struct Card {
    pub arc: ArcId,
    /// A place in [`Catalogue::access groups`].
    pub group: u32,
    #[borsh(serialize_with = "write_day", deserialize_with = "read_day")]
    pub created: Day,
    /// When the version was written, or reached this mirror, in seconds since 1970, UTC.
    pub written: u32,
}

/// What many records have in common, so that a rule is applied once to all of them.
pub struct AccessGroup {
    pub class: Class,
    /// `NODE/CODE`.
    pub owner: String,
    /// Empty for a stub in a mirror.
    pub profile: String,
    pub level: Level,
    pub state: State,
    pub draft: bool,
}

#[derive(BorshSerialize, BorshDeserialize)]
pub struct Catalogue {
    cards: Chunks<Card>,
    groups: Vec<AccessGroup>,
    /// The access groups that differ only in their profiles, by class, owner, level, state and draft.
    alike: HashMap<(u32, u32, u8, u8, bool), Vec<u32>>,
    /// The active public records, by class and month of creation.
    public: HashMap<(u32, u32), u64>,
}

impl AccessGroup {
    /// Whether anyone may list these records and read their metadata.
    pub fn is_public(&self) -> bool {
        self.level == Level::Public && !self.draft && !self.class.is_service()
    }
}

impl BorshSerialize for AccessGroup {
    fn serialize<W: Write>(&self, to: &mut W) -> io::Result<()> {
        let Self { class, owner, profile, level, state, draft } = self;
        (class.number(), owner, profile, i32::from(*level), i32::from(*state), draft).serialize(to)
    }
}

impl BorshDeserialize for AccessGroup {
    fn deserialize_reader<R: Read>(from: &mut R) -> io::Result<Self> {
        let (class, owner, profile, level, state, draft): (_, _, _, i32, i32, _) =
            BorshDeserialize::deserialize_reader(from)?;
        let class = Class::from_number(class).ok_or(io::ErrorKind::InvalidData)?;
        let (level, state) = (level.try_into().unwrap_or_default(), state.try_into().unwrap_or_default());
        Ok(Self { class, owner, profile, level, state, draft })
    }
}

impl Catalogue {
    pub(super) fn new() -> Self {
        Self { cards: Chunks::new(), groups: Vec::new(), alike: HashMap::default(), public: HashMap::default() }
    }

    #[inline]
    pub fn card(&self, entry: u64) -> Option<&Card> {
        let entry = usize::try_from(entry).ok().filter(|entry| *entry < self.cards.len())?;
        Some(&self.cards[entry]).filter(|card| card.arc != ArcId::NODE)
    }

    /// They are only ever added to.
    pub fn groups(&self) -> &[AccessGroup] {
        &self.groups
    }

    /// How many active public records each class gained in each month (YYYYMM).
    pub fn public_counts(&self) -> impl Iterator<Item = (Class, u32, u64)> {
        let counted = self.public.iter().filter(|(_, count)| **count > 0);
        counted.filter_map(|((class, month), count)| Some((Class::from_number(*class)?, *month, *count)))
    }

    pub(super) fn remove(&mut self, entry: u64) {
        if let Some(card) = self.card(entry).copied() {
            self.count(card, -1);
            self.cards[entry as usize] = NO_CARD;
        }
    }

    fn count(&mut self, card: Card, change: i64) {
        let group = &self.groups[card.group as usize];
        if group.is_public() && group.state == State::Active {
            let count = self.public.entry((group.class.number(), card.created.month())).or_default();
            *count = count.saturating_add_signed(change);
        }
    }
}

impl Index {
    pub fn catalogue(&self) -> &Catalogue {
        &self.catalogue
    }

    /// The arcs from the one with this [`ArcId::ordinal`] on.
    pub fn arcs_from(&self, ordinal: u32) -> impl Iterator<Item = ArcId> + use<> {
        (ordinal..self.arcs.len() as u32).map(ArcId)
    }

    /// Makes the card of the version that `entry` has just put at `arc`.
    pub fn add_card(&mut self, arc: ArcId, particulars: Option<&Particulars>, entry: &Entry) {
        let (profile, created_ms) = particulars.map_or(("", 0), |it| (it.profile.as_str(), it.created_ms));
        let time_ms = if entry.stored.arrived_ms == 0 { entry.header.time_ms } else { entry.stored.arrived_ms };
        let written = (time_ms / 1_000).clamp(0, u32::MAX.into()) as u32;
        self.file(Card { arc, group: 0, created: Day::at(created_ms), written }, profile);
    }

    /// Raises the record at `arc` to `level` without a new version, as the entry `cause` demands. Gives whether it was
    /// below that.
    pub fn raise(&mut self, arc: ArcId, level: Level, cause: u64) -> bool {
        let Some(record) = self.record(arc).copied().filter(|record| record.level() < level) else { return false };
        let card = self.catalogue.card(record.entry()).copied();
        if record.visibility(Entitlement::Public) > Visibility::Nothing {
            self.closed_early.insert(arc);
        }
        self.replace(arc, cause, Some(Summary { level: level as u8, ..record }));
        if let Some(card) = card {
            self.file(card, &self.catalogue.groups[card.group as usize].profile.clone());
        }
        true
    }

    /// Puts a card in its place, and in the access group of its record.
    fn file(&mut self, card: Card, profile: &str) {
        let class = self.ancestry(card.arc).last().and_then(|class| Class::from_number(self.number(class)));
        let (Some(class), Some(record)) = (class, self.record(card.arc).copied()) else { return };
        let Catalogue { cards, groups, alike, .. } = &mut self.catalogue;
        let alike = alike.entry((class.number(), record.owner, record.level, record.state, record.draft)).or_default();
        let group = alike.iter().copied().find(|it| groups[*it as usize].profile == profile).unwrap_or_else(|| {
            let (owner, profile) = (self.owners[record.owner as usize].clone(), profile.to_owned());
            let (level, state, number) = (record.level(), record.state(), groups.len() as u32);
            groups.push(AccessGroup { class, owner, profile, level, state, draft: record.draft });
            alike.push(number);
            number
        });
        while cards.len() as u64 <= record.entry() {
            cards.push(NO_CARD);
        }
        let card = Card { group, ..card };
        cards[record.entry() as usize] = card;
        self.catalogue.count(card, 1);
    }
}
