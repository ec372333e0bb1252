//! Dates as people write them, and their one stored form. A date that can be read in two ways is never guessed.

use std::fmt::Write;

use crate::spelling::narrowed;

/// What stands for an unknown year, month, day, hour, minute and second (QX/T 514, B8 and C8).
const UNKNOWN: [u16; 6] = [8888, 88, 88, 88, 88, 88];
pub(crate) const SEPARATORS: [&str; 6] = ["", "-", "-", "T", ":", ":"];

/// A year, and as many of the fields after it as were written.
#[derive(Default)]
pub(crate) struct Moment {
    pub(crate) fields: [u16; 6],
    pub(crate) count: usize,
    /// A fraction of a second and a zone, as written.
    pub(crate) tail: String,
}

pub(crate) enum Unreadable {
    NotADate,
    /// Day and month could be either way round.
    Ambiguous,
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
        let Some(rest) = self.rest.strip_prefix(marks) else { return false };
        self.rest = rest;
        true
    }

    /// A Chinese unit, which may have spaces around it.
    fn unit(&mut self, units: &[char]) -> bool {
        let Some(rest) = self.rest.trim_start().strip_prefix(units) else { return false };
        self.rest = rest.trim_start();
        true
    }

    fn push(&mut self, digits: &str) {
        self.moment.fields[self.moment.count] = digits.parse().unwrap_or(u16::MAX);
        self.moment.count += 1;
    }

    fn field(&mut self) -> Option<usize> {
        let digits = self.digits();
        if !matches!(digits.len(), 1 | 2) {
            return None;
        }
        self.push(digits);
        Some(digits.len())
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
                    if !self.unit(units) {
                        return None;
                    }
                }
            }
        } else if let Some(mark) = self.rest.chars().next() {
            if !self.skip(&['-', '/', '.']) {
                return None;
            }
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
        for field in [year, first, second] {
            self.push(field);
        }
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
        if self.moment.count <= 3 {
            return None;
        }
        let tail = self.rest;
        if self.moment.count == 6 && self.skip(&['.']) && self.digits().is_empty() {
            return None;
        }
        let is_zone = self.rest.is_empty()
            || ["Z", "+##:##", "+####", "+##"]
                .iter()
                .any(|shape| crate::shape::fits(shape, &self.rest.replace('-', "+")));
        if !is_zone {
            return None;
        }
        self.moment.tail = tail.to_ascii_uppercase();
        Some(())
    }

    fn minutes(&mut self) -> Option<()> {
        if self.unit(&['时', '点']) {
            for unit in ['分', '秒'] {
                if !self.rest.is_empty() {
                    self.field()?;
                    if !self.unit(&[unit]) {
                        return None;
                    }
                }
            }
            self.moment.count = self.moment.count.max(5);
        } else if crate::shape::fits("-##-##", self.rest) {
            // The seismic guide writes hh-mm-ss (row 39).
            let digits = std::mem::take(&mut self.rest).replace('-', "");
            self.packed(&digits);
        } else {
            if !self.skip(&[':']) {
                return None;
            }
            self.field()?;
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
    pub(crate) fn is_before(&self, other: &Self) -> bool {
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

    pub(crate) fn spell(&self, count: usize, separators: [&str; 6]) -> String {
        let mut text = String::with_capacity(20);
        for (n, field) in self.fields[..count].iter().enumerate() {
            let _ = write!(text, "{}{field:0width$}", separators[n], width = if n == 0 { 4 } else { 2 });
        }
        text
    }
}
