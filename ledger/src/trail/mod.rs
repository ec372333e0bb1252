//! What an auditor reads: the changes in the log, and the events of the security log. Both hold names and never a
//! secret, a hash of one, or the value of a record's element.

mod changes;
mod entries;
mod events;

use std::ops::Range;
use std::sync::Arc;

use moid_proto::log::SecurityEvent;
use moid_proto::log::security_event::Kind as EventKind;
use moid_proto::v1::Role;
use moid_proto::{Day, Refusal};

pub use self::changes::Change;
pub use self::entries::TrailEntry;
use crate::access::{Caller, folded_name};
use crate::live::Ledger;
use crate::state::Action;

/// It exists only for an auditor. Its methods read the disk, so they block.
#[derive(Clone)]
pub struct TrailReader(Arc<Ledger>);

/// Which acts are wanted. Whatever is empty admits all.
#[derive(Clone, Debug)]
pub struct TrailFilter<K> {
    /// What was acted on: a MOID, an arc with all under it, or a name, a code or an ID.
    pub subject: String,
    /// Who acted: a part of a person's name, or the whole of a token's ID or an organisation's code.
    pub actor: String,
    pub kinds: Vec<K>,
    pub first_day: Option<Day>,
    pub last_day: Option<Day>,
    pub oldest_first: bool,
}

/// Some of the acts that match, and how many do.
pub struct Found<T> {
    pub rows: Vec<T>,
    pub total: usize,
}

impl TrailReader {
    pub fn new(ledger: Arc<Ledger>, caller: &Caller) -> Result<Self, Refusal> {
        caller.in_role(Role::Auditor)?;
        Ok(Self(ledger))
    }

    /// The number of the log's last entry.
    pub fn end(&self) -> u64 {
        self.0.state().position()
    }

    /// The entries up to `end`. `rows` are the places of those that are wanted among all that match, from zero.
    pub fn changes(
        &self,
        filter: &TrailFilter<Action>,
        end: u64,
        rows: Range<usize>,
    ) -> Result<Found<TrailEntry>, Refusal> {
        entries::search(&self.0, filter, end, rows)
    }

    pub fn events(&self, filter: &TrailFilter<EventKind>, rows: Range<usize>) -> Result<Found<SecurityEvent>, Refusal> {
        events::search(&self.0, filter, rows)
    }
}

impl<K: PartialEq> TrailFilter<K> {
    fn admits_kind(&self, kind: &K) -> bool {
        self.kinds.is_empty() || self.kinds.contains(kind)
    }

    fn admits_actor(&self, organisation: &str, token_id: &str, person: &str) -> bool {
        if self.actor.is_empty() {
            return true;
        }
        let (wanted, own_code) = (folded_name(&self.actor), organisation.rsplit('/').next().unwrap_or_default());
        folded_name(person).contains(&wanted)
            || [organisation, own_code, token_id].iter().any(|name| name.eq_ignore_ascii_case(&wanted))
    }
}
