//! Who is asking. A `Caller` exists only once its credential has been checked.

use std::collections::BTreeSet;
use std::sync::Arc;

use moid_metadata::narrow;
use moid_proto::notice::list;
use moid_proto::v1::Role;
use moid_proto::{Kind, Moid, Prefix, Refusal, notice};

/// An authenticated caller, or the anonymous one.
#[derive(Clone, Debug, Default)]
pub struct Caller {
    member: Option<Arc<Member>>,
    is_forwarded: bool,
    known_elsewhere: Option<Arc<BTreeSet<Moid>>>,
}

/// What a credential proves.
#[derive(Clone, Debug, Default)]
pub struct Member {
    /// `NODE/CODE`.
    pub organisation: String,
    pub foreign: bool,
    /// The ID of the token, or of the account.
    pub token_id: String,
    /// A system administrator of the organisation's own node.
    pub administrator: bool,
    pub write: Vec<Prefix>,
    /// Absent for a token, whose roles follow from its rights.
    pub person: Option<Person>,
}

/// The holder of an account.
#[derive(Clone, Debug, Default)]
pub struct Person {
    pub name: String,
    /// `NODE/CODE` of whom the person works for. One who is only an auditor does not act for it.
    pub organisation: String,
    pub roles: Vec<Role>,
    /// Where the roles of registrant and approver hold. An approver without any is not confined.
    pub prefixes: Vec<Prefix>,
}

impl Caller {
    pub const ANONYMOUS: Self = Self { member: None, is_forwarded: false, known_elsewhere: None };

    pub fn new(member: Arc<Member>) -> Self {
        Self { member: Some(member), ..Self::ANONYMOUS }
    }

    pub fn forwarded(member: Option<Member>) -> Self {
        Self { member: member.map(Arc::new), is_forwarded: true, known_elsewhere: None }
    }

    /// Whether the request came through a peer, and so must not be forwarded again.
    pub fn is_forwarded(&self) -> bool {
        self.is_forwarded
    }

    /// How this node names the caller to a peer, in [`crate::VOUCH_HEADER`].
    pub fn vouch(&self) -> Option<String> {
        let member = self.as_member().filter(|member| member.has(Role::Reader));
        member.map(|it| format!("{}{}", it.organisation, if it.foreign { " foreign" } else { "" }))
    }

    /// The caller's `NODE/CODE`.
    pub fn organisation(&self) -> Option<&str> {
        self.as_member().map(|member| member.organisation.as_str())
    }

    /// The ID of the token or certificate that proved the caller. It is no secret.
    pub fn token_id(&self) -> Option<&str> {
        self.as_member().map(|member| member.token_id.as_str())
    }

    /// Refuses a caller whose token may not write at `arc`.
    pub fn writes_at(&self, arc: &Prefix) -> Result<(), Refusal> {
        self.writer_at(arc).map(drop)
    }

    pub fn is_anonymous(&self) -> bool {
        self.member.is_none()
    }

    /// Refuses the anonymous caller.
    pub fn authenticated(&self) -> Result<(), Refusal> {
        self.member().map(drop)
    }

    /// Refuses the anonymous caller, and one who is only an auditor.
    pub fn may_change(&self) -> Result<(), Refusal> {
        if self.member()?.has(Role::Reader) {
            Ok(())
        } else {
            Err(Kind::Denied.because(notice!(AUDITOR_CHANGES_NOTHING)))
        }
    }

    /// Whether the caller acts for this `NODE/CODE`.
    pub fn belongs_to(&self, organisation: &str) -> bool {
        self.as_member().is_some_and(|member| member.organisation == organisation)
    }

    /// The name of the account, if the caller is a person.
    pub fn person(&self) -> Option<&str> {
        Some(&self.as_member()?.person.as_ref()?.name)
    }

    pub fn has(&self, role: Role) -> bool {
        self.as_member().is_some_and(|member| member.has(role))
    }

    /// The caller, if it has the role.
    pub fn in_role(&self, role: Role) -> Result<&Member, Refusal> {
        let member = self.member()?;
        match member.person {
            _ if member.has(role) => Ok(member),
            Some(_) => Err(Kind::Denied.because(notice!(ROLE_NEEDED, role))),
            None => Err(Kind::Denied.because(notice!(ADMINISTRATOR_NEEDED))),
        }
    }

    /// The caller, if it may approve at `arc`. A token may wherever it writes. Whose records those are is not checked.
    pub fn approver_at(&self, arc: &Prefix) -> Result<&Member, Refusal> {
        let Some(person) = &self.member()?.person else { return self.writer_at(arc) };
        let member = self.in_role(Role::Approver)?;
        if person.prefixes.is_empty() || person.prefixes.iter().any(|scope| scope.covers(arc)) {
            return Ok(member);
        }
        Err(Kind::Denied.because(notice!(ACCOUNT_OUTSIDE_SCOPE, arc, scopes = list(&person.prefixes))))
    }

    /// Refuses all but the node's system administrators.
    pub fn administers(&self) -> Result<(), Refusal> {
        self.administrator().map(drop)
    }

    /// The same caller, for a request in which other nodes have said that it may list these records of theirs.
    pub fn knowing(&self, records: Vec<Moid>) -> Self {
        Self { known_elsewhere: Some(Arc::new(records.into_iter().collect())), ..self.clone() }
    }

    pub fn knows(&self, record: &Moid) -> bool {
        self.known_elsewhere.as_ref().is_some_and(|known| known.contains(record))
    }

    pub fn as_member(&self) -> Option<&Member> {
        self.member.as_deref()
    }

    pub fn member(&self) -> Result<&Member, Refusal> {
        self.as_member().ok_or_else(|| Kind::Unauthenticated.because(notice!(TOKEN_NEEDED)))
    }

    pub fn administrator(&self) -> Result<&Member, Refusal> {
        self.in_role(Role::SystemAdministrator)
    }

    /// The caller, if its token may write at `arc`.
    pub fn writer_at(&self, arc: &Prefix) -> Result<&Member, Refusal> {
        let member = self.member()?;
        if member.administrator || member.write.iter().any(|scope| scope.covers(arc)) {
            return Ok(member);
        }
        Err(Kind::Denied.because(match (member.person.is_some(), member.write.is_empty()) {
            (true, true) => notice!(ROLE_NEEDED, role = Role::Registrant),
            (true, false) => notice!(ACCOUNT_OUTSIDE_SCOPE, arc, scopes = list(&member.write)),
            (false, true) => notice!(TOKEN_ONLY_READS, arc),
            (false, false) => notice!(TOKEN_OUTSIDE_SCOPE, arc, scopes = list(&member.write)),
        }))
    }
}

impl Member {
    /// An administrator's token has every role, and one that writes is a registrant and an approver.
    pub fn has(&self, role: Role) -> bool {
        match (&self.person, role) {
            (Some(person), Role::Reader) => person.roles.iter().any(|held| *held != Role::Auditor),
            (Some(person), _) => person.roles.contains(&role),
            (None, Role::Reader) => true,
            (None, Role::Registrant | Role::Approver) => self.administrator || !self.write.is_empty(),
            (None, _) => self.administrator,
        }
    }

    pub fn administers(&self, node: &str) -> bool {
        self.administrator && self.organisation.split('/').next() == Some(node)
    }
}

/// A person's name without the differences that mean nothing: letter case, full-width forms and spaces.
pub fn folded_name(name: &str) -> String {
    name.chars().map(narrow).filter(|character| !character.is_whitespace()).flat_map(char::to_lowercase).collect()
}
