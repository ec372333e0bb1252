//! What a registration would make, for its author to see before anything is permanent.

use moid_ledger::{Caller, Version, Visibility};
use moid_proto::v1::{Receipt, RegisterRequest};
use moid_proto::{Moid, Refusal};

use super::describe::Checked;
use super::naming::find;
use super::newcomer::{Newcomer, Target};
use super::register::register;
use super::relations::Unknown;
use crate::input::scoped_key;
use crate::writer::{Claim, Writer};

/// A record that has passed every check, and has not been stored.
pub struct Proposal {
    /// With what it inherits, and its settled level.
    pub version: Version,
    /// Its last segment is only an example, as registering draws another.
    pub is_minted: bool,
    /// That of a dry run.
    pub receipt: Receipt,
}

pub(super) fn propose(writer: &mut Writer, caller: &Caller, request: RegisterRequest) -> Result<Proposal, Refusal> {
    let dry_run = RegisterRequest { dry_run: true, request_key: String::new(), ..request.clone() };
    let receipt = register(writer, caller, dry_run)?;
    let (target, description) = (Target::parse(request.name.as_ref())?, request.description.unwrap_or_default());
    let newcomer = Newcomer::check(writer, caller, target, description, Unknown::Refuse)?;
    let moid = newcomer.name(writer)?;
    // A name that was given, or that a rule composes, is the same every time.
    let is_minted = moid != newcomer.name(writer)?;
    let Checked { description, profile_version, .. } = newcomer.checked;
    let owner = caller.member()?.organisation.clone();
    let first = Version::first(Vec::new(), moid, owner, description, writer.ledger.now_ms());
    Ok(Proposal { version: Version { profile_version, ..first }, is_minted, receipt })
}

pub(super) fn registered_with(writer: &mut Writer, caller: &Caller, key: String) -> Result<Option<Moid>, Refusal> {
    let scope = writer.ledger.state().directory().key_scope(caller.member()?).to_owned();
    let Some(key) = scoped_key("request", &scope, "", &key)? else { return Ok(None) };
    writer.claim(Claim::Key(key))?;
    let Some(entry) = writer.ledger.state().requested(&key) else { return Ok(None) };
    let moid = writer.ledger.version(entry)?.moid;
    Ok(find(writer, caller, &moid)?.filter(|found| found.visibility > Visibility::Nothing).map(|_| moid))
}
