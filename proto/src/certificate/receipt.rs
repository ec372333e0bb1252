//! The receipt for one delivery. It is signed and checked as a certificate is.

use rasn::prelude::*;

use super::der::{File, Organisation};
use super::{Flaw, Party, check_signer};
use crate::Moid;
use crate::delegation::Delegation;
use crate::signing::{Signed, SigningKey};
use crate::v1::FileDigest;

const PURPOSE: &str = "moid delivery receipt v1";

/// What a receipt says. `asn1/receipt.asn1` describes each field.
#[derive(Clone, Debug, PartialEq)]
pub struct DeliveryReceipt {
    pub service: Moid,
    pub number: u64,
    pub issued_ms: i64,
    pub delivered_ms: i64,
    pub recorded_ms: i64,
    pub provider: Party,
    pub user: Party,
    pub gateway: Party,
    pub product: String,
    pub file: FileDigest,
}

#[derive(AsnType, Encode, Decode)]
struct Receipt {
    purpose: Utf8String,
    service: Utf8String,
    number: u64,
    issued: i64,
    delivered: i64,
    recorded: i64,
    provider: Organisation,
    user: Organisation,
    gateway: Organisation,
    product: Utf8String,
    file: File,
    delegation: OctetString,
}

impl DeliveryReceipt {
    /// The `SignedReceipt`, in DER.
    pub fn sign(self, key: &SigningKey, delegation: &Delegation) -> Vec<u8> {
        let receipt = Receipt {
            purpose: PURPOSE.to_owned(),
            service: self.service.to_string(),
            number: self.number,
            issued: self.issued_ms,
            delivered: self.delivered_ms,
            recorded: self.recorded_ms,
            provider: self.provider.into(),
            user: self.user.into(),
            gateway: self.gateway.into(),
            product: self.product,
            file: self.file.into(),
            delegation: delegation.as_der().to_vec().into(),
        };
        Signed::new(receipt, key).to_der()
    }

    /// Reads a `SignedReceipt`, and checks the chain from the root's own delegation to its signature.
    pub fn verify(der: &[u8], anchor: &Delegation) -> Result<Self, Flaw> {
        let signed = Signed::<Receipt>::from_der(der).ok_or(Flaw::Unreadable)?;
        let (receipt, delegation) = signed.content.claims().ok_or(Flaw::Unreadable)?;
        check_signer(&signed, &delegation, anchor, &receipt.service, receipt.issued_ms)?;
        Ok(receipt)
    }
}

impl Receipt {
    fn claims(&self) -> Option<(DeliveryReceipt, Delegation)> {
        let claims = DeliveryReceipt {
            service: self.service.parse().ok()?,
            number: self.number,
            issued_ms: self.issued,
            delivered_ms: self.delivered,
            recorded_ms: self.recorded,
            provider: self.provider.party(),
            user: self.user.party(),
            gateway: self.gateway.party(),
            product: self.product.clone(),
            file: self.file.digest()?,
        };
        (self.purpose == PURPOSE).then_some((claims, Delegation::from_der(&self.delegation)?))
    }
}
