use std::path::Path;

use bytes::Bytes;

use super::*;

#[allow(dead_code)]
#[path = "../../../tests/scenarios/outside/postgres/cluster.rs"]
mod cluster;

fn open(folder: &Path) -> Result<EmbeddedStore, StoreError> {
    EmbeddedStore::open(folder, 1 << 20)
}

fn scanned(store: &dyn Store, first: u64) -> Vec<(u64, Bytes)> {
    let scanned: Vec<_> = (first..).zip(entries(store, first - 1).map(Result::unwrap)).collect();
    assert!(scanned.iter().all(|(number, entry)| store.read(*number).unwrap() == entry));
    scanned
}

/// What every store must do. `reopen` gives the same store as a new process would find it.
fn battery(reopen: &dyn Fn() -> Box<dyn Store>) {
    let sizes = [1, 700, 4094, 4095, 4096, 8190, 1 << 20, 3];
    let entries: Vec<Bytes> = sizes.map(|size| (0..size).map(|place| (place % 251) as u8).collect()).into();
    let store = reopen();
    assert_eq!(scanned(&*store, 1), []);
    store.append(1, &entries[..3]).unwrap();
    store.append(4, &entries[3..]).unwrap();
    assert_eq!(store.hold().unwrap(), "");
    store.set_hold(b"held").unwrap();
    drop(store);

    let store = reopen();
    let numbered: Vec<(u64, Bytes)> = (1..).zip(entries).collect();
    assert!(scanned(&*store, 1) == numbered && scanned(&*store, 7) == numbered[6..]);
    assert!(store.read(9).is_err());
    assert_eq!(store.hold().unwrap(), "held");
}

#[test]
fn the_embedded_store_passes_the_battery_without_blobs() {
    let folder = tempfile::tempdir().unwrap();
    battery(&|| Box::new(open(folder.path()).unwrap()));
    assert_eq!(folder.path().join("sled/blobs").read_dir().unwrap().count(), 0);
}

#[test]
#[ignore = "needs PostgreSQL"]
fn the_shared_store_passes_the_battery_and_takes_no_number_twice() {
    let cluster = cluster::Cluster::start();
    let reopen = || -> Box<dyn Store> {
        let store = PostgresStore::new(cluster.url().parse().unwrap());
        store.connect().unwrap();
        if !store.exists().unwrap() {
            store.create(b"").unwrap();
        }
        store.refresh().unwrap();
        Box::new(store)
    };
    battery(&reopen);
    assert!(reopen().append(8, &["again".into(), "new".into()]).is_err());
    assert_eq!(reopen().end(), 8);
}

#[test]
fn an_unfinished_commit_is_dropped() {
    let folder = tempfile::tempdir().unwrap();
    open(folder.path()).unwrap().append(1, &["kept".into()]).unwrap();
    let raw = sled::Config::new().path(folder.path().join("sled")).flush_every_ms(None).open().unwrap();
    raw.insert([0, 0, 0, 0, 0, 0, 0, 2, 0, 0], b"\x01whole entry").unwrap();
    raw.insert([0, 0, 0, 0, 0, 0, 0, 3, 0, 0], b"\x00half an entry").unwrap();
    raw.flush().unwrap();
    drop(raw);

    let store = open(folder.path()).unwrap();
    assert!(store.read(2).is_err());
    store.append(2, &["next".into()]).unwrap();
    assert_eq!(scanned(&store, 1), [(1, "kept".into()), (2, "next".into())]);
}

#[test]
fn a_store_in_use_or_of_a_newer_format_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    let first = open(folder.path()).unwrap();
    assert!(matches!(open(folder.path()), Err(StoreError::InUse)));
    drop(first);
    std::fs::write(folder.path().join("position"), "moid-log 2 whatever follows").unwrap();
    assert!(matches!(open(folder.path()), Err(StoreError::Newer(2))));
}
