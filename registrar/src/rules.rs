//! Profiles and naming rules. Each version is logged whole, so a record can always be read as it was written.

use moid_metadata::{NamingRule, Profile};
use moid_proto::log::{Rule, open_part};
use moid_proto::v1::{self, AddNamingRuleRequest, AddProfileRequest, RuleText};
use moid_proto::{Kind, Notice, Refusal, limits, notice};

use crate::writer::{Queue, Writer};
use moid_ledger::{Caller, Facts};

/// A node's profiles and naming rules.
#[derive(Clone)]
pub struct Rules {
    pub(crate) queue: Queue,
}

impl Rules {
    pub async fn add_profile(&self, caller: Caller, request: v1::AddProfileRequest) -> Result<v1::RuleText, Refusal> {
        self.queue.decide(caller, request, add_profile).await
    }

    pub async fn add_naming_rule(&self, caller: Caller, it: v1::AddNamingRuleRequest) -> Result<v1::RuleText, Refusal> {
        self.queue.decide(caller, it, add_naming_rule).await
    }

    pub fn list(&self) -> v1::ListRulesResponse {
        let state = self.queue.ledger().state();
        let directory = state.directory();
        let profiles = directory.profiles().values().filter_map(|versions| versions.last());
        v1::ListRulesResponse {
            profiles: profiles.map(|latest| rule_text(&latest.rule)).collect(),
            naming_rules: directory.naming_rules().values().map(|(latest, _)| rule_text(latest)).collect(),
        }
    }
}

fn add_profile(writer: &mut Writer, caller: &Caller, request: AddProfileRequest) -> Result<RuleText, Refusal> {
    caller.administrator()?;
    let state = writer.ledger.state();
    let lookup = |name: &str| Some(state.directory().profile(name, None).ok()?.0);
    let profile = Profile::parse_extending(bounded(&request.text)?, lookup).map_err(invalid)?;
    let latest = state.directory().profiles().get(profile.name()).and_then(|versions| versions.last());
    let latest = latest.map(|logged| logged.rule.clone());
    drop(state);
    add(writer, caller, latest, profile.name(), profile.text(), open_part::Fact::Profile)
}

fn add_naming_rule(writer: &mut Writer, caller: &Caller, request: AddNamingRuleRequest) -> Result<RuleText, Refusal> {
    caller.administrator()?;
    let rule = NamingRule::parse(bounded(&request.text)?).map_err(invalid)?;
    let class = rule.class().to_string();
    let latest = writer.ledger.state().directory().naming_rules().get(&class).map(|(rule, _)| rule.clone());
    add(writer, caller, latest, &class, rule.text(), open_part::Fact::NamingRule)
}

/// Appends each built-in profile that the log lacks or has an older text of, unless the node has its own version.
pub(crate) fn log_built_in_profiles(writer: &mut Writer) {
    for (name, text) in Profile::built_in_texts() {
        let state = writer.ledger.state();
        let version = match state.directory().profiles().get(*name).and_then(|versions| versions.last()) {
            Some(latest) if !latest.rule.built_in || latest.rule.text == *text => continue,
            latest => latest.map_or(1, |latest| latest.rule.version + 1),
        };
        drop(state);
        let rule = Rule { name: (*name).to_owned(), version, text: (*text).to_owned(), built_in: true };
        writer.append(Facts::open(open_part::Fact::Profile(rule)), None, []);
    }
}

fn add(
    writer: &mut Writer,
    caller: &Caller,
    latest: Option<Rule>,
    name: &str,
    text: &str,
    fact: fn(Rule) -> open_part::Fact,
) -> Result<RuleText, Refusal> {
    if let Some(same) = latest.as_ref().filter(|latest| latest.text == text) {
        return Ok(rule_text(same));
    }
    let version = latest.map_or(1, |latest| latest.version + 1);
    let rule = Rule { name: name.to_owned(), version, text: text.to_owned(), built_in: false };
    let shown = rule_text(&rule);
    writer.append_now(Facts::open(fact(rule)), caller.as_member()).map(|()| shown)
}

fn bounded(text: &str) -> Result<&str, Refusal> {
    if text.len() <= limits::RECORD_BYTES {
        Ok(text)
    } else {
        Err(Kind::TooLarge.because(notice!(RULE_FILE_TOO_LARGE)))
    }
}

fn invalid(error: impl Into<Notice>) -> Refusal {
    Kind::Invalid.because(error)
}

fn rule_text(rule: &Rule) -> v1::RuleText {
    v1::RuleText { name: rule.name.clone(), version: rule.version, text: rule.text.clone() }
}
