//! The root's decisions (QX/T 617, annex A): who joins, under which code and number, and for how long.

use moid_proto::delegation::{Status, Terms};
use moid_proto::log::{Application, NodeNameService, closed_part};
use moid_proto::signing::PublicKey;
use moid_proto::v1::{Applicant, DecideRequest, Decision, NameService, NodeAddress};
use moid_proto::{Kind, Prefix, Refusal, node_number, notice};

use super::custody;
use super::own::{checked_address, identity, logged};
use crate::input::{REASON, TextField};
use crate::writer::Writer;
use moid_ledger::{Caller, Facts, State};

const DEFAULT_LIFE_MS: i64 = 1_826 * 24 * 3_600_000;
/// Nodes outside table A.1 are numbered from here.
const FIRST_OTHER_NUMBER: u32 = 100;
const MOST_PENDING: usize = 200;
const MOST_KEYS: usize = 100;
const FINGERPRINT: TextField = TextField { name: "fingerprint", zh: "公钥指纹", en: "fingerprint", limit: 100 };

/// Puts the root's addresses into its own delegation.
pub(super) fn become_root(writer: &mut Writer, address: &NodeAddress) -> Result<(), Refusal> {
    let state = writer.ledger.state();
    let own = state.delegation().filter(|_| state.nodes().joining().is_none());
    let own = own.ok_or_else(|| Kind::WrongState.because(notice!(APPLICANT_CANNOT_BE_ROOT)))?;
    let mut terms = at_address(Terms::clone(own), address)?;
    if terms == ***own {
        return Ok(());
    }
    terms.number = state.node_number().unwrap_or_else(|| next_number(&state));
    let numbered = state.node_number().is_none().then(|| identity(terms.number, writer.key.public()));
    drop(state);
    numbered.into_iter().for_each(|facts| writer.append(facts, None, []));
    issue(writer, &Caller::ANONYMOUS, terms)
}

/// Whether [`become_root`] would change nothing.
pub(super) fn is_root_at(state: &State, address: &NodeAddress) -> bool {
    let own = state.delegation().filter(|_| state.nodes().joining().is_none());
    own.is_some_and(|own| at_address(Terms::clone(own), address).is_ok_and(|terms| terms == ***own))
}

/// Takes an application from the holder of `key`, or the new key, address or name servers of a delegated node.
pub(super) fn receive(writer: &mut Writer, key: &[u8], application: Application) -> Result<(), Refusal> {
    let state = writer.ledger.state();
    let keys: Vec<PublicKey> = application.keys.iter().map(|key| PublicKey(key.to_vec())).collect();
    if keys.len() > MOST_KEYS || keys.iter().any(|key| key.0.len() > 512) {
        return Err(Kind::TooLarge.because(notice!(APPLICATION_KEYS_TOO_LARGE)));
    } else if application.name_service.as_ref().is_some_and(|service| !service.is_valid()) {
        return Err(Kind::Invalid.because(notice!(NAME_SERVICE_INVALID)));
    }
    let address = application.address.clone().unwrap_or_default();
    if state.nodes().holder(key).is_some() {
        let held = state.peer(key)?;
        if application.custodian {
            return Ok(());
        }
        keys_are_free(&state, &keys, &held.node)?;
        if !keys.starts_with(&held.keys) {
            return Err(Kind::Invalid.because(notice!(KEYS_DO_NOT_CONTINUE)));
        }
        let terms = at_address(Terms { keys, ..Terms::clone(held) }, &address)?;
        let service = changed_name_service(&state, &held.node, application.name_service);
        let is_new = terms != ***held || service.is_some();
        drop(state);
        service.into_iter().for_each(|facts| writer.append(facts, None, []));
        return if is_new { issue(writer, &Caller::ANONYMOUS, terms) } else { Ok(()) };
    }

    let node = Prefix::of_node(&application.node)?.node().to_owned();
    if application.custodian {
        custody::closed(&state, &node)?;
    } else {
        code_is_free(&state, &node)?;
    }
    keys_are_free(&state, &keys, &node)?;
    if keys.last().is_none_or(|last| last.0 != key) {
        return Err(Kind::Invalid.because(notice!(APPLICATION_FOR_OTHER_KEY)));
    } else if state.nodes().applications().values().filter(|it| it.rejection.is_empty()).count() >= MOST_PENDING {
        return Err(Kind::Busy.because(notice!(TOO_MANY_NODES_WAITING)));
    }
    if !application.custodian {
        checked_address(&address)?;
    }
    let applicant = Some(checked_applicant(application.applicant.unwrap_or_default())?);
    let application = Application { node, applicant, rejection: String::new(), ..application };
    let is_new = state.nodes().applications().get(key) != Some(&application);
    drop(state);
    if is_new { writer.append_now(Facts::closed(closed_part::Fact::Application(application)), None) } else { Ok(()) }
}

/// Gives the key of the node or application that was decided on.
pub(super) fn decide_node(writer: &mut Writer, caller: &Caller, request: DecideRequest) -> Result<PublicKey, Refusal> {
    let administrator = caller.administrator()?;
    let code = Prefix::of_node(&request.code)?.node().to_owned();
    let not_after_ms = match request.expires_ms {
        0 => writer.ledger.now_ms() + DEFAULT_LIFE_MS,
        past if past <= writer.ledger.now_ms() => return Err(Kind::Invalid.because(notice!(DELEGATION_END_PAST))),
        future => future,
    };
    let state = writer.ledger.state();
    if !state.is_root() {
        return Err(Kind::WrongState.because(notice!(NOT_THE_ROOT)));
    }
    let mut service = None;
    let terms = match request.decision() {
        Decision::Unspecified => return Err(Kind::Malformed.because(notice!(DECISION_MISSING))),
        Decision::Reject => {
            let rejection = REASON.required(&request.reason)?;
            let (key, application) = pending(&state, &code, &request.fingerprint)?;
            let rejected = closed_part::Fact::Application(Application { rejection, ..application.clone() });
            drop(state);
            return writer.append_now(Facts::closed(rejected), Some(administrator)).map(|()| key);
        }
        Decision::Approve => {
            let found = pending(&state, &code, &request.fingerprint);
            let announced = found.as_ref().ok().and_then(|(_, application)| application.name_service.clone());
            service = changed_name_service(&state, &code, announced);
            let terms = if request.custodian || found.as_ref().is_ok_and(|(_, application)| application.custodian) {
                custody::closed(&state, &code)?;
                custody::terms(&state, &request, found?)?
            } else {
                code_is_free(&state, &code)?;
                first_terms(&state, found?.1)?
            };
            Terms { not_after_ms, foreign: terms.foreign || request.foreign, ..terms }
        }
        Decision::Renew => Terms { status: Status::Active, not_after_ms, ..delegated(&state, &code)? },
        Decision::AllowEpoch => delegated(&state, &code).map(|terms| Terms { epoch: terms.epoch + 1, ..terms })?,
        Decision::Suspend => Terms { status: Status::Suspended, ..delegated(&state, &code)? },
        Decision::Revoke => Terms { status: Status::Revoked, ..delegated(&state, &code)? },
    };
    drop(state);
    service.into_iter().for_each(|facts| writer.append(facts, Some(administrator), []));
    let key = terms.key().cloned().unwrap_or_default();
    issue(writer, caller, terms).map(|()| key)
}

/// The details of A.1, trimmed. None may be missing.
pub(super) fn checked_applicant(it: Applicant) -> Result<Applicant, Refusal> {
    let text = |name, zh, text, limit| {
        TextField { name, zh, en: name, limit }
            .required(text)
            .map_err(|refusal| refusal.kind.because(notice!(IN_NODE_APPLICATION, message = refusal)))
    };
    Ok(Applicant {
        name_zh: text("name_zh", "机构中文名称（name_zh）", &it.name_zh, 200)?,
        name_en: text("name_en", "机构英文名称（name_en）", &it.name_en, 200)?,
        address_zh: text("address_zh", "中文地址（address_zh）", &it.address_zh, 500)?,
        address_en: text("address_en", "英文地址（address_en）", &it.address_en, 500)?,
        contact_name: text("contact_name", "联系人（contact_name）", &it.contact_name, 200)?,
        contact_email: text("contact_email", "联系人电子邮箱（contact_email）", &it.contact_email, 200)?,
        contact_phone: text("contact_phone", "联系电话（contact_phone）", &it.contact_phone, 200)?,
        purpose: text("purpose", "用途（purpose）", &it.purpose, 2_000)?,
        naming_rules: text("naming_rules", "命名规则（naming_rules）", &it.naming_rules, 10_000)?,
        foreign: it.foreign,
    })
}

fn issue(writer: &mut Writer, caller: &Caller, terms: Terms) -> Result<(), Refusal> {
    let successions = writer.ledger.state().anchor().map(|anchor| anchor.successions.clone()).unwrap_or_default();
    let delegation = Terms { serial: terms.serial + 1, successions, ..terms }.sign(&writer.key);
    writer.append_now(logged(&delegation), caller.as_member())
}

/// The entry for a node's name servers and DS records, unless they are as they were. A new delegation must go with it,
/// as the serial of the root's zone counts those.
fn changed_name_service(state: &State, node: &str, service: Option<NameService>) -> Option<Facts> {
    let service = service.filter(|service| *service != NameService::default());
    let is_changed = service.as_ref() != state.nodes().name_service(node);
    let fact = closed_part::Fact::NameService(NodeNameService { node: node.to_owned(), service });
    is_changed.then(|| Facts::bookkeeping(fact))
}

fn first_terms(state: &State, application: &Application) -> Result<Terms, Refusal> {
    let Applicant { name_zh, name_en, foreign, .. } = application.applicant.clone().unwrap_or_default();
    let keys: Vec<PublicKey> = application.keys.iter().map(|key| PublicKey(key.to_vec())).collect();
    keys_are_free(state, &keys, &application.node)?;
    let terms = Terms {
        root: state.node().to_owned(),
        node: application.node.clone(),
        number: node_number(&application.node).unwrap_or_else(|| next_number(state)),
        name_zh,
        name_en,
        foreign,
        epoch: application.epoch,
        keys,
        not_before_ms: state.now_ms(),
        ..Terms::default()
    };
    at_address(terms, &application.address.clone().unwrap_or_default())
}

fn at_address(terms: Terms, address: &NodeAddress) -> Result<Terms, Refusal> {
    let dns_address = checked_address(address)?;
    Ok(Terms { peer: address.peer.clone(), public_url: address.public_url.clone(), dns_address, ..terms })
}

fn pending<'a>(state: &'a State, code: &str, fingerprint: &str) -> Result<(PublicKey, &'a Application), Refusal> {
    let fingerprint = FINGERPRINT.optional(fingerprint)?;
    let mut found =
        (state.nodes().applications().iter().map(|(key, application)| (PublicKey(key.clone()), application)))
            .filter(|(_, application)| application.node == code && application.rejection.is_empty())
            .filter(|(key, _)| fingerprint.is_empty() || key.has_fingerprint(&fingerprint));
    match (found.next(), found.next()) {
        (Some(only), None) => Ok(only),
        (None, _) => Err(Kind::NotFound.because(notice!(NODE_APPLICATION_NOT_FOUND, node = code))),
        _ => Err(Kind::Invalid.because(notice!(NODE_APPLICATION_AMBIGUOUS, node = code))),
    }
}

/// The terms of another node that can still change.
fn delegated(state: &State, code: &str) -> Result<Terms, Refusal> {
    match state.nodes().delegation(code) {
        None => Err(Kind::NotFound.because(notice!(NODE_HAS_NO_DELEGATION, node = code))),
        Some(_) if code == state.node() => Err(Kind::Invalid.because(notice!(IS_THE_ROOT, node = code))),
        Some(it) if it.status == Status::Revoked => {
            Err(Kind::WrongState.because(notice!(NODE_REVOKED_FOR_EVER, node = code)))
        }
        Some(delegation) => Ok(Terms::clone(delegation)),
    }
}

fn code_is_free(state: &State, code: &str) -> Result<(), Refusal> {
    if state.nodes().delegation(code).is_some() {
        Err(Kind::Exists.because(notice!(NODE_CODE_TAKEN, node = code)))
    } else if code.starts_with("CMA-") && node_number(code).is_none() {
        Err(Kind::Invalid.because(notice!(NOT_A_PROVINCIAL_CODE, node = code)))
    } else {
        Ok(())
    }
}

fn keys_are_free(state: &State, keys: &[PublicKey], node: &str) -> Result<(), Refusal> {
    match keys.iter().filter_map(|key| state.nodes().holder(&key.0)).find(|holder| holder.node != node) {
        Some(holder) => Err(Kind::Exists.because(notice!(KEY_OF_OTHER_NODE, node = holder.node))),
        None => Ok(()),
    }
}

fn next_number(state: &State) -> u32 {
    state.nodes().delegations().map(|delegation| delegation.number + 1).fold(FIRST_OTHER_NUMBER, u32::max)
}
