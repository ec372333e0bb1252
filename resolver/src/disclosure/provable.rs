//! Which entry a proof is made of, and who gets it. A proof holds an open part byte for byte, so where a view would
//! leave something out, the proof is refused. All of this reads the store, so it blocks.

use moid_ledger::{Caller, State, Version, Visibility, drop_references, is_still_public};
use moid_metadata::redact;
use moid_proto::log::{Metadata, OpenRecord, open_part};
use moid_proto::v1::Disclosure;
use moid_proto::{Identifier, Kind, Moid, Refusal, notice};
use prost::Message;

use super::Discloser;
use super::access::{CurrentVersion, is_hidden_here, locate};
use super::history::History;
use crate::query::Query;

pub(crate) struct Provable<'a> {
    discloser: &'a Discloser,
}

impl<'a> Provable<'a> {
    pub(crate) fn new(discloser: &'a Discloser) -> Self {
        Self { discloser }
    }

    /// The entry of a version, if the caller may read all of its open part today. Zero is the current version.
    pub(crate) fn entry_for(&self, caller: &Caller, identifier: &Identifier, wanted: u32) -> Result<u64, Refusal> {
        let ledger = &self.discloser.ledger;
        let state = ledger.state();
        let arc = locate(&state, caller, identifier)?;
        let (CurrentVersion { entry, access }, is_service) =
            (CurrentVersion::of(&state, caller, arc), state.served(arc).is_some());
        drop(state);
        if access.visibility == Visibility::Stub {
            return Err(Kind::Denied.because(notice!(PROOF_NEEDS_CONTENT, moid = identifier)));
        }
        let today = ledger.version(entry)?;
        let (moid, wanted) = (&today.moid, if wanted == 0 { today.version } else { wanted });
        if is_service {
            return Err(Kind::WrongState.because(notice!(PROOF_OF_SERVICE, moid)));
        }
        // A version that the caller cannot resolve is refused in the same words.
        let query = Query { version: wanted, ..identifier.clone().into() };
        History::new(self.discloser).version(caller, &query)?;

        let (number, version) = self.version(moid, wanted)?;
        let Some(open_part::Fact::Record(open)) = ledger.entry(number)?.open.and_then(|part| part.fact) else {
            return Err(Kind::WrongState.because(notice!(PROOF_NOTHING_PUBLIC, version = wanted, moid)));
        };
        let visibility =
            access.entitlement.visibility(version.description.level(), version.draft).min(access.visibility);
        if !may_read(&ledger.state(), caller, visibility, &open, [&version, &today])? {
            return Err(Kind::Denied.because(notice!(PROOF_CONTENT_CLOSED, version = wanted, moid)));
        }
        Ok(number)
    }

    /// A version and its entry, whoever asks.
    pub(crate) fn version(&self, moid: &Moid, wanted: u32) -> Result<(u64, Version), Refusal> {
        let state = self.discloser.ledger.state();
        let start = |arc| state.entry_towards(arc, wanted).or_else(|| Some(state.index().record(arc)?.entry()));
        let mut entry = state.find(moid).and_then(start).unwrap_or(0);
        drop(state);
        while entry != 0 {
            let version = self.discloser.walk_to(entry)?;
            if version.version == wanted {
                return Ok((entry, version));
            }
            entry = version.previous;
        }
        Err(Kind::NotFound.because(notice!(VERSION_NOT_FOUND, version = wanted, name = moid)))
    }
}

/// Whether no rule takes anything from an open part for this caller: neither those of the version itself, which is
/// the first of `governing`, nor those of the current one.
fn may_read(
    state: &State,
    caller: &Caller,
    visibility: Visibility,
    open: &OpenRecord,
    governing: [&Version; 2],
) -> Result<bool, Refusal> {
    let clearance = match visibility {
        Visibility::All => Disclosure::Owner,
        Visibility::Party => Disclosure::Party,
        _ if is_still_public(state, open) => Disclosure::Open,
        _ => return Ok(false),
    };
    let is_known = |target: &str| {
        !is_hidden_here(state, caller, target)
            && (visibility == Visibility::All || target.parse().is_ok_and(|it: Moid| it.node() == state.node()))
    };
    let named = open.relations.iter().map(|relation| &relation.target).chain([&open.successor]);
    if !named.filter(|target| !target.is_empty()).all(|target| is_known(target)) {
        return Ok(false);
    }

    let mut profiles = Vec::new();
    for version in governing {
        for edition in [Some(version.profile_version), None] {
            let (profile, _) = state.directory().profile(&version.description.profile, edition)?;
            profiles.push((profile, &version.description.overrides[..]));
        }
    }
    let rules: Vec<_> = profiles.iter().map(|(profile, overrides)| (&**profile, *overrides)).collect();
    let Ok(Metadata { mut elements }) = Metadata::decode(open.metadata.clone()) else { return Ok(false) };
    // The part is already redacted by the first rule, and to redact it again may drop its masks.
    let is_unchanged =
        redact(&elements, &rules, clearance).elements == redact(&elements, &rules[..1], clearance).elements;
    let mut dropped = Vec::new();
    for (profile, _) in &rules {
        drop_references(&mut elements, &mut dropped, profile, is_known);
    }
    Ok(is_unchanged && dropped.is_empty())
}
