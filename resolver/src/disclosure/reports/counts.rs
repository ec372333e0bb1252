//! A page of the counts of resolutions. It keeps only the first rows after its token, however many there are in all.

use std::collections::BTreeMap;
use std::ops::ControlFlow;

use moid_ledger::{ArcId, Caller, ReadFace, Resolutions, State, Usage};
use moid_proto::v1::{UsageRequest, UsageResponse, UsageRow};
use moid_proto::{Day, Kind, OrganisationCode, Period, Prefix, Refusal, limits, notice};

use super::{Scope, written};
use crate::disclosure::Discloser;

const DEFAULT_PAGE: usize = 1_000;
const GROUPINGS: [&str; 4] = ["day", "record", "face", "organisation"];

/// What tells a row from the others, in the order of a page. A part that is not asked for is `None`.
type Key = (Option<Day>, Option<u32>, Option<ReadFace>, String);

struct Page {
    /// For each of [`GROUPINGS`], whether it is asked for.
    by: [bool; 4],
    after: Option<Key>,
    size: usize,
    /// One more than a page, if there is more.
    rows: BTreeMap<Key, u64>,
}

pub(crate) fn page(
    discloser: &Discloser,
    usage: &Usage,
    caller: &Caller,
    period: Period,
    request: &UsageRequest,
) -> Result<UsageResponse, Refusal> {
    let node = discloser.ledger.state().node().to_owned();
    let (scope, mut page) = (Scope::of(caller, &node)?, Page::new(request)?);
    let prefix: Prefix = if request.prefix.is_empty() { Prefix::of_node(&node) } else { request.prefix.parse() }?;
    if prefix.node() != node {
        return Err(Kind::WrongState.because(notice!(COUNTS_KEPT_ELSEWHERE, prefix, node = prefix.node())));
    }
    let top = discloser.ledger.state().find(&prefix);
    let is_under =
        |state: &State, arc| top == Some(ArcId::NODE) || state.index().ancestry(arc).any(|it| Some(it) == top);
    let first = page.after.as_ref().and_then(|after| after.0).map_or(period.first, |day| day.max(period.first));
    let incomplete = usage.visit(Period { first, ..period }, |state, counted| {
        if scope.has_record(state, counted.arc) && is_under(state, counted.arc) {
            page.add(counted)?;
        }
        ControlFlow::Continue(())
    })?;

    let has_more = page.rows.len() > page.size && page.rows.pop_last().is_some();
    let next_page_token = page.rows.last_key_value().filter(|_| has_more).map(|(last, _)| token(last));
    let name = |ordinal| {
        let state = discloser.ledger.state();
        state.index().arcs_from(ordinal).next().map(|arc| state.index().name(arc))
    };
    let row = |((day, record, face, organisation), resolutions): (Key, u64)| UsageRow {
        day: day.map(|day| day.to_string()).unwrap_or_default(),
        moid: record.and_then(name).unwrap_or_default(),
        face: face.map_or("", ReadFace::word).to_owned(),
        organisation: OrganisationCode::shorten(&organisation, &node).to_owned(),
        resolutions,
    };
    Ok(UsageResponse {
        from: period.first.to_string(),
        until: period.last.to_string(),
        rows: page.rows.into_iter().map(row).collect(),
        next_page_token: next_page_token.unwrap_or_default(),
        incomplete_days: written(incomplete),
    })
}

impl Page {
    fn new(request: &UsageRequest) -> Result<Self, Refusal> {
        if let Some(by) = request.by.iter().find(|by| !GROUPINGS.contains(&by.as_str())) {
            return Err(Kind::Malformed.because(notice!(
                COUNTS_UNKNOWN_GROUPING,
                by,
                choices = notice::list(GROUPINGS)
            )));
        }
        let by = GROUPINGS.map(|grouping| request.by.iter().any(|by| by == grouping));
        let fits = |key: &Key| [key.0.is_some(), key.1.is_some(), key.2.is_some()] == by[..3];
        let invalid = || Kind::Malformed.because(notice!(COUNTS_PAGE_TOKEN_INVALID));
        let after = match request.page_token.as_str() {
            "" => None,
            text => Some(parse_token(text).filter(fits).ok_or_else(invalid)?),
        };
        let size =
            if request.page_size == 0 { DEFAULT_PAGE } else { limits::USAGE_PAGE.min(request.page_size as usize) };
        Ok(Self { by, after, size, rows: BTreeMap::new() })
    }

    /// Breaks once no later day can be on the page.
    fn add(&mut self, Resolutions { day, arc, face, organisation, count }: Resolutions<'_>) -> ControlFlow<()> {
        let [by_day, by_record, by_face, by_organisation] = self.by;
        let organisation = if by_organisation { organisation } else { "" };
        let key = (
            by_day.then_some(day),
            by_record.then_some(arc.ordinal()),
            by_face.then_some(face),
            organisation.to_owned(),
        );
        let last = self.rows.last_key_value().filter(|_| self.rows.len() > self.size).map(|(last, _)| last);
        if last.is_some_and(|last| last.0 < key.0) {
            return ControlFlow::Break(());
        }
        if last.is_none_or(|last| key <= *last) && self.after.as_ref().is_none_or(|after| *after < key) {
            let sum = self.rows.entry(key).or_default();
            *sum = sum.saturating_add(count);
            if self.rows.len() > self.size + 1 {
                self.rows.pop_last();
            }
        }
        ControlFlow::Continue(())
    }
}

fn token((day, record, face, organisation): &Key) -> String {
    let number = |number: Option<u32>| number.map(|number| number.to_string()).unwrap_or_default();
    let (day, face) = (number(day.map(|day| day.0)), face.map_or("", ReadFace::word));
    format!("{day}.{}.{face}.{}", number(*record), organisation.replace('/', "_"))
}

fn parse_token(text: &str) -> Option<Key> {
    let [day, record, face, organisation] = text.split('.').collect::<Vec<_>>()[..] else { return None };
    let face = ReadFace::ALL.into_iter().find(|known| known.word() == face);
    let key = (day.parse().ok().map(Day), record.parse().ok(), face, organisation.replace('_', "/"));
    (token(&key) == text).then_some(key)
}
