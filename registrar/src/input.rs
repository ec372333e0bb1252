//! The checks of input that all decisions share.

use moid_ledger::State;
use moid_ledger::state::Key;
use moid_proto::signing::sha256;
use moid_proto::{Kind, OrganisationCode, Prefix, Refusal};

const KEY_BYTES: usize = 1_024;

/// A node writes only under its own arc.
pub(crate) fn own_arc(state: &State, arc: &Prefix) -> Result<(), Refusal> {
    if arc.node() == state.node() {
        return Ok(());
    }
    Err(Kind::Denied.because(format!("{arc} belongs to node {}, and this is node {}", arc.node(), state.node())))
}

/// An organisation that this node has added.
pub(crate) fn known_organisation(state: &State, code: &str) -> Result<OrganisationCode, Refusal> {
    let code = OrganisationCode::parse(code, state.node())?;
    if state.directory.organisations.contains_key(code.as_str()) {
        return Ok(code);
    }
    let short = OrganisationCode::shorten(code.as_str(), state.node());
    Err(Kind::Invalid
        .because(format!("this node has no organisation {short}; an administrator adds one with `moid org add`")))
}

/// A short text that people type, such as a name or a reason, trimmed.
pub(crate) fn plain_text(what: &str, text: &str, most: usize) -> Result<String, Refusal> {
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

pub(crate) fn required_text(what: &str, text: &str, most: usize) -> Result<String, Refusal> {
    Some(plain_text(what, text, most)?)
        .filter(|text| !text.is_empty())
        .ok_or_else(|| Kind::Invalid.because(format!("the {what} is missing")))
}

pub(crate) fn scoped_key(kind: &str, organisation: &str, prefix: &str, key: &str) -> Result<Option<Key>, Refusal> {
    if key.len() > KEY_BYTES {
        return Err(Kind::Malformed.because(format!("the {kind} key is longer than {KEY_BYTES} bytes")));
    }
    Ok((!key.is_empty()).then(|| digest(&[kind, organisation, prefix, key].map(str::as_bytes))))
}

/// These digests are stored, so their recipe is permanent. Only the last part may hold a line feed.
pub(crate) fn digest(parts: &[&[u8]]) -> Key {
    let hash = sha256(&parts.join(&b'\n'));
    std::array::from_fn(|place| hash[place])
}
