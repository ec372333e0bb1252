//! Hosts are spared, and nobody waits behind someone else's host.

use std::sync::{Arc, RwLock};

use super::checking;
use super::site::Site;
use crate::harness::{D3, Node, eventually};

fn many(own: &str, count: usize, site: &Site) -> Vec<(String, String)> {
    (0..count).map(|number| (format!("{own}.N{number}"), site.url(&format!("/200/{number}")))).collect()
}

fn silent(host: u8) -> Site {
    Site::answering(host, |_, _| {
        loop {
            std::thread::park();
        }
    })
}

#[test]
fn an_owner_of_many_stalled_hosts_leaves_room_for_the_others() {
    let (stalled, quick) = (Vec::from_iter((64..104).map(silent)), Site::at(1));
    let node = checking(&["--timeout=600", "--check-links-allow=127.0.0.64/26"]);
    node.link(&node.admin, stalled.iter().zip(0..).map(|(site, number)| (format!("N{number}"), site.url("/"))));
    let connections = || stalled.iter().map(Site::connections).sum::<usize>();
    eventually("the owner has its share", || connections() >= 8);
    node.link(&node.member("NCC"), [("QUICK", quick.url("/200"))]);
    node.await_link("QUICK", "alive");
    assert_eq!(connections(), 8);
}

#[test]
fn a_stalled_host_gets_one_request_at_a_time_and_holds_up_no_other() {
    let gate = Arc::new(RwLock::new(()));
    let (stall, waiting) = (gate.write().unwrap(), Arc::clone(&gate));
    let slow = Site::answering(1, move |_, _| waiting.read().map(|_| "200 OK".into()).unwrap());
    let (quick, node) = (Site::at(2), checking(&["--timeout=600"]));
    let other = node.member("NCC");
    // More than one plan holds.
    node.link(&node.admin, many("SLOW", 1_100, &slow));
    node.link(&other, many("THEIRS", 3, &slow));
    eventually("the slow host is asked", || slow.requests().len() == 1);
    node.link(&node.admin, [("QUICK", quick.url("/200"))]);
    node.await_link("QUICK", "alive");
    node.link(&other, [("VIA", quick.url(&format!("/302?{}", slow.url("/200/via"))))]);
    eventually("a redirect waits for the slow host", || quick.requests().len() == 2);
    assert_eq!(slow.requests().len(), 1);

    drop(stall);
    eventually("all are visited", || node.metric("moid_links{status=\"alive\"}") == 1_105.0);
    assert_eq!((slow.most_at_once(), slow.requests().len()), (1, 1_104));
    let theirs = slow.requests().iter().rposition(|request| request == "HEAD /200/2").unwrap();
    assert!(theirs < 20, "the other owner's last link had turn {theirs}");
    assert_eq!(node.run(&node.admin, &["links", "list", D3, "--status=alive", "--json"]).json().len(), 1_105);
}

#[test]
fn a_host_that_asks_for_a_wait_is_left_alone_and_whoever_asks_is_told() {
    for status in ["429 Too Many Requests", "503 Service Unavailable"] {
        let (site, node) = (Site::answering(1, move |_, _| format!("{status}\r\nRetry-After: 3600")), checking(&[]));
        node.link(&node.admin, many("A", 2, &site));
        for _ in 0..2 {
            assert_eq!(node.check_links(&node.admin), ["A.N0 unknown LINK_HOST_BUSY", "A.N1 unknown LINK_HOST_BUSY"]);
        }
        assert_eq!(site.requests().len(), 1);
    }
}

#[test]
fn a_host_gets_its_pause_and_a_check_that_waits_outlasts_a_restart() {
    let [site, other] = [1, 2].map(Site::at);
    let mut node = Node::with(&["--check-links", "--check-links-allow=127.0.0.0/30", "--check-links-pause-ms=600000"]);
    node.link(&node.admin, many("A", 3, &site));
    node.await_link("A.N0", "alive");
    let asked = node.run(&node.admin, &["links", "check", &format!("{D3}.A"), "--no-wait", "--json"]).json();
    assert_eq!(asked[0]["waiting"], 3);
    node.link(&node.admin, [("B", other.url("/200"))]);
    node.await_link("B", "alive");
    assert_eq!(site.requests().len(), 1);

    node.restart();
    let summary = format!("/api/v1/links/summary?prefix={D3}");
    eventually("one more has its turn", || node.get(&node.admin, &summary).json()["waiting"] == 2);
}

#[test]
fn a_server_that_never_answers_is_given_up() {
    let (site, node) = (silent(1), checking(&["--timeout=2"]));
    node.link(&node.admin, [("A", site.url("/"))]);
    assert_eq!(node.await_link("A", "failing")["code"], "LINK_NO_ANSWER");
}
