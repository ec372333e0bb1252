//! The processes of a node share their sessions and their security log.

use super::Cluster;
use crate::console::people::sessions::ends_everywhere;
use crate::console::session_of;
use crate::harness::{NOBODY, Node, eventually};
use crate::safekeeping::restored;

fn sign_ins(node: &Node) -> usize {
    node.get(&node.admin, "/console/security?kind=signed-in").body.matches("127.0.0.1</code>").count()
}

#[test]
#[ignore = "needs PostgreSQL"]
fn what_one_process_ends_locks_or_carries_out_holds_at_the_other() {
    let cluster = Cluster::start();
    let first = Node::on(&cluster.url());
    ends_everywhere(&first, &first.another(&cluster.url()));
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_session_outlasts_an_outage_and_the_security_log_goes_with_a_move() {
    let mut cluster = Cluster::start();
    let url = cluster.url();
    let mut first = Node::on(&url);
    let mut second = first.another(&url);
    let cookie = session_of(&first, &first.admin);
    let ask = |node: &Node| node.request(NOBODY, "GET", "/console/find", &[&cookie], "");
    assert_eq!(ask(&second).status, 200);

    cluster.stop();
    let meanwhile = ask(&second);
    assert!(meanwhile.status == 503 && !meanwhile.head.contains("moid_session"), "{meanwhile:?}");
    cluster.start_again();
    eventually("the session goes on", || ask(&first).status == 200 && ask(&second).status == 200);

    eventually("it has the first sign-in", || sign_ins(&second) == 1);
    let backup = second.backup();
    session_of(&second, &second.admin);
    second.stop();
    first.stop();
    assert_eq!([&[][..], &["--replaces", &url]].map(|more| sign_ins(&restored(&backup, more))), [1, 2]);
}
