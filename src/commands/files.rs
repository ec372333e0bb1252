//! The commands that check and write files.

use std::path::PathBuf;
use std::sync::Arc;

use anyhow::{Result, ensure};
use moid_metadata::read::{Content, Item, Options};
use moid_metadata::write::{self, Context, Format};
use moid_metadata::{Fault, Findings, Profile};
use moid_proto::v1::{Level, Record, State};
use moid_proto::{Moid, Prefix, limits};
use serde_json::json;

use super::destination::{self, Destination};
use super::source::{self, Event, Source};
use super::{read, rules};
use crate::session::Session;
use crate::{failure, output};

#[derive(clap::Args)]
pub(crate) struct Validate {
    #[command(flatten)]
    source: Source,
    /// The prefix that the records will be imported under. If it is a MOID, it may be their parent
    #[arg(long, value_name = "PREFIX")]
    under: Option<Prefix>,
}

#[derive(clap::Args)]
pub(crate) struct Convert {
    #[command(flatten)]
    source: Source,
    /// The prefix that the records will be imported under. If it is a MOID, it may be their parent
    #[arg(long, value_name = "PREFIX")]
    under: Option<Prefix>,
    /// json, csv, xlsx, oai_dc, datacite, jsonld, xml (the profile's own) or citation
    #[arg(long, value_name = "FORMAT")]
    to: Format,
    /// A file; a folder, if it exists or ends in /; or - for standard output
    #[arg(long, value_name = "PATH", default_value = "-")]
    out: PathBuf,
}

#[derive(clap::Args)]
pub(crate) struct Export {
    /// A MOID, or its first five or more segments
    prefix: String,
    /// json, csv, xlsx, oai_dc, datacite, jsonld, xml (the profile's own) or citation
    #[arg(long, value_name = "FORMAT")]
    to: Format,
    /// A file; a folder, if it exists or ends in /; or - for standard output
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
        let (mut good, mut bad) = (0, 0);
        let (files, options) = (self.source.files()?, self.source.options(Vec::new())?);
        let skipped = checked(&files, &options, self.under.as_ref(), |place, checked| {
            let Checked { errors, warnings, .. } = checked;
            *if errors.is_empty() { &mut good } else { &mut bad } += 1;
            if session.json {
                let shown =
                    json!({"source": place, "valid": errors.is_empty(), "errors": errors, "warnings": warnings});
                return Ok(output::json(&shown)?);
            }
            errors.iter().try_for_each(|error| output::line(format_args!("error: {place}: {error}")))?;
            Ok(warnings.iter().try_for_each(|warning| output::line(format_args!("warning: {place}: {warning}")))?)
        })?;
        output::note(format_args!("{good} valid, {bad} not valid, {skipped} skipped"));
        failure::unless_any(bad)
    }
}

impl Convert {
    pub(crate) fn run(self) -> Result<()> {
        let (files, options) = (self.source.files()?, self.source.options(Vec::new())?);
        let context = Context { profiles: &options.profiles, public_url: "" };
        let mut destination = Destination::open(&self.out, self.to, &context, &self.source.inputs(&files))?;
        checked(&files, &options, self.under.as_ref(), |place, Checked { record, errors, warnings }| {
            warnings.iter().for_each(|warning| output::note(format_args!("warning: {place}: {warning}")));
            match record {
                Some(record) => destination.push(place, &record)?,
                None => destination.fail(place, &errors),
            }
            Ok(())
        })?;
        destination.finish()
    }
}

impl Export {
    pub(crate) async fn run(self, session: &Session) -> Result<()> {
        let client = session.connect().await?;
        let (profiles, public_url) = (rules::node_profiles(&client).await?, client.node().await?.public_url);
        let context = Context { profiles: &profiles, public_url: &public_url };
        let mut destination = Destination::open(&self.out, self.to, &context, &[])?;
        // Other programs would take these for records of data that can be had.
        let is_left_out = |record: &Record| {
            (record.stub || record.state() == State::Withdrawn) && self.to != Format::Json && !self.to.is_table()
        };
        let (mut found, mut left_out, mut redacted) = (0, 0, 0);
        read::each_under(&client, &self.prefix, self.to == Format::Json, |record| {
            if is_left_out(record) {
                left_out += 1;
                return Ok(());
            }
            found += 1;
            redacted += u64::from(record.stub || !record.redacted.is_empty());
            destination.push(&record.moid, record)
        })
        .await?;
        if left_out > 0 {
            output::note(format_args!("{left_out} stubs or withdrawn records left out; json, csv and xlsx hold them"));
        }
        if redacted > 0 {
            output::note(format_args!("warning: {redacted} records are redacted; only their owner exports them whole"));
        }
        ensure!(found > 0, "found no record to write under {}", self.prefix);
        destination.finish()
    }
}

impl Template {
    pub(crate) async fn run(self, session: &Session) -> Result<()> {
        let profile = rules::find(session, &self.profile, false).await?;
        let name = PathBuf::from(format!("{}.xlsx", profile.name()));
        let out = match self.out {
            Some(file) if !destination::is_folder(&file) => file,
            folder => {
                let file = folder.unwrap_or_default().join(name);
                ensure!(!file.exists(), "{} exists, and may be filled in; name the file with --out", file.display());
                file
            }
        };
        destination::write_whole(&out, &write::template(&profile)?, &[self.profile.into()])
    }
}

/// A normalised record, unless it has errors.
#[derive(Default)]
struct Checked {
    record: Option<Record>,
    errors: Vec<String>,
    warnings: Vec<String>,
}

/// Visits every record of the files, checked as a node would check it, and counts the deleted ones.
fn checked(
    files: &[PathBuf],
    options: &Options,
    under: Option<&Prefix>,
    mut visit: impl FnMut(&str, Checked) -> Result<()>,
) -> Result<u64> {
    let mut skipped = 0;
    source::read(files, options, None, |event| {
        match event {
            Event::Note(note) => output::note(note),
            Event::Row(place, Content::Record(item), _) => visit(&place, check(*item, &options.profiles, under))?,
            Event::Row(place, Content::Bad(cause), _) => visit(&place, Checked::refused(cause.to_string()))?,
            Event::Row(place, Content::Deleted | Content::Repeated(_), _) => {
                skipped += 1;
                output::note(format_args!("{place}: skipped, as the source marks it as deleted"));
            }
        }
        Ok(())
    })?;
    Ok(skipped)
}

fn check(Item { moid, reserve, mut description, .. }: Item, own: &[Arc<Profile>], under: Option<&Prefix>) -> Checked {
    if let Some(excess) = limits::exceeded_by(&description) {
        return Checked::refused(excess.to_string());
    }
    let name = &description.profile;
    let Some(profile) = own.iter().find(|it| it.name() == name).cloned().or_else(|| Profile::built_in(name)) else {
        return Checked::refused(format!("there is no profile {name:?}"));
    };
    let implied =
        under.map(Prefix::as_str).filter(|arc| profile.parent_link().is_some() && arc.parse::<Moid>().is_ok());
    let Findings { mut errors, warnings } = profile.check_alone(&mut description, implied);
    let moid = moid_metadata::read::own_moid(moid, under).unwrap_or_else(|fault| {
        errors.push(Fault::new("", fault));
        None
    });
    // An heir's level may come from its parent, so a copy must not call it public.
    let floor =
        if profile.parent(&description.metadata).or(implied).is_some() { Level::Unspecified } else { Level::Public };
    let record = errors.is_empty().then(|| Record {
        moid: moid.map(|moid| moid.to_string()).unwrap_or_default(),
        state: if reserve { State::Reserved } else { State::Active }.into(),
        level: description.level().max(floor).into(),
        dc: profile.dublin_core(&description.metadata),
        profile: description.profile,
        urls: description.urls,
        metadata: description.metadata,
        overrides: description.overrides,
        relations: description.relations,
        ..Record::default()
    });
    let texts = |faults: Vec<_>| faults.iter().map(ToString::to_string).collect();
    Checked { record, errors: texts(errors), warnings: texts(warnings) }
}

impl Checked {
    fn refused(cause: String) -> Self {
        Self { errors: vec![cause], ..Self::default() }
    }
}
