//! Whatever decides disclosure, other than the records: organisations, tokens, grants, profiles and naming rules.
//! All of it comes from the log.

use std::collections::BTreeMap;
use std::sync::{Arc, OnceLock};

use foldhash::HashMap;
use moid_metadata::{NamingRule, Profile};
use moid_proto::log::{Grant, Organisation, Rule, Token};
use moid_proto::signing::Hash;

use crate::caller::Member;
use crate::{Caller, Entitlement, Kind, Refusal, now_ms};

#[derive(Default)]
pub struct Directory {
    pub organisations: BTreeMap<String, Organisation>,
    /// By the hash of the secret.
    pub tokens: HashMap<Hash, Issued>,
    /// By grantee, then by arc: the grantors.
    pub grants: HashMap<String, BTreeMap<String, Vec<String>>>,
    /// By name: every version, from the first.
    pub profiles: BTreeMap<String, Vec<LoggedProfile>>,
    /// By class: the latest version.
    pub naming_rules: BTreeMap<String, (Rule, Option<Arc<NamingRule>>)>,
}

pub struct Issued {
    pub token: Token,
    pub revoked: bool,
    member: Arc<Member>,
}

/// A profile's text, parsed when a record first needs it.
pub struct LoggedProfile {
    pub rule: Rule,
    parsed: OnceLock<Option<Arc<Profile>>>,
}

impl Directory {
    /// A wrong, revoked or expired token is an error, never the anonymous caller.
    pub fn authenticate(&self, hash: &Hash, is_certificate: bool) -> Result<Caller, Refusal> {
        let fault = match self.tokens.get(hash).filter(|issued| issued.token.certificate == is_certificate) {
            None => "is not known to this node",
            Some(Issued { revoked: true, .. }) => "has been revoked",
            Some(Issued { token, .. }) if token.expires_ms != 0 && token.expires_ms <= now_ms() => "has expired",
            Some(issued) => return Ok(Caller::new(Arc::clone(&issued.member))),
        };
        Err(Kind::Unauthenticated
            .because(format!("the {} {fault}", if is_certificate { "certificate" } else { "token" })))
    }

    /// How grants make `organisation` a party to the record that `owner` owns, if they do.
    pub fn granted(&self, organisation: &str, owner: &str, moid: impl FnOnce() -> String) -> Option<Entitlement> {
        let grants = self.grants.get(organisation)?;
        let holds = |arc: &str| grants.get(arc).is_some_and(|by| by.iter().any(|by| by.is_empty() || by == owner));
        let moid = moid();
        if holds(&moid) {
            return Some(Entitlement::NamedParty);
        }
        moid.match_indices('.').skip(4).any(|(dot, _)| holds(&moid[..dot])).then_some(Entitlement::Party)
    }

    /// A profile by name and version; the latest for `None`. Gives its version too.
    pub fn profile(&self, name: &str, version: Option<u32>) -> Result<(Arc<Profile>, u32), Refusal> {
        let versions = self.profiles.get(name).map_or(&[][..], Vec::as_slice);
        let logged = versions.iter().rev().find(|logged| version.is_none_or(|version| logged.rule.version == version));
        let logged = logged.ok_or_else(|| {
            let names: Vec<&str> = self.profiles.keys().map(String::as_str).collect();
            Kind::Invalid.because(format!("this node has no profile \"{name:.40}\"; it has: {}", names.join(", ")))
        })?;
        let parsed = logged.parsed.get_or_init(|| Profile::parse(&logged.rule.text).ok().map(Arc::new));
        let unreadable = || Kind::Unavailable.because(format!("the profile {name} needs a newer moid"));
        Ok((parsed.clone().ok_or_else(unreadable)?, logged.rule.version))
    }

    /// The latest version of every profile.
    pub fn latest_profiles(&self) -> Vec<Arc<Profile>> {
        self.profiles.keys().filter_map(|name| Some(self.profile(name, None).ok()?.0)).collect()
    }

    /// The name and latest version of every profile.
    pub fn profile_versions(&self) -> impl Iterator<Item = (&str, u32)> {
        self.profiles.iter().filter_map(|(name, versions)| Some((name.as_str(), versions.last()?.rule.version)))
    }

    /// The name of an organisation given as `NODE/CODE`.
    pub fn organisation_name(&self, code: &str) -> Option<&str> {
        self.organisations.get(code).map(|organisation| organisation.name.as_str())
    }

    pub fn put_organisation(&mut self, organisation: &Organisation) {
        for issued in self.tokens.values_mut().filter(|it| it.token.organisation == organisation.code) {
            Arc::make_mut(&mut issued.member).foreign = organisation.foreign;
        }
        self.organisations.insert(organisation.code.clone(), organisation.clone());
    }

    pub fn has_token(&self, token: &Token) -> bool {
        self.tokens.contains_key(&token.secret_hash[..])
    }

    pub fn add_token(&mut self, token: &Token) {
        let Ok(hash) = Hash::try_from(&token.secret_hash[..]) else { return };
        let member = Member {
            organisation: token.organisation.clone(),
            foreign: self.organisations.get(&token.organisation).is_none_or(|organisation| organisation.foreign),
            token_id: token.id.clone(),
            administrator: token.administrator,
            write: token.write.iter().filter_map(|scope| scope.parse().ok()).collect(),
        };
        self.tokens.insert(hash, Issued { token: token.clone(), revoked: false, member: Arc::new(member) });
    }

    pub fn revoke_token(&mut self, id: &str) {
        self.tokens.values_mut().filter(|it| it.token.id == id).for_each(|issued| issued.revoked = true);
    }

    pub fn grantors(&self, organisation: &str, arc: &str) -> &[String] {
        self.grants.get(organisation).and_then(|grants| grants.get(arc)).map_or(&[], Vec::as_slice)
    }

    pub fn set_grant(&mut self, grant: &Grant, in_force: bool) {
        let grants = self.grants.entry(grant.organisation.clone()).or_default();
        let grantors = grants.entry(grant.arc.clone()).or_default();
        grantors.retain(|grantor| *grantor != grant.grantor);
        if in_force {
            grantors.push(grant.grantor.clone());
        } else if grantors.is_empty() {
            grants.remove(&grant.arc);
        }
    }

    pub fn add_profile(&mut self, rule: &Rule) {
        let logged = LoggedProfile { rule: rule.clone(), parsed: OnceLock::new() };
        self.profiles.entry(rule.name.clone()).or_default().push(logged);
    }

    pub fn add_naming_rule(&mut self, rule: &Rule) {
        self.naming_rules.insert(rule.name.clone(), (rule.clone(), NamingRule::parse(&rule.text).ok().map(Arc::new)));
    }
}
