//! One text against its element's type, range, shapes and code list.

use std::borrow::Cow;

use moid_proto::Moid;
use moid_proto::v1::Disclosure;

use super::{Checker, fault};
use crate::dates::{self, SEPARATORS, Unreadable};
use crate::fault::quoted;
use crate::path::Place;
use crate::profile::file::Otherwise;
use crate::spelling::{is_digits, narrowed};
use crate::{CodeList, Definition, Kind, shape};

/// Why a text does not fit.
struct Mismatch {
    /// The end of a sentence about the text.
    cause: Cow<'static, str>,
    /// The text fits in more than one way, which is worth a warning even where mismatchs are kept.
    ambiguous: bool,
}

impl Mismatch {
    fn new(cause: impl Into<Cow<'static, str>>) -> Self {
        Self { cause: cause.into(), ambiguous: false }
    }
}

impl<'a> Checker<'a> {
    pub(super) fn typed(&mut self, text: &mut String, definition: &'a Definition, place: &Place<'_>) {
        let Mismatch { cause, ambiguous } = match self.canonical(text, definition) {
            Ok(canonical) if canonical == *text => return,
            Ok(canonical) => return *text = canonical.into_owned(),
            Err(mismatch) => mismatch,
        };
        let otherwise = definition.row.otherwise;
        if otherwise == Otherwise::Keep && !ambiguous {
            return;
        }
        // Messages reach logs and terminals, so they repeat no closed value.
        let open = definition.disclosure() == Disclosure::Open;
        let subject = if open { quoted(&crate::mask_text(text)) } else { "the value".to_owned() };
        let clause = definition.codes().and_then(CodeList::clause).or(definition.clause());
        let fault = fault(place, Some(definition), format!("{subject} {cause}")).citing(clause);
        if otherwise == Otherwise::Refuse { self.error(fault) } else { self.warn(fault) }
    }

    fn canonical<'t>(&mut self, text: &'t str, definition: &'a Definition) -> Result<Cow<'t, str>, Mismatch>
    where
        'a: 't,
    {
        if let Some(list) = definition.codes() {
            let code = list.find(text).ok_or_else(|| Mismatch::new(list.refusal(text)))?;
            if let Some(level) = code.level() {
                self.meet_class(level, definition.path());
            }
            return Ok(code.code().into());
        }
        match definition.kind() {
            Kind::Integer | Kind::Number => number(text, definition),
            Kind::Year | Kind::Date | Kind::DateTime => date(text, definition).map(Cow::Owned),
            Kind::Moid => match text.parse::<Moid>() {
                Ok(moid) => Ok(moid.to_string().into()),
                Err(error) => Err(Mismatch::new(format!("is not a MOID: {}", error.cause()))),
            },
            _ if definition.row.shapes.is_empty() => Ok(text.into()),
            _ => shaped(text, definition),
        }
    }
}

fn out_of_range(definition: &Definition, legend: &str) -> Mismatch {
    Mismatch::new(format!("must be {}{legend}", definition.range().unwrap_or_default().value))
}

fn shaped<'t>(text: &'t str, definition: &Definition) -> Result<Cow<'t, str>, Mismatch> {
    let mut text = narrowed(text);
    if text.bytes().any(|byte| byte.is_ascii_lowercase()) {
        text.to_mut().make_ascii_uppercase();
    }
    let fits = definition.row.shapes.iter().any(|shape| shape::fits(shape, &text));
    if fits { Ok(text) } else { Err(out_of_range(definition, shape::LEGEND)) }
}

/// The digits stay as they were written: `1.10` and `007` may mean more than their value.
fn number<'t>(text: &'t str, definition: &Definition) -> Result<Cow<'t, str>, Mismatch> {
    let mut text = narrowed(text);
    if has_thousands(&text) {
        text = text.replace(',', "").into();
    }
    if definition.kind() == Kind::Integer && !is_digits(text.strip_prefix(['-', '+']).unwrap_or(&text)) {
        return Err(Mismatch::new("is not a whole number"));
    }
    let value = text.parse::<f64>().ok().filter(|value| value.is_finite());
    let value = value.ok_or_else(|| Mismatch::new("is not a number; write digits only, with no unit"))?;
    let row = &definition.row;
    let fits = row.min.is_none_or(|min| value >= min)
        && row.max.is_none_or(|max| value <= max)
        && row.above.is_none_or(|bound| value > bound);
    if fits { Ok(text) } else { Err(out_of_range(definition, "")) }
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

fn date(text: &str, definition: &Definition) -> Result<String, Mismatch> {
    let row = &definition.row;
    let mismatch = || {
        Mismatch::new(match (definition.kind(), row.unknown) {
            (Kind::Year, _) => "is not a year of four digits",
            (_, true) => "is not a real date such as 2021-07-16; write 8888 for an unknown year, 88 for a month or day",
            (Kind::Date, _) => "is not a real date such as 2021-07-16",
            _ => "is not a real date or time such as 2021-07-16 or 2021-07-16T08:30",
        })
    };
    let mut moment = dates::read(text, row.unknown).map_err(|unreadable| match unreadable {
        Unreadable::NotADate => mismatch(),
        Unreadable::Ambiguous => Mismatch {
            ambiguous: true,
            ..Mismatch::new("is ambiguous: day or month first? Write it as year-month-day")
        },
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
        return Err(mismatch());
    }
    Ok(moment.spell(moment.count, if row.compact { ["", "", "", "_", "", ""] } else { SEPARATORS }) + &moment.tail)
}
