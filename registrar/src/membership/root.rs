//! The root's decisions (QX/T 617, annex A): who joins, under which code and number, and for how long.

use moid_proto::delegation::{Status, Terms};
use moid_proto::log::{Application, closed_part};
use moid_proto::signing::PublicKey;
use moid_proto::v1::{Applicant, DecideRequest, Decision, NodeAddress};
use moid_proto::{Prefix, node_number};

use super::own::{checked_address, identity, logged};
use crate::input::{plain_text, required_text};
use crate::log::Facts;
use crate::writer::Writer;
use crate::{Caller, Kind, Refusal, State, now_ms};

const DEFAULT_LIFE_MS: i64 = 1_826 * 24 * 3_600_000;
/// Nodes outside table A.1 are numbered from here.
const FIRST_OTHER_NUMBER: u32 = 100;
const MOST_PENDING: usize = 200;
const MOST_KEYS: usize = 100;

/// Puts the root's addresses into its own delegation.
pub(super) fn become_root(writer: &mut Writer, address: &NodeAddress) -> Result<(), Refusal> {
    let state = writer.ledger.state();
    let own = state.delegation().filter(|_| state.nodes.joining.is_none());
    let own = own.ok_or_else(|| Kind::WrongState.because("this node has applied to a root, so it cannot be one"))?;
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
    let own = state.delegation().filter(|_| state.nodes.joining.is_none());
    own.is_some_and(|own| at_address(Terms::clone(own), address).is_ok_and(|terms| terms == ***own))
}

/// Takes an application from the holder of `key`, or the new key or address of a delegated node.
pub(super) fn receive(writer: &mut Writer, key: &[u8], application: Application) -> Result<(), Refusal> {
    let state = writer.ledger.state();
    let keys: Vec<PublicKey> = application.keys.iter().map(|key| PublicKey(key.to_vec())).collect();
    if keys.len() > MOST_KEYS || keys.iter().any(|key| key.0.len() > 512) {
        return Err(Kind::TooLarge.because("the application has too many keys, or too long a one"));
    }
    let address = application.address.clone().unwrap_or_default();
    if state.nodes.holder(key).is_some() {
        let held = state.nodes.peer(key)?;
        keys_are_free(&state, &keys, &held.node)?;
        if !keys.starts_with(&held.keys) {
            return Err(Kind::Invalid.because("the node's keys do not continue those of its delegation"));
        }
        let terms = at_address(Terms { keys, ..Terms::clone(held) }, &address)?;
        let is_new = terms != ***held;
        drop(state);
        return if is_new { issue(writer, &Caller::ANONYMOUS, terms) } else { Ok(()) };
    }

    let node = Prefix::of_node(&application.node)?.node().to_owned();
    code_is_free(&state, &node)?;
    keys_are_free(&state, &keys, &node)?;
    if keys.last().is_none_or(|last| last.0 != key) {
        return Err(Kind::Invalid.because("the application is not for the key that sent it"));
    } else if state.nodes.applications.values().filter(|it| it.rejection.is_empty()).count() >= MOST_PENDING {
        return Err(Kind::Busy.because("too many applications are waiting at the root"));
    }
    checked_address(&address)?;
    let applicant = Some(checked_applicant(application.applicant.unwrap_or_default())?);
    let application = Application { node, applicant, rejection: String::new(), ..application };
    let is_new = state.nodes.applications.get(key) != Some(&application);
    drop(state);
    if is_new { writer.append_now(Facts::closed(closed_part::Fact::Application(application)), None) } else { Ok(()) }
}

/// Gives the key of the node or application that was decided on.
pub(super) fn decide_node(writer: &mut Writer, caller: &Caller, request: DecideRequest) -> Result<PublicKey, Refusal> {
    let administrator = caller.administrator()?;
    let code = Prefix::of_node(&request.code)?.node().to_owned();
    let not_after_ms = match request.expires_ms {
        0 => now_ms() + DEFAULT_LIFE_MS,
        past if past <= now_ms() => return Err(Kind::Invalid.because("the delegation's end is in the past")),
        future => future,
    };
    let state = writer.ledger.state();
    if !state.is_root() {
        return Err(Kind::WrongState.because("only the root decides on nodes; it runs with --root"));
    }
    let terms = match request.decision() {
        Decision::Unspecified => return Err(Kind::Malformed.because("the decision is missing")),
        Decision::Reject => {
            let rejection = required_text("reason", &request.reason, 2_000)?;
            let (key, application) = pending(&state, &code, &request.fingerprint)?;
            let rejected = closed_part::Fact::Application(Application { rejection, ..application.clone() });
            drop(state);
            return writer.append_now(Facts::closed(rejected), Some(administrator)).map(|()| key);
        }
        Decision::Approve => {
            code_is_free(&state, &code)?;
            let terms = first_terms(&state, pending(&state, &code, &request.fingerprint)?.1)?;
            Terms { not_after_ms, foreign: terms.foreign || request.foreign, ..terms }
        }
        Decision::Renew => Terms { status: Status::Active, not_after_ms, ..delegated(&state, &code)? },
        Decision::AllowEpoch => delegated(&state, &code).map(|terms| Terms { epoch: terms.epoch + 1, ..terms })?,
        Decision::Suspend => Terms { status: Status::Suspended, ..delegated(&state, &code)? },
        Decision::Revoke => Terms { status: Status::Revoked, ..delegated(&state, &code)? },
    };
    drop(state);
    let key = terms.key().cloned().unwrap_or_default();
    issue(writer, caller, terms).map(|()| key)
}

/// The details of A.1, trimmed. None may be missing.
pub(super) fn checked_applicant(it: Applicant) -> Result<Applicant, Refusal> {
    let text = |key: &str, text: &str, most| required_text(&format!("application's {key}"), text, most);
    Ok(Applicant {
        name_zh: text("name_zh", &it.name_zh, 200)?,
        name_en: text("name_en", &it.name_en, 200)?,
        address_zh: text("address_zh", &it.address_zh, 500)?,
        address_en: text("address_en", &it.address_en, 500)?,
        contact_name: text("contact_name", &it.contact_name, 200)?,
        contact_email: text("contact_email", &it.contact_email, 200)?,
        contact_phone: text("contact_phone", &it.contact_phone, 200)?,
        purpose: text("purpose", &it.purpose, 2_000)?,
        naming_rules: text("naming_rules", &it.naming_rules, 10_000)?,
        foreign: it.foreign,
    })
}

fn issue(writer: &mut Writer, caller: &Caller, terms: Terms) -> Result<(), Refusal> {
    let delegation = Terms { serial: terms.serial + 1, ..terms }.sign(&writer.key);
    writer.append_now(logged(&delegation), caller.as_member())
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
        not_before_ms: now_ms(),
        ..Terms::default()
    };
    at_address(terms, &application.address.clone().unwrap_or_default())
}

fn at_address(terms: Terms, address: &NodeAddress) -> Result<Terms, Refusal> {
    let dns_address = checked_address(address)?;
    Ok(Terms { peer: address.peer.clone(), public_url: address.public_url.clone(), dns_address, ..terms })
}

fn pending<'a>(state: &'a State, code: &str, fingerprint: &str) -> Result<(PublicKey, &'a Application), Refusal> {
    let fingerprint = plain_text("fingerprint", fingerprint, 100)?;
    let mut found = (state.nodes.applications.iter().map(|(key, application)| (PublicKey(key.clone()), application)))
        .filter(|(_, application)| application.node == code && application.rejection.is_empty())
        .filter(|(key, _)| fingerprint.is_empty() || key.has_fingerprint(&fingerprint));
    match (found.next(), found.next()) {
        (Some(only), None) => Ok(only),
        (None, _) => {
            Err(Kind::NotFound.because(format!("no such application for {code} is pending; see `moid node list`")))
        }
        _ => Err(Kind::Invalid.because(format!("several applications ask for {code}; choose one by its fingerprint"))),
    }
}

/// The terms of another node that can still change.
fn delegated(state: &State, code: &str) -> Result<Terms, Refusal> {
    match state.nodes.delegation(code) {
        None => Err(Kind::NotFound.because(format!("{code} has no delegation"))),
        Some(_) if code == state.node() => Err(Kind::Invalid.because(format!("{code} is the root itself"))),
        Some(it) if it.status == Status::Revoked => {
            Err(Kind::WrongState.because(format!("{code} is revoked for ever")))
        }
        Some(delegation) => Ok(Terms::clone(delegation)),
    }
}

fn code_is_free(state: &State, code: &str) -> Result<(), Refusal> {
    if state.nodes.delegation(code).is_some() {
        Err(Kind::Exists.because(format!("the code {code} has been given, and is never given twice (QX/T 617, A.4)")))
    } else if code.starts_with("CMA-") && node_number(code).is_none() {
        Err(Kind::Invalid.because(format!("{code} looks like a provincial code, but is not in table A.1 of QX/T 617")))
    } else {
        Ok(())
    }
}

fn keys_are_free(state: &State, keys: &[PublicKey], node: &str) -> Result<(), Refusal> {
    match keys.iter().filter_map(|key| state.nodes.holder(&key.0)).find(|holder| holder.node != node) {
        Some(holder) => Err(Kind::Exists.because(format!("one of the keys belongs to {}", holder.node))),
        None => Ok(()),
    }
}

fn next_number(state: &State) -> u32 {
    state.nodes.delegations().map(|delegation| delegation.number + 1).fold(FIRST_OTHER_NUMBER, u32::max)
}
