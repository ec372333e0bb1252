//! `asn1/proof.asn1`.

use rasn::prelude::*;

use crate::der::{encode, oid};
use crate::proof::{self, LoggedEntry};
use crate::signing::{HASH_OID, hash};
use crate::v1::SignedCheckpoint;

const PURPOSE: &str = "moid proof v1";
const BINDING_PURPOSE: &str = "moid logged certificate v1";

#[derive(AsnType, Encode, Decode)]
struct Proof {
    purpose: Utf8String,
    entry: Entry,
    checkpoint: Utf8String,
    delegations: SequenceOf<OctetString>,
    #[rasn(tag(0))]
    voucher: Option<Entry>,
    #[rasn(tag(1))]
    binding: Option<OctetString>,
}

#[derive(AsnType, Encode, Decode)]
struct Entry {
    header: OctetString,
    open: OctetString,
    path: SequenceOf<OctetString>,
}

#[derive(AsnType, Encode, Decode, PartialEq)]
pub(super) struct Binding {
    purpose: Utf8String,
    hash_algorithm: ObjectIdentifier,
    certificate_hash: OctetString,
    header_hash: OctetString,
}

pub(super) fn write(proof: &proof::Proof) -> Vec<u8> {
    encode(&Proof {
        purpose: PURPOSE.to_owned(),
        entry: Entry::new(&proof.entry),
        checkpoint: proof.checkpoint.note.clone(),
        delegations: proof.checkpoint.delegations.iter().map(|der| der.clone().into()).collect(),
        voucher: proof.voucher.as_ref().map(Entry::new),
        binding: proof.binding.clone().map(Into::into),
    })
}

/// Reads the one encoding that a proof has, and nothing else.
pub(super) fn read(bytes: &[u8]) -> Option<proof::Proof> {
    let Proof { entry, checkpoint, delegations, voucher, binding, .. } = rasn::der::decode(bytes).ok()?;
    let proof = proof::Proof {
        entry: entry.logged()?,
        checkpoint: SignedCheckpoint {
            note: checkpoint,
            delegations: delegations.iter().map(|it| it.to_vec()).collect(),
        },
        voucher: voucher.and_then(|voucher| voucher.logged()),
        binding: binding.map(|binding| binding.to_vec()),
    };
    (write(&proof) == bytes).then_some(proof)
}

/// The first value of some DER, and what follows it.
pub(super) fn split_first(bytes: &[u8]) -> Option<(&[u8], &[u8])> {
    let (head, length) = match *bytes.get(1)? {
        short @ 0..=0x7F => (2, usize::from(short)),
        long @ 0x81..=0x83 => {
            let digits = bytes.get(2..2 + usize::from(long & 0x7F))?;
            (2 + digits.len(), digits.iter().fold(0, |length, digit| length << 8 | usize::from(*digit)))
        }
        _ => return None,
    };
    bytes.split_at_checked(head + length)
}

impl Entry {
    fn new(LoggedEntry { header, open, path }: &LoggedEntry) -> Self {
        let path = path.iter().map(|hash| hash.to_vec().into()).collect();
        Self { header: header.to_vec().into(), open: open.to_vec().into(), path }
    }

    fn logged(&self) -> Option<LoggedEntry> {
        let path = self.path.iter().map(|hash| hash[..].try_into().ok()).collect::<Option<_>>()?;
        Some(LoggedEntry { header: self.header.to_vec().into(), open: self.open.to_vec().into(), path })
    }
}

impl Binding {
    pub(super) fn new(certificate: &[u8], header: &[u8]) -> Self {
        Self {
            purpose: BINDING_PURPOSE.to_owned(),
            hash_algorithm: oid(HASH_OID),
            certificate_hash: hash(certificate).to_vec().into(),
            header_hash: hash(header).to_vec().into(),
        }
    }
}
