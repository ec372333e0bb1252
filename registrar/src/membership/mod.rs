//! The registrar's part in a federation: its decisions, and the list of nodes in the API's types.

mod custody;
mod own;
mod root;
mod root_key;
#[cfg(test)]
mod tests;

use bytes::Bytes;
use moid_proto::delegation::Delegation;
use moid_proto::log::{Application, Joining};
use moid_proto::signing::PublicKey;
use moid_proto::v1::{Applicant, ApplyRequest, DecideRequest, FollowRequest, NodeAddress, NodeEntry, SetTrustRequest};
use moid_proto::{Kind, Prefix, Refusal, notice};

pub(crate) use self::own::{found_node, logged};
use crate::writer::Queue;
use moid_ledger::{Caller, State};

/// A node's place in its federation, and at the root, that of every other node.
#[derive(Clone)]
pub struct Membership {
    pub(crate) queue: Queue,
}

impl Membership {
    /// The delegated nodes by number; for an administrator, the applications too.
    pub fn nodes(&self, caller: &Caller) -> Vec<NodeEntry> {
        let (state, is_administrator) = (self.queue.ledger().state(), caller.administrator().is_ok());
        let mut nodes: Vec<NodeEntry> =
            state.nodes().delegations().map(|it| delegated(&state, it, is_administrator)).collect();
        nodes.sort_by_key(|node| node.number);
        nodes.extend(state.nodes().applications().values().filter(|_| is_administrator).map(NodeEntry::from));
        nodes
    }

    pub async fn decide_node(&self, caller: Caller, request: DecideRequest) -> Result<NodeEntry, Refusal> {
        Ok(self.entry_of(&self.queue.decide(caller, request, root::decide_node).await?))
    }

    pub async fn set_trust(&self, caller: Caller, request: SetTrustRequest) -> Result<NodeEntry, Refusal> {
        Ok(self.entry_of(&self.queue.decide(caller, request, own::set_trust).await?))
    }

    pub async fn follow(&self, caller: Caller, request: FollowRequest) -> Result<Prefix, Refusal> {
        self.queue.decide(caller, request, own::follow).await
    }

    pub async fn change_key(&self, caller: Caller, leaked: bool) -> Result<PublicKey, Refusal> {
        caller.may_change()?;
        self.queue.submit_while_held(move |writer| own::change_key(writer, &caller, leaked)).await
    }

    /// Checks what an administrator wants to send to a root. `offered` is the anchor at its address, which may lead from
    /// the fingerprint that was given to a later one.
    pub fn prepare_joining(
        &self,
        caller: &Caller,
        request: ApplyRequest,
        offered: Option<&Delegation>,
    ) -> Result<Joining, Refusal> {
        caller.administrator()?;
        let mut fingerprint = request.fingerprint.trim().to_owned();
        if let Some(anchor) = offered.filter(|it| it.is_anchor_of(&fingerprint)) {
            if anchor.leaked_keys().iter().any(|key| key.has_fingerprint(&fingerprint)) {
                return Err(Kind::Invalid.because(notice!(ROOT_FINGERPRINT_LEAKED)));
            }
            fingerprint = anchor.key().map(PublicKey::fingerprint).unwrap_or_default();
        }
        self.queue.ledger().state().may_apply_to(&fingerprint, offered)?;
        let applicant = Some(root::checked_applicant(request.applicant.unwrap_or_default())?);
        Ok(Joining { root: request.root.trim().to_owned(), fingerprint, applicant })
    }

    pub async fn join(&self, caller: Caller, joining: Joining, offered: Option<Delegation>) -> Result<(), Refusal> {
        self.queue.decide(caller, (joining, offered), own::join).await
    }

    fn entry_of(&self, key: &PublicKey) -> NodeEntry {
        let state = self.queue.ledger().state();
        let applied = || state.nodes().application(&key.0).map(NodeEntry::from);
        state.nodes().holder(&key.0).map(|it| delegated(&state, it, true)).or_else(applied).unwrap_or_default()
    }

    /// The root's own delegation in DER, which certificates are checked against.
    pub fn anchor(&self) -> Vec<u8> {
        self.queue.ledger().state().anchor().map(|anchor| anchor.as_der().to_vec()).unwrap_or_default()
    }

    /// For the node itself, as are those that follow.
    pub async fn become_root(&self, address: NodeAddress) -> Result<(), Refusal> {
        // A root that has nothing to log starts even while its database cannot confirm a write.
        if root::is_root_at(&self.queue.ledger().state(), &address) {
            return Ok(());
        }
        self.queue.submit(move |writer| root::become_root(writer, &address)).await
    }

    /// At the root: takes an application, or a delegated node's new key or address, from the holder of `key`.
    pub async fn receive(&self, key: Vec<u8>, application: Application) -> Result<(), Refusal> {
        self.queue.submit(move |writer| root::receive(writer, &key, application)).await
    }

    /// Trusts the key of `anchor` from now on, if the root's trusted key has signed for it. Gives whether it has.
    pub async fn follow_root_key(&self, anchor: Delegation) -> Result<bool, Refusal> {
        self.queue.submit(move |writer| root_key::follow(writer, &anchor)).await
    }

    /// Logs what is new among the root's delegations.
    pub async fn adopt(&self, delegations: Vec<Bytes>) -> Result<(), Refusal> {
        self.queue.submit(move |writer| own::adopt(writer, &delegations)).await
    }
}

fn delegated(state: &State, it: &Delegation, is_administrator: bool) -> NodeEntry {
    let dns_address = it.dns_address.map(|address| address.to_string()).unwrap_or_default();
    let (name_zh, name_en) = (it.name_zh.clone(), it.name_en.clone());
    NodeEntry {
        code: it.node.clone(),
        number: it.number,
        status: it.status_at(state.now_ms()).to_owned(),
        fingerprint: it.key().map(PublicKey::fingerprint).unwrap_or_default(),
        address: Some(NodeAddress { peer: it.peer.clone(), public_url: it.public_url.clone(), dns_address }),
        applicant: Some(Applicant { name_zh, name_en, foreign: it.foreign, ..Applicant::default() }),
        expires_ms: it.not_after_ms,
        reason: String::new(),
        fully_trusted: is_administrator && state.nodes().trusts_fully(&it.node),
        root: it.root == it.node,
        epoch: it.epoch,
        custodian: !state.nodes().predecessors(&it.node).is_empty(),
        name_service: state.nodes().name_service(&it.node).cloned(),
    }
}
