//! `moid backup`, `restore` and `audit`.

use std::fs::File;
use std::io::{self, BufRead, BufReader, IsTerminal, Seek, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, ensure};
use futures_util::TryStreamExt;
use moid_proto::v1::AuditReport;
use moid_registrar::{Database, Options, Place, audit_backup, audit_place, restore};
use moid_server::keep_files_private;
use serde_json::json;

use super::private_file::PrivateFile;
use crate::failure::Usage;
use crate::output;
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
            ensure!(!io::stdout().is_terminal(), Usage("a backup is not for a terminal; give --out FILE".into()));
            return fetch(session, io::stdout()).await;
        }
        let unfinished = PrivateFile::create(out)?;
        let mut file = unfinished.as_file();
        fetch(session, file).await?;
        file.rewind()?;
        let report = audit_backup(BufReader::with_capacity(1 << 20, file)).context("the node's log fails its audit")?;
        unfinished.keep()?;
        show(session, "backed up", &report)?;
        output::note(format_args!("{} holds the node's private key and all closed data.", out.display()));
        Ok(())
    }
}

impl Restore {
    pub(crate) fn run(self, session: &Session) -> Result<()> {
        let store = self.store.as_deref().map(|url| database("store", url)).transpose()?;
        let replaces = self.replaces.as_deref().map(|old| place("replaces", old)).transpose()?;
        keep_files_private();
        let options = Options { data: self.data, store, ..Options::default() };
        let report = restore(open(&self.file)?, &options, replaces.as_ref()).context("cannot restore")?;
        show(session, "restored", &report)?;
        output::note(format_args!("A new administrator's token is in {}.", options.data.join("admin.token").display()));
        if replaces.is_none() {
            output::note(
                "The node may have written more after this backup, so it will only read until you start it and run \
                 `moid node recover` or `moid node epoch`.",
            );
        }
        Ok(())
    }
}

impl Audit {
    pub(crate) async fn run(self, session: &Session) -> Result<()> {
        let report = match self.what.as_deref().map(|what| place("the URL", what)).transpose()? {
            None => session.connect().await?.audit().await?,
            Some(Place::Folder(file)) if !file.is_dir() => {
                audit_backup(open(&file)?).with_context(|| format!("cannot verify {}", file.display()))?
            }
            Some(place) => audit_place(&place).with_context(|| format!("cannot verify {place}"))?,
        };
        show(session, "verified", &report)
    }
}

async fn fetch(session: &Session, mut file: impl Write) -> Result<()> {
    let mut chunks = session.connect().await?.backup().await?;
    while let Some(chunk) = chunks.try_next().await? {
        file.write_all(&chunk).context("cannot write the backup")?;
    }
    Ok(file.flush()?)
}

pub(super) fn open(file: &Path) -> Result<Box<dyn BufRead>> {
    if file == "-" {
        return Ok(Box::new(io::stdin().lock()));
    }
    let file = File::open(file).with_context(|| format!("cannot read {}", file.display()))?;
    Ok(Box::new(BufReader::with_capacity(1 << 20, file)))
}

/// The URL is not left to clap, which would print it with its password.
fn database(setting: &str, url: &str) -> Result<Database> {
    url.parse().map_err(|cause| anyhow!("{setting}: {cause}"))
}

fn place(setting: &str, text: &str) -> Result<Place> {
    if text.contains("://") || text.contains("password=") {
        database(setting, text).map(Place::Database)
    } else {
        Ok(Place::Folder(text.into()))
    }
}

pub(super) fn show(session: &Session, done: &str, report: &AuditReport) -> Result<()> {
    let shown = json!({
        "node": report.node, "epoch": report.epoch, "entries": report.entries, "signatures": report.signatures,
        "last_written": output::time(report.time_ms), "hash": report.hash, "fingerprint": report.fingerprint,
    });
    Ok(if session.json { output::json(&shown) } else { output::outline(done, &shown) }?)
}
