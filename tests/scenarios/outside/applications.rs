//! Applications with outside programs: a page of another origin in Chromium, the Java example, and a released node.

use std::process::Command;

use super::{python, released};
use crate::federation::{AH, lasting_port, root};
use crate::harness::{NOBODY, Node, run, scratch};
use crate::limits::minting;

#[test]
#[ignore = "needs chromium and chromedriver"]
fn a_page_of_another_origin_resolves_and_only_a_named_one_sends_a_token() {
    let port = lasting_port().to_string();
    let node = Node::with(&["--cors-origin", &format!("http://127.0.0.1:{port}")]);
    let moid = node.register("A", &["--title=气温", "--set=contact.phone=13800001234"]);
    let arguments = [&format!("http://{}", node.http), &port, &moid, &node.admin];
    assert_eq!(run(python("origins.py").args(arguments), "").ok(), "done");
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs a JDK, protoc and Debian's gRPC for Java"]
async fn the_java_example_compiles_and_runs() {
    let node = Node::start();
    // They make the answer to its batch larger than 4 MiB.
    for _ in 0..5 {
        node.client(&node.admin).await.register(minting(1_000_000)).await.unwrap();
    }
    let mut example = Command::new(concat!(env!("CARGO_MANIFEST_DIR"), "/examples/java/run"));
    let printed =
        run(example.env("MOID_SERVER", format!("http://{}", node.grpc)).env("MOID_TOKEN", &node.admin), "").ok();
    let moid = printed.split(' ').nth(1).unwrap();
    let refused = format!("refused NOT_FOUND 未找到 {moid}.X；最近的上级是 {moid}");
    assert_eq!(printed, format!("resolved {moid} 地面气温日值\n{refused}\nfound 5 of 6\ncached 6"));
    assert_eq!(node.resolve(NOBODY, moid)["urls"][0], "https://data.example.org/surf/day");
}

#[test]
#[ignore = "needs .ci/released"]
fn a_list_is_paged_across_releases_and_then_gives_no_position() {
    let old = Node::launch(released(), scratch(), &["--node", "CMA-AH"]).unwrap();
    let new = root();
    new.admit(&old);
    for (asked, owner) in [(&old, &new), (&new, &old)] {
        let moids = ["A", "B"].map(|own| owner.register_own(own, &[]));
        let list = format!("/api/v1/records?prefix=1.2.156.416.{}&page_size=1", owner.code);
        let first = asked.get(NOBODY, &list).json();
        let second =
            asked.get(NOBODY, &format!("{list}&page_token={}", first["next_page_token"].as_str().unwrap())).json();
        assert!(moids.iter().all(|moid| [&first, &second].iter().any(|page| page["records"][0]["moid"] == *moid)));
        assert!(first["position"].is_null() && second["positions"].is_null(), "{second}");
    }
    assert_eq!(new.get(NOBODY, &format!("/api/v1/changes?prefix={AH}")).json()["code"], "NODE_TOO_OLD_FOR_CHANGES");
    new.run(NOBODY, &["list", AH, "--positions"]).refused("watch it from position 0");
}
