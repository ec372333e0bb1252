//! Which node, or which log, a request goes to.

use std::collections::BTreeMap;
use std::sync::{Arc, OnceLock};

use futures_util::future::join_all;
use moid_ledger::{Caller, Ledger};
use moid_proto::{Identifier, Moid, limits};

use super::owner::Owner;
use super::peers::Peers;
use super::source::Source;
use super::transport::Transport;
use crate::disclosure::{Discloser, View};

/// This node's own log, and the way to the other nodes once it has one.
pub(crate) struct Router {
    node: String,
    discloser: Arc<Discloser>,
    peers: OnceLock<Arc<Peers>>,
}

impl Router {
    pub(crate) fn new(node: String, discloser: Discloser) -> Self {
        Self { node, discloser: Arc::new(discloser), peers: OnceLock::new() }
    }

    pub(crate) fn node(&self) -> &str {
        &self.node
    }

    pub(crate) fn discloser(&self) -> &Arc<Discloser> {
        &self.discloser
    }

    pub(crate) fn peers(&self) -> Option<&Arc<Peers>> {
        self.peers.get()
    }

    pub(crate) fn connect(&self, ledger: Arc<Ledger>, transport: Transport) -> Arc<Peers> {
        Arc::clone(self.peers.get_or_init(|| Arc::new(Peers::new(ledger, transport, Arc::clone(&self.discloser)))))
    }

    /// The other node that a request about `node` has to go to, if any. A request is forwarded at most once.
    pub(crate) fn owner(&self, caller: &Caller, node: &str) -> Option<Owner<'_>> {
        if node == self.node || caller.is_forwarded() {
            return None;
        }
        Owner::of_node(self.peers.get()?, node)
    }

    pub(crate) fn owner_of(&self, caller: &Caller, identifier: &Identifier) -> Option<Owner<'_>> {
        match identifier {
            Identifier::Named(moid) => self.owner(caller, moid.node()),
            Identifier::Numeric(_) if caller.is_forwarded() => None,
            Identifier::Numeric(oid) => Owner::of_oid(self.peers.get()?, oid),
        }
    }

    /// Every other node that is still in the federation.
    pub(crate) fn other_nodes(&self) -> Vec<Owner<'_>> {
        self.peers.get().map(|peers| Owner::all(peers)).unwrap_or_default()
    }

    pub(crate) fn own_source(&self) -> Source {
        let (node, discloser) = (self.node.clone(), Arc::clone(&self.discloser));
        Source { node, copy: String::new(), discloser, stale_since_ms: None }
    }

    /// The node's own log and its mirrors, by node.
    pub(crate) fn sources(&self) -> Vec<Source> {
        let own = self.own_source();
        let mut sources: Vec<Source> = self.other_nodes().iter().filter_map(Owner::source).collect();
        sources.insert(sources.partition_point(|source| source.node < own.node), own);
        sources
    }

    /// Asks other nodes about the references that these views withheld. If they allow any, gives the caller with that
    /// knowledge, for whom the views are to be read again.
    pub(crate) async fn check_references(&self, caller: &Caller, views: &[View]) -> Option<Caller> {
        let peers = self.peers.get()?;
        let mut by_node: BTreeMap<&str, Vec<Moid>> = BTreeMap::new();
        for record in views.iter().flat_map(View::unchecked).take(limits::BATCH) {
            by_node.entry(record.node()).or_default().push(record.clone());
        }
        let mut asked = Vec::new();
        for (node, records) in by_node {
            if let Some(owner) = Owner::of_node(peers, node) {
                asked.push(owner.listed_for(caller, records));
            }
        }
        let listed = join_all(asked).await.concat();
        (!listed.is_empty()).then(|| caller.knowing(listed))
    }
}
