//! What a face may ask of a running node's ledger. Only an administrator gets anything of its entries.

use std::sync::Arc;

use moid_proto::Refusal;
use moid_proto::signing::PublicKey;
use moid_proto::v1::{AuditReport, Node};

use crate::access::{Caller, Credential};
use crate::backup::{Backup, audit_ledger, note_backup};
use crate::live::{Ledger, blocking};
use crate::mirror::SavedMirror;
use crate::store::Keyring;
use crate::usage::Usage;

/// A ledger without the way to its state, which is not redacted.
#[derive(Clone)]
pub struct RestrictedLedger(Arc<Ledger>, Arc<Usage>);

impl RestrictedLedger {
    pub fn new(ledger: Arc<Ledger>, usage: Arc<Usage>) -> Self {
        Self(ledger, usage)
    }

    /// See [`Ledger::authenticate`].
    pub fn authenticate(&self, credential: &Credential) -> Result<Caller, Refusal> {
        self.0.authenticate(credential)
    }

    /// Records a refusal in the security log, if it was for want of a right.
    pub fn note_refusal(&self, caller: &Caller, refusal: &Refusal) {
        if let Some(security) = self.0.security() {
            security.log.note_refusal(caller, refusal, "");
        }
    }

    /// The node's code, number and fingerprint, which anyone may know.
    pub fn node(&self) -> Node {
        let state = self.0.state();
        Node {
            code: state.node().to_owned(),
            number: state.node_number().unwrap_or(0),
            fingerprint: state.keys().last().map(PublicKey::fingerprint).unwrap_or_default(),
            ..Node::default()
        }
    }

    pub async fn backup(&self, keyring: Keyring, mirrors: Vec<SavedMirror>, caller: Caller) -> Result<Backup, Refusal> {
        let Self(ledger, usage) = self.clone();
        blocking(move || Backup::new(ledger, &usage, &keyring, mirrors, &caller)).await
    }

    /// Counts a backup as taken now.
    pub async fn note_backup(&self, keyring: Keyring, caller: &Caller) -> Result<(), Refusal> {
        caller.administers()?;
        let ledger = Arc::clone(&self.0);
        blocking(move || note_backup(&ledger, &keyring)).await
    }

    /// Verifies the log as it is stored now.
    pub async fn audit(&self, caller: Caller) -> Result<AuditReport, Refusal> {
        audit_ledger(Arc::clone(&self.0), caller).await
    }
}
