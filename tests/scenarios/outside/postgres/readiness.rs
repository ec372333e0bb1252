//! What a load balancer is told of the database. No client writes while a process recovers.

use std::fs;

use nix::sys::signal::Signal;

use super::Cluster;
use crate::harness::{D3, Node};

#[test]
#[ignore = "needs PostgreSQL"]
fn a_process_is_unready_while_its_database_is_lost_or_refuses_writes() {
    let mut cluster = Cluster::start();
    let node = Node::on(&cluster.url());
    node.eventually_ready();
    cluster.stop();
    node.eventually_unready("lost its database");
    cluster.start_again();
    node.eventually_ready();

    cluster.sql("CREATE FUNCTION refuse() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RAISE 'no space'; END $$");
    for table in ["moid_log", "moid_store"] {
        cluster.sql(&format!("CREATE TRIGGER refuse BEFORE INSERT OR UPDATE ON {table} EXECUTE FUNCTION refuse()"));
    }
    assert_eq!(node.run(&node.admin, &["register", "--under", D3]).status, 3);
    node.eventually_unready("database takes no writes");
    cluster.sql("DROP FUNCTION refuse CASCADE");
    node.eventually_ready();
}

#[test]
#[ignore = "needs PostgreSQL"]
fn every_process_is_unready_while_the_standby_is_absent() {
    let primary = Cluster::start();
    let mut standby = primary.synchronous_standby();
    let url = primary.plain_database();
    let first = Node::on(&url);
    let nodes = [first.another(&url), first];
    nodes.iter().for_each(Node::eventually_ready);

    standby.stop();
    nodes.iter().for_each(|node| node.eventually_unready("standby"));
    standby.start_again();
    nodes.iter().for_each(Node::eventually_ready);

    // A frozen standby is still connected, so it takes one write to find out.
    standby.send(Signal::SIGSTOP);
    assert_eq!(nodes[0].run(&nodes[0].admin, &["register", "--under", D3]).status, 3);
    nodes.iter().for_each(|node| node.eventually_unready("standby"));
    standby.send(Signal::SIGCONT);
    nodes.iter().for_each(Node::eventually_ready);
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_process_is_unready_until_it_has_the_new_key() {
    let cluster = Cluster::start();
    let first = Node::on(&cluster.url());
    let second = first.another(&cluster.url());
    first.admin(&["node", "rekey"]);
    second.eventually_unready("copy node.key");
    for file in ["data/node.key", "data/node.key.old"] {
        fs::copy(first.path(file), second.path(file)).unwrap();
    }
    second.eventually_ready();
}
