//! One version of a record, whole, and how it is divided between an entry's open and closed parts.

use bytes::Bytes;
use foldhash::HashSet;
use moid_metadata::{MASKING_EDITION, Profile, mask_file_names, mask_text, redact};
use moid_proto::log::{
    ClosedPart, ClosedRecord, Given, Header, Identity, Metadata, OpenPart, OpenRecord, Particulars, PlacedElement,
    Remainder, Review, Service, closed_part, open_part,
};
use moid_proto::v1::{Description, Disclosure, Element, Level, Relation, State};
use moid_proto::{Moid, Prefix, notice};
use prost::Message;

use super::entry::{Entry, Facts};
use crate::access::{Entitlement, Visibility};
use crate::store::StoreError;

/// Everything that the log holds of one version. Nothing here has been redacted for any caller.
#[derive(Clone, Debug, PartialEq)]
pub struct Version {
    pub moid: Moid,
    /// The integer of each of the node's own segments.
    pub numbers: Vec<u32>,
    pub state: State,
    /// The record has never been published.
    pub draft: bool,
    /// `NODE/CODE`.
    pub owner: String,
    pub version: u32,
    pub created_ms: i64,
    pub updated_ms: i64,
    pub description: Description,
    pub profile_version: u32,
    pub reason: String,
    pub successor: String,
    pub actor: String,
    /// The entry of the previous version, or zero.
    pub previous: u64,
    /// Where only the open part is held, so that the metadata is already redacted: the paths that it lacks or masks.
    pub withheld: Option<Vec<String>>,
    /// Only the open part is held, and it was masked by earlier rules than today's.
    pub has_old_masks: bool,
    /// An erasure has changed it since it was written.
    pub is_erased: bool,
    /// Only in a record that the approval of a service made.
    pub service: Option<Box<Service>>,
    /// Only where a second person must approve.
    pub review: Option<Box<Review>>,
    pub parent: String,
    /// The entry since which the record has been listable, or zero if it is not.
    pub listed_since: u64,
    pub request_digest: Bytes,
    pub import_digest: Bytes,
    /// The batch that wrote it, or zero.
    pub batch: u64,
    /// What its sources gave when they were last imported, the latest first.
    pub given: Vec<Given>,
    /// It is withdrawn because the batch that made the record was undone.
    pub undone: bool,
    /// The versions before this one are for the owner alone.
    pub history_from: u32,
}

/// The hashes by which a retry or another import finds a record again.
#[derive(Default)]
pub struct Keys {
    pub request: Bytes,
    pub import: Bytes,
}

/// How much of a record the public may list. Acts of service resolve by their exact name, but are in no list.
fn listing(moid: &Prefix, level: Level, draft: bool) -> Visibility {
    let unlisted = moid.class().is_some_and(|class| class.is_service());
    if unlisted { Visibility::Nothing } else { Entitlement::Public.visibility(level, draft) }
}

impl Version {
    /// The first version of an active record, of the first version of its profile.
    pub fn first(numbers: Vec<u32>, moid: Moid, owner: String, description: Description, now_ms: i64) -> Self {
        Self {
            moid,
            numbers,
            state: State::Active,
            draft: false,
            owner,
            version: 1,
            created_ms: now_ms,
            updated_ms: now_ms,
            description,
            profile_version: 1,
            reason: String::new(),
            successor: String::new(),
            actor: String::new(),
            previous: 0,
            withheld: None,
            has_old_masks: false,
            is_erased: false,
            service: None,
            review: None,
            parent: String::new(),
            listed_since: 0,
            request_digest: Bytes::new(),
            import_digest: Bytes::new(),
            batch: 0,
            given: Vec::new(),
            undone: false,
            history_from: 0,
        }
    }

    /// The facts of the entry with this `number`. `listable` says whether a reference may enter the open part.
    pub fn into_facts(self, number: u64, keys: Keys, profile: &Profile, listable: impl Fn(&str) -> bool) -> Facts {
        let visibility = listing(&self.moid, self.description.level(), self.draft);
        let Description {
            profile: profile_name,
            level,
            urls,
            metadata,
            overrides,
            source,
            relations,
            files,
            passthrough,
        } = self.description;
        let identity = Identity {
            moid: self.moid.as_str().to_owned(),
            numbers: self.numbers,
            state: self.state.into(),
            level,
            owner: self.owner,
        };
        let particulars = Particulars {
            version: self.version,
            created_ms: self.created_ms,
            profile: profile_name,
            profile_version: self.profile_version,
            urls,
            files,
            passthrough,
        };
        let listed_since = if self.listed_since == 0 { number } else { self.listed_since };
        let mut open = OpenRecord { listed_since, ..OpenRecord::default() };
        let mut closed = ClosedRecord {
            previous: self.previous,
            draft: self.draft,
            request_key: keys.request,
            import_key: keys.import,
            request_digest: self.request_digest,
            import_digest: self.import_digest,
            parent: self.parent,
            service: self.service,
            review: self.review,
            batch: self.batch,
            given: self.given,
            undone: self.undone,
            history_from: self.history_from,
            ..ClosedRecord::default()
        };

        let mut public = Metadata::default();
        if visibility == Visibility::Redacted {
            let mut redacted = redact(&metadata, &[(profile, &overrides)], Disclosure::Open);
            drop_references(&mut redacted.elements, &mut redacted.paths, profile, &listable);
            open.relations = drop_relations(relations.clone(), &mut redacted.paths, &listable);
            let mut shown = particulars.clone();
            mask_file_names(&mut shown.files, &mut redacted.paths);
            public.elements = redacted.elements;
            open.metadata = public.encode_to_vec().into();
            open.redacted = redacted.paths;
            open.masking = MASKING_EDITION;
            open.reason = mask_text(&self.reason).into_owned();
            if !self.successor.is_empty() && listable(&self.successor) {
                open.successor.clone_from(&self.successor);
            }
            if self.state == State::Withdrawn {
                shown.urls.clear();
            }
            closed.particulars = (self.state == State::Withdrawn || shown != particulars).then_some(particulars);
            open.particulars = Some(shown);
        } else {
            closed.particulars = Some(particulars);
        }
        if open.relations.len() < relations.len() {
            closed.relations = relations;
        }
        // Redacting keeps the order, so one pass over both finds the elements that the open part has whole.
        let mut shown = public.elements.iter().peekable();
        let elements =
            (0..).zip(metadata).filter(|(_, element)| shown.next_if(|it| it.name == element.name) != Some(element));
        let elements = elements.map(|(position, element)| PlacedElement { position, element: Some(element) }).collect();
        let remainder = Remainder { elements, overrides, source, reason: self.reason, successor: self.successor };
        closed.remainder = remainder.encode_to_vec().into();

        let open = if visibility == Visibility::Nothing {
            closed.identity = Some(identity);
            (self.listed_since != 0).then_some(open_part::Fact::Hides(self.listed_since))
        } else {
            Some(open_part::Fact::Record(OpenRecord { identity: Some(identity), ..open }))
        };
        Facts { open, ..Facts::closed(closed_part::Fact::Record(closed)) }
    }

    /// The version in the parts of an entry that is in no log.
    pub fn from_parts(open: OpenPart, closed: ClosedPart) -> Result<Self, StoreError> {
        let (stored, header) = (Default::default(), Header::default());
        Self::from_entry(Entry { stored, header, open: Some(open), closed: Some(closed) })
    }

    pub(crate) fn from_entry(entry: Entry) -> Result<Self, StoreError> {
        let (number, is_erased) = (entry.header.number, entry.erased_by() != 0);
        let damaged = || StoreError::Damaged(notice!(ENTRY_NOT_A_RECORD, entry = number));
        let open = match entry.open.and_then(|part| part.fact) {
            Some(open_part::Fact::Record(open)) => open,
            _ => OpenRecord::default(),
        };
        let is_whole = entry.closed.is_some();
        let closed_part = entry.closed.unwrap_or_default();
        let closed = match closed_part.fact {
            Some(closed_part::Fact::Record(closed)) => closed,
            _ => ClosedRecord::default(),
        };
        let identity = closed.identity.or(open.identity).ok_or_else(damaged)?;
        let particulars = closed.particulars.or(open.particulars).unwrap_or_default();
        let remainder = Remainder::decode(closed.remainder).map_err(|_| damaged())?;
        let shown = Metadata::decode(open.metadata).map_err(|_| damaged())?.elements;
        let metadata = reunite(shown, remainder.elements);
        Ok(Self {
            moid: identity.moid.parse().map_err(|_| damaged())?,
            state: identity.state(),
            numbers: identity.numbers,
            draft: closed.draft,
            owner: identity.owner,
            version: particulars.version,
            created_ms: particulars.created_ms,
            updated_ms: entry.header.time_ms,
            description: Description {
                profile: particulars.profile,
                level: identity.level,
                urls: particulars.urls,
                metadata,
                overrides: remainder.overrides,
                source: remainder.source,
                relations: if closed.relations.is_empty() { open.relations } else { closed.relations },
                files: particulars.files,
                passthrough: particulars.passthrough,
            },
            profile_version: particulars.profile_version,
            reason: if is_whole { remainder.reason } else { open.reason },
            successor: if is_whole { remainder.successor } else { open.successor },
            withheld: (!is_whole).then_some(open.redacted),
            has_old_masks: !is_whole && open.masking < MASKING_EDITION,
            is_erased,
            actor: closed_part.actor,
            previous: closed.previous,
            service: closed.service,
            review: closed.review,
            parent: closed.parent,
            listed_since: open.listed_since,
            request_digest: closed.request_digest,
            import_digest: closed.import_digest,
            batch: closed.batch,
            given: closed.given,
            undone: closed.undone,
            history_from: closed.history_from,
        })
    }
}

/// Puts the closed part's elements back in their places, instead of what the open part shows of them.
fn reunite(mut shown: Vec<Element>, placed: Vec<PlacedElement>) -> Vec<Element> {
    if placed.is_empty() {
        return shown;
    }
    let mut metadata = Vec::with_capacity(shown.len() + placed.len());
    let closed: HashSet<&str> = placed.iter().filter_map(|it| Some(it.element.as_ref()?.name.as_str())).collect();
    shown.retain(|element| !closed.contains(element.name.as_str()));
    let mut shown = shown.into_iter();
    for PlacedElement { position, element } in placed {
        let before = (position as usize).saturating_sub(metadata.len());
        metadata.extend(shown.by_ref().take(before));
        metadata.push(element.unwrap_or_default());
    }
    metadata.extend(shown);
    metadata
}

/// Removes the references to other records that `keep` rejects, and notes their elements in `redacted`.
pub fn drop_references(
    metadata: &mut Vec<Element>,
    redacted: &mut Vec<String>,
    profile: &Profile,
    mut keep: impl FnMut(&str) -> bool,
) {
    let mut thinned = Vec::new();
    metadata.retain_mut(|element| {
        if profile.references().contains(&element.name) {
            let before = element.values.len();
            element.values.retain(|value| keep(&value.text));
            if element.values.len() < before {
                thinned.push(element.name.clone());
            }
        }
        !element.values.is_empty()
    });
    if !thinned.is_empty() {
        let mut noted: HashSet<&String> = redacted.iter().collect();
        let new: Vec<String> = thinned.iter().filter(|name| noted.insert(name)).cloned().collect();
        redacted.extend(new);
    }
}

/// The relations whose targets `keep` accepts. That any is missing is noted in `redacted`.
pub fn drop_relations(
    mut relations: Vec<Relation>,
    redacted: &mut Vec<String>,
    mut keep: impl FnMut(&str) -> bool,
) -> Vec<Relation> {
    let before = relations.len();
    relations.retain(|relation| keep(&relation.target));
    redacted.extend((relations.len() < before).then(|| "relations".to_owned()));
    relations
}
