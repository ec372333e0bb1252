use std::sync::Arc;

use moid_proto::Day;
use moid_proto::log::security_event::Kind;

use super::*;
use crate::access::{Caller, Member};
use crate::clock::{DAY_MS, ManualClock};

const START_MS: i64 = 1_900_000_020_000;

fn caller(token_id: &str) -> Caller {
    Caller::new(Arc::new(Member { organisation: "CMA/NMIC".into(), token_id: token_id.into(), ..Member::default() }))
}

fn kinds(security: &Security, day: Day) -> Vec<(Kind, String)> {
    security.log.written().events(day).unwrap().into_iter().map(|event| (event.kind(), event.token_id)).collect()
}

#[test]
fn strangers_fill_their_own_allowance_of_one_kind_and_no_other() {
    let (data, clock) = (tempfile::tempdir().unwrap(), ManualClock::at(START_MS).clock());
    let security = Security::open(data.path(), None, &clock, 1);
    for number in 0..3_000 {
        security.log.note(Kind::SignInFailed, &Caller::ANONYMOUS, &format!("{number:2000}"));
    }
    security.log.note(Kind::BackedUp, &caller("a"), "");
    security.log.note(Kind::Refused, &Caller::ANONYMOUS, "");
    let kinds = kinds(&security, clock.today());
    assert!((900..1_100).contains(&kinds.len()), "{}", kinds.len());
    assert_eq!(
        kinds[kinds.len() - 3..],
        [(Kind::Omitted, ""), (Kind::BackedUp, "a"), (Kind::Refused, "")].map(|(kind, id)| (kind, id.into()))
    );
}

#[test]
fn a_read_counts_once_a_minute_and_old_days_are_deleted() {
    let (data, clock) = (tempfile::tempdir().unwrap(), ManualClock::at(START_MS));
    let (security, first) = (Security::open(data.path(), None, &clock.clock(), 2), Day::at(START_MS));
    for (later_ms, token_id) in [(0, "a"), (1_000, "a"), (2_000, "b"), (60_000, "a")] {
        clock.set(START_MS + later_ms);
        security.log.note(Kind::SecretRead, &caller(token_id), "1.2.156.416.CMA.D3.A");
    }
    assert_eq!(kinds(&security, first), ["a", "b", "a"].map(|id| (Kind::SecretRead, id.to_owned())));
    clock.set(START_MS + 2 * DAY_MS);
    assert_eq!(kinds(&security, first).len(), 3);
    clock.set(START_MS + 3 * DAY_MS);
    assert_eq!(security.log.written().list().unwrap().len(), 0);
}

#[test]
fn a_frame_that_is_torn_or_changed_anywhere_costs_only_itself() {
    let framed = |content: &[u8]| {
        let mut bytes = Vec::new();
        frames::frame(content, &mut bytes);
        bytes
    };
    let (before, middle, after) = (framed(b"before"), framed(b"middle"), framed(b"after"));
    for place in 0..middle.len() {
        let mut changed = middle.clone();
        changed[place] ^= 4;
        for damaged in [&changed[..], &middle[..place]] {
            let file = [&before, damaged, &after, &[0; 40][..]].concat();
            assert_eq!(frames::contents(&file).collect::<Vec<_>>(), [&b"before"[..], b"after"], "{place}");
        }
    }
}

#[test]
fn values_outlast_a_restart_and_a_removed_one_is_never_renewed() {
    let (data, clock) = (tempfile::tempdir().unwrap(), ManualClock::at(START_MS));
    let open = || Security::open(data.path(), None, &clock.clock(), 1).sessions;
    let (store, kept, removed) = (open(), [1; 32], [2; 32]);
    assert!(store.claim(&kept, b"first", START_MS + 10).unwrap());
    assert!(!store.claim(&kept, b"second", START_MS + 10).unwrap());
    store.put(&removed, b"value", START_MS + 10).unwrap();
    store.remove(&removed).unwrap();
    store.renew(&removed, b"again", START_MS + 10).unwrap();
    for _ in 0..2 {
        let store = open();
        assert_eq!((store.get(&kept).unwrap(), store.get(&removed).unwrap()), (Some(b"first".to_vec()), None));
        store.put(&[3; 32], b"rewrites the file", START_MS + 10).unwrap();
    }
    clock.set(START_MS + 10);
    assert_eq!(open().get(&kept).unwrap(), None);
    assert!(open().claim(&kept, b"second", START_MS + 20).unwrap());
}
