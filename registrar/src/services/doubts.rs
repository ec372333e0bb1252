//! What is allowed, but is probably a mistake. A program is warned of it; a caller who can ask a person is refused first.

use moid_ledger::State;
use moid_proto::log::ServiceTerms;
use moid_proto::{Day, Kind, Notice, Refusal, notice};

/// Years from today to a last day, and to or from a first day, that draw no doubt.
const LAST_DAY_YEARS: u32 = 10;
const FIRST_DAY_YEARS: u32 = 5;
/// A year, in a day's number.
const YEAR: u32 = 10_000;

/// The doubts as warnings, unless the caller wants to be refused.
pub(super) fn allowed(doubts: Vec<Notice>, refuse: bool) -> Result<Vec<Notice>, Refusal> {
    if refuse && !doubts.is_empty() {
        return Err(Kind::Invalid.because(notice!(CONFIRMATION_NEEDED, doubts)));
    }
    Ok(doubts)
}

pub(super) fn about_period(terms: &ServiceTerms, today: Day) -> Vec<Notice> {
    let is_far_off = terms.first_day.abs_diff(today.0) > FIRST_DAY_YEARS * YEAR;
    let first =
        is_far_off.then(|| notice!(SERVICE_STARTS_FAR_OFF, day = Day(terms.first_day), years = FIRST_DAY_YEARS));
    first.into_iter().chain(about_last_day(Day(terms.last_day), today)).collect()
}

pub(super) fn about_last_day(day: Day, today: Day) -> Vec<Notice> {
    if day < today {
        vec![notice!(SERVICE_PERIOD_OVER, day)]
    } else if day.0 > today.0 + LAST_DAY_YEARS * YEAR {
        vec![notice!(SERVICE_ENDS_LATE, day, years = LAST_DAY_YEARS)]
    } else {
        Vec::new()
    }
}

/// The name or code of the user or the applicant in a public reason. The provider is public anyway.
pub(super) fn about_reason(state: &State, reason: &str, terms: &ServiceTerms, provider: &str) -> Vec<Notice> {
    let squeezed = |text: &str| text.to_lowercase().split_whitespace().collect::<String>();
    let is_in_code = |c: char| c.is_ascii_alphanumeric() || c == '-';
    let named = |organisation: &String| {
        let name = state.directory().organisation_name(organisation).filter(|name| name.chars().count() > 1);
        let code = organisation.rsplit('/').next().unwrap_or_default();
        let has_code = reason.split(|c| !is_in_code(c)).any(|word| word.eq_ignore_ascii_case(code));
        let name = name.filter(|name| squeezed(reason).contains(&squeezed(name))).or(has_code.then_some(code))?;
        Some(notice!(REASON_NAMES_CUSTOMER, name))
    };
    [&terms.user, &terms.applicant].into_iter().filter(|it| *it != provider).find_map(named).into_iter().collect()
}
