//! Suffix passthrough: `/{moid}/{suffix}` leads into the folder at the record's URL, so that one MOID serves many files
//! (QX/T 617, 7.2).
//!
//! A MOID may itself hold slashes, so this is tried only after the whole path has named nothing that the caller may know
//! of. That keeps it off the way of ordinary redirects, and treats a hidden record just like an absent one.

use moid_ledger::{Caller, ReadFace};
use moid_metadata::{is_invisible, narrow};
use moid_proto::notice::codes;
use moid_proto::v1::State;
use moid_proto::{Identifier, Kind, Refusal, notice};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};

use crate::context::Context;

const SUFFIX_BYTES: usize = 2_048;
/// All is escaped that any server could take for more than a part of a name.
const IN_SEGMENT: &AsciiSet =
    &NON_ALPHANUMERIC.remove(b'.').remove(b'-').remove(b'_').remove(b'~').remove(b'=').remove(b',');
/// The full stop, and what Unicode's compatibility forms make full stops of.
const DOTS: [char; 6] = ['.', '\u{2024}', '\u{2025}', '\u{2026}', '\u{FE30}', '\u{FE52}'];

pub(crate) enum Passed {
    To(String),
    /// The record is withdrawn, and its tombstone answers for its files.
    Gone(Identifier),
}

/// Where a path leads that was refused with `miss` as a whole. If it leads nowhere, that refusal stands.
pub(crate) async fn follow(context: &Context, caller: &Caller, path: &str, miss: Refusal) -> Result<Passed, Refusal> {
    let parse = |text: &str| percent_decode_str(text).decode_utf8_lossy().parse::<Identifier>();
    let path = path.strip_prefix('/').unwrap_or(path);
    let Some((name, suffix)) = path.split_once('/').filter(|(_, suffix)| !suffix.is_empty()) else { return Err(miss) };
    let names_nothing = match miss.kind {
        Kind::Malformed => parse(path).is_err(),
        Kind::NotFound => codes::NOT_FOUND.is(&miss.notice),
        // The record's node is down, and its mirror may still know where the record leads.
        kind => kind == Kind::Unavailable,
    };
    let (true, Ok(identifier)) = (names_nothing, parse(name)) else { return Err(miss) };
    let record = match context.resolver.resolve(caller, identifier.clone().into()).await {
        Ok(view) => view.record(),
        Err(refusal) if refusal.kind == Kind::NotFound => return Err(miss),
        Err(refusal) => return Err(refusal),
    };
    match record.urls.first() {
        _ if !record.passthrough() => Err(miss),
        _ if record.state() == State::Withdrawn => Ok(Passed::Gone(identifier)),
        Some(url) => append(url, suffix)
            .inspect(|_| context.resolver.count_identifier(ReadFace::Http, caller, &identifier))
            .map(Passed::To)
            .ok_or_else(|| Kind::Malformed.because(notice!(SUFFIX_REFUSED, moid = record.moid, limit = SUFFIX_BYTES))),
        None => Err(miss),
    }
}

/// The URL of `suffix` in the folder that `url` names, with the query of `url`. `None` unless it surely stays there.
fn append(url: &str, suffix: &str) -> Option<String> {
    if suffix.len() > SUFFIX_BYTES {
        return None;
    }
    let url = url.split('#').next().unwrap_or_default();
    let (folder, query) = url.split_at(url.find('?').unwrap_or(url.len()));
    let (names, end) = suffix.strip_suffix('/').map_or((suffix, ""), |names| (names, "/"));
    let mut joined = folder.strip_suffix('/').unwrap_or(folder).to_owned();
    for segment in names.split('/') {
        let name = percent_decode_str(segment).decode_utf8().ok().filter(|name| is_plain_name(name))?;
        joined.push('/');
        joined.extend(utf8_percent_encode(&name, IN_SEGMENT));
    }
    Some(joined + end + query)
}

/// Whether a decoded segment names something inside a folder, even to a server that decodes it again, folds full-width
/// forms, drops parameters or trims spaces.
fn is_plain_name(name: &str) -> bool {
    let folded: String = name.chars().filter(|character| !is_invisible(*character)).map(narrow).collect();
    let is_escape = |after: &str| {
        let digits = after.strip_prefix(['u', 'U']).unwrap_or(after).as_bytes().first_chunk::<2>();
        digits.is_some_and(|digits| digits.iter().all(u8::is_ascii_hexdigit))
    };
    let stem = folded.split([';', '?', '#']).next().unwrap_or_default();
    !folded.contains(|character: char| character.is_control() || matches!(character, '/' | '\\' | '\u{FE68}'))
        && !folded.split('%').skip(1).any(is_escape)
        && !stem.chars().all(|character| DOTS.contains(&character) || character.is_whitespace())
}
