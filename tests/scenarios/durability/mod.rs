//! Nothing acknowledged is ever lost, and a damaged store is never served.

use std::fs;
use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use moid_client::v1::register_request::Name;
use moid_client::v1::{Description, Element, RegisterRequest};
use nix::sys::signal::Signal;
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use crate::harness::{D3, NOBODY, Node, copy_folder, eventually, files_under, moid, scratch};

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
                    // Some records span several pieces of the store.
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

/// A stopped node with 300 records, written before and after a restart so that sled has a snapshot and a tail.
fn stopped_node() -> Node {
    let mut node = Node::start();
    for half in ["a", "b"] {
        node.restart();
        let rows: String = (0..150).map(|row| format!("{half}{row} {}\n", "气温".repeat(50))).collect();
        node.admin(&["import", &node.file("rows.csv", format!("title\n{rows}")), "--under", D3]);
    }
    node.stop();
    node
}

/// Starts a copy of the node after `damage`. Gives whether it was refused; if not, every record must be there.
fn is_refused(node: &Node, damage: impl FnOnce(&Path)) -> bool {
    let copy = scratch();
    copy_folder(&node.path("data"), &copy.path().join("data"));
    damage(&copy.path().join("data"));
    match Node::launch(moid(), Arc::clone(&copy), &[]) {
        Ok(opened) => {
            assert_eq!(opened.admin(&["list", D3]).matches(&"气温".repeat(50)).count(), 300);
            false
        }
        Err(message) => {
            assert!(message.starts_with("exit status: 1") && message.contains("backup"), "{message}");
            assert!(Node::launch(moid(), copy, &[]).is_err(), "a second try must not open what the first refused");
            true
        }
    }
}

fn rewrite(file: &Path, change: impl FnOnce(&mut Vec<u8>)) {
    let mut bytes = fs::read(file).unwrap();
    change(&mut bytes);
    fs::write(file, bytes).unwrap();
}

#[test]
fn a_flipped_byte_is_refused_or_harmless() {
    let node = stopped_node();
    let flip_every_copy_of = |title: &'static [u8]| {
        move |data: &Path| {
            rewrite(&data.join("log/sled/db"), |bytes| {
                let places: Vec<usize> = (0..bytes.len()).filter(|place| bytes[*place..].starts_with(title)).collect();
                places.into_iter().for_each(|place| bytes[place] ^= 1);
            });
        }
    };
    assert!(is_refused(&node, flip_every_copy_of("a77 气".as_bytes())));
    assert!(is_refused(&node, flip_every_copy_of("b149 气".as_bytes())));

    // Much of the file is old copies of pages, where a flip harms nothing.
    let mut random = StdRng::seed_from_u64(4);
    for file in files_under(&node.path("data/log")) {
        let name = file.strip_prefix(node.path("data")).unwrap();
        for _ in 0..if name.ends_with("db") { 8 } else { 1 } {
            is_refused(&node, |data| {
                rewrite(&data.join(name), |bytes| {
                    let place = random.random_range(0..bytes.len());
                    bytes[place] ^= 0x10;
                });
            });
        }
    }
}

#[test]
fn a_cut_off_or_missing_file_is_refused() {
    let node = stopped_node();
    assert!(!is_refused(&node, |_| {}));
    for tenths in [0, 5] {
        assert!(is_refused(&node, |data| rewrite(&data.join("log/sled/db"), |bytes| bytes
            .truncate(bytes.len() * tenths / 10))));
    }
    assert!(is_refused(&node, |data| rewrite(&data.join("log/position"), |bytes| bytes.truncate(20))));
    for name in ["log/sled/db", "log/position", "node.key"] {
        assert!(is_refused(&node, |data| fs::remove_file(data.join(name)).unwrap()), "{name}");
    }
    for name in ["log/sled", "log"] {
        assert!(is_refused(&node, |data| fs::remove_dir_all(data.join(name)).unwrap()), "{name}");
    }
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
