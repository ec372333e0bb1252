//! Code lists. A code is accepted by its number or by any of its names, and stored as its `code`.

use moid_proto::notice::{Argument, words};
use moid_proto::v1::Level;
use moid_proto::{Notice, notice};
use serde::{Deserialize, Deserializer};

use crate::phrase::{either, first_of};
use crate::spelling::{is_digits, key};

/// The values that an element may take.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct CodeList {
    clause: Option<String>,
    #[serde(default)]
    codes: Vec<Code>,
    /// Each spelling's key and its code's position, sorted.
    #[serde(skip)]
    keys: Vec<(String, usize)>,
}

/// One value of a code list.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Code {
    code: String,
    zh: Option<String>,
    en: Option<String>,
    #[serde(default)]
    aliases: Vec<String>,
    #[serde(default, deserialize_with = "level")]
    level: Option<Level>,
}

fn level<'de, D: Deserializer<'de>>(word: D) -> Result<Option<Level>, D::Error> {
    String::deserialize(word)?.parse().map(Some).map_err(serde::de::Error::custom)
}

/// Spreadsheets drop leading zeros, so `1` and `001` have one key.
fn code_key(text: &str) -> String {
    let key = key(text);
    let signed = text.starts_with('-');
    match is_digits(&key) {
        true if signed => text.to_owned(),
        true => key.trim_start_matches('0').to_owned() + "#",
        false => key,
    }
}

impl CodeList {
    pub(crate) fn of(codes: Vec<Code>) -> Result<Self, Notice> {
        Self { clause: None, codes, keys: Vec::new() }.indexed()
    }

    /// Makes the list ready for look-ups, or says what is wrong with it.
    pub(super) fn indexed(mut self) -> Result<Self, Notice> {
        let mut seen = std::collections::HashSet::new();
        for (position, code) in self.codes.iter().enumerate() {
            if code.code.is_empty() || code.code.trim() != code.code || !seen.insert(code_key(&code.code)) {
                return Err(notice!(PROFILE_WRONG_CODE, code = code.code));
            }
            if code.level.is_some() != self.sets_level() {
                return Err(notice!(PROFILE_LEVELS_INCOMPLETE, code = code.code));
            }
            let names = [&code.code].into_iter().chain(&code.zh).chain(&code.en).chain(&code.aliases);
            self.keys.extend(names.map(|name| (code_key(name), position)));
        }
        self.keys.sort();
        self.keys.dedup();
        if self.codes.is_empty() { Err(notice!(PROFILE_EMPTY_LIST)) } else { Ok(self) }
    }

    pub fn codes(&self) -> &[Code] {
        &self.codes
    }

    /// The standard and table that the list comes from.
    pub fn clause(&self) -> Option<&str> {
        self.clause.as_deref()
    }

    /// The one code that has this number or name.
    pub fn find(&self, text: &str) -> Option<&Code> {
        self.codes.iter().find(|code| code.code == text).or_else(|| {
            let mut found = self.matches(text);
            found.next().filter(|_| found.next().is_none())
        })
    }

    /// Whether the list holds security classes.
    pub(crate) fn sets_level(&self) -> bool {
        self.codes.first().is_some_and(|code| code.level.is_some())
    }

    /// Why [`Self::find`] found nothing. `value` is the text as the notice may repeat it.
    pub(crate) fn refusal(&self, text: &str, value: Argument) -> Notice {
        const SHOWN: usize = 12;
        if self.matches(text).next().is_some() {
            return notice!(AMBIGUOUS_CODE, value, choices = either(self.matches(text).map(Code::label)));
        }
        notice!(NOT_IN_CODE_LIST, value, choices = first_of(SHOWN, self.codes.iter().map(Code::label)))
    }

    fn matches(&self, text: &str) -> impl Iterator<Item = &Code> {
        let wanted = code_key(text);
        let start = self.keys.partition_point(|(key, _)| *key < wanted);
        self.keys[start..].iter().take_while(move |(key, _)| *key == wanted).map(|(_, position)| &self.codes[*position])
    }
}

impl Code {
    /// What a record stores.
    pub fn code(&self) -> &str {
        &self.code
    }

    /// The Chinese name, or the code if it has none.
    pub fn zh(&self) -> &str {
        self.zh.as_ref().unwrap_or(&self.code)
    }

    /// The English name, or the code if it has none.
    pub fn en(&self) -> &str {
        self.en.as_ref().unwrap_or(&self.code)
    }

    /// The level that a security class sets.
    pub fn level(&self) -> Option<Level> {
        self.level
    }

    /// In Chinese, as the console's editor lists it.
    pub(super) fn label(&self) -> Argument {
        let code = &self.code;
        match self.zh.as_ref().filter(|zh| *zh != code) {
            Some(zh) => words(code, format!("{zh}（{code}）"), format!("{code} {zh}")),
            None => words(code, "", ""),
        }
    }
}
