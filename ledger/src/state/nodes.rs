//! What a node knows of its federation. All of it comes from the node's own log.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use foldhash::HashMap;
use moid_proto::delegation::Delegation;
use moid_proto::log::{Application, Joining, closed_part, open_part};
use moid_proto::signing::PublicKey;
use moid_proto::v1::NameService;
use moid_proto::{Kind, OrganisationCode, Prefix, Refusal, node_status, notice};

use crate::access::{Caller, Member};
use crate::log::Entry;

#[derive(Default)]
pub struct Nodes {
    /// The latest of each node, this one included.
    delegations: BTreeMap<String, Arc<Delegation>>,
    /// Node codes by every key that they have had.
    by_key: HashMap<Vec<u8>, String>,
    /// At the root: those that wait or were rejected, by the key that sent them.
    applications: BTreeMap<Vec<u8>, Application>,
    /// At any other node, once it has applied.
    joining: Option<Joining>,
    trusted: BTreeSet<String>,
    follows: BTreeSet<String>,
    /// For each code that a custodian has: the last delegation of each earlier holder.
    predecessors: BTreeMap<String, Vec<Arc<Delegation>>>,
    /// At the root.
    name_services: BTreeMap<String, NameService>,
    /// See [`Self::lacks_names`].
    lacks_names: bool,
    /// Counts the changes to all of the above.
    pub(super) changes: u64,
}

impl Nodes {
    pub fn delegation(&self, node: &str) -> Option<&Arc<Delegation>> {
        self.delegations.get(node)
    }

    pub fn delegations(&self) -> impl Iterator<Item = &Arc<Delegation>> {
        self.delegations.values()
    }

    /// At the root: the application that this key sent, unless it was approved.
    pub fn application(&self, key: &[u8]) -> Option<&Application> {
        self.applications.get(key)
    }

    /// At the root: the applications that wait or were rejected, by the key that sent them.
    pub fn applications(&self) -> &BTreeMap<Vec<u8>, Application> {
        &self.applications
    }

    /// At any other node: its own application, once it has made one.
    pub fn joining(&self) -> Option<&Joining> {
        self.joining.as_ref()
    }

    /// The last delegation of each earlier holder of the code. There is none unless a custodian has it.
    pub fn predecessors(&self, node: &str) -> &[Arc<Delegation>] {
        self.predecessors.get(node).map_or(&[], Vec::as_slice)
    }

    /// At the root: the name servers and DS records that a node has announced.
    pub fn name_service(&self, node: &str) -> Option<&NameService> {
        self.name_services.get(node).filter(|service| **service != NameService::default())
    }

    /// Whether this node is a custodian that has only the public's view of some of the log that it took over.
    pub fn lacks_names(&self) -> bool {
        self.lacks_names
    }

    /// Grows with each change.
    pub(crate) fn changes(&self) -> u64 {
        self.changes
    }

    pub fn numbered(&self, number: u32) -> Option<&Arc<Delegation>> {
        self.delegations().find(|delegation| number != 0 && delegation.number == number)
    }

    /// The node that has or had this key.
    pub fn holder(&self, key: &[u8]) -> Option<&Arc<Delegation>> {
        self.delegation(self.by_key.get(key)?)
    }

    /// The node whose current key this is, if its delegation is in force.
    pub(super) fn peer(&self, key: &[u8], now_ms: i64) -> Result<&Arc<Delegation>, Refusal> {
        let fault = match self.holder(key) {
            None => notice!(PEER_KEY_UNKNOWN, fingerprint = PublicKey(key.to_vec()).fingerprint()),
            Some(it) if it.key().is_none_or(|current| current.0 != key) => notice!(PEER_KEY_OUTDATED, node = it.node),
            Some(it) if !it.is_in_force(now_ms) => {
                notice!(DELEGATION_NOT_IN_FORCE, node = it.node, status = node_status(it.status_at(now_ms)))
            }
            Some(delegation) => return Ok(delegation),
        };
        // The frame lets the peer tell this from a denial of its caller.
        Err(Kind::Denied.because(notice!(OF_CALLING_NODE, message = fault)))
    }

    /// The caller that a peer forwards for. A node vouches for its own organisations, and for no others.
    pub(super) fn vouched(&self, key: &[u8], vouched: Option<&str>, now_ms: i64) -> Result<Caller, Refusal> {
        let peer = self.peer(key, now_ms)?;
        let Some(vouched) = vouched else { return Ok(Caller::forwarded(None)) };
        let (code, remarks) = vouched.split_once(' ').unwrap_or((vouched, ""));
        let organisation = OrganisationCode::parse(code, &peer.node)?;
        if !organisation.is_of(&peer.node) {
            let message = notice!(PEER_CANNOT_VOUCH, node = peer.node, organisation);
            return Err(Kind::Denied.because(notice!(OF_CALLING_NODE, message)));
        }
        Ok(Caller::forwarded(Some(Member {
            organisation: organisation.to_string(),
            foreign: peer.foreign || !remarks.is_empty(),
            ..Member::default()
        })))
    }

    /// Whether a peer may mirror the closed parts of the log too.
    pub fn trusts_fully(&self, node: &str) -> bool {
        self.trusted.contains(node)
    }

    /// The prefixes that this node was told to mirror.
    pub fn follows(&self) -> impl Iterator<Item = Prefix> {
        self.follows.iter().filter_map(|prefix| prefix.parse().ok())
    }

    pub(crate) fn apply(&mut self, entry: &Entry) {
        match (entry.open_fact(), entry.closed_fact()) {
            (Some(open_part::Fact::Node(_)), _) => {}
            (Some(open_part::Fact::Delegation(der)), _) => self.put_delegation(der),
            (_, Some(closed_part::Fact::Application(it))) => {
                self.applications.extend(it.keys.last().map(|key| (key.to_vec(), it.clone())));
            }
            (_, Some(closed_part::Fact::Joining(joining))) => self.joining = Some(joining.clone()),
            (_, Some(closed_part::Fact::Trust(trust))) => set_member(&mut self.trusted, &trust.node, trust.full),
            (_, Some(closed_part::Fact::Follow(follow))) => {
                set_member(&mut self.follows, &follow.prefix, !follow.ended)
            }
            (_, Some(closed_part::Fact::NameService(it))) => {
                self.name_services.insert(it.node.clone(), it.service.clone().unwrap_or_default());
            }
            (_, Some(closed_part::Fact::Custody(custody))) => self.lacks_names |= custody.lacks_names,
            _ => return,
        }
        self.changes += 1;
    }

    pub(super) fn reword(&mut self, fact: &closed_part::Fact) {
        match fact {
            closed_part::Fact::Application(worded) => {
                if let Some(filed) = worded.keys.last().and_then(|key| self.applications.get_mut(&key[..])) {
                    filed.clone_from(worded);
                }
            }
            closed_part::Fact::Joining(joining) => self.joining = Some(joining.clone()),
            _ => {}
        }
    }

    fn put_delegation(&mut self, der: &[u8]) {
        let Some(delegation) = Delegation::from_der(der) else { return };
        // A root signs every delegation again with its new key, before its own. Any other was forged with the old key.
        if let Some(key) = delegation.key().filter(|_| delegation.node == delegation.root)
            && self.delegation(&delegation.node).is_some_and(|held| held.key() != Some(key))
        {
            self.delegations.retain(|_, it| it.root != delegation.root || it.is_signed_by(key));
        }
        for key in &delegation.keys {
            self.applications.remove(&key.0);
            self.by_key.insert(key.0.clone(), delegation.node.clone());
        }
        // A node's own change of key keeps its earlier keys, so only a custodian starts with another.
        let is_handed_over = |held: &&Arc<Delegation>| held.root != held.node && held.keys[0] != delegation.keys[0];
        if let Some(held) = self.delegations.get(&delegation.node).filter(is_handed_over) {
            self.predecessors.entry(delegation.node.clone()).or_default().push(Arc::clone(held));
            // This node trusted the one that closed, and has not been asked about its custodian.
            self.trusted.remove(&delegation.node);
        }
        self.delegations.insert(delegation.node.clone(), Arc::new(delegation));
    }
}

fn set_member(set: &mut BTreeSet<String>, member: &str, is_in: bool) {
    if is_in {
        set.insert(member.to_owned());
    } else {
        set.remove(member);
    }
}
