//! `moid bulk` and `moid batch`.

pub(super) mod report;

use futures_util::Stream;
use moid_proto::v1::bulk_request::Change;
use moid_proto::v1::*;
use moid_proto::{Prefix, notice};
use serde_json::json;

use self::report::Report;
use super::search::Filters;
use super::{pair, write};
use crate::failure::{Framed, Result};
use crate::language;
use crate::output::{self, Subject};
use crate::session::Session;

/// What every batch takes.
#[derive(Clone, Copy, clap::Args)]
pub(super) struct Manner {
    /// Report what would happen, and store nothing
    #[arg(long)]
    pub(super) dry_run: bool,
    /// Let a record's level fall, or an element be shown to more readers
    #[arg(long)]
    pub(super) allow_lower: bool,
}

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("change").required(true))]
pub(crate) struct Bulk {
    /// A MOID, or its first five or more segments
    prefix: Prefix,
    /// Words that must all occur, or an identifier. Put -- before a word that starts with -
    words: Vec<String>,
    #[command(flatten)]
    filters: Filters,
    /// Rewrite the URLs that start like this
    #[arg(long, value_name = "START", group = "change", requires = "url_to")]
    url_from: Option<String>,
    /// What they start with instead
    #[arg(long, value_name = "START", requires = "url_from")]
    url_to: Option<String>,
    /// An element, such as subject=气温, contact.phone=... or title@en=... Repeat it for more values; an empty one clears
    #[arg(long, value_name = "ELEMENT=VALUE", value_parser = pair, group = "change")]
    set: Vec<(String, String)>,
    /// public, domestic, internal, secret, confidential or top-secret
    #[arg(long, group = "change")]
    level: Option<Level>,
    /// Hand the records to this organisation
    #[arg(long, value_name = "ORG", group = "change")]
    transfer: Option<String>,
    /// Make --transfer hand over the records' services too
    #[arg(long, requires = "transfer")]
    with_services: bool,
    /// Withdraw the records
    #[arg(long, group = "change", requires = "reason")]
    withdraw: bool,
    /// Why. Whoever may see the record reads this
    #[arg(long, requires = "withdraw")]
    reason: Option<String>,
    #[command(flatten)]
    manner: Manner,
}

#[derive(clap::Subcommand)]
pub(crate) enum Batches {
    /// List your organisation's imports and bulk changes, newest first
    List,
    /// Restore the records that a batch changed, and withdraw those that it made
    Undo(Undo),
}

#[derive(clap::Args)]
pub(crate) struct Undo {
    /// The batch's ID
    id: String,
    #[command(flatten)]
    manner: Manner,
}

impl From<Manner> for Option<BatchOptions> {
    fn from(Manner { dry_run, allow_lower }: Manner) -> Self {
        Some(BatchOptions { dry_run, allow_lower, ..BatchOptions::default() })
    }
}

impl Bulk {
    pub(crate) async fn run(self, session: &Session) -> Result<()> {
        let change = match self {
            Self { url_from: Some(from), url_to, .. } => {
                Change::Urls(UrlRewrite { from, to: url_to.unwrap_or_default() })
            }
            Self { level: Some(level), .. } => Change::Level(level.into()),
            Self { transfer: Some(owner), .. } => Change::Transfer(owner),
            Self { reason: Some(reason), .. } => Change::Withdraw(reason),
            Self { ref set, .. } => Change::Set(ElementSetting { elements: write::elements(set) }),
        };
        let request = BulkRequest {
            prefix: self.prefix.to_string(),
            filter: Some(self.filters.request(&self.words)),
            batch: self.manner.into(),
            with_services: self.with_services,
            change: Some(change),
        };
        report(session, self.manner, session.connect().await?.bulk(request).await?).await
    }
}

impl Batches {
    pub(crate) async fn run(self, session: &Session) -> Result<()> {
        let client = session.connect().await?;
        if let Self::Undo(Undo { id, manner }) = self {
            return report(session, manner, client.undo(UndoRequest { id, batch: manner.into() }).await?).await;
        }
        let (mut all, mut before) = (Vec::new(), 0);
        loop {
            let page = client.batches(ListBatchesRequest { before, ..ListBatchesRequest::default() }).await?;
            all.extend(page.batches);
            before = page.next_before;
            if before == 0 {
                break;
            }
        }
        let row = |batch: Batch| {
            let source = batch.source.as_ref().map(|source| language::text_in(session.result_language(), source));
            json!({
                "id": batch.id, "kind": batch.kind().word(), "time": output::time(batch.time_ms),
                "organisation": batch.organisation, "token": batch.token_id, "prefix": batch.prefix, "source": source,
                "created": batch.created, "changed": batch.changed,
                "undone_by": Some(&batch.undone_by).filter(|id| !id.is_empty()),
            })
        };
        let keys = ["id", "time", "kind", "organisation", "prefix", "created", "changed", "undone_by", "source"];
        session.table(Subject::Batch, &keys, all.into_iter().map(row))
    }
}

async fn report(
    session: &Session,
    manner: Manner,
    answers: impl Stream<Item = Result<BatchProgress, moid_client::Error>> + Unpin,
) -> Result<()> {
    let mut report = Report::new(session.json, manner.dry_run, false);
    match report.follow(answers, |_| {}).await {
        refused @ Err(_) if report.is_empty() => refused,
        ended => report.finish(ended.framed(|message| notice!(BATCH_STOPPED, message))),
    }
}
