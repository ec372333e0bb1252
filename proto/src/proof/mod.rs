//! The proof that an entry is in a node's log, and that the root had seen it by some time. Whoever reads one gets its
//! content only if all of it checks out against an anchor.

mod checkpoint;
mod der;
#[cfg(test)]
mod tests;
pub mod tree;

use bytes::Bytes;
use prost::Message;

pub use self::checkpoint::{Checkpoint, Note, VerifiedCheckpoint, base64};
use crate::certificate::Certificate;
use crate::delegation::Delegation;
use crate::log::{Header, Metadata, OpenPart, open_part};
use crate::signing::{HASH_ALGORITHM, Hash, Signed, SigningKey, hash};
use crate::v1::{Record, Relationship, SignedCheckpoint};
use crate::{Moid, Notice, OrganisationCode, notice};

/// A proof as its file holds it. `asn1/proof.asn1` describes each field.
#[derive(Clone, Debug, PartialEq)]
pub struct Proof {
    pub entry: LoggedEntry,
    pub checkpoint: SignedCheckpoint,
    pub voucher: Option<LoggedEntry>,
    pub binding: Option<Vec<u8>>,
}

/// An entry without its closed part, and its audit path.
#[derive(Clone, Debug, PartialEq)]
pub struct LoggedEntry {
    pub header: Bytes,
    pub open: Bytes,
    pub path: Vec<Hash>,
}

/// What a proof shows.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Proved {
    pub content: Content,
    /// The entry's number in the log.
    pub entry: u64,
    /// When the node wrote it, by its own clock.
    pub logged_ms: i64,
    /// By when the root had seen it, to the second.
    pub seen_ms: i64,
    /// When the node last erased something from it. The content is then only what was left, and was seen after this.
    pub erased_ms: Option<i64>,
    /// The code of the root. If that is the checkpoint's node, no other node vouches for the times.
    pub root: String,
    pub checkpoint: Checkpoint,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Content {
    /// A version, as the public saw it when it was written.
    Record(Box<Record>),
    /// The certificate of a service, which its node says that the entry holds.
    Service(Box<Certificate>),
}

impl Proof {
    pub fn to_der(&self) -> Vec<u8> {
        der::write(self)
    }

    /// The file of a `SignedCertificate` with this proof of its service's entry.
    pub fn after_certificate(mut self, certificate: &[u8], key: &SigningKey) -> Vec<u8> {
        self.entry.open.clear();
        self.binding = Some(Signed::new(der::Binding::new(certificate, &self.entry.header), key).to_der());
        [certificate, &self.to_der()].concat()
    }

    /// The certificate in a file, if it has one, and the proof. Neither is read.
    pub fn split(file: &[u8]) -> (Option<&[u8]>, &[u8]) {
        match der::split_first(file) {
            Some((certificate, proof @ [_, ..])) => (Some(certificate), proof),
            _ => (None, file),
        }
    }

    /// Reads a proof, without checking it.
    pub fn from_der(bytes: &[u8]) -> Option<Self> {
        der::read(bytes)
    }

    /// Reads a file, and checks the chain from the root's own delegation to its content.
    pub fn verify(file: &[u8], anchor: &Delegation) -> Result<Proved, Notice> {
        let (certificate, proof) = Self::split(file);
        let proof = Self::from_der(proof).ok_or_else(|| notice!(CERTIFICATE_UNREADABLE))?;
        let verified = proof.checkpoint.verify(anchor)?;
        let seen_ms = verified.seen_ms.ok_or_else(|| notice!(PROOF_NOT_COSIGNED))?;
        let header = proof.entry.header_in(&verified.checkpoint)?;
        let voucher = proof.voucher.as_ref().map(|it| it.header_in(&verified.checkpoint)).transpose()?;
        let content = match (certificate, &proof.binding) {
            (None, None) => proof.record(&header, voucher.as_ref())?,
            (None, Some(_)) => return Err(notice!(PROOF_LACKS_CERTIFICATE)),
            (Some(certificate), _) => proof.service(certificate, &verified, anchor)?,
        };
        let VerifiedCheckpoint { checkpoint, root, .. } = verified;
        let erased_ms = voucher.map(|voucher| voucher.time_ms);
        Ok(Proved { content, entry: header.number, logged_ms: header.time_ms, seen_ms, erased_ms, root, checkpoint })
    }

    fn record(&self, header: &Header, voucher: Option<&Header>) -> Result<Content, Notice> {
        let voucher = voucher.zip(self.voucher.as_ref().map(|voucher| &voucher.open));
        if !is_open_part_of(&self.entry.open, header, voucher) {
            return Err(notice!(PROOF_CONTENT_DIFFERS));
        }
        let record = public_record(self.entry.open.clone(), header).ok_or_else(|| notice!(PROOF_CONTENT_DIFFERS))?;
        if !record.moid.parse().is_ok_and(|moid: Moid| moid.node() == header.node) {
            return Err(notice!(CERTIFICATE_OUTSIDE_ARC));
        }
        Ok(Content::Record(record.into()))
    }

    fn service(&self, der: &[u8], verified: &VerifiedCheckpoint, anchor: &Delegation) -> Result<Content, Notice> {
        let certificate = Certificate::verify(der, anchor)?;
        let is_bound = self.binding.as_deref().and_then(Signed::<der::Binding>::from_der).is_some_and(|signed| {
            signed.content == der::Binding::new(der, &self.entry.header) && signed.is_signed_by(&verified.key)
        });
        let is_bare = self.entry.open.is_empty() && self.voucher.is_none();
        if !is_bound || !is_bare || certificate.service.node() != verified.checkpoint.node {
            return Err(notice!(PROOF_CONTENT_DIFFERS));
        }
        Ok(Content::Service(certificate.into()))
    }
}

impl LoggedEntry {
    /// The header, if the checkpoint's tree has it at the place that it names.
    fn header_in(&self, checkpoint: &Checkpoint) -> Result<Header, Notice> {
        let is_there = |header: &Header| {
            header.node == checkpoint.node
                && header.epoch <= checkpoint.epoch
                && header.hash_algorithm() == HASH_ALGORITHM
                && header.number > 0
                && tree::includes(&checkpoint.hash, checkpoint.size, header.number - 1, &self.header, &self.path)
        };
        Header::decode(self.header.clone()).ok().filter(is_there).ok_or_else(|| notice!(PROOF_NOT_IN_LOG))
    }
}

/// Whether an open part belongs to a header. `voucher` is the header of an erasure in the same log, with an open
/// part that has not been checked. A part that the header names needs none.
fn is_open_part_of(open: &[u8], header: &Header, voucher: Option<(&Header, &Bytes)>) -> bool {
    let Some((later, erasure)) = voucher else { return hash(open) == header.open_hash[..] };
    let erased = OpenPart::decode(erasure.clone()).ok().and_then(|part| part.erased).unwrap_or_default();
    later.number > header.number
        && hash(erasure) == later.open_hash[..]
        && erased.replacements.iter().any(|it| it.number == header.number && it.hash == hash(open)[..])
}

/// The version in an open part, if it has one.
fn public_record(open: Bytes, header: &Header) -> Option<Record> {
    let open_part::Fact::Record(open) = OpenPart::decode(open).ok()?.fact? else { return None };
    let (identity, stub) = (open.identity?, open.particulars.is_none());
    let particulars = open.particulars.unwrap_or_default();
    Some(Record {
        owner: OrganisationCode::shorten(&identity.owner, &header.node).to_owned(),
        moid: identity.moid,
        state: identity.state,
        level: identity.level,
        version: particulars.version,
        profile: particulars.profile,
        urls: particulars.urls,
        passthrough: particulars.passthrough,
        files: particulars.files,
        metadata: Metadata::decode(open.metadata).ok()?.elements,
        relations: open.relations,
        relationship: Relationship::Public.into(),
        redacted: open.redacted,
        stub,
        created_ms: particulars.created_ms,
        updated_ms: header.time_ms,
        reason: open.reason,
        successor: open.successor,
        ..Record::default()
    })
}
