//! The handle through which every face writes.

use std::sync::Arc;

use moid_ledger::{Caller, Credential, Keyring, Ledger, OpenError, Options, TrailReader};
use moid_proto::Refusal;

use crate::accounts::Accounts;
use crate::archives::Archives;
use crate::batches::Batches;
use crate::erasures::Erasures;
use crate::membership::Membership;
use crate::opening;
use crate::people::People;
use crate::records::Records;
use crate::recovery::Recovery;
use crate::reviews::Reviews;
use crate::rules::Rules;
use crate::services::Services;
use crate::writer::Queue;

/// A node's write side, by feature. Clones share one writer, and dropping the last finishes the queued writes.
#[derive(Clone)]
pub struct Registrar {
    pub records: Records,
    pub batches: Batches,
    pub reviews: Reviews,
    pub services: Services,
    pub archives: Archives,
    pub accounts: Accounts,
    pub people: People,
    pub rules: Rules,
    pub erasures: Erasures,
    pub membership: Membership,
    pub recovery: Recovery,
    /// This start has founded the node.
    pub is_new: bool,
    keyring: Keyring,
    queue: Queue,
}

impl Registrar {
    /// Opens a data folder. The ledger is for the resolver, which decides what of it a caller sees.
    pub fn open(options: &Options) -> Result<(Self, Arc<Ledger>), OpenError> {
        let opening::Opened { writer, security, is_new } = opening::open(options)?;
        writer.ledger.measure(true);
        let (ledger, keyring) = (Arc::clone(&writer.ledger), writer.keyring.clone());
        let queue = Queue::start(writer).map_err(|error| OpenError::of(options, error))?;
        let registrar = Self {
            records: Records::start(queue.clone()),
            batches: Batches { queue: queue.clone() },
            reviews: Reviews { queue: queue.clone() },
            services: Services::start(queue.clone()),
            archives: Archives { queue: queue.clone() },
            accounts: Accounts { queue: queue.clone() },
            people: People { queue: queue.clone(), keyring: keyring.clone(), security },
            rules: Rules { queue: queue.clone() },
            erasures: Erasures::new(queue.clone()),
            membership: Membership { queue: queue.clone() },
            recovery: Recovery { queue: queue.clone() },
            is_new,
            keyring,
            queue,
        };
        Ok((registrar, ledger))
    }

    /// See [`Ledger::authenticate`].
    pub fn authenticate(&self, credential: &Credential) -> Result<Caller, Refusal> {
        self.queue.ledger().authenticate(credential)
    }

    /// See [`Ledger::check_writable`].
    pub fn check_writable(&self) -> Result<(), Refusal> {
        self.queue.ledger().check_writable()
    }

    /// The audit trail and the security log, for an auditor.
    pub fn trail(&self, caller: &Caller) -> Result<TrailReader, Refusal> {
        TrailReader::new(Arc::clone(self.queue.ledger()), caller)
    }

    pub fn keyring(&self) -> &Keyring {
        &self.keyring
    }
}
