//! The JSON form of a checkpoint.

use moid_proto::Notice;
use moid_proto::proof::{Note, base64};
use moid_proto::v1::SignedCheckpoint;
use serde_json::{Value as Json, json};

/// A checkpoint as its node gave it. Nothing is verified.
pub fn checkpoint(signed: &SignedCheckpoint) -> Result<Json, Notice> {
    let (head, (key, cosigner_key)) = (Note::parse(&signed.note)?.checkpoint, signed.verifier_keys()?);
    let delegations: Json = signed.delegations.iter().map(|der| base64(der)).collect();
    Ok(json!({
        "node": head.node, "epoch": head.epoch, "size": head.size, "hash": base64(&head.hash), "note": signed.note,
        "key": key, "cosigner_key": cosigner_key, "delegations": delegations,
    }))
}
