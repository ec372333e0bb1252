//! Whatever decides disclosure, other than the records: organisations, tokens, grants, profiles and naming rules.
//! All of it comes from the log.

use std::collections::BTreeMap;
use std::sync::{Arc, OnceLock};

use foldhash::HashMap;
use moid_metadata::{NamingRule, Profile};
use moid_proto::log::{Grant, Organisation, Rule, Token};
use moid_proto::notice::list;
use moid_proto::signing::Hash;
use moid_proto::{Kind, Refusal, notice};

use crate::access::{Caller, Entitlement, Member};
use crate::clock::Clock;

#[derive(Default)]
pub struct Directory {
    organisations: BTreeMap<String, Organisation>,
    tokens: HashMap<Hash, IssuedToken>,
    grants: HashMap<String, BTreeMap<String, Vec<String>>>,
    profiles: BTreeMap<String, Vec<LoggedProfile>>,
    naming_rules: BTreeMap<String, (Rule, Option<Arc<NamingRule>>)>,
}

pub struct IssuedToken {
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
    pub fn organisations(&self) -> &BTreeMap<String, Organisation> {
        &self.organisations
    }

    /// By the hash of the secret.
    pub fn tokens(&self) -> &HashMap<Hash, IssuedToken> {
        &self.tokens
    }

    /// By grantee, then by arc: the grantors.
    pub fn grants(&self) -> &HashMap<String, BTreeMap<String, Vec<String>>> {
        &self.grants
    }

    /// By name: every version, from the first.
    pub fn profiles(&self) -> &BTreeMap<String, Vec<LoggedProfile>> {
        &self.profiles
    }

    /// By class: the latest version.
    pub fn naming_rules(&self) -> &BTreeMap<String, (Rule, Option<Arc<NamingRule>>)> {
        &self.naming_rules
    }

    /// A wrong, revoked or expired token is an error, never the anonymous caller.
    pub(super) fn authenticate(&self, hash: &Hash, is_certificate: bool, clock: &Clock) -> Result<Caller, Refusal> {
        let pick = |certificate, token| if is_certificate { certificate } else { token };
        let fault = match self.tokens.get(hash).filter(|issued| issued.token.certificate == is_certificate) {
            None => pick(notice!(CLIENT_CERTIFICATE_UNKNOWN), notice!(TOKEN_UNKNOWN)),
            Some(IssuedToken { revoked: true, .. }) => {
                pick(notice!(CLIENT_CERTIFICATE_REVOKED), notice!(TOKEN_REVOKED))
            }
            Some(IssuedToken { token, .. }) if token.expires_ms != 0 && token.expires_ms <= clock.now_ms() => {
                pick(notice!(CLIENT_CERTIFICATE_EXPIRED), notice!(TOKEN_EXPIRED))
            }
            Some(issued) => return Ok(Caller::new(Arc::clone(&issued.member))),
        };
        Err(Kind::Unauthenticated.because(fault))
    }

    /// How grants make `organisation` a party to the record that `owner` owns, if they do.
    pub(super) fn granted(
        &self,
        organisation: &str,
        owner: &str,
        moid: impl FnOnce() -> String,
    ) -> Option<Entitlement> {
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
            Kind::Invalid.because(notice!(PROFILE_NOT_ON_NODE, profile = name, profiles = list(self.profiles.keys())))
        })?;
        let parsed = logged.parsed.get_or_init(|| Profile::parse(&logged.rule.text).ok().map(Arc::new));
        let unreadable = || Kind::Unavailable.because(notice!(NODE_CANNOT_READ_PROFILE, profile = name));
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

    pub(super) fn put_organisation(&mut self, organisation: &Organisation) {
        for issued in self.tokens.values_mut().filter(|it| it.token.organisation == organisation.code) {
            Arc::make_mut(&mut issued.member).foreign = organisation.foreign;
        }
        self.organisations.insert(organisation.code.clone(), organisation.clone());
    }

    pub(crate) fn has_token(&self, token: &Token) -> bool {
        self.tokens.contains_key(&token.secret_hash[..])
    }

    pub(super) fn add_token(&mut self, token: &Token) {
        let Ok(hash) = Hash::try_from(&token.secret_hash[..]) else { return };
        let member = Member {
            organisation: token.organisation.clone(),
            foreign: self.organisations.get(&token.organisation).is_none_or(|organisation| organisation.foreign),
            token_id: token.id.clone(),
            administrator: token.administrator,
            write: token.write.iter().filter_map(|scope| scope.parse().ok()).collect(),
            person: None,
        };
        self.tokens.insert(hash, IssuedToken { token: token.clone(), revoked: false, member: Arc::new(member) });
    }

    pub(super) fn revoke_token(&mut self, id: &str) {
        self.tokens.values_mut().filter(|it| it.token.id == id).for_each(|issued| issued.revoked = true);
    }

    pub fn grantors(&self, organisation: &str, arc: &str) -> &[String] {
        self.grants.get(organisation).and_then(|grants| grants.get(arc)).map_or(&[], Vec::as_slice)
    }

    pub(super) fn set_grant(&mut self, grant: &Grant, in_force: bool) {
        let grants = self.grants.entry(grant.organisation.clone()).or_default();
        let grantors = grants.entry(grant.arc.clone()).or_default();
        grantors.retain(|grantor| *grantor != grant.grantor);
        if in_force {
            grantors.push(grant.grantor.clone());
        } else if grantors.is_empty() {
            grants.remove(&grant.arc);
        }
    }

    pub(super) fn add_profile(&mut self, rule: &Rule) {
        let logged = LoggedProfile { rule: rule.clone(), parsed: OnceLock::new() };
        self.profiles.entry(rule.name.clone()).or_default().push(logged);
    }

    pub(super) fn add_naming_rule(&mut self, rule: &Rule) {
        self.naming_rules.insert(rule.name.clone(), (rule.clone(), NamingRule::parse(&rule.text).ok().map(Arc::new)));
    }
}
