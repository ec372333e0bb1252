//! A period as two points in time, so that periods can be compared.

use jiff::ToSpan;
use jiff::civil::DateTime;

use super::period;
use crate::dates;

/// From the first minute to the last, both included, counted from the start of the year 0 in UTC.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Span {
    pub first: u32,
    pub last: u32,
}

impl Span {
    /// Reads a date, a time or a period, however it is written. `1990` is that whole year, and a time without a zone
    /// is in UTC. Gives nothing for a loose period, or one that ends before it starts.
    pub fn of(text: &str) -> Option<Self> {
        let period = period(text)?;
        let (start, end) = period.split_once('/').unwrap_or((&period, &period));
        let first = if start == ".." { 0 } else { Self::of_instant(start)?.first };
        let last = if end == ".." { u32::MAX } else { Self::of_instant(end)?.last };
        (first <= last).then_some(Self { first, last })
    }

    fn of_instant(text: &str) -> Option<Self> {
        let moment = dates::read(text, false).ok()?;
        let [year, month, day, hour, minute, _] = moment.fields;
        let start =
            DateTime::new(year as i16, month.max(1) as i8, day.max(1) as i8, hour as i8, minute as i8, 0, 0).ok()?;
        let length = match moment.count {
            1 => 1.year(),
            2 => 1.month(),
            3 => 1.day(),
            4 => 1.hour(),
            _ => 1.minute(),
        };
        let minutes = |time: DateTime| time.duration_since(DateTime::ZERO).as_mins() - zone_minutes(&moment.tail);
        let (first, next) = (minutes(start), minutes(start.checked_add(length).ok()?));
        Some(Self { first: first.try_into().ok()?, last: (next - 1).try_into().ok()? })
    }
}

/// How far ahead of UTC the zone at the end of a time is.
fn zone_minutes(tail: &str) -> i64 {
    let Some(at) = tail.find(['+', '-']) else { return 0 };
    let digits = tail[at + 1..].replace(':', "");
    let [hours, minutes] = [0, 2].map(|at| digits.get(at..at + 2).and_then(|it| it.parse::<i64>().ok()).unwrap_or(0));
    (hours * 60 + minutes) * if tail[at..].starts_with('-') { -1 } else { 1 }
}
