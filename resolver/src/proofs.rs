//! Proofs, checkpoints and consistency proofs, of this node's log or any other's. Only a log's own node can sign them.

use std::sync::Arc;
use std::time::Duration;

use moid_ledger::{Caller, Ledger, LogTree, blocking};
use moid_proto::proof::Proof;
use moid_proto::v1::{
    Consistency, GetCheckpointRequest, GetConsistencyRequest, ProveRequest, ProveServiceRequest, SignedCheckpoint,
};
use moid_proto::{Identifier, Kind, Prefix, Refusal, notice};
use tokio::time::timeout;

use crate::disclosure::provable::Provable;
use crate::disclosure::services::ServiceCases;
use crate::resolver::Resolver;
use crate::routing::{Owner, Peers};
use crate::services::Services;

/// Another process of this node may have signed a tree that this one is about to have.
const CATCHING_UP: Duration = Duration::from_millis(500);

#[derive(Clone, Copy)]
pub struct Proofs<'a> {
    resolver: &'a Resolver,
}

impl<'a> Proofs<'a> {
    pub fn new(resolver: &'a Resolver) -> Self {
        Self { resolver }
    }

    /// The proof of a version in DER. Zero is the current version.
    pub async fn of_record(self, caller: &Caller, of: Identifier, version: u32) -> Result<Vec<u8>, Refusal> {
        if let Some(owner) = self.resolver.router().owner_of(caller, &of) {
            let request = ProveRequest { moid: of.to_string(), version };
            return Ok(owner.proofs(caller, request, async |mut it, request| it.prove(request).await).await?.der);
        }
        let entry = self.resolver.blocking(caller, move |it, caller| Provable::new(it).entry_for(caller, &of, version));
        Ok(self.of_entry(entry.await?).await?.to_der())
    }

    /// A service's certificate in DER, followed by the proof of the entry that holds what it states.
    pub async fn of_service(self, caller: &Caller, of: Identifier) -> Result<Vec<u8>, Refusal> {
        caller.authenticated()?;
        if let Some(owner) = self.resolver.router().owner_of(caller, &of) {
            let request = ProveServiceRequest { moid: of.to_string() };
            return Ok(owner
                .proofs(caller, request, async |mut it, request| it.prove_service(request).await)
                .await?
                .der);
        }
        let terms = Services::new(self.resolver).terms(caller, of).await?;
        let (service, version, issued_ms) = (terms.service.clone(), terms.version, terms.issued_ms);
        let (entry, _) =
            self.resolver.blocking(caller, move |it, _| Provable::new(it).version(&service, version)).await?;
        let proof = self.of_entry(entry).await?;
        let certificate = ServiceCases::new(self.resolver.discloser()).certify(terms)?;
        self.ledger()?.certify(issued_ms, |key, _| proof.after_certificate(&certificate, key))
    }

    /// The checkpoint of a node's whole log. An empty code is this node's.
    pub async fn checkpoint(self, caller: &Caller, node: &str) -> Result<SignedCheckpoint, Refusal> {
        match self.owner(caller, node)? {
            Some(owner) => {
                let request = GetCheckpointRequest::default();
                owner.proofs(caller, request, async |mut it, request| it.get_checkpoint(request).await).await
            }
            None => self.resolver.cosigning().current(self.peers()?).await,
        }
    }

    pub async fn consistency(self, caller: &Caller, request: GetConsistencyRequest) -> Result<Consistency, Refusal> {
        if let Some(owner) = self.owner(caller, &request.node)? {
            return owner.proofs(caller, request, async |mut it, request| it.get_consistency(request).await).await;
        }
        let (ledger, GetConsistencyRequest { from, to, .. }) = (self.ledger()?, request);
        if ledger.shared().is_some() {
            timeout(CATCHING_UP, ledger.commits().wait_for(|end| *end >= to)).await.map(drop).ok();
        }
        let hashes = blocking(move || LogTree::of(&ledger).consistency(from, to)).await?;
        Ok(Consistency { hashes: hashes.iter().map(|hash| hash.to_vec()).collect() })
    }

    async fn of_entry(self, number: u64) -> Result<Proof, Refusal> {
        let erased_by = move |ledger: &Ledger| Ok::<_, Refusal>(ledger.entry(number)?.stored.open_erased_by);
        let ledger = self.ledger()?;
        let (erasure, ledger) = blocking(move || Ok((erased_by(&ledger)?, ledger))).await?;
        let signed = self.resolver.cosigning().covering(self.peers()?, number.max(erasure)).await?;
        blocking(move || {
            let mut tree = LogTree::of(&ledger);
            let mut logged = |number| tree.entry(number, signed.size);
            let (entry, voucher) = (logged(number)?, (erasure != 0).then(|| logged(erasure)).transpose()?);
            if erased_by(&ledger)? != erasure {
                return Err(Kind::Busy.because(notice!(ERASURE_OVERTOOK_READ)));
            }
            Ok(Proof { entry, checkpoint: signed.checkpoint, voucher, binding: None })
        })
        .await
    }

    /// The other node that has this code, or `None` for this node.
    fn owner(self, caller: &Caller, node: &str) -> Result<Option<Owner<'a>>, Refusal> {
        let arc = Prefix::of_node(if node.is_empty() { self.resolver.node() } else { node })?;
        let owner = self.resolver.router().owner(caller, arc.node());
        if owner.is_none() && arc.node() != self.resolver.node() {
            return Err(Kind::NotFound.because(notice!(NODE_NOT_IN_FEDERATION, node = arc.node())));
        }
        Ok(owner)
    }

    fn peers(self) -> Result<&'a Peers, Refusal> {
        let peers = self.resolver.router().peers().map(|peers| &**peers);
        peers.ok_or_else(|| Kind::Unavailable.because(notice!(STORE_UNREADABLE)))
    }

    fn ledger(self) -> Result<Arc<Ledger>, Refusal> {
        Ok(Arc::clone(&self.peers()?.ledger))
    }
}
