//! `moid backup`, `restore` and `audit`.

use std::fs::File;
use std::io::{self, BufRead, BufReader, IsTerminal, Seek, Write};
use std::path::{Path, PathBuf};

use futures_util::TryStreamExt;
use moid_ledger::{Database, Options, Place, audit_backup, audit_place};
use moid_proto::notice;
use moid_proto::v1::AuditReport;
use moid_registrar::restore;
use moid_server::keep_files_private;
use serde_json::json;

use super::private_file::PrivateFile;
use crate::failure::{Failure, Framed, Result};
use crate::language;
use crate::output::{self, Subject};
use crate::session::Session;

#[derive(clap::Args)]
pub(crate) struct Backup {
    /// The file, which is replaced only by a complete and verified backup; or - for standard output, unverified
    #[arg(long, value_name = "FILE")]
    out: PathBuf,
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
}

#[derive(clap::Args)]
pub(crate) struct Audit {
    /// A backup, a stopped node's data folder, or a database's URL [default: the running node at --server]
    #[arg(value_name = "FILE|DIR|URL")]
    what: Option<String>,
}

impl Backup {
    pub(crate) async fn run(self, session: &Session) -> Result<()> {
        let out = &self.out;
        if out == "-" {
            if io::stdout().is_terminal() {
                return Err(Failure::usage(notice!(USAGE_BACKUP_TO_TERMINAL)));
            }
            return fetch(session, io::stdout()).await;
        }
        let unfinished = PrivateFile::create(out)?;
        let mut file = unfinished.as_file();
        fetch(session, file).await?;
        file.rewind()?;
        let report = audit_backup(BufReader::with_capacity(1 << 20, file))
            .framed(|message| notice!(COMMAND_BACKUP_FAILS_AUDIT, message))?;
        unfinished.keep()?;
        show(session, language::pick("已备份", "backed up"), &report)?;
        output::note(&notice!(COMMAND_BACKUP_IS_SECRET, file = out));
        Ok(())
    }
}

impl Restore {
    pub(crate) fn run(self, session: &Session) -> Result<()> {
        let store = self.store.as_deref().map(|url| database("store", url)).transpose()?;
        let replaces = self.replaces.as_deref().map(|old| place("replaces", old)).transpose()?;
        keep_files_private();
        let options = Options { data: self.data, store, ..Options::default() };
        let report = restore(open(&self.file)?, &options, replaces.as_ref())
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
            Some(Place::Folder(file)) if !file.is_dir() => {
                audit_backup(open(&file)?).framed(|message| notice!(COMMAND_CANNOT_AUDIT, place = file, message))?
            }
            Some(place) => audit_place(&place).framed(|message| notice!(COMMAND_CANNOT_AUDIT, place, message))?,
        };
        show(session, language::pick("校验通过", "verified"), &report)
    }
}

async fn fetch(session: &Session, mut file: impl Write) -> Result<()> {
    let mut chunks = session.connect().await?.backup().await?;
    while let Some(chunk) = chunks.try_next().await? {
        file.write_all(&chunk).framed(|message| notice!(COMMAND_BACKUP_UNWRITTEN, message))?;
    }
    Ok(file.flush()?)
}

pub(super) fn open(file: &Path) -> Result<Box<dyn BufRead>> {
    if file == "-" {
        return Ok(Box::new(io::stdin().lock()));
    }
    let file = File::open(file).reading(file)?;
    Ok(Box::new(BufReader::with_capacity(1 << 20, file)))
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
