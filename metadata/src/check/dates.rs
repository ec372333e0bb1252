//! Dates as people write them, and their one stored form. A date that can be read in two ways is never guessed.

use std::fmt::Write;

use super::values::Misfit;
use crate::spelling::narrowed;
use crate::{Definition, Kind};

/// What stands for an unknown year, month, day, hour, minute and second (QX/T 514, B8 and C8).
const UNKNOWN: [u16; 6] = [8888, 88, 88, 88, 88, 88];
const SEPARATORS: [&str; 6] = ["", "-", "-", "T", ":", ":"];

/// A year, and as many of the fields after it as were written.
#[derive(Default)]
pub(crate) struct Moment {
    fields: [u16; 6],
    count: usize,
    /// A fraction of a second and a zone, as written.
    tail: String,
}

pub(crate) enum Unreadable {
    NotADate,
    /// Day and month could be either way round.
    Ambiguous,
}

pub(super) fn canonical(text: &str, definition: &Definition) -> Result<String, Misfit> {
    let row = &definition.row;
    let misfit = || {
        Misfit::new(match (definition.kind(), row.unknown) {
            (Kind::Year, _) => "is not a year of four digits",
            (_, true) => "is not a real date such as 2021-07-16; write 8888 for an unknown year, 88 for a month or day",
            (Kind::Date, _) => "is not a real date such as 2021-07-16",
            _ => "is not a real date or time such as 2021-07-16 or 2021-07-16T08:30",
        })
    };
    let mut moment = read(text, row.unknown).map_err(|unreadable| match unreadable {
        Unreadable::NotADate => misfit(),
        Unreadable::Ambiguous => {
            Misfit { ambiguous: true, ..Misfit::new("is ambiguous: day or month first? Write it as year-month-day") }
        }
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
        return Err(misfit());
    }
    Ok(moment.spell(moment.count, if row.compact { ["", "", "", "_", "", ""] } else { SEPARATORS }) + &moment.tail)
}

/// Reads a date, with or without a time. `unknown` allows QX/T 514's marks for unknown fields.
pub(crate) fn read(text: &str, unknown: bool) -> Result<Moment, Unreadable> {
    let text = narrowed(text);
    let mut reader = Reader { rest: &text, moment: Moment::default() };
    let first = reader.digits();
    match first.len() {
        8 | 12 | 14 => reader.packed(first),
        4 => reader.year_first(first).ok_or(Unreadable::NotADate)?,
        1 | 2 => reader.year_last(first)?,
        _ => return Err(Unreadable::NotADate),
    }
    let complete = reader.rest.is_empty() || reader.time().is_some();
    if complete && reader.moment.is_real(unknown) { Ok(reader.moment) } else { Err(Unreadable::NotADate) }
}

struct Reader<'a> {
    rest: &'a str,
    moment: Moment,
}

impl<'a> Reader<'a> {
    fn digits(&mut self) -> &'a str {
        let (digits, rest) = self.rest.split_at(self.rest.bytes().take_while(u8::is_ascii_digit).count());
        self.rest = rest;
        digits
    }

    fn skip(&mut self, marks: &[char]) -> bool {
        self.rest.strip_prefix(marks).map(|rest| self.rest = rest).is_some()
    }

    /// A Chinese unit, which may have spaces around it.
    fn unit(&mut self, units: &[char]) -> bool {
        self.rest.trim_start().strip_prefix(units).map(|rest| self.rest = rest.trim_start()).is_some()
    }

    fn push(&mut self, digits: &str) {
        self.moment.fields[self.moment.count] = digits.parse().unwrap_or(u16::MAX);
        self.moment.count += 1;
    }

    fn field(&mut self) -> Option<usize> {
        let digits = self.digits();
        matches!(digits.len(), 1 | 2).then(|| self.push(digits)).map(|()| digits.len())
    }

    /// Fields with nothing between them.
    fn packed(&mut self, mut digits: &str) {
        while !digits.is_empty() {
            let (field, rest) = digits.split_at(if self.moment.count == 0 { 4 } else { 2 });
            self.push(field);
            digits = rest;
        }
    }

    fn year_first(&mut self, year: &str) -> Option<()> {
        self.push(year);
        if self.unit(&['年']) {
            for units in [&['月'][..], &['日', '号']] {
                if !self.rest.is_empty() {
                    self.field()?;
                    self.unit(units).then_some(())?;
                }
            }
        } else if let Some(mark) = self.rest.chars().next() {
            self.skip(&['-', '/', '.']).then_some(())?;
            let width = self.field()?;
            if self.skip(&[mark]) {
                self.field()?;
            } else if mark == '.' && width == 1 {
                // A spreadsheet turns 2021.10 into 2021.1.
                return None;
            }
        }
        Some(())
    }

    fn year_last(&mut self, first: &str) -> Result<(), Unreadable> {
        let second = self.skip(&['-', '/', '.']).then(|| self.digits()).filter(|second| matches!(second.len(), 1 | 2));
        let year = self.skip(&['-', '/', '.']).then(|| self.digits()).filter(|year| year.len() == 4);
        let (second, year) = second.zip(year).ok_or(Unreadable::NotADate)?;
        [year, first, second].into_iter().for_each(|field| self.push(field));
        let [_, month, day, ..] = &mut self.moment.fields;
        if *month > 12 {
            std::mem::swap(month, day);
        } else if *day <= 12 && month != day {
            return Err(Unreadable::Ambiguous);
        }
        Ok(())
    }

    /// Reads all that follows a date.
    fn time(&mut self) -> Option<()> {
        if self.moment.count == 3 {
            self.skip(&['T', '_']);
            self.rest = self.rest.trim_start();
            let hour = self.digits();
            match hour.len() {
                4 | 6 => self.packed(hour),
                1 | 2 => {
                    self.push(hour);
                    self.minutes()?;
                }
                _ => return None,
            }
        }
        (self.moment.count > 3).then_some(())?;
        let tail = self.rest;
        if self.moment.count == 6 && self.skip(&['.']) && self.digits().is_empty() {
            return None;
        }
        let is_zone = self.rest.is_empty()
            || ["Z", "+##:##", "+####", "+##"]
                .iter()
                .any(|shape| super::shapes::fits(shape, &self.rest.replace('-', "+")));
        is_zone.then(|| self.moment.tail = tail.to_ascii_uppercase())
    }

    fn minutes(&mut self) -> Option<()> {
        if self.unit(&['时', '点']) {
            for unit in ['分', '秒'] {
                if !self.rest.is_empty() {
                    self.field()?;
                    self.unit(&[unit]).then_some(())?;
                }
            }
            self.moment.count = self.moment.count.max(5);
        } else if super::shapes::fits("-##-##", self.rest) {
            // The seismic guide writes hh-mm-ss (row 39).
            let digits = std::mem::take(&mut self.rest).replace('-', "");
            self.packed(&digits);
        } else {
            self.skip(&[':']).then(|| self.field())??;
            if self.skip(&[':']) {
                self.field()?;
            }
        }
        Some(())
    }
}

impl Moment {
    fn is_real(&self, unknown: bool) -> bool {
        let [year, month, ..] = self.fields;
        // 8888 is itself a leap year, so an unknown year allows 29 February.
        let days = jiff::civil::Date::new(year as i16, month as i8, 1).map_or(31, |first| first.days_in_month() as u16);
        let ranges = [1..=2999, 1..=12, 1..=days, 0..=23, 0..=59, 0..=60];
        (0..self.count).all(|n| ranges[n].contains(&self.fields[n]) || unknown && self.fields[n] == UNKNOWN[n])
    }

    /// The fields before the first unknown one.
    fn known(&self) -> &[u16] {
        &self.fields[..(0..self.count).take_while(|n| self.fields[*n] != UNKNOWN[*n]).count()]
    }

    /// Whether this is surely the earlier one. Times in different zones are not compared.
    pub(super) fn is_before(&self, other: &Self) -> bool {
        let shared = self.known().len().min(other.known().len());
        self.tail == other.tail && self.fields[..shared] < other.fields[..shared]
    }

    /// The ISO 8601 form, as far as the fields are known.
    pub(crate) fn known_part(&self) -> Option<String> {
        let count = self.known().len();
        (count > 0).then(|| self.spell(if count == 4 { 3 } else { count }, SEPARATORS))
    }

    /// `YYYYMMDDhhmmss`, as far as the fields are known.
    pub(crate) fn digits(&self) -> String {
        self.spell(self.known().len(), [""; 6])
    }

    fn spell(&self, count: usize, separators: [&str; 6]) -> String {
        let mut text = String::with_capacity(20);
        for (n, field) in self.fields[..count].iter().enumerate() {
            let _ = write!(text, "{}{field:0width$}", separators[n], width = if n == 0 { 4 } else { 2 });
        }
        text
    }
}
