//! The decisions: each checks one kind of request against the committed state, and then appends its entries.
//! A decision that refuses has appended nothing.

mod applications;
mod archive;
mod callers;
mod change;
mod describe;
mod grants;
mod membership;
mod recovery;
mod register;
mod relations;
mod root;
mod rules;
mod services;

use moid_proto::delegation::Terms;
use moid_proto::log::{Organisation, closed_part};
use moid_proto::signing::PublicKey;
use moid_proto::{OrganisationCode, Prefix, node_number};

pub(crate) use self::applications::{apply_for_service, approve_service, reject_service};
pub(crate) use self::callers::{add_organisation, create_token, first_token, revoke_token};
pub(crate) use self::change::{publish, transfer, update, withdraw, write_owed_versions};
pub(crate) use self::grants::{add_grant, revoke_grant};
pub(crate) use self::membership::{adopt, change_key, follow, join, set_trust};
pub use self::recovery::PeerEvidence;
pub(crate) use self::recovery::{resume, start_epoch};
pub(crate) use self::register::register;
pub(crate) use self::root::{become_root, checked_applicant, decide_node, is_root_at, receive};
pub(crate) use self::rules::{add_naming_rule, add_profile, log_built_in_profiles};
pub(crate) use self::services::{deliver_service, renew_service, revoke_service};
use crate::log::Facts;
use crate::writer::Writer;
use crate::{Kind, Refusal, State, now_ms};

/// The first entries of a log: the node's key, its delegation to itself, and the node as an organisation.
pub(crate) fn found_node(writer: &mut Writer, key: &PublicKey) {
    let node = writer.ledger.state().node().to_owned();
    let number = node_number(&node).unwrap_or(0);
    writer.append(membership::identity(number, key), None, []);
    let (root, keys, not_before_ms) = (node.clone(), vec![key.clone()], now_ms());
    let terms = Terms { root, node: node.clone(), number, epoch: 1, keys, not_before_ms, ..Terms::default() };
    writer.append(membership::logged(&terms.sign(&writer.key)), None, []);
    let organisation = Organisation { code: format!("{node}/{node}"), name: node, foreign: false };
    writer.append(Facts::closed(closed_part::Fact::Organisation(organisation)), None, []);
}

/// A node writes only under its own arc.
fn own_arc(state: &State, arc: &Prefix) -> Result<(), Refusal> {
    if arc.node() == state.node() {
        return Ok(());
    }
    Err(Kind::Denied.because(format!("{arc} belongs to node {}, and this is node {}", arc.node(), state.node())))
}

/// An organisation that this node has added.
fn known_organisation(state: &State, code: &str) -> Result<OrganisationCode, Refusal> {
    let code = OrganisationCode::parse(code, state.node())?;
    if state.directory.organisations.contains_key(code.as_str()) {
        return Ok(code);
    }
    let short = OrganisationCode::shorten(code.as_str(), state.node());
    Err(Kind::Invalid
        .because(format!("this node has no organisation {short}; an administrator adds one with `moid org add`")))
}

/// A short text that people type, such as a name or a reason, trimmed.
fn plain_text(what: &str, text: &str, most: usize) -> Result<String, Refusal> {
    let text = text.trim();
    let is_forbidden = |c: &char| (c.is_control() && !matches!(c, '\n' | '\t')) || matches!(c, '\u{FFFE}' | '\u{FFFF}');
    if let Some(bad) = text.chars().find(is_forbidden) {
        Err(Kind::Invalid.because(format!("the {what} holds the control character U+{:04X}", u32::from(bad))))
    } else if text.chars().count() > most {
        Err(Kind::Invalid.because(format!("the {what} is longer than {most} characters")))
    } else {
        Ok(text.to_owned())
    }
}

fn required_text(what: &str, text: &str, most: usize) -> Result<String, Refusal> {
    Some(plain_text(what, text, most)?)
        .filter(|text| !text.is_empty())
        .ok_or_else(|| Kind::Invalid.because(format!("the {what} is missing")))
}
