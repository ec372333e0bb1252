//! Registering: by name, by minting, again after a lost reply, and again from the same file.

use bytes::Bytes;
use moid_proto::v1::{Outcome, Receipt, RegisterRequest, State};
use moid_proto::{Kind, Refusal, notice};
use prost::Message;

use super::change;
use super::current::Current;
use super::describe;
use super::naming::{check_free, imported_as, is_taken};
use super::newcomer::{Newcomer, Target};
use super::relations::Unknown;
use crate::input::{bytes, digest, own_arc, scoped_key};
use crate::writer::{Claim, Writer};
use moid_ledger::{Caller, Key, Keys, Version};

pub(crate) fn register(writer: &mut Writer, caller: &Caller, request: RegisterRequest) -> Result<Receipt, Refusal> {
    let target = Target::parse(request.name.as_ref())?;
    own_arc(&writer.ledger.state(), target.arc())?;
    let organisation = &writer.ledger.state().directory().key_scope(caller.writer_at(target.arc())?).to_owned();
    let description = request.description.unwrap_or_default();
    let request_key = scoped_key("request", organisation, "", &request.request_key)?;
    let import_key = scoped_key("import", organisation, target.arc().as_str(), &request.import_key)?;
    let import_key = import_key.filter(|_| matches!(target, Target::Under(_)));
    let content = (request_key.or(import_key)).map(|_| description.encode_to_vec()).unwrap_or_default();
    let manner = [u8::from(matches!(target, Target::Named(_))), u8::from(request.reserve)];
    let request_digest = request_key.map(|_| digest(&[target.arc().as_str().as_bytes(), &manner, &content]));
    let import_digest = import_key.map(|_| digest(&[&content]));

    if let Some(key) = request_key
        && let Some(first) = first_result(writer, key, request_digest)?
    {
        return Ok(first);
    }
    let mut keys = Keys { request: bytes(request_key), import: Bytes::new() };
    let existing = match (&target, import_key) {
        (Target::Named(moid), _) if request.update_existing && is_taken(writer, caller, moid, request.dry_run)? => {
            Some(Current::load(writer, caller, moid.clone(), 0)?)
        }
        (_, Some(key)) => {
            let current = imported_as(writer, key)?.map(|moid| Current::load(writer, caller, moid, 0)).transpose()?;
            current.filter(|current| !current.version.undone)
        }
        _ => None,
    };
    if let Some(current) = existing {
        if current.version.state == State::Withdrawn {
            return Ok(describe::receipt(&current.version, Outcome::Skipped));
        } else if import_digest.is_some_and(|digest| current.version.import_digest == digest[..]) {
            // The row is as it was last time, so whatever was edited since then stays.
            return Ok(describe::receipt(&current.version, Outcome::Unchanged));
        }
        let (mut next, warnings) = change::replaced(writer, caller, &current, description)?;
        if !request.allow_lower {
            current.not_lowered(writer, &next)?;
        }
        next.request_digest = bytes(request_digest);
        if import_digest.is_some() {
            // This version is now what the key's source gave.
            next.import_digest = bytes(import_digest);
            next.given.retain(|given| !given.keyed);
        }
        let receipt = match request.dry_run && !current.is_like(&next) {
            true => describe::receipt(&current.version, Outcome::Updated),
            false => current.save(writer, caller, next, keys)?,
        };
        return Ok(describe::warned(receipt, warnings));
    }

    let unknown = if request.update_existing { Unknown::Warn } else { Unknown::Refuse };
    let mut newcomer = Newcomer::check(writer, caller, target, description, unknown)?;
    let moid = newcomer.name(writer)?;
    check_free(writer, caller, &moid, request.dry_run)?;
    let mut warnings = std::mem::take(&mut newcomer.checked.warnings);
    if request.dry_run {
        let awaits_review = !request.reserve && writer.ledger.state().reviews().is_required_at(&moid);
        let state = if request.reserve || awaits_review { State::Reserved } else { State::Active };
        warnings.extend(awaits_review.then(|| notice!(AWAITS_REVIEW)));
        let moid = if newcomer.is_named() { moid.to_string() } else { String::new() };
        return Ok(describe::warned(
            Receipt {
                moid,
                version: 1,
                outcome: Outcome::Created.into(),
                awaits_review,
                state: state.into(),
                ..Receipt::default()
            },
            warnings,
        ));
    }
    let (first, profile) = newcomer.into_version(writer, moid, organisation.clone(), request.reserve);
    let version = Version { request_digest: bytes(request_digest), import_digest: bytes(import_digest), ..first };
    keys.import = bytes(import_key);
    Ok(describe::warned(describe::append(writer, caller, version, &profile, keys), warnings))
}

/// The result of the request that first used this key, if there was one.
fn first_result(writer: &mut Writer, key: Key, digest: Option<Key>) -> Result<Option<Receipt>, Refusal> {
    writer.claim(Claim::Key(key))?;
    let Some(entry) = writer.ledger.state().requested(&key) else { return Ok(None) };
    let first = writer.ledger.version(entry)?;
    if first.request_digest != bytes(digest) {
        return Err(Kind::Invalid.because(notice!(REQUEST_KEY_REUSED)));
    }
    Ok(Some(describe::receipt(&first, if first.version == 1 { Outcome::Created } else { Outcome::Updated })))
}
