//! The masks that a profile can put on a closed element. A value that is not what the mask expects shows nothing.

use std::fmt;

use serde::Deserialize;

use crate::spelling::{ERASED, narrow};

/// What is left of a closed value for those who may not read it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Mask {
    /// The first character.
    Name,
    /// A mobile number's first three and last four digits.
    Phone,
    /// The first character, and that it is an address.
    Email,
}

impl Mask {
    pub(crate) fn apply(self, text: &str) -> String {
        let shown = match self {
            _ if text.starts_with(ERASED) => None,
            Self::Name => initial(text).map(|first| format!("{first}**")),
            Self::Phone => mobile(text),
            Self::Email => text.split_once(['@', '＠']).map(|(local, _)| address(local)),
        };
        shown.unwrap_or_else(|| "***".to_owned())
    }
}

/// The first character, unless it is all there is.
fn initial(text: &str) -> Option<char> {
    let mut characters = text.chars();
    characters.next().filter(|_| characters.next().is_some())
}

/// A domain can name a person or a customer as well as the part before it does.
pub(crate) fn address(local: &str) -> String {
    initial(local).into_iter().chain("***@***".chars()).collect()
}

fn mobile(text: &str) -> Option<String> {
    let digits: String = text.chars().map(narrow).filter(char::is_ascii_digit).collect();
    let (country, number) = digits.split_at(digits.len().checked_sub(11)?);
    let is_mobile =
        matches!(country, "" | "86" | "086" | "0086") && matches!(number.as_bytes(), [b'1', b'3'..=b'9', ..]);
    is_mobile.then(|| [&number[..3], "****", &number[7..]].concat())
}

impl fmt::Display for Mask {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{self:?}").to_lowercase())
    }
}
