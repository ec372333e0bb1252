//! The commands that check and write files.

use std::path::PathBuf;
use std::sync::Arc;

use moid_metadata::read::{Content, Item, Options, Row};
use moid_metadata::write::{self, Context, Format};
use moid_metadata::{Fault, Findings, Profile};
use moid_proto::notice::{Argument, ToArgument};
use moid_proto::v1::{Level, Record, State};
use moid_proto::{Language, Moid, Notice, Prefix, limits, notice};
use serde_json::{Value, json};

use super::catalogues::{self, Centre};
use super::destination::{self, Destination};
use super::source::{self, Event, Source};
use super::{read, rules};
use crate::failure::{self, Result};
use crate::session::Session;
use crate::{language, output};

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
    /// json, csv, xlsx, oai_dc, datacite, jsonld, wcmp2, xml (the profile's own) or citation
    #[arg(long, value_name = "FORMAT")]
    to: Format,
    /// A file; a folder, if it exists or ends in /; or - for standard output
    #[arg(long, value_name = "PATH", default_value = "-")]
    out: PathBuf,
    #[command(flatten)]
    centre: Centre,
}

#[derive(clap::Args)]
pub(crate) struct Export {
    /// A MOID, or its first five or more segments
    prefix: String,
    /// json, csv, xlsx, oai_dc, datacite, jsonld, wcmp2, xml (the profile's own) or citation
    #[arg(long, value_name = "FORMAT")]
    to: Format,
    /// A file; a folder, if it exists or ends in /; or - for standard output
    #[arg(long, value_name = "PATH")]
    out: PathBuf,
    #[command(flatten)]
    centre: Centre,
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
        let (mut good, mut bad) = (0_u64, 0);
        let (files, options) = (self.source.files()?, self.source.options(Vec::new())?);
        let skipped = checked(&files, &options, self.under.as_ref(), |place, checked| {
            let Checked { errors, warnings, .. } = checked;
            *if errors.is_empty() { &mut good } else { &mut bad } += 1;
            if session.json {
                let english = |notices: &[Notice]| notices.iter().map(language::english).collect::<Value>();
                let mut shown = json!({
                    "source": place.value, "valid": errors.is_empty(), "errors": english(&errors),
                    "warnings": english(&warnings),
                });
                if !errors.is_empty() {
                    shown["codes"] = errors.iter().map(|error| error.code.as_str()).collect();
                }
                return Ok(output::json(&shown)?);
            }
            for message in errors {
                output::line(output::as_error(&notice!(AT_PLACE, place, message)))?;
            }
            for message in warnings {
                output::line(output::as_warning(&notice!(AT_PLACE, place, message)))?;
            }
            Ok(())
        })?;
        output::note(&notice!(VALIDATE_TOTALS, valid = good, invalid = bad, skipped));
        failure::unless_any(bad)
    }
}

impl Convert {
    pub(crate) fn run(self) -> Result<()> {
        let (files, options) = (self.source.files()?, self.source.options(Vec::new())?);
        let context = Context {
            profiles: options.profiles.clone(),
            language: self.to.language_for(language::current()),
            centre_id: self.centre.id_for(self.to)?,
            ..Context::default()
        };
        let mut destination = Destination::open(&self.out, self.to, &context, &self.source.inputs(&files))?;
        checked(&files, &options, self.under.as_ref(), |place, Checked { record, errors, warnings }| {
            warnings.iter().for_each(|message| output::warning(&notice!(AT_PLACE, place, message)));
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
        let (centre_id, language) = (self.centre.id_for(self.to)?, self.to.language_for(language::current()));
        let client = session.connect().await?;
        let (profiles, node) = (rules::node_profiles(&client).await?, client.node().await?);
        let mut context = Context { profiles, public_url: node.public_url, language, names: None, centre_id };
        if !self.to.is_lossless() {
            context.names = Some(catalogues::names(&client, &node.code, language.unwrap_or(Language::Zh)).await);
        }
        let mut destination = Destination::open(&self.out, self.to, &context, &[])?;
        // Other programs would take these for records of data that can be had.
        let is_left_out = |record: &Record| {
            (record.stub || record.state() == State::Withdrawn) && self.to != Format::Json && !self.to.is_table()
        };
        let (mut found, mut left_out, mut redacted) = (0, 0_u64, 0);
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
            output::note(&notice!(EXPORT_OMITS_RECORDS, count = left_out));
        }
        if redacted > 0 {
            output::warning(&notice!(EXPORT_REDACTED, count = redacted));
        }
        if found == 0 {
            return Err(notice!(EXPORT_EMPTY, prefix = self.prefix).into());
        }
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
                if file.exists() {
                    return Err(notice!(TEMPLATE_EXISTS, file).into());
                }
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
    errors: Vec<Notice>,
    warnings: Vec<Notice>,
}

/// Visits every record of the files, checked as a node would check it, and counts the deleted ones.
fn checked(
    files: &[PathBuf],
    options: &Options,
    under: Option<&Prefix>,
    mut visit: impl FnMut(&Argument, Checked) -> Result<()>,
) -> Result<u64> {
    let mut skipped = 0;
    source::read(files, options, None, |event| {
        match event {
            Event::Opened(_) => {}
            Event::Note(note) => output::note(&note),
            Event::Row(Row { place, content }, _) => match content {
                Content::Record(item) => visit(&place.to_argument(), check(*item, &options.profiles, under))?,
                Content::Bad(cause) => visit(&place.to_argument(), Checked::refused(cause))?,
                Content::Deleted | Content::Tombstone(_) | Content::Repeated(_) => {
                    skipped += 1;
                    let message = notice!(ROW_SKIPPED, message = notice!(UPLOAD_ROW_DELETED));
                    output::note(&notice!(AT_PLACE, place, message));
                }
            },
        }
        Ok(())
    })?;
    Ok(skipped)
}

fn check(Item { moid, reserve, mut description, .. }: Item, own: &[Arc<Profile>], under: Option<&Prefix>) -> Checked {
    if let Some(excess) = limits::exceeded_by(&description) {
        return Checked::refused(excess);
    }
    let name = &description.profile;
    let Some(profile) = own.iter().find(|it| it.name() == name).cloned().or_else(|| Profile::built_in(name)) else {
        let names = own.iter().map(|it| it.name()).chain(Profile::built_in_texts().iter().map(|(name, _)| *name));
        return Checked::refused(notice!(NO_SUCH_PROFILE, profile = name, profiles = notice::list(names)));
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
        passthrough: description.passthrough,
        files: description.files,
        metadata: description.metadata,
        overrides: description.overrides,
        relations: description.relations,
        ..Record::default()
    });
    let notices = |faults: Vec<Fault>| faults.into_iter().map(Notice::from).collect();
    Checked { record, errors: notices(errors), warnings: notices(warnings) }
}

impl Checked {
    fn refused(cause: Notice) -> Self {
        Self { errors: vec![cause], ..Self::default() }
    }
}
