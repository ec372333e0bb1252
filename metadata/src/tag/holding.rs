//! From an archive's record (QX/T 514) to its tag and its shelf.

use moid_proto::notice::{Argument, ToArgument, list};
use moid_proto::v1::{Element, Tag};
use moid_proto::{Notice, notice};

use super::codec::needs_code;
use super::grammar::checked;
use super::{Field, factory_id};
use crate::Profile;
use crate::path::text_at;
use crate::spelling::{is_digits, narrowed, trimmed};

const CARRIER: &str = "carrier";
const CODE: &str = "tagCode";
/// The element that binds a tag's factory identifier to a record.
pub const FACTORY_ID: &str = "tagId";
/// The elements that the archive profiles add to QX/T 514 for tags.
pub const TAG_ELEMENTS: [&str; 3] = [CARRIER, CODE, FACTORY_ID];
/// Words for media that are not electronic, as in the profiles' conditions.
const NOT_ELECTRONIC: [&str; 4] = ["纸", "paper", "胶", "照片"];

/// The elements of a profile that a tag is made from.
#[derive(Debug, PartialEq, Eq)]
pub struct Sources {
    archive: &'static str,
    place: &'static str,
    /// Class, region, first date, last date and serial number.
    code: [&'static str; 5],
    medium: &'static str,
    level: &'static str,
    retention: &'static str,
    /// The element that says whether it is in the archive.
    pub presence: &'static str,
}

static FILE: Sources = Sources {
    archive: "B1",
    place: "B23",
    code: ["B5", "B6", "B8", "B9", "B10"],
    medium: "B28",
    level: "B19",
    retention: "B21",
    presence: "B22",
};

static ITEM: Sources = Sources {
    archive: "C1",
    place: "C27",
    code: ["C3", "C7", "C8", "C8", "C4"],
    medium: "C24",
    level: "C14",
    retention: "C16",
    presence: "C26",
};

impl Sources {
    /// Those with this [`Self::presence`].
    pub fn with_presence(element: &str) -> Option<&'static Self> {
        [&FILE, &ITEM].into_iter().find(|sources| sources.presence == element)
    }
}

/// Something that stands on a shelf by itself. A text is empty where the record gives none that a tag can hold.
#[derive(Debug, PartialEq, Eq)]
pub struct Holding {
    pub sources: &'static Sources,
    /// The archive's two digits.
    pub archive: Box<str>,
    /// As [`place`] gives it.
    pub place: Box<str>,
    pub carrier: Box<str>,
    pub code: Box<str>,
    /// The code was given in an element of its own, and not derived.
    pub explicit_code: bool,
    pub factory_id: Box<str>,
    pub in_house: bool,
}

/// Whether records of the profile with this text can have tags. It spares parsing the profiles that cannot.
pub fn is_archive_profile(text: &str) -> bool {
    text.contains(CODE)
}

/// A storeroom and all or the start of a location in one text, such as `19_K01-A-01`. A place lies within another
/// exactly if it starts with it. Numbers may lack their zeros, and zone `A` may be left out.
pub fn place(storeroom: &str, location: &str) -> Result<String, Notice> {
    const FIRST_SHELF: &str = "A-01-A-01-01";
    let (storeroom, location) = (checked(Field::Storeroom, storeroom)?, narrowed(trimmed(location)));
    if location.is_empty() {
        return Ok(storeroom);
    }
    let zone = location.starts_with(|first: char| first.is_ascii_digit()).then_some("A");
    let parts: Vec<&str> = zone.into_iter().chain(location.split('-').map(trimmed)).collect();
    let padded = parts.iter().map(|part| if is_digits(part) { padded(part, 2) } else { (*part).to_owned() });
    let given = padded.collect::<Vec<_>>().join("-");
    let whole = FIRST_SHELF.split('-').skip(parts.len()).fold(given.clone(), |whole, part| whole + "-" + part);
    Ok(format!("{storeroom}-{}", &checked(Field::Location, &whole)?[..given.len()]))
}

/// Fills the empty fields of `given` from a record's metadata. An error names the element to fill in.
pub fn fields_of(metadata: &[Element], mut given: Tag) -> Result<Tag, Notice> {
    let record = Record::of(metadata).ok_or_else(|| notice!(TAG_NOT_AN_ARCHIVE))?;
    if given.storeroom.is_empty() || given.location.is_empty() {
        let place = record.place()?;
        let (storeroom, location) = place.split_once('-').unwrap_or_default();
        fill(&mut given.storeroom, || Ok(storeroom.to_owned()))?;
        fill(&mut given.location, || Ok(location.to_owned()))?;
    }
    fill(&mut given.carrier, || record.carrier())?;
    let is_needed = needs_code(&given.carrier) || record.text(CODE).is_some();
    fill(&mut given.code, || record.code().or_else(|error| if is_needed { Err(error) } else { Ok(String::new()) }))?;
    fill(&mut given.level, || record.needed(record.sources.level, Field::Level).map(str::to_owned))?;
    fill(&mut given.retention, || record.needed(record.sources.retention, Field::Retention).map(str::to_owned))?;
    Ok(given)
}

impl Sources {
    /// Every element that [`fields_of`] may read.
    pub fn all() -> impl Iterator<Item = &'static str> {
        let own = |it: &Self| [it.archive, it.place, it.medium, it.level, it.retention].into_iter().chain(it.code);
        own(&FILE).chain(own(&ITEM)).chain([CARRIER, CODE])
    }

    pub fn of_code(&self, explicit: bool) -> Vec<&'static str> {
        if explicit { vec![self.archive, CODE] } else { [&[self.archive][..], &self.code].concat() }
    }

    pub fn of_carrier(&self) -> [&'static str; 2] {
        [self.archive, CARRIER]
    }

    pub fn of_place(&self) -> [&'static str; 2] {
        [self.archive, self.place]
    }

    /// The element that says that a holding is in the archive, or that it is not.
    pub fn status(&self, in_house: bool) -> Element {
        Element::text(self.presence, if in_house { "是" } else { "否" })
    }
}

impl Holding {
    /// An item in a file stands on no shelf by itself, unless it was given a tag of its own.
    pub fn of(metadata: &[Element]) -> Option<Self> {
        let record = Record::of(metadata)?;
        let (sources, explicit_code, bound) = (record.sources, record.text(CODE).is_some(), record.text(FACTORY_ID));
        let is_filed = sources.place == ITEM.place && record.text("parent").is_some();
        if record.text(sources.place).is_none() || is_filed && !explicit_code && bound.is_none() {
            return None;
        }
        Some(Self {
            sources,
            archive: record.text(sources.archive)?.into(),
            place: record.place().unwrap_or_default().into(),
            carrier: record.carrier().unwrap_or_default().into(),
            code: record.code().unwrap_or_default().into(),
            explicit_code,
            // One that is no identifier still binds, so that a slip lets no other chip pass.
            factory_id: bound.map(|id| factory_id(id).unwrap_or_else(|_| id.to_owned())).unwrap_or_default().into(),
            in_house: record.text(sources.presence) != Some("否"),
        })
    }

    /// Whether a tag without a code can name it.
    pub fn is_named_by_carrier(&self) -> bool {
        !needs_code(&self.carrier)
    }
}

struct Record<'a> {
    metadata: &'a [Element],
    sources: &'static Sources,
}

impl<'a> Record<'a> {
    fn of(metadata: &'a [Element]) -> Option<Self> {
        let has = |name| text_at(metadata, name).is_some();
        let sources = [&FILE, &ITEM].into_iter().find(|it| has(it.archive) || has(it.level))?;
        Some(Self { metadata, sources })
    }

    fn text(&self, element: &str) -> Option<&'a str> {
        text_at(self.metadata, element)
    }

    fn label(&self, element: &str) -> Argument {
        let profile = Profile::built_in(if *self.sources == FILE { "archive-file" } else { "archive-item" });
        profile.map_or_else(|| element.to_argument(), |profile| profile.label(element))
    }

    fn needed(&self, element: &str, field: Field) -> Result<&'a str, Notice> {
        self.text(element).ok_or_else(|| notice!(TAG_ELEMENT_MISSING, field, element = self.label(element)))
    }

    fn place(&self) -> Result<String, Notice> {
        let element = self.sources.place;
        let archive = self.needed(self.sources.archive, Field::Storeroom)?;
        let (room, location) = self.needed(element, Field::Location)?.split_once('-').unwrap_or_default();
        let place = place(&format!("{archive}_{room}"), location).and_then(|place| {
            checked(Field::Location, place.split_once('-').unwrap_or_default().1)?;
            Ok(place)
        });
        place.map_err(|error| notice!(TAG_FROM_ELEMENT, element = self.label(element), message = error))
    }

    fn carrier(&self) -> Result<String, Notice> {
        let is_electronic = |medium: &&str| !NOT_ELECTRONIC.iter().any(|word| medium.to_lowercase().contains(word));
        match self.text(CARRIER) {
            Some(carrier) => checked(Field::Carrier, carrier)
                .map_err(|error| notice!(TAG_FROM_ELEMENT, element = self.label(CARRIER), message = error)),
            None if self.text(self.sources.medium).filter(is_electronic).is_some() => {
                Err(notice!(TAG_CARRIER_ELEMENT_MISSING, element = self.label(CARRIER)))
            }
            None => Ok(String::new()),
        }
    }

    fn code(&self) -> Result<String, Notice> {
        if let Some(code) = self.text(CODE) {
            return checked(Field::Code, code)
                .map_err(|error| notice!(TAG_FROM_ELEMENT, element = self.label(CODE), message = error));
        }
        let advised = |error: Notice| notice!(TAG_OR_WHOLE_CODE, element = self.label(CODE), message = error);
        let [class, region, first, last, serial] =
            self.sources.code.map(|element| self.needed(element, Field::Code).map_err(advised));
        let (class, serial) = (class?, serial?);
        // Table F.1 dates observation records, which are class 3, to the day, and the others to the year.
        let digits = if class.starts_with('3') { 8 } else { 4 };
        let date = |text: &str| text.chars().filter(char::is_ascii_digit).take(digits).collect::<String>();
        let (number, copy) = serial.split_at(serial.find(|it: char| !it.is_ascii_digit()).unwrap_or(serial.len()));
        let code = format!("{class}_{}_{}-{}_{}{copy}", region?, date(first?), date(last?), padded(number, 4));
        checked(Field::Code, &code).map_err(|error| {
            let elements = list(self.sources.code.map(|element| self.label(element)));
            advised(notice!(TAG_FROM_ELEMENTS, elements, code, message = error))
        })
    }
}

fn fill(field: &mut String, derive: impl FnOnce() -> Result<String, Notice>) -> Result<(), Notice> {
    if field.is_empty() {
        *field = derive()?;
    }
    Ok(())
}

fn padded(number: &str, width: usize) -> String {
    format!("{:0>width$}", number.trim_start_matches('0'))
}
