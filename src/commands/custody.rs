//! `moid node take-over`, by which a custodian makes its data folder.

use std::io;
use std::path::PathBuf;

use moid_ledger::TakenOver;
use moid_proto::log::Joining;
use moid_proto::v1::Applicant;
use moid_proto::{Prefix, Refusal, notice};
use moid_server::{CustodyOutcome, CustodyRequest, keep_files_private, take_over};
use serde_json::json;
use tokio::runtime::Handle;

use super::encryption::Identity;
use crate::failure::{Framed, Result};
use crate::language;
use crate::output::{self, Subject};
use crate::session::Session;

#[derive(clap::Args)]
pub(crate) struct TakeOver {
    /// The code of the node that has closed
    code: String,
    /// A new folder for the custodian; the same one each time
    #[arg(long, value_name = "DIR")]
    data: PathBuf,
    /// The root's peer port
    #[arg(long, value_name = "HOST:PORT")]
    root: String,
    /// The root's fingerprint, as its `moid node show` prints it
    #[arg(long)]
    fingerprint: String,
    /// The application, in TOML
    #[arg(long)]
    pub(super) file: PathBuf,
    /// The closed node's last backup, or - for standard input [default: only other nodes' mirrors]
    #[arg(long, value_name = "BACKUP")]
    from: Option<PathBuf>,
    #[command(flatten)]
    identity: Identity,
    /// Go on although these nodes cannot be asked. Whatever only they hold is lost
    #[arg(long, value_name = "CODE", num_args = 1..)]
    without: Vec<String>,
}

impl TakeOver {
    pub(super) async fn run(self, session: &Session, applicant: Applicant) -> Result<()> {
        let Self { code, data, root, fingerprint, from, identity, without, .. } = self;
        let arc = Prefix::of_node(&code).map_err(Refusal::from)?;
        let (node, folder, runtime) = (arc.node().to_owned(), data.clone(), Handle::current());
        let (root, fingerprint) = (root.trim().to_owned(), fingerprint.trim().to_owned());
        let request = CustodyRequest {
            node: arc,
            data,
            joining: Joining { root, fingerprint, applicant: Some(applicant) },
            without,
        };
        keep_files_private();
        let work = move || -> Result<_> {
            let backup = from.map(|backup| identity.open(&backup)).transpose()?;
            Ok(take_over(runtime, request, backup)?)
        };
        let done = tokio::task::spawn_blocking(work).await.map_err(io::Error::from)?;
        let (key, outcome) = done.framed(|message| notice!(COMMAND_CANNOT_TAKE_OVER, node, message))?;

        let CustodyOutcome::Ready(TakenOver { custody, records, closed }) = outcome else {
            session
                .made("fingerprint", &json!({"node": node, "status": "pending", "fingerprint": key.fingerprint()}))?;
            output::note(&notice!(COMMAND_CUSTODY_PENDING, node));
            return Ok(());
        };
        let shown = json!({
            "node": node, "status": "ready", "fingerprint": key.fingerprint(), "entries": custody.number,
            "whole_entries": custody.whole, "records": records, "made_secret": closed.iter().map(|moid| moid.as_str()).collect::<Vec<_>>(),
            "issues_names": !custody.lacks_names,
        });
        session.outline(Subject::Log, language::pick("已接管", "taken over"), &shown)?;
        if custody.lacks_names {
            output::warning(&notice!(CUSTODIAN_MAY_NOT_ISSUE, node));
        }
        if !closed.is_empty() {
            output::warning(&notice!(COMMAND_CUSTODY_CLOSED_RECORDS, count = closed.len()));
        }
        output::note(&notice!(COMMAND_RESTORED_TOKEN, file = folder.join("admin.token")));
        output::note(&notice!(COMMAND_CUSTODY_READY, folder));
        Ok(())
    }
}
