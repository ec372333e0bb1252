//! A delegation: the root's signed word that a node may write under its arc (QX/T 617, A.1).

mod der;
mod succession;

use std::net::IpAddr;
use std::ops::Deref;

pub use self::succession::Succession;
use crate::signing::{PublicKey, Signed, SigningKey};

/// What a delegation says. `asn1/delegation.asn1` describes each field.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Terms {
    pub root: String,
    pub serial: u64,
    pub status: Status,
    pub node: String,
    pub number: u32,
    pub name_zh: String,
    pub name_en: String,
    pub foreign: bool,
    pub epoch: u32,
    /// Oldest first.
    pub keys: Vec<PublicKey>,
    pub peer: String,
    pub public_url: String,
    pub dns_address: Option<IpAddr>,
    pub not_before_ms: i64,
    pub not_after_ms: i64,
    /// Every change of the root's key, oldest first.
    pub successions: Vec<Succession>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Status {
    #[default]
    Active = 0,
    Suspended = 1,
    /// For ever: the code is never given again.
    Revoked = 2,
}

/// Terms with a signature, which [`Self::is_signed_by`] checks.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Delegation {
    terms: Terms,
    der: Vec<u8>,
}

impl Terms {
    pub fn sign(self, key: &SigningKey) -> Delegation {
        Delegation { der: Signed::new(der::Delegation::new(self.clone()), key).to_der(), terms: self }
    }

    /// The node's current key.
    pub fn key(&self) -> Option<&PublicKey> {
        self.keys.last()
    }

    /// `active`, or why the delegation does not hold at this time. Clocks differ, so its start is not checked.
    pub fn status_at(&self, at_ms: i64) -> &'static str {
        match self.status {
            Status::Revoked => "revoked",
            Status::Suspended => "suspended",
            Status::Active if self.not_after_ms != 0 && self.not_after_ms <= at_ms => "expired",
            Status::Active => "active",
        }
    }

    pub fn is_in_force(&self, at_ms: i64) -> bool {
        self.status_at(at_ms) == "active"
    }
}

impl Delegation {
    /// Reads a `SignedDelegation`, without checking who signed it.
    pub fn from_der(bytes: &[u8]) -> Option<Self> {
        let terms = Signed::<der::Delegation>::from_der(bytes)?.content.terms()?;
        Some(Self { terms, der: bytes.to_vec() })
    }

    pub fn as_der(&self) -> &[u8] {
        &self.der
    }

    pub fn is_signed_by(&self, key: &PublicKey) -> bool {
        Signed::<der::Delegation>::from_der(&self.der).is_some_and(|signed| signed.is_signed_by(key))
    }

    /// Whether the root whose own delegation is `anchor` issued this one, before or after a change of its key.
    pub fn is_under(&self, anchor: &Self) -> bool {
        self.root == anchor.node && self.root_keys(anchor).iter().rev().any(|key| self.is_signed_by(key))
    }
}

impl Deref for Delegation {
    type Target = Terms;

    fn deref(&self) -> &Terms {
        &self.terms
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_delegation_verifies_only_as_it_was_signed() {
        let new_key = || SigningKey::from_pkcs8(&SigningKey::generate().unwrap()).unwrap();
        let (root, node) = (new_key(), new_key());
        let terms = |code: &str, key: &SigningKey| Terms {
            root: "CMA".into(),
            node: code.into(),
            keys: vec![key.public().clone()],
            dns_address: "192.0.2.1".parse().ok(),
            ..Terms::default()
        };
        let (anchor, issued) = (terms("CMA", &root).sign(&root), terms("CMA-AH", &node).sign(&root));
        assert_eq!(Delegation::from_der(issued.as_der()).as_ref(), Some(&issued));
        assert!(issued.is_under(&anchor) && !terms("CMA-AH", &node).sign(&node).is_under(&anchor));
        for place in 0..issued.as_der().len() {
            let mut changed = issued.as_der().to_vec();
            changed[place] ^= 1;
            assert!(!Delegation::from_der(&changed).is_some_and(|changed| changed.is_under(&anchor)), "byte {place}");
        }
    }
}
