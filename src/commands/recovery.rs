//! `moid node recover` and `moid node epoch`, by which a restored node takes writes again.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use moid_client::Client;
use moid_proto::Moid;
use moid_proto::v1::StartEpochRequest;
use serde_json::json;

use crate::output;
use crate::session::{Session, read_text};

/// A second restore of one backup uses the same epoch and positions again, and so the same DNS serials.
const AFTERWARDS: &str =
    "Take a new backup now. Have each DNS secondary fetch its zones afresh, as by `knotc zone-retransfer`.";

#[derive(clap::Args)]
pub(crate) struct Epoch {
    /// Why, for the audit trail
    #[arg(long, default_value = "restored from a backup")]
    reason: String,
    /// A file of MOIDs, one to a line, that may have been given out in the missing entries
    #[arg(long, value_name = "FILE")]
    retire: Option<PathBuf>,
    /// Go on although these nodes cannot be asked. Whatever only they hold is lost
    #[arg(long, value_name = "CODE", num_args = 1..)]
    without: Vec<String>,
}

pub(super) async fn recover(session: &Session, client: &Client) -> Result<()> {
    let it = client.recover().await?;
    if !it.unreachable.is_empty() {
        output::note(format_args!("warning: {} could not be asked, and may have seen more", it.unreachable.join(", ")));
    }
    output::note(AFTERWARDS);
    let shown = json!({"recovered": it.recovered, "source": it.source, "as_of": output::time(it.as_of_ms)});
    Ok(if session.json { output::json(&shown) } else { output::outline("the node takes writes again", &shown) }?)
}

pub(super) async fn start_epoch(
    session: &Session,
    client: &Client,
    Epoch { reason, retire, without }: Epoch,
) -> Result<()> {
    let retire = retire.as_deref().map(names).transpose()?.unwrap_or_default();
    let it = client.start_epoch(StartEpochRequest { reason, retire, without }).await?;
    output::note(AFTERWARDS);
    if session.json {
        return Ok(output::json(&json!({"epoch": it.epoch, "last_good": it.last_good, "retired": it.retired}))?);
    }
    output::note(format_args!(
        "Epoch {} begins after entry {}, with {} names retired. Repeat any revocation, withdrawal or raised level that was lost.",
        it.epoch,
        it.last_good,
        it.retired.len()
    ));
    Ok(it.retired.iter().try_for_each(output::line)?)
}

fn names(file: &Path) -> Result<Vec<String>> {
    let name = |(number, line): (usize, &str)| {
        Ok(line.parse::<Moid>().with_context(|| format!("{}, line {number}", file.display()))?.to_string())
    };
    let text = read_text(file)?.replace("\r\n", "\n");
    (1..).zip(text.split(['\n', '\r'])).filter(|(_, line)| !line.trim().is_empty()).map(name).collect()
}
