//! The one function that turns a version and a relationship into a [`View`].

use std::sync::Arc;

use bytes::Bytes;
use foldhash::HashSet;
use moid_ledger::{ArcId, Caller, Ledger, State, UsageTally, Version, Visibility, drop_references, drop_relations};
use moid_metadata::{is_target_url, mask_again, mask_file_names, mask_text, may_be_overmasked, redact};
use moid_proto::v1::{Disclosure, Record, State as RecordState};
use moid_proto::{Kind, Moid, Oid, OrganisationCode, Refusal, encoded, notice};
use prost::Message;

use super::access::{Access, may_know};
use super::service_view;

/// A record as one caller may see it, encoded and ready to send. Only this module can make one.
#[derive(Clone, Debug)]
pub struct View {
    bytes: Bytes,
    /// Present if references were, or may have been, withheld only because their nodes were not asked: those of them
    /// that this node holds.
    unchecked: Option<Arc<[Moid]>>,
    /// It is from a mirror, and earlier rules may have masked data in it.
    is_overmasked: bool,
    /// Where the record is in this node's own index, for a current version that was looked up there.
    arc: Option<ArcId>,
}

/// What an owner gets only by asking.
#[derive(Clone, Copy)]
pub(super) struct Extras {
    pub(super) source: bool,
    pub(super) actor: bool,
}

/// A view, with the other records that it names.
#[derive(Clone)]
pub(super) struct Disclosed {
    view: View,
    references: Option<Arc<[Moid]>>,
    withheld_a_reference: bool,
}

impl View {
    pub fn record(&self) -> Record {
        Record::decode(self.bytes.clone()).expect("a view is encoded from a record that was decoded once before")
    }

    /// The encoded record.
    pub fn as_bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// What the node that issued a record disclosed to the caller. Its URLs become links here, so they are checked again.
    pub(crate) fn of_peer(mut record: Record, node: &str) -> Result<Self, Refusal> {
        if !record.moid.parse().is_ok_and(|moid: Moid| moid.node() == node) {
            return Err(Kind::Unavailable.because(notice!(PEER_ANSWERED_OUTSIDE_ARC, node)));
        }
        record.urls.retain(|url| is_target_url(url));
        Ok(Self::of(&record))
    }

    /// Marks a mirror's view as standing in for the owner's.
    pub(crate) fn partial(self, as_of_ms: i64) -> Self {
        Self::of(&Record { partial: true, as_of_ms, ..self.record() })
    }

    /// Whether nobody could add a reference to this view.
    pub(crate) fn has_all_references(&self) -> bool {
        self.unchecked.is_none()
    }

    /// Whether a mirror's view is all that the record's own node would give.
    pub(crate) fn is_complete(&self) -> bool {
        self.has_all_references() && !self.is_overmasked
    }

    /// The records that this view would name, if their nodes said that the caller may know of them.
    pub(crate) fn unchecked(&self) -> &[Moid] {
        self.unchecked.as_deref().unwrap_or_default()
    }

    /// Counts one resolution of the record.
    #[inline]
    pub(crate) fn count(&self, tally: &mut UsageTally<'_>) {
        match self.arc {
            Some(arc) => tally.add(arc),
            None => tally.add_named(self.moid().unwrap_or_default()),
        }
    }

    pub(super) fn at(self, arc: Option<ArcId>) -> Self {
        Self { arc, ..self }
    }

    /// The record's first field, read without the others.
    fn moid(&self) -> Option<&str> {
        let mut rest = self.bytes.strip_prefix(&[1 << 3 | 2])?;
        let length = prost::decode_length_delimiter(&mut rest).ok()?;
        str::from_utf8(rest.get(..length)?).ok()
    }

    fn of(record: &Record) -> Self {
        Self { bytes: record.encode_to_vec().into(), unchecked: None, is_overmasked: false, arc: None }
    }
}

impl From<View> for encoded::Record {
    fn from(view: View) -> Self {
        Self(view.bytes)
    }
}

impl Disclosed {
    pub(super) fn references(&self) -> &[Moid] {
        self.references.as_deref().unwrap_or_default()
    }

    /// Whether the view serves every caller of its access who may know all of its references.
    pub(super) fn is_same_for_all(&self) -> bool {
        !self.withheld_a_reference
    }

    pub(super) fn size(&self) -> usize {
        self.view.bytes.len() + self.references().iter().map(|moid| 32 + moid.as_str().len()).sum::<usize>()
    }

    pub(super) fn into_view(self) -> View {
        self.view
    }
}

/// `today` is the current version, when `version` is an earlier one: then the stricter rule of the two holds.
/// The access's visibility is at least [`Visibility::Redacted`].
pub(super) fn disclose(
    ledger: &Ledger,
    caller: &Caller,
    mut version: Version,
    today: Option<&Version>,
    access: Access,
    extras: Extras,
) -> Result<Disclosed, Refusal> {
    let (service, relations) = (version.service.take(), std::mem::take(&mut version.description.relations));
    // A revocation's reason may have been corrected because it named the customer.
    if let Some(today) =
        today.filter(|_| service.is_some() && access.visibility < Visibility::All && !version.reason.is_empty())
    {
        version.reason.clone_from(&today.reason);
    }
    let is_overmasked = version.has_old_masks && renew_masks(ledger, &mut version)?;
    let state = ledger.state();
    let mut profiles = Vec::with_capacity(2);
    for governing in [Some(&version), today].into_iter().flatten() {
        let (name, overrides) = (&governing.description.profile, &governing.description.overrides[..]);
        let (latest, number) = state.directory().profile(name, None)?;
        if number != governing.profile_version {
            profiles.push((state.directory().profile(name, Some(governing.profile_version))?.0, overrides));
        }
        profiles.push((latest, overrides));
    }
    let (node, node_number) = (version.moid.node(), state.node_number());
    drop(state);

    let is_owner = access.visibility == Visibility::All;
    let clearance = match access.visibility {
        Visibility::All => Disclosure::Owner,
        Visibility::Party => Disclosure::Party,
        Visibility::Redacted | Visibility::Stub | Visibility::Nothing => Disclosure::Open,
    };
    let rules: Vec<_> = profiles.iter().map(|(profile, overrides)| (&**profile, *overrides)).collect();
    let mut redacted = redact(&version.description.metadata, &rules, clearance);
    let mut may_lack_references = false;
    if let Some(withheld) = &version.withheld {
        // An open part is already redacted. Only a profile that has closed more since then takes more away.
        if redacted.elements == redact(&version.description.metadata, &rules[..1], clearance).elements {
            (redacted.elements, redacted.paths) = (version.description.metadata.clone(), Vec::new());
        }
        let lacking: HashSet<&String> = withheld.iter().collect();
        redacted.paths.retain(|path| !lacking.contains(path));
        redacted.paths.splice(..0, withheld.iter().cloned());
        may_lack_references = rules[0].0.references().iter().any(|element| lacking.contains(element))
            || withheld.iter().any(|path| path == "relations")
            || (version.state == RecordState::Withdrawn && version.successor.is_empty());
    }

    let (mut references, mut unchecked, mut withheld_a_reference) = (Vec::new(), Vec::new(), false);
    let mut keep = |target: &str| {
        let Ok(target) = target.parse::<Moid>() else { return false };
        let is_known = may_know(&ledger.state(), caller, access, &target);
        withheld_a_reference |= !is_known;
        if is_known {
            references.push(target);
        } else if target.node() != node || version.withheld.is_some() {
            unchecked.push(target);
        }
        is_known
    };
    for (profile, _) in &rules {
        drop_references(&mut redacted.elements, &mut redacted.paths, profile, &mut keep);
    }
    let successor = Some(&version.successor).filter(|it| !it.is_empty() && keep(it)).cloned().unwrap_or_default();
    let relations = drop_relations(relations, &mut redacted.paths, &mut keep);
    let service = service.map(|it| {
        let with_parts = it.terms.as_ref().is_some_and(|terms| terms.with_parts);
        let is_arc = |product: Moid| ledger.state().known_product(caller, &product, with_parts).is_some();
        let keep = |product: &str| keep(product) || product.parse().is_ok_and(is_arc);
        let shown = service_view::in_view(*it, (node, &version.owner), access, &mut redacted.paths, keep);
        let is_current = today.is_none() && access.deliveries > 0 && access.visibility >= Visibility::Party;
        if is_current { service_view::with_deliveries(ledger, shown) } else { Ok(shown) }
    });
    let service = service.transpose()?;
    let dc = rules[0].0.dublin_core(&redacted.elements);

    let class = version.moid.class();
    let oid = node_number
        .filter(|_| !class.is_service() || access.visibility >= Visibility::Party)
        .map(|node| Oid::under_root([node, class.number()].into_iter().chain(version.numbers)));
    let mut description = version.description;
    if version.state == RecordState::Withdrawn {
        description.urls.clear();
    }
    if clearance == Disclosure::Open {
        mask_file_names(&mut description.files, &mut redacted.paths);
    }
    // A party's copy must say what it holds in confidence, or importing that copy would open it.
    description.overrides.retain(|it| is_owner || clearance == Disclosure::Party && it.disclosure() == clearance);
    let record = Record {
        moid: version.moid.to_string(),
        oid: oid.map(|oid| oid.to_string()).unwrap_or_default(),
        state: version.state.into(),
        version: version.version,
        level: description.level,
        owner: OrganisationCode::shorten(&version.owner, node).to_owned(),
        profile: description.profile,
        urls: description.urls,
        passthrough: description.passthrough,
        files: description.files,
        metadata: redacted.elements,
        dc,
        relations,
        service,
        relationship: access.entitlement.relationship().into(),
        redacted: redacted.paths,
        stub: false,
        created_ms: version.created_ms,
        updated_ms: version.updated_ms,
        unpublished: version.draft && version.state == moid_proto::v1::State::Withdrawn,
        reason: if clearance == Disclosure::Open { mask_text(&version.reason).into_owned() } else { version.reason },
        successor,
        overrides: description.overrides,
        source: description.source.filter(|_| is_owner && extras.source),
        actor: if is_owner && extras.actor {
            OrganisationCode::shorten(&version.actor, node).into()
        } else {
            String::new()
        },
        partial: false,
        as_of_ms: 0,
    };
    let references = (!references.is_empty()).then(|| references.into());
    let unchecked = (may_lack_references || !unchecked.is_empty()).then(|| unchecked.into());
    Ok(Disclosed { view: View { unchecked, is_overmasked, ..View::of(&record) }, references, withheld_a_reference })
}

/// Masks what earlier rules missed in an open part. Says whether they may also have masked data, which only the
/// record's own node can give back.
fn renew_masks(ledger: &Ledger, version: &mut Version) -> Result<bool, Refusal> {
    let description = &mut version.description;
    let (cited, _) = ledger.state().directory().profile(&description.profile, Some(version.profile_version))?;
    let is_overmasked = may_be_overmasked(&description.metadata, &cited) || version.reason.contains('*');
    let withheld = version.withheld.get_or_insert_default();
    let mut masked = mask_again(&mut description.metadata, &cited);
    masked.retain(|path| !withheld.contains(path));
    withheld.extend(masked);
    Ok(is_overmasked)
}

/// A stub needs nothing but the index.
pub(super) fn stub(state: &State, arc: ArcId, access: Access) -> View {
    let index = state.index();
    let mut record = Record { moid: index.name(arc), stub: true, ..Record::default() };
    if let Some(summary) = index.record(arc) {
        record.set_state(summary.state());
        record.set_level(summary.level());
        record.owner = OrganisationCode::shorten(index.owner(summary), state.node()).to_owned();
    }
    record.oid = state.oid(arc).filter(|_| !index.is_service(arc)).map(|oid| oid.to_string()).unwrap_or_default();
    record.set_relationship(access.entitlement.relationship());
    View::of(&record)
}

/// The stub that a version would have, once stored.
pub(super) fn stub_of(version: &Version) -> View {
    View::of(&Record {
        moid: version.moid.to_string(),
        stub: true,
        state: version.state.into(),
        level: version.description.level,
        owner: OrganisationCode::shorten(&version.owner, version.moid.node()).to_owned(),
        ..Record::default()
    })
}
