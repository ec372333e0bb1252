//! Checking the certificate of a data service or a delivery's receipt, with no network. Only the service's node knows of a revocation, so
//! ask [`crate::Client::resolve`] for that.
//!
//! ```no_run
//! # fn example() -> Result<(), Box<dyn std::error::Error>> {
//! use moid_client::certificate::{Anchor, digest};
//!
//! let certificate = Anchor::read(&std::fs::read("anchor.der")?)?.verify(&std::fs::read("certificate.der")?)?;
//! let file = digest("data.csv".as_ref())?;
//! assert!(certificate.files.iter().any(|delivered| delivered.sha256 == file.sha256));
//! println!("{} until {}", certificate.user.code, certificate.period.last);
//! # Ok(()) }
//! ```

use std::fs::File;
use std::io::{self, BufRead, BufReader};
use std::path::Path;

pub use moid_proto::certificate::{Certificate, DeliveryReceipt, Party};
use moid_proto::delegation::Delegation;
use moid_proto::notice;
use moid_proto::signing::Hasher;
use moid_proto::v1::FileDigest;
use pem::{EncodeConfig, LineEnding, Pem};

use crate::{Error, ErrorKind};

const ANCHOR_LABEL: &str = "MOID ANCHOR";
const CERTIFICATE_LABEL: &str = "MOID SERVICE CERTIFICATE";
const RECEIPT_LABEL: &str = "MOID DELIVERY RECEIPT";

/// The root's own delegation. Whoever trusts it trusts the certificates of every node of its federation.
#[derive(Clone, Debug)]
pub struct Anchor(pub(crate) Delegation);

impl Anchor {
    /// Reads DER or PEM.
    pub fn read(bytes: &[u8]) -> Result<Self, Error> {
        let delegation = Delegation::from_der(&der(bytes, ANCHOR_LABEL)).filter(Delegation::is_anchor);
        delegation.map(Self).ok_or_else(|| ErrorKind::Invalid.because(notice!(ANCHOR_UNREADABLE)))
    }

    /// The root's node code.
    pub fn root(&self) -> &str {
        &self.0.root
    }

    /// The fingerprint of the root's key, to compare with the one that the root has published.
    pub fn fingerprint(&self) -> String {
        self.0.key().map(|key| key.fingerprint()).unwrap_or_default()
    }

    pub fn to_pem(&self) -> String {
        armoured(self.0.as_der(), ANCHOR_LABEL)
    }

    /// What a certificate in DER or PEM says, if a node of this federation signed exactly that. It may have expired.
    /// For one that carries a proof, use [`Self::verify_proof`].
    pub fn verify(&self, certificate: &[u8]) -> Result<Certificate, Error> {
        Certificate::verify(&der(certificate, CERTIFICATE_LABEL), &self.0)
            .map_err(|flaw| ErrorKind::Invalid.because(flaw))
    }

    /// The same for a delivery's receipt.
    pub fn verify_receipt(&self, receipt: &[u8]) -> Result<DeliveryReceipt, Error> {
        DeliveryReceipt::verify(&der(receipt, RECEIPT_LABEL), &self.0).map_err(|flaw| ErrorKind::Invalid.because(flaw))
    }
}

#[doc(hidden)]
pub fn receipt_to_pem(der: &[u8]) -> String {
    armoured(der, RECEIPT_LABEL)
}

/// A certificate in PEM, from its DER.
pub fn to_pem(der: &[u8]) -> String {
    armoured(der, CERTIFICATE_LABEL)
}

/// The name, size and hash of a file, as a certificate lists them.
pub fn digest(path: &Path) -> io::Result<FileDigest> {
    let (mut file, mut hash, mut size) = (BufReader::with_capacity(1 << 16, File::open(path)?), Hasher::default(), 0);
    while let piece @ [_, ..] = file.fill_buf()? {
        let length = piece.len();
        hash.update(piece);
        size += length as u64;
        file.consume(length);
    }
    let name = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
    Ok(FileDigest { name, size, sha256: hash.finish().to_vec() })
}

pub(crate) fn armoured(der: &[u8], label: &str) -> String {
    pem::encode_config(&Pem::new(label, der), EncodeConfig::new().set_line_ending(LineEnding::LF))
}

/// PEM counts only as it was written, but for its line endings: the parser alone would skip text that was added.
fn der(bytes: &[u8], label: &str) -> Vec<u8> {
    let is_exact = |der: &Vec<u8>| {
        armoured(der, label).lines().eq(String::from_utf8_lossy(bytes).lines().filter(|line| !line.is_empty()))
    };
    pem::parse(bytes).ok().map(Pem::into_contents).filter(is_exact).unwrap_or_else(|| bytes.to_vec())
}
