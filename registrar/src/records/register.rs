//! Registering: by name, by minting, again after a lost reply, and again from the same file.

use bytes::Bytes;
use moid_proto::v1::register_request::Name;
use moid_proto::v1::{Level, Outcome, Receipt, RegisterRequest, State};
use moid_proto::{Kind, Moid, Prefix, Refusal, moid_warnings, notice};
use prost::Message;

use super::change::{self, Current};
use super::describe::{self, Checked, Lineage};
use super::naming::{exists, mint};
use super::relations::{self, Unknown};
use crate::input::{digest, own_arc, scoped_key};
use crate::writer::{Claim, Writer};
use moid_ledger::{Caller, Key, Keys, Version};

enum Target {
    Named(Moid),
    Under(Prefix),
}

pub(crate) fn register(writer: &mut Writer, caller: &Caller, request: RegisterRequest) -> Result<Receipt, Refusal> {
    let target = Target::parse(request.name.as_ref())?;
    own_arc(&writer.ledger.state(), target.arc())?;
    let organisation = &caller.writer_at(target.arc())?.organisation;
    let mut description = request.description.unwrap_or_default();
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
        (Target::Named(moid), _) if request.update_existing && exists(writer, moid)? => Some(moid.clone()),
        (_, Some(key)) => imported_as(writer, key)?,
        _ => None,
    };
    if let Some(moid) = existing {
        let mut current = Current::load(writer, caller, moid, 0)?;
        if current.version.state == State::Withdrawn {
            return Ok(describe::receipt(&current.version, Outcome::Skipped));
        } else if import_digest.is_some_and(|digest| current.version.import_digest == digest[..]) {
            // The row is as it was last time, so whatever was edited since then stays.
            return Ok(describe::receipt(&current.version, Outcome::Unchanged));
        }
        current.version.request_digest = bytes(request_digest);
        if import_digest.is_some() {
            current.version.import_digest = bytes(import_digest);
        }
        return change::import_over(writer, caller, current, description, keys, request.dry_run);
    }

    writer.ledger.state().may_issue()?;
    let own = if let Target::Named(moid) = &target { Some(moid) } else { None };
    let unknown = if request.update_existing { Unknown::Warn } else { Unknown::Refuse };
    let named = std::mem::take(&mut description.relations);
    let mut doubts = relations::change(writer, caller, own, &mut description.relations, named, unknown)?;
    let asked = description.level();
    let above = match &target {
        Target::Named(moid) => describe::arc_above(moid),
        Target::Under(prefix) => prefix.as_str(),
    };
    let mut checked = describe::check(writer, caller, description, Lineage { settled: "", implied: Some(above) })?;
    checked.settle_level(asked, Level::Public)?;
    describe::not_a_lookalike(target.arc(), &checked.description)?;
    let is_named = matches!(target, Target::Named(_));
    let moid = target.new_name(writer, &checked)?;
    let mut warnings = if is_named { moid_warnings(&moid) } else { Vec::new() };
    warnings.append(&mut checked.warnings);
    warnings.append(&mut doubts);
    if request.dry_run {
        let moid = if is_named { moid.to_string() } else { String::new() };
        return Ok(describe::warned(
            Receipt { moid, version: 1, outcome: Outcome::Created.into(), ..Receipt::default() },
            warnings,
        ));
    }
    let version = Version {
        state: if request.reserve { State::Reserved } else { State::Active },
        draft: request.reserve,
        parent: checked.parent_name(),
        profile_version: checked.profile_version,
        request_digest: bytes(request_digest),
        import_digest: bytes(import_digest),
        ..Version::first(
            writer.numbers_for(&moid),
            moid,
            organisation.clone(),
            checked.description,
            writer.ledger.now_ms(),
        )
    };
    keys.import = bytes(import_key);
    Ok(describe::warned(describe::append(writer, caller, version, &checked.profile, keys), warnings))
}

impl Target {
    fn parse(name: Option<&Name>) -> Result<Self, Refusal> {
        match name {
            Some(Name::Moid(moid)) => Ok(Self::Named(moid.parse()?)),
            Some(Name::Under(prefix)) => {
                let prefix: Prefix = prefix.parse()?;
                if prefix.class().is_none() {
                    return Err(Kind::Malformed.because(notice!(NO_CLASS_TO_MINT_UNDER, prefix)));
                }
                Ok(Self::Under(prefix))
            }
            None => Err(Kind::Malformed.because(notice!(NAME_MISSING))),
        }
    }

    fn arc(&self) -> &Prefix {
        match self {
            Self::Named(moid) => moid,
            Self::Under(prefix) => prefix,
        }
    }

    /// The name that was asked for, composed by the class's naming rule, or minted, provided that it is free.
    fn new_name(self, writer: &mut Writer, checked: &Checked) -> Result<Moid, Refusal> {
        let moid = match self {
            Self::Named(moid) => moid,
            Self::Under(prefix) => {
                let state = writer.ledger.state();
                let class = prefix.below_root().nth(1).filter(|_| prefix.own_segments().next().is_none());
                match class.and_then(|class| state.directory().naming_rules().get(class)) {
                    Some((_, Some(rule))) => prefix.join(&rule.compose(&checked.profile, &checked.description)?)?,
                    Some((_, None)) => return Err(Kind::Unavailable.because(notice!(NAMING_RULE_TOO_NEW))),
                    None => {
                        drop(state);
                        mint(writer, &prefix)?
                    }
                }
            }
        };
        if moid.registration_fault().is_some() {
            Err(Kind::Malformed.because(notice!(CANNOT_REGISTER, moid, message = notice!(MOID_RESERVED_SEGMENT))))
        } else if writer.ledger.state().is_retired(&moid) {
            Err(Kind::Exists.because(notice!(MOID_RETIRED, moid)))
        } else if exists(writer, &moid)? {
            Err(Kind::Exists.because(notice!(ALREADY_REGISTERED, moid)))
        } else {
            Ok(moid)
        }
    }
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

fn imported_as(writer: &mut Writer, key: Key) -> Result<Option<Moid>, Refusal> {
    writer.claim(Claim::Key(key))?;
    let state = writer.ledger.state();
    Ok(state.imported(&key).map(|arc| state.index().name(arc).parse()).transpose()?)
}

fn bytes(key: Option<Key>) -> Bytes {
    key.map(|key| Bytes::copy_from_slice(&key)).unwrap_or_default()
}
