//! Slow and idle clients of DNS over TCP.

use std::io::{ErrorKind, Read, Write};
use std::net::TcpStream;
use std::time::Duration;

use hickory_proto::op::{Message, Query};
use hickory_proto::rr::RecordType;

use super::secondary::{NAMED, exchange};
use crate::harness::{Node, eventually};

fn is_answered(stream: &mut TcpStream) -> bool {
    let mut query = Message::query();
    query.add_query(Query::query(NAMED.parse().unwrap(), RecordType::SOA));
    exchange(stream, &query).is_ok_and(|answer| Message::from_vec(&answer).unwrap().answers.len() == 1)
}

fn is_closed(mut stream: &TcpStream) -> bool {
    stream.set_read_timeout(Some(Duration::from_millis(200))).unwrap();
    stream.read(&mut [0]).map_or_else(|error| error.kind() != ErrorKind::WouldBlock, |length| length == 0)
}

#[test]
fn idle_connections_give_way_to_a_new_one() {
    let node = Node::with(&["--limit-loopback"]);
    let idle: Vec<_> = (0..100).map(|_| TcpStream::connect(node.dns).unwrap()).collect();
    assert!(is_answered(&mut TcpStream::connect(node.dns).unwrap()));
    // Deadlines close connections too, but only those that gave way are counted.
    assert!(node.metric(r#"moid_limited_total{face="dns",limit="connections"}"#) > 0.0);
    eventually("the oldest are closed", || idle[..69].iter().all(is_closed));
}

#[test]
fn a_query_that_trickles_or_never_comes_runs_out_of_time() {
    let node = Node::start();
    let [mut slow, mut silent, mut large] = [(); 3].map(|()| TcpStream::connect(node.dns).unwrap());
    large.write_all(&u16::MAX.to_be_bytes()).unwrap();
    slow.write_all(&1_000_u16.to_be_bytes()).unwrap();
    assert!(is_answered(&mut silent));
    // At this pace the query would take minutes.
    eventually("the slow one is closed", || slow.write_all(&[0]).is_err() || is_closed(&slow));
    eventually("the others are closed", || is_closed(&silent) && is_closed(&large));
}
