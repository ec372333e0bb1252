//! What registering and changing share: checking a description against its profile, and appending a version.

use std::sync::Arc;

use moid_metadata::{Fault, Profile};
use moid_proto::v1::{Description, Element, Level, Outcome, Receipt};
use moid_proto::{Audience, Kind, Moid, Notice, Prefix, Refusal, limits, notice};

use super::naming::{Found, find};
use super::review;
use crate::writer::{Claim, Writer};
use moid_ledger::{Caller, Key, Keys, Version, Visibility};

pub(crate) const DEFAULT_PROFILE: &str = "dc";

/// A description that has passed its profile's checks.
pub(crate) struct Checked {
    /// Its level is still unspecified if neither the request nor the metadata gave one.
    pub(crate) description: Description,
    pub(crate) profile: Arc<Profile>,
    pub(super) profile_version: u32,
    pub(crate) warnings: Vec<Notice>,
    /// The MOID and level of the record that it inherits from.
    pub(crate) parent: Option<(Moid, Level)>,
}

/// What is known of a record's parent, besides what its metadata says.
#[derive(Clone, Copy)]
pub(super) struct Lineage<'a> {
    /// The parent that an earlier version already had, and so needs no right to see it.
    pub(super) settled: &'a str,
    /// For a description that was given whole: the arc that is its parent if it names none, and if that arc can be.
    /// An edit has no such arc, and inherits nothing again, so that what it clears stays cleared.
    pub(super) implied: Option<&'a str>,
}

/// `before` is the description that it replaces.
pub(super) fn check(
    writer: &mut Writer,
    caller: &Caller,
    mut description: Description,
    lineage: Lineage<'_>,
    before: Option<&Description>,
) -> Result<Checked, Refusal> {
    if let Some(excess) = limits::exceeded_by(&description) {
        return Err(Kind::TooLarge.because(excess));
    } else if Level::try_from(description.level).is_err() {
        return Err(Kind::Malformed.because(notice!(UNKNOWN_LEVEL_NUMBER, number = description.level)));
    } else if description.profile.is_empty() {
        description.profile = DEFAULT_PROFILE.to_owned();
    }
    let (profile, profile_version) = writer.ledger.state().directory().profile(&description.profile, None)?;
    if let Some(arc) = lineage.implied {
        adopt(writer, caller, &profile, arc, &mut description)?;
    }
    let parent = match profile.parent(&description.metadata) {
        Some(parent) => Some(inherit(writer, caller, &profile, parent.parse()?, &mut description, lineage)?),
        None => None,
    };
    let mut findings = profile.check(&mut description);
    // A custodian may lack closed elements that the profile requires, and must still be able to correct the rest.
    if let Some(before) = before.filter(|_| !findings.errors.is_empty() && writer.ledger.state().nodes().lacks_names())
    {
        let inherited = profile.check(&mut before.clone()).errors;
        let is_inherited = |fault: &mut Fault| before.profile == description.profile && inherited.contains(fault);
        findings.warnings.extend(findings.errors.extract_if(.., is_inherited));
    }
    if !findings.errors.is_empty() {
        return Err(Refusal::invalid(findings.errors));
    }
    let warnings = findings.warnings.into_iter().map(Notice::from).collect();
    Ok(Checked { description, profile, profile_version, warnings, parent })
}

/// Names `arc` as the parent of a record that names none, if it is the caller's record and has a parent's profile.
fn adopt(
    writer: &mut Writer,
    caller: &Caller,
    profile: &Profile,
    arc: &str,
    description: &mut Description,
) -> Result<(), Refusal> {
    let link = profile.parent_link().filter(|_| profile.parent(&description.metadata).is_none());
    let Some(((element, profiles), Ok(arc))) = link.map(|link| (link, arc.parse::<Moid>())) else { return Ok(()) };
    if let Some(Found { entry, visibility: Visibility::All, .. }) = find(writer, caller, &arc)?
        && profiles.contains(&writer.version(entry)?.description.profile)
    {
        description.metadata.push(Element::text(element, arc.to_string()));
    }
    Ok(())
}

/// Copies the missing elements from the parent (QX/T 514, clause 4). They may be closed, so the caller must own it.
fn inherit(
    writer: &mut Writer,
    caller: &Caller,
    profile: &Profile,
    parent: Moid,
    description: &mut Description,
    lineage: Lineage<'_>,
) -> Result<(Moid, Level), Refusal> {
    let is_settled = parent.as_str() == lineage.settled;
    match find(writer, caller, &parent)? {
        Some(Found { entry, level, visibility: Visibility::All }) if !is_settled || lineage.implied.is_some() => {
            let theirs = writer.version(entry)?;
            profile.inherit(description, &*cited_profile(writer, &theirs)?, &theirs.description)?;
            Ok((parent, level))
        }
        Some(Found { level, .. }) if is_settled => Ok((parent, level)),
        _ => Err(Fault::new("parent", notice!(PARENT_NOT_FOUND, parent)).into()),
    }
}

impl Checked {
    /// Settles the level: the one given, or else `otherwise`, and never below the parent's.
    pub(super) fn settle_level(&mut self, asked: Level, otherwise: Level) -> Result<(), Refusal> {
        let floor = self.parent.as_ref().map_or(Level::Public, |(_, level)| *level);
        if asked != Level::Unspecified && asked < floor {
            return Err(Fault::new("level", notice!(LEVEL_BELOW_PARENT, level = asked, floor)).into());
        }
        // Here the description's level is the one asked for, or that of the metadata's security class.
        let level = self.description.level().max(floor);
        self.description.set_level(if asked == Level::Unspecified { level.max(otherwise) } else { level });
        Ok(())
    }

    pub(super) fn parent_name(&self) -> String {
        self.parent.as_ref().map(|(moid, _)| moid.to_string()).unwrap_or_default()
    }
}

pub(crate) fn cited_profile(writer: &Writer, version: &Version) -> Result<Arc<Profile>, Refusal> {
    Ok(writer.ledger.state().directory().profile(&version.description.profile, Some(version.profile_version))?.0)
}

/// Appends a version to the open group, as far as the rule of review allows it. A service without an application gets
/// the number of this entry.
pub(crate) fn append(
    writer: &mut Writer,
    caller: &Caller,
    mut version: Version,
    profile: &Profile,
    keys: Keys,
) -> Receipt {
    if let Err(refusal) = review::hold(writer, caller, &mut version) {
        writer.interrupt(refusal);
        return receipt(&version, Outcome::Unspecified);
    }
    append_reviewed(writer, caller, version, profile, keys)
}

/// Appends a version as it is. Only a reviewer's decision, and a merger of organisations, may use this directly.
pub(crate) fn append_reviewed(
    writer: &mut Writer,
    caller: &Caller,
    version: Version,
    profile: &Profile,
    keys: Keys,
) -> Receipt {
    let mut version = Version { batch: writer.batch, ..version };
    let outcome = if version.version == 1 { Outcome::Created } else { Outcome::Updated };
    let receipt = receipt(&version, outcome);
    if let Some(rehearsal) = &mut writer.rehearsal {
        if let Err(refusal) = rehearsal.put(version, &keys, profile) {
            writer.interrupt(refusal);
        }
        return receipt;
    }
    if let Some(service) = version.service.as_mut().filter(|service| service.application == 0) {
        service.application = writer.next_number();
    }
    let key_claims = [&keys.request, &keys.import].map(|key| Key::try_from(&key[..]).ok().map(Claim::Key));
    let claims = key_claims.into_iter().flatten().chain([Claim::Record(version.moid.clone())]);
    let claims = claims.chain(version.service.as_ref().map(|service| Claim::Case(service.application)));
    let claims = claims.chain((!version.parent.is_empty()).then(|| Claim::Heirs(version.parent.clone())));
    let facts = version.into_facts(writer.next_number(), keys, profile, |target| writer.is_listable(target));
    writer.append(facts, caller.as_member(), claims);
    receipt
}

pub(super) fn receipt(version: &Version, outcome: Outcome) -> Receipt {
    let waits = review::notice_of(version);
    let receipt = Receipt {
        moid: version.moid.to_string(),
        version: version.version,
        outcome: outcome.into(),
        awaits_review: waits.is_some(),
        state: version.state.into(),
        ..Receipt::default()
    };
    warned(receipt, waits.into_iter().collect())
}

/// The receipt with further warnings, which a face may put in its caller's language.
pub(super) fn warned(mut receipt: Receipt, mut warnings: Vec<Notice>) -> Receipt {
    receipt.warnings.append(&mut Audience::default().render_all(&mut warnings));
    receipt.notices.append(&mut warnings);
    receipt
}

/// The arc that a MOID stands directly under.
pub(super) fn arc_above(moid: &Moid) -> &str {
    moid.as_str().rsplit_once('.').map_or("", |(above, _)| above)
}

/// In the classes of service, an element of this name would read like what only approval can give.
pub(super) fn not_a_lookalike(arc: &Prefix, description: &Description) -> Result<(), Refusal> {
    let in_class = arc.class().is_some_and(|class| class.is_service());
    if in_class && description.metadata.iter().any(|element| element.name.eq_ignore_ascii_case("service")) {
        return Err(Fault::new("service", notice!(SERVICE_ELEMENT_RESERVED)).into());
    }
    Ok(())
}
