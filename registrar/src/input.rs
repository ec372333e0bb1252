//! The checks of input that all decisions share.

use bytes::Bytes;
use moid_ledger::{Key, State};
use moid_proto::log::Organisation;
use moid_proto::notice::{Argument, ToArgument, words};
use moid_proto::signing::hash;
use moid_proto::{Kind, OrganisationCode, Prefix, Refusal, notice};

const KEY_BYTES: usize = 1_024;

/// A node writes only under its own arc.
pub(crate) fn own_arc(state: &State, arc: &Prefix) -> Result<(), Refusal> {
    if arc.node() == state.node() {
        return Ok(());
    }
    Err(Kind::Denied.because(notice!(ARC_OF_OTHER_NODE, arc, owner = arc.node(), node = state.node())))
}

/// An organisation that this node has added and not retired. For one that was merged, the one that has its place.
pub(crate) fn known_organisation(state: &State, code: &str) -> Result<OrganisationCode, Refusal> {
    let code = OrganisationCode::parse(code, state.node())?;
    let found = live_organisation(state, state.directory().survivor(code.as_str()))?;
    Ok(OrganisationCode::parse(&found.code, state.node())?)
}

/// An organisation that this node has added, and that is neither merged nor retired.
pub(crate) fn live_organisation<'a>(state: &'a State, code: &str) -> Result<&'a Organisation, Refusal> {
    let (directory, code) = (state.directory(), OrganisationCode::parse(code, state.node())?);
    let (code, short) = (code.as_str(), |code| OrganisationCode::shorten(code, state.node()));
    let organisation = short(code);
    Err(Kind::Invalid.because(match (directory.organisations().get(code), directory.merged_into(code)) {
        (None, _) => notice!(UNKNOWN_ORGANISATION, organisation),
        (_, Some((into, _))) => notice!(ORGANISATION_MERGED, organisation, into = short(into)),
        _ if directory.acts_as(code).is_none() => notice!(ORGANISATION_RETIRED, organisation),
        (Some(found), None) => return Ok(found),
    }))
}

/// A short text that people type, such as a name or a reason.
#[derive(Clone, Copy)]
pub(crate) struct TextField {
    /// As the API names it.
    pub(crate) name: &'static str,
    pub(crate) zh: &'static str,
    pub(crate) en: &'static str,
    /// In characters.
    pub(crate) limit: usize,
}

pub(crate) const REASON: TextField = TextField { name: "reason", zh: "原因", en: "reason", limit: 2_000 };
pub(crate) const PURPOSE: TextField = TextField { name: "purpose", zh: "用途", en: "purpose", limit: 2_000 };

impl TextField {
    /// The text, trimmed. It may be empty.
    pub(crate) fn optional(self, text: &str) -> Result<String, Refusal> {
        let text = text.trim();
        let is_forbidden =
            |c: &char| (c.is_control() && !matches!(c, '\n' | '\t')) || matches!(c, '\u{FFFE}' | '\u{FFFF}');
        if let Some(bad) = text.chars().find(is_forbidden) {
            let character = format!("U+{:04X}", u32::from(bad));
            return Err(Kind::Invalid.because(notice!(FIELD_HAS_CONTROL_CHARACTER, field = self, character)));
        }
        if text.chars().count() > self.limit {
            return Err(Kind::Invalid.because(notice!(FIELD_TOO_LONG, field = self, limit = self.limit)));
        }
        Ok(text.to_owned())
    }

    pub(crate) fn required(self, text: &str) -> Result<String, Refusal> {
        let text = self.optional(text)?;
        if text.is_empty() {
            return Err(Kind::Invalid.because(notice!(FIELD_MISSING, field = self)));
        }
        Ok(text)
    }
}

impl ToArgument for TextField {
    fn to_argument(&self) -> Argument {
        words(self.name, self.zh, self.en)
    }
}

/// The stored form of a request key or an import key. `kind` keeps the keys of different calls apart.
pub(crate) fn scoped_key(kind: &str, organisation: &str, prefix: &str, key: &str) -> Result<Option<Key>, Refusal> {
    if key.len() > KEY_BYTES {
        let kind = words(kind, if kind == "import" { "导入" } else { "请求" }, "");
        return Err(Kind::Malformed.because(notice!(KEY_TOO_LONG, kind, limit = KEY_BYTES)));
    }
    Ok((!key.is_empty()).then(|| digest(&[kind, organisation, prefix, key].map(str::as_bytes))))
}

/// These digests are stored, so their recipe is permanent. Only the last part may hold a line feed.
pub(crate) fn digest(parts: &[&[u8]]) -> Key {
    let hash = hash(&parts.join(&b'\n'));
    std::array::from_fn(|place| hash[place])
}

/// A key or a digest as the log holds it.
pub(crate) fn bytes(key: Option<Key>) -> Bytes {
    key.map(|key| Bytes::copy_from_slice(&key)).unwrap_or_default()
}

/// The refusal for a request that needs a temporary file, and cannot have one.
pub fn temporary_file_failed(error: std::io::Error) -> Refusal {
    tracing::error!(%error, "cannot use the folder for temporary files");
    Kind::Unavailable.because(notice!(UPLOAD_NO_TEMPORARY_FILE))
}
