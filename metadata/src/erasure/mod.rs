//! What an erasure needs to know of text: the ways in which one value is written, and the mark that takes its place.

mod escapes;
mod spellings;
#[cfg(test)]
mod tests;

pub use self::spellings::{Find, Spellings, Unsuitable};
pub use crate::spelling::ERASED;
use crate::{Mask, mask_text};

/// What the public may have been shown in place of a value, where that has more of it than its first character.
pub fn masked_forms(value: &str) -> Vec<String> {
    // A label makes the masking of free text take a doubtful number for a contact.
    const LABEL: &str = "电话：";
    let in_text = mask_text(&format!("{LABEL}{value}")).strip_prefix(LABEL).map(str::to_owned);
    let mut forms: Vec<String> = in_text.into_iter().chain([Mask::Phone.apply(value)]).collect();
    forms.retain(|form| form.contains('*') && form.chars().filter(|it| it.is_alphanumeric()).count() > 1);
    forms.dedup();
    forms
}
