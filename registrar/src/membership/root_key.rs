//! A change of the root's key: what the root signs for it, and how a node moves its trust to the new key.

use moid_ledger::{Facts, State};
use moid_proto::Refusal;
use moid_proto::delegation::{Delegation, Succession, Terms};
use moid_proto::log::{Joining, closed_part};
use moid_proto::signing::SigningKey;

use crate::writer::Writer;

/// Every delegation under the root's next key, with its own last.
pub(super) fn signed_again(
    state: &State,
    mut own: Terms,
    (former, next): (&SigningKey, &SigningKey),
    leaked: bool,
) -> Vec<Delegation> {
    own.keys.push(next.public().clone());
    // The first release reads no successions, and it can verify the certificates of a lone node with a new key.
    if state.is_root() || leaked || !own.successions.is_empty() {
        own.successions.push(Succession::new(former, next.public(), leaked));
    }
    let others = state.nodes().delegations().filter(|it| it.node != own.node).map(|it| Terms::clone(it));
    let sign =
        |terms: Terms| Terms { serial: terms.serial + 1, successions: own.successions.clone(), ..terms }.sign(next);
    others.chain([own.clone()]).map(sign).collect()
}

/// Trusts the key of `anchor` from now on, if it succeeds the one that is trusted. Gives whether it does.
pub(super) fn follow(writer: &mut Writer, anchor: &Delegation) -> Result<bool, Refusal> {
    let facts = pinning(&writer.ledger.state(), anchor);
    match facts {
        Some(facts) => writer.append_now(facts, None).map(|()| true),
        None => Ok(false),
    }
}

/// The entry for that.
pub(super) fn pinning(state: &State, anchor: &Delegation) -> Option<Facts> {
    let (joining, key) = (state.nodes().joining()?, anchor.key()?);
    if key.has_fingerprint(&joining.fingerprint) || !anchor.is_anchor_of(&joining.fingerprint) {
        return None;
    }
    let fingerprint = key.fingerprint();
    if anchor.leaked_keys().iter().any(|leaked| leaked.has_fingerprint(&joining.fingerprint)) {
        tracing::warn!(fingerprint, "the root's key has leaked; confirm its new fingerprint with its administrator");
    } else {
        tracing::info!(fingerprint, "the root has changed its key");
    }
    Some(Facts::closed(closed_part::Fact::Joining(Joining { fingerprint, ..joining.clone() })))
}
