//! `moid monitor`: each checkpoint of a log must continue the last one, which a file keeps between runs.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::Duration;

use moid_client::Client;
use moid_client::certificate::Anchor;
use moid_client::proof::{Checkpoint, VerifiedCheckpoint};
use moid_proto::notice::codes;
use moid_proto::proof::{Note, base64};
use moid_proto::{Notice, Prefix, notice};
use serde_json::json;

use super::private_file::PrivateFile;
use crate::failure::{Framed, Result};
use crate::output::{self, Subject};
use crate::session::{Session, read_bytes};

#[derive(clap::Args)]
pub(crate) struct Monitor {
    /// The root's anchor, from `moid node anchor`
    #[arg(long, value_name = "ANCHOR")]
    trust: PathBuf,
    /// The file that keeps the last good checkpoint. The first run makes it
    #[arg(long, value_name = "FILE")]
    state: PathBuf,
    /// The code of the node whose log it is [default: the node at --server]
    #[arg(long, value_name = "CODE")]
    node: Option<String>,
    /// Seconds between checks
    #[arg(long, value_name = "SECONDS", default_value_t = 60, value_parser = super::one_to(86_400))]
    every: u32,
    /// Check once, and exit
    #[arg(long, conflicts_with = "every")]
    once: bool,
}

impl Monitor {
    /// Once it has started, it outlasts the node's outages.
    pub(crate) async fn run(self, session: &Session) -> Result<()> {
        let anchor = Anchor::read(&read_bytes(&self.trust)?).at(&self.trust)?;
        let (client, mut shown) = (session.connect().await?, None);
        loop {
            match self.check(&client, &anchor).await {
                Ok(verified) if shown.as_ref() == Some(&verified) => {}
                Ok(verified) => print(session, shown.insert(verified))?,
                Err(error) if shown.is_some() && error.is_unavailable() => {
                    output::warning(&notice!(COMMAND_RETRYING, message = error.into_notice()));
                }
                Err(error) => return Err(error),
            }
            if self.once {
                return Ok(());
            }
            tokio::time::sleep(Duration::from_secs(self.every.into())).await;
        }
    }

    async fn check(&self, client: &Client, anchor: &Anchor) -> Result<VerifiedCheckpoint> {
        let wanted = self.node.as_deref().map(Prefix::of_node).transpose()?;
        let signed = client.checkpoint(wanted.as_ref().map_or("", Prefix::node)).await?;
        let verified = anchor.verify_checkpoint(&signed)?;
        let now = &verified.checkpoint;
        if let Some(wanted) = wanted.filter(|wanted| wanted.node() != now.node) {
            return Err(notice!(CHECKPOINT_OF_OTHER_NODE, node = now.node, wanted = wanted.node()).into());
        }
        let known = self.known(&now.node)?;
        if let Some(known) = &known
            && !agree(client, known, now).await?
        {
            let later = self.state.with_added_extension("conflict");
            match keep(&later, &signed.note) {
                Ok(()) => output::note(&notice!(HISTORY_EVIDENCE_KEPT, earlier = self.state, later)),
                Err(failure) => output::warning(&failure.into_notice()),
            }
            return Err(self.conflict(known, now).into());
        }
        if known.is_none_or(|known| known.size < now.size) {
            keep(&self.state, &signed.note)?;
        }
        Ok(verified)
    }

    /// The checkpoint in the file, which was verified before it was kept.
    fn known(&self, wanted: &str) -> Result<Option<Checkpoint>> {
        if !self.state.try_exists().reading(&self.state)? {
            return Ok(None);
        }
        let known = Note::parse(&String::from_utf8_lossy(&read_bytes(&self.state)?)).at(&self.state)?.checkpoint;
        if known.node != wanted {
            return Err(notice!(CHECKPOINT_OF_OTHER_NODE, node = known.node, wanted)).at(&self.state);
        }
        Ok(Some(known))
    }

    fn conflict(&self, known: &Checkpoint, now: &Checkpoint) -> Notice {
        if now.epoch > known.epoch {
            notice!(HISTORY_LOST_IN_EPOCH, node = now.node, epoch = now.epoch, known = known.size, file = self.state)
        } else {
            notice!(HISTORY_REWRITTEN, node = now.node, size = now.size, known = known.size)
        }
    }
}

/// Whether the node shows both checkpoints to be of one history. One of several processes may be a little behind, so a
/// smaller tree will do, if the node still has the larger.
async fn agree(client: &Client, known: &Checkpoint, now: &Checkpoint) -> Result<bool> {
    let (smaller, larger) = if known.size <= now.size { (known, now) } else { (now, known) };
    if smaller.size == larger.size {
        return Ok(smaller.hash == larger.hash);
    }
    match client.consistency(&now.node, smaller.size, larger.size).await {
        Err(error) if codes::TREE_BEYOND_LOG.is(error.notice()) => Ok(false),
        proof => Ok(smaller.is_start_of(larger, &proof?)),
    }
}

fn keep(path: &Path, note: &str) -> Result<()> {
    let file = PrivateFile::create(path)?;
    file.as_file().write_all(note.as_bytes()).writing(path)?;
    file.keep()
}

fn print(session: &Session, VerifiedCheckpoint { checkpoint, seen_ms, .. }: &VerifiedCheckpoint) -> Result<()> {
    let Checkpoint { node, epoch, size, hash } = checkpoint;
    if seen_ms.is_none() {
        output::warning(&notice!(CHECKPOINT_NOT_COSIGNED, node, size));
    }
    let seen = output::time(seen_ms.unwrap_or(0));
    let shown = json!({"node": node, "epoch": epoch, "size": size, "hash": base64(hash), "seen_by_root": seen});
    session.outline(Subject::Log, node, &shown)
}
