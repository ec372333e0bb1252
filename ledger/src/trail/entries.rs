//! Searching the log by its index of acts. Only the entries that are wanted are read.

use std::ops::Range;

use moid_proto::{OrganisationCode, Prefix, Refusal};

use super::changes::{Change, of_fact, of_version};
use super::{Found, TrailFilter};
use crate::live::Ledger;
use crate::log::Version;
use crate::state::{Action, ArcId, State, Subject, subject_of};

/// The entries that are searched while the state is held once.
const STRETCH: u64 = 1 << 16;

/// One entry of the log.
pub struct TrailEntry {
    pub entry: u64,
    pub time_ms: i64,
    /// Empty when the node itself acted.
    pub organisation: String,
    /// The ID of a token or of an account.
    pub token_id: String,
    /// Empty where a token acted.
    pub person: String,
    pub action: Action,
    /// What it was done to: a MOID or an arc, or a code, a name, an ID or a number.
    pub subject: String,
    /// Of a record; otherwise zero.
    pub version: u32,
    pub changes: Vec<Change>,
}

/// A filter's subject, as the index has it. An arc may have been named before it had any record, and so by its text.
struct Wanted {
    text: Subject,
    arc: Option<ArcId>,
}

pub(super) fn search(
    ledger: &Ledger,
    filter: &TrailFilter<Action>,
    last: u64,
    rows: Range<usize>,
) -> Result<Found<TrailEntry>, Refusal> {
    let found = matches(ledger, filter, last, rows);
    let rows = found.rows.into_iter().map(|(number, action)| read(ledger, number, action));
    Ok(Found { rows: rows.collect::<Result<_, _>>()?, total: found.total })
}

fn matches(ledger: &Ledger, filter: &TrailFilter<Action>, last: u64, rows: Range<usize>) -> Found<(u64, Action)> {
    let state = ledger.state();
    let (end, wanted) = (state.position().min(last) + 1, Wanted::of(&state, &filter.subject));
    let actors = state.acts().actors().iter().map(|it| filter.admits_actor(&it.organisation, &it.token_id, &it.person));
    let is_admitted: Vec<bool> = actors.collect();
    drop(state);
    let start_ms = |day: Option<moid_proto::Day>| day.and_then(|day| day.start_ms());
    let days = start_ms(filter.first_day).unwrap_or(i64::MIN)..=start_ms(filter.last_day).unwrap_or(i64::MAX);

    let mut found = Found { rows: Vec::new(), total: 0 };
    for stretch in in_order(0..end.div_ceil(STRETCH), filter.oldest_first) {
        let state = ledger.state();
        let entries = (stretch * STRETCH).max(1)..end.min((stretch + 1) * STRETCH);
        for (run, entries) in in_order(state.acts().runs(entries), filter.oldest_first) {
            if !(is_admitted[run.actor as usize] && filter.admits_kind(&run.action) && days.contains(&run.day_ms())) {
                continue;
            }
            let after = found.total + (entries.end - entries.start) as usize;
            if wanted.is_none() && (after <= rows.start || rows.end <= found.total) {
                found.total = after;
                continue;
            }
            for entry in in_order(entries, filter.oldest_first) {
                if wanted.as_ref().is_none_or(|wanted| wanted.is(&state, state.acts().subject(entry))) {
                    found.rows.extend(rows.contains(&found.total).then_some((entry, run.action)));
                    found.total += 1;
                }
            }
        }
    }
    found
}

fn in_order<T>(mut items: impl DoubleEndedIterator<Item = T>, is_forward: bool) -> impl Iterator<Item = T> {
    std::iter::from_fn(move || if is_forward { items.next() } else { items.next_back() })
}

impl Wanted {
    fn of(state: &State, text: &str) -> Option<Self> {
        let name = match text.parse::<Prefix>() {
            Ok(arc) => return Some(Self { text: Subject::text(&arc.to_string()), arc: state.find(&arc) }),
            Err(_) if text.is_empty() => return None,
            Err(_) => OrganisationCode::shorten(text, state.node()),
        };
        Some(Self { text: Subject::text(name), arc: None })
    }

    fn is(&self, state: &State, subject: Subject) -> bool {
        let Some((ordinal, wanted)) = subject.ordinal().zip(self.arc) else { return subject == self.text };
        // An arc is younger than those above it, so most walks up end at once.
        let arc = state.index().arcs_from(ordinal).next();
        let mut above = arc.into_iter().flat_map(|arc| state.index().ancestry(arc));
        wanted == ArcId::NODE || above.find(|above| *above <= wanted) == Some(wanted)
    }
}

fn read(ledger: &Ledger, number: u64, action: Action) -> Result<TrailEntry, Refusal> {
    let entry = ledger.entry(number)?;
    let (time_ms, closed) = (entry.header.time_ms, entry.closed.as_ref());
    let organisation = OrganisationCode::shorten(closed.map_or("", |it| &it.actor), &entry.header.node).to_owned();
    let (token_id, person) = closed.map(|it| (it.token_id.clone(), it.person.clone())).unwrap_or_default();
    let (subject, version, changes) = if entry.is_record() {
        let record = Version::from_entry(entry)?;
        (record.moid.to_string(), record.version, of_version(ledger, &record)?)
    } else {
        (subject_of(&entry), 0, of_fact(ledger, &entry, action)?)
    };
    Ok(TrailEntry { entry: number, time_ms, organisation, token_id, person, action, subject, version, changes })
}
