//! A gateway that sends its whole log again after each power cut.

use std::thread;

use moid_client::v1::Delivery;
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};
use tokio::runtime::Runtime;

use super::{Site, cuts};
use crate::harness::{Node, eventually, moid};
use crate::services::{apply, hourly};

/// The numbers that were acknowledged before the first failure.
fn send(runtime: &Runtime, node: &Node, deliveries: &[Delivery]) -> Vec<u64> {
    runtime.block_on(async {
        let (client, mut numbers) = (node.client(&node.admin).await, Vec::new());
        for request in deliveries.chunks(100) {
            let Ok(results) = client.record_deliveries(request.to_vec()).await else { break };
            numbers.extend(results.into_iter().map(Result::unwrap));
        }
        numbers
    })
}

#[test]
#[ignore = "needs e2fsprogs, and root for a loop device"]
fn no_delivery_is_lost_or_recorded_twice() {
    let (runtime, mut random, mut site) = (Runtime::new().unwrap(), StdRng::seed_from_u64(11), Site::new(moid, &[]));
    let product = site.node.register("FCST", &[]);
    for cut in 0..cuts() {
        let id = apply(&site.node, &site.node.admin, "CMA", &[&product], [-1, 9]).ok();
        let (service, now_ms) = (site.node.admin(&["service", "approve", &id]), moid_ledger::system_time_ms());
        let all: Vec<Delivery> = (0..3_000).map(|hour| hourly(&service, &product, hour, now_ms)).collect();
        let enough = site.node.metric("moid_log_position") + random.random_range(2.0..50.0);
        let (image, acknowledged) = thread::scope(|scope| {
            let sending = scope.spawn(|| send(&runtime, &site.node, &all));
            eventually("deliveries are recorded", || site.node.metric("moid_log_position") >= enough);
            (site.cut_power(), sending.join().unwrap())
        });
        site = site.go_on_from(image).unwrap();

        let mut numbers = Vec::new();
        eventually("the index has caught up", || {
            numbers = send(&runtime, &site.node, &all);
            numbers.len() == all.len()
        });
        assert!(numbers.starts_with(&acknowledged), "cut {cut}");
        assert_eq!(site.node.resolve(&site.node.admin, &service)["service"]["deliveries"], all.len(), "cut {cut}");
    }
}
