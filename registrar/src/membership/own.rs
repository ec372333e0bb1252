//! A node's own decisions about its federation: which root, which key, whom to trust and whom to follow.

use std::net::IpAddr;

use bytes::Bytes;
use moid_proto::delegation::{Delegation, Terms};
use moid_proto::log::{Follow, Joining, NodeIdentity, Organisation, Trust, closed_part, open_part};
use moid_proto::signing::PublicKey;
use moid_proto::v1::{FollowRequest, NodeAddress, SetTrustRequest};
use moid_proto::{Kind, Prefix, Refusal, node_number, notice};

use super::root_key;
use crate::writer::Writer;
use moid_ledger::{Caller, Facts, State};

/// Records the root that has taken this node's application.
pub(super) fn join(
    writer: &mut Writer,
    caller: &Caller,
    (joining, offered): (Joining, Option<Delegation>),
) -> Result<(), Refusal> {
    let administrator = caller.administrator()?;
    writer.ledger.state().may_apply_to(&joining.fingerprint, offered.as_ref())?;
    writer.append_now(Facts::closed(closed_part::Fact::Joining(joining)), Some(administrator))
}

/// Logs those of the root's delegations that are newer than the ones held. They must include the root's own.
pub(super) fn adopt(writer: &mut Writer, delegations: &[Bytes]) -> Result<(), Refusal> {
    let forged = || Kind::Invalid.because(notice!(DELEGATION_NOT_SIGNED));
    let mut delegations: Vec<Delegation> =
        delegations.iter().map(|der| Delegation::from_der(der)).collect::<Option<_>>().ok_or_else(forged)?;
    // An anchor with a new key ends the delegations that it has not signed, so it comes last.
    delegations.sort_by_key(|it| it.node == it.root);
    let state = writer.ledger.state();
    let pin = state.nodes().joining().map_or("", |joining| &joining.fingerprint);
    let root = delegations.iter().find(|it| it.node == it.root).and_then(|root| Some((root, root.key()?)));
    let (root, key) = root.filter(|(root, _)| root.is_anchor_of(pin)).ok_or_else(forged)?;
    let has_new_key = state.anchor().is_some_and(|held| held.key() != Some(key));

    let mut newer = Vec::from_iter(root_key::pinning(&state, root));
    for delegation in &delegations {
        let held = state.nodes().delegation(&delegation.node).filter(|held| held.root == root.node);
        // Whoever had the former key could have chosen any serial.
        if !has_new_key && held.is_some_and(|held| held.serial >= delegation.serial) {
            continue;
        } else if delegation.root != root.node || !delegation.is_signed_by(key) {
            return Err(forged());
        } else if delegation.node == state.node() {
            if !state.keys().starts_with(&delegation.keys) {
                return Err(Kind::Exists.because(notice!(NODE_CODE_HAS_OTHER_KEY, node = delegation.node)));
            } else if state.node_number().is_none() {
                newer.push(identity(delegation.number, writer.key.public()));
            }
        }
        newer.push(logged(delegation));
    }
    drop(state);
    newer.into_iter().for_each(|facts| writer.append(facts, None, []));
    writer.commit()
}

/// The old key signs the commit that names the new one, so the log itself shows who may sign it at each point.
pub(super) fn change_key(writer: &mut Writer, caller: &Caller, leaked: bool) -> Result<PublicKey, Refusal> {
    let administrator = caller.administrator()?;
    writer.commit()?;
    let state = writer.ledger.state();
    let own = state.delegation().map(|own| Terms::clone(own)).unwrap_or_default();
    let is_alone = own.root == own.node;
    // Whoever has a leaked key can make the root believe that it was replaced.
    let hold = state.hold().filter(|_| leaked && is_alone && state.is_replaced()).cloned();
    if hold.is_none() {
        state.check_unheld()?;
    }
    let obstacle = if leaked && !is_alone {
        Some(notice!(ONLY_ROOT_DECLARES_LEAK))
    } else if is_alone && state.nodes().joining().is_some() {
        Some(notice!(KEY_CHANGE_BEFORE_APPROVAL))
    } else if own.key() != Some(writer.key.public()) {
        Some(notice!(KEY_CHANGE_PENDING))
    } else {
        None
    };
    drop(state);
    if let Some(obstacle) = obstacle {
        return Err(Kind::WrongState.because(obstacle));
    }
    let key = writer.keyring.generate(Some(writer.key.public()));
    let key = key.map_err(|error| Kind::Unavailable.because(notice!(KEY_NOT_STORED, cause = error)))?;
    writer.append(identity(own.number, key.public()), Some(administrator), []);
    if let Some(hold) = hold {
        writer.append(Facts::closed(closed_part::Fact::Token(hold)), None, []);
    }
    crate::people::seal_again(writer, &key, administrator);
    if is_alone {
        let delegations = root_key::signed_again(&writer.ledger.state(), own, (&writer.key, &key), leaked);
        delegations.iter().for_each(|delegation| writer.append(logged(delegation), Some(administrator), []));
    }
    writer.commit()?;
    writer.key = key;
    Ok(writer.key.public().clone())
}

/// Gives the peer's key.
pub(super) fn set_trust(writer: &mut Writer, caller: &Caller, request: SetTrustRequest) -> Result<PublicKey, Refusal> {
    let administrator = caller.administrator()?;
    let node = Prefix::of_node(&request.code)?.node().to_owned();
    let key = other_node(&writer.ledger.state(), &node)?;
    let trust = closed_part::Fact::Trust(Trust { node, full: request.full });
    writer.append_now(Facts::closed(trust), Some(administrator)).map(|()| key)
}

pub(super) fn follow(writer: &mut Writer, caller: &Caller, request: FollowRequest) -> Result<Prefix, Refusal> {
    let administrator = caller.administrator()?;
    let prefix: Prefix = request.prefix.parse()?;
    let state = writer.ledger.state();
    other_node(&state, prefix.node())?;
    let is_followed = state.nodes().follows().any(|followed| followed == prefix);
    drop(state);
    if request.stop && !is_followed {
        return Err(Kind::NotFound.because(notice!(NOT_FOLLOWING, prefix)));
    } else if request.stop || !is_followed {
        let follow = Follow { prefix: prefix.to_string(), ended: request.stop };
        writer.append_now(Facts::closed(closed_part::Fact::Follow(follow)), Some(administrator))?;
    }
    Ok(prefix)
}

pub(super) fn identity(number: u32, key: &PublicKey) -> Facts {
    Facts::open(open_part::Fact::Node(NodeIdentity { number, public_key: key.0.clone().into() }))
}

pub(crate) fn logged(delegation: &Delegation) -> Facts {
    Facts::open(open_part::Fact::Delegation(delegation.as_der().to_vec().into()))
}

/// Gives the name server's address. Other nodes will connect to these addresses and link to them.
pub(super) fn checked_address(address: &NodeAddress) -> Result<Option<IpAddr>, Refusal> {
    let peer = address.peer.parse::<http::uri::Authority>().ok().filter(|_| address.peer.len() <= 260);
    let url = address.public_url.parse::<http::Uri>().ok().filter(|_| address.public_url.len() <= 260);
    if peer.is_none_or(|peer| peer.port().is_none() || peer.as_str().contains('@')) {
        return Err(Kind::Invalid.because(notice!(WRONG_PEER_ADDRESS)));
    } else if url.is_none_or(|url| !matches!(url.scheme_str(), Some("http" | "https"))) {
        return Err(Kind::Invalid.because(notice!(WRONG_PUBLIC_URL)));
    }
    let dns_address = Some(&address.dns_address).filter(|text| !text.is_empty()).map(|text| text.parse());
    dns_address.transpose().map_err(|_| Kind::Invalid.because(notice!(WRONG_DNS_ADDRESS)))
}

fn other_node(state: &State, node: &str) -> Result<PublicKey, Refusal> {
    if node == state.node() {
        return Err(Kind::Invalid.because(notice!(IS_THIS_NODE, node)));
    }
    let key = state.nodes().delegation(node).and_then(|delegation| delegation.key().cloned());
    key.ok_or_else(|| Kind::NotFound.because(notice!(NODE_NOT_IN_FEDERATION, node)))
}

/// The first entries of a log: the node's key, its delegation to itself, and the node as an organisation.
pub(crate) fn found_node(writer: &mut Writer, key: &PublicKey) {
    let node = writer.ledger.state().node().to_owned();
    let number = node_number(&node).unwrap_or(0);
    writer.append(identity(number, key), None, []);
    let (root, keys, not_before_ms) = (node.clone(), vec![key.clone()], writer.ledger.now_ms());
    let terms = Terms { root, node: node.clone(), number, epoch: 1, keys, not_before_ms, ..Terms::default() };
    writer.append(logged(&terms.sign(&writer.key)), None, []);
    let organisation = Organisation { code: format!("{node}/{node}"), name: node, foreign: false };
    writer.append(Facts::closed(closed_part::Fact::Organisation(organisation)), None, []);
}
