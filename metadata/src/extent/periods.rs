//! Dates and periods in free text.

use crate::dates::{self, SEPARATORS};
use crate::spelling::{is_digits, narrowed};

/// What stands between the ends of a period.
const JOINTS: [char; 6] = ['/', '~', '〜', '至', '到', '-'];
const OPEN_ENDS: [&str; 11] = ["", "..", "今", "至今", "迄今", "目前", "现在", "当前", "实时", "now", "present"];
/// All that a loose time is written with, beside digits and joints.
const TIME_WORDS: &str = "年月日号时代世纪初中末底旬约前后今迄目现在当实以来起止自从上下半叶左右公元春夏秋冬季 .:";
const LONGEST_PERIOD: usize = 100;

/// A coverage that is a time and not a place: in ISO 8601 with `..` for an open end, or as written if it is loose.
pub(crate) fn period(text: &str) -> Option<String> {
    if text.len() > LONGEST_PERIOD {
        return None;
    }
    // Observers end a day at hour 24, and RFC 3339 allows a small `t` and `z`.
    let narrow = narrowed(text).to_ascii_uppercase().replace("T24:00", "T23:59");
    let end = |text: &str| {
        let text = text.trim();
        let is_open = text.starts_with("9999") || OPEN_ENDS.iter().any(|open| open.eq_ignore_ascii_case(text));
        if is_open { Some("..".to_owned()) } else { instant(text) }
    };
    let interval = |(start, finish): (&str, &str)| {
        Some(format!("{}/{}", end(start)?, end(finish)?)).filter(|interval| interval != "../..")
    };
    if narrow.contains('=') {
        // DCMI's Period encoding.
        let part = |name| narrow.split(';').filter_map(|it| it.split_once('=')).find(|it| it.0.trim() == name);
        let [start, finish] = ["START", "END"].map(|name| part(name).map_or("", |(_, value)| value));
        return interval((start, finish));
    }
    let halves = narrow.match_indices(JOINTS);
    let mut halves: Vec<_> =
        halves.map(|(at, joint)| (narrow[..at].trim_end_matches('-'), &narrow[at + joint.len()..])).collect();
    // 1961-06-15/2020 ends in 2020, and not on 06-15/2020.
    halves.sort_by_key(|(_, finish)| !finish.trim().get(..4).is_some_and(is_digits));
    if let Some(exact) = instant(&narrow).or_else(|| halves.into_iter().find_map(interval)) {
        return Some(exact);
    }
    let is_in_words = narrow.chars().all(|c| c.is_ascii_digit() || JOINTS.contains(&c) || TIME_WORDS.contains(c))
        && narrow.contains(['年', '月', '纪', '今', '实']);
    let has_a_date = narrow.split_once('/').is_some_and(|(start, finish)| instant(start).or(instant(finish)).is_some());
    (is_in_words || has_a_date).then(|| text.to_owned())
}

/// A date or time in ISO 8601.
fn instant(text: &str) -> Option<String> {
    // Weather data count in months and hours: 195101, 1961010108. An hour alone is no ISO time.
    let spelt = match text.len() {
        6 if is_digits(text) => format!("{}-{}", &text[..4], &text[4..]),
        10 if is_digits(text) => format!("{text}00"),
        _ => text.to_owned(),
    };
    let moment = dates::read(&spelt, false).ok()?;
    // Six digits are also a postcode, or the code of a county.
    let is_plausible = text.len() != 6 || !is_digits(text) || (1800..=2100).contains(&moment.fields[0]);
    is_plausible.then(|| moment.spell(moment.count, SEPARATORS) + &moment.tail)
}

/// For an element that holds a date: whether the text has the form of one, or holds one, that does not exist.
pub(crate) fn is_impossible_date(text: &str) -> bool {
    let narrow = narrowed(text);
    let numbers = numbers(&narrow);
    let is_impossible = match numbers[..] {
        [(digits, "")] if digits.len() == narrow.len() => is_impossible_packed(digits),
        // 2020-21 is a season, and 1961-90 a span of years.
        [(year, "-" | "/" | "."), (month, "")] if year.len() == 4 && month.len() <= 2 => {
            let (year, month) = (value(year), value(month));
            !(1..=12).contains(&month) && month <= year % 100 && month != (year + 1) % 100
        }
        [(first, "-" | "/" | "."), (second, "-" | "/" | "."), (year, ""), ..]
            if first.len() <= 2 && year.len() == 4 =>
        {
            let [first, second, year] = [first, second, year].map(value);
            !exists(&[year, first, second]) && !exists(&[year, second, first])
        }
        _ => false,
    };
    is_impossible || has_impossible_date(text)
}

/// For any text: whether it holds a full date, or one in Chinese, that does not exist.
pub(crate) fn has_impossible_date(text: &str) -> bool {
    // The lunar calendar's second month can have 30 days.
    if ["农历", "阴历", "旧历"].iter().any(|calendar| text.contains(calendar)) {
        return false;
    }
    let narrow = narrowed(text);
    let numbers = numbers(&narrow);
    let is_day = |unit: &str| unit.starts_with(['日', '号']);
    let is_year = |digits: &str| digits.len() == 4 && (1000..3000).contains(&value(digits));
    let starts_impossible = |index: usize| match numbers[index..] {
        [(year, "年"), (month, "月"), (day, unit), ..] if is_day(unit) => !exists(&[year, month, day].map(value)),
        [(_, "年"), (month, unit), ..] if unit.starts_with('月') => !exists(&[LEAP_YEAR, value(month)]),
        [(month, "月"), (day, unit), ..] if is_day(unit) => !exists(&[LEAP_YEAR, value(month), value(day)]),
        [(year, mark @ ("-" | "/" | ".")), (month, again), (day, after), ref rest @ ..]
            if is_year(year) && mark == again && month.len() <= 2 && day.len() <= 2 =>
        {
            let time = match rest {
                [(hour, ":"), (minute, _), ..] if matches!(after, "T" | "") => [value(hour), value(minute)],
                _ => [0, 0],
            };
            // A longer chain of numbers is a code.
            let is_code = index > 0 && numbers[index - 1].1 == mark && mark == "."
                || after == mark && rest.first().is_some_and(|(next, _)| !is_year(next) && mark != "-");
            !is_code && !exists(&[value(year), value(month), value(day), time[0], time[1]])
        }
        _ => false,
    };
    let is_packed_interval =
        matches!(numbers[..], [(_, "/" | "-" | "~" | "至"), (_, "")]) && narrow.starts_with(['1', '2']);
    (0..numbers.len()).any(starts_impossible)
        || is_packed_interval && numbers.iter().any(|(digits, _)| digits.len() >= 8 && is_impossible_packed(digits))
}

const LEAP_YEAR: u32 = 2000;

fn is_impossible_packed(digits: &str) -> bool {
    if !matches!(digits.len(), 6 | 8 | 10 | 12 | 14) {
        return false;
    }
    let pairs = (4..digits.len()).step_by(2).map(|at| value(&digits[at..at + 2]));
    let fields: Vec<u32> = [value(&digits[..4])].into_iter().chain(pairs).collect();
    let is_span_of_years = digits.len() == 8 && (fields[0]..=2200).contains(&value(&digits[4..]));
    // Six digits may be yyMMdd, and ten the seconds since 1970.
    let is_other = digits.len() == 6 && exists(&[LEAP_YEAR, fields[0] % 100, fields[1]]) || fields[0] < 1800;
    !is_span_of_years && !is_other && !exists(&fields)
}

/// Whether there is a time with this year, and these fields after it. Observers count the hours to 24, QX/T 514 writes
/// 88 for what is unknown, and a year such as 9999 stands for an open end.
fn exists(fields: &[u32]) -> bool {
    let month = fields.get(1).and_then(|month| i8::try_from(*month).ok()).unwrap_or(1);
    let year = i16::try_from(fields[0]).unwrap_or(i16::MAX);
    let days = jiff::civil::Date::new(year, month, 1).map_or(31, |first| first.days_in_month() as u32);
    let ranges = [1..=12, 1..=days, 0..=24, 0..=59, 0..=60];
    fields[0] >= 3000 || fields[1..].iter().zip(ranges).all(|(field, range)| range.contains(field) || *field == 88)
}

/// Each run of digits, with the trimmed text between it and the next.
fn numbers(text: &str) -> Vec<(&str, &str)> {
    let (mut numbers, mut rest) = (Vec::new(), text.trim_start_matches(|c: char| !c.is_ascii_digit()));
    while !rest.is_empty() {
        let (digits, after) = rest.split_at(rest.find(|c: char| !c.is_ascii_digit()).unwrap_or(rest.len()));
        let (between, next) = after.split_at(after.find(|c: char| c.is_ascii_digit()).unwrap_or(after.len()));
        numbers.push((digits, between.trim()));
        rest = next;
    }
    numbers
}

fn value(digits: &str) -> u32 {
    digits.parse().unwrap_or(u32::MAX)
}
