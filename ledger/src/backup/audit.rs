//! Verifies a whole log, wherever it is kept: every link, every hash and every signature.

use std::io::BufRead;
use std::sync::Arc;

use bytes::Bytes;
use moid_proto::signing::{PublicKey, hex};
use moid_proto::v1::AuditReport;
use moid_proto::{Kind, Refusal, notice};

use super::beside::{Beside, day_in};
use super::file::Reader;
use super::mirrors::{self, DelegatedKeys};
use super::place::{OpenStore, Place};
use crate::access::Caller;
use crate::live::{Ledger, blocking};
use crate::log::Chain;
use crate::store::{self, StoreError};
use crate::usage::RunName;

/// A backup file, with its keys, its usage counts, its security log and its mirrors.
pub fn audit_backup(file: impl BufRead) -> Result<AuditReport, StoreError> {
    let mut backup = Reader::new(file, |beside| {
        let run = match beside {
            Beside::Usage(run) => run,
            Beside::SecurityLog(file) => return day_in(&file).map(drop),
        };
        // An empty run stands for one that was damaged before the backup was made.
        let is_sound =
            RunName::parse(&run.name).is_some_and(|name| run.content.is_empty() || name.unseal(&run.content).is_some());
        if is_sound { Ok(()) } else { Err(StoreError::Damaged(notice!(COUNTS_FILE_DAMAGED, file = run.name))) }
    })?;
    let (mut chain, mut keys) = (Chain::new(), DelegatedKeys::default());
    chain.follow(backup.by_ref(), |entries, _| {
        keys.note(entries);
        Ok(())
    })?;
    let (file, held) = backup.mirrors();
    let mirrors = mirrors::audit(file, held, &keys)?;
    backup.finish(&chain.keys, true)?;
    Ok(AuditReport { mirrors, ..report(&chain) })
}

/// A folder must not be in use; a database may be.
pub fn audit_place(place: &Place) -> Result<AuditReport, StoreError> {
    verified(store::entries(place.open()?.store(), 0)).map(|chain| report(&chain))
}

/// The log as it is stored now, which must reach what this process has in memory.
pub(crate) async fn audit_ledger(ledger: Arc<Ledger>, caller: Caller) -> Result<AuditReport, Refusal> {
    caller.administers()?;

    let (erasure, watched) = (ledger.state().erasures().last(), Arc::clone(&ledger));
    let audit = move || {
        let head = ledger.state().head().clone();
        let database = ledger.shared().map(|shared| Place::Database(shared.database().clone()).open());
        let database = database.transpose()?;
        let store = database.as_ref().map_or(ledger.store(), OpenStore::store);
        let (mut chain, mut is_reached) = (Chain::new(), false);
        chain.follow(store::entries(store, 0), |entries, _| {
            is_reached |= entries.iter().any(|entry| entry.header.number == head.number && entry.hash() == head.hash);
            Ok(())
        })?;
        if !is_reached {
            return Err(StoreError::Damaged(notice!(ENTRY_REPLACED, entry = head.number)));
        }
        Ok(report(&chain))
    };
    let explain = move |error| match error {
        StoreError::Damaged(_) if watched.state().erasures().last() != erasure => {
            Kind::Busy.because(notice!(ERASURE_OVERTOOK_READ))
        }
        StoreError::Damaged(fault) => Kind::WrongState.because(notice!(LOG_FAILS_AUDIT, cause = fault)),
        other => other.into(),
    };
    blocking(move || audit().map_err(explain)).await
}

fn verified(entries: impl Iterator<Item = Result<Bytes, StoreError>>) -> Result<Chain, StoreError> {
    let mut chain = Chain::new();
    chain.follow(entries, |_, _| Ok(()))?;
    if chain.head.number == 0 { Err(StoreError::Damaged(notice!(ENTRY_MISSING, entry = 1))) } else { Ok(chain) }
}

pub(crate) fn report(Chain { head, keys, signatures, .. }: &Chain) -> AuditReport {
    AuditReport {
        node: head.node.clone(),
        epoch: head.epoch,
        entries: head.number,
        signatures: *signatures,
        time_ms: head.time_ms,
        hash: hex(&head.hash),
        fingerprint: keys.last().map(PublicKey::fingerprint).unwrap_or_default(),
        mirrors: Vec::new(),
    }
}
