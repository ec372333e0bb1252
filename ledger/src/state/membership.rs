//! This node's place in a federation, and what that lets it and its peers do.

use std::sync::Arc;

use moid_proto::delegation::{Delegation, Status};
use moid_proto::{Kind, Refusal, node_status, notice};

use super::State;
use crate::access::Caller;

impl State {
    /// The node whose current key this is, if its delegation is in force.
    pub fn peer(&self, key: &[u8]) -> Result<&Arc<Delegation>, Refusal> {
        self.nodes.peer(key, self.now_ms())
    }

    /// The caller that the peer with this key forwards for.
    pub(crate) fn vouched(&self, key: &[u8], vouched: Option<&str>) -> Result<Caller, Refusal> {
        self.nodes.vouched(key, vouched, self.now_ms())
    }

    /// This node's delegation: the root's, or the one that it signed itself while it is alone.
    pub fn delegation(&self) -> Option<&Arc<Delegation>> {
        self.nodes.delegation(self.node())
    }

    /// The root's own delegation, which every other is checked against.
    pub fn anchor(&self) -> Option<&Arc<Delegation>> {
        self.nodes.delegation(&self.delegation()?.root)
    }

    /// A node that has once run as a root has put its address into its own delegation, and stays one.
    pub fn is_root(&self) -> bool {
        self.delegation().is_some_and(|own| own.root == own.node && !own.peer.is_empty())
    }

    /// The node is no root, and has applied to none.
    pub fn is_alone(&self) -> bool {
        !self.is_root() && self.nodes.joining().is_none()
    }

    /// A node that knows itself to be suspended or revoked gives out no new identifiers. Nor does a custodian that
    /// cannot know which are taken.
    pub fn may_issue(&self) -> Result<(), Refusal> {
        match self.delegation().filter(|own| own.status != Status::Active) {
            Some(own) => Err(Kind::Denied.because(notice!(
                NODE_MAY_NOT_ISSUE,
                node = own.node,
                status = node_status(own.status_at(0))
            ))),
            None if self.nodes.lacks_names() => {
                Err(Kind::WrongState.because(notice!(CUSTODIAN_MAY_NOT_ISSUE, node = self.node())))
            }
            None => Ok(()),
        }
    }

    /// A node joins one federation, for ever. Applying to its root again tells it the root's new address or key.
    /// `offered` is the anchor at that address. After a leak it need not continue the one that is held, which a thief
    /// may have signed.
    pub fn may_apply_to(&self, fingerprint: &str, offered: Option<&Delegation>) -> Result<(), Refusal> {
        let offered = offered.filter(|it| it.is_anchor_of(fingerprint));
        let is_same_root = |held: &Delegation| {
            let ends_leak = |it: &Delegation| it.node == held.node && it.leaked_keys().first() == held.keys.first();
            held.key().is_some_and(|key| key.has_fingerprint(fingerprint))
                || offered.is_some_and(|it| it.is_news_from(held) || ends_leak(it))
        };
        if self.is_root() {
            Err(Kind::WrongState.because(notice!(ROOT_CANNOT_JOIN)))
        } else if self.anchor().is_some_and(|held| held.node != self.node() && !is_same_root(held)) {
            Err(Kind::WrongState.because(notice!(JOINED_OTHER_ROOT)))
        } else {
            Ok(())
        }
    }
}
