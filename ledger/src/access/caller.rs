//! Who is asking. A `Caller` exists only once its credential has been checked.

use std::collections::BTreeSet;
use std::sync::Arc;

use moid_proto::notice::list;
use moid_proto::{Kind, Moid, Prefix, Refusal, notice};

/// An authenticated caller, or the anonymous one.
#[derive(Clone, Debug, Default)]
pub struct Caller {
    member: Option<Arc<Member>>,
    is_forwarded: bool,
    known_elsewhere: Option<Arc<BTreeSet<Moid>>>,
}

/// What a credential proves.
#[derive(Clone, Debug)]
pub struct Member {
    /// `NODE/CODE`.
    pub organisation: String,
    pub foreign: bool,
    pub token_id: String,
    /// Of the organisation's own node.
    pub administrator: bool,
    pub write: Vec<Prefix>,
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
        self.as_member().map(|it| format!("{}{}", it.organisation, if it.foreign { " foreign" } else { "" }))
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

    /// Whether the caller acts for this `NODE/CODE`.
    pub fn belongs_to(&self, organisation: &str) -> bool {
        self.as_member().is_some_and(|member| member.organisation == organisation)
    }

    /// Refuses all but the node's administrators.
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
        let member = self.member()?;
        if member.administrator { Ok(member) } else { Err(Kind::Denied.because(notice!(ADMINISTRATOR_NEEDED))) }
    }

    /// The caller, if its token may write at `arc`.
    pub fn writer_at(&self, arc: &Prefix) -> Result<&Member, Refusal> {
        let member = self.member()?;
        if member.administrator || member.write.iter().any(|scope| scope.covers(arc)) {
            return Ok(member);
        }
        Err(Kind::Denied.because(if member.write.is_empty() {
            notice!(TOKEN_ONLY_READS, arc)
        } else {
            notice!(TOKEN_OUTSIDE_SCOPE, arc, scopes = list(&member.write))
        }))
    }
}

impl Member {
    pub fn administers(&self, node: &str) -> bool {
        self.administrator && self.organisation.split('/').next() == Some(node)
    }
}
