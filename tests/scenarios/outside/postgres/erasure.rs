//! Erasure in PostgreSQL's rows, and in the copy of every process.

use super::{Cluster, assert_one_log};
use crate::erasure::{MARKER, Planted, REASON};
use crate::harness::{Node, eventually};

#[test]
#[ignore = "needs postgresql"]
fn the_rows_and_every_process_are_erased_and_a_stopped_one_is_reported() {
    let cluster = Cluster::start();
    let rows = || cluster.sql(&format!("SELECT count(*) FROM moid_log WHERE position('{MARKER}'::bytea IN entry) > 0"));
    let first = Node::on(&cluster.url());
    let (second, mut stopped) = (first.another(&cluster.url()), first.another(&cluster.url()));
    let planted = Planted::in_node(&first);
    let end = first.status()["position"].clone();
    eventually("all have the log", || [&second, &stopped].iter().all(|node| node.status()["position"] == end));
    eventually("all are known", || cluster.sql("SELECT count(*) FROM moid_erased").trim() == "3");
    planted.assert_shown(&second);
    assert_ne!(rows().trim(), "0");
    stopped.stop();

    first.admin(&["erase", "--value", MARKER, "--reason", REASON, "--wait", "0"]);
    planted.assert_erased(&first);
    eventually("the other process shows it no more", || !planted.is_shown(&second));
    let [of_second, of_stopped] = [&second, &stopped].map(|node| node.path("data").display().to_string());
    first.await_erasure_at("CMA");
    first.await_erasure_at(&of_second);
    assert_eq!(rows().trim(), "0");
    assert_eq!(first.progress_of(&of_stopped).as_deref(), Some("working"));

    stopped.start_again();
    first.await_erasure_at(&of_stopped);
    let late = first.another(&cluster.url());
    first.await_erasure_at(&late.path("data").display().to_string());
    let nodes = [first, second, stopped, late];
    for node in &nodes {
        planted.assert_erased(node);
        node.assert_no_file_has(MARKER);
    }
    assert_one_log(&nodes);
}
