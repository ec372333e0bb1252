//! What the log says of past batches. All but `find` reads the store, so it blocks.

use moid_ledger::{BatchSummary, Caller, Entry, Ledger};
use moid_proto::log::{BatchStart, closed_part};
use moid_proto::v1::{Batch, ListBatchesRequest, ListBatchesResponse, Reading};
use moid_proto::{BatchId, Kind, OrganisationCode, Prefix, Refusal, notice};

const PAGE: usize = 50;
/// The imports whose mappings are remembered together, as a prefix may get several kinds of sheet.
const READINGS: usize = 8;

/// Another organisation's batch misses just as one that never was.
pub(super) fn find(ledger: &Ledger, caller: &Caller, id: &str) -> Result<BatchSummary, Refusal> {
    let found = ledger.state().batches().get(id.parse::<BatchId>()?.0).cloned();
    found.filter(|batch| may_see(caller, batch)).ok_or_else(|| Kind::NotFound.because(notice!(BATCH_NOT_FOUND, id)))
}

fn may_see(caller: &Caller, batch: &BatchSummary) -> bool {
    caller.belongs_to(&batch.organisation) && !batch.by_administrator || caller.administers().is_ok()
}

pub(super) fn start(ledger: &Ledger, batch: &BatchSummary) -> Result<(BatchStart, Entry), Refusal> {
    let entry = ledger.entry(batch.first)?;
    match entry.closed_fact() {
        Some(closed_part::Fact::Batch(start)) => Ok((start.clone(), entry)),
        _ => Err(Kind::NotFound.because(notice!(BATCH_NOT_FOUND, id = BatchId(batch.id)))),
    }
}

pub(super) fn page(
    ledger: &Ledger,
    caller: &Caller,
    request: &ListBatchesRequest,
) -> Result<ListBatchesResponse, Refusal> {
    caller.authenticated()?;
    let mut found: Vec<BatchSummary> = if request.id.is_empty() {
        let state = ledger.state();
        let earlier = state.batches().all().iter().rev().filter(|it| it.first <= request.before.wrapping_sub(1));
        earlier
            .filter(|batch| may_see(caller, batch) && batch.created + batch.changed > 0)
            .take(PAGE + 1)
            .cloned()
            .collect()
    } else {
        vec![find(ledger, caller, &request.id)?]
    };
    let next_before = if found.len() > PAGE { found[PAGE - 1].first } else { 0 };
    found.truncate(PAGE);
    let shown = |batch: BatchSummary| {
        let (start, entry) = start(ledger, &batch)?;
        Ok(Batch {
            id: BatchId(batch.id).to_string(),
            kind: start.kind,
            time_ms: entry.header.time_ms,
            organisation: OrganisationCode::shorten(&batch.organisation, &entry.header.node).to_owned(),
            token_id: entry.closed.map(|closed| closed.token_id).unwrap_or_default(),
            prefix: batch.prefix,
            source: start.source,
            created: batch.created,
            changed: batch.changed,
            undone_by: if batch.undone_by == 0 { String::new() } else { BatchId(batch.undone_by).to_string() },
        })
    };
    Ok(ListBatchesResponse { batches: found.into_iter().map(shown).collect::<Result<_, Refusal>>()?, next_before })
}

/// The latest import has the last word. One that was undone may have been read wrongly, and has none.
pub(super) fn reading(ledger: &Ledger, caller: &Caller, under: &Prefix) -> Result<Reading, Refusal> {
    let organisation = &caller.member()?.organisation;
    let counts = |batch: &&BatchSummary| {
        batch.has_reading
            && batch.undone_by == 0
            && batch.prefix == under.as_str()
            && batch.organisation == *organisation
    };
    let imports: Vec<_> = ledger.state().batches().all().iter().rev().filter(counts).take(READINGS).cloned().collect();
    let mut all = Reading::default();
    for import in imports {
        let Reading { map, id_column, profile, headings } = start(ledger, &import)?.0.reading.unwrap_or_default();
        let unmapped: Vec<_> =
            map.into_iter().filter(|it| all.map.iter().all(|later| later.column != it.column)).collect();
        all.map.extend(unmapped);
        all.id_column = all.id_column.or(id_column);
        if all.headings.is_empty() {
            (all.profile, all.headings) = (profile, headings);
        }
    }
    Ok(all)
}
