use moid_proto::delegation::Terms;
use moid_proto::log::{self, Identity, NodeIdentity, OpenRecord, open_part};
use moid_proto::signing::SigningKey;

use super::*;
use crate::log::Facts;

/// A node that signs whatever a test tells it to.
struct Source {
    key: SigningKey,
    head: Head,
}

impl Source {
    /// With the message that founds its log.
    fn new() -> (Self, SyncResponse) {
        let mut source = Self { key: new_key(), head: Head::empty("CMA-AH") };
        let first = source.commit(vec![naming(&source.key)]);
        (source, first)
    }

    fn commit(&mut self, facts: Vec<open_part::Fact>) -> SyncResponse {
        let mut entries: Vec<_> = facts.into_iter().map(|it| self.head.seal(Facts::open(it), None, 1).stored).collect();
        entries.last_mut().unwrap().checkpoint = self.head.sign(&self.key);
        SyncResponse {
            full: false,
            epoch: 1,
            number: self.head.number,
            hash: self.head.hash.to_vec().into(),
            elapsed_ms: 0,
            entries,
        }
    }

    fn delegation(&self) -> Delegation {
        Terms { keys: vec![self.key.public().clone()], epoch: 1, ..Terms::default() }.sign(&self.key)
    }
}

fn new_key() -> SigningKey {
    SigningKey::from_pkcs8(&SigningKey::generate().unwrap()).unwrap()
}

fn naming(key: &SigningKey) -> open_part::Fact {
    open_part::Fact::Node(NodeIdentity { number: 13, public_key: key.public().0.clone().into() })
}

fn record(below_root: &str) -> open_part::Fact {
    let identity =
        Identity { moid: format!("1.2.156.416.{below_root}"), numbers: vec![7], level: 1, ..Default::default() };
    open_part::Fact::Record(OpenRecord { identity: Some(identity), ..OpenRecord::default() })
}

fn fault(result: Result<(), SyncError>) -> &'static str {
    match result {
        Err(SyncError::Refused(fault, _)) => fault,
        other => panic!("not refused: {other:?}"),
    }
}

#[test]
fn every_fault_of_a_source_is_refused_and_stores_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let (mut source, first) = Source::new();
    let (mut mirror, delegation) =
        (Mirror::open(folder.path(), "CMA-AH", &Clock::default()).unwrap(), source.delegation());
    mirror.accept(first.clone(), &delegation).unwrap();
    let founded = source.head.clone();
    let good = source.commit(vec![record("CMA-AH.D3.1"), record("CMA-AH.D3.2"), record("CMA-AH.D3.3")]);

    let spoiled = |spoil: fn(&mut Vec<log::Entry>)| {
        let mut message = good.clone();
        spoil(&mut message.entries);
        message
    };
    for (expected, message) in [
        ("altered", spoiled(|entries| entries[1].open = entries[0].open.clone())),
        ("altered", spoiled(|entries| entries[2].checkpoint.clear())),
        ("altered", spoiled(|entries| entries.truncate(2))),
        ("missing", spoiled(|entries| entries.swap(0, 1))),
        ("missing", spoiled(|entries| drop(entries.remove(1)))),
        ("altered", Source { key: new_key(), head: founded.clone() }.commit(vec![record("CMA-AH.D3.1")])),
    ] {
        assert_eq!(fault(mirror.accept(message, &delegation)), expected);
    }
    let after_good = std::mem::replace(&mut source.head, founded.clone());
    assert_eq!(fault(mirror.accept(source.commit(vec![record("CMA-BJ.D3.1")]), &delegation)), "outside_arc");
    assert_eq!(mirror.head(), founded);

    mirror.accept(good, &delegation).unwrap();
    assert_eq!(fault(mirror.accept(first.clone(), &delegation)), "rolled_back");
    source.head = founded;
    let fork = source.commit(vec![record("CMA-AH.D3.4"), record("CMA-AH.D3.5"), record("CMA-AH.D3.6")]);
    assert_eq!(fault(mirror.accept(SyncResponse { entries: Vec::new(), ..fork.clone() }, &delegation)), "forked");
    assert_eq!(fault(mirror.accept(source.commit(vec![record("CMA-AH.D3.7")]), &delegation)), "forked");
    assert_eq!(mirror.head(), after_good);

    // Starting again does not forget what was verified.
    assert!(mirror.rescope(false, &["1.2.156.416.CMA-AH.D3".into()]).unwrap());
    let whole_fork = SyncResponse { entries: [first.entries, fork.entries.clone()].concat(), ..fork };
    assert_eq!(fault(mirror.accept(whole_fork, &delegation)), "forked");
}

#[test]
fn a_new_key_counts_once_the_old_one_and_the_root_have_named_it() {
    let folder = tempfile::tempdir().unwrap();
    let (mut source, mut message) = Source::new();
    let (mut mirror, before, next) =
        (Mirror::open(folder.path(), "CMA-AH", &Clock::default()).unwrap(), source.delegation(), new_key());
    message.entries.extend(source.commit(vec![naming(&next)]).entries);
    let keys = vec![source.key.public().clone(), next.public().clone()];
    source.key = next;
    let last = source.commit(vec![record("CMA-AH.D3.1")]);
    let message = SyncResponse { entries: [message.entries, last.entries.clone()].concat(), ..last };

    assert!(matches!(mirror.accept(message.clone(), &before), Err(SyncError::Uncertified)));
    mirror.accept(message, &Terms { keys, ..Terms::clone(&before) }.sign(&source.key)).unwrap();
    drop(mirror);
    assert_eq!(Mirror::open(folder.path(), "CMA-AH", &Clock::default()).unwrap().head(), source.head);
}

#[test]
fn a_mirror_stays_until_its_replacement_is_complete_unless_trust_is_lost() {
    let folder = tempfile::tempdir().unwrap();
    let open = || Mirror::open(folder.path(), "CMA-AH", &Clock::default()).unwrap();
    let stores =
        || fs::read_dir(folder.path().join("CMA-AH")).unwrap().flatten().filter(|it| it.path().is_dir()).count();
    let (mut source, first) = Source::new();
    let (second, delegation) = (source.commit(vec![record("CMA-AH.D3.1")]), source.delegation());
    let first = SyncResponse { entries: first.entries, ..second.clone() };
    let take = |mirror: &mut Mirror, message: &SyncResponse| {
        mirror.accept(message.clone(), &delegation).unwrap();
        mirror.take_over_at(message.number).unwrap();
    };
    let mut mirror = open();
    [&first, &second].into_iter().for_each(|message| take(&mut mirror, message));
    let working = mirror.copy().to_owned();

    for prefix in ["1.2.156.416.CMA-AH.D3", "1.2.156.416.CMA-AH.D2"] {
        assert!(mirror.rescope(false, &[prefix.into()]).unwrap());
        take(&mut mirror, &first);
        drop(mirror);
        mirror = open();
        assert_eq!((mirror.former().map(Mirror::copy), mirror.head().number, stores()), (Some(&*working), 1, 2));
    }
    take(&mut mirror, &second);
    assert!(mirror.former().is_none() && stores() == 1);

    // More trust and a new epoch keep it too.
    let working = mirror.copy().to_owned();
    assert!(mirror.rescope(true, &[]).unwrap());
    let allowed = Terms { epoch: 2, ..Terms::clone(&delegation) }.sign(&source.key);
    assert!(mirror.prepare_for(&SyncResponse { epoch: 2, ..second.clone() }, &allowed, &[]).unwrap());
    assert_eq!((mirror.former().map(Mirror::copy), stores()), (Some(&*working), 2));
    mirror.delete().unwrap();

    let mut mirror = open();
    mirror.rescope(true, &[]).unwrap();
    take(&mut mirror, &SyncResponse { entries: first.entries.clone(), ..second });
    assert!(mirror.rescope(false, &[]).unwrap() && mirror.former().is_none() && stores() == 1);
}
