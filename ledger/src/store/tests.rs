use std::fs;
use std::path::{Path, PathBuf};

use bytes::Bytes;

use super::*;
use crate::cluster;

fn open(folder: &Path) -> Result<EmbeddedStore, StoreError> {
    EmbeddedStore::open(folder)
}

fn scanned(store: &dyn Store, first: u64) -> Vec<(u64, Bytes)> {
    let scanned: Vec<_> = (first..).zip(entries(store, first - 1).map(Result::unwrap)).collect();
    assert!(scanned.iter().all(|(number, entry)| store.read(*number).unwrap() == entry));
    scanned
}

/// What every store must do. `reopen` gives the same store as a new process would find it.
fn battery(reopen: &dyn Fn() -> Box<dyn Store>) {
    let sizes = [1, 700, 4_096, 32 << 10, 128 << 10, 256 << 10, 1 << 20, 3];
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
fn the_embedded_store_passes_the_battery() {
    let folder = tempfile::tempdir().unwrap();
    battery(&|| Box::new(open(folder.path()).unwrap()));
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

/// A store of three commits of two entries, and its one segment as it was after each commit.
fn three_commits(folder: &Path) -> (PathBuf, Vec<Vec<u8>>) {
    let (store, file) = (open(folder).unwrap(), folder.join("segments/00000000000000000001.log"));
    let commit = |first: u64| {
        store.append(first, &[entry(first), entry(first + 1)]).unwrap();
        let mut bytes = fs::read(&file).unwrap();
        bytes.truncate(FRAME * (first as usize + 1));
        bytes
    };
    let states = [1, 3, 5].map(commit).into();
    (file, states)
}

const FRAME: usize = 24 + 40;

fn entry(number: u64) -> Bytes {
    vec![number as u8; 40].into()
}

fn record_position(folder: &Path, number: u64) {
    position::Position::lock(folder).unwrap().write(number).unwrap();
}

#[test]
fn a_torn_commit_is_dropped_whichever_of_its_bytes_reached_the_disk() {
    let folder = tempfile::tempdir().unwrap();
    let (file, states) = three_commits(folder.path());
    let (kept, whole) = (states[1].len(), &states[2]);
    for cut in (kept + 1..whole.len()).step_by(5) {
        let mut only_its_end = whole.clone();
        only_its_end[kept..cut].fill(0);
        for torn in [&whole[..cut], &only_its_end] {
            fs::write(&file, torn).unwrap();
            record_position(folder.path(), 0);
            let store = open(folder.path()).unwrap();
            assert!(store.end() == 4 && store.read(5).is_err() && store.read(6).is_err());
            assert!(fs::read(&file).unwrap() == torn, "opening changes no file");
            // This frame ends where the torn commit's second begins, which must not come back to life.
            store.append(5, &[entry(9)]).unwrap();
            drop(store);
            assert_eq!(scanned(&open(folder.path()).unwrap(), 4), [(4, entry(4)), (5, entry(9))]);
        }
    }
}

#[test]
fn damage_to_an_acknowledged_entry_names_it() {
    let folder = tempfile::tempdir().unwrap();
    let (file, states) = three_commits(folder.path());
    for place in (0..states[2].len()).step_by(3) {
        let mut flipped = states[2].clone();
        flipped[place] ^= 0x10;
        fs::write(&file, flipped).unwrap();
        let bad = (place / FRAME + 1) as u64;
        // A later commit shows that one was acknowledged, even if the position does not.
        record_position(folder.path(), if bad > 4 { 6 } else { 0 });
        let errors: Vec<_> = match open(folder.path()) {
            Ok(store) => (1..=6).filter_map(|number| store.read(number).err()).collect(),
            Err(error) => vec![error],
        };
        assert!(errors.len() == 1 && errors[0].to_string().contains(&format!("entry {bad} ")), "{place}: {errors:?}");
    }
}

#[test]
fn a_log_goes_on_in_a_new_file_and_misses_a_lost_one() {
    let folder = tempfile::tempdir().unwrap();
    let (store, large) = (open(folder.path()).unwrap(), Bytes::from(vec![1; 33 << 20]));
    store.append(1, &[large.clone(), large.clone()]).unwrap();
    store.append(3, &[entry(3)]).unwrap();
    drop(store);
    assert!(scanned(&open(folder.path()).unwrap(), 2) == [(2, large), (3, entry(3))]);
    fs::remove_file(folder.path().join("segments/00000000000000000003.log")).unwrap();
    assert!(open(folder.path()).err().unwrap().to_string().contains("entry 3 is missing"));
}

#[test]
fn a_store_in_use_or_of_a_newer_format_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    let first = open(folder.path()).unwrap();
    assert!(matches!(open(folder.path()), Err(StoreError::InUse)));
    drop(first);
    std::fs::write(folder.path().join("position"), "moid-log 3 whatever follows").unwrap();
    assert!(matches!(open(folder.path()), Err(StoreError::Newer(3))));
}
