//! ASN.1 DER. Only the modules named `der`, `signed` and `receipt` use rasn; their types follow the files in `asn1/`.

use rasn::prelude::*;

pub(crate) fn encode_oid(arcs: &[u32]) -> Vec<u8> {
    encode(&oid(arcs))
}

pub(crate) fn oid(arcs: &[u32]) -> ObjectIdentifier {
    ObjectIdentifier::new_unchecked(arcs.to_vec().into())
}

pub(crate) fn encode(value: &impl Encode) -> Vec<u8> {
    rasn::der::encode(value).expect("these types have no constraint that a value could break")
}
