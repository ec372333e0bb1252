//! Counts that cross nodes, and the root's report of all nodes.

use super::{rows, spaced};
use crate::federation::root;
use crate::harness::{NOBODY, eventually};

#[test]
fn a_resolution_that_another_node_answered_reaches_the_owner_once() {
    let mut root = root();
    let mut province = root.province("CMA-AH");
    let record = province.register_own("RAIN", &["--url=https://example.org/rain"]);
    root.await_mirror_of(&province);
    let member = root.member("NCC");

    // The mirror answers the public, and a member's request is forwarded. A trace forwards a look-up of its own.
    let oid = root.resolve(NOBODY, &record)["oid"].as_str().unwrap().to_owned();
    assert_eq!(root.get(NOBODY, &format!("/{oid}")).status, 302);
    assert_eq!(root.get(&member, &format!("/{record}")).status, 302);
    root.resolve(&member, &record);
    root.run(&member, &["trace", &record]).ok();
    let counted = ["grpc - 1", "grpc CMA/NCC 1", "http - 1", "http CMA/NCC 1"];
    eventually("the counts have arrived", || province.usage(&province.admin, "face,organisation") == counted);
    assert!(root.usage(&root.admin, "record").is_empty());

    // While the owner is down they wait, also through a restart, after which the first ones are sent again.
    province.stop();
    root.resolve(NOBODY, &record);
    root.restart();
    province.start_again();
    eventually("the last count has arrived", || province.usage(&province.admin, "record") != [format!("{record} 4")]);
    assert_eq!(province.usage(&province.admin, "record"), [format!("{record} 5")]);
}

#[test]
fn the_root_sums_the_nodes_without_names_and_says_which_are_missing() {
    let root = root();
    let [anhui, mut beijing] = ["CMA-AH", "CMA-BJ"].map(|code| root.province(code));
    root.register("SURF", &[]);
    beijing.register_own("WIND", &[]);
    let owner = anhui.member("ZZMARK");
    let record = anhui.run(&owner, &["register", "--moid", "1.2.156.416.CMA-AH.D1.ZZMARK", "--title=zzmark"]).ok();
    anhui.resolve(&owner, &record);

    let national = ["--national", "--from=2000-01-01"];
    let report = root.report(&root.admin, &national);
    assert_eq!(rows(&report["nodes"]), ["CMA 1 0 0 0 0", "CMA-AH 1 0 0 0 1", "CMA-BJ 1 0 0 0 0"]);
    assert_eq!(rows(&report["classes"]), ["D1 1 0 0 0 1", "D3 2 0 0 0 0"]);
    assert!(!report.to_string().to_lowercase().contains("zzmark") && report["missing"] == serde_json::json!([]));
    anhui.run(&anhui.admin, &["report", "--national"]).refused("NATIONAL_REPORT_AT_ROOT");
    root.run(&root.member("NCC"), &["report", "--national"]).refused("ADMINISTRATOR_NEEDED");

    beijing.stop();
    let report = root.report(&root.admin, &national);
    assert_eq!((spaced(&report["total"]), report["missing"][0]["node"].as_str()), ("2 0 0 0 1".into(), Some("CMA-BJ")));
    assert!(root.chinese(&root.admin, &["report", "--national"]).err.contains("报表缺少节点 CMA-BJ"));
    let page = root.request(&root.admin, "GET", "/console/reports?national=yes", &["Accept-Language: en"], "").body;
    assert!(page.contains("the report lacks node CMA-BJ") && page.contains("By node"), "{page}");
}
