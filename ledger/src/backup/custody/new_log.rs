//! The custodian's log. Entries refer to each other by number, so a whole one keeps its number, its time and the bytes of
//! its parts. Only those that name the closed node's keys and epochs change.

use bytes::Bytes;
use moid_proto::log::closed_part::Fact as Closed;
use moid_proto::log::open_part::Fact as Open;
use moid_proto::log::{self, Account, Custody, Epoch, Follow, Header, NodeIdentity, Retirement, Trust, account};
use moid_proto::signing::SigningKey;
use prost::Message;

use super::{Appointment, CustodyFolder};
use crate::access::administrator_token;
use crate::clock::Clock;
use crate::live::Ledger;
use crate::log::{Awaited, Entry, Facts, Hashed, Head};
use crate::store::StoreError;

/// The size of a commit of new entries.
const COMMIT_ENTRIES: usize = 1_000;
const COMMIT_BYTES: usize = 8 << 20;

pub(super) struct NewLog {
    /// What has been committed.
    pub(super) ledger: Ledger,
    appointment: Appointment,
    key: SigningKey,
    /// After the entries that are not committed yet.
    head: Head,
    uncommitted: Vec<Entry>,
    uncommitted_bytes: usize,
}

impl NewLog {
    pub(super) fn create(folder: &CustodyFolder, appointment: Appointment) -> Result<Self, StoreError> {
        let node = &appointment.own.node;
        let (ledger, mut head) = (Ledger::load(folder.new_store()?, node, true, &Clock::default())?, Head::empty(node));
        head.epoch = appointment.own.epoch;
        Ok(Self { ledger, appointment, key: folder.key()?, head, uncommitted: Vec::new(), uncommitted_bytes: 0 })
    }

    pub(super) fn next_number(&self) -> u64 {
        self.head.number + 1
    }

    /// Adds the closed node's next entry.
    pub(super) fn restate(&mut self, entry: &Entry) -> Result<(), StoreError> {
        let Header { number, time_ms, .. } = entry.header;
        match (number, entry.open_fact()) {
            // Every log begins with two entries about its own key, and the custodian's take their places.
            (1, _) => self.found(time_ms),
            (2, _) => {}
            (_, Some(Open::Node(_))) => self.append(self.identity(), time_ms),
            (_, Some(Open::Epoch(_))) => {
                self.append(Facts { closed: entry.closed_fact().cloned(), ..Facts::default() }, time_ms)
            }
            _ => return self.copy(entry),
        }
        Ok(())
    }

    /// Adds the first two entries.
    pub(super) fn found(&mut self, time_ms: i64) {
        let (open, closed) = (Open::Epoch(Epoch { last_good: 0 }), Closed::Retirement(Retirement::default()));
        self.append(Facts { open: Some(open), ..Facts::closed(closed) }, time_ms);
        self.append(self.identity(), time_ms);
    }

    pub(super) fn append(&mut self, facts: Facts, time_ms: i64) {
        let entry = self.head.seal(facts, None, time_ms);
        self.uncommitted_bytes += entry.stored.encoded_len();
        self.uncommitted.push(entry);
    }

    pub(super) fn is_full(&self) -> bool {
        self.uncommitted.len() >= COMMIT_ENTRIES || self.uncommitted_bytes >= COMMIT_BYTES
    }

    pub(super) fn commit(&mut self) -> Result<(), StoreError> {
        let Some(last) = self.uncommitted.last_mut() else { return Ok(()) };
        last.stored.checkpoint = self.head.sign(&self.key);
        self.uncommitted_bytes = 0;
        self.ledger.commit(&std::mem::take(&mut self.uncommitted), &self.head)
    }

    /// Makes the log the custodian's, and gives the secret of its administrator's token.
    pub(super) fn finish(&mut self, custody: &Custody) -> Result<String, StoreError> {
        self.commit()?;
        let now_ms = self.ledger.now_ms();
        self.append(Facts::bookkeeping(Closed::Custody(custody.clone())), now_ms);
        for ending in self.endings(custody.lacks_names) {
            self.append(Facts::closed(ending), now_ms);
        }
        let Appointment { joining, anchor, own, .. } = &self.appointment;
        let [anchor, own] = [anchor, own].map(|it| Facts::open(Open::Delegation(it.as_der().to_vec().into())));
        let (joining, (token, secret)) = (joining.clone(), administrator_token(&self.head.node));
        for facts in [Facts::closed(Closed::Joining(joining)), own, anchor, Facts::closed(Closed::Token(token))] {
            self.append(facts, now_ms);
        }
        self.commit().map(|()| secret)
    }

    /// Nobody acts at the custodian by the closed node's word. If its last entries are lost, it may have ended a trust.
    fn endings(&self, is_partial: bool) -> Vec<Closed> {
        let state = self.ledger.state();
        let (nodes, tokens) = (state.nodes(), state.directory().tokens().values());
        let mut endings: Vec<Closed> =
            tokens.filter(|it| !it.revoked).map(|it| Closed::TokenRevoked(it.token.id.clone())).collect();
        for (old, _) in state.accounts().all() {
            // A second factor is sealed under the closed node's key.
            endings.push(Closed::Account(Box::new(Account {
                change: account::Change::Disabled.into(),
                disabled: true,
                generation: old.generation + 1,
                password: String::new(),
                invitation: None,
                second_factor: None,
                ..old.clone()
            })));
        }
        endings.extend(nodes.follows().map(|it| Closed::Follow(Follow { prefix: it.to_string(), ended: true })));
        let trusted = nodes.delegations().filter(|it| is_partial && nodes.trusts_fully(&it.node));
        endings.extend(trusted.map(|it| Closed::Trust(Trust { node: it.node.clone(), full: false })));
        endings
    }

    fn identity(&self) -> Facts {
        let (number, public_key) = (self.appointment.own.number, self.key.public().0.clone().into());
        Facts::open(Open::Node(NodeIdentity { number, public_key }))
    }

    /// The parts are not encoded again, as that would drop what a later release has put there.
    fn copy(&mut self, entry: &Entry) -> Result<(), StoreError> {
        let previous = Bytes::copy_from_slice(&self.head.hash);
        // It keeps the hashes of its parts, so an erased one still needs its erasure, and its proof still says so.
        let header = Header { epoch: self.head.epoch, previous, ..entry.header.clone() };
        let stored =
            log::Entry { header: header.encode_to_vec().into(), checkpoint: Bytes::new(), ..entry.stored.clone() };
        let copy = Hashed::new(Entry::of(header.number, stored)?);
        self.head.follow(&copy, &mut Awaited::default())?;
        self.uncommitted.push(copy.into_entry());
        Ok(())
    }
}
