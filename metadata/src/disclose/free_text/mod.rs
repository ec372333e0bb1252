//! Finds contacts in open text: e-mail addresses, telephone numbers, QQ and WeChat IDs, and resident ID numbers.
//!
//! Data can look like a contact. A label such as 电话 settles the doubt one way, and a digest, a file name or a unit
//! the other. With neither, the text is masked.

mod accounts;
mod addresses;
mod context;
mod digits;
mod numbers;
#[cfg(test)]
mod tests;

use std::borrow::Cow;
use std::ops::Range;

/// The edition of the rules here, which each open part of the log states. Raise it when they change: open parts of
/// an earlier edition are then masked again when they are shown, and search indexes are built again.
pub const MASKING_EDITION: u32 = 1;

/// Masks the contacts in a text. The result is borrowed if there are none.
pub fn mask_text(text: &str) -> Cow<'_, str> {
    // Passes that the compiler vectorises clear most texts.
    let (mut digits, mut wide, mut sign, mut label) = (0_u32, false, false, false);
    for byte in text.bytes() {
        digits += u32::from(byte.is_ascii_digit());
    }
    let from = |start: usize| text.as_bytes().get(start..).unwrap_or_default();
    for ((first, second), third) in from(0).iter().zip(from(1)).zip(from(2)) {
        // Full-width digits end in BC 90 to BC 99.
        wide |= (*second == 0xBC) & (third.wrapping_sub(0x90) < 10);
        sign |= addresses::may_be_in_sign([*first, *second, *third]);
        label |= accounts::may_be_in_label([*first, *second, *third]);
    }
    let mut text = Cow::Borrowed(text);
    if sign && let Some(masked) = addresses::mask(&text) {
        text = masked.into();
    }
    if label && let Some(masked) = accounts::mask(&text) {
        text = masked.into();
    }
    if (digits >= 7 || wide)
        && let Some(masked) = numbers::mask(&text)
    {
        text = masked.into();
    }
    text
}

/// A copy of a text with some ranges replaced, made only once there is one.
struct Rewrite<'a> {
    text: &'a str,
    copy: String,
    done: usize,
}

impl<'a> Rewrite<'a> {
    fn of(text: &'a str) -> Self {
        Self { text, copy: String::new(), done: 0 }
    }

    fn replace(&mut self, range: Range<usize>, with: &str) {
        self.copy.extend([&self.text[self.done..range.start], with]);
        self.done = range.end;
    }

    fn finish(self) -> Option<String> {
        (self.done > 0).then(|| self.copy + &self.text[self.done..])
    }
}
