//! The processes of a node report the same counts.

use super::Cluster;
use crate::harness::{NOBODY, Node, eventually};
use crate::safekeeping::restored;

#[test]
#[ignore = "needs PostgreSQL"]
fn each_process_reports_and_backs_up_the_counts_of_all() {
    let cluster = Cluster::start();
    let url = cluster.url();
    let mut first = Node::on(&url);
    let record = first.register("SURF", &[]);
    let mut second = first.another(&url);
    second.eventually_has(NOBODY, &record);
    first.naptr(&record);
    for node in [&first, &second] {
        eventually("it has the other's counts", || node.usage(&node.admin, "face") == ["grpc 2", "dns 1"]);
    }

    // A process that stops leaves its last counts in the database, and its folder is not needed.
    second.naptr(&record);
    second.stop();
    let backup = first.backup();
    let copy = restored(&backup, &[]);
    assert_eq!(copy.usage(&copy.admin, "face"), ["grpc 2", "dns 2"]);
    first.naptr(&record);
    first.stop();
    let moved = restored(&backup, &["--replaces", &url]);
    assert_eq!(moved.usage(&moved.admin, "face"), ["grpc 2", "dns 3"]);
}
