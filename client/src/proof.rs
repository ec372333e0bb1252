//! Proofs of what a node has logged, and the checkpoints that they rest on. An [`Anchor`] checks both with no network.
//!
//! ```no_run
//! # async fn example(client: moid_client::Client) -> Result<(), Box<dyn std::error::Error>> {
//! use moid_client::certificate::Anchor;
//! use moid_client::proof::Content;
//!
//! let proof = client.prove("1.2.156.416.CMA.D3.SURF.DAY", 0).await?;
//! let proved = Anchor::read(&std::fs::read("anchor.der")?)?.verify_proof(&proof)?;
//! if let Content::Record(record) = proved.content {
//!     println!("the root had seen version {} by {} ms", record.version, proved.seen_ms);
//! }
//! # Ok(()) }
//! ```

use moid_proto::limits;
use moid_proto::proof::Proof;
pub use moid_proto::proof::{Checkpoint, Content, Proved, VerifiedCheckpoint};
pub use moid_proto::v1::SignedCheckpoint;
use moid_proto::v1::proofs_client::ProofsClient;
use moid_proto::v1::{GetCheckpointRequest, GetConsistencyRequest, ProveRequest, ProveServiceRequest};
use tonic::Response;

use crate::calls::{call, read};
use crate::certificate::{self, Anchor};
use crate::{Client, Error, ErrorKind};

const LABEL: &str = "MOID PROOF";

/// Proofs and checkpoints. An empty `node` is the node that is asked.
impl Client {
    /// The proof of a version's public content, in DER. Zero is the current version.
    pub async fn prove(&self, moid: &str, version: u32) -> Result<Vec<u8>, Error> {
        let request = ProveRequest { moid: moid.to_owned(), version };
        Ok(read!(self, ProofsClient.prove, request)?.der)
    }

    /// The certificate of a service, followed by the proof that the service was logged, in DER.
    pub async fn prove_service(&self, moid: &str) -> Result<Vec<u8>, Error> {
        let request = ProveServiceRequest { moid: moid.to_owned() };
        Ok(read!(self, ProofsClient.prove_service, request)?.der)
    }

    /// The checkpoint of a node's whole log.
    pub async fn checkpoint(&self, node: &str) -> Result<SignedCheckpoint, Error> {
        let request = GetCheckpointRequest { node: node.to_owned() };
        read!(self, ProofsClient.get_checkpoint, request)
    }

    /// What [`Checkpoint::is_start_of`] needs for two checkpoints of these sizes.
    pub async fn consistency(&self, node: &str, from: u64, to: u64) -> Result<Vec<Vec<u8>>, Error> {
        let request = GetConsistencyRequest { node: node.to_owned(), from, to };
        Ok(read!(self, ProofsClient.get_consistency, request)?.hashes)
    }
}

impl Anchor {
    /// What a proof in DER or PEM shows, or a certificate that carries one.
    pub fn verify_proof(&self, file: &[u8]) -> Result<Proved, Error> {
        Proof::verify(&der(file), &self.0).map_err(|notice| ErrorKind::Invalid.because(notice))
    }

    /// What a checkpoint says, if a node of this federation signed it, and any cosignature is the root's.
    pub fn verify_checkpoint(&self, signed: &SignedCheckpoint) -> Result<VerifiedCheckpoint, Error> {
        signed.verify(&self.0).map_err(|notice| ErrorKind::Invalid.because(notice))
    }
}

/// A proof in PEM, from its DER. A certificate gets a block of its own, which is valid alone.
pub fn to_pem(der: &[u8]) -> String {
    let (certificate, proof) = Proof::split(der);
    certificate.map(certificate::to_pem).unwrap_or_default() + &certificate::armoured(proof, LABEL)
}

/// PEM counts only as it was written, but for its line endings.
fn der(file: &[u8]) -> Vec<u8> {
    let der: Vec<u8> =
        pem::parse_many(file).unwrap_or_default().into_iter().flat_map(pem::Pem::into_contents).collect();
    let is_exact = to_pem(&der).lines().eq(String::from_utf8_lossy(file).lines().filter(|line| !line.is_empty()));
    if is_exact { der } else { file.to_vec() }
}
