//! An OAI-PMH request, checked against its verb (OAI-PMH 2.0, sections 3.3, 3.5, 3.6 and 4).

use jiff::civil::{Date, DateTime};
use jiff::tz::Offset;
use moid_metadata::write::Format;
use moid_proto::{Class, Moid};
use moid_resolver::Selection;
use percent_encoding::percent_decode_str;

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
        let bad_verb = |cause: &str| Err(OaiError::Protocol("badVerb", cause.to_owned()));
        match arguments.get("verb") {
            None => bad_verb("the request has no verb"),
            _ if arguments.is_repeated("verb") => bad_verb("the request has more than one verb"),
            Some("Identify") => arguments.check(&[], &[]).map(|()| Self::Identify),
            Some("ListMetadataFormats") => {
                arguments.check(&[], &["identifier"])?;
                Ok(Self::ListMetadataFormats(arguments.get("identifier").map(identifier).transpose()?))
            }
            Some("ListSets") => {
                arguments.check(&[], &[TOKEN])?;
                arguments.get(TOKEN).map_or(Ok(Self::ListSets), |_| Err(OaiError::bad_token()))
            }
            Some("GetRecord") => {
                arguments.check(&["identifier", "metadataPrefix"], &[])?;
                let format = format(arguments.text("metadataPrefix"))?;
                Ok(Self::GetRecord(identifier(arguments.text("identifier"))?, format))
            }
            Some("ListIdentifiers") => List::parse(&arguments).map(Self::ListIdentifiers),
            Some("ListRecords") => List::parse(&arguments).map(Self::ListRecords),
            Some(_) => bad_verb(
                "the verbs are Identify, ListMetadataFormats, ListSets, GetRecord, ListIdentifiers and ListRecords",
            ),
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
                return Err(bad_argument("from and until must both be days, or both be seconds"));
            } else if first > last {
                return Err(bad_argument("from is later than until"));
            }
        }
        if !set.is_empty() && !set.split(':').all(is_name) {
            return Err(bad_argument("set is not a setSpec"));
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

    /// Arguments that pass are echoed in the response, so they must be text that XML can hold.
    fn check(&self, required: &[&str], optional: &[&str]) -> Result<(), OaiError> {
        let known = [&["verb"], required, optional].concat();
        if self.0.iter().any(|(key, _)| !known.contains(&key.as_str())) {
            return Err(bad_argument(format!("this request takes only: {}", known.join(", "))));
        }
        for name in known {
            let fault = match self.get(name) {
                None if required.contains(&name) => "is missing",
                Some("") => "is empty",
                Some(value) if value.contains(|it: char| it.is_control() || matches!(it, '\u{FFFE}' | '\u{FFFF}')) => {
                    "holds a character that XML cannot"
                }
                _ if self.is_repeated(name) => "is repeated",
                _ => continue,
            };
            return Err(bad_argument(format!("{name} {fault}")));
        }
        Ok(())
    }
}

/// Our own URI, or any other spelling of a MOID.
fn identifier(text: &str) -> Result<Moid, OaiError> {
    let decoded = text.strip_prefix(SCHEME).map(|encoded| percent_decode_str(encoded).decode_utf8_lossy());
    decoded.as_deref().unwrap_or(text).parse().map_err(|_| OaiError::no_such_item())
}

fn format(prefix: &str) -> Result<Format, OaiError> {
    if !is_name(prefix) {
        return Err(bad_argument("metadataPrefix is not a metadata prefix"));
    }
    let known = FORMATS.iter().map(|(format, ..)| *format).find(|format| format.name() == prefix);
    known.ok_or_else(|| OaiError::Protocol("cannotDisseminateFormat", "the formats are oai_dc and datacite".to_owned()))
}

/// The second since 1970 that a datestamp names; for a day, its second `of_day`.
fn seconds(name: &str, text: &str, of_day: i64) -> Result<Option<i64>, OaiError> {
    let shape: String = text.chars().map(|it| if it.is_ascii_digit() { '0' } else { it }).collect();
    let time = match shape.as_str() {
        "" => return Ok(None),
        "0000-00-00" => text.parse::<Date>().ok().map(|day| (day.into(), of_day)),
        "0000-00-00T00:00:00Z" => text[..19].parse::<DateTime>().ok().map(|time| (time, 0)),
        _ => None,
    };
    let epoch = Offset::UTC.to_datetime(jiff::Timestamp::UNIX_EPOCH);
    let seconds = time.map(|(time, more): (DateTime, i64)| Some(time.duration_since(epoch).as_secs() + more));
    seconds.ok_or_else(|| bad_argument(format!("{name} must be like 2030-06-30 or 2030-06-30T08:00:00Z")))
}

/// Of the characters that a URI leaves unreserved.
fn is_name(text: &str) -> bool {
    !text.is_empty() && text.chars().all(|it| it.is_ascii_alphanumeric() || "-_.!~*'()".contains(it))
}

pub(super) fn bad_argument(cause: impl Into<String>) -> OaiError {
    OaiError::Protocol("badArgument", cause.into())
}
