//! The current records by their places in the log, with what a search, a count or a harvest filters by. It changes
//! with the commit that changes a record, so whatever is checked against it is never stale.

use std::io::{self, Read, Write};

use borsh::{BorshDeserialize, BorshSerialize};
use foldhash::HashMap;
use moid_proto::v1::{Level, State};
use moid_proto::{Class, Day};

use super::arena::Chunks;
use super::{ArcId, Summary};
use crate::state::encoding::{read_day, write_day};

const NO_ROW: CatalogueRow = CatalogueRow { arc: ArcId::NODE, group: 0, created: Day(0), written: 0 };

/// An entry that holds the current version of a record.
#[derive(Clone, Copy, BorshSerialize, BorshDeserialize)]
pub struct CatalogueRow {
    pub arc: ArcId,
    /// A place in [`Catalogue::groups`].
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
    rows: Chunks<CatalogueRow>,
    groups: Vec<AccessGroup>,
    /// How many records each access group has.
    sizes: Vec<u64>,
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
        let (groups, sizes, alike, public) = Default::default();
        Self { rows: Chunks::new(), groups, sizes, alike, public }
    }

    #[inline]
    pub fn row(&self, entry: u64) -> Option<&CatalogueRow> {
        let entry = usize::try_from(entry).ok().filter(|entry| *entry < self.rows.len())?;
        Some(&self.rows[entry]).filter(|row| row.arc != ArcId::NODE)
    }

    /// They are only ever added to.
    pub fn groups(&self) -> &[AccessGroup] {
        &self.groups
    }

    /// Each access group, with the number of its records.
    pub(crate) fn sized_groups(&self) -> impl Iterator<Item = (&AccessGroup, u64)> {
        self.groups.iter().zip(self.sizes.iter().copied())
    }

    pub(super) fn merge_owner(&mut self, old: &str, into: &str) {
        self.groups.iter_mut().filter(|group| group.owner == old).for_each(|group| into.clone_into(&mut group.owner));
    }

    /// How many active public records each class gained in each month (YYYYMM).
    pub fn public_counts(&self) -> impl Iterator<Item = (Class, u32, u64)> {
        let counted = self.public.iter().filter(|(_, count)| **count > 0);
        counted.filter_map(|((class, month), count)| Some((Class::from_number(*class)?, *month, *count)))
    }

    /// Puts a row in its place, and in the access group of its record.
    pub(super) fn insert(&mut self, row: CatalogueRow, class: Class, record: &Summary, owner: &str, profile: &str) {
        let Self { rows, groups, alike, .. } = self;
        let alike = alike.entry((class.number(), record.owner, record.level, record.state, record.draft)).or_default();
        let group = alike.iter().copied().find(|it| groups[*it as usize].profile == profile).unwrap_or_else(|| {
            let (owner, profile) = (owner.to_owned(), profile.to_owned());
            let (level, state, number) = (record.level(), record.state(), groups.len() as u32);
            groups.push(AccessGroup { class, owner, profile, level, state, draft: record.draft });
            alike.push(number);
            number
        });
        while rows.len() as u64 <= record.entry() {
            rows.push(NO_ROW);
        }
        let row = CatalogueRow { group, ..row };
        rows[record.entry() as usize] = row;
        self.count(row, 1);
    }

    pub(super) fn remove(&mut self, entry: u64) {
        if let Some(row) = self.row(entry).copied() {
            self.count(row, -1);
            self.rows[entry as usize] = NO_ROW;
        }
    }

    fn count(&mut self, row: CatalogueRow, change: i64) {
        self.sizes.resize(self.groups.len(), 0);
        self.sizes[row.group as usize] = self.sizes[row.group as usize].saturating_add_signed(change);
        let group = &self.groups[row.group as usize];
        if group.is_public() && group.state == State::Active {
            let count = self.public.entry((group.class.number(), row.created.month())).or_default();
            *count = count.saturating_add_signed(change);
        }
    }
}
