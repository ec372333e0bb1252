//! The commands for profiles and naming rules.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, Result};
use moid_client::{Client, ErrorKind};
use moid_metadata::{Code, CodeList, Definition, Profile};
use moid_proto::v1::{AddNamingRuleRequest, AddProfileRequest, RuleText};
use serde_json::{Value, json};

use crate::output;
use crate::session::{Session, read_text};

#[derive(clap::Subcommand)]
pub(crate) enum Profiles {
    /// List the profiles: those of the node that --server or MOID_SERVER names, or else the built-in ones
    List {
        /// Ask the node even at its default address, and fail if it is unavailable
        #[arg(long)]
        node: bool,
    },
    /// Print a profile's elements and code lists
    Show {
        #[command(flatten)]
        which: Which,
        /// Print its file, as a start for one of your own
        #[arg(long)]
        toml: bool,
    },
    /// Add a profile to the node, or a new version of one
    Add {
        /// The profile, in TOML
        file: PathBuf,
    },
}

#[derive(clap::Args)]
pub(crate) struct Which {
    /// Its name, or a .toml file
    profile: String,
    /// Ask the node even at its default address, and fail if it is unavailable
    #[arg(long)]
    node: bool,
}

#[derive(clap::Subcommand)]
pub(crate) enum Naming {
    /// Declare the rule of a class, from a file
    Add {
        /// The rule, in TOML
        file: PathBuf,
    },
    /// Print the node's rules
    List,
}

impl Profiles {
    pub(crate) async fn run(self, session: &Session) -> Result<()> {
        match self {
            Self::List { node } => {
                let built_in = |(name, text): &(&str, &str)| RuleText {
                    name: name.to_string(),
                    text: text.to_string(),
                    version: 0,
                };
                let rules = ask(session, node)
                    .await?
                    .unwrap_or_else(|| Profile::built_in_texts().iter().map(built_in).collect());
                let rows = rules.iter().map(summary).collect::<Result<Vec<_>>>()?;
                session.table(&["name", "version", "elements", "zh", "en"], rows)
            }
            Self::Show { which, toml } => {
                let profile = find(session, &which.profile, which.node).await?;
                if toml {
                    Ok(output::line(profile.text().trim_end())?)
                } else if session.json {
                    session.table(&[], profile.all_elements().map(element))
                } else {
                    show(&profile)
                }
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
    pick(&client.rules().await?.profiles, name)
}

fn pick(rules: &[RuleText], name: &str) -> Result<Arc<Profile>> {
    let names = || rules.iter().map(|rule| rule.name.as_str()).collect::<Vec<_>>().join(", ");
    let rule = rules.iter().find(|rule| rule.name == name);
    parsed(rule.with_context(|| format!("the node has no profile {name:?}; it has: {}", names()))?)
}

pub(super) fn profile_in(file: &Path) -> Result<Arc<Profile>> {
    let profile = Profile::parse_extending(&read_text(file)?, Profile::built_in);
    Ok(Arc::new(profile.with_context(|| file.display().to_string())?))
}

/// A profile by its file or its name. A node's version of a built-in profile comes first.
pub(super) async fn find(session: &Session, name: &str, ask_node: bool) -> Result<Arc<Profile>> {
    if name.ends_with(".toml") {
        return profile_in(Path::new(name));
    }
    let Some(rules) = ask(session, ask_node).await? else {
        let names = || Profile::built_in_texts().iter().map(|(name, _)| *name).collect::<Vec<_>>().join(", ");
        return Profile::built_in(name).with_context(|| {
            format!("no profile {name:?} is built in; name a node that has it, or one of: {}", names())
        });
    };
    pick(&rules, name)
}

/// The node's profiles. Unless we `must` ask, there are none if no node was named or it is unavailable.
async fn ask(session: &Session, must: bool) -> Result<Option<Vec<RuleText>>> {
    if !must && !session.names_a_node() {
        return Ok(None);
    }
    let answer: Result<_> = async { Ok(session.connect().await?.rules().await?) }.await;
    match answer {
        Err(error) if !must && error.downcast_ref().map(moid_client::Error::kind) == Some(ErrorKind::Unavailable) => {
            output::note("warning: the node is unavailable, so only the built-in profiles are known");
            Ok(None)
        }
        answer => Ok(Some(answer?.profiles)),
    }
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

fn summary(rule: &RuleText) -> Result<Value> {
    let (profile, version) = (parsed(rule)?, (rule.version > 0).then_some(rule.version));
    let elements = profile.all_elements().count();
    Ok(json!({"name": rule.name, "version": version, "elements": elements, "zh": profile.zh(), "en": profile.en()}))
}

/// Prints a table of the elements, and then each code list once.
fn show(profile: &Profile) -> Result<()> {
    output::line(format_args!("{}: {}, {}\n", profile.name(), profile.zh(), profile.en()))?;
    let keys = ["element", "zh", "en", "obligation", "repeats", "type", "disclosure", "mask", "dc", "definition"];
    let row = |it: &Definition| {
        let notes = [it.range().map(|range| range.value), it.condition().map(|condition| condition.en.clone())];
        let words: Vec<_> = [it.definition().to_owned()].into_iter().chain(notes.into_iter().flatten()).collect();
        let mut row = element(it);
        (row["definition"], row["repeats"]) = (words.join("; ").into(), if it.repeats() { "yes" } else { "" }.into());
        row
    };
    output::table(&keys, profile.all_elements().map(row))?;

    let mut lists: Vec<(&CodeList, BTreeSet<&str>)> = Vec::new();
    for (list, id) in profile.all_elements().filter_map(|it| Some((it.codes()?, it.id()))) {
        match lists.iter_mut().find(|(seen, _)| std::ptr::eq(*seen, list)) {
            Some((_, ids)) => ids.extend([id]),
            None => lists.push((list, [id].into())),
        }
    }
    for (list, ids) in lists {
        let clause = list.clause().map(|clause| format!(" ({clause})")).unwrap_or_default();
        output::line(format_args!("\nCodes of {}{clause}", Vec::from_iter(ids).join(", ")))?;
        output::aligned(&Vec::from_iter(list.codes().iter().map(|code| {
            let level = code.level().map(|level| format!("sets the level {level}")).unwrap_or_default();
            vec![format!("  {}", code.code()), code.zh().to_owned(), code.en().to_owned(), level]
        })))?;
    }
    Ok(())
}

fn element(it: &Definition) -> Value {
    let code = |code: &Code| json!({"code": code.code(), "zh": code.zh(), "en": code.en()});
    json!({
        "element": it.path(), "zh": it.zh(), "en": it.en(),
        "definition": it.definition(), "definition_zh": it.definition_zh(),
        "obligation": it.obligation().to_string(), "condition": it.condition().map(|it| &it.value), "repeats": it.repeats(),
        "type": it.kind().to_string(), "range": it.range().map(|it| it.value),
        "codes": it.codes().map(|list| list.codes().iter().map(code).collect::<Value>()),
        "disclosure": it.disclosure().word(), "mask": it.mask().map(|mask| mask.to_string()),
        "dc": it.dublin_core(), "clause": it.clause(),
    })
}
