//! Log entries, as a mirror takes them from another node: nothing unsigned is stored; what is signed is stored whole
//! or not at all, and can then be read, resolved, passed on unchanged and opened again.
//!
//! No fuzzer finds a hash, so each input is tried twice: as it is, and with its parts sealed by the source's key.

use std::cell::RefCell;

use moid_ledger::{Caller, Feed, Mirror, SyncError};
use moid_proto::Identifier;
use moid_proto::delegation::{Delegation, Terms};
use moid_proto::log::{Entry, Header, NodeIdentity, OpenPart, open_part};
use moid_proto::peer::SyncResponse;
use moid_proto::signing::{Checkpoint, HASH_ALGORITHM, SigningKey, hash};
use moid_resolver::{Query, Resolver};
use prost::Message;
use tempfile::TempDir;

const NODE: &str = "CMA";
/// Opening a store is slow, so a mirror takes inputs until it has so many entries.
const ENTRIES: u64 = 200;

thread_local! {
    /// One that mirrors only open parts, and one under full trust.
    static FOLLOWERS: RefCell<[Option<Follower>; 2]> = const { RefCell::new([None, None]) };
}

struct Follower {
    mirror: Mirror,
    folder: TempDir,
    key: SigningKey,
    delegation: Delegation,
}

pub fn seeds() -> Vec<Vec<u8>> {
    let ledger = crate::node::demo();
    let mut entries = Feed::new(&ledger, 0, None).next(&ledger).unwrap().entries;
    entries.retain(|entry| entry.encoded_len() < 6_000);
    let message = |entries: &[Entry], full| SyncResponse { full, entries: entries.to_vec(), ..Default::default() };
    let seeds = entries.chunks(1).chain(entries.chunks(3)).flat_map(|it| [message(it, false), message(it, true)]);
    seeds.map(|message| message.encode_to_vec()).collect()
}

pub fn check(data: &[u8]) {
    let Ok(message) = SyncResponse::decode(data) else { return };
    FOLLOWERS.with_borrow_mut(|followers| {
        let place = &mut followers[usize::from(message.full)];
        let mut follower = place.take().unwrap_or_else(|| Follower::new(message.full));
        let before = follower.position();
        let outcome = follower
            .mirror
            .accept(SyncResponse { epoch: 1, number: u64::MAX, ..message.clone() }, &follower.delegation);
        assert!(outcome.is_err() || message.entries.is_empty(), "an unsigned entry is accepted");
        assert_eq!(follower.position(), before);

        follower.offer(message.entries);
        if follower.position() < ENTRIES && follower.mirror.ledger().state().keys().len() == 1 {
            *place = Some(follower);
        } else {
            follower.open_again();
        }
    });
}

impl Follower {
    fn new(full: bool) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let mut mirror = Mirror::open(folder.path(), NODE, &Default::default()).unwrap();
        mirror.rescope(full, &[]).unwrap();
        let key = SigningKey::from_pkcs8(&SigningKey::generate().unwrap()).unwrap();
        let delegation = Terms { keys: vec![key.public().clone()], epoch: 1, ..Terms::default() }.sign(&key);
        let identity = NodeIdentity { number: 1, public_key: key.public().0.clone().into() };
        let open = OpenPart { fact: Some(open_part::Fact::Node(identity)), ..OpenPart::default() };
        let salt_alone = OpenPart { salt: vec![0].into(), ..OpenPart::default() };
        let [open, closed] = [open, salt_alone].map(|part| part.encode_to_vec().into());
        let mut follower = Self { mirror, folder, key, delegation };
        follower.offer(vec![Entry { open, closed, ..Entry::default() }]);
        assert_eq!(follower.position(), 1);
        follower
    }

    fn position(&self) -> u64 {
        self.mirror.ledger().state().position()
    }

    fn offer(&mut self, entries: Vec<Entry>) {
        let (before, message) = (self.position(), self.seal(entries));
        match self.mirror.accept(message.clone(), &self.delegation) {
            Ok(()) => assert_eq!(self.position(), message.number),
            Err(SyncError::Store(error)) => panic!("{error}"),
            Err(_) => return assert_eq!(self.position(), before),
        }
        let ledger = self.mirror.ledger();
        let stored = Feed::new(ledger, before, None).next(ledger).unwrap().entries;
        assert_eq!(stored.len(), message.entries.len());
        for (stored, sent) in stored.iter().zip(&message.entries) {
            assert_eq!((&stored.header, &stored.open), (&sent.header, &sent.open));
            assert!(if self.mirror.is_full() { stored.closed == sent.closed } else { stored.closed.is_empty() });
        }
        let resolver = Resolver::new(ledger.clone(), 0);
        for moid in (before + 1..=message.number).filter_map(|number| ledger.record_named_by(number)) {
            assert_eq!(moid.node(), NODE);
            let query = Query::from(Identifier::Named(moid));
            drop(crate::node::RUNTIME.block_on(resolver.resolve(&Caller::ANONYMOUS, query)));
        }
    }

    /// Makes one commit of the entries' parts and times.
    fn seal(&self, mut entries: Vec<Entry>) -> SyncResponse {
        let ledger = self.mirror.ledger();
        let mut message = Feed::new(ledger, 0, None).heartbeat(ledger);
        for entry in &mut entries {
            let header = Header {
                node: NODE.into(),
                epoch: 1,
                number: message.number + 1,
                time_ms: Header::decode(entry.header.clone()).map_or(0, |header| header.time_ms),
                hash_algorithm: HASH_ALGORITHM.into(),
                previous: if message.number == 0 { Vec::new().into() } else { message.hash },
                open_hash: hash(&entry.open).to_vec().into(),
                closed_hash: hash(&entry.closed).to_vec().into(),
            };
            entry.header = header.encode_to_vec().into();
            entry.checkpoint.clear();
            (message.number, message.hash) = (header.number, hash(&entry.header).to_vec().into());
        }
        if let Some(last) = entries.last_mut() {
            let header_hash = &hash(&last.header);
            let checkpoint = Checkpoint { node: NODE, epoch: 1, number: message.number, header_hash };
            last.checkpoint = checkpoint.sign(&self.key).into();
        }
        SyncResponse { entries, ..message }
    }

    fn open_again(self) {
        let (position, Self { mirror, folder, .. }) = (self.position(), self);
        drop(mirror);
        let again = Mirror::open(folder.path(), NODE, &Default::default()).unwrap();
        assert_eq!(again.ledger().state().position(), position, "a start refuses what the mirror took");
    }
}
