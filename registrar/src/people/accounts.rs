//! What a security administrator decides about accounts. Each change is committed by itself, so the next decision
//! sees it.

use moid_ledger::{Caller, Facts, Member, State};
use moid_metadata::is_invisible;
use moid_proto::log::account::Change;
use moid_proto::log::{Account, Invitation, closed_part};
use moid_proto::signing::{hash, hex};
use moid_proto::v1::{self, Role};
use moid_proto::{Kind, OrganisationCode, Prefix, Refusal, notice};

use crate::input::{TextField, known_organisation, own_arc};
use crate::writer::Writer;

/// The page of the console that takes an invitation.
const INVITATION_PATH: &str = "/console/invitation";
pub const INVITATION_HOURS: i64 = 72;
const NAME: TextField = TextField { name: "name", zh: "账户名", en: "account's name", limit: 64 };
const PREFIXES: usize = 100;
/// Someone must always be able to give roles, and to run the node.
const NEEDED_ROLES: [Role; 2] = [Role::SecurityAdministrator, Role::SystemAdministrator];

/// An account that waits for its password, and the code by which that is set.
pub struct Invited {
    pub account: v1::Account,
    code: String,
}

impl Invited {
    pub fn link(&self, public_url: &str) -> String {
        link(public_url, &self.code)
    }
}

pub(super) fn add(writer: &mut Writer, caller: &Caller, request: v1::AddAccountRequest) -> Result<Invited, Refusal> {
    let member = caller.in_role(Role::SecurityAdministrator)?;
    let state = writer.ledger.state();
    let name = free_name(&state, &request.name)?;
    let organisation = known_organisation(&state, &request.organisation)?.to_string();
    let (roles, prefixes) = rights(&state, &request.roles, &request.prefixes)?;
    drop(state);
    let account = Account { id: new_id(), name, organisation, roles, prefixes, ..Account::default() };
    invite(writer, account, Change::Added, member)
}

pub(super) fn set_roles(
    writer: &mut Writer,
    caller: &Caller,
    request: v1::SetRolesRequest,
) -> Result<v1::Account, Refusal> {
    let member = caller.in_role(Role::SecurityAdministrator)?;
    let state = writer.ledger.state();
    let old = named(&state, &request.name)?;
    let (roles, prefixes) = rights(&state, &request.roles, &request.prefixes)?;
    let new = Account { roles, prefixes, ..old.clone() };
    if old.id == member.token_id && is_wider(&new, &old) {
        return Err(Kind::Denied.because(notice!(OWN_RIGHTS_NOT_WIDENED)));
    }
    keep_administrators(&state, member, &old, &new)?;
    if new == old {
        return Ok(shown(&old, &state));
    }
    drop(state);
    put(writer, new, Change::Rights, member)
}

pub(super) fn set_disabled(
    writer: &mut Writer,
    caller: &Caller,
    v1::SetDisabledRequest { name, disabled }: v1::SetDisabledRequest,
) -> Result<v1::Account, Refusal> {
    let member = caller.in_role(Role::SecurityAdministrator)?;
    let state = writer.ledger.state();
    let old = named(&state, &name)?;
    if old.disabled == disabled {
        return Ok(shown(&old, &state));
    }
    let new = Account { disabled, generation: old.generation + 1, invitation: None, ..old.clone() };
    keep_administrators(&state, member, &old, &new)?;
    drop(state);
    put(writer, new, if disabled { Change::Disabled } else { Change::Enabled }, member)
}

pub(super) fn reset(
    writer: &mut Writer,
    caller: &Caller,
    request: v1::ResetAccountRequest,
) -> Result<Invited, Refusal> {
    let member = caller.in_role(Role::SecurityAdministrator)?;
    let state = writer.ledger.state();
    let old = named(&state, &request.name)?;
    if old.disabled {
        return Err(Kind::WrongState.because(notice!(ACCOUNT_IS_DISABLED, name = old.name)));
    }
    let new = Account { generation: old.generation + 1, password: String::new(), second_factor: None, ..old.clone() };
    // Whoever resets another's account is still there to do so again, should the link be lost.
    if old.id == member.token_id {
        keep_administrators(&state, member, &old, &new)?;
    }
    drop(state);
    invite(writer, new, Change::Reset, member)
}

/// Logs an account as it is after a change.
pub(super) fn put(writer: &mut Writer, account: Account, change: Change, by: &Member) -> Result<v1::Account, Refusal> {
    writer.append_now(facts(account.clone(), change), Some(by))?;
    Ok(shown(&account, &writer.ledger.state()))
}

/// A follower signs nobody in, so one of an older release may pass over accounts.
pub(super) fn facts(account: Account, change: Change) -> Facts {
    Facts::bookkeeping(closed_part::Fact::Account(Box::new(Account { change: change.into(), ..account })))
}

pub(super) fn named(state: &State, name: &str) -> Result<Account, Refusal> {
    state.accounts().named(name).cloned().ok_or_else(|| Kind::NotFound.because(notice!(ACCOUNT_NOT_FOUND, name)))
}

pub(super) fn shown(account: &Account, state: &State) -> v1::Account {
    v1::Account {
        id: account.id.clone(),
        name: account.name.clone(),
        organisation: OrganisationCode::shorten(state.directory().survivor(&account.organisation), state.node())
            .to_owned(),
        roles: account.roles.clone(),
        prefixes: account.prefixes.clone(),
        disabled: account.disabled,
        has_password: !account.password.is_empty(),
        has_second_factor: account.second_factor.is_some(),
        recovery_codes_left: account.second_factor.as_ref().map_or(0, |it| it.recovery_hashes.len() as u32),
        invited_until_ms: account.invitation.as_ref().map_or(0, |it| it.expires_ms),
        created_ms: state.accounts().created_ms(&account.id).unwrap_or_default(),
    }
}

/// It cannot be taken for the ID of a token, which has only hexadecimal digits.
pub(super) fn new_id() -> String {
    format!("p{}", hex(&rand::random::<[u8; 6]>()))
}

pub(super) fn link(public_url: &str, code: &str) -> String {
    format!("{public_url}{INVITATION_PATH}?code={code}")
}

/// A name that the trail can show without being misread, and that no account has.
pub(super) fn free_name(state: &State, name: &str) -> Result<String, Refusal> {
    let name = NAME.required(name)?;
    let is_direction =
        |character| matches!(character, '\u{200E}' | '\u{200F}' | '\u{202A}'..='\u{202E}' | '\u{2066}'..='\u{2069}');
    if let Some(unseen) = name.chars().find(|it| it.is_control() || is_invisible(*it) || is_direction(*it)) {
        let character = format!("U+{:04X}", u32::from(unseen));
        return Err(Kind::Invalid.because(notice!(ACCOUNT_NAME_NOT_PLAIN, character)));
    }
    match state.accounts().named(&name) {
        Some(taken) => Err(Kind::Exists.because(notice!(ACCOUNT_EXISTS, name = taken.name))),
        None => Ok(name),
    }
}

/// A role that nobody could sign in with, were the accounts gone that `is_gone` names.
pub(crate) fn role_without_holder(state: &State, is_gone: impl Fn(&Account) -> bool) -> Option<Role> {
    NEEDED_ROLES.into_iter().find(|role| !has_holder(state, *role, &is_gone))
}

pub(super) fn has_holder(state: &State, role: Role, is_gone: impl Fn(&Account) -> bool) -> bool {
    let may_enter = |it: &Account| state.authenticate_account(&it.id, it.generation).is_ok();
    state.accounts().all().iter().any(|(account, _)| !is_gone(account) && acts_as(account, role) && may_enter(account))
}

fn acts_as(account: &Account, role: Role) -> bool {
    !account.disabled && !account.password.is_empty() && account.roles().any(|held| held == role)
}

/// A token that changes accounts is itself an administrator's. A person cannot count on there being such a token, as
/// it may lie where only an operator can get it.
fn keep_administrators(state: &State, by: &Member, old: &Account, new: &Account) -> Result<(), Refusal> {
    let is_lost =
        |role: &Role| acts_as(old, *role) && !acts_as(new, *role) && !has_holder(state, *role, |it| it.id == old.id);
    match NEEDED_ROLES.into_iter().find(is_lost).filter(|_| by.person.is_some()) {
        Some(role) => Err(Kind::WrongState.because(notice!(LAST_ADMINISTRATOR, name = old.name, role))),
        None => Ok(()),
    }
}

fn is_wider(new: &Account, old: &Account) -> bool {
    let reads = old.roles().any(|role| role != Role::Auditor);
    let gains_role = new.roles().any(|role| !(old.roles().any(|held| held == role) || role == Role::Reader && reads));
    let parsed = |account: &Account| Vec::from_iter(account.prefixes.iter().filter_map(|it| it.parse::<Prefix>().ok()));
    let (before, after) = (parsed(old), parsed(new));
    let gains_prefix = if after.is_empty() {
        new.roles().any(|role| role == Role::Approver)
    } else {
        after.iter().any(|prefix| !before.iter().any(|held| held.covers(prefix)))
    };
    gains_role || !before.is_empty() && gains_prefix
}

/// The roles and the prefixes, in order and each once.
fn rights(state: &State, roles: &[i32], prefixes: &[String]) -> Result<(Vec<i32>, Vec<String>), Refusal> {
    if let Some(number) = roles.iter().find(|number| !Role::ALL.iter().any(|role| i32::from(*role) == **number)) {
        return Err(Kind::Invalid.because(notice!(ACCOUNT_ROLE_UNKNOWN, number)));
    }
    let has = |role: Role| roles.contains(&role.into());
    let fault = if roles.is_empty() {
        Some(notice!(ACCOUNT_NEEDS_ROLE))
    } else if prefixes.len() > PREFIXES {
        Some(notice!(ACCOUNT_TOO_MANY_PREFIXES, limit = PREFIXES))
    } else if has(Role::Registrant) && prefixes.is_empty() {
        Some(notice!(REGISTRANT_NEEDS_PREFIX))
    } else if !has(Role::Registrant) && !has(Role::Approver) && !prefixes.is_empty() {
        Some(notice!(PREFIXES_NEED_ROLE))
    } else {
        None
    };
    if let Some(fault) = fault {
        return Err(Kind::Invalid.because(fault));
    }
    let own = |text: &String| -> Result<String, Refusal> {
        let prefix: Prefix = text.parse()?;
        own_arc(state, &prefix).map(|()| prefix.to_string())
    };
    let mut prefixes = prefixes.iter().map(own).collect::<Result<Vec<_>, _>>()?;
    prefixes.sort();
    prefixes.dedup();
    Ok((Role::ALL.into_iter().filter(|role| has(*role)).map(i32::from).collect(), prefixes))
}

fn invite(writer: &mut Writer, account: Account, change: Change, by: &Member) -> Result<Invited, Refusal> {
    let code = hex(&rand::random::<[u8; 20]>());
    let (code_hash, expires_ms) =
        (hash(code.as_bytes()).to_vec().into(), writer.ledger.now_ms() + INVITATION_HOURS * 3_600_000);
    let account = Account { invitation: Some(Invitation { code_hash, expires_ms }), ..account };
    Ok(Invited { account: put(writer, account, change, by)?, code })
}
