//! The two ways on for a log that may have lost its last entries: fetching them again, or starting a new epoch.

use std::collections::BTreeSet;

use moid_proto::delegation::{Delegation, Terms};
use moid_proto::log::{Epoch, Retirement, closed_part, open_part};
use moid_proto::v1::{StartEpochRequest, StartEpochResponse};
use moid_proto::{Kind, Moid, Refusal, notice};

use crate::input::{REASON, own_arc};
use crate::membership::logged;
use crate::rules::log_built_in_profiles;
use crate::writer::Writer;
use moid_ledger::{Caller, Facts, State};

const NAMES_IN_AN_ENTRY: usize = 4_000;

/// What other nodes know of this one.
#[derive(Default)]
pub struct PeerEvidence {
    /// The latest epoch that any of them has seen.
    pub epoch: u32,
    /// The delegations that they hold, which nobody has checked yet.
    pub delegations: Vec<Delegation>,
    /// Names in entries that this node signed, and no longer has.
    pub names: BTreeSet<String>,
    /// The refusal to give, if another copy of this node still runs.
    pub other_copy: Option<Refusal>,
}

/// Ends the hold, as the log is known to be whole up to `position`.
pub(super) fn resume(writer: &mut Writer, position: u64) -> Result<(), Refusal> {
    if writer.ledger.state().position() != position {
        return Err(Kind::Stale.because(notice!(TRY_AGAIN, message = notice!(LOG_CHANGED_MEANWHILE))));
    }
    check_vouched(&writer.ledger.state())?;
    lift_hold(writer);
    log_built_in_profiles(writer);
    writer.commit()
}

/// Until its erasure has come too, a part that a follower has given back has only that follower's word.
fn check_vouched(state: &State) -> Result<(), Refusal> {
    state.erasures().awaited().check_none().map_err(|_| Kind::WrongState.because(notice!(ERASURE_NOT_TAKEN_BACK)))
}

/// All of it is one commit, which begins with the entry that names the epoch.
pub(super) fn start_epoch(
    writer: &mut Writer,
    caller: &Caller,
    request: StartEpochRequest,
    evidence: PeerEvidence,
) -> Result<StartEpochResponse, Refusal> {
    let administrator = caller.administrator()?;
    let reason = REASON.required(&request.reason)?;
    writer.commit()?;
    let state = writer.ledger.state();
    let mut retired = BTreeSet::new();
    for name in request.retire.iter().chain(&evidence.names) {
        let moid: Moid = name.parse()?;
        own_arc(&state, &moid)?;
        if !state.is_retired(&moid) && state.find(&moid).is_none_or(|arc| state.index().record(arc).is_none()) {
            retired.insert(moid.to_string());
        }
    }
    let mut delegations = newer_delegations(&state, evidence.delegations);
    let own = delegations.iter().position(|it| it.node == state.node()).map(|place| delegations.remove(place));
    let own = own.or_else(|| state.delegation().map(|own| Delegation::clone(own)));
    let own = own.ok_or_else(|| Kind::WrongState.because(notice!(NODE_HAS_NO_DELEGATION, node = state.node())))?;
    let used = state.epoch().max(evidence.epoch);
    let own = if !state.keys().starts_with(&own.keys) {
        return Err(Kind::WrongState.because(notice!(LOST_ENTRIES_CHANGED_KEY)));
    } else if own.root == own.node {
        Terms { serial: own.serial + 1, epoch: used.max(own.epoch) + 1, ..Terms::clone(&own) }.sign(&writer.key)
    } else if own.epoch > used {
        own
    } else {
        return Err(Kind::WrongState.because(notice!(EPOCH_NOT_ALLOWED, node = own.node)));
    };
    if let Some(refusal) = evidence.other_copy {
        return Err(refusal);
    }
    check_vouched(&state)?;
    let last_good = state.position();
    drop(state);

    let retired: Vec<String> = retired.into_iter().collect();
    let retirement =
        |moids: &[String], reason| closed_part::Fact::Retirement(Retirement { moids: moids.to_vec(), reason });
    writer.enter_epoch(own.epoch);
    let facts =
        Facts { open: Some(open_part::Fact::Epoch(Epoch { last_good })), ..Facts::closed(retirement(&[], reason)) };
    writer.append(facts, Some(administrator), []);
    for moids in retired.chunks(NAMES_IN_AN_ENTRY) {
        writer.append(Facts::closed(retirement(moids, String::new())), Some(administrator), []);
    }
    [&own].into_iter().chain(&delegations).for_each(|delegation| writer.append(logged(delegation), None, []));
    lift_hold(writer);
    log_built_in_profiles(writer);
    writer.commit()?;
    Ok(StartEpochResponse { epoch: own.epoch, last_good, retired })
}

/// For each node, the latest that the root has signed, if this log lacks it. A root so gets back its own decisions.
fn newer_delegations(state: &State, mut heard: Vec<Delegation>) -> Vec<Delegation> {
    heard.retain(|it| {
        state.nodes().delegation(&it.node).is_none_or(|held| held.serial < it.serial)
            && state.anchor().is_some_and(|anchor| it.is_news_from(anchor))
    });
    heard.sort_by(|a, b| (&a.node, b.serial).cmp(&(&b.node, a.serial)));
    heard.dedup_by(|a, b| a.node == b.node);
    // An anchor with a new key ends the delegations that it has not signed, so it comes last.
    heard.sort_by_key(|it| it.node == it.root);
    heard
}

/// Appends the entry that ends the hold, if there is one.
pub(crate) fn lift_hold(writer: &mut Writer) {
    let token = writer.ledger.state().hold().cloned();
    if let Some(token) = token {
        writer.append(Facts::closed(closed_part::Fact::Token(token)), None, []);
    }
}
