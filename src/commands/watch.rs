//! `moid watch`.

use std::time::Duration;

use futures_util::TryStreamExt;
use moid_client::Client;
use moid_client::v1::{Change, WatchRequest};
use moid_metadata::json;
use moid_proto::notice;
use serde_json::json;

use crate::failure::Result;
use crate::session::Session;
use crate::{language, output};

const PAUSE: Duration = Duration::from_secs(1);

#[derive(clap::Args)]
pub(crate) struct Watch {
    /// A MOID, or its first five or more segments
    prefix: String,
    /// Resume after this position; 0 for every change there has been [default: from now on]
    #[arg(long, value_name = "POSITION")]
    after: Option<u64>,
    /// The epoch that came with that position; the watch is refused if the log is in another
    #[arg(long, value_name = "N", requires = "after")]
    epoch: Option<u32>,
    /// Stop after this many changes
    #[arg(long, value_name = "N", value_parser = super::count)]
    count: Option<u64>,
}

impl Watch {
    /// Once it has started, it resumes by itself whenever the node comes back.
    pub(crate) async fn run(mut self, session: &Session) -> Result<()> {
        let (client, mut has_started) = (session.connect().await?, false);
        loop {
            let Err(error) = self.follow(session, &client, &mut has_started).await else { return Ok(()) };
            if !has_started || !error.is_unavailable() {
                return Err(error);
            }
            output::warning(&notice!(COMMAND_RETRYING, message = error.into_notice()));
            tokio::time::sleep(PAUSE).await;
        }
    }

    async fn follow(&mut self, session: &Session, client: &Client, has_started: &mut bool) -> Result<()> {
        while self.count != Some(0) {
            let request = WatchRequest { prefix: self.prefix.clone(), after: self.after };
            let mut changes = client.watch_in_epoch(request, self.epoch.unwrap_or(0)).await?;
            while self.count != Some(0)
                && let Some(change) = changes.try_next().await?
            {
                (self.after, self.epoch) = (Some(change.position), Some(change.epoch));
                if change.record.is_some() || !change.retracts.is_empty() {
                    print(session, &change)?;
                    self.count = self.count.map(|count| count - 1);
                } else if !std::mem::replace(has_started, true) {
                    output::note(&notice!(WATCH_STARTED, position = change.position));
                }
            }
        }
        Ok(())
    }
}

pub(super) fn print(session: &Session, Change { position, epoch, record, retracts }: &Change) -> Result<()> {
    Ok(match record {
        Some(record) if session.json => {
            output::json(&json!({"position": position, "epoch": epoch, "record": json::record(record)}))
        }
        None if session.json => output::json(&json!({"position": position, "epoch": epoch, "retracts": retracts})),
        Some(record) => output::line(format_args!("{position}\t{}", super::read::brief(record))),
        None => output::line(format_args!("{position}\t{} {retracts:?}", language::pick("失效位置", "retracts"))),
    }?)
}
