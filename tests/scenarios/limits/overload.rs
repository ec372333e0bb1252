//! Twice the load that a node can serve. `--nocapture` shows the figures of each second.

use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use futures_util::{StreamExt, stream};
use moid_client::v1::{ListRequest, ResolveRequest};
use tokio::task::{JoinSet, block_in_place};
use tokio::time::{sleep_until, timeout};
use tonic::Code;

use super::{Calls, invites_retry, minting};
use crate::harness::{D3, NOBODY, Node};

const RECORDS: usize = 500;
const SECONDS_OF_SHEDDING: usize = 15;
const MOST_TIME: Duration = Duration::from_secs(300);
const MOST_MIB: u64 = 600;
const SECOND: Duration = Duration::from_secs(1);

#[derive(Default)]
struct Tally {
    served: AtomicU64,
    refused: AtomicU64,
}

/// A page of every record, which is as much work as one request can be.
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
    let (tally, mut requests) = (Arc::<Tally>::default(), JoinSet::new());

    // Callers who never wait for an answer. What a machine can serve varies, so their rate follows it.
    let (mut rate, mut memory, mut written) = (10, Vec::new(), 0);
    let mut turns = connections.iter().cycle();
    while memory.len() < SECONDS_OF_SHEDDING {
        let started = Instant::now();
        let load = async {
            for sent in 1..=rate {
                requests.spawn(list(turns.next().unwrap().clone(), Arc::clone(&tally)));
                sleep_until((started + SECOND * sent / rate).into()).await;
            }
        };
        let others = async {
            writer.resolve_with(ResolveRequest { moid: moid.clone(), ..Default::default() }).await.unwrap();
            writer.register(minting(0)).await.unwrap();
        };
        tokio::join!(load, others);
        written += 1;
        block_in_place(|| assert_eq!(["/healthz", "/readyz"].map(|path| node.get(NOBODY, path).status), [200, 200]));
        std::iter::from_fn(|| requests.try_join_next()).for_each(Result::unwrap);

        let [served, refused] = [&tally.served, &tally.refused].map(|count| count.swap(0, Relaxed));
        let (seconds, mib) = (started.elapsed().as_secs_f64(), node.resident_mib());
        println!("{seconds:.1} s: {rate} sent, {served} served, {refused} refused, {} open, {mib} MiB", requests.len());
        assert!(mib < MOST_MIB, "{mib} MiB");
        memory.extend((refused > 0).then_some(mib));
        rate = (2 * served as u32).max(10);
    }
    let (early, late) = memory.split_at(SECONDS_OF_SHEDDING / 3);
    assert!(*late.iter().max().unwrap() < early.iter().max().unwrap() + 32, "{memory:?}");

    requests.join_all().await;
    let calm = Arc::<Tally>::default();
    stream::iter(connections).for_each_concurrent(None, |calls| list(calls, Arc::clone(&calm))).await;
    assert_eq!((calm.served.load(Relaxed), node.metric("moid_records")), (16, (RECORDS + written) as f64));
    assert!(node.limited("grpc", "requests") > 0);
}
