//! Records with many versions, or large ones. Work is counted in versions read, and memory as the process's peak.

use std::thread;

use futures_util::StreamExt;
use moid_client::v1::{Element, Level, ResolveRequest, UpdateRequest, WatchRequest};
use serde_json::Value;

use super::minting;
use crate::federation::root;
use crate::harness::{D3, NOBODY, Node, path_of};

/// What `docs/limits.md` allows the open requests of one kind.
const BUDGET: u64 = 128 << 20;

impl Node {
    /// Adds so many versions to a record, all at one level.
    async fn revise(&self, token: &str, moid: &str, count: u32, level: Level) {
        let client = self.client(token).await;
        for _ in 0..count {
            let set = vec![Element::text("title", format!("Title {}", rand::random::<u64>()))];
            let request = UpdateRequest { moid: moid.into(), set, level: level.into(), ..Default::default() };
            client.update(request).await.unwrap();
        }
    }

    /// A public record of nearly 1 MiB.
    async fn large_record(&self, versions: u32) -> String {
        let moid = self.client(&self.admin).await.register(minting(1_000_000)).await.unwrap().moid;
        self.revise(&self.admin, &moid, versions - 1, Level::Public).await;
        moid
    }

    fn versions_walked(&self) -> u32 {
        self.metric("moid_versions_walked_total") as u32
    }

    /// The numbers of the versions on each page of a stranger's history.
    fn history_pages(&self, moid: &str) -> Vec<Vec<u32>> {
        let number = |value: &Value| value.as_u64().map(|number| number as u32);
        let (mut pages, mut next) = (Vec::new(), Some(0));
        while let Some(version) = next {
            let page = self.get(NOBODY, &format!("{}/history?version={version}", path_of(moid))).json();
            pages.push(page["records"].as_array().unwrap().iter().map(|it| number(&it["version"]).unwrap()).collect());
            next = number(&page["next_version"]);
        }
        pages
    }

    async fn streamed_history(&self, moid: &str) -> Vec<u32> {
        self.client(NOBODY).await.history(moid).await.unwrap().iter().map(|record| record.version).collect()
    }

    /// The versions that a stranger finds by following the links of the versions page, and how many pages that takes.
    fn browse_versions(&self, moid: &str) -> (Vec<u32>, usize) {
        let numbers = |body: &str, before: &str| -> Vec<u32> {
            body.split(before).skip(1).map(|rest| rest.split('"').next().unwrap().parse().unwrap()).collect()
        };
        let (mut versions, mut pages, mut next) = (Vec::new(), 0, Some(0));
        while let Some(from) = next {
            let body = self.get(NOBODY, &format!("/versions/{moid}?from={from}")).body;
            versions.extend(numbers(&body, "&amp;version="));
            next = numbers(&body, "?from=").into_iter().find(|older| *older != from);
            pages += 1;
        }
        (versions, pages)
    }

    #[track_caller]
    fn assert_within_budget(&self, peak_before: u64) {
        let growth = self.peak_memory() - peak_before;
        println!("the peak grew by {} MiB", growth >> 20);
        assert!(growth < BUDGET, "the peak grew by {} MiB", growth >> 20);
    }
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "slow"]
async fn twenty_thousand_versions_are_each_read_a_few_times_at_most() {
    const VERSIONS: u32 = 20_000;
    let node = Node::start();
    let moid = node.register("LONG", &[]);
    node.revise(&node.admin, &moid, VERSIONS - 1, Level::Public).await;
    let all: Vec<u32> = (1..=VERSIONS).rev().collect();

    assert!(node.streamed_history(&moid).await == all);
    assert_eq!(node.versions_walked(), VERSIONS);

    assert!(node.history_pages(&moid).concat() == all);
    let walked = node.versions_walked();
    assert!(walked <= 4 * VERSIONS, "the pages read {} versions", walked - VERSIONS);

    let first = ResolveRequest { moid, version: 1, with_source: false };
    assert_eq!(node.client(NOBODY).await.resolve_with(first).await.unwrap().version, 1);
    assert!(node.versions_walked() - walked <= 65);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_long_run_of_hidden_versions_is_passed_a_page_at_a_time() {
    let node = Node::start();
    let moid = node.register("ONCE-SECRET", &[]);
    node.revise(&node.admin, &moid, 600, Level::Secret).await;
    node.revise(&node.admin, &moid, 1, Level::Public).await;

    assert_eq!(node.streamed_history(&moid).await, [602, 1]);
    assert_eq!(node.versions_walked(), 602);
    let hidden = node.get(NOBODY, &format!("{}?version=601", path_of(&moid)));
    assert!(hidden.status == 404 && node.versions_walked() <= 602 + 65);
    assert_eq!(node.history_pages(&moid), [vec![602], vec![], vec![1]]);
    assert_eq!(node.browse_versions(&moid), (vec![602, 1], 1));
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "slow"]
async fn the_versions_page_links_on_past_more_hidden_versions_than_it_reads() {
    let node = Node::start();
    let moid = node.register("LONG-SECRET", &[]);
    node.revise(&node.admin, &moid, 4_200, Level::Secret).await;
    node.revise(&node.admin, &moid, 1, Level::Public).await;
    assert_eq!(node.browse_versions(&moid), (vec![4_202, 1], 3));
}

#[tokio::test(flavor = "multi_thread")]
async fn a_former_owners_watch_retracts_its_versions_once() {
    let node = Node::start();
    let former = node.member("NMIC");
    let moid = node.run(&former, &["register", "--under", D3, "--level", "secret"]).ok();
    node.revise(&former, &moid, 99, Level::Secret).await;
    node.admin(&["transfer", &moid, "--org", "CMA"]);

    let changes = node.client(&former).await.watch(WatchRequest { prefix: D3.into(), after: Some(0) }).await;
    let retraction = changes.unwrap().skip(1).next().await.unwrap().unwrap();
    assert_eq!((retraction.retracts.len(), node.versions_walked()), (100, 100));
}

#[tokio::test(flavor = "multi_thread")]
async fn large_versions_come_in_small_pages_at_their_node_and_through_another() {
    let root = root();
    let anhui = root.province("CMA-AH");
    let moid = root.large_record(5).await;
    for node in [&root, &anhui] {
        assert_eq!(node.history_pages(&moid), [vec![5, 4], vec![3, 2], vec![1]]);
        assert_eq!(node.streamed_history(&moid).await, [5, 4, 3, 2, 1]);
        assert_eq!(node.browse_versions(&moid).0, [5, 4, 3, 2, 1]);
    }
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "slow"]
async fn watchers_who_do_not_read_large_versions_stay_within_the_budget() {
    let mut node = Node::start();
    node.large_record(66).await;
    node.stop();
    // With huge pages the peak goes by how many threads happen to allocate, and not by what they hold.
    let mut program = crate::harness::moid();
    program.env("MIMALLOC_ALLOW_THP", "0");
    let node = Node::launch(program, node.folder.clone(), &[]).unwrap();
    let (before, mut watchers) = (node.peak_memory(), Vec::new());
    for _ in 0..15 {
        let client = node.client(NOBODY).await;
        let mut changes = client.watch(WatchRequest { prefix: D3.into(), after: Some(0) }).await.unwrap();
        changes.next().await.unwrap().unwrap();
        assert_eq!(changes.next().await.unwrap().unwrap().record.unwrap().version, 1);
        watchers.push(changes);
    }
    node.assert_within_budget(before);
    let rest = watchers.remove(0).take(65).map(|change| change.unwrap().record.unwrap().version);
    assert!(rest.collect::<Vec<_>>().await.into_iter().eq(2..=66));
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "slow"]
async fn pages_of_large_versions_stay_within_the_budget() {
    let mut node = Node::start();
    let moid = node.large_record(66).await;
    for path in [format!("{}/history", path_of(&moid)), format!("/versions/{moid}"), "/console/audit".into()] {
        node.restart();
        let before = node.peak_memory();
        thread::scope(|scope| {
            for _ in 0..16 {
                scope.spawn(|| assert_eq!(node.get(&node.admin, &path).status, 200, "{path}"));
            }
        });
        node.assert_within_budget(before);
    }
}
