//! The characters of texts and language tags. A record must survive being written as XML 1.0.

use crate::spelling::{is_language_tag, trimmed};

/// The worst character of a text, by its code point.
pub(super) enum Flaw {
    Forbidden(u32),
    /// Allowed, but nearly always the trace of a wrong decoding.
    Doubtful(u32),
}

/// Makes every line end a line feed, and looks for characters that do not belong in text.
pub(super) fn tidy_text(text: &mut String) -> Option<Flaw> {
    // Every character of interest starts with one of these bytes. Folding, unlike `any`, is vectorised.
    let suspect = |byte: u8| (byte < 0x20) | (byte == 0x7F) | (byte == 0xC2) | (byte == 0xEF);
    if !text.bytes().fold(false, |found, byte| found | suspect(byte)) {
        return None;
    }
    if text.contains('\r') {
        *text = text.replace("\r\n", "\n").replace('\r', "\n");
    }
    let mut doubtful = None;
    for code in text.chars().map(u32::from) {
        match code {
            0x09 | 0x0A => {}
            0..0x20 | 0xFFFE | 0xFFFF => return Some(Flaw::Forbidden(code)),
            0x7F..=0x9F | 0xFFFD => doubtful = doubtful.or(Some(Flaw::Doubtful(code))),
            _ => {}
        }
    }
    doubtful
}

/// Reads `zh_CN` as `zh-CN`, and says whether the result is a tag or nothing.
pub(super) fn tidy_language(tag: &mut String) -> bool {
    if !is_language_tag(tag) {
        *tag = trimmed(tag).replace('_', "-");
    }
    tag.is_empty() || is_language_tag(tag)
}
