//! `asn1/certificate.asn1`.

use rasn::prelude::*;

use crate::Period;
use crate::certificate::{self, Party};
use crate::delegation::Delegation;
use crate::der::oid;
use crate::v1::FileDigest;

/// The API fixes the algorithm of a delivered file's digest, whichever the log uses.
const SHA256: &[u32] = &[2, 16, 840, 1, 101, 3, 4, 2, 1];

const PURPOSE: &str = "moid service certificate v1";

#[derive(AsnType, Encode, Decode)]
pub(super) struct Certificate {
    purpose: Utf8String,
    service: Utf8String,
    version: u32,
    issued: i64,
    provider: Organisation,
    user: Organisation,
    products: SequenceOf<Utf8String>,
    complete: bool,
    kind: Utf8String,
    rights: Utf8String,
    first_day: Utf8String,
    last_day: Utf8String,
    files: SequenceOf<File>,
    delegation: OctetString,
}

#[derive(AsnType, Encode, Decode)]
pub(super) struct Organisation {
    code: Utf8String,
    name: Utf8String,
}

#[derive(AsnType, Encode, Decode)]
pub(super) struct File {
    name: Utf8String,
    size: u64,
    hash_algorithm: ObjectIdentifier,
    digest: OctetString,
}

impl Certificate {
    pub(super) fn new(claims: certificate::Certificate, delegation: &Delegation) -> Self {
        Self {
            purpose: PURPOSE.to_owned(),
            service: claims.service.to_string(),
            version: claims.version,
            issued: claims.issued_ms,
            provider: claims.provider.into(),
            user: claims.user.into(),
            products: claims.products,
            complete: claims.complete,
            kind: claims.kind,
            rights: claims.rights,
            first_day: claims.period.first.to_string(),
            last_day: claims.period.last.to_string(),
            files: claims.files.into_iter().map(File::from).collect(),
            delegation: delegation.as_der().to_vec().into(),
        }
    }

    pub(super) fn claims(&self) -> Option<(certificate::Certificate, Delegation)> {
        let claims = certificate::Certificate {
            service: self.service.parse().ok()?,
            version: self.version,
            issued_ms: self.issued,
            provider: self.provider.party(),
            user: self.user.party(),
            products: self.products.clone(),
            complete: self.complete,
            kind: self.kind.clone(),
            rights: self.rights.clone(),
            period: Period { first: self.first_day.parse().ok()?, last: self.last_day.parse().ok()? },
            files: self.files.iter().map(File::digest).collect::<Option<_>>()?,
        };
        (self.purpose == PURPOSE).then_some((claims, Delegation::from_der(&self.delegation)?))
    }
}

impl From<Party> for Organisation {
    fn from(Party { code, name }: Party) -> Self {
        Self { code, name }
    }
}

impl Organisation {
    pub(super) fn party(&self) -> Party {
        Party { code: self.code.clone(), name: self.name.clone() }
    }
}

impl From<FileDigest> for File {
    fn from(FileDigest { name, size, sha256 }: FileDigest) -> Self {
        Self { name, size, hash_algorithm: oid(SHA256), digest: sha256.into() }
    }
}

impl File {
    pub(super) fn digest(&self) -> Option<FileDigest> {
        let digest = FileDigest { name: self.name.clone(), size: self.size, sha256: self.digest.to_vec() };
        (self.hash_algorithm == oid(SHA256)).then_some(digest)
    }
}
