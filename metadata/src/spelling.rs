//! The differences of spelling that mean nothing: full-width forms, letter case and spacing.

use std::borrow::Cow;

/// It stands where text has been erased. It needs no escaping in XML, JSON or CSV.
pub const ERASED: &str = "[已删除]";

/// The ASCII character that a full-width one stands for.
pub fn narrow(character: char) -> char {
    match character {
        '\u{FF01}'..='\u{FF5E}' => char::from((character as u32 - 0xFEE0) as u8),
        '\u{3000}' | '\u{A0}' => ' ',
        '\u{2010}'..='\u{2015}' | '\u{2212}' => '-',
        _ => character,
    }
}

pub(crate) fn narrowed(text: &str) -> Cow<'_, str> {
    if text.is_ascii() { Cow::Borrowed(text) } else { text.chars().map(narrow).collect() }
}

/// Characters that take no room, which copying from a page or a sheet brings along.
pub fn is_invisible(character: char) -> bool {
    matches!(character, '\u{FEFF}' | '\u{200B}'..='\u{200D}' | '\u{2060}' | '\u{AD}')
}

pub(crate) fn trimmed(text: &str) -> &str {
    text.trim_matches(|character: char| character.is_whitespace() || is_invisible(character))
}

pub(crate) fn trim(text: &mut String) {
    let kept = trimmed(text);
    if kept.len() != text.len() {
        *text = kept.to_owned();
    }
}

/// The key under which names that differ only in case, width, spaces, `_` and `-` are one.
pub(crate) fn key(name: &str) -> String {
    let matters =
        |character: &char| !(character.is_whitespace() || matches!(character, '_' | '-') || is_invisible(*character));
    let mut key = String::with_capacity(name.len());
    key.extend(name.chars().map(narrow).filter(matters).map(|character| character.to_ascii_lowercase()));
    key
}

pub(crate) fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

/// The shape of a BCP 47 tag, with too few digits to hold a telephone number.
pub(crate) fn is_language_tag(tag: &str) -> bool {
    let is_subtag = |part: &str| (1..=8).contains(&part.len()) && part.bytes().all(|byte| byte.is_ascii_alphanumeric());
    tag.len() <= 35
        && tag.split('-').all(is_subtag)
        && tag.bytes().take_while(|byte| *byte != b'-').all(|byte| byte.is_ascii_alphabetic())
        && tag.bytes().filter(u8::is_ascii_digit).count() <= 4
}
