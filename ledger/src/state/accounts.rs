//! People's accounts, each as its latest entry has it.

use std::sync::Arc;

use foldhash::HashMap;
use moid_proto::log::Account;
use moid_proto::v1::Role;
use moid_proto::{Kind, Prefix, Refusal, notice};

use super::Directory;
use crate::access::{Caller, Member, Person, folded_name};

#[derive(Default)]
pub struct Accounts {
    /// Oldest first, each with the time at which it was added.
    all: Vec<(Account, i64)>,
    by_id: HashMap<String, usize>,
    by_name: HashMap<String, usize>,
}

impl Accounts {
    /// Oldest first, each with the time at which it was added.
    pub fn all(&self) -> &[(Account, i64)] {
        &self.all
    }

    pub fn with_id(&self, id: &str) -> Option<&Account> {
        self.by_id.get(id).map(|place| &self.all[*place].0)
    }

    /// In any spelling that [`folded_name`] takes for the same.
    pub fn named(&self, name: &str) -> Option<&Account> {
        self.by_name.get(&folded_name(name)).map(|place| &self.all[*place].0)
    }

    pub fn created_ms(&self, id: &str) -> Option<i64> {
        self.by_id.get(id).map(|place| self.all[*place].1)
    }

    pub(super) fn authenticate(&self, id: &str, generation: u32, directory: &Directory) -> Result<Caller, Refusal> {
        let account = self.with_id(id).filter(|it| it.generation == generation && !it.disabled);
        let member = account.and_then(|account| member(account, directory));
        let member = member.ok_or_else(|| Kind::Unauthenticated.because(notice!(SESSION_OF_CHANGED_ACCOUNT)))?;
        Ok(Caller::new(Arc::new(member)))
    }

    pub(super) fn put(&mut self, account: &Account, time_ms: i64) {
        match self.by_id.get(&account.id) {
            Some(place) => self.all[*place].0 = account.clone(),
            None => {
                self.by_id.insert(account.id.clone(), self.all.len());
                self.by_name.insert(folded_name(&account.name), self.all.len());
                self.all.push((account.clone(), time_ms));
            }
        }
    }
}

fn member(account: &Account, directory: &Directory) -> Option<Member> {
    let organisation = directory.organisations().get(directory.acts_as(&account.organisation)?)?;
    let roles: Vec<Role> = account.roles().collect();
    let prefixes: Vec<Prefix> = account.prefixes.iter().filter_map(|prefix| prefix.parse().ok()).collect();
    // Disclosure goes by organisation everywhere. An auditor acts for one that cannot exist, and so sees what the public does.
    let only_audits = roles.iter().all(|role| *role == Role::Auditor);
    let node = organisation.code.split('/').next()?;
    Some(Member {
        organisation: if only_audits { format!("{node}/*") } else { organisation.code.clone() },
        foreign: organisation.foreign || only_audits,
        token_id: account.id.clone(),
        administrator: roles.contains(&Role::SystemAdministrator),
        write: if roles.contains(&Role::Registrant) { prefixes.clone() } else { Vec::new() },
        person: Some(Person { name: account.name.clone(), organisation: organisation.code.clone(), roles, prefixes }),
    })
}
