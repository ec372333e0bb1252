//! Which matches are hits. The search index only says where words occur; whether an entry is still current, and
//! whether the caller may see the text that matched, is decided here from the live state. So an index that lags can
//! miss a record, but can reveal nothing.

use std::collections::BTreeMap;
use std::ops::Range;

use moid_ledger::{AccessGroup, ArcId, Caller, CatalogueRow, Entitlement, PartyTest, State, Visibility};
use moid_proto::v1::{Level, State as RecordState};
use moid_proto::{Class, Day, Identifier, Period, Prefix};

use super::Discloser;
use super::listing::may_hold_listed;

/// Entries visited before the index is let go, so that a long scan never holds up a commit.
const STRIDE: u64 = 16_384;
/// Added to the score of a record that is not withdrawn.
const CURRENT: u8 = 32;
/// Added to the score of a record that has the query as a key, which puts it before all that only have its words.
const EXACT: u8 = 64;

/// What the index has found of a query in one record.
pub(crate) type Mark = u16;

/// The bits of a mark: in whose visibility a record has all that a query asks for, and how its title fares.
pub(crate) mod mark {
    use super::Mark;

    pub(crate) const STUB: Mark = 1;
    pub(crate) const REDACTED: Mark = 2;
    pub(crate) const PARTY: Mark = 4;
    pub(crate) const OWNER: Mark = 8;
    pub(crate) const ANYONE: Mark = STUB | REDACTED | PARTY | OWNER;
    pub(crate) const SOME_IN_TITLE: Mark = 16;
    pub(crate) const ALL_IN_TITLE: Mark = 32;
    /// These two bits are a number, which says from which visibility on the query is a key of the record.
    pub(crate) const KEY: Mark = 3 << 6;
    pub(crate) const OPEN_KEY: Mark = 3 << 6;
    pub(crate) const PARTY_KEY: Mark = 2 << 6;
    pub(crate) const OWNER_KEY: Mark = 1 << 6;
    /// The visibilities again, in which the record has every pair of the query's characters.
    pub(crate) const UNCUT: Mark = ANYONE << UNCUT_SHIFT;
    pub(crate) const UNCUT_SHIFT: u32 = 8;
    /// The title has the words in their order, if it has them all.
    pub(crate) const PHRASE_IN_TITLE: Mark = 1 << 12;
    pub(crate) const WHOLE_TITLE: Mark = 1 << 13;
}

/// What a query matches in one log. With neither part, it matches everything.
pub(crate) struct Matches<'a> {
    /// The record with this identifier or, where the caller may list none, the records under it.
    pub(crate) name: Option<&'a Name>,
    /// A mark for each entry, and the versions of the profiles under which the index divided their texts.
    pub(crate) marks: Option<(&'a [Mark], &'a BTreeMap<String, u32>)>,
}

pub(crate) enum Name {
    Record(Identifier),
    Arc(Prefix),
}

#[derive(Default)]
pub(crate) struct Filter {
    pub(crate) class: Option<Class>,
    pub(crate) profile: Option<String>,
    /// `NODE/CODE`.
    pub(crate) owner: Option<String>,
    pub(crate) created: Option<Period>,
    pub(crate) under: Option<Prefix>,
    pub(crate) state: Option<RecordState>,
    pub(crate) level: Option<Level>,
    pub(crate) without_services: bool,
}

/// A hit. All but its arc follows from what the caller sees of this one record.
pub(crate) struct Hit {
    pub(crate) arc: ArcId,
    /// Greater is better.
    pub(crate) score: u8,
    /// Zero for a stub, both.
    pub(crate) created: Day,
    pub(crate) entry: u64,
    /// Its access group.
    pub(crate) group: u32,
}

/// A number of hits that are alike. The profile of stubs is empty.
pub(crate) struct Tally {
    pub(crate) class: Class,
    pub(crate) owner: String,
    pub(crate) profile: String,
    pub(crate) count: u64,
}

/// What holds for the caller and every record of an access group.
struct GroupAccess {
    /// In a list, without a grant or a service.
    visibility: Visibility,
    may_be_party: bool,
    passes: bool,
    passes_as_stub: bool,
    /// The profile has changed since the texts were divided, and may have closed any of them.
    is_stale: bool,
    is_withdrawn: bool,
    hits: u64,
    stubs: u64,
}

/// Scans one log for the hits of a search.
pub(crate) struct Hits<'a> {
    discloser: &'a Discloser,
}

impl<'a> Hits<'a> {
    pub(crate) fn new(discloser: &'a Discloser) -> Self {
        Self { discloser }
    }

    /// Those of the arcs that are at or under a prefix.
    pub(crate) fn under(&self, prefix: &Prefix, arcs: &[ArcId]) -> Vec<ArcId> {
        let Some(top) = self.discloser.ledger.state().find(prefix) else { return Vec::new() };
        let kept = arcs.chunks(STRIDE as usize).flat_map(|stride| {
            let state = self.discloser.ledger.state();
            let is_under = |arc: &ArcId| top == ArcId::NODE || state.index().ancestry(*arc).any(|above| above == top);
            stride.iter().copied().filter(is_under).collect::<Vec<_>>()
        });
        kept.collect()
    }

    /// For each access group, its rank by this key. Equal keys have the same rank.
    pub(crate) fn ranks_of_groups<K: Ord>(&self, key: impl Fn(&AccessGroup) -> K) -> Vec<u32> {
        let keys: Vec<K> = self.discloser.ledger.state().index().catalogue().groups().iter().map(key).collect();
        let mut sorted: Vec<&K> = keys.iter().collect();
        sorted.sort_unstable();
        keys.iter().map(|key| sorted.partition_point(|other| *other < key) as u32).collect()
    }

    /// Visits the hits, the latest written first, and counts them. The scan can be long, so it blocks.
    pub(crate) fn scan(
        &self,
        caller: &Caller,
        matches: &Matches<'_>,
        filter: &Filter,
        mut visit: impl FnMut(Hit),
    ) -> Vec<Tally> {
        let (mut entries, top) = candidates(&self.discloser.ledger.state(), caller, matches);
        if let Some((marks, _)) = matches.marks {
            entries.end = entries.end.min(marks.len() as u64);
        }
        let listed = |prefix| {
            let state = self.discloser.ledger.state();
            state.find(prefix).filter(|arc| state.is_listed_for(caller, *arc) || is_worth_a_scan(&state, caller, *arc))
        };
        let under = match filter.under.as_ref().map(listed) {
            Some(None) => return Vec::new(),
            under => under.flatten().filter(|arc| *arc != ArcId::NODE),
        };
        let (mut accesses, mut parties) = (Vec::new(), None);
        while !entries.is_empty() {
            let stride = entries.start.max(entries.end.saturating_sub(STRIDE))..entries.end;
            entries.end = stride.start;
            let state = self.discloser.ledger.state();
            let catalogue = state.index().catalogue();
            let new_groups = &catalogue.groups()[accesses.len()..];
            accesses.extend(new_groups.iter().map(|group| GroupAccess::of(group, &state, caller, matches, filter)));
            let mut is_party = |card: &CatalogueRow| {
                parties.get_or_insert_with(|| PartyTest::new(&state, caller)).passes(&state, caller, card)
            };
            let is_under = |card: &CatalogueRow, top| state.index().ancestry(card.arc).any(|arc| arc == top);
            for entry in stride.rev() {
                let mark = matches.marks.map_or(mark::ANYONE, |(marks, _)| marks[entry as usize]);
                if mark != 0
                    && let Some(card) = catalogue.row(entry)
                    && let access = &mut accesses[card.group as usize]
                    && (access.passes || access.passes_as_stub)
                    && top.is_none_or(|top| is_under(card, top))
                    && under.is_none_or(|top| is_under(card, top))
                    && let Some(hit) = access.admit((entry, card), mark, filter, &mut is_party)
                {
                    visit(hit);
                }
            }
        }
        let state = self.discloser.ledger.state();
        let tallies = accesses.iter().zip(state.index().catalogue().groups()).flat_map(|(access, group)| {
            let counts = [(access.hits, group.profile.as_str()), (access.stubs, "")].into_iter();
            counts.filter(|(count, _)| *count > 0).map(|(count, profile)| Tally {
                class: group.class,
                owner: group.owner.clone(),
                profile: profile.to_owned(),
                count,
            })
        });
        tallies.collect()
    }
}

/// The entries to look at, and the arc that their records must be under.
fn candidates(state: &State, caller: &Caller, matches: &Matches<'_>) -> (Range<u64>, Option<ArcId>) {
    let all = 1..state.position() + 1;
    let arc = match matches.name {
        None => return (all, None),
        Some(Name::Arc(prefix)) => state.find(prefix),
        Some(Name::Record(identifier)) => state.descend(identifier).filter(|it| it.1).map(|(arc, _)| arc),
    };
    let Some(arc) = arc else { return (0..0, None) };
    match state.index().record(arc).filter(|_| state.is_listed_for(caller, arc)) {
        Some(record) => (record.entry()..record.entry() + 1, None),
        None if is_worth_a_scan(state, caller, arc) => (all, Some(arc).filter(|arc| *arc != ArcId::NODE)),
        None => (0..0, None),
    }
}

/// A scan takes time, which would tell a hidden record from none.
fn is_worth_a_scan(state: &State, caller: &Caller, arc: ArcId) -> bool {
    state.index().children(arc).next().is_some() && may_hold_listed(state, caller, arc)
}

impl GroupAccess {
    fn of(group: &AccessGroup, state: &State, caller: &Caller, matches: &Matches<'_>, filter: &Filter) -> Self {
        let entitlement = state.entitlement_towards(caller, &group.owner);
        let visibility = entitlement.visibility(group.level, group.draft);
        let passes = filter.class.is_none_or(|class| class == group.class)
            && filter.owner.as_ref().is_none_or(|owner| *owner == group.owner)
            && filter.state.is_none_or(|state| state == group.state)
            && filter.level.is_none_or(|level| level == group.level)
            && !(filter.without_services && group.class.is_service());
        let latest =
            || state.directory().profile_versions().find(|(name, _)| *name == group.profile).map_or(0, |it| it.1);
        Self {
            visibility: if visibility < Visibility::Party && group.class.is_service() {
                Visibility::Nothing
            } else {
                visibility
            },
            may_be_party: !matches!(entitlement, Entitlement::Public | Entitlement::Owner),
            passes: passes && filter.profile.as_ref().is_none_or(|profile| *profile == group.profile),
            passes_as_stub: passes && filter.profile.is_none() && filter.created.is_none(),
            is_stale: matches.marks.is_some_and(|(_, indexed)| indexed.get(&group.profile) != Some(&latest())),
            is_withdrawn: group.state == RecordState::Withdrawn,
            hits: 0,
            stubs: 0,
        }
    }

    #[inline]
    fn admit(
        &mut self,
        (entry, card): (u64, &CatalogueRow),
        mut mark: Mark,
        filter: &Filter,
        is_party: &mut impl FnMut(&CatalogueRow) -> bool,
    ) -> Option<Hit> {
        if self.is_stale {
            mark = if mark & mark::STUB == 0 { 0 } else { mark::ANYONE };
        }
        let mut visibility = self.visibility;
        // A grant is looked for only where it could make a difference.
        if self.may_be_party
            && mark & mark::PARTY != 0
            && (visibility < Visibility::Redacted || mark & mark::REDACTED == 0 || mark & mark::KEY == mark::PARTY_KEY)
            && is_party(card)
        {
            visibility = Visibility::Party;
        }
        let score = if self.is_withdrawn { 0 } else { CURRENT };
        let needed = match visibility {
            Visibility::Stub if mark & mark::STUB != 0 && self.passes_as_stub => {
                self.stubs += 1;
                return Some(Hit { arc: card.arc, score, created: Day(0), entry: 0, group: card.group });
            }
            Visibility::Nothing | Visibility::Stub => return None,
            Visibility::Redacted => mark::REDACTED,
            Visibility::Party => mark::PARTY,
            Visibility::All => mark::OWNER,
        };
        let is_in_period = filter.created.is_none_or(|period| (period.first..=period.last).contains(&card.created));
        (mark & needed != 0 && self.passes && is_in_period).then(|| {
            self.hits += 1;
            let bonus = if shows_key(visibility, mark) { EXACT } else { fit(mark, needed) };
            Hit { arc: card.arc, score: score + bonus, created: card.created, entry, group: card.group }
        })
    }
}

/// How well the words fit, below [`CURRENT`]. `seen` is the bit of the caller's visibility.
#[inline]
fn fit(mark: Mark, seen: Mark) -> u8 {
    let signs = [
        mark::WHOLE_TITLE,
        mark::PHRASE_IN_TITLE | mark::ALL_IN_TITLE,
        mark::ALL_IN_TITLE,
        seen << mark::UNCUT_SHIFT,
        mark::SOME_IN_TITLE,
    ];
    signs.into_iter().fold(0, |fit, sign| fit << 1 | u8::from(mark & sign == sign))
}

/// Whether the query is a key of the record, in what this visibility shows of it.
pub(super) fn shows_key(visibility: Visibility, mark: Mark) -> bool {
    let needed = match visibility {
        Visibility::Nothing | Visibility::Stub => return false,
        Visibility::Redacted => mark::OPEN_KEY,
        Visibility::Party => mark::PARTY_KEY,
        Visibility::All => mark::OWNER_KEY,
    };
    mark & mark::KEY >= needed
}
