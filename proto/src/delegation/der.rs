//! `asn1/delegation.asn1`.

use rasn::prelude::*;

use crate::delegation::{Status, Terms};
use crate::signing::{PublicKey, Signed};

const PURPOSE: &str = "moid delegation v1";
pub(super) const SUCCESSION_PURPOSE: &str = "moid succession v1";
const STATUSES: [Status; 3] = [Status::Active, Status::Suspended, Status::Revoked];

#[derive(AsnType, Encode, Decode)]
pub(super) struct Delegation {
    purpose: Utf8String,
    root: Utf8String,
    serial: u64,
    status: u8,
    node: Utf8String,
    number: u32,
    name_zh: Utf8String,
    name_en: Utf8String,
    foreign: bool,
    epoch: u32,
    keys: SequenceOf<OctetString>,
    peer: Utf8String,
    public_url: Utf8String,
    dns_address: Utf8String,
    not_before: i64,
    not_after: i64,
    #[rasn(tag(context, 7))]
    successions: Option<SequenceOf<Signed<Succession>>>,
}

#[derive(AsnType, Clone, Debug, Decode, Encode, Eq, PartialEq)]
pub(super) struct Succession {
    pub(super) purpose: Utf8String,
    pub(super) former: OctetString,
    pub(super) next: OctetString,
    pub(super) leaked: bool,
}

impl Delegation {
    pub(super) fn new(terms: Terms) -> Self {
        Self {
            purpose: PURPOSE.to_owned(),
            root: terms.root,
            serial: terms.serial,
            status: terms.status as u8,
            node: terms.node,
            number: terms.number,
            name_zh: terms.name_zh,
            name_en: terms.name_en,
            foreign: terms.foreign,
            epoch: terms.epoch,
            keys: terms.keys.into_iter().map(|key| key.0.into()).collect(),
            peer: terms.peer,
            public_url: terms.public_url,
            dns_address: terms.dns_address.map(|address| address.to_string()).unwrap_or_default(),
            not_before: terms.not_before_ms,
            not_after: terms.not_after_ms,
            successions: (!terms.successions.is_empty())
                .then(|| terms.successions.into_iter().map(|it| it.0).collect()),
        }
    }

    pub(super) fn terms(&self) -> Option<Terms> {
        let dns_address = Some(&self.dns_address).filter(|text| !text.is_empty()).map(|text| text.parse());
        (self.purpose == PURPOSE && !self.keys.is_empty()).then_some(Terms {
            root: self.root.clone(),
            serial: self.serial,
            status: *STATUSES.get(usize::from(self.status))?,
            node: self.node.clone(),
            number: self.number,
            name_zh: self.name_zh.clone(),
            name_en: self.name_en.clone(),
            foreign: self.foreign,
            epoch: self.epoch,
            keys: self.keys.iter().map(|key| PublicKey(key.to_vec())).collect(),
            peer: self.peer.clone(),
            public_url: self.public_url.clone(),
            dns_address: dns_address.transpose().ok()?,
            not_before_ms: self.not_before,
            not_after_ms: self.not_after,
            successions: self.successions.iter().flatten().cloned().map(super::Succession).collect(),
        })
    }
}
