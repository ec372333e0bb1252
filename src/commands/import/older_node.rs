//! Importing into a node that has no batches. Each row is registered, or replaces its record whole.

use futures_util::{Stream, StreamExt, TryStreamExt, stream};
use moid_client::{Client, Error, ErrorKind};
use moid_metadata::read::own_moid;
use moid_proto::v1::register_request::Name;
use moid_proto::v1::*;
use moid_proto::{Prefix, notice};

use crate::failure::{Failure, Result};
use crate::{language, output};

/// Invalid rows that wait to be tried again, in case their parents come later. Further ones fail at once.
const WAITING: usize = 20_000;
const CHUNK: usize = 10;

struct Import {
    client: Client,
    options: ImportOptions,
    waiting: Vec<ImportRow>,
    is_last_try: bool,
}

pub(super) fn accepts(options: &ImportOptions) -> Result<()> {
    if options.on_conflict() != OnConflict::Unspecified {
        return Err(Failure::usage(notice!(NODE_CANNOT_MERGE, option = "--on-conflict")));
    }
    output::warning(&notice!(NODE_WITHOUT_BATCHES));
    Ok(())
}

pub(super) fn import(
    client: Client,
    requests: impl Stream<Item = ImportRequest> + Unpin,
) -> impl Stream<Item = Result<BatchProgress, Error>> {
    let import = Import { client, options: ImportOptions::default(), waiting: Vec::new(), is_last_try: false };
    stream::try_unfold((import, requests.fuse()), async |(mut import, mut requests)| {
        let (lines, thousandths) = match requests.next().await {
            Some(ImportRequest { options, rows, thousandths }) => {
                import.options = options.unwrap_or(import.options);
                (import.send(rows).await?, thousandths)
            }
            None if import.waiting.is_empty() => return Ok(None),
            None => (import.send_again().await?, 1_000),
        };
        Ok(Some((BatchProgress { lines, thousandths, ..BatchProgress::default() }, (import, requests))))
    })
}

impl Import {
    /// One round. If it finds no parent, the next is the last.
    async fn send_again(&mut self) -> Result<Vec<BatchLine>, Error> {
        let (round, mut lines) = (std::mem::take(&mut self.waiting), Vec::new());
        for rows in round.chunks(CHUNK) {
            lines.extend(self.send(rows.to_vec()).await?);
        }
        self.is_last_try = lines.is_empty();
        Ok(lines)
    }

    async fn send(&mut self, mut rows: Vec<ImportRow>) -> Result<Vec<BatchLine>, Error> {
        let under: Prefix = self.options.under.parse()?;
        let requests = rows.iter_mut().filter_map(|row| self.request(row, &under)).collect::<Vec<_>>();
        let mut answers = self.client.register_bulk(stream::iter([requests])).await?.try_concat().await?.into_iter();
        let mut lines = Vec::new();
        for row in rows {
            let mut line = BatchLine { place: row.place.clone(), ..BatchLine::default() };
            match (&row.fault, &row.skipped) {
                (Some(fault), _) => line.fault = Some(fault.clone()),
                (_, Some(reason)) => (line.outcome, line.notices) = (Outcome::Skipped.into(), vec![reason.clone()]),
                _ => match answers.next() {
                    None => line.fault = Some(notice!(IMPORT_UNANSWERED)),
                    Some(Err(error)) if self.may_wait(&row, &error) => {
                        self.waiting.push(row);
                        continue;
                    }
                    Some(Err(error)) => line.fault = Some(error.notice().clone()),
                    Some(Ok(receipt)) => {
                        line.notices = language::all_received(&receipt.notices, &receipt.warnings);
                        line.notices
                            .extend((receipt.outcome() == Outcome::Skipped).then(|| notice!(UPLOAD_ROW_WITHDRAWN)));
                        (line.outcome, line.moid) = (receipt.outcome, receipt.moid);
                    }
                },
            }
            lines.push(line);
        }
        Ok(lines)
    }

    /// None for a row that is settled without the node.
    fn request(&self, row: &mut ImportRow, under: &Prefix) -> Option<RegisterRequest> {
        let state = row.standing.as_ref()?.state();
        if state == State::Withdrawn {
            row.skipped = Some(notice!(UPLOAD_ROW_DELETED));
            return None;
        }
        let named = own_moid(Some(row.moid.clone()).filter(|moid| !moid.is_empty()), Some(under));
        let named = named.map_err(|fault| row.fault = Some(fault)).ok()?;
        Some(RegisterRequest {
            name: Some(named.map_or_else(|| Name::Under(under.to_string()), |moid| Name::Moid(moid.to_string()))),
            description: row.description.clone(),
            reserve: state == State::Reserved,
            import_key: row.key.clone(),
            update_existing: true,
            dry_run: self.options.batch.is_some_and(|batch| batch.dry_run),
            ..RegisterRequest::default()
        })
    }

    /// A node of the first release gives no codes, so any invalid record outside Dublin Core may lack its parent.
    fn may_wait(&self, row: &ImportRow, error: &Error) -> bool {
        let may_inherit = row.description.as_ref().is_some_and(|description| description.profile != "dc");
        may_inherit && error.kind() == ErrorKind::Invalid && !self.is_last_try && self.waiting.len() < WAITING
    }
}
