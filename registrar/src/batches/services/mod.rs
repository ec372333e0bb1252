//! An import of data services: each row makes a service, turns a plain record into one, or brings one up to date.
//!
//! A service opens its products to its user, so a row needs the right to approve it. A row also chooses a name, so it
//! needs the right to write there.

mod create;
mod organisations;
mod row;
mod update;
mod versions;

use foldhash::HashSet;
use futures_util::stream::{self, BoxStream};
use futures_util::{StreamExt, TryStreamExt};
use moid_ledger::Visibility;
use moid_proto::log::BatchStart;
use moid_proto::v1::{
    BatchKind, BatchLine, ImportServicesRequest, ImportedService, Outcome, ServiceRow, ServiceStatus, service_row,
};
use moid_proto::{Kind, Notice, Prefix, Refusal, notice};

use self::organisations::Organisations;
use self::row::Row;
pub(super) use self::versions::{changes, may_cease, restored};
use super::import::{not_too_many, source_names};
use super::run::{Chunk, Driver, Step, Work, ended};
use crate::records::{self, Current};

/// How many subjects of warnings are remembered. Later ones are warned of in each of their rows.
const SUBJECTS: usize = 50_000;

struct ServiceImport {
    allow_shorter: bool,
    organisations: Organisations,
    /// The products and organisations that a row has warned of.
    warned: HashSet<String>,
}

pub(super) async fn run(
    driver: Driver,
    mut requests: BoxStream<'static, Result<ImportServicesRequest, Refusal>>,
) -> Result<(), Refusal> {
    let caller = driver.caller()?;
    let Some(mut first) = requests.try_next().await? else { return Ok(()) };
    let (options, batch) = (first.options.take().unwrap_or_default(), first.batch.unwrap_or_default());
    if options.add_organisations {
        caller.administers()?;
    }
    let start = BatchStart {
        kind: BatchKind::Import.into(),
        prefix: Prefix::of_node(driver.ledger().state().node())?.to_string(),
        source: Some(notice!(BATCH_OF_SERVICE_FILES, files = source_names(&options.source))),
        ..BatchStart::default()
    };
    let organisations = Organisations::new(options.add_organisations);
    let import = ServiceImport { allow_shorter: options.allow_shorter, organisations, warned: HashSet::default() };
    let run = driver.begin(start, batch, import)?;
    let chunk = |request: Result<ImportServicesRequest, Refusal>| {
        let ImportServicesRequest { rows, thousandths, .. } = request?;
        not_too_many(rows.len()).map(|()| Chunk { items: rows, thousandths })
    };
    run.decide(stream::iter([Ok(first)]).chain(requests).map(chunk)).await?;
    if let Some(note) = run.with_work(|import| import.organisations.note(batch.dry_run)) {
        run.tell(vec![note]).await;
    }
    Ok(())
}

impl Work for ServiceImport {
    type Item = ServiceRow;

    fn decide(&mut self, step: &mut Step<'_>, row: ServiceRow) -> Result<Option<BatchLine>, Refusal> {
        let mut line = BatchLine { place: row.place, ..BatchLine::default() };
        let decided = match row.content.unwrap_or(service_row::Content::Service(Box::default())) {
            service_row::Content::Fault(fault) => Err(Kind::Invalid.because(fault)),
            service_row::Content::Skipped(reason) => skip(&mut line, reason),
            service_row::Content::Service(service) => self.settle(step, *service, &mut line),
        };
        Ok(Some(ended(line, decided)))
    }
}

impl ServiceImport {
    fn settle(&mut self, step: &mut Step<'_>, service: ImportedService, line: &mut BatchLine) -> Result<(), Refusal> {
        if let status @ (ServiceStatus::Waiting | ServiceStatus::Rejected | ServiceStatus::TakenBack) = service.status()
        {
            return skip(line, notice!(SERVICE_ROW_NOT_APPROVED, status));
        }
        let moid = row::code(step, &service.moid)?;
        line.moid = moid.to_string();
        let row = Row::check(step, &mut self.organisations, moid, service)?;
        let found = records::find(step.writer, step.caller, &row.moid)?;
        if found.is_none_or(|found| found.visibility == Visibility::Nothing) {
            return self.create(step, row, None, line);
        }
        let current = Current::load_record_or_service(step.writer, step.caller, row.moid.clone())?;
        match current.version.service {
            Some(_) => self.update(step, row, current, line),
            None => self.create(step, row, Some(current), line),
        }
    }

    /// Gives a good row those of its warnings whose subjects no row has warned of.
    fn warn_once(&mut self, warnings: Vec<(String, Notice)>, line: &mut BatchLine) {
        for (subject, warning) in warnings {
            if !self.warned.contains(&subject) {
                line.notices.push(warning);
                self.warned.extend((self.warned.len() < SUBJECTS).then_some(subject));
            }
        }
    }
}

fn skip(line: &mut BatchLine, reason: Notice) -> Result<(), Refusal> {
    (line.outcome, line.notices) = (Outcome::Skipped.into(), vec![reason]);
    Ok(())
}
