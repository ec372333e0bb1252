//! Searching the security log, a day at a time.

use std::ops::Range;

use moid_proto::log::SecurityEvent;
use moid_proto::log::security_event::Kind;
use moid_proto::{OrganisationCode, Prefix, Refusal};

use super::{Found, TrailFilter};
use crate::live::Ledger;

pub(super) fn search(
    ledger: &Ledger,
    filter: &TrailFilter<Kind>,
    rows: Range<usize>,
) -> Result<Found<SecurityEvent>, Refusal> {
    let mut found = Found { rows: Vec::new(), total: 0 };
    let Some(security) = ledger.security() else { return Ok(found) };
    let (log, node) = (security.log.written(), ledger.state().node().to_owned());
    let mut days = Vec::from_iter(log.list()?);
    days.retain(|day| filter.first_day.is_none_or(|it| it <= *day) && filter.last_day.is_none_or(|it| *day <= it));
    if !filter.oldest_first {
        days.reverse();
    }
    let wanted = filter.subject.parse::<Prefix>().map_or_else(|_| filter.subject.clone(), |arc| arc.to_string());
    for day in days {
        let mut events = log.events(day)?;
        events.retain(|it| {
            filter.admits_kind(&it.kind())
                && names(it, &wanted)
                && filter.admits_actor(&it.organisation, &it.token_id, &it.person)
        });
        if !filter.oldest_first {
            events.reverse();
        }
        for mut event in events {
            if rows.contains(&found.total) {
                event.organisation = OrganisationCode::shorten(&event.organisation, &node).to_owned();
                found.rows.push(event);
            }
            found.total += 1;
        }
    }
    Ok(found)
}

/// Whether the text is the event's address, or stands in its subject or its cause and does not end within a word there.
fn names(event: &SecurityEvent, wanted: &str) -> bool {
    let goes_on = |rest: &str| rest.starts_with(|next: char| next.is_ascii_alphanumeric() || next == '-');
    let holds = |text: &str| text.match_indices(wanted).any(|(start, _)| !goes_on(&text[start + wanted.len()..]));
    wanted.is_empty()
        || event.address == wanted
        || holds(&event.subject)
        || event.cause.iter().flat_map(|cause| &cause.arguments).any(|argument| holds(&argument.value))
}
