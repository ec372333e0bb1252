//! `moid repair`.

use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use moid_ledger::{Inspection, Repaired};
use moid_proto::notice::ToArgument;
use moid_proto::{Notice, notice};
use moid_server::{fetch_mirror, keep_files_private};
use serde_json::json;
use tokio::runtime::Handle;

use super::encryption::Identity;
use super::private_file::PrivateFile;
use super::safekeeping::show;
use crate::failure::{Framed, Result};
use crate::session::Session;
use crate::{language, output};

#[derive(clap::Args)]
pub(crate) struct Repair {
    /// The data folder of the node, which must be stopped
    #[arg(long, value_name = "DIR")]
    data: PathBuf,
    /// Take the bad entries from this backup, or - for standard input
    #[arg(long, value_name = "BACKUP", group = "way")]
    from: Option<PathBuf>,
    #[command(flatten)]
    identity: Identity,
    /// Take them from this fully trusted follower: its code, or its peer port together with --fingerprint
    #[arg(long, value_name = "CODE|HOST:PORT", group = "way")]
    follower: Option<String>,
    /// The fingerprint of the follower's key, which `moid node show` prints there
    #[arg(long, requires = "follower")]
    fingerprint: Option<String>,
    /// Without a sound copy: write the entries before the damage as a backup, and the later names to FILE.names
    #[arg(long, value_name = "FILE", group = "way")]
    salvage: Option<PathBuf>,
}

impl Repair {
    pub(crate) async fn run(self, session: &Session) -> Result<()> {
        let (runtime, json) = (Handle::current(), session.json);
        let Some(Repaired { report, aside, is_held }) =
            tokio::task::spawn_blocking(move || self.repair(runtime, json)).await.map_err(io::Error::from)??
        else {
            return Ok(());
        };
        show(session, language::pick("已修复", "repaired"), &report)?;
        output::note(&notice!(REPAIR_FILES_SET_ASIDE, folder = aside));
        if is_held {
            output::note(&notice!(REPAIR_LEFT_READ_ONLY));
        }
        Ok(())
    }

    fn repair(self, runtime: Handle, json: bool) -> Result<Option<Repaired>> {
        keep_files_private();
        let inspection =
            Inspection::of(&self.data).framed(|message| notice!(COMMAND_CANNOT_REPAIR, data = self.data, message))?;
        let is_sound = inspection.bad().is_empty() && !inspection.is_position_lost();
        let is_mendable = self.from.is_some() || self.follower.is_some() || inspection.bad().is_empty();
        if json && (is_sound || !is_mendable) {
            let bad: Vec<_> =
                inspection.bad().iter().map(|it| json!({"first": it.start(), "last": it.end()})).collect();
            output::json(&json!({"entries": inspection.end(), "bad": bad, "last_good": inspection.last_good()}))?;
        }
        output::note(&findings(&inspection));
        let repaired = if is_sound {
            return Ok(None);
        } else if let Some(backup) = &self.from {
            inspection
                .repair_from_backup(self.identity.open(backup)?)
                .framed(|message| notice!(COMMAND_CANNOT_REPAIR_FROM, source = backup, message))
        } else if let Some(follower) = &self.follower {
            let (address, fingerprint) = self.locate(follower, &inspection)?;
            let identity = inspection.identity().framed(|message| notice!(COMMAND_CANNOT_READ_KEY, message))?;
            let entries = fetch_mirror(runtime, (&address, &fingerprint), identity, inspection.first_wanted() - 1);
            let repaired = entries.map_err(Into::into).and_then(|entries| inspection.repair_from_mirror(entries));
            repaired.framed(|message| notice!(COMMAND_CANNOT_REPAIR_FROM, source = follower, message))
        } else if let Some(file) = &self.salvage {
            return salvage(&inspection, file).map(|()| None);
        } else if inspection.bad().is_empty() && inspection.end() > 0 {
            inspection
                .repair_from_mirror(std::iter::empty())
                .framed(|message| notice!(COMMAND_CANNOT_REPAIR, data = self.data, message))
        } else {
            return Err(self.advice(&inspection).into());
        };
        repaired.map(Some).framed(|message| notice!(COMMAND_NOTHING_CHANGED, message))
    }

    /// The follower's peer address and fingerprint.
    fn locate(&self, follower: &str, inspection: &Inspection) -> Result<(String, String)> {
        if let Some(fingerprint) = &self.fingerprint {
            return Ok((follower.to_owned(), fingerprint.clone()));
        }
        let known = inspection
            .delegation(&follower.to_uppercase())
            .and_then(|it| Some((it.peer.clone(), it.key()?.fingerprint())));
        known.ok_or_else(|| notice!(REPAIR_FOLLOWER_UNKNOWN, node = follower).into())
    }

    fn advice(&self, inspection: &Inspection) -> Notice {
        let (data, last_bad) = (&self.data, inspection.bad().last().map_or(1, |last| *last.end()));
        let mut advice = notice!(REPAIR_NEEDS_SOURCE, data, entries = last_bad);
        for node in inspection.trusted() {
            advice = notice!(REPAIR_BY_FOLLOWER, data, node, message = advice);
        }
        if inspection.last_good() > 0 {
            let (kept, lost) = (inspection.last_good(), inspection.end() - inspection.last_good());
            advice = notice!(REPAIR_BY_SALVAGE, data, kept, lost, message = advice);
        }
        advice
    }
}

fn findings(inspection: &Inspection) -> Notice {
    let ranges = inspection.bad().iter().map(|range| match (range.start(), range.end()) {
        (first, last) if first == last => first.to_argument(),
        (first, last) => notice::words(format!("{first} to {last}"), format!("{first} 至 {last}"), ""),
    });
    let found = if inspection.bad().is_empty() {
        notice!(REPAIR_FOUND_SOUND, entries = inspection.end())
    } else {
        notice!(REPAIR_FOUND_DAMAGE, entries = inspection.end(), bad = notice::list(ranges))
    };
    if inspection.is_position_lost() { notice!(REPAIR_POSITION_LOST, message = found) } else { found }
}

fn salvage(inspection: &Inspection, path: &Path) -> Result<()> {
    let file = PrivateFile::create(path)?;
    let mut buffered = BufWriter::new(file.as_file());
    let names = inspection.salvage(&mut buffered).framed(|message| notice!(COMMAND_CANNOT_SALVAGE, message))?;
    buffered.flush()?;
    drop(buffered);
    let list = path.with_added_extension("names");
    let lines: String = names.iter().map(|name| format!("{name}\n")).collect();
    std::fs::write(&list, lines).writing(&list)?;
    file.keep()?;
    output::note(&notice!(REPAIR_SALVAGED, file = path, entries = inspection.last_good(), list, names = names.len()));
    Ok(())
}
