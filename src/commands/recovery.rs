//! `moid node recover` and `moid node epoch`, by which a restored node takes writes again.

use std::path::{Path, PathBuf};

use moid_client::Client;
use moid_metadata::read::Place;
use moid_proto::v1::StartEpochRequest;
use moid_proto::{Moid, notice};
use serde_json::json;

use crate::failure::{Framed, Result};
use crate::language;
use crate::output::{self, Subject};
use crate::session::{Session, read_text};

#[derive(clap::Args)]
pub(crate) struct Epoch {
    /// Why, for the audit trail [default: restored from a backup]
    #[arg(long, default_value = "restored from a backup", hide_default_value = true)]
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
        output::warning(&notice!(COMMAND_NODES_NOT_ASKED, nodes = notice::list(&it.unreachable)));
    }
    advise_afterwards();
    let shown = json!({"recovered": it.recovered, "source": it.source, "as_of": output::time(it.as_of_ms)});
    session.outline(Subject::Log, language::pick("节点已恢复写入", "the node takes writes again"), &shown)
}

pub(super) async fn start_epoch(
    session: &Session,
    client: &Client,
    Epoch { reason, retire, without }: Epoch,
) -> Result<()> {
    let retire = retire.as_deref().map(names).transpose()?.unwrap_or_default();
    let it = client.start_epoch(StartEpochRequest { reason, retire, without }).await?;
    advise_afterwards();
    if session.json {
        return Ok(output::json(&json!({"epoch": it.epoch, "last_good": it.last_good, "retired": it.retired}))?);
    }
    output::note(&notice!(COMMAND_EPOCH_BEGUN, epoch = it.epoch, entry = it.last_good, retired = it.retired.len()));
    Ok(it.retired.iter().try_for_each(output::line)?)
}

/// A second restore of one backup uses the same epoch and positions again, and so the same DNS serials.
fn advise_afterwards() {
    output::note(&notice!(COMMAND_AFTER_RECOVERY));
}

fn names(file: &Path) -> Result<Vec<String>> {
    let name = |(number, line): (u64, &str)| {
        Ok(line.parse::<Moid>().at(Place::line(number).in_file(file.to_string_lossy()))?.to_string())
    };
    let text = read_text(file)?.replace("\r\n", "\n");
    (1..).zip(text.split(['\n', '\r'])).filter(|(_, line)| !line.trim().is_empty()).map(name).collect()
}
