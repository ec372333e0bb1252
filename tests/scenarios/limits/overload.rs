//! Twice the load that a node can serve. `--nocapture` shows the figures of each second.

use std::cell::Cell;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use futures_util::{FutureExt, StreamExt, stream};
use moid_client::v1::ListRequest;
use tokio::task::{JoinSet, block_in_place};
use tokio::time::{sleep_until, timeout};
use tonic::Code;

use super::{Calls, invites_retry, minting};
use crate::harness::{D3, NOBODY, Node};

const RECORDS: usize = 300;
const SECONDS_OF_SHEDDING: usize = 15;
const MOST_TIME: Duration = Duration::from_secs(300);
const MOST_MIB: u64 = 600;
const SECOND: Duration = Duration::from_secs(1);

#[derive(Default)]
struct Tally {
    served: AtomicU64,
    refused: AtomicU64,
}

/// Asks for one long page.
async fn list(calls: Calls, tally: Arc<Tally>) {
    let request = ListRequest { prefix: D3.into(), page_size: RECORDS as u32, ..Default::default() };
    let status = calls.call(NOBODY, "moid.v1.Resolver/List", &request).await;
    if status["grpc-status"] == "0" {
        tally.served.fetch_add(1, Relaxed);
    } else {
        invites_retry(&status, Code::Unavailable, "so this was not done");
        tally.refused.fetch_add(1, Relaxed);
    }
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "slow"]
async fn at_twice_its_capacity_a_node_sheds_keeps_its_memory_and_recovers() {
    // With no cache, each record of each page is read from the store and redacted.
    let node = Node::with(&["--cache-mib", "0", "--timeout", "120"]);
    timeout(MOST_TIME, overload(&node)).await.unwrap();
}

async fn overload(node: &Node) {
    let writer = node.client(&node.admin).await;
    let mut receipts = writer.register_bulk(stream::iter([vec![minting(100); RECORDS]])).await.unwrap();
    let moid = receipts.next().await.unwrap().unwrap().remove(0).unwrap().moid;
    let connections: Vec<Calls> = stream::iter(0..16).then(|_| Calls::to(node)).collect().await;
    let is_over = Cell::new(false);
    let others = async {
        let (mut written, mut slowest) = (0, [Duration::ZERO; 2]);
        while !is_over.get() {
            let started = Instant::now();
            writer.resolve(&moid).await.unwrap();
            let resolved = Instant::now();
            writer.register(minting(0)).await.unwrap();
            (written, slowest) =
                (written + 1, [slowest[0].max(resolved - started), slowest[1].max(resolved.elapsed())]);
            sleep_until((started + SECOND).into()).await;
        }
        println!("beside that, the slowest look-up and write took {slowest:.2?}");
        written
    };
    let (memory, written) = tokio::join!(flood(node, &connections).inspect(|_| is_over.set(true)), others);
    let (early, late) = memory.split_at(SECONDS_OF_SHEDDING / 3);
    assert!(*late.iter().max().unwrap() < early.iter().max().unwrap() + 48, "{memory:?}");

    let calm = Arc::<Tally>::default();
    stream::iter(connections).for_each_concurrent(None, |calls| list(calls, Arc::clone(&calm))).await;
    assert_eq!((calm.served.load(Relaxed), node.metric("moid_records")), (16, (RECORDS + written) as f64));
    assert!(node.limited("grpc", "requests") > 0);
}

/// Callers who never wait for an answer. What a machine can serve varies, so their rate follows it. Gives the memory
/// after each second in which the node shed load.
async fn flood(node: &Node, connections: &[Calls]) -> Vec<u64> {
    let (tally, mut requests, mut turns) = (Arc::<Tally>::default(), JoinSet::new(), connections.iter().cycle());
    let (mut rate, mut memory) = (10, Vec::new());
    while memory.len() < SECONDS_OF_SHEDDING {
        let started = Instant::now();
        for sent in 1..=rate {
            requests.spawn(list(turns.next().unwrap().clone(), Arc::clone(&tally)));
            sleep_until((started + SECOND * sent / rate).into()).await;
        }
        let asked = Instant::now();
        block_in_place(|| assert_eq!(["/healthz", "/readyz"].map(|path| node.get(NOBODY, path).status), [200, 200]));
        std::iter::from_fn(|| requests.try_join_next()).for_each(Result::unwrap);

        let [served, refused] = [&tally.served, &tally.refused].map(|count| count.swap(0, Relaxed));
        let (probes, open, mib) = (asked.elapsed(), requests.len(), node.resident_mib());
        println!("{rate} sent, {served} served, {refused} refused, {open} open, {mib} MiB, probes in {probes:.0?}");
        assert!(mib < MOST_MIB, "{mib} MiB");
        memory.extend((refused > 0).then_some(mib));
        // Halfway to twice what was served.
        rate = (rate / 2 + served as u32).max(10);
    }
    requests.join_all().await;
    memory
}
