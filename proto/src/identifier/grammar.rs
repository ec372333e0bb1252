//! The rules of clauses 6.2 and 6.3 and annex A.4, applied to the canonical spelling.

use super::{Class, ROOT};
use crate::{Audience, Language, Notice, notice};

const MAX_SEGMENTS: usize = 24;
const MAX_SEGMENT_LENGTH: usize = 63;
const MAX_LENGTH: usize = 200;

/// Why some text is not an identifier, and where.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{}", Notice::from(self.clone()))]
pub struct ParseError {
    text: String,
    offset: usize,
    fault: Fault,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Fault {
    Root,
    Empty,
    Character(char),
    LongSegment,
    Long,
    Many,
    Few,
    Node,
    Class,
    ClassNumber,
    Integer,
    FinalSlash,
}

impl ParseError {
    /// The text as it was read: upper case, without a scheme or a resolver's address, and cut if very long.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// How many characters of [`Self::text`] stand before the wrong one.
    pub fn offset(&self) -> usize {
        self.offset
    }

    /// What is wrong, in English.
    pub fn cause(&self) -> String {
        self.fault.notice().to_string()
    }

    /// What is wrong, in Chinese.
    pub fn cause_zh(&self) -> String {
        Audience { language: Language::Zh, ..Audience::default() }.text(&self.fault.notice())
    }

    /// All text before a fault is ASCII, so `offset` counts bytes and characters alike.
    fn at(text: &str, offset: usize, fault: Fault) -> Self {
        Self { text: text.chars().take(MAX_LENGTH.max(offset) + 10).collect(), offset, fault }
    }
}

impl From<ParseError> for Notice {
    fn from(error: ParseError) -> Self {
        // The whole text is told, however long, so that the position can be found in it.
        let quoted = format!("{:?}", error.text);
        let text = notice::words(error.text, format!("“{}”", &quoted[1..quoted.len() - 1]), quoted);
        notice!(IN_IDENTIFIER, text, position = error.offset + 1, message = error.fault.notice())
    }
}

impl Fault {
    fn notice(self) -> Notice {
        match self {
            Self::Root => notice!(MOID_WRONG_ROOT),
            Self::Empty => notice!(MOID_EMPTY_SEGMENT),
            Self::Character(character) => {
                let quoted = format!("{character:?}");
                notice!(
                    MOID_WRONG_CHARACTER,
                    character = notice::words(character, format!("“{}”", character.escape_debug()), quoted)
                )
            }
            Self::LongSegment => notice!(MOID_SEGMENT_TOO_LONG),
            Self::Long => notice!(MOID_TOO_LONG),
            Self::Many => notice!(MOID_TOO_MANY_SEGMENTS),
            Self::Few => notice!(MOID_TOO_FEW_SEGMENTS),
            Self::Node => notice!(MOID_WRONG_NODE),
            Self::Class => notice!(MOID_WRONG_CLASS),
            Self::ClassNumber => notice!(MOID_WRONG_CLASS_NUMBER),
            Self::Integer => notice!(MOID_NOT_AN_INTEGER),
            Self::FinalSlash => notice!(MOID_FINAL_SLASH),
        }
    }
}

/// Checks a named identifier of at least `least` segments, and hands it back.
pub(super) fn named(text: String, least: usize) -> Result<String, ParseError> {
    walk(&text, least, |place, segment| match place {
        4 if !is_node_code(segment) => Err(Fault::Node),
        5 if Class::from_code(segment.as_bytes()).is_none() => Err(Fault::Class),
        _ => Ok(()),
    })?;
    if text.len() > MAX_LENGTH {
        return Err(ParseError::at(&text, MAX_LENGTH, Fault::Long));
    }
    if text.ends_with('/') {
        return Err(ParseError::at(&text, text.len() - 1, Fault::FinalSlash));
    }
    Ok(text)
}

pub(super) fn node_arc(code: &str) -> Result<String, ParseError> {
    let code = code.trim().to_ascii_uppercase();
    let text = format!("{ROOT}.{code}");
    if is_node_code(&code) { Ok(text) } else { Err(ParseError::at(&text, ROOT.len() + 1, Fault::Node)) }
}

/// A node's code starts with a letter, so a number in its place marks the all-integer form.
pub(super) fn is_numeric(text: &str) -> bool {
    text.split('.')
        .nth(4)
        .is_some_and(|node| node.starts_with(|c: char| c.is_ascii_digit()) && plain_integer(node).is_some())
}

pub(super) fn numeric(text: &str) -> Result<Vec<u32>, ParseError> {
    let mut arcs = Vec::with_capacity(10);
    walk(text, 7, |place, segment| {
        let arc = plain_integer(segment).ok_or(Fault::Integer)?;
        if place == 5 && Class::from_number(arc).is_none() {
            return Err(Fault::ClassNumber);
        }
        arcs.push(arc);
        Ok(())
    })?;
    Ok(arcs)
}

pub(super) fn plain_integer(segment: &str) -> Option<u32> {
    let plain = segment.bytes().all(|byte| byte.is_ascii_digit()) && (segment == "0" || !segment.starts_with('0'));
    plain.then(|| segment.parse().ok()).flatten()
}

/// Applies the rules that both forms share, and `check` to each segment with its place.
fn walk(text: &str, least: usize, mut check: impl FnMut(usize, &str) -> Result<(), Fault>) -> Result<(), ParseError> {
    let fail = |offset: usize, fault: Fault| Err(ParseError::at(text, offset, fault));
    let same = text.bytes().zip(ROOT.bytes()).take_while(|(found, wanted)| found == wanted).count();
    if same < ROOT.len() || !matches!(text.as_bytes().get(same), None | Some(b'.')) {
        return fail(same, Fault::Root);
    }
    let (mut offset, mut count) = (0, 0);
    for segment in text.split('.') {
        if let Some(bad) = segment.bytes().position(|byte| !is_allowed(byte)) {
            return fail(offset + bad, Fault::Character(segment[bad..].chars().next().unwrap_or_default()));
        } else if segment.is_empty() {
            return fail(offset, Fault::Empty);
        } else if segment.len() > MAX_SEGMENT_LENGTH {
            return fail(offset + MAX_SEGMENT_LENGTH, Fault::LongSegment);
        } else if count == MAX_SEGMENTS {
            return fail(offset, Fault::Many);
        } else if let Err(fault) = check(count, segment) {
            return fail(offset, fault);
        }
        offset += segment.len() + 1;
        count += 1;
        if offset > 2 * MAX_LENGTH {
            return fail(MAX_LENGTH, Fault::Long);
        }
    }
    if count < least { fail(text.len(), Fault::Few) } else { Ok(()) }
}

fn is_allowed(byte: u8) -> bool {
    matches!(byte, b'A'..=b'Z' | b'0'..=b'9' | b'/' | b'\\' | b'-' | b'~' | b'%' | b'#' | b'@' | b'&' | b'_')
}

fn is_node_code(code: &str) -> bool {
    (3..=12).contains(&code.len())
        && code.starts_with(|first: char| first.is_ascii_alphabetic())
        && code.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'-')
}
