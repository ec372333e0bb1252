//! The commands for profiles and naming rules.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use moid_client::Client;
use moid_metadata::{Code, CodeList, Definition, Profile};
use moid_proto::notice;
use moid_proto::v1::{AddNamingRuleRequest, AddProfileRequest, RuleText};
use serde_json::{Value, json};

use crate::failure::{Framed, Result};
use crate::language;
use crate::output::{self, Subject};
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
                session.table(Subject::Profile, &columns(&["name", "version", "elements", "zh", "en"]), rows)
            }
            Self::Show { which, toml } => {
                let profile = find(session, &which.profile, which.node).await?;
                if toml {
                    Ok(output::line(profile.text().trim_end())?)
                } else if session.json {
                    session.table(Subject::Element, &[], profile.all_elements().map(element))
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
                    let version = language::pick("，版本", ", version");
                    output::line(format_args!("# {}{version} {}\n{}", rule.name, rule.version, rule.text))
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
    match rules.iter().find(|rule| rule.name == name) {
        Some(rule) => parsed(rule),
        None => {
            Err(notice!(NO_SUCH_PROFILE, profile = name, profiles = notice::list(rules.iter().map(|rule| &rule.name)))
                .into())
        }
    }
}

pub(super) fn profile_in(file: &Path) -> Result<Arc<Profile>> {
    let profile = Profile::parse_extending(&read_text(file)?, Profile::built_in);
    Ok(Arc::new(profile.at(file)?))
}

/// A profile by its file or its name. A node's version of a built-in profile comes first.
pub(super) async fn find(session: &Session, name: &str, ask_node: bool) -> Result<Arc<Profile>> {
    if name.ends_with(".toml") {
        return profile_in(Path::new(name));
    }
    let Some(rules) = ask(session, ask_node).await? else {
        let names = Profile::built_in_texts().iter().map(|(name, _)| name);
        return Profile::built_in(name)
            .ok_or_else(|| notice!(PROFILE_NOT_BUILT_IN, profile = name, profiles = notice::list(names)).into());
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
        Err(error) if !must && error.is_unavailable() => {
            output::warning(&notice!(PROFILES_ONLY_BUILT_IN));
            Ok(None)
        }
        answer => Ok(Some(answer?.profiles)),
    }
}

fn parsed(rule: &RuleText) -> Result<Arc<Profile>> {
    Ok(Arc::new(
        Profile::parse(&rule.text)
            .framed(|message| notice!(PROFILE_NEEDS_NEWER_PROGRAM, profile = rule.name, message))?,
    ))
}

fn added(session: &Session, rule: Result<RuleText, moid_client::Error>, file: &Path) -> Result<()> {
    let rule = rule.at(file)?;
    session.made("name", &json!({"name": rule.name, "version": rule.version}))
}

fn summary(rule: &RuleText) -> Result<Value> {
    let (profile, version) = (parsed(rule)?, (rule.version > 0).then_some(rule.version));
    let elements = profile.all_elements().count();
    Ok(json!({"name": rule.name, "version": version, "elements": elements, "zh": profile.zh(), "en": profile.en()}))
}

/// In Chinese, the column of English names is left out.
fn columns<'a>(keys: &[&'a str]) -> Vec<&'a str> {
    keys.iter().copied().filter(|key| *key != "en" || !language::is_chinese()).collect()
}

/// Prints a table of the elements, and then each code list once.
fn show(profile: &Profile) -> Result<()> {
    let (name, zh, en) = (profile.name(), profile.zh(), profile.en());
    output::line(language::pick(format!("{name}：{zh}\n"), format!("{name}: {zh}, {en}\n")))?;
    let keys =
        columns(&["element", "zh", "en", "obligation", "repeats", "type", "disclosure", "mask", "dc", "definition"]);
    let row = |it: &Definition| {
        let mut words = vec![language::pick(it.definition_zh(), it.definition()).to_owned()];
        words.extend(it.range().iter().chain(it.condition()).map(language::name));
        let mut row = element(it);
        (row["definition"], row["repeats"]) =
            (words.join(language::pick("；", "; ")).into(), if it.repeats() { "yes" } else { "" }.into());
        row
    };
    output::table(Subject::Element, &keys, profile.all_elements().map(row))?;

    let mut lists: Vec<(&CodeList, BTreeSet<&str>)> = Vec::new();
    for (list, id) in profile.all_elements().filter_map(|it| Some((it.codes()?, it.id()))) {
        match lists.iter_mut().find(|(seen, _)| std::ptr::eq(*seen, list)) {
            Some((_, ids)) => ids.extend([id]),
            None => lists.push((list, [id].into())),
        }
    }
    for (list, ids) in lists {
        let clause = list.clause().map(|clause| language::pick(format!("（{clause}）"), format!(" ({clause})")));
        let (ids, clause) = (language::name(notice::list(ids)), clause.unwrap_or_default());
        output::line(language::pick(format!("\n{ids} 的代码表{clause}"), format!("\nCodes of {ids}{clause}")))?;
        output::aligned(&Vec::from_iter(list.codes().iter().map(code_row)))?;
    }
    Ok(())
}

fn code_row(code: &Code) -> Vec<String> {
    let mut row = vec![format!("  {}", code.code()), code.zh().to_owned()];
    if !language::is_chinese() {
        row.push(code.en().to_owned());
    }
    let level = code
        .level()
        .map(|level| format!("{}{}", language::pick("级别定为：", "sets the level "), language::name(level)));
    row.push(level.unwrap_or_default());
    row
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
