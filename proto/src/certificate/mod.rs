//! The certificate of a data service, and the receipt for a delivery. Whoever reads one gets its claims only if they
//! check out against an anchor.

mod der;
mod receipt;

use rasn::{AsnType, Decode, Encode};

pub use self::receipt::DeliveryReceipt;
use crate::delegation::Delegation;
use crate::signing::{Signed, SigningKey};
use crate::v1::FileDigest;
use crate::{Moid, Notice, Period, notice};

/// What a certificate says. `asn1/certificate.asn1` describes each field.
#[derive(Clone, Debug, PartialEq)]
pub struct Certificate {
    pub service: Moid,
    pub version: u32,
    pub issued_ms: i64,
    pub provider: Party,
    pub user: Party,
    pub products: Vec<String>,
    pub complete: bool,
    pub kind: String,
    pub rights: String,
    pub period: Period,
    pub files: Vec<FileDigest>,
}

/// An organisation, as a certificate names it.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Party {
    /// `NODE/CODE`.
    pub code: String,
    /// Empty for an organisation of another node than the service's.
    pub name: String,
}

/// Why bytes are not a certificate that a federation stands behind.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{}", Notice::from(self.clone()))]
pub enum Flaw {
    Unreadable,
    Signature,
    Untrusted,
    LeakedRootKey,
    OutsideArc,
    Lapsed(&'static str),
}

impl From<Flaw> for Notice {
    fn from(flaw: Flaw) -> Self {
        match flaw {
            Flaw::Unreadable => notice!(CERTIFICATE_UNREADABLE),
            Flaw::Signature => notice!(CERTIFICATE_WRONG_SIGNATURE),
            Flaw::Untrusted => notice!(CERTIFICATE_UNTRUSTED),
            Flaw::LeakedRootKey => notice!(SIGNED_UNDER_LEAKED_KEY),
            Flaw::OutsideArc => notice!(CERTIFICATE_OUTSIDE_ARC),
            Flaw::Lapsed(status) => notice!(CERTIFICATE_DELEGATION_LAPSED, status = crate::node_status(status)),
        }
    }
}

impl Certificate {
    /// The `SignedCertificate`, in DER.
    pub fn sign(self, key: &SigningKey, delegation: &Delegation) -> Vec<u8> {
        Signed::new(der::Certificate::new(self, delegation), key).to_der()
    }

    /// Reads a `SignedCertificate`, and checks the chain from the root's own delegation to its signature.
    pub fn verify(der: &[u8], anchor: &Delegation) -> Result<Self, Flaw> {
        let signed = Signed::<der::Certificate>::from_der(der).ok_or(Flaw::Unreadable)?;
        let (certificate, delegation) = signed.content.claims().ok_or(Flaw::Unreadable)?;
        check_signer(&signed, &delegation, anchor, &certificate.service, certificate.issued_ms)?;
        Ok(certificate)
    }
}

/// Whether the service's own node signed this, while the anchor's federation stood behind that node.
fn check_signer<T: AsnType + Encode + Decode>(
    signed: &Signed<T>,
    delegation: &Delegation,
    anchor: &Delegation,
    service: &Moid,
    issued_ms: i64,
) -> Result<(), Flaw> {
    if !delegation.key().is_some_and(|key| signed.is_signed_by(key)) {
        Err(Flaw::Signature)
    } else if delegation.rests_on_leaked_key(anchor) {
        Err(Flaw::LeakedRootKey)
    } else if !delegation.is_under(anchor) {
        Err(Flaw::Untrusted)
    } else if service.node() != delegation.node || !service.class().is_service() {
        Err(Flaw::OutsideArc)
    } else if !delegation.is_in_force(issued_ms) {
        Err(Flaw::Lapsed(delegation.status_at(issued_ms)))
    } else {
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Day;
    use crate::delegation::Terms;

    #[test]
    fn a_certificate_verifies_only_as_a_delegated_node_signed_it() {
        let [root, node, other] = [(); 3].map(|()| SigningKey::from_pkcs8(&SigningKey::generate().unwrap()).unwrap());
        let terms = |code: &str, key: &SigningKey| Terms {
            root: "CMA".into(),
            node: code.into(),
            keys: vec![key.public().clone()],
            ..Terms::default()
        };
        let (anchor, delegation) = (terms("CMA", &root).sign(&root), terms("CMA-AH", &node).sign(&root));
        let claims = Certificate {
            service: "1.2.156.416.CMA-AH.D3-S.203006.A".parse().unwrap(),
            version: 1,
            issued_ms: 9,
            provider: Party { code: "CMA-AH/AH-MIC".into(), name: "信息中心".into() },
            user: Party::default(),
            products: vec!["1.2.156.416.CMA-AH.D3.A".into()],
            complete: true,
            kind: String::new(),
            rights: "不得转让".into(),
            period: Period { first: Day(20_300_601), last: Day(20_300_630) },
            files: vec![FileDigest { name: "a.csv".into(), size: 3, sha256: vec![7; 32] }],
        };
        let verify = |key, delegation: &Delegation| Certificate::verify(&claims.clone().sign(key, delegation), &anchor);
        assert_eq!(verify(&node, &delegation), Ok(claims.clone()));
        assert_eq!(verify(&other, &delegation), Err(Flaw::Signature));
        assert_eq!(verify(&other, &terms("CMA-AH", &other).sign(&other)), Err(Flaw::Untrusted));
        assert_eq!(verify(&other, &terms("CMA-BJ", &other).sign(&root)), Err(Flaw::OutsideArc));
        let expired = Terms { not_after_ms: 5, ..terms("CMA-AH", &node) }.sign(&root);
        assert_eq!(verify(&node, &expired), Err(Flaw::Lapsed("expired")));

        let der = claims.sign(&node, &delegation);
        for (place, change) in (0..der.len()).flat_map(|place| [(place, 1), (place, 0x80)]) {
            let mut changed = der.clone();
            changed[place] ^= change;
            assert!(Certificate::verify(&changed, &anchor).is_err(), "byte {place}");
        }
        assert_eq!(Certificate::verify(&[&der[..], &[0]].concat(), &anchor), Err(Flaw::Unreadable));
    }
}
