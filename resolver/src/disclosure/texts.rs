//! What the search index reads of a log: the text of each current record, divided by who may see it. The division is
//! made by the function that makes views, so the two cannot disagree.

use std::collections::BTreeMap;

use foldhash::HashSet;
use moid_ledger::{ArcId, Caller, Entitlement, Version, Visibility, drop_references};
use moid_metadata::{Definition, Extent, LookupKey, Profile};
use moid_proto::signing::Hash;
use moid_proto::v1::{Element, Record, ServiceStatus};
use moid_proto::{Moid, Refusal};

use super::Discloser;
use super::access::Access;
use super::view::{self, Extras};

/// The texts of a version, by element. The level is left for each search to apply.
pub(crate) struct Texts {
    pub(crate) moid: Moid,
    pub(crate) is_first_version: bool,
    pub(crate) titles: Vec<String>,
    pub(crate) open: Vec<String>,
    /// What a party sees beyond that, and what the owner sees beyond a party.
    pub(crate) party: Vec<String>,
    pub(crate) owner: Vec<String>,
    /// The keys of exact look-ups, divided in the same way: open, of a party, and of the owner.
    pub(crate) keys: [Vec<LookupKey>; 3],
    /// The boxes and periods, likewise.
    pub(crate) extents: [Extent; 3],
}

/// A log as the search indexer reads it.
pub(crate) struct IndexInput<'a> {
    discloser: &'a Discloser,
}

impl<'a> IndexInput<'a> {
    pub(crate) fn new(discloser: &'a Discloser) -> Self {
        Self { discloser }
    }

    /// The log's end, and the version that each profile has there.
    pub(crate) fn profile_versions(&self) -> (u64, BTreeMap<String, u32>) {
        let state = self.discloser.ledger.state();
        let versions = state.directory().profile_versions().chain([("", 0)]);
        (state.position(), versions.map(|(name, version)| (name.to_owned(), version)).collect())
    }

    /// Reads the store, so it blocks.
    pub(crate) fn fingerprint(&self, entry: u64) -> Result<Hash, Refusal> {
        self.discloser.ledger.fingerprint(entry)
    }

    /// The arcs that have no record. In a mirror they may have had one, which no later version has replaced.
    pub(crate) fn dropped(&self) -> Vec<ArcId> {
        let state = self.discloser.ledger.state();
        state.index().arcs().filter(|arc| state.index().record(*arc).is_none()).collect()
    }

    /// Whether this node keeps a mirror of that one.
    pub(crate) fn follows(&self, node: &str) -> bool {
        let state = self.discloser.ledger.state();
        state.is_root() || state.nodes().follows().any(|prefix| prefix.node() == node)
    }

    /// Those of the entries that hold a current version in one of the profiles, each with the place of its profile.
    pub(crate) fn current(&self, entries: impl Iterator<Item = u64>, profiles: &[String]) -> Vec<(u64, ArcId, usize)> {
        let state = self.discloser.ledger.state();
        let catalogue = state.index().catalogue();
        let current = entries.filter_map(|entry| {
            let card = catalogue.row(entry)?;
            let profile = &catalogue.groups()[card.group as usize].profile;
            Some((entry, card.arc, profiles.iter().position(|wanted| wanted == profile)?))
        });
        current.collect()
    }

    /// Reads the store, so it blocks.
    pub(crate) fn texts(&self, entry: u64, with_closed: bool) -> Result<Texts, Refusal> {
        let mut version = self.discloser.ledger.version(entry)?;
        let (service, _) = (version.service.take(), version.description.source.take());
        version.description.relations.clear();
        let (titles, open, party, owner, keys, extents) = Default::default();
        let (moid, is_first_version) = (version.moid.clone(), version.version == 1);
        let mut texts = Texts { moid, is_first_version, titles, open, party, owner, keys, extents };
        // A stub in a mirror, or a record whose profile this release cannot read, is found by its name alone.
        let profile = self.discloser.ledger.state().directory().profile(&version.description.profile, None);
        let (Ok((profile, _)), Ok(public)) = (profile, self.record_at(&version, Visibility::Redacted)) else {
            return Ok(texts);
        };

        texts.keys[0] = LookupKey::of(&public, Some(&profile));
        texts.extents[0] = Extent::of(&public, Some(&profile));
        let mut seen = HashSet::default();
        let open = searchable(public.metadata, &profile, &public.redacted);
        let crosswalk = profile.dublin_core(&open);
        let dublin_core = if crosswalk.is_empty() { &open } else { &crosswalk };
        gather(dublin_core.iter().filter(|element| element.name == "title"), &mut seen, &mut texts.titles);
        gather(open.iter().chain(&crosswalk), &mut seen, &mut texts.open);
        if with_closed && !public.redacted.is_empty() {
            let party = self.record_at(&version, Visibility::Party)?;
            let dc = profile.dublin_core(&version.description.metadata);
            let all = Record { metadata: version.description.metadata, dc, ..Record::default() };
            for (place, record) in [(1, &party), (2, &all)] {
                let mut keys = LookupKey::of(record, Some(&profile));
                keys.retain(|key| texts.keys.iter().all(|known| known.binary_search(key).is_err()));
                texts.keys[place] = keys;
                let extent = Extent::of(record, Some(&profile));
                if !texts.extents.contains(&extent) {
                    texts.extents[place] = extent;
                }
            }
            let [party, all] = [(party.metadata, &party.redacted[..]), (all.metadata, &[])]
                .map(|(metadata, redacted)| searchable(metadata, &profile, redacted));
            gather(party.iter(), &mut seen, &mut texts.party);
            gather(all.iter(), &mut seen, &mut texts.owner);
        }
        if let Some(terms) = service.and_then(|service| service.terms).filter(|_| with_closed) {
            texts.owner.extend([terms.user, terms.purpose]);
        }
        Ok(texts)
    }

    fn record_at(&self, version: &Version, visibility: Visibility) -> Result<Record, Refusal> {
        let access = Access {
            entitlement: Entitlement::Public,
            visibility,
            generation: 0,
            service: ServiceStatus::Unspecified,
            deliveries: 0,
        };
        let extras = Extras { source: false, actor: false };
        let disclosed =
            view::disclose(&self.discloser.ledger, &Caller::ANONYMOUS, version.clone(), None, access, extras)?;
        Ok(disclosed.into_view().record())
    }
}

/// Leaves out references, whose targets may be hidden later, and the masks of closed values.
fn searchable(mut metadata: Vec<Element>, profile: &Profile, redacted: &[String]) -> Vec<Element> {
    drop_references(&mut metadata, &mut Vec::new(), profile, |_| false);
    for path in redacted.iter().filter(|path| profile.element(path).and_then(Definition::mask).is_some()) {
        drop_masks(&mut metadata, path);
    }
    metadata
}

fn drop_masks(elements: &mut [Element], path: &str) {
    let (name, below) = path.split_once('.').unwrap_or((path, ""));
    for element in elements.iter_mut().filter(|element| element.name == name) {
        if below.is_empty() {
            element.values.retain(|value| !value.text.contains('*'));
        } else {
            element.values.iter_mut().for_each(|value| drop_masks(&mut value.elements, below));
        }
    }
}

fn gather<'a>(elements: impl Iterator<Item = &'a Element>, seen: &mut HashSet<&'a str>, texts: &mut Vec<String>) {
    let mut waiting: Vec<&Element> = elements.collect();
    while let Some(element) = waiting.pop() {
        for value in &element.values {
            if !value.text.is_empty() && seen.insert(&value.text) {
                texts.push(value.text.clone());
            }
            waiting.extend(&value.elements);
        }
    }
}
