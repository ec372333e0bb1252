//! The root's appointment of a custodian for a node that has closed (QX/T 617, 7.4): the same code and number, for the
//! custodian's key, in a new epoch.

use moid_proto::delegation::{Delegation, Status, Terms};
use moid_proto::log::Application;
use moid_proto::signing::PublicKey;
use moid_proto::v1::{Applicant, DecideRequest};
use moid_proto::{Kind, Refusal, notice};

use moid_ledger::State;

/// The delegation of a node that can have a custodian.
pub(super) fn closed<'a>(state: &'a State, code: &str) -> Result<&'a Delegation, Refusal> {
    match state.nodes().delegation(code) {
        None => Err(Kind::NotFound.because(notice!(NODE_HAS_NO_DELEGATION, node = code))),
        Some(it) if it.status == Status::Revoked => Ok(it),
        Some(_) => Err(Kind::WrongState.because(notice!(CUSTODY_NEEDS_REVOCATION, node = code))),
    }
}

/// The terms for the application that `key` sent. They have no name server until the custodian starts and announces its
/// addresses, so the root goes on answering from its mirror.
pub(super) fn terms(
    state: &State,
    request: &DecideRequest,
    (key, application): (PublicKey, &Application),
) -> Result<Terms, Refusal> {
    let node = &application.node;
    let closed = closed(state, node)?;
    if !application.custodian {
        return Err(Kind::NotFound.because(notice!(NODE_APPLICATION_NOT_FOUND, node)));
    } else if !request.custodian {
        return Err(Kind::WrongState.because(notice!(CUSTODIAN_NEEDS_APPOINTMENT, node)));
    } else if request.fingerprint.trim().is_empty() {
        return Err(Kind::Invalid.because(notice!(CUSTODIAN_NEEDS_FINGERPRINT, node)));
    }
    let Applicant { name_zh, name_en, foreign, .. } = application.applicant.clone().unwrap_or_default();
    Ok(Terms {
        status: Status::Active,
        name_zh,
        name_en,
        foreign,
        epoch: closed.epoch + 1,
        keys: vec![key],
        dns_address: None,
        not_before_ms: state.now_ms(),
        ..Terms::clone(closed)
    })
}
