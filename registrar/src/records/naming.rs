//! Which record a name or a key stands for, and minting a name that is free. A rehearsal's records count too.

use foldhash::HashSet;
use moid_ledger::{Caller, Key, Visibility};
use moid_proto::v1::Level;
use moid_proto::{Kind, Moid, Prefix, Refusal, mint_segment, notice};

use crate::writer::{Claim, Writer};

/// A record's current version, in brief.
#[derive(Clone, Copy)]
pub(crate) struct Found {
    pub(crate) entry: u64,
    pub(crate) level: Level,
    pub(crate) visibility: Visibility,
}

pub(crate) fn mint(writer: &mut Writer, prefix: &Prefix) -> Result<Moid, Refusal> {
    loop {
        let moid = prefix.join(&mint_segment())?;
        if find(writer, &Caller::ANONYMOUS, &moid)?.is_none() && !writer.ledger.state().is_retired(&moid) {
            return Ok(moid);
        }
    }
}

pub(crate) fn find(writer: &mut Writer, caller: &Caller, moid: &Moid) -> Result<Option<Found>, Refusal> {
    let Some(mut found) = find_alone(writer, caller, moid)? else { return Ok(None) };
    // The index would have raised the heirs of a record that the rehearsal has raised. Parents may form a ring.
    let (mut entry, mut met) = (found.entry, HashSet::default());
    while writer.rehearsal.as_ref().is_some_and(|rehearsal| rehearsal.has_raised)
        && met.insert(entry)
        && let Ok(parent) = writer.version(entry)?.parent.parse()
        && let Some(parent) = find_alone(writer, caller, &parent)?
    {
        (found.level, entry) = (found.level.max(parent.level), parent.entry);
    }
    Ok(Some(found))
}

fn find_alone(writer: &mut Writer, caller: &Caller, moid: &Moid) -> Result<Option<Found>, Refusal> {
    writer.claim(Claim::Record(moid.clone()))?;
    if let Some((entry, level)) = writer.rehearsal.as_ref().and_then(|rehearsal| rehearsal.record(moid)) {
        return Ok(Some(Found { entry, level, visibility: Visibility::All }));
    }
    let state = writer.ledger.state();
    Ok(state.find(moid).and_then(|arc| {
        let record = state.index().record(arc)?;
        Some(Found { entry: record.entry(), level: record.level(), visibility: state.visibility(caller, arc) })
    }))
}

/// Whether a name is taken. A dry run leaves no trace, so it must not tell a hidden record from none.
pub(crate) fn is_taken(writer: &mut Writer, caller: &Caller, moid: &Moid, dry_run: bool) -> Result<bool, Refusal> {
    Ok(find(writer, caller, moid)?.is_some_and(|found| !dry_run || found.visibility > Visibility::Nothing))
}

/// Refuses a name that cannot be given to a new record.
pub(crate) fn check_free(writer: &mut Writer, caller: &Caller, moid: &Moid, dry_run: bool) -> Result<(), Refusal> {
    if moid.registration_fault().is_some() {
        Err(Kind::Malformed.because(notice!(CANNOT_REGISTER, moid, message = notice!(MOID_RESERVED_SEGMENT))))
    } else if writer.ledger.state().is_retired(moid) {
        Err(Kind::Exists.because(notice!(MOID_RETIRED, moid)))
    } else if is_taken(writer, caller, moid, dry_run)? {
        Err(Kind::Exists.because(notice!(ALREADY_REGISTERED, moid)))
    } else {
        Ok(())
    }
}

/// The record that was last imported under a key.
pub(crate) fn imported_as(writer: &mut Writer, key: Key) -> Result<Option<Moid>, Refusal> {
    writer.claim(Claim::Key(key))?;
    if let Some(entry) = writer.rehearsal.as_ref().and_then(|rehearsal| rehearsal.imported(&key)) {
        return Ok(Some(writer.version(entry)?.moid));
    }
    let state = writer.ledger.state();
    Ok(state.imported(&key).map(|arc| state.index().name(arc).parse()).transpose()?)
}
