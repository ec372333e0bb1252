//! Naming rules: which attributes make up the own segments of a class (QX/T 617, 6.4 and A.1).
//! An identifier is public for ever, so a segment shows only what a stranger could read in the record (6.4.1 a).
//! Logs keep a rule's text for ever: a key may be added, but none may go or change its meaning.

#[cfg(test)]
mod tests;

use moid_proto::notice::{Argument, list, words};
use moid_proto::v1::{Description, Disclosure};
use moid_proto::{Class, Explanation, Identifier, Moid, Notice, mint_segment, notice};
use serde::Deserialize;

use crate::dates;
use crate::path::text_at;
use crate::phrase::quoted;
use crate::profile::file;
use crate::spelling::{is_digits, narrowed, trimmed};
use crate::{Code, CodeList, Fault, Profile, redact};

const CLAUSE: Option<&str> = Some("QX/T 617, 6.4");
/// A MOID has at most 24 segments, and six are fixed.
const SEGMENTS: usize = 18;

/// A node's rule for the own segments of one class, read from TOML.
#[derive(Debug)]
pub struct NamingRule {
    text: String,
    class: Class,
    segments: Vec<(Segment, Option<CodeList>)>,
}

/// One own segment of a MOID, as a rule reads it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Decoded {
    pub segment: String,
    /// The attribute's name in Chinese.
    pub zh: String,
    /// The attribute's name in English.
    pub en: String,
    /// What this value of it means, in Chinese; the segment itself where no more is known.
    pub meaning_zh: String,
    /// The same in English.
    pub meaning: String,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    #[serde(rename = "format")]
    _format: u32,
    class: String,
    segments: Vec<Segment>,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
struct Segment {
    zh: String,
    en: String,
    element: Option<String>,
    fixed: Option<String>,
    #[serde(default)]
    minted: bool,
    #[serde(default)]
    sensitive: bool,
    /// How many digits of `YYYYMMDDhhmmss` the segment has.
    time: Option<usize>,
    codes: Option<Vec<Code>>,
    default: Option<String>,
}

impl NamingRule {
    pub fn parse(text: &str) -> Result<Self, Notice> {
        let File { class, segments, .. } = file::read(text)?;
        let class = Class::from_code(class.as_bytes())
            .ok_or_else(|| notice!(AT_KEY, key = "class", message = notice!(NAMING_WRONG_CLASS)))?;
        if !(1..=SEGMENTS).contains(&segments.len()) {
            return Err(notice!(AT_KEY, key = "segments", message = notice!(NAMING_WRONG_LENGTH, limit = SEGMENTS)));
        }
        let checked = segments.into_iter().zip(1_usize..).map(|(segment, position)| {
            segment.checked().map_err(|cause| notice!(IN_NAMING_SEGMENT, position, message = cause))
        });
        Ok(Self { text: text.to_owned(), class, segments: checked.collect::<Result<_, _>>()? })
    }

    pub fn class(&self) -> Class {
        self.class
    }

    /// The TOML that [`Self::parse`] makes this rule from.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// The own segments of a checked description, joined by dots. Opaque ones are new on each call.
    pub fn compose(&self, profile: &Profile, description: &Description) -> Result<String, Fault> {
        let open = redact(&description.metadata, &[(profile, &description.overrides)], Disclosure::Open).elements;
        let compose = |(segment, codes): &(Segment, Option<CodeList>)| {
            let Some(element) = segment.element.as_ref().filter(|_| !segment.sensitive) else {
                return Ok(segment.fixed.as_ref().map_or_else(mint_segment, |fixed| fixed.to_ascii_uppercase()));
            };
            let path = profile.path_for(element, |name| description.metadata.iter().any(|it| it.name == name));
            let fault = |message: Notice| {
                let message = notice!(NEEDED_FOR_SEGMENT, class = self.class, segment = segment.name(), message);
                profile.fault(&path, message).citing(CLAUSE)
            };
            match text_at(&description.metadata, &path) {
                None => segment
                    .default
                    .as_ref()
                    .map(|text| text.to_ascii_uppercase())
                    .ok_or_else(|| fault(notice!(NAMING_ELEMENT_MISSING))),
                Some(text) if text_at(&open, &path) != Some(text) => Ok(mint_segment()),
                Some(text) => {
                    let own_code = profile.element(&path).and_then(|definition| definition.codes()?.find(text));
                    segment.spell(text, own_code, codes.as_ref()).map_err(fault)
                }
            }
        };
        Ok(self.segments.iter().map(compose).collect::<Result<Vec<_>, _>>()?.join("."))
    }

    /// What each own segment of a MOID stands for, or why the MOID does not follow this rule.
    pub fn decode(&self, moid: &Moid) -> Result<Vec<Decoded>, Fault> {
        let mismatch = |message: Notice| Fault::new("", message).citing(CLAUSE);
        let own = Identifier::Named(moid.clone()).explain().split_off(6);
        if moid.class() != self.class {
            return Err(mismatch(notice!(NAMING_OTHER_CLASS, class = self.class, other = moid.class())));
        } else if own.len() != self.segments.len() {
            let names = list(self.segments.iter().map(|(segment, _)| segment.name()));
            return Err(mismatch(notice!(
                NAMING_OTHER_LENGTH,
                count = own.len(),
                expected = self.segments.len(),
                names
            )));
        }
        let decode = |((segment, codes), found): (&(Segment, Option<CodeList>), Explanation)| {
            let (meaning_zh, meaning) = segment.meaning(&found, codes.as_ref()).map_err(|cause| {
                mismatch(notice!(IN_OWN_SEGMENT, segment = found.segment, name = segment.name(), message = cause))
            })?;
            Ok(Decoded { segment: found.segment, zh: segment.zh.clone(), en: segment.en.clone(), meaning_zh, meaning })
        };
        self.segments.iter().zip(own).map(decode).collect()
    }
}

impl Segment {
    fn name(&self) -> Argument {
        words(&self.en, &self.zh, "")
    }

    fn checked(mut self) -> Result<(Self, Option<CodeList>), Notice> {
        let codes = self.codes.take().map(CodeList::of).transpose()?;
        let sources = [self.element.is_some(), self.fixed.is_some(), self.minted];
        let forms = [self.time.is_some(), codes.is_some(), self.sensitive];
        let count = |flags: [bool; 3]| flags.into_iter().filter(|flag| *flag).count();
        let listed = codes.iter().flat_map(CodeList::codes).map(Code::code);
        let bad = listed.chain(self.fixed.as_deref()).chain(self.default.as_deref()).find(|text| !is_segment(text));
        if let Some(text) = bad {
            Err(notice!(NAMING_WRONG_SEGMENT, text))
        } else if count(sources) != 1 {
            Err(notice!(NAMING_NOT_ONE_SOURCE))
        } else if count(forms) > 1 || self.element.is_none() && (count(forms) > 0 || self.default.is_some()) {
            Err(notice!(NAMING_KEYS_MISPLACED))
        } else if self.time.is_some_and(|digits| !matches!(digits, 4 | 6 | 8 | 10 | 12 | 14)) {
            Err(notice!(NAMING_WRONG_TIME_LENGTH))
        } else {
            Ok((self, codes))
        }
    }

    /// The segment for an open value. `own_code` is what the value is in its profile's code list.
    fn spell(&self, text: &str, own_code: Option<&Code>, codes: Option<&CodeList>) -> Result<String, Notice> {
        if let Some(length) = self.time {
            let digits =
                dates::read(text, true).ok().and_then(|moment| Some(moment.digits().get(..length)?.to_owned()));
            return digits.ok_or_else(|| notice!(NAMING_NOT_A_TIME, value = text, form = time_form(length)));
        }
        let segment = match codes {
            None => narrowed(trimmed(text)),
            Some(codes) => {
                let by_name = own_code.and_then(|code| codes.find(code.zh()).or_else(|| codes.find(code.en())));
                by_name.or_else(|| codes.find(text)).ok_or_else(|| codes.refusal(text, quoted(text)))?.code().into()
            }
        };

        if !is_segment(&segment) {
            return Err(notice!(NAMING_VALUE_NOT_A_SEGMENT, value = text));
        }
        Ok(segment.to_ascii_uppercase())
    }

    /// The meaning in Chinese and English, or what is wrong with the segment.
    fn meaning(&self, found: &Explanation, codes: Option<&CodeList>) -> Result<(String, String), Notice> {
        let text = &found.segment;
        let is = |other: &Option<String>| other.as_ref().is_some_and(|other| other.eq_ignore_ascii_case(text));
        let listed = codes.and_then(|codes| codes.codes().iter().find(|code| code.code().eq_ignore_ascii_case(text)));
        if let Some(code) = listed {
            Ok((code.zh().to_owned(), code.en().to_owned()))
        } else if let Some(fixed) = self.fixed.as_ref().filter(|_| !is(&self.fixed)) {
            Err(notice!(SEGMENT_NOT_FIXED_TEXT, fixed))
        } else if is(&self.fixed) || is(&self.default) {
            Ok((text.clone(), text.clone()))
        } else if found.kind == "minted" {
            Ok(("无含义的随机段".to_owned(), "opaque".to_owned()))
        } else if self.minted || self.sensitive {
            Err(notice!(SEGMENT_NOT_MINTED))
        } else if let Some(codes) = codes {
            Err(notice!(SEGMENT_NOT_LISTED, choices = list(codes.codes().iter().map(Code::code))))
        } else if let Some(length) = self.time.filter(|length| !is_time(text, *length)) {
            Err(notice!(SEGMENT_NOT_A_TIME, form = time_form(length)))
        } else if found.kind == "own" || found.kind == "time" && self.time.is_none() {
            Ok((text.clone(), text.clone()))
        } else {
            Ok((found.zh.clone(), found.en.clone()))
        }
    }
}

/// What a time of so many digits gives, such as `YYYYMM`.
fn time_form(length: usize) -> Argument {
    words(&"YYYYMMDDhhmmss"[..length], "年月日时分秒".chars().take(length / 2 - 1).collect::<String>(), "")
}

fn is_time(text: &str, length: usize) -> bool {
    text.len() == length
        && is_digits(text)
        && dates::read(&format!("{text}{}", &"00000101000000"[length..]), false).is_ok()
}

/// Asks the one parser of identifiers.
fn is_segment(text: &str) -> bool {
    !text.contains('.') && moid_proto::Prefix::of_node("CMA").is_ok_and(|node| node.join(&format!("D3.{text}")).is_ok())
}
