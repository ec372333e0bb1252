//! Makes a custodian's versions out of the open parts in a mirror.
//!
//! Each holds what the public saw, and nothing of the version before: the lost closed part may have closed any of that.
//! For the same reason the versions before it are for the owner alone.

use std::collections::{BTreeMap, BTreeSet};

use foldhash::{HashMap, HashSet};
use moid_metadata::Profile;
use moid_proto::log::{Organisation, Rule, closed_part, open_part};
use moid_proto::v1::{Disclosure, Element, Level, Override};
use moid_proto::{Moid, OrganisationCode, Refusal, notice};

use super::new_log::NewLog;
use crate::access::Caller;
use crate::log::{Entry, Facts, Keys, Version};
use crate::state::State;
use crate::store::StoreError;

/// The profile of a record that the public saw only a stub of.
const STUB_PROFILE: &str = "dc";

#[derive(Default)]
pub(super) struct PublicRecords {
    /// The records that the mirror which is being read still shows, by their `listed_since`.
    listed: HashMap<u64, Moid>,
    /// The records that the public could no longer see at the end.
    hidden: BTreeSet<Moid>,
    /// Versions that wait for their parents, as only then will they follow their levels.
    orphans: BTreeMap<Moid, Version>,
    /// The records in the commit that is being made.
    uncommitted: HashSet<Moid>,
}

impl PublicRecords {
    /// Takes a mirror's next entry. Unless it `is_new`, another copy has already given it.
    pub(super) fn take(&mut self, log: &mut NewLog, entry: &Entry, is_new: bool) -> Result<(), StoreError> {
        let Entry { header, stored, .. } = entry;
        if log.next_number() == 1 {
            log.found(header.time_ms);
            self.add_organisation(log, &format!("{0}/{0}", header.node), header.time_ms)?;
        }
        match entry.open_fact() {
            Some(open_part::Fact::Record(record)) => {
                let version = Version::from_entry(entry.clone())?;
                if version.moid.node() != header.node {
                    return Err(StoreError::Damaged(notice!(ENTRY_OUTSIDE_ARC, entry = header.number)));
                }
                self.listed.insert(record.listed_since, version.moid.clone());
                if is_new {
                    self.hidden.remove(&version.moid);
                    self.orphans.remove(&version.moid);
                    self.add(log, version)?;
                }
            }
            Some(open_part::Fact::Profile(rule)) if is_new => self.add_profile(log, rule, header.time_ms)?,
            Some(open_part::Fact::Hides(since)) => self.hidden.extend(self.listed.remove(since).filter(|_| is_new)),
            None => self.hidden.extend(self.listed.remove(&stored.supersedes).filter(|_| is_new)),
            Some(_) => {}
        }
        Ok(())
    }

    /// If the mirror `shows_all` that is public, it may never have been told of a record that another copy still shows.
    pub(super) fn end_mirror(&mut self, log: &mut NewLog, shows_all: bool) -> Result<(), StoreError> {
        for version in std::mem::take(&mut self.orphans).into_values() {
            self.write(log, version)?;
        }
        self.commit(log)?;
        let listed: HashSet<Moid> = self.listed.drain().map(|(_, moid)| moid).collect();
        if shows_all {
            let state = log.ledger.state();
            let public = state.index().arcs().filter(|arc| state.is_listed_for(&Caller::ANONYMOUS, *arc));
            let names = public.filter_map(|arc| state.index().name(arc).parse::<Moid>().ok());
            self.hidden.extend(names.filter(|moid| !listed.contains(moid)));
        }
        Ok(())
    }

    /// Makes the hidden records secret, since nothing says which level they had. Gives them.
    pub(super) fn close_hidden(&mut self, log: &mut NewLog) -> Result<BTreeSet<Moid>, StoreError> {
        let (hidden, updated_ms) = (std::mem::take(&mut self.hidden), log.ledger.now_ms());
        for moid in &hidden {
            if let Some((_, mut version)) = current(log, moid)? {
                version.description.set_level(version.description.level().max(Level::Secret));
                self.write(log, Version { updated_ms, batch: 0, given: Vec::new(), review: None, ..version })?;
            }
        }
        self.commit(log).map(|()| hidden)
    }

    fn add(&mut self, log: &mut NewLog, mut version: Version) -> Result<(), StoreError> {
        self.add_organisation(log, &version.owner, version.updated_ms)?;
        let state = log.ledger.state();
        if version.description.profile.is_empty() {
            version.profile_version = state.directory().profile(STUB_PROFILE, None).map_err(unusable)?.1;
            (version.description.profile, version.created_ms) = (STUB_PROFILE.to_owned(), version.updated_ms);
        }
        let cited = state.directory().profile(&version.description.profile, Some(version.profile_version));
        let (profile, withheld) = (cited.map_err(unusable)?.0, version.withheld.take().unwrap_or_default());
        let mut as_shown = AsShown { profile: &profile, withheld: &withheld, opened: BTreeSet::new() };
        as_shown.keep(&mut version.description.metadata, "");
        let opening = |element| Override { element, disclosure: Disclosure::Open.into() };
        version.description.overrides = as_shown.opened.into_iter().map(opening).collect();
        // The record itself had closed these, and nothing says to whom. A value that is given again must not be public.
        let closed = withheld.iter().filter(|path| was_closed(&profile, &version.description.metadata, path));
        let closing = |path: &String| Override { element: path.clone(), disclosure: Disclosure::Owner.into() };
        version.description.overrides.extend(closed.map(closing).collect::<Vec<_>>());

        let parent = profile.parent(&version.description.metadata).and_then(|parent| parent.parse::<Moid>().ok());
        let waits = parent.as_ref().is_some_and(|it| !self.uncommitted.contains(it) && entry_of(&state, it).is_none());
        drop(state);
        version.parent = parent.map(|parent| parent.to_string()).unwrap_or_default();
        if waits {
            self.orphans.insert(version.moid.clone(), version);
            return Ok(());
        }
        self.write(log, version)
    }

    /// Makes it the record's next version.
    fn write(&mut self, log: &mut NewLog, mut version: Version) -> Result<(), StoreError> {
        if log.is_full() || self.uncommitted.contains(&version.moid) {
            self.commit(log)?;
        }
        (version.previous, version.listed_since, version.version) = (0, 0, version.version.max(1));
        if let Some((entry, before)) = current(log, &version.moid)? {
            (version.previous, version.listed_since) = (entry, before.listed_since);
            (version.version, version.created_ms) = (version.version.max(before.version + 1), before.created_ms);
            version.history_from = version.version;
        }
        let state = log.ledger.state();
        let cited = state.directory().profile(&version.description.profile, Some(version.profile_version));
        // A reference that is left out of the open part is still shown by the custodian, to whoever may know of it.
        let is_listable = |target: &str| {
            let target = target.parse::<Moid>().ok().filter(|target| !self.uncommitted.contains(target));
            target.and_then(|it| state.find(&it)).is_some_and(|arc| state.is_listed_for(&Caller::ANONYMOUS, arc))
        };
        let (moid, time_ms) = (version.moid.clone(), version.updated_ms);
        let facts = version.into_facts(log.next_number(), Keys::default(), &cited.map_err(unusable)?.0, is_listable);
        drop(state);
        log.append(facts, time_ms);
        self.uncommitted.insert(moid);
        Ok(())
    }

    /// An open part has only an owner's code, which stands for its name too.
    fn add_organisation(&mut self, log: &mut NewLog, code: &str, time_ms: i64) -> Result<(), StoreError> {
        let state = log.ledger.state();
        if state.directory().organisations().contains_key(code) {
            return Ok(());
        }
        let name = OrganisationCode::shorten(code, state.node()).to_owned();
        drop(state);
        let organisation = Organisation { code: code.to_owned(), name, foreign: false };
        log.append(Facts::closed(closed_part::Fact::Organisation(organisation)), time_ms);
        self.commit(log)
    }

    fn add_profile(&mut self, log: &mut NewLog, rule: &Rule, time_ms: i64) -> Result<(), StoreError> {
        log.append(Facts::open(open_part::Fact::Profile(rule.clone())), time_ms);
        self.commit(log)
    }

    fn commit(&mut self, log: &mut NewLog) -> Result<(), StoreError> {
        self.uncommitted.clear();
        log.commit()
    }
}

/// Makes redacted metadata a record's own.
struct AsShown<'a> {
    profile: &'a Profile,
    /// The paths that were dropped or masked.
    withheld: &'a [String],
    /// The elements that the profile closes, and that the record must have opened, as the public saw them.
    opened: BTreeSet<String>,
}

impl AsShown<'_> {
    /// Drops the masks of closed elements, which are no values.
    fn keep(&mut self, elements: &mut Vec<Element>, above: &str) {
        elements.retain_mut(|element| {
            let path = format!("{above}{}", element.name);
            let Some(definition) = self.profile.element(&path) else {
                self.opened.insert(path);
                return true;
            };
            let is_closed = definition.disclosure() > Disclosure::Open;
            if is_closed && definition.mask().is_some() && self.withheld.contains(&path) {
                return false;
            }
            element.values.retain_mut(|value| {
                self.keep(&mut value.elements, &format!("{path}."));
                !value.text.is_empty() || !value.elements.is_empty()
            });
            let is_kept = !element.values.is_empty();
            self.opened.extend((is_closed && is_kept).then_some(path));
            is_kept
        });
    }
}

/// Whether a withheld element is one that its profile leaves open, and of which the public saw nothing.
fn was_closed(profile: &Profile, shown: &[Element], path: &str) -> bool {
    fn has(elements: &[Element], path: &str) -> bool {
        let (name, rest) = path.split_once('.').unwrap_or((path, ""));
        let mut values = elements.iter().filter(|it| it.name == name).flat_map(|it| &it.values);
        values.any(|value| rest.is_empty() || has(&value.elements, rest))
    }
    let is_open =
        profile.element(path).is_some_and(|it| it.disclosure() == Disclosure::Open && it.children().is_empty());
    is_open && !has(shown, path) && profile.references().iter().all(|name| name != path)
}

/// The record's committed version, and its entry.
fn current(log: &NewLog, moid: &Moid) -> Result<Option<(u64, Version)>, StoreError> {
    let entry = entry_of(&log.ledger.state(), moid);
    entry.map(|entry| Ok((entry, Version::from_entry(log.ledger.entry(entry)?)?))).transpose()
}

fn entry_of(state: &State, moid: &Moid) -> Option<u64> {
    Some(state.index().record(state.find(moid)?)?.entry())
}

fn unusable(refusal: Refusal) -> StoreError {
    StoreError::Unsuitable(refusal.notice)
}
