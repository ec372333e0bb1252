//! `asn1/checkpoint.asn1`.

use rasn::prelude::*;

use crate::der::oid;
use crate::signing::{self, HASH_OID, PublicKey, hash};

#[derive(AsnType, Encode, Decode, PartialEq)]
pub(super) struct Checkpoint {
    purpose: Utf8String,
    node: Utf8String,
    epoch: u32,
    number: u64,
    hash_algorithm: ObjectIdentifier,
    header_hash: OctetString,
    key_hash: OctetString,
}

impl Checkpoint {
    pub(super) fn new(claim: signing::Checkpoint<'_>, key: &PublicKey) -> Self {
        Self {
            purpose: "moid checkpoint v1".to_owned(),
            node: claim.node.to_owned(),
            epoch: claim.epoch,
            number: claim.number,
            hash_algorithm: oid(HASH_OID),
            header_hash: claim.header_hash.to_vec().into(),
            key_hash: hash(&key.0).to_vec().into(),
        }
    }
}
