//! The cells of a service's row as clerks write them, in the one form that a node takes.

use std::collections::HashMap;
use std::sync::LazyLock;

use moid_proto::notice::{Argument, words};
use moid_proto::v1::{Element, ImportedService, ServiceStatus, State};
use moid_proto::{Day, Notice, notice};

use super::COLUMNS;
use crate::dates;
use crate::read::Item;
use crate::spelling::{key, narrowed, trimmed};

const ENDLESS: &str = "9999-12-31";
/// What parts the days of a period, the surest first.
const DASHES: [&str; 7] = ["至", "到", "~", " to ", " - ", "--", "-"];

static WORDS: LazyLock<HashMap<String, &str>> = LazyLock::new(|| {
    let rows = include_str!("../../../tables/service-words.tsv").lines().filter_map(|row| row.split_once('\t'));
    rows.flat_map(|(meaning, words)| words.split(' ').map(move |word| (key(word), meaning))).collect()
});

pub(super) fn service(item: Item) -> Result<ImportedService, Notice> {
    let Item { moid, description, standing, .. } = item;
    let mut service =
        ImportedService { moid: moid.unwrap_or_default(), level: description.level, ..ImportedService::default() };
    let mut period = None;
    for Element { name: id, values } in
        description.metadata.into_iter().filter(|it| COLUMNS.element(&it.name).is_some())
    {
        let mut texts = values.into_iter().map(|value| value.text).filter(|text| !is_nothing(text));
        if id == "products" {
            texts.for_each(|text| service.products.extend(products(&text)));
            continue;
        }
        let Some(text) = texts.next() else { continue };
        if texts.any(|other| other != text) {
            return Err(notice!(SERVICE_FIELD_TWICE, field = name(&id)));
        }
        let in_field = |message: Notice| notice!(IN_SERVICE_FIELD, field = name(&id), message);
        match id.as_str() {
            "code" => service.moid = text,
            "user" => service.user = text,
            "user_name" => service.user_name = text,
            "parts" => service.with_parts = Some(yes_or_no(&text).map_err(in_field)?),
            "from" => service.first_day = day(&text).map_err(in_field)?,
            "until" => service.last_day = last_day(&text).map_err(in_field)?,
            "period" => period = Some(text),
            "purpose" => service.purpose = text,
            "kind" => service.kind = text,
            "rights" => service.rights = text,
            "status" => service.set_status(meaning(&text).unwrap_or(&text).parse()?),
            "reason" => service.reason = text,
            "provider" => service.provider = text,
            "applicant" => service.applicant = text,
            "approved" => service.approved_day = day(&text).map_err(in_field)?,
            _ => {}
        }
    }
    // Beside both days, it is a remark such as "one year".
    if let Some(period) = period.filter(|_| service.first_day.is_empty() || service.last_day.is_empty()) {
        add_period(&mut service, &period)?;
    }
    if standing.state() == State::Withdrawn {
        service.set_status(ServiceStatus::Revoked);
    }
    if service.reason.is_empty() {
        service.reason = standing.reason;
    }
    Ok(service)
}

/// A column's name.
pub(super) fn name(id: &str) -> Argument {
    words(id, COLUMNS.element(id).map_or("", |column| column.zh()), "")
}

fn meaning(text: &str) -> Option<&'static str> {
    (text.len() < 30).then(|| WORDS.get(&key(text)).copied()).flatten()
}

fn is_nothing(text: &str) -> bool {
    text.len() < 10 && (key(text).is_empty() || meaning(text) == Some("nothing"))
}

/// No MOID holds any of these marks.
fn products(cell: &str) -> impl Iterator<Item = String> {
    let parts = cell.split(|mark: char| mark.is_whitespace() || ",;|，；｜、".contains(mark));
    parts.map(trimmed).filter(|part| !part.is_empty()).map(str::to_owned)
}

fn yes_or_no(text: &str) -> Result<bool, Notice> {
    match meaning(text) {
        Some(answer @ ("yes" | "no")) => Ok(answer == "yes"),
        _ => {
            let choices = notice::list([words("yes", "是", ""), words("no", "否", "")]);
            Err(notice!(UNKNOWN_WORD, word = text, kind = words("yes or no", "选项", ""), choices))
        }
    }
}

/// A time of day is dropped. One with a zone is first taken to Beijing's.
fn day(text: &str) -> Result<String, Notice> {
    let text = trimmed(text);
    if let Ok(moment) = text.parse::<jiff::Timestamp>() {
        return Ok(Day::at(moment.as_millisecond()).to_string());
    }
    let moment = dates::read(text, false).ok().filter(|it| it.count >= 3 && !it.tail.contains(['Z', '+', '-']));
    moment.map(|moment| moment.spell(3, dates::SEPARATORS)).ok_or_else(|| notice!(NOT_A_DAY, text))
}

fn last_day(text: &str) -> Result<String, Notice> {
    if meaning(text) == Some("endless") || text.starts_with(ENDLESS) || text == "9999/12/31" {
        return Ok(ENDLESS.to_owned());
    }
    day(text)
}

/// Takes in `2025-01-01至2025-12-31`, or a last day alone.
fn add_period(service: &mut ImportedService, text: &str) -> Result<(), Notice> {
    let narrow = narrowed(&text[..text.floor_char_boundary(200)]);
    let mut splits = DASHES.iter().flat_map(|dash| narrow.match_indices(dash));
    let both = splits.find_map(|(at, dash)| day(&narrow[..at]).ok().zip(last_day(&narrow[at + dash.len()..]).ok()));
    let (first, last) = match both {
        Some(both) => both,
        None => {
            let last = last_day(text).map_err(|message| notice!(IN_SERVICE_FIELD, field = name("period"), message));
            (service.first_day.clone(), last?)
        }
    };
    for (id, day, stated) in [("from", &mut service.first_day, first), ("until", &mut service.last_day, last)] {
        if !day.is_empty() && *day != stated {
            return Err(notice!(SERVICE_FIELD_TWICE, field = name(id)));
        }
        *day = stated;
    }
    Ok(())
}
