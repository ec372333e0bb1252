//! One text against its element's type, range, shapes and code list.

use std::borrow::Cow;

use moid_proto::notice::{Argument, words};
use moid_proto::v1::Disclosure;
use moid_proto::{Moid, Notice, ParseError, notice};

use super::Checker;
use crate::dates::{self, SEPARATORS, Unreadable};
use crate::path::Place;
use crate::phrase::quoted;
use crate::profile::file::Otherwise;
use crate::spelling::{is_digits, narrowed};
use crate::{CodeList, Definition, Kind, shape};

/// Why a text does not fit.
enum Mismatch<'a> {
    NotListed(&'a CodeList),
    NotMoid(ParseError),
    NotInteger,
    NotNumber,
    OutOfRange,
    WrongShape,
    NotDate,
    /// It is a date in more than one way, which is worth a warning even where mismatches are kept.
    AmbiguousDate,
}

impl Mismatch<'_> {
    fn notice(self, text: &str, definition: &Definition) -> Notice {
        let value = subject(text, definition);
        match self {
            Self::NotListed(list) => list.refusal(text, value),
            // The frame would repeat the text, which may be closed.
            Self::NotMoid(error) => notice!(NOT_A_MOID, value, cause = Notice { frames: Vec::new(), ..error.into() }),
            Self::NotInteger => notice!(NOT_AN_INTEGER, value),
            Self::NotNumber => notice!(NOT_A_NUMBER, value),
            Self::OutOfRange => notice!(OUT_OF_RANGE, value, range = definition.range().unwrap_or_default()),
            Self::WrongShape => notice!(WRONG_SHAPE, value, shape = definition.range().unwrap_or_default()),
            Self::NotDate if definition.kind() == Kind::Year => notice!(NOT_A_YEAR, value),
            Self::NotDate if definition.row.unknown => notice!(NOT_AN_ARCHIVAL_DATE, value),
            Self::NotDate if definition.kind() == Kind::Date => notice!(NOT_A_DATE, value),
            Self::NotDate => notice!(NOT_A_DATE_OR_TIME, value),
            Self::AmbiguousDate => notice!(AMBIGUOUS_DATE, value),
        }
    }
}

/// Messages reach logs and terminals, so they repeat no closed value.
pub(crate) fn subject(text: &str, definition: &Definition) -> Argument {
    match definition.disclosure() {
        Disclosure::Open => quoted(&crate::mask_text(text)),
        _ => words("", "所填的值", "the value"),
    }
}

impl<'a> Checker<'a> {
    pub(super) fn typed(&mut self, text: &mut String, definition: &'a Definition, place: &Place<'_>) {
        let mismatch = match self.canonical(text, definition) {
            Ok(canonical) if canonical == *text => return,
            Ok(canonical) => return *text = canonical.into_owned(),
            Err(mismatch) => mismatch,
        };
        let otherwise = definition.row.otherwise;
        if otherwise == Otherwise::Keep && !matches!(mismatch, Mismatch::AmbiguousDate) {
            return;
        }

        let clause = definition.codes().and_then(CodeList::clause).or(definition.clause());
        let fault = self.profile.fault_at(place, Some(definition), mismatch.notice(text, definition)).citing(clause);
        if otherwise == Otherwise::Refuse { self.error(fault) } else { self.warn(fault) }
    }

    fn canonical<'t>(&mut self, text: &'t str, definition: &'a Definition) -> Result<Cow<'t, str>, Mismatch<'a>>
    where
        'a: 't,
    {
        if let Some(list) = definition.codes() {
            let code = list.find(text).ok_or(Mismatch::NotListed(list))?;
            if let Some(level) = code.level() {
                let profile = self.profile;
                self.meet_class(level, || profile.label(definition.path()));
            }
            return Ok(code.code().into());
        }
        match definition.kind() {
            Kind::Integer | Kind::Number => number(text, definition),
            Kind::Year | Kind::Date | Kind::DateTime => date(text, definition).map(Cow::Owned),
            Kind::Moid => match text.parse::<Moid>() {
                Ok(moid) => Ok(moid.to_string().into()),
                Err(error) => Err(Mismatch::NotMoid(error)),
            },
            _ if definition.row.shapes.is_empty() => Ok(text.into()),
            _ => shaped(text, definition),
        }
    }
}

fn shaped<'t>(text: &'t str, definition: &Definition) -> Result<Cow<'t, str>, Mismatch<'static>> {
    let mut text = narrowed(text);
    if text.bytes().any(|byte| byte.is_ascii_lowercase()) {
        text.to_mut().make_ascii_uppercase();
    }
    let fits = definition.row.shapes.iter().any(|shape| shape::fits(shape, &text));
    if fits { Ok(text) } else { Err(Mismatch::WrongShape) }
}

/// The digits stay as they were written: `1.10` and `007` may mean more than their value.
fn number<'t>(text: &'t str, definition: &Definition) -> Result<Cow<'t, str>, Mismatch<'static>> {
    let mut text = narrowed(text);
    if has_thousands(&text) {
        text = text.replace(',', "").into();
    }
    if definition.kind() == Kind::Integer && !is_digits(text.strip_prefix(['-', '+']).unwrap_or(&text)) {
        return Err(Mismatch::NotInteger);
    }
    let value = text.parse::<f64>().ok().filter(|value| value.is_finite());
    let value = value.ok_or(Mismatch::NotNumber)?;
    let row = &definition.row;
    let fits = row.min.is_none_or(|min| value >= min)
        && row.max.is_none_or(|max| value <= max)
        && row.above.is_none_or(|bound| value > bound);
    if fits { Ok(text) } else { Err(Mismatch::OutOfRange) }
}

/// Whether the text is like `851,200.5`.
fn has_thousands(text: &str) -> bool {
    let whole = text.trim_start_matches('-').split('.').next().unwrap_or_default();
    whole.split_once(',').is_some_and(|(first, rest)| {
        is_digits(first)
            && first.len() <= 3
            && !first.starts_with('0')
            && rest.split(',').all(|group| group.len() == 3 && is_digits(group))
    })
}

fn date(text: &str, definition: &Definition) -> Result<String, Mismatch<'static>> {
    let row = &definition.row;
    let mut moment = dates::read(text, row.unknown).map_err(|unreadable| match unreadable {
        Unreadable::NotADate => Mismatch::NotDate,
        Unreadable::Ambiguous => Mismatch::AmbiguousDate,
    })?;
    let most = match definition.kind() {
        Kind::Year => 1,
        Kind::Date => 3,
        _ if row.compact => 5,
        _ => 6,
    };
    // Spreadsheets add a midnight, or zero seconds, that nobody wrote.
    if most > 1 && moment.tail.is_empty() && moment.fields[most..].iter().all(|field| *field == 0) {
        moment.count = moment.count.min(most);
    }
    let least = if row.partial { 1 } else { most.min(3) };
    if !(least..=most).contains(&moment.count) || row.compact && !moment.tail.is_empty() {
        return Err(Mismatch::NotDate);
    }
    Ok(moment.spell(moment.count, if row.compact { ["", "", "", "_", "", ""] } else { SEPARATORS }) + &moment.tail)
}
