//! The commands that register and change one record. Each prints its MOID.

use std::path::PathBuf;

use moid_client::Client;
use moid_metadata::read::{self, Content, Item};
use moid_metadata::set_elements;
use moid_proto::notice::codes;
use moid_proto::v1::register_request::Name;
use moid_proto::v1::*;
use moid_proto::{Notice, notice};
use serde_json::json;

use super::certificate::digests;
use super::{pair, rules};
use crate::failure::{Failure, Framed, Result};
use crate::output;
use crate::session::Session;

#[derive(clap::Args)]
pub(crate) struct Register {
    /// Register this very identifier
    #[arg(long, conflicts_with = "under", required_unless_present_any = ["under", "file"])]
    moid: Option<String>,
    /// Mint a new identifier under this prefix
    #[arg(long, value_name = "PREFIX")]
    under: Option<String>,
    #[command(flatten)]
    fields: Fields,
    /// Keep it as a draft that only you see, until `moid publish`
    #[arg(long)]
    reserve: bool,
    /// Any text. Sending it again gives the first result, and registers nothing more
    #[arg(long, value_name = "KEY")]
    request_key: Option<String>,
}

#[derive(clap::Args)]
pub(crate) struct Update {
    #[command(flatten)]
    record: Which,
    #[command(flatten)]
    fields: Fields,
    /// Remove the file of this name from the record. Repeat it for more
    #[arg(long, value_name = "NAME")]
    drop_digest: Vec<String>,
    /// Remove all of the record's files, before adding those of --digest-of
    #[arg(long, conflicts_with = "drop_digest")]
    clear_digests: bool,
}

#[derive(clap::Args)]
pub(crate) struct Publish {
    #[command(flatten)]
    record: Which,
}

#[derive(clap::Args)]
pub(crate) struct Withdraw {
    #[command(flatten)]
    record: Which,
    /// Why. Whoever may see the record reads this
    #[arg(long)]
    reason: String,
    /// The record that replaces it
    #[arg(long, value_name = "MOID")]
    successor: Option<String>,
}

#[derive(clap::Args)]
pub(crate) struct Transfer {
    #[command(flatten)]
    record: Which,
    /// The new owner
    #[arg(long, value_name = "CODE")]
    org: String,
    /// Also make it the provider of the record's services, so that their users keep the record
    #[arg(long)]
    with_services: bool,
}

#[derive(clap::Args)]
pub(crate) struct Revert {
    #[command(flatten)]
    record: Which,
    /// The version whose metadata and URLs it gets back
    #[arg(long, value_name = "N", value_parser = super::one_to(u32::MAX))]
    to_version: u32,
    /// Let a record's level fall, or an element be shown to more readers
    #[arg(long)]
    allow_lower: bool,
}

#[derive(clap::Args)]
struct Which {
    /// The record's MOID
    moid: String,
    /// Refuse unless this is still the current version
    #[arg(long, value_name = "N", value_parser = super::one_to(u32::MAX))]
    if_version: Option<u32>,
}

#[derive(clap::Args)]
struct Fields {
    /// The object's name
    #[arg(long)]
    title: Option<String>,
    /// Where the object is: http, https, ftp or s3. Repeat it for more; redirects lead to the first
    #[arg(long)]
    url: Vec<String>,
    /// Append the rest of a longer HTTP path to the first URL. --passthrough=false ends that
    #[arg(long, value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true", hide_possible_values = true)]
    passthrough: Option<bool>,
    /// Record the name, size and SHA-256 of one of the object's files, in place of any of that name. Repeat it for more
    #[arg(long, value_name = "FILE")]
    digest_of: Vec<PathBuf>,
    /// An element, such as subject=气温, contact.phone=... or title@en=... Repeat it for more values; an empty one clears
    #[arg(long, value_name = "ELEMENT=VALUE", value_parser = pair)]
    set: Vec<(String, String)>,
    /// A file with one record, in any format that `import` reads. The other options are applied over it
    #[arg(long)]
    file: Option<PathBuf>,
    /// public, domestic, internal, secret, confidential or top-secret
    #[arg(long)]
    level: Option<Level>,
    /// The metadata profile; dc unless the file shows another
    #[arg(long)]
    profile: Option<String>,
    /// Who may read one element: open, party or owner. Empty goes back to the profile's rule
    #[arg(long, value_name = "ELEMENT=WHO", value_parser = disclosure)]
    disclose: Vec<Override>,
    /// A record that this one was made from. Like the next three, it repeats, and an empty one clears
    #[arg(long, value_name = "MOID")]
    derived_from: Vec<String>,
    /// A record that this one is part of
    #[arg(long, value_name = "MOID")]
    part_of: Vec<String>,
    /// A record that this one is a version of
    #[arg(long, value_name = "MOID")]
    version_of: Vec<String>,
    /// A record that this one replaces
    #[arg(long, value_name = "MOID")]
    replaces: Vec<String>,
}

impl Register {
    pub(crate) async fn run(self, session: &Session) -> Result<()> {
        let files = digests(&self.fields.digest_of)?;
        let client = session.connect().await?;
        let item = self.fields.item(&client).await?;
        let (filed_moid, filed_reserve) = item.as_ref().map_or((None, false), |item| (item.moid.clone(), item.reserve));
        let name = self.moid.map(Name::Moid).or(self.under.map(Name::Under)).or(filed_moid.map(Name::Moid));
        let name = name.ok_or_else(|| Failure::usage(notice!(USAGE_NO_MOID)))?;

        let mut description = self.fields.over(item.map(|item| item.description).unwrap_or_default(), files);
        check_node_keeps(&client, &description).await?;
        let profile =
            rules::profile(&client, if description.profile.is_empty() { "dc" } else { &description.profile }).await?;
        set_elements(&profile, &mut description.metadata, self.fields.elements(profile.title_element()))?;
        let request = RegisterRequest {
            name: Some(name),
            description: Some(description),
            reserve: self.reserve || filed_reserve,
            request_key: self.request_key.unwrap_or_default(),
            ..RegisterRequest::default()
        };
        print(session, client.register(request).await?)
    }
}

impl Update {
    pub(crate) async fn run(self, session: &Session) -> Result<()> {
        let files = digests(&self.fields.digest_of)?;
        let client = session.connect().await?;
        let filed = self.fields.item(&client).await?.map(|item| item.description);
        let replace_files = self.clear_digests || filed.as_ref().is_some_and(|filed| !filed.files.is_empty());
        let (replace_metadata, description) = (filed.is_some(), self.fields.over(filed.unwrap_or_default(), files));
        check_node_keeps(&client, &description).await?;
        let title = match (&self.fields.title, description.profile.as_str()) {
            (None, _) => String::new(),
            (_, "") => {
                let current = client.resolve(&self.record.moid).await?.profile;
                rules::profile(&client, if current.is_empty() { "dc" } else { &current })
                    .await?
                    .title_element()
                    .to_owned()
            }
            (_, named) => rules::profile(&client, named).await?.title_element().to_owned(),
        };
        let request = UpdateRequest {
            moid: self.record.moid,
            if_version: self.record.if_version.unwrap_or(0),
            set: [description.metadata, self.fields.elements(&title)].concat(),
            replace_metadata,
            urls: (!self.fields.url.is_empty() || !description.urls.is_empty())
                .then_some(Urls { urls: description.urls }),
            level: description.level,
            overrides: description.overrides,
            profile: description.profile,
            relations: description.relations,
            source: description.source,
            files: description.files,
            replace_files,
            drop_files: self.drop_digest,
            passthrough: description.passthrough,
        };
        print(session, client.update(request).await?)
    }
}

impl Publish {
    pub(crate) async fn run(self, session: &Session) -> Result<()> {
        let request = PublishRequest { moid: self.record.moid, if_version: self.record.if_version.unwrap_or(0) };
        print(session, session.connect().await?.publish(request).await?)
    }
}

impl Withdraw {
    pub(crate) async fn run(self, session: &Session) -> Result<()> {
        let Self { record: Which { moid, if_version }, reason, successor } = self;
        let (if_version, successor) = (if_version.unwrap_or(0), successor.unwrap_or_default());
        print(
            session,
            session.connect().await?.withdraw(WithdrawRequest { moid, if_version, reason, successor }).await?,
        )
    }
}

impl Transfer {
    pub(crate) async fn run(self, session: &Session) -> Result<()> {
        let Self { record: Which { moid, if_version }, org, with_services } = self;
        let request = TransferRequest { moid, if_version: if_version.unwrap_or(0), organisation: org, with_services };
        print(session, session.connect().await?.transfer(request).await?)
    }
}

impl Revert {
    pub(crate) async fn run(self, session: &Session) -> Result<()> {
        let Self { record: Which { moid, if_version }, to_version, allow_lower } = self;
        let request = RevertRequest { moid, if_version: if_version.unwrap_or(0), to_version, allow_lower };
        print(session, session.connect().await?.revert(request).await?)
    }
}

impl Fields {
    /// The one record of `--file`.
    async fn item(&self, client: &Client) -> Result<Option<Box<Item>>> {
        let Some(file) = &self.file else { return Ok(None) };
        let profiles = rules::node_profiles(client).await?;
        let options = read::Options { profile: self.profile.clone(), profiles, ..read::Options::default() };
        let mut reader = read::open(file, &options).at(file)?;
        let (first, second) = (reader.next(), reader.next());
        reader.take_notes().iter().for_each(|message| output::note(&notice!(AT_PLACE, place = file, message)));
        match (first.map(|row| (row.place, row.content)), second) {
            (Some((place, Content::Bad(cause))), _) => Err(place.in_file(file.to_string_lossy()).frame(cause).into()),
            (Some((_, Content::Record(item))), None) => match (self.level, item.description.level()) {
                (Some(asked), stated) if asked < stated => {
                    Err(notice!(FILE_STATES_HIGHER_LEVEL, asked, stated, file).into())
                }
                _ => Ok(Some(item)),
            },
            (_, Some(_)) => Err(notice!(FILE_WITH_MANY_RECORDS, file).into()),
            _ => Err(notice!(FILE_WITHOUT_RECORD, file).into()),
        }
    }

    /// Applies all but the elements. `files` are those of `--digest-of`.
    fn over(&self, mut description: Description, files: Vec<FileDigest>) -> Description {
        description.files.retain(|filed| files.iter().all(|given| given.name != filed.name));
        description.files.extend(files);
        description.passthrough = self.passthrough.or(description.passthrough);
        if !self.url.is_empty() {
            description.urls = self.url.iter().filter(|url| !url.is_empty()).cloned().collect();
        }
        description.level = self.level.map_or(description.level, i32::from);
        // A file's reader has been told of --profile, and knows which profile its elements belong to.
        if description.profile.is_empty() {
            description.profile = self.profile.clone().unwrap_or_default();
        }
        description.overrides.retain(|filed| self.disclose.iter().all(|given| given.element != filed.element));
        description.overrides.extend(self.disclose.iter().cloned());
        let given = [&self.derived_from, &self.part_of, &self.version_of, &self.replaces];
        for (kind, targets) in RelationKind::OF_RECORDS.into_iter().zip(given) {
            description.relations.retain(|filed| filed.kind() != kind || targets.is_empty());
            description.relations.extend(targets.iter().map(|target| Relation::new(kind, target)));
        }
        description
    }

    /// `--title` and `--set`.
    fn elements(&self, title_element: &str) -> Vec<Element> {
        let title = self.title.iter().map(|title| (title_element.to_owned(), title.clone()));
        elements(&title.chain(self.set.iter().cloned()).collect::<Vec<_>>())
    }
}

/// A node from before look-ups would drop files and passthrough without a word.
async fn check_node_keeps(client: &Client, description: &Description) -> Result<()> {
    if description.files.is_empty() && !description.passthrough() {
        return Ok(());
    }
    match client.find(FindRequest::default()).await {
        Err(error) if codes::NODE_LACKS_CALL.is(error.notice()) => Err(error.into()),
        _ => Ok(()),
    }
}

/// The elements that `--set` gives, with the values of one name gathered.
pub(super) fn elements(set: &[(String, String)]) -> Vec<Element> {
    let mut elements: Vec<Element> = Vec::new();
    for (name, text) in set {
        let (name, language) = name.split_once('@').unwrap_or((name, ""));
        let value = Value { language: language.to_owned(), ..Value::text(text) };
        match elements.iter_mut().find(|element| element.name == name) {
            Some(element) => element.values.push(value),
            None => elements.push(Element::new(name, vec![value])),
        }
    }
    elements
}

fn disclosure(text: &str) -> Result<Override, Notice> {
    let (element, who) = pair(text)?;
    let disclosure = if who.is_empty() { Ok(Disclosure::Unspecified) } else { who.parse() };
    Ok(Override { element, disclosure: disclosure?.into() })
}

fn print(session: &Session, receipt: Receipt) -> Result<()> {
    output::warnings(&receipt.notices, &receipt.warnings);
    let mut shown = json!({"moid": receipt.moid, "version": receipt.version, "outcome": receipt.outcome().word()});
    if receipt.awaits_review {
        (shown["awaits_review"], shown["state"]) = (true.into(), receipt.state().word().into());
    }
    session.made("moid", &shown)
}
