//! `moid prove` and `moid checkpoint`, and how `moid verify` shows a proof.

use std::path::PathBuf;

use moid_client::proof::Proved;
use moid_client::v1::Record;
use moid_metadata::json;
use moid_proto::notice;
use moid_proto::proof::Note;
use serde_json::{Value, json};

use super::certificate::{Out, digests};
use super::read;
use crate::failure::{self, Result};
use crate::output;
use crate::session::Session;

#[derive(clap::Args)]
pub(crate) struct Prove {
    /// The record's MOID
    moid: String,
    /// Prove this earlier version
    #[arg(long, value_name = "N")]
    at_version: Option<u32>,
    #[command(flatten)]
    out: Out,
}

#[derive(clap::Args)]
pub(crate) struct Checkpoint {
    /// The code of the node whose log it is [default: the node at --server]
    #[arg(long, value_name = "CODE")]
    node: Option<String>,
}

impl Prove {
    pub(crate) async fn run(self, session: &Session) -> Result<()> {
        self.out.proof(&session.connect().await?.prove(&self.moid, self.at_version.unwrap_or(0)).await?)
    }
}

impl Checkpoint {
    pub(crate) async fn run(self, session: &Session) -> Result<()> {
        let signed = session.connect().await?.checkpoint(&self.node.unwrap_or_default()).await?;
        let note = Note::parse(&signed.note)?;
        if !note.is_cosigned() {
            output::warning(&notice!(
                CHECKPOINT_NOT_COSIGNED,
                node = note.checkpoint.node,
                size = note.checkpoint.size
            ));
        }
        Ok(if session.json { output::json(&json::checkpoint(&signed)?) } else { output::line(signed.note.trim_end()) }?)
    }
}

/// Prints a version that has been proved. Each of `files` must be one that it lists.
pub(super) fn show_record(session: &Session, proved: &Proved, record: &Record, files: &[PathBuf]) -> Result<()> {
    let mut faults = Vec::new();
    for (file, given) in files.iter().zip(digests(files)?) {
        if record.files.iter().all(|listed| listed.sha256 != given.sha256) {
            faults.push(notice!(VERIFY_FILE_NOT_IN_RECORD, file));
        }
    }
    let mut shown = json::record(record);
    shown.as_object_mut().map(|members| members.shift_remove("relationship"));
    shown["proof"] = summary(proved);
    let erased = proved.erased_ms.map(output::time);
    if let Some(time) = &erased {
        shown["proof"]["erased"] = time.clone();
    }
    if !files.is_empty() {
        shown["files_matched"] = (files.len() - faults.len()).into();
    }
    shown["valid"] = faults.is_empty().into();
    read::print(session, &shown, &[])?;
    output::note(&notice!(VERIFY_PROOF_OF_PAST));
    erased.iter().filter_map(Value::as_str).for_each(|time| output::note(&notice!(VERIFY_ERASED, time)));
    note_witness(proved);
    faults.iter().for_each(output::error);
    failure::unless_any(faults.len() as u64)
}

/// Where in its log an entry is, and since when.
pub(super) fn summary(Proved { entry, logged_ms, seen_ms, root, checkpoint, .. }: &Proved) -> Value {
    json!({
        "node": checkpoint.node, "epoch": checkpoint.epoch, "entry": entry, "logged": output::time(*logged_ms),
        "root": root, "seen_by_root": output::time(*seen_ms),
    })
}

pub(super) fn note_witness(proved: &Proved) {
    if proved.root == proved.checkpoint.node {
        output::note(&notice!(VERIFY_OWN_WITNESS, node = proved.root));
    }
}
