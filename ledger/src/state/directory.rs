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
    added_ms: HashMap<String, i64>,
    /// The organisations that have ended: the one that now has each one's place unless it was retired, and the entry.
    ended: HashMap<String, (Option<String>, u64)>,
    /// By ID: the organisation that a token or an account was made for, where that has since been merged into another.
    first_holders: HashMap<String, String>,
    tokens: HashMap<Hash, IssuedToken>,
    grants: HashMap<String, BTreeMap<String, Vec<Grantor>>>,
    profiles: BTreeMap<String, Vec<LoggedProfile>>,
    naming_rules: BTreeMap<String, (Rule, Option<Arc<NamingRule>>)>,
}

pub struct IssuedToken {
    pub token: Token,
    pub revoked: bool,
    pub issued_ms: i64,
    member: Arc<Member>,
}

/// Who made a grant, and when.
pub struct Grantor {
    /// `NODE/CODE`; empty for a grant that covers all records.
    pub code: String,
    pub granted_ms: i64,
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

    pub fn added_ms(&self, organisation: &str) -> i64 {
        self.added_ms.get(organisation).copied().unwrap_or_default()
    }

    /// What the organisation with this `NODE/CODE` acts as now: itself, the one that it was merged into, or nothing if
    /// it is retired.
    pub fn acts_as<'a>(&'a self, code: &'a str) -> Option<&'a str> {
        let survivor = self.survivor(code);
        (!self.ended.contains_key(survivor)).then_some(survivor)
    }

    /// The organisation that has this one's place, retired or not. That is itself unless it was merged.
    pub fn survivor<'a>(&'a self, code: &'a str) -> &'a str {
        self.merged_into(code).map_or(code, |(into, _)| into)
    }

    /// The organisation that has the place of one that was merged, and the entry of the merger.
    pub fn merged_into(&self, code: &str) -> Option<(&str, u64)> {
        let (into, entry) = self.ended.get(code)?;
        Some((into.as_deref()?, *entry))
    }

    /// The organisation whose request keys and import keys a member uses. A token keeps those of its first holder, as
    /// two organisations that merge may have numbered their rows alike.
    pub fn key_scope<'a>(&'a self, member: &'a Member) -> &'a str {
        self.first_holders.get(&member.token_id).unwrap_or(&member.organisation)
    }

    /// By the hash of the secret.
    pub fn tokens(&self) -> &HashMap<Hash, IssuedToken> {
        &self.tokens
    }

    /// By grantee, then by arc: the grantors.
    pub fn grants(&self) -> &HashMap<String, BTreeMap<String, Vec<Grantor>>> {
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
            Some(IssuedToken { token, .. }) if self.acts_as(&token.organisation).is_none() => {
                notice!(ORGANISATION_RETIRED, organisation = token.organisation.rsplit('/').next().unwrap_or_default())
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
        let holds =
            |arc: &str| grants.get(arc).is_some_and(|by| by.iter().any(|by| by.code.is_empty() || by.code == owner));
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

    pub(super) fn put_organisation(&mut self, organisation: &Organisation, time_ms: i64) {
        for issued in self.tokens.values_mut().filter(|it| it.token.organisation == organisation.code) {
            Arc::make_mut(&mut issued.member).foreign = organisation.foreign;
        }
        self.organisations.insert(organisation.code.clone(), organisation.clone());
        self.added_ms.entry(organisation.code.clone()).or_insert(time_ms);
    }

    pub(super) fn reword_organisation(&mut self, worded: &Organisation) {
        if let Some(organisation) = self.organisations.get_mut(&worded.code) {
            organisation.name.clone_from(&worded.name);
        }
    }

    pub(super) fn reword_token(&mut self, worded: &Token) {
        if let Some(issued) = self.tokens.get_mut(&worded.secret_hash[..]) {
            issued.token.label.clone_from(&worded.label);
        }
    }

    /// For the account with this ID, whose organisation is about to end; see [`Self::key_scope`].
    pub(super) fn keep_key_scope(&mut self, id: &str, organisation: &str) {
        self.first_holders.entry(id.to_owned()).or_insert_with(|| organisation.to_owned());
    }

    /// Gives `into` the tokens and grants of `old`. Without `into` it is retired, and its grants end.
    pub(super) fn end_organisation(&mut self, old: &str, into: Option<&str>, entry: u64) {
        if let Some(into) = into {
            let survivors = self.ended.values_mut().filter_map(|(survivor, _)| survivor.as_mut());
            survivors.filter(|survivor| *survivor == old).for_each(|survivor| into.clone_into(survivor));
            for issued in self.tokens.values_mut().filter(|it| it.token.organisation == old) {
                self.first_holders.entry(issued.token.id.clone()).or_insert_with(|| old.to_owned());
                into.clone_into(&mut issued.token.organisation);
                into.clone_into(&mut Arc::make_mut(&mut issued.member).organisation);
            }
        }
        self.ended.insert(old.to_owned(), (into.map(str::to_owned), entry));
        let mut concerned = Vec::new();
        for (organisation, arcs) in &self.grants {
            for (arc, grantors) in arcs {
                for Grantor { code, granted_ms } in grantors.iter().filter(|it| organisation == old || it.code == old) {
                    let grant = Grant { arc: arc.clone(), organisation: organisation.clone(), grantor: code.clone() };
                    concerned.push((grant, *granted_ms));
                }
            }
        }
        // Where two grants become one, every process must keep the same.
        concerned.sort_by_key(|(_, granted_ms)| *granted_ms);
        for (grant, granted_ms) in concerned {
            self.set_grant(&grant, None);
            if into.is_some() {
                let [organisation, grantor] =
                    [&grant.organisation, &grant.grantor].map(|it| self.survivor(it).to_owned());
                self.set_grant(&Grant { organisation, grantor, ..grant }, Some(granted_ms));
            }
        }
    }

    pub(crate) fn has_token(&self, token: &Token) -> bool {
        self.tokens.contains_key(&token.secret_hash[..])
    }

    pub(super) fn add_token(&mut self, token: &Token, issued_ms: i64) {
        let Ok(hash) = Hash::try_from(&token.secret_hash[..]) else { return };
        let member = Member {
            organisation: token.organisation.clone(),
            foreign: self.organisations.get(&token.organisation).is_none_or(|organisation| organisation.foreign),
            token_id: token.id.clone(),
            administrator: token.administrator,
            write: token.write.iter().filter_map(|scope| scope.parse().ok()).collect(),
            person: None,
        };
        self.tokens
            .insert(hash, IssuedToken { token: token.clone(), revoked: false, issued_ms, member: Arc::new(member) });
    }

    pub(super) fn revoke_token(&mut self, id: &str) {
        self.tokens.values_mut().filter(|it| it.token.id == id).for_each(|issued| issued.revoked = true);
    }

    pub fn grantors(&self, organisation: &str, arc: &str) -> &[Grantor] {
        self.grants.get(organisation).and_then(|grants| grants.get(arc)).map_or(&[], Vec::as_slice)
    }

    /// Without a time, the grant is taken back.
    pub(super) fn set_grant(&mut self, grant: &Grant, granted_ms: Option<i64>) {
        let grants = self.grants.entry(grant.organisation.clone()).or_default();
        let grantors = grants.entry(grant.arc.clone()).or_default();
        grantors.retain(|grantor| grantor.code != grant.grantor);
        if let Some(granted_ms) = granted_ms {
            grantors.push(Grantor { code: grant.grantor.clone(), granted_ms });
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
