//! Nothing acknowledged is ever lost, and a damaged store is never served.

pub(crate) mod damage;

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use moid_client::v1::register_request::Name;
use moid_client::v1::{Description, Element, RegisterRequest};
use nix::sys::signal::Signal;
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use crate::harness::{D3, NOBODY, Node, eventually, moid};

pub(crate) const MEMORY_CAP: u64 = 512 << 20;

/// A request to mint a record with this title.
pub(crate) fn titled(title: &str) -> RegisterRequest {
    let description = Some(Description { metadata: vec![Element::text("title", title)], ..Default::default() });
    RegisterRequest { name: Some(Name::Under(D3.into())), description, ..Default::default() }
}

/// Kills the node `rounds` times while eight clients register, and checks every receipt after each restart.
pub(crate) fn survive_kills(mut node: Node, rounds: usize) {
    let runtime = tokio::runtime::Runtime::new().unwrap();
    let mut random = StdRng::seed_from_u64(9);
    let acknowledged = Arc::new(Mutex::new(Vec::new()));
    let serial = Arc::new(AtomicUsize::new(0));
    for round in 1..=rounds {
        let client = runtime.block_on(node.client(&node.admin));
        let before = acknowledged.lock().unwrap().len();
        let writers = [(); 8].map(|()| {
            let (client, acknowledged, serial) = (client.clone(), Arc::clone(&acknowledged), Arc::clone(&serial));
            runtime.spawn(async move {
                loop {
                    // Some records span several blocks of the disk.
                    let serial = serial.fetch_add(1, Relaxed);
                    let title = format!("{serial}{}", "温".repeat(serial % 7 / 6 * 3_000));
                    let Ok(receipt) = client.register(titled(&title)).await else { break };
                    acknowledged.lock().unwrap().push((receipt.moid, title));
                }
            })
        });
        let enough = before + random.random_range(1..40);
        eventually("some records are acknowledged", || acknowledged.lock().unwrap().len() >= enough);
        assert!(node.peak_memory() < MEMORY_CAP);
        node.signal(Signal::SIGKILL);
        runtime.block_on(futures_util::future::join_all(writers));
        node.start_again();

        let (acknowledged, client) = (acknowledged.lock().unwrap().clone(), runtime.block_on(node.client(NOBODY)));
        for chunk in acknowledged[if round == rounds { 0 } else { before }..].chunks(1_000) {
            let records = runtime.block_on(client.resolve_batch(chunk.iter().map(|(moid, _)| moid.clone()).collect()));
            for (record, (_, title)) in records.unwrap().into_iter().zip(chunk) {
                assert_eq!(record.unwrap().title(), Some(&title[..]));
            }
        }
    }
    node.audit();
}

#[test]
fn twenty_kills_lose_no_acknowledged_record() {
    survive_kills(Node::start(), 20);
}

#[test]
#[ignore = "slow"]
fn two_hundred_kills_lose_no_acknowledged_record() {
    survive_kills(Node::start(), 200);
}

#[test]
fn a_folder_in_use_or_of_another_node_is_refused() {
    let mut node = Node::start();
    assert!(Node::launch(moid(), Arc::clone(&node.folder), &[]).err().unwrap().contains("in use by another process"));
    node.register("STILL-WRITES", &[]);
    node.stop();
    assert!(
        Node::launch(moid(), Arc::clone(&node.folder), &["--node=CMA-AH"])
            .err()
            .unwrap()
            .contains("belongs to node CMA")
    );
}
