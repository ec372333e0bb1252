//! An OAI-PMH request, checked against its verb (OAI-PMH 2.0, sections 3.3, 3.5, 3.6 and 4).

use jiff::civil::{Date, DateTime};
use jiff::tz::Offset;
use moid_metadata::write::Format;
use moid_proto::{Class, Moid, Notice, notice};
use moid_resolver::Selection;
use percent_encoding::percent_decode_str;

use super::uri::is_uri;
use super::{FORMATS, OaiError, SCHEME};

const SECONDS_A_DAY: i64 = 86_400;
const TOKEN: &str = "resumptionToken";
/// Between the parts of a token. It needs no escape in a URL, and no part before the last can hold it.
const SEPARATOR: char = '~';

pub(super) enum Verb {
    Identify,
    ListMetadataFormats(Option<Moid>),
    ListSets,
    GetRecord(Moid, Format),
    ListIdentifiers(List),
    ListRecords(List),
}

/// A list, at some page of it.
pub(super) struct List {
    pub(super) format: Format,
    pub(super) selection: Selection,
    /// Empty on the first page.
    pub(super) place: String,
    /// The arguments that the list began with, which is how each token starts.
    stem: String,
}

struct Arguments<'a>(&'a [(String, String)]);

impl Verb {
    pub(super) fn parse(pairs: &[(String, String)]) -> Result<Self, OaiError> {
        let arguments = Arguments(pairs);
        let bad_verb = |cause| Err(OaiError::Protocol("badVerb", cause));
        match arguments.get("verb") {
            None => bad_verb(notice!(OAI_NO_VERB)),
            _ if arguments.is_repeated("verb") => bad_verb(notice!(OAI_REPEATED_VERB)),
            Some("Identify") => arguments.check(&[], &[]).map(|()| Self::Identify),
            Some("ListMetadataFormats") => {
                arguments.check(&[], &["identifier"])?;
                Ok(Self::ListMetadataFormats(arguments.get("identifier").map(identifier).transpose()?))
            }
            Some("ListSets") => {
                arguments.check(&[], &[TOKEN])?;
                if arguments.get(TOKEN).is_some() {
                    return Err(OaiError::bad_token());
                }
                Ok(Self::ListSets)
            }
            Some("GetRecord") => {
                arguments.check(&["identifier", "metadataPrefix"], &[])?;
                let format = format(arguments.text("metadataPrefix"))?;
                Ok(Self::GetRecord(identifier(arguments.text("identifier"))?, format))
            }
            Some("ListIdentifiers") => List::parse(&arguments).map(Self::ListIdentifiers),
            Some("ListRecords") => List::parse(&arguments).map(Self::ListRecords),
            Some(_) => bad_verb(notice!(OAI_UNKNOWN_VERB)),
        }
    }
}

impl List {
    /// The token of the page at `place`.
    pub(super) fn token(&self, place: &str) -> String {
        format!("{}{place}", self.stem)
    }

    fn parse(arguments: &Arguments<'_>) -> Result<Self, OaiError> {
        let Some(token) = arguments.get(TOKEN) else {
            arguments.check(&["metadataPrefix"], &["set", "from", "until"])?;
            return Self::new(["metadataPrefix", "set", "from", "until", TOKEN].map(|name| arguments.text(name)));
        };
        arguments.check(&[TOKEN], &[])?;
        let parts = <[&str; 5]>::try_from(token.splitn(5, SEPARATOR).collect::<Vec<_>>()).ok();
        parts
            .and_then(|parts| Self::new(parts).ok())
            .filter(|list| !list.place.is_empty())
            .ok_or_else(OaiError::bad_token)
    }

    fn new([prefix, set, from, until, place]: [&str; 5]) -> Result<Self, OaiError> {
        let (first, last) = (seconds("from", from, 0)?, seconds("until", until, SECONDS_A_DAY - 1)?);
        if let Some((first, last)) = first.zip(last) {
            if from.len() != until.len() {
                return Err(bad_argument(notice!(OAI_MIXED_GRANULARITY)));
            } else if first > last {
                return Err(bad_argument(notice!(OAI_FROM_AFTER_UNTIL)));
            }
        }
        if !set.is_empty() && !set.split(':').all(is_name) {
            return Err(bad_argument(notice!(OAI_NOT_A_SET)));
        }
        let (format, class_of) = (format(prefix)?, |code: &str| Class::from_code(code.as_bytes()));
        let (node, class) = match set.split_once(':') {
            Some((node, class)) => (Some(node), Some(class_of(class).ok_or_else(OaiError::no_records)?)),
            None => (Some(set).filter(|set| !set.is_empty() && class_of(set).is_none()), class_of(set)),
        };
        let selection = Selection { node: node.map(str::to_ascii_uppercase), class, from: first, until: last };
        let stem = [prefix, set, from, until].iter().map(|part| format!("{part}{SEPARATOR}")).collect();
        Ok(Self { format, selection, place: place.to_owned(), stem })
    }
}

impl Arguments<'_> {
    fn get(&self, name: &str) -> Option<&str> {
        self.0.iter().find(|(key, _)| key == name).map(|(_, value)| value.as_str())
    }

    fn text(&self, name: &str) -> &str {
        self.get(name).unwrap_or_default()
    }

    fn is_repeated(&self, name: &str) -> bool {
        self.0.iter().filter(|(key, _)| key == name).count() > 1
    }

    /// Arguments that pass are echoed in the response, so they must be what its schema allows.
    fn check(&self, required: &[&str], optional: &[&str]) -> Result<(), OaiError> {
        let known = [&["verb"], required, optional].concat();
        if self.0.iter().any(|(key, _)| !known.contains(&key.as_str())) {
            return Err(bad_argument(notice!(OAI_UNKNOWN_ARGUMENT, names = notice::list(&known))));
        }
        for name in known {
            let fault = match self.get(name) {
                None if required.contains(&name) => notice!(OAI_MISSING_ARGUMENT, name),
                Some("") => notice!(OAI_EMPTY_ARGUMENT, name),
                Some(value) if value.contains(|it: char| it.is_control() || matches!(it, '\u{FFFE}' | '\u{FFFF}')) => {
                    notice!(OAI_WRONG_CHARACTER, name)
                }
                Some(value) if name == "identifier" && !is_uri(value) && identifier(value).is_err() => {
                    notice!(OAI_NOT_A_URI)
                }
                _ if self.is_repeated(name) => notice!(PARAMETER_REPEATED, name),
                _ => continue,
            };
            return Err(bad_argument(fault));
        }
        Ok(())
    }
}

/// Our own URI, or any other spelling of a MOID.
fn identifier(text: &str) -> Result<Moid, OaiError> {
    let decoded = text.strip_prefix(SCHEME).map(|encoded| percent_decode_str(encoded).decode_utf8_lossy());
    decoded.as_deref().unwrap_or(text).parse().map_err(|_| OaiError::no_such_item())
}

/// An argument that has passed, as the response repeats it. A MOID that is no URI is given as our URI for it.
pub(super) fn echoed(name: &str, value: &str) -> String {
    let moid = (name == "identifier" && !is_uri(value)).then(|| identifier(value).ok()).flatten();
    moid.map_or_else(|| value.to_owned(), |moid| format!("{SCHEME}{}", moid.to_path()))
}

fn format(prefix: &str) -> Result<Format, OaiError> {
    if !is_name(prefix) {
        return Err(bad_argument(notice!(OAI_NOT_A_PREFIX)));
    }
    let known = FORMATS.iter().map(|(format, ..)| *format).find(|format| format.name() == prefix);
    known.ok_or_else(|| OaiError::Protocol("cannotDisseminateFormat", notice!(OAI_UNKNOWN_FORMAT)))
}

/// The second since 1970 that a datestamp names; for a day, its second `of_day`.
fn seconds(name: &str, text: &str, of_day: i64) -> Result<Option<i64>, OaiError> {
    let shape: String = text.chars().map(|it| if it.is_ascii_digit() { '0' } else { it }).collect();
    let time = match shape.as_str() {
        "" => return Ok(None),
        // XML Schema has no year 0 and no leap second.
        _ if text.starts_with("0000") || text.ends_with(":60Z") => None,
        "0000-00-00" => text.parse::<Date>().ok().map(|day| (day.into(), of_day)),
        "0000-00-00T00:00:00Z" => text[..19].parse::<DateTime>().ok().map(|time| (time, 0)),
        _ => None,
    };
    let epoch = Offset::UTC.to_datetime(jiff::Timestamp::UNIX_EPOCH);
    let seconds = time.map(|(time, more): (DateTime, i64)| Some(time.duration_since(epoch).as_secs() + more));
    seconds.ok_or_else(|| bad_argument(notice!(OAI_NOT_A_DATESTAMP, name)))
}

/// Of the characters that a URI leaves unreserved.
fn is_name(text: &str) -> bool {
    !text.is_empty() && text.chars().all(|it| it.is_ascii_alphanumeric() || "-_.!~*'()".contains(it))
}

pub(super) fn bad_argument(cause: Notice) -> OaiError {
    OaiError::Protocol("badArgument", cause)
}
