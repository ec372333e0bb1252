//! Which of an element's values is for a reader of Chinese, and which for a reader of English.

use moid_proto::Language;
use moid_proto::v1::Value;

/// The first value in this language, or else the first of all.
pub fn in_language<'a>(values: impl IntoIterator<Item = &'a Value>, language: Language) -> Option<&'a Value> {
    values.into_iter().min_by_key(|value| language_of(value) != Some(language))
}

/// Most values have no tag, and then their script tells. One word in capitals may be a code, and tells nothing.
pub(crate) fn language_of(value: &Value) -> Option<Language> {
    if !value.language.is_empty() {
        Language::from_tag(&value.language)
    } else if has_chinese(&value.text) {
        Some(Language::Zh)
    } else {
        value.text.contains(|c: char| c.is_ascii_lowercase() || c == ' ').then_some(Language::En)
    }
}

pub(crate) fn has_chinese(text: &str) -> bool {
    text.contains(|c| ('\u{3400}'..='\u{9fff}').contains(&c))
}
