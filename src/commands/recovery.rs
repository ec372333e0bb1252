//! `moid node recover` and `moid node epoch`, by which a restored node takes writes again.

use std::path::Path;

use anyhow::{Context, Result};
use moid_client::Client;
use moid_proto::Moid;
use moid_proto::v1::StartEpochRequest;
use serde_json::json;

use crate::output;
use crate::session::{Session, read_text};

pub(super) async fn recover(session: &Session, client: &Client) -> Result<()> {
    let it = client.recover().await?;
    warn_of(&it.unreachable);
    let shown = json!({"recovered": it.recovered, "source": it.source, "as_of": output::time(it.as_of_ms)});
    Ok(if session.json { output::json(&shown) } else { output::outline("the node takes writes again", &shown) }?)
}

pub(super) async fn start_epoch(
    session: &Session,
    client: &Client,
    reason: String,
    retire: Option<&Path>,
) -> Result<()> {
    let retire = retire.map(names).transpose()?.unwrap_or_default();
    let it = client.start_epoch(StartEpochRequest { reason, retire }).await?;
    warn_of(&it.unreachable);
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

fn warn_of(unreachable: &[String]) {
    if !unreachable.is_empty() {
        output::note(format_args!(
            "warning: nothing could be learnt from {}; the node's log says why",
            unreachable.join(", ")
        ));
    }
}
