//! `moid repair`.

use std::fmt::Write as _;
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, bail};
use moid_registrar::{Mended, Survey};
use moid_server::{fetch_mirror, keep_files_private};
use serde_json::json;
use tokio::runtime::Handle;

use super::private_file::PrivateFile;
use super::safekeeping::{open, show};
use crate::output;
use crate::session::Session;

#[derive(clap::Args)]
pub(crate) struct Repair {
    /// The data folder of the node, which must be stopped
    #[arg(long, value_name = "DIR")]
    data: PathBuf,
    /// Take the bad entries from this backup, or - for standard input
    #[arg(long, value_name = "BACKUP", group = "way")]
    from: Option<PathBuf>,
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
        let Some(Mended { report, aside, is_held }) =
            tokio::task::spawn_blocking(move || self.mend(runtime, json)).await??
        else {
            return Ok(());
        };
        show(session, "repaired", &report)?;
        output::note(format_args!("The damaged files are in {}; delete that once the node runs.", aside.display()));
        if is_held {
            output::note(
                "Nothing shows where the log ended, so the node will only read until you start it and run `moid node \
                 recover` or `moid node epoch`. A new administrator's token is in admin.token.",
            );
        }
        Ok(())
    }

    fn mend(self, runtime: Handle, json: bool) -> Result<Option<Mended>> {
        keep_files_private();
        let survey = Survey::of(&self.data).with_context(|| format!("cannot repair {}", self.data.display()))?;
        let is_sound = survey.bad().is_empty() && !survey.is_position_lost();
        let is_mendable = self.from.is_some() || self.follower.is_some() || survey.bad().is_empty();
        if json && (is_sound || !is_mendable) {
            let bad: Vec<_> = survey.bad().iter().map(|it| json!({"first": it.start(), "last": it.end()})).collect();
            output::json(&json!({"entries": survey.end(), "bad": bad, "last_good": survey.last_good()}))?;
        }
        output::note(findings(&survey));
        let mended = if is_sound {
            return Ok(None);
        } else if let Some(backup) = &self.from {
            survey.mend_from_backup(open(backup)?).with_context(|| format!("cannot repair from {}", backup.display()))
        } else if let Some(follower) = &self.follower {
            let (address, fingerprint) = self.locate(follower, &survey)?;
            let (identity, after) =
                (survey.identity().context("cannot read the node's key")?, survey.first_wanted() - 1);
            let entries = fetch_mirror(runtime, (&address, &fingerprint), identity, after);
            let mended = entries.map_err(Into::into).and_then(|entries| survey.mend_from_mirror(entries));
            mended.with_context(|| format!("cannot repair from {follower}"))
        } else if let Some(file) = &self.salvage {
            return salvage(&survey, file).map(|()| None);
        } else if survey.bad().is_empty() && survey.end() > 0 {
            survey.mend_from_mirror(std::iter::empty()).context("cannot repair")
        } else {
            bail!("the log is damaged, and nothing was changed. {}", self.advice(&survey))
        };
        mended.map(Some).map_err(|error| anyhow!("{error:#}. Nothing was changed"))
    }

    /// The follower's peer address and fingerprint.
    fn locate(&self, follower: &str, survey: &Survey) -> Result<(String, String)> {
        if let Some(fingerprint) = &self.fingerprint {
            return Ok((follower.to_owned(), fingerprint.clone()));
        }
        let known =
            survey.delegation(&follower.to_uppercase()).and_then(|it| Some((it.peer.clone(), it.key()?.fingerprint())));
        known.with_context(|| format!("no sound entry names a node {follower}; give its HOST:PORT and --fingerprint"))
    }

    fn advice(&self, survey: &Survey) -> String {
        let command = format!("moid repair --data {}", self.data.display());
        let last_bad = survey.bad().last().map_or(1, |last| *last.end());
        let mut advice = format!(
            "These are the ways on, best first:\n  {command} --from BACKUP\n    loses nothing, with any backup that has \
             {last_bad} entries or more; `moid audit BACKUP` tells."
        );
        for node in survey.trusted() {
            write!(advice, "\n  {command} --follower {node}\n    loses nothing, if that node's mirror is current.")
                .ok();
        }
        if survey.last_good() > 0 {
            let (kept, lost) = (survey.last_good(), survey.end() - survey.last_good());
            write!(advice, "\n  {command} --salvage FILE\n    keeps the first {kept} entries, and gives up {lost}.")
                .ok();
        }
        advice
    }
}

fn findings(survey: &Survey) -> String {
    let ranges = survey.bad().iter().map(|range| match (range.start(), range.end()) {
        (first, last) if first == last => first.to_string(),
        (first, last) => format!("{first} to {last}"),
    });
    let position =
        if survey.is_position_lost() { " The file log/position is lost, so it may have had more." } else { "" };
    match ranges.collect::<Vec<_>>().join(", ") {
        bad if bad.is_empty() => format!("The log has {} entries, and all are sound.{position}", survey.end()),
        bad => format!("The log has {} entries, and these are missing or damaged: {bad}.{position}", survey.end()),
    }
}

fn salvage(survey: &Survey, path: &Path) -> Result<()> {
    let file = PrivateFile::create(path)?;
    let mut buffered = BufWriter::new(file.as_file());
    let names = survey.salvage(&mut buffered).context("cannot salvage the log")?;
    buffered.flush()?;
    drop(buffered);
    let list = path.with_added_extension("names");
    let lines: String = names.iter().map(|name| format!("{name}\n")).collect();
    std::fs::write(&list, lines).with_context(|| format!("cannot write {}", list.display()))?;
    file.keep()?;
    let (path, list) = (path.display(), list.display());
    output::note(format_args!(
        "{path} is a backup of the first {} entries, and {list} has {} names from the sound entries after them. Add \
         any name that you know the bad entries to have given out, and take out those that you will import again from \
         an export. Then run `moid restore {path} --data NEW`, start that folder, and run `moid node epoch --retire \
         {list}`.\nEvery later change is undone, so raise levels and revoke tokens, grants and services again before \
         you let others reach the node.",
        survey.last_good(),
        names.len()
    ));
    Ok(())
}
