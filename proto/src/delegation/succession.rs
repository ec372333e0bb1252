//! Changes of the root's key. The former key signs for the next, and every later delegation carries those words, so
//! whoever trusts one key can find the later ones. Only a change from the latest trusted key is ever followed.

use super::{Delegation, der};
use crate::signing::{PublicKey, Signed, SigningKey};

/// The word of one of the root's keys that another takes its place.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Succession(pub(super) Signed<der::Succession>);

impl Succession {
    /// `leaked` says that others may have `former`, or any key before it.
    pub fn new(former: &SigningKey, next: &PublicKey, leaked: bool) -> Self {
        let (purpose, next) = (der::SUCCESSION_PURPOSE.to_owned(), next.0.clone().into());
        let content = der::Succession { purpose, former: former.public().0.clone().into(), next, leaked };
        Self(Signed::new(content, former))
    }

    /// The next key, if `former` signed this.
    fn after(&self, former: &PublicKey) -> Option<PublicKey> {
        let it = &self.0.content;
        let is_sound = it.purpose == der::SUCCESSION_PURPOSE && it.former[..] == former.0[..];
        (is_sound && self.0.is_signed_by(former)).then(|| PublicKey(it.next.to_vec()))
    }
}

impl Delegation {
    /// The keys that speak for the root to whoever trusts `anchor` and holds this delegation, oldest first: those of
    /// the anchor that have not leaked, and their successors.
    pub(super) fn root_keys(&self, anchor: &Self) -> Vec<PublicKey> {
        let mut keys = anchor.keys[anchor.leaked_keys().len()..].to_vec();
        keys.extend(anchor.key().map(|key| self.successors_of(key)).unwrap_or_default());
        keys
    }

    /// Like [`Self::is_under`], for what is news to the anchor's holder: a key that has been replaced issues nothing.
    pub fn is_news_from(&self, anchor: &Self) -> bool {
        let Some(key) = anchor.key() else { return false };
        self.root == anchor.node && self.successors_of(key).iter().chain([key]).any(|key| self.is_signed_by(key))
    }

    /// Whether this is a root's own delegation, signed by its current key.
    pub fn is_anchor(&self) -> bool {
        self.root == self.node && self.key().is_some_and(|key| self.is_signed_by(key))
    }

    /// Whether this is the anchor of the root whose key has this fingerprint, or had it and signed for the next.
    pub fn is_anchor_of(&self, fingerprint: &str) -> bool {
        let Some(known) = self.keys.iter().find(|key| key.has_fingerprint(fingerprint)) else { return false };
        self.is_anchor() && (self.key() == Some(known) || self.successors_of(known).last() == self.key())
    }

    /// Of an anchor: its first keys, up to the last one that has leaked.
    pub fn leaked_keys(&self) -> &[PublicKey] {
        let leak = self.successions.iter().rev().map(|it| &it.0.content).find(|it| it.leaked);
        let last = leak.and_then(|leak| self.keys.iter().position(|key| key.0[..] == leak.former[..]));
        &self.keys[..last.map_or(0, |last| last + 1)]
    }

    /// Whether `anchor` disowns the key that signed this delegation.
    pub(crate) fn rests_on_leaked_key(&self, anchor: &Self) -> bool {
        anchor.leaked_keys().iter().any(|key| self.is_signed_by(key))
    }

    fn successors_of(&self, key: &PublicKey) -> Vec<PublicKey> {
        let mut keys = Vec::new();
        for succession in &self.successions {
            let next = succession.after(keys.last().unwrap_or(key));
            keys.extend(next);
        }
        keys
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::delegation::Terms;

    /// A root at one of its keys.
    struct Root {
        key: SigningKey,
        anchor: Delegation,
    }

    fn new_key() -> SigningKey {
        SigningKey::from_pkcs8(&SigningKey::generate().unwrap()).unwrap()
    }

    impl Root {
        fn new() -> Self {
            let key = new_key();
            let keys = vec![key.public().clone()];
            Self { anchor: Terms { root: "CMA".into(), node: "CMA".into(), keys, ..Terms::default() }.sign(&key), key }
        }

        fn next(&self, leaked: bool) -> Self {
            let (key, mut terms) = (new_key(), Terms::clone(&self.anchor));
            terms.keys.push(key.public().clone());
            terms.successions.push(Succession::new(&self.key, key.public(), leaked));
            Self { anchor: terms.sign(&key), key }
        }

        fn issue(&self) -> Delegation {
            let keys = vec![new_key().public().clone()];
            Terms { node: "CMA-AH".into(), keys, ..Terms::clone(&self.anchor) }.sign(&self.key)
        }

        fn fingerprint(&self) -> String {
            self.key.public().fingerprint()
        }
    }

    #[test]
    fn any_anchor_verifies_what_any_key_issued_and_only_later_keys_are_news() {
        let first = Root::new();
        let second = first.next(false);
        let third = second.next(false);
        let roots = [first, second, third];
        for (signed_at, signer) in roots.iter().enumerate() {
            let issued = Delegation::from_der(signer.issue().as_der()).unwrap();
            for (trusted_at, trusted) in roots.iter().enumerate() {
                assert!(issued.is_under(&trusted.anchor));
                assert_eq!(issued.is_news_from(&trusted.anchor), signed_at >= trusted_at);
                assert_eq!(signer.anchor.is_anchor_of(&trusted.fingerprint()), signed_at >= trusted_at);
            }
        }
        let issued = roots[2].issue();
        for place in 0..issued.as_der().len() {
            let mut changed = issued.as_der().to_vec();
            changed[place] ^= 1;
            assert!(!Delegation::from_der(&changed).is_some_and(|it| it.is_under(&roots[0].anchor)), "byte {place}");
        }
    }

    #[test]
    fn a_replaced_key_names_no_second_successor_and_a_leaked_one_counts_for_nothing() {
        let first = Root::new();
        let (second, rival) = (first.next(false), first.next(false));
        assert!(!rival.issue().is_under(&second.anchor) && !rival.anchor.is_anchor_of(&second.fingerprint()));

        let third = second.next(true);
        let fourth = third.next(false);
        for anchor in [&third.anchor, &fourth.anchor] {
            assert!([&first, &second, &rival].iter().all(|root| !root.issue().is_under(anchor)));
            assert!(third.issue().is_under(anchor) && anchor.leaked_keys() == &second.anchor.keys[..]);
        }
        assert!(fourth.issue().is_under(&first.anchor));
    }

    #[test]
    fn listing_a_key_is_no_proof_of_having_it() {
        let (root, other) = (Root::new(), Root::new());
        for keys in [[&root, &other], [&other, &root]] {
            let keys = keys.map(|it| it.key.public().clone()).to_vec();
            let mut successions = other.next(false).anchor.successions.clone();
            successions[0].0.content.former = root.key.public().0.clone().into();
            successions[0].0.content.next = other.key.public().0.clone().into();
            let claimed = Terms { keys, successions, ..Terms::clone(&root.anchor) }.sign(&other.key);
            assert!(!claimed.is_anchor_of(&root.fingerprint()) && !claimed.is_under(&root.anchor));
        }
    }
}
