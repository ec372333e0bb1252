//! `moid backup`, `restore` and `audit`.

use std::io::{self, BufReader, IsTerminal, Write};
use std::path::PathBuf;

use age::Encryptor;
use futures_util::TryStreamExt;
use moid_client::Client;
use moid_ledger::{Database, Options, Place, audit_backup, audit_place};
use moid_proto::notice::codes;
use moid_proto::v1::{AuditReport, BackupRequest};
use moid_proto::{Notice, notice};
use moid_registrar::restore;
use moid_server::keep_files_private;
use serde_json::json;
use tokio::task::spawn_blocking;

use super::encryption::{Identity, Recipients};
use super::private_file::PrivateFile;
use crate::failure::{Failure, Framed, Result};
use crate::language;
use crate::output::{self, Subject};
use crate::session::Session;

#[derive(clap::Args)]
pub(crate) struct Backup {
    /// The file, which is replaced only by a complete and verified backup; or - for standard output
    #[arg(long, value_name = "FILE")]
    out: PathBuf,
    #[command(flatten)]
    recipients: Recipients,
}

#[derive(clap::Args)]
pub(crate) struct Restore {
    /// The backup, or - for standard input
    file: PathBuf,
    /// A new or empty folder for the node
    #[arg(long, value_name = "DIR")]
    data: PathBuf,
    /// Keep the log in this PostgreSQL database, which must have none yet
    #[arg(long, value_name = "URL", env = "MOID_STORE", hide_env_values = true)]
    store: Option<String>,
    /// The stopped node's data folder or database. Its newer entries are taken over, and it takes no more writes
    #[arg(long, value_name = "DIR|URL")]
    replaces: Option<String>,
    #[command(flatten)]
    identity: Identity,
}

#[derive(clap::Args)]
pub(crate) struct Audit {
    /// A backup, a stopped node's data folder, or a database's URL [default: the running node at --server]
    #[arg(value_name = "FILE|DIR|URL")]
    what: Option<String>,
    #[command(flatten)]
    identity: Identity,
}

impl Backup {
    pub(crate) async fn run(self, session: &Session) -> Result<()> {
        let (out, encryptor) = (&self.out, self.recipients.encryptor()?);
        let is_encrypted = encryptor.is_some();
        if out == "-" && io::stdout().is_terminal() {
            return Err(Failure::usage(notice!(USAGE_BACKUP_TO_TERMINAL)));
        }
        let unfinished = (out != "-").then(|| PrivateFile::create(out)).transpose()?;
        let client = session.connect().await?;
        let Some(unfinished) = unfinished else {
            store(&client, io::stdout(), encryptor).await?;
            confirm(&client).await;
            return Ok(());
        };
        let report = store(&client, unfinished.as_file(), encryptor).await?;
        unfinished.keep()?;
        confirm(&client).await;
        show(session, language::pick("已备份", "backed up"), &report)?;
        output::note(&if is_encrypted {
            notice!(COMMAND_BACKUP_IS_ENCRYPTED, file = out)
        } else {
            notice!(COMMAND_BACKUP_IS_SECRET, file = out)
        });
        Ok(())
    }
}

impl Restore {
    pub(crate) fn run(self, session: &Session) -> Result<()> {
        let store = self.store.as_deref().map(|url| database("store", url)).transpose()?;
        let replaces = self.replaces.as_deref().map(|old| place("replaces", old)).transpose()?;
        keep_files_private();
        let options = Options { data: self.data, store, ..Options::default() };
        let report = restore(self.identity.open(&self.file)?, &options, replaces.as_ref())
            .framed(|message| notice!(COMMAND_CANNOT_RESTORE, message))?;
        show(session, language::pick("已恢复", "restored"), &report)?;
        output::note(&notice!(COMMAND_RESTORED_TOKEN, file = options.data.join("admin.token")));
        if replaces.is_none() {
            output::note(&notice!(COMMAND_RESTORED_READ_ONLY));
        }
        Ok(())
    }
}

impl Audit {
    pub(crate) async fn run(self, session: &Session) -> Result<()> {
        let report = match self.what.as_deref().map(|what| place("URL", what)).transpose()? {
            None => session.connect().await?.audit().await?,
            Some(Place::Folder(file)) if !file.is_dir() => audit_backup(self.identity.open(&file)?)
                .framed(|message| notice!(COMMAND_CANNOT_AUDIT, place = file, message))?,
            Some(place) => audit_place(&place).framed(|message| notice!(COMMAND_CANNOT_AUDIT, place, message))?,
        };
        show(session, language::pick("校验通过", "verified"), &report)
    }
}

/// An encrypted backup that fails its audit is left without its end, so that no program decrypts it whole.
async fn store(client: &Client, mut file: impl Write, encryptor: Option<Encryptor>) -> Result<AuditReport> {
    let report = match encryptor {
        Some(encryptor) => {
            let mut encrypted = encryptor.wrap_output(&mut file).framed(unwritten)?;
            let report = fetch(client, &mut encrypted).await?;
            encrypted.finish().framed(unwritten)?;
            report
        }
        None => fetch(client, &mut file).await?,
    };
    file.flush().framed(unwritten).map(|()| report)
}

/// Audits the backup on its way to the file, which may not be readable here.
async fn fetch(client: &Client, mut file: impl Write) -> Result<AuditReport> {
    let mut chunks = client.backup_with(BackupRequest { will_confirm: true, with_mirrors: true }).await?;
    let (from_node, mut to_audit) = io::pipe()?;
    let audit = spawn_blocking(move || audit_backup(BufReader::with_capacity(1 << 20, from_node)));
    while let Some(chunk) = chunks.try_next().await? {
        file.write_all(&chunk).framed(unwritten)?;
        // Only an audit that has failed stops reading.
        if to_audit.write_all(&chunk).is_err() {
            break;
        }
    }
    drop(to_audit);
    audit.await.map_err(io::Error::from)?.framed(|message| notice!(COMMAND_BACKUP_FAILS_AUDIT, message))
}

/// A node of the first release keeps no time of its last backup.
async fn confirm(client: &Client) {
    if let Err(error) = client.confirm_backup().await
        && !codes::NODE_LACKS_CALL.is(error.notice())
    {
        output::warning(&notice!(COMMAND_BACKUP_NOT_CONFIRMED, message = error.notice().clone()));
    }
}

fn unwritten(message: Notice) -> Notice {
    notice!(COMMAND_BACKUP_UNWRITTEN, message)
}

/// The URL is not left to clap, which would print it with its password.
fn database(setting: &str, url: &str) -> Result<Database> {
    url.parse::<Database>().at(setting)
}

fn place(setting: &str, text: &str) -> Result<Place> {
    if text.contains("://") || text.contains("password=") {
        database(setting, text).map(Place::Database)
    } else {
        Ok(Place::Folder(text.into()))
    }
}

pub(super) fn show(session: &Session, done: &str, report: &AuditReport) -> Result<()> {
    let mut shown = json!({
        "node": report.node, "epoch": report.epoch, "entries": report.entries, "signatures": report.signatures,
        "last_written": output::time(report.time_ms), "hash": report.hash, "fingerprint": report.fingerprint,
    });
    for mirror in &report.mirrors {
        match &mirror.problem {
            Some(cause) => output::warning(&notice!(COMMAND_MIRROR_NOT_RESTORED, node = mirror.node, cause)),
            None => shown["mirrors"][&mirror.node] = json!({"entries": mirror.entries, "full": mirror.full}),
        }
    }
    session.outline(Subject::Log, done, &shown)
}
