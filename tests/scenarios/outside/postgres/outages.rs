//! With the database down, frozen, replaced or set back.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use moid_client::ErrorKind;
use moid_client::v1::RegisterRequest;
use nix::sys::signal::Signal;

use super::{Cluster, assert_one_log};
use crate::durability::titled;
use crate::harness::{D3, NOBODY, Node, eventually};

#[test]
#[ignore = "needs PostgreSQL"]
fn promoting_the_standby_under_load_loses_nothing_and_needs_no_restart() {
    let mut primary = Cluster::start();
    let standby = primary.synchronous_standby();
    let url = primary
        .url()
        .replace(&format!(":{}/", primary.port), &format!(":{},127.0.0.1:{}/", primary.port, standby.port));
    let first = Node::on(&url);
    let nodes = [first.another(&url), first.another(&url), first];

    let runtime = tokio::runtime::Runtime::new().unwrap();
    let (acknowledged, serial) = (Arc::new(Mutex::new(Vec::new())), Arc::new(AtomicUsize::new(0)));
    let stop = Arc::new(AtomicBool::new(false));
    let writers = (0..12).map(|writer| {
        let client = runtime.block_on(nodes[writer % 3].client(&nodes[0].admin));
        let (acknowledged, serial, stop) = (Arc::clone(&acknowledged), Arc::clone(&serial), Arc::clone(&stop));
        runtime.spawn(async move {
            while !stop.load(Relaxed) && serial.load(Relaxed) < 200_000 {
                let key = serial.fetch_add(1, Relaxed).to_string();
                let request = RegisterRequest { request_key: key.clone(), ..titled(&key) };
                for tries in 0.. {
                    match client.register(request.clone()).await {
                        Ok(receipt) => {
                            acknowledged.lock().unwrap().push((writer % 3, receipt.moid));
                            break;
                        }
                        Err(error) => assert!(error.kind() == ErrorKind::Unavailable && tries < 1_200, "{error}"),
                    }
                    tokio::time::sleep(Duration::from_millis(50)).await;
                }
            }
        })
    });
    let writers: Vec<_> = writers.collect();
    let each_writes_more = || {
        let before = acknowledged.lock().unwrap().len();
        let count = |process| acknowledged.lock().unwrap()[before..].iter().filter(|(it, _)| *it == process).count();
        eventually("every process writes", || (0..3).all(|process| count(process) >= 100));
    };
    each_writes_more();
    primary.kill();
    standby.sql("SELECT pg_promote()");
    each_writes_more();
    stop.store(true, Relaxed);
    writers.into_iter().for_each(|writer| runtime.block_on(writer).unwrap());

    // A process with no copy of its own sees only what the standby kept.
    let fresh = nodes[0].another(&url);
    let listed = fresh.run(NOBODY, &["list", D3, "--json"]).json();
    let mut listed: Vec<&str> = listed.iter().map(|record| record["moid"].as_str().unwrap()).collect();
    let mut acknowledged: Vec<String> = acknowledged.lock().unwrap().iter().map(|(_, moid)| moid.clone()).collect();
    listed.sort_unstable();
    acknowledged.sort_unstable();
    assert_eq!(listed, acknowledged);
    assert!(nodes.iter().all(|node| !node.log().contains("has lost entries")));
    assert_one_log(&nodes);

    // The old primary comes back as it was, first in the list.
    eventually("the old primary's processes have gone", || {
        std::net::TcpListener::bind(("127.0.0.1", primary.port)).is_ok()
    });
    primary.start_again();
    let before = primary.sql("SELECT max(number) FROM moid_log");
    nodes[0].eventually_has(NOBODY, &fresh.another(&url).register("AFTERWARDS", &[]));
    assert_eq!(primary.sql("SELECT max(number) FROM moid_log"), before);
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_process_without_its_database_answers_only_the_public() {
    let mut cluster = Cluster::start();
    let node = Node::on(&cluster.url());
    for (name, freezes) in [("STOPPED", false), ("FROZEN", true)] {
        let record = node.register(name, &["--url", "https://example.org/a", "--set", "contact.phone=13800000000"]);
        assert!(node.admin(&["resolve", &record]).contains("13800000000"));
        if freezes {
            cluster.send(Signal::SIGSTOP)
        } else {
            cluster.stop()
        }

        eventually("closed data is refused", || node.run(&node.admin, &["resolve", &record]).status == 3);
        let refused = node.get(&node.admin, &format!("/api/v1/records/{record}"));
        assert!(refused.status == 503 && refused.body.contains("lost its database"), "{}", refused.body);
        assert_eq!(node.run(&node.admin, &["register", "--under", D3]).status, 3);
        assert!(node.run(NOBODY, &["resolve", &record]).ok().contains("138****0000"));
        assert_eq!(node.get(NOBODY, &format!("/{record}")).header("location"), "https://example.org/a");
        assert!(!node.naptr(&record).is_empty());

        if freezes {
            cluster.send(Signal::SIGCONT)
        } else {
            cluster.start_again()
        }
        eventually("it writes again", || node.run(&node.admin, &["update", &record, "--title", "t"]).status == 0);
    }
}

#[test]
#[ignore = "needs PostgreSQL"]
fn entries_that_the_database_lost_are_put_back_or_set_aside() {
    let cluster = Cluster::start();
    let mut first = Node::on(&cluster.url());
    let lose_the_last = || cluster.sql("DELETE FROM moid_log WHERE number = (SELECT max(number) FROM moid_log)");
    let kept = first.register("KEPT", &[]);
    lose_the_last();
    eventually("the loss is noticed", || first.log().contains("has lost entries"));
    let mut second = first.another(&cluster.url());
    second.eventually_has(NOBODY, &kept);

    second.stop();
    let lost = first.register("LOST", &[]);
    first.send(Signal::SIGSTOP);
    lose_the_last();
    cluster.sql("SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE application_name = 'moid'");
    second.start_again();
    let instead = second.register("INSTEAD", &[]);
    first.send(Signal::SIGCONT);
    eventually("the fork is noticed", || first.log().contains("restart the process"));
    assert_eq!(first.run(&first.admin, &["register", "--under", D3]).status, 3);
    first.restart();
    assert!(first.log().contains("set aside"));
    first.admin(&["resolve", &kept, &instead]);
    first.run(NOBODY, &["resolve", &lost]).refused("not found");
    assert_one_log(&[first, second]);
}

#[test]
#[ignore = "needs PostgreSQL"]
fn an_idle_process_leaves_a_primary_that_was_superseded_but_not_stopped() {
    let primary = Cluster::start();
    let standby = primary.synchronous_standby();
    let idle = Node::on(&primary.url_with(&standby));
    let (record, reader) = (idle.register("SURF", &[]), idle.member("NMC"));
    standby.sql("SELECT pg_promote()");
    let other = idle.another(&standby.url());
    other.admin(&["token", "revoke", reader.split('_').nth(1).unwrap()]);
    eventually("the revocation counts", || idle.run(&reader, &["resolve", &record]).err.contains("revoked"));
}
