//! The commands that check and write files.

use std::fs::{self, File};
use std::io::{self, BufWriter, IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context as _, Result};
use moid_metadata::read::{Content, Item};
use moid_metadata::write::{self, Context, Format, WriteError, Writer};
use moid_metadata::{Findings, Profile};
use moid_proto::limits;
use moid_proto::v1::{Level, Record, State};
use serde_json::json;

use super::source::{Event, Source};
use super::{read, rules};
use crate::failure::{self, Usage};
use crate::output;
use crate::session::Session;

#[derive(clap::Args)]
pub(crate) struct Validate {
    #[command(flatten)]
    source: Source,
}

#[derive(clap::Args)]
pub(crate) struct Convert {
    #[command(flatten)]
    source: Source,
    /// json, csv, xlsx, oai_dc, datacite, jsonld, xml (the profile's own) or citation
    #[arg(long, value_name = "FORMAT")]
    to: Format,
    /// The file to write, in place of standard output
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
}

#[derive(clap::Args)]
pub(crate) struct Export {
    /// A MOID, or its first five or more segments
    prefix: String,
    /// json, csv, xlsx, oai_dc, datacite, jsonld, xml (the profile's own) or citation
    #[arg(long, value_name = "FORMAT")]
    to: Format,
    /// The file to write
    #[arg(long, value_name = "PATH")]
    out: PathBuf,
}

#[derive(clap::Args)]
pub(crate) struct Template {
    /// The profile, by name or as a .toml file
    #[arg(long, default_value = "dc")]
    profile: String,
    /// The file to write [default: PROFILE.xlsx]
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
}

impl Validate {
    pub(crate) fn run(self, session: &Session) -> Result<()> {
        let options = self.source.options(Vec::new())?;
        let (mut good, mut bad) = (0, 0);
        checked(&self.source, &options, |place, outcome| {
            let (errors, warnings) = match outcome {
                Ok((_, warnings)) => (Vec::new(), warnings),
                Err(errors) => (errors, Vec::new()),
            };
            *if errors.is_empty() { &mut good } else { &mut bad } += 1;
            if session.json {
                let shown =
                    json!({"source": place, "valid": errors.is_empty(), "errors": errors, "warnings": warnings});
                return Ok(output::json(&shown)?);
            }
            errors.iter().try_for_each(|error| output::line(format_args!("error: {place}: {error}")))?;
            Ok(warnings.iter().try_for_each(|warning| output::line(format_args!("warning: {place}: {warning}")))?)
        })?;
        output::note(format_args!("{good} valid, {bad} not valid"));
        failure::unless_any(bad)
    }
}

impl Convert {
    pub(crate) fn run(self) -> Result<()> {
        let options = self.source.options(Vec::new())?;
        let out: Box<dyn Write> = match &self.out {
            Some(path) => Box::new(create(path)?),
            None if self.to == Format::Xlsx && io::stdout().is_terminal() => {
                return Err(Usage("a workbook needs --out".into()).into());
            }
            None => Box::new(io::stdout().lock()),
        };
        let mut writer =
            Writer::new(self.to, BufWriter::new(out), &Context { profiles: &options.profiles, public_url: "" });
        let mut failures = 0;
        checked(&self.source, &options, |place, outcome| {
            let errors = match outcome {
                Ok((item, _)) => push(&mut writer, &record(item))?.into_iter().collect(),
                Err(errors) => errors,
            };
            failures += u64::from(!errors.is_empty());
            errors.iter().for_each(|error| output::note(format_args!("error: {place}: {error}")));
            Ok(())
        })?;
        writer.finish()?;
        failure::unless_any(failures)
    }
}

impl Export {
    pub(crate) async fn run(self, session: &Session) -> Result<()> {
        let client = session.connect().await?;
        let (profiles, public_url) = (rules::node_profiles(&client).await?, client.node().await?.public_url);
        let context = Context { profiles: &profiles, public_url: &public_url };
        let mut writer = Writer::new(self.to, BufWriter::new(create(&self.out)?), &context);
        let (mut written, mut failures) = (0, 0);
        read::each_under(&client, &self.prefix, self.to == Format::Json, |record| {
            match push(&mut writer, record)? {
                None => written += 1,
                Some(cause) => {
                    failures += 1;
                    output::note(format_args!("error: {}: {cause}", record.moid));
                }
            }
            Ok(())
        })
        .await?;
        writer.finish()?;
        output::note(format_args!("{written} records written to {}", self.out.display()));
        failure::unless_any(failures)
    }
}

impl Template {
    pub(crate) async fn run(self, session: &Session) -> Result<()> {
        let profile = rules::find(session, &self.profile, false).await?;
        let out = self.out.unwrap_or_else(|| format!("{}.xlsx", profile.name()).into());
        fs::write(&out, write::template(&profile)?).with_context(|| format!("cannot write {}", out.display()))?;
        Ok(output::line(out.display())?)
    }
}

/// A normalised record and its warnings, or its errors.
type Checked = Result<(Item, Vec<String>), Vec<String>>;

/// Visits every record of the files, checked as a node would check it.
fn checked(
    source: &Source,
    options: &moid_metadata::read::Options,
    mut visit: impl FnMut(&str, Checked) -> Result<()>,
) -> Result<()> {
    source.read(options, |event| match event {
        Event::Note(note) => {
            output::note(note);
            Ok(())
        }
        Event::Unreadable(file, cause) => visit(&file, Err(vec![cause])),
        Event::Row(place, row, _) => match row.content {
            Content::Deleted => {
                output::note(format_args!("{place}: skipped, as the source marks it as deleted"));
                Ok(())
            }
            Content::Bad(cause) => visit(&place, Err(vec![cause])),
            Content::Record(item) => visit(&place, check(*item, &options.profiles)),
        },
    })
}

fn check(mut item: Item, own: &[Arc<Profile>]) -> Checked {
    limits::exceeded_by(&item.description).map_or(Ok(()), |excess| Err(vec![excess]))?;
    let name = &item.description.profile;
    let profile = own.iter().find(|profile| profile.name() == name).cloned().or_else(|| Profile::built_in(name));
    let Findings { errors, warnings } =
        profile.ok_or_else(|| vec![format!("there is no profile {name:?}")])?.check(&mut item.description);
    let texts = |faults: Vec<_>| faults.iter().map(ToString::to_string).collect::<Vec<_>>();
    if errors.is_empty() { Ok((item, texts(warnings))) } else { Err(texts(errors)) }
}

fn record(Item { moid, reserve, description, .. }: Item) -> Record {
    Record {
        moid: moid.unwrap_or_default(),
        state: if reserve { State::Reserved } else { State::Active }.into(),
        level: description.level().max(Level::Public).into(),
        profile: description.profile,
        urls: description.urls,
        metadata: description.metadata,
        overrides: description.overrides,
        relations: description.relations,
        ..Record::default()
    }
}

/// Gives the reason if the record does not fit the format.
fn push(writer: &mut Writer<impl Write>, record: &Record) -> Result<Option<String>> {
    match writer.push(record) {
        Ok(()) => Ok(None),
        Err(WriteError::Io(error)) => Err(error.into()),
        Err(unfit) => Ok(Some(unfit.to_string())),
    }
}

fn create(path: &Path) -> Result<File> {
    File::create(path).with_context(|| format!("cannot write {}", path.display()))
}
