//! Whether a name is taken, and minting one that is not.

use moid_proto::{Moid, Prefix, Refusal, mint_segment};

use crate::writer::{Claim, Writer};

pub(crate) fn mint(writer: &mut Writer, prefix: &Prefix) -> Result<Moid, Refusal> {
    loop {
        let moid = prefix.join(&mint_segment())?;
        if !exists(writer, &moid)? && !writer.ledger.state().is_retired(&moid) {
            return Ok(moid);
        }
    }
}

pub(super) fn exists(writer: &mut Writer, moid: &Moid) -> Result<bool, Refusal> {
    writer.claim(Claim::Record(moid.clone()))?;
    let state = writer.ledger.state();
    Ok(state.find(moid).is_some_and(|arc| state.index().record(arc).is_some()))
}
