//! The numbers and dates of workbooks, as the text that a person sees.

use calamine::{Data, ExcelDateTime, NumberFormat, Style};

use super::{Cell, Kind};

/// The built-in formats that Chinese Excel shows as `2021年7月` (ECMA-376, part 1, 18.8.30). Files give only the number.
const MONTH_FORMATS: [u32; 5] = [27, 36, 50, 52, 57];

/// An xls file's number formats cannot be read, so a month cannot be told from its first day.
pub(super) fn xls_cell(data: &Data) -> Cell {
    match cell(data.clone(), None) {
        date if date.kind == Kind::Date && date.text.ends_with("-01") => Cell { kind: Kind::DayOrMonth, ..date },
        other => other,
    }
}

pub(super) fn cell(data: Data, style: Option<&Style>) -> Cell {
    let pattern = style.and_then(|style| style.number_format.as_ref()).map_or("", pattern);
    let (text, kind) = match data {
        Data::Empty => return Cell::default(),
        Data::String(text) | Data::DurationIso(text) => return Cell::text(text.replace("\r\n", "\n").trim()),
        Data::Bool(value) => (value.to_string(), Kind::Text),
        Data::Int(number) => return self::number(number as f64, pattern),
        Data::Float(number) => return self::number(number, pattern),
        Data::DateTime(time) => (date(&time, pattern), Kind::Date),
        Data::DateTimeIso(text) => (text.trim_end_matches("T00:00:00").to_owned(), Kind::Date),
        Data::Error(error) => (error.to_string(), Kind::Error),
    };
    Cell { text, kind, link: None }
}

/// A format of zeros, such as `000` or `0.00`, gives back the zeros of a code. It never rounds a value.
pub(super) fn number(number: f64, pattern: &str) -> Cell {
    // Excel works to fifteen digits; the rest is noise such as 0.30000000000000004.
    let number: f64 = format!("{number:.14e}").parse().unwrap_or(number);
    let pattern = pattern.split(['_', ';']).next().unwrap_or_default();
    if pattern.ends_with('%') {
        return Cell::text(&format!("{}%", self::number(number * 100.0, "").text));
    }
    let decimals = pattern.split_once('.').map_or(0, |(_, decimals)| decimals.len());
    let padded = format!("{number:0width$.decimals$}", width = pattern.len().min(40), decimals = decimals.min(40));
    if pattern.len() > 1 && pattern.bytes().all(|byte| b"0.".contains(&byte)) && padded.parse() == Ok(number) {
        return Cell::text(&padded);
    }
    Cell { text: number.to_string(), kind: Kind::Number, link: None }
}

fn date(time: &ExcelDateTime, pattern: &str) -> String {
    if time.is_duration() || time.as_f64() < 1.0 {
        let seconds = (time.as_f64() * 86_400.0).round() as i64;
        return format!("{:02}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60);
    }
    // Typing 2021-07 makes the first of July, shown without its day.
    let (shows_month, shows_day) = shown_parts(pattern);
    match time.to_ymd_hms_milli() {
        (year, 1, 1, 0, 0, 0, _) if !shows_month && !shows_day => format!("{year:04}"),
        (year, month, 1, 0, 0, 0, _) if !shows_day => format!("{year:04}-{month:02}"),
        (year, month, day, 0, 0, 0, _) => format!("{year:04}-{month:02}-{day:02}"),
        (year, month, day, hour, minute, second, _) => {
            format!("{year:04}-{month:02}-{day:02}T{hour:02}:{minute:02}:{second:02}")
        }
    }
}

fn pattern(format: &NumberFormat) -> &str {
    match format.format_id {
        Some(id) if MONTH_FORMATS.contains(&id) && format.format_code == "General" => "yyyy-mm",
        _ => &format.format_code,
    }
}

/// Whether a date's format shows its month and its day. One that lacks the year is taken whole.
pub(super) fn shown_parts(pattern: &str) -> (bool, bool) {
    let shown = pattern.rsplit(']').next().unwrap_or_default().to_ascii_lowercase();
    if shown.contains('y') { (shown.contains('m'), shown.contains('d')) } else { (true, true) }
}
