//! The rules of clauses 6.2 and 6.3 and annex A.4, applied to the canonical spelling.

use super::{Class, ROOT};

const MAX_SEGMENTS: usize = 24;
const MAX_SEGMENT_LENGTH: usize = 63;
const MAX_LENGTH: usize = 200;

/// Why some text is not an identifier, and where.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{text:?} is not a valid MOID: at character {position}, {fault}", position = .offset + 1)]
pub struct ParseError {
    text: String,
    offset: usize,
    fault: Fault,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
enum Fault {
    #[error("a MOID must start with 1.2.156.416 (QX/T 617, 6.3)")]
    Root,
    #[error("a segment is empty")]
    Empty,
    #[error("{0:?} is not allowed; use letters, digits and / \\ - ~ % # @ & _ (QX/T 617, 6.2)")]
    Character(char),
    #[error("a segment is longer than 63 characters (QX/T 617, 6.2)")]
    LongSegment,
    #[error("the identifier is longer than 200 characters")]
    Long,
    #[error("there are more than 24 segments")]
    Many,
    #[error("a segment is missing; a MOID has a node, a class and at least one more segment (QX/T 617, 6.1)")]
    Few,
    #[error("a node code starts with a letter and has 3 to 12 letters, digits or hyphens (QX/T 617, A.4)")]
    Node,
    #[error("the class must be D1 to D8, or D1-S to D8-S (QX/T 617, clause 4)")]
    Class,
    #[error("the class of the all-integer form must be 1 to 8, or 11 to 18")]
    ClassNumber,
    #[error("after a node's number, every segment must be an integer below 2^32 with no leading zero")]
    Integer,
    #[error("an identifier cannot end in '/'")]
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
        self.fault.to_string()
    }

    /// What is wrong, in Chinese.
    pub fn cause_zh(&self) -> String {
        match self.fault {
            Fault::Character(character) => return format!("不允许使用字符 {character:?}"),
            Fault::Root => "MOID 必须以 1.2.156.416 开头",
            Fault::Empty => "段不能为空",
            Fault::LongSegment => "每段不得超过 63 个字符",
            Fault::Long => "标识符不得超过 200 个字符",
            Fault::Many => "不得超过 24 段",
            Fault::Few => "缺少段：MOID 须包含节点、类别和至少一个自定标识段",
            Fault::Node => "节点代码须以字母开头，由 3 至 12 个字母、数字或连字符组成",
            Fault::Class => "类别须为 D1 至 D8，或 D1-S 至 D8-S",
            Fault::ClassNumber => "纯数字形式的类别须为 1 至 8，或 11 至 18",
            Fault::Integer => "纯数字形式的每一段须为小于 2^32 且无前导零的整数",
            Fault::FinalSlash => "标识符不能以“/”结尾",
        }
        .to_owned()
    }

    /// All text before a fault is ASCII, so `offset` counts bytes and characters alike.
    fn at(text: &str, offset: usize, fault: Fault) -> Self {
        Self { text: text.chars().take(MAX_LENGTH.max(offset) + 10).collect(), offset, fault }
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
