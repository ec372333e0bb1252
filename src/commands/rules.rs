//! The commands for profiles and naming rules.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, Result};
use moid_client::Client;
use moid_metadata::{Definition, Profile};
use moid_proto::v1::{AddNamingRuleRequest, AddProfileRequest, RuleText};
use serde_json::{Value, json};

use crate::output;
use crate::session::{Session, read_text};

#[derive(clap::Subcommand)]
pub(crate) enum Profiles {
    /// List the profiles
    List {
        /// Those of the node at --server, in place of the built-in ones
        #[arg(long)]
        node: bool,
    },
    /// Print a profile's elements
    Show {
        #[command(flatten)]
        which: Which,
        /// Print its file, as a start for one of your own
        #[arg(long)]
        toml: bool,
    },
    /// Add a profile to the node, or a new version of one
    Add { file: PathBuf },
}

#[derive(clap::Args)]
pub(crate) struct Which {
    /// Its name, or a .toml file
    profile: String,
    /// Ask the node at --server, even for the name of a built-in profile
    #[arg(long)]
    node: bool,
}

#[derive(clap::Subcommand)]
pub(crate) enum Naming {
    /// Declare the rule of a class, from a file
    Add { file: PathBuf },
    /// Print the node's rules
    List,
}

impl Profiles {
    pub(crate) async fn run(self, session: &Session) -> Result<()> {
        match self {
            Self::List { node } => {
                let built_in = || Profile::built_in_texts().iter().filter_map(|(name, _)| Profile::built_in(name));
                let profiles =
                    if node { node_profiles(&session.connect().await?).await? } else { built_in().collect() };
                let row = |it: &Arc<Profile>| json!({"name": it.name(), "elements": it.all_elements().count(), "zh": it.zh(), "en": it.en()});
                session.table(&["name", "elements", "zh", "en"], profiles.iter().map(row))
            }
            Self::Show { which, toml } => {
                let profile = find(session, &which.profile, which.node).await?;
                if toml {
                    return Ok(output::line(profile.text().trim_end())?);
                }
                let keys = ["element", "zh", "en", "obligation", "repeats", "type", "disclosure", "dc"];
                session.table(&keys, profile.all_elements().map(element))
            }
            Self::Add { file } => {
                let request = AddProfileRequest { text: read_text(&file)? };
                added(session, session.connect().await?.add_profile(request).await, &file)
            }
        }
    }
}

impl Naming {
    pub(crate) async fn run(self, session: &Session) -> Result<()> {
        let client = session.connect().await?;
        match self {
            Self::Add { file } => {
                let request = AddNamingRuleRequest { text: read_text(&file)? };
                added(session, client.add_naming_rule(request).await, &file)
            }
            Self::List => client.rules().await?.naming_rules.iter().try_for_each(|rule| {
                Ok(if session.json {
                    output::json(&json!({"class": rule.name, "version": rule.version, "text": rule.text}))
                } else {
                    output::line(format_args!("# {}, version {}\n{}", rule.name, rule.version, rule.text))
                }?)
            }),
        }
    }
}

/// The latest version of each of a node's profiles.
pub(super) async fn node_profiles(client: &Client) -> Result<Vec<Arc<Profile>>> {
    client.rules().await?.profiles.iter().map(parsed).collect()
}

/// One of a node's profiles.
pub(super) async fn profile(client: &Client, name: &str) -> Result<Arc<Profile>> {
    let rules = client.rules().await?.profiles;
    let names = || rules.iter().map(|rule| rule.name.as_str()).collect::<Vec<_>>().join(", ");
    let rule = rules.iter().find(|rule| rule.name == name);
    parsed(rule.with_context(|| format!("the node has no profile {name:?}; it has: {}", names()))?)
}

pub(super) fn profile_in(file: &Path) -> Result<Arc<Profile>> {
    let profile = Profile::parse_extending(&read_text(file)?, Profile::built_in);
    Ok(Arc::new(profile.with_context(|| file.display().to_string())?))
}

/// A profile by its file or its name. Only a name that is not built in, or `ask_node`, needs a server.
pub(super) async fn find(session: &Session, name: &str, ask_node: bool) -> Result<Arc<Profile>> {
    if name.ends_with(".toml") {
        return profile_in(Path::new(name));
    } else if let Some(built_in) = Profile::built_in(name).filter(|_| !ask_node) {
        return Ok(built_in);
    }
    profile(&session.connect().await.with_context(|| format!("looking for the profile {name:?}"))?, name).await
}

fn parsed(rule: &RuleText) -> Result<Arc<Profile>> {
    Ok(Arc::new(
        Profile::parse(&rule.text).with_context(|| format!("the node's profile {} needs a newer moid", rule.name))?,
    ))
}

fn added(session: &Session, rule: Result<RuleText, moid_client::Error>, file: &Path) -> Result<()> {
    let rule = rule.with_context(|| file.display().to_string())?;
    session.made("name", &json!({"name": rule.name, "version": rule.version}))
}

fn element(it: &Definition) -> Value {
    let codes = it.codes().map(|list| {
        list.codes()
            .iter()
            .map(|code| json!({"code": code.code(), "zh": code.zh(), "en": code.en()}))
            .collect::<Value>()
    });
    json!({
        "element": it.path(), "zh": it.zh(), "en": it.en(), "definition": it.definition(),
        "obligation": it.obligation().to_string(), "condition": it.condition(), "repeats": it.repeats(),
        "type": it.kind().to_string(), "range": it.range(), "codes": codes,
        "disclosure": it.disclosure().word(), "dc": it.dublin_core(), "clause": it.clause(),
    })
}
