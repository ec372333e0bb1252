use std::sync::mpsc;

use futures_util::FutureExt;
use moid_ledger::Options;
use moid_proto::log::closed_part;

use super::*;
use crate::testing::{DAY_MS, Node, START_MS, code, member, moid};

fn any_fact() -> Facts {
    Facts::closed(closed_part::Fact::TokenRevoked("none".into()))
}

fn claim(segments: &str) -> Claim {
    Claim::Record(moid(segments).parse().unwrap())
}

#[test]
fn a_claim_waits_only_for_the_entries_that_hold_it() {
    let mut node = Node::open();
    let start = node.position();
    node.writer.append(any_fact(), None, [claim("A")]);
    node.writer.claim(claim("B")).unwrap();
    assert_eq!(node.position(), start);
    node.writer.claim(claim("A")).unwrap();
    assert_eq!(node.position(), start + 1);
}

#[test]
fn a_claim_waits_for_the_group_that_the_committer_has() {
    let mut node = Node::open();
    let start = node.position();
    node.writer.append(any_fact(), None, [claim("A")]);
    node.writer.hand_over().unwrap();
    assert!(node.writer.is_pending(&claim("A")));
    node.writer.claim(claim("A")).unwrap();
    assert!(node.position() == start + 1 && !node.writer.is_pending(&claim("A")));
}

#[test]
fn a_long_request_is_cut_into_groups() {
    let mut node = Node::open();
    let start = node.position();
    for _ in 0..2 * GROUP_ENTRIES + 1 {
        node.writer.commit_if_full().unwrap();
        node.writer.append(any_fact(), None, []);
    }
    node.writer.settle().unwrap();
    assert_eq!(node.position(), start + 2 * GROUP_ENTRIES as u64);
}

#[test]
fn an_arc_keeps_the_number_that_an_uncommitted_entry_drew() {
    let mut node = Node::open();
    let numbers = |node: &mut Node, segments| node.writer.numbers_for(&moid(segments).parse().unwrap());
    let first = numbers(&mut node, "SURF.7.A");
    assert!(first[0] >= 1 << 31 && first[1] == 7, "{first:?}");
    node.writer.append(any_fact(), None, []);
    node.writer.hand_over().unwrap();
    let second = numbers(&mut node, "SURF.7.B");
    assert!(first[..2] == second[..2] && first[2] != second[2], "{first:?} {second:?}");
}

#[test]
fn an_entry_is_dated_by_the_clock_and_not_before_the_last() {
    let mut node = Node::open();
    for (clock_ms, dated_ms) in [(START_MS + DAY_MS, START_MS + DAY_MS), (START_MS + DAY_MS - 5_000, START_MS + DAY_MS)]
    {
        node.clock.set(clock_ms);
        node.writer.append_now(any_fact(), None).unwrap();
        assert_eq!(node.writer.ledger.time_ms(node.position()).unwrap(), dated_ms);
    }
}

#[test]
fn a_failed_commit_fails_the_group_behind_it_and_stops_the_request() {
    let mut node = Node::open();
    let start = node.position();
    node.writer.ledger.health().set(Some(Obstacle::Broken));
    let (answered, answers) = mpsc::channel();
    for is_first in [true, false] {
        let answered = answered.clone();
        node.writer.append(any_fact(), None, [claim("A")]);
        node.writer.group.commit.answers.push(Box::new(move |outcome| answered.send(outcome.is_ok()).unwrap()));
        assert_eq!(node.writer.hand_over().is_ok(), is_first);
    }
    assert_eq!([answers.recv(), answers.recv()], [Ok(false); 2]);
    assert!(node.writer.commit_if_full().is_err() && !node.writer.is_pending(&claim("A")));
    assert_eq!((node.position(), node.writer.next_number()), (start, start + 1));
}

#[test]
fn a_full_queue_refuses_at_once_and_a_closed_one_finishes_its_writes() {
    let Node { writer, folder, clock } = Node::open();
    let start = writer.next_number();
    let queue = Queue::start(writer).unwrap();
    let append = |writer: &mut Writer, _: &Caller, (): ()| {
        writer.append(any_fact(), None, []);
        Ok(())
    };
    let refusal = queue.decide(Caller::ANONYMOUS, (), append).now_or_never().unwrap().unwrap_err();
    assert_eq!(refusal.kind, moid_proto::Kind::Unauthenticated);

    let (release, released) = mpsc::channel::<()>();
    drop(queue.submit(move |_| Ok(released.recv().is_ok())));
    let mut queued = 0;
    let refused = loop {
        match queue.decide(member("NMIC"), (), append).now_or_never() {
            Some(refused) => break refused,
            None => queued += 1,
        }
    };
    assert_eq!(code(refused), "TOO_MANY_WRITES");
    drop((release, queue));

    let options = Options { data: folder.path().into(), clock: clock.clock(), ..Options::default() };
    assert_eq!(crate::opening::open(&options).unwrap().writer.next_number(), start + queued);
}
