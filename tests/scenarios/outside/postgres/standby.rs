//! With the synchronous standby absent.

use std::thread;

use super::Cluster;
use crate::harness::{D3, NOBODY, Node, Ran, eventually};

const WAITING: &str = "FROM pg_stat_activity WHERE wait_event = 'SyncRep'";

#[track_caller]
fn assert_in_doubt(ran: &Ran) {
    assert!(ran.status == 3 && ran.err.contains("may have been stored"), "{ran:?}");
}

fn await_a_waiting_commit(primary: &Cluster) {
    eventually("a commit waits for the standby", || primary.sql(&format!("SELECT count(*) {WAITING}")) == "1");
}

#[test]
#[ignore = "needs PostgreSQL"]
fn no_answer_rests_on_an_entry_that_the_standby_lacks() {
    let mut primary = Cluster::start();
    let mut standby = primary.synchronous_standby();
    let first = Node::on(&primary.url());
    let second = first.another(&primary.url());
    let record = format!("{D3}.SURF");
    let register = ["register", "--moid", &record, "--title", "t", "--request-key", "once"];
    let import = ["import", &first.file("rows.csv", format!("moid,title\n{record},t\n")), "--under", D3];

    standby.stop();
    thread::scope(|scope| {
        let write = scope.spawn(|| first.run(&first.admin, &register));
        await_a_waiting_commit(&primary);
        primary.stop();
        assert_in_doubt(&write.join().unwrap());
    });
    // Each restart frees the lock, so that the next request gets as far as its answer.
    for (node, request) in [(&first, &register[..]), (&second, &import)] {
        primary.start_again();
        node.eventually_has(NOBODY, &record);
        eventually("it takes tokens", || node.run(&node.admin, &["resolve", &record]).status == 0);
        assert_in_doubt(&node.run(&node.admin, request));
        primary.stop();
    }

    primary.start_again();
    standby.start_again();
    eventually("the repeat is acknowledged", || first.run(&first.admin, &register).status == 0);
    eventually("the import ends", || second.run(&second.admin, &import).out.contains("1 unchanged"));
    primary.kill();
    standby.sql("SELECT pg_promote()");
    assert_eq!(first.another(&standby.url()).resolve(NOBODY, &record)["version"], 1);
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_commit_whose_wait_is_cancelled_is_not_acknowledged() {
    let primary = Cluster::start();
    primary.sql("ALTER ROLE moid SET client_min_messages = error");
    let node = Node::on(&primary.url());
    primary.require_an_absent_standby();
    // The write, and then its repeat, which finds the entry.
    for _ in 0..2 {
        thread::scope(|scope| {
            let write = scope.spawn(|| node.run(&node.admin, &["register", "--under", D3, "--request-key", "once"]));
            await_a_waiting_commit(&primary);
            primary.sql(&format!("SELECT pg_cancel_backend(pid) {WAITING}"));
            assert_in_doubt(&write.join().unwrap());
        });
    }
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_holder_of_the_lock_that_waits_for_the_standby_is_left_alone() {
    let primary = Cluster::start();
    let first = Node::on(&primary.url());
    let second = first.another(&primary.url());
    primary.require_an_absent_standby();
    let record = format!("{D3}.SURF");
    thread::scope(|scope| {
        scope.spawn(|| assert_in_doubt(&first.run(&first.admin, &["register", "--moid", &record])));
        await_a_waiting_commit(&primary);
        let holder = primary.sql(&format!("SELECT pid {WAITING}"));
        assert_in_doubt(&second.run(&second.admin, &["register", "--under", D3]));
        assert_eq!(primary.sql(&format!("SELECT pid {WAITING}")), holder);
    });
    second.run(NOBODY, &["resolve", &record]).refused("not found");
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_root_restarts_without_the_standby() {
    let primary = Cluster::start();
    let addresses = ["--public-url", "https://example.org", "--public-peer", "127.0.0.1:4162"];
    let mut root = Node::with(&[&["--store", &primary.url(), "--root"], &addresses[..]].concat());
    let record = root.register("SURF", &[]);
    primary.require_an_absent_standby();
    root.restart();
    root.admin(&["resolve", &record]);
}
