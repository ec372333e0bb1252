//! The grammar of each field (annexes C to H). Writing and reading a tag both go through it, so whatever is
//! written can be read.

use moid_proto::notice::words;
use moid_proto::{Notice, notice};

use super::Field;
use super::tables::{self, CARRIERS, SIDES, STOREROOMS, Table, WEATHER};
use crate::spelling::{narrowed, trimmed};

/// The last code of QX/T 514, annex D, counting the reserved ones.
const LAST_ARCHIVE: &str = "41";

/// What should stand at a place, in English and in Chinese.
type Expected<'a> = (&'a str, &'a str);

/// A place in a tag's text, or in one field by itself.
pub(super) struct Cursor<'a> {
    text: &'a [u8],
    pub(super) at: usize,
    pub(super) field: Field,
}

/// A field as a person typed it, checked and in the form that a tag holds.
pub(super) fn checked(field: Field, typed: &str) -> Result<String, Notice> {
    let text = narrowed(trimmed(typed)).to_ascii_uppercase();
    let mut cursor = Cursor::new(text.as_bytes());
    let mut value = cursor.read(field)?;
    if field == Field::Code && cursor.may_number_copy() {
        value.push(cursor.next());
    }
    cursor.end()?;
    Ok(value)
}

impl<'a> Cursor<'a> {
    pub(super) fn new(text: &'a [u8]) -> Self {
        Self { text, at: 0, field: Field::Version }
    }

    pub(super) fn rest(&self) -> &'a [u8] {
        &self.text[self.at..]
    }

    /// Reads a field. A code is read as far as its copy's letter, since a digit after that may be the level.
    pub(super) fn read(&mut self, field: Field) -> Result<String, Notice> {
        let start = self.at;
        self.field = field;
        match field {
            Field::Version => self.version()?,
            Field::Storeroom => self.storeroom()?,
            Field::Carrier => self.carrier()?,
            Field::Location => self.location()?,
            Field::Code => return self.code(),
            Field::Level => self.listed(&tables::LEVELS, ("a level from 0 to 5", "密级代码 0 至 5"))?,
            Field::Retention => self.listed(&tables::RETENTION, ("001, 002 or 003", "代码 001、002 或 003"))?,
        }
        Ok(self.since(start).to_owned())
    }

    /// Whether the cursor stands between a copy's letter and a digit that could number the copy.
    pub(super) fn may_number_copy(&self) -> bool {
        self.text[..self.at].last().is_some_and(u8::is_ascii_uppercase) && matches!(self.rest(), [b'1'..=b'9', ..])
    }

    /// Takes one byte, which the caller has seen to be there.
    pub(super) fn next(&mut self) -> char {
        self.at += 1;
        self.text[self.at - 1].into()
    }

    pub(super) fn end(&self) -> Result<(), Notice> {
        if self.rest().is_empty() { Ok(()) } else { Err(self.expected(("the end", "结尾"))) }
    }

    pub(super) fn fault(&self, at: usize, cause: Notice) -> Notice {
        self.field.fault_at(at, cause)
    }

    /// The storeroom's `_` follows two digits of its own, and so tells a version of one digit from one of two.
    fn version(&mut self) -> Result<(), Notice> {
        let width = if self.text.get(3) != Some(&b'_') && self.text.get(4) == Some(&b'_') { 2 } else { 1 };
        let digits = self.digits(width, width, ("the digit of a version from 1 to 10", "版本号 1 至 10"))?;
        match digits.parse().ok().filter(|_| !digits.starts_with('0')).and_then(tables::capacity) {
            Some(_) => Ok(()),
            None => Err(self.fault(0, notice!(TAG_UNKNOWN_VERSION, version = digits))),
        }
    }

    fn storeroom(&mut self) -> Result<(), Notice> {
        let archive =
            self.digits(2, 2, ("the archive's two digits, as in 19_K01", "两位数字的档案馆编码（如 19_K01 中的 19）"))?;
        if archive > LAST_ARCHIVE {
            return Err(self.fault(self.at - 2, notice!(TAG_UNKNOWN_ARCHIVE, archive)));
        }
        self.mark(b"_")?;
        self.listed(&STOREROOMS, ("K or Z", "字母 K 或 Z"))?;
        self.digits(2, 2, ("the storeroom's two digits", "两位数字的库房号"))?;
        Ok(())
    }

    fn carrier(&mut self) -> Result<(), Notice> {
        self.listed(&CARRIERS, ("a carrier of table D.2, such as A01 or F04", "表 D.2 中的载体代码（如 A01、F04）"))?;
        self.mark(b"_")?;
        if self.rest().starts_with(b"0") {
            return Err(self.expected(("the carrier's number, without zeros in front", "不以 0 开头的载体序号")));
        }
        self.digits(1, 9, ("the carrier's number", "载体序号"))?;
        Ok(())
    }

    fn location(&mut self) -> Result<(), Notice> {
        self.run(
            1,
            1,
            u8::is_ascii_uppercase,
            ("the zone's letter, as in A-01-B-02-03", "表示区的字母（如 A-01-B-02-03 中的 A）"),
        )?;
        self.mark(b"-")?;
        self.digits(2, 2, ("the row's two digits", "两位数字的排号"))?;
        self.mark(b"-")?;
        self.listed(&SIDES, ("side A or B", "表示面的字母 A 或 B"))?;
        self.mark(b"-")?;
        self.digits(2, 2, ("the bay's two digits", "两位数字的组号"))?;
        self.mark(b"-")?;
        self.digits(2, 2, ("the shelf's two digits", "两位数字的层号"))?;
        Ok(())
    }

    fn code(&mut self) -> Result<String, Notice> {
        let start = self.at;
        let is_plain = |byte: &u8| byte.is_ascii_digit() || byte.is_ascii_uppercase();
        self.run(1, 5, is_plain, ("a class number, such as 31511", "分类号（如 31511）"))?;
        if self.skips(b'/') {
            self.listed(&WEATHER, ("an element of table F.2, such as T", "表 F.2 中的要素代码（如 T）"))?;
        }
        if self.skips(b'-') {
            self.listed(&CARRIERS, ("a carrier of table D.2, such as A01", "表 D.2 中的载体代码（如 A01）"))?;
        }
        self.mark(b"_")?;
        let letters = self.run(0, 2, u8::is_ascii_uppercase, ("", ""))?.len();
        self.digits(3, 6 - letters, ("a region code of 3 to 6 characters", "地域号（3 至 6 个字符）"))?;
        if self.skips(b'.') {
            self.digits(1, 1, ("a digit, as in 54738.2", "一位数字（如 54738.2 中的 2）"))?;
        }
        self.mark(b"_")?;
        let first = self.date()?;
        let before = self.since(start);
        self.mark(b"-_")?;
        let joint = self.at;
        let last = self.date()?;
        let (first_known, last_known) = (known(first), known(last));
        let shared = first_known.len().min(last_known.len());
        if last_known[..shared] < first_known[..shared] {
            return Err(self.fault(joint, notice!(TAG_PERIOD_REVERSED, last, first)));
        }
        self.mark(b"_")?;
        self.digits(4, 4, ("a serial number of four digits", "四位数字的序号"))?;
        self.run(0, 1, u8::is_ascii_uppercase, ("", ""))?;
        Ok([before, "-", self.since(joint)].concat())
    }

    /// `YYYY`, `YYYYMM` or `YYYYMMDD`, where eights stand for what is unknown.
    fn date(&mut self) -> Result<&'a str, Notice> {
        let start = self.at;
        let date = self.digits(4, 8, ("a date as YYYY or YYYYMMDD", "年份或日期（如 1998、19980101）"))?;
        let part = |from: usize| date.get(from..from + 2).filter(|it| *it != "88").and_then(|it| it.parse().ok());
        // The year 8888 is a leap year, so every day of the calendar passes with it.
        let year = date[..4].parse().unwrap_or_default();
        match jiff::civil::Date::new(year, part(4).unwrap_or(1), part(6).unwrap_or(1)) {
            Ok(_) if date.len() % 2 == 0 => Ok(date),
            _ => Err(self.fault(start, notice!(TAG_WRONG_DATE, date))),
        }
    }

    fn listed(&mut self, table: &'static Table, what: Expected<'_>) -> Result<(), Notice> {
        let Some(row) = tables::starting(table, self.rest()) else {
            return Err(self.unlike(what, table.first().map_or(1, |row| row.code.len())));
        };
        self.at += row.code.len();
        Ok(())
    }

    fn digits(&mut self, least: usize, most: usize, what: Expected<'_>) -> Result<&'a str, Notice> {
        self.run(least, most, u8::is_ascii_digit, what)
    }

    fn run(&mut self, least: usize, most: usize, fits: fn(&u8) -> bool, what: Expected<'_>) -> Result<&'a str, Notice> {
        let start = self.at;
        while self.at - start < most && self.text.get(self.at).is_some_and(fits) {
            self.at += 1;
        }
        if self.at - start < least { Err(self.expected(what)) } else { Ok(self.since(start)) }
    }

    /// Takes one of these marks. The first is the usual one.
    fn mark(&mut self, marks: &[u8]) -> Result<(), Notice> {
        if marks.iter().any(|mark| self.skips(*mark)) {
            return Ok(());
        }
        let mark = char::from(marks[0]);
        Err(self.expected((&format!("\"{mark}\""), &format!("“{mark}”"))))
    }

    fn skips(&mut self, mark: u8) -> bool {
        let is_there = self.text.get(self.at) == Some(&mark);
        self.at += usize::from(is_there);
        is_there
    }

    /// Only ASCII is ever taken.
    fn since(&self, start: usize) -> &'a str {
        str::from_utf8(&self.text[start..self.at]).unwrap_or_default()
    }

    fn expected(&self, what: Expected<'_>) -> Notice {
        self.unlike(what, 1)
    }

    fn unlike(&self, what: Expected<'_>, width: usize) -> Notice {
        let expected = words(what.0, what.1, "");
        let cause = match &self.rest()[..width.min(self.rest().len())] {
            [] => notice!(TAG_ENDS_EARLY, expected),
            found => notice!(TAG_UNEXPECTED_BYTES, expected, found = found.escape_ascii().to_string()),
        };
        self.fault(self.at, cause)
    }
}

/// The start of a date, as far as it is known.
fn known(date: &str) -> &str {
    let unknown = [(0, "8888"), (4, "88"), (6, "88")].into_iter();
    let mut unknown = unknown.filter(|(from, eights)| date.get(*from..).is_some_and(|rest| rest.starts_with(eights)));
    unknown.next().map_or(date, |(from, _)| &date[..from])
}
