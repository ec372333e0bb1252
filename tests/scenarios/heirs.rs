//! Raising the level of an archive that has many items.

use nix::sys::signal::Signal;

use crate::dns::secondary::{NAMED, primary, serial, transfer};
use crate::durability::damage::{SEGMENT, flip};
use crate::federation::root;
use crate::harness::{D3, NOBODY, Node, Process, dns_name, eventually};
use crate::profiles::{CATEGORY, FILE, imported};

/// A category with a file of so many items. Gives the category and the last item.
fn archive(node: &Node, under: &str, items: usize) -> (String, String) {
    let category = imported(node, CATEGORY, under);
    let file = imported(node, FILE, &category);
    let rows: String =
        (0..items).map(|item| format!("{file}.{item},{item},日报{item},19650101,{item},1,无变更\n")).collect();
    let rows = node.file("items.csv", format!("moid,C4,C5,C8,C9,C21,C23\n{rows}"));
    node.admin(&["import", &rows, "--under", &file, "--profile", "archive-item"]);
    (category, format!("{file}.{}", items - 1))
}

#[test]
fn items_close_at_once_and_get_their_versions_even_after_a_kill() {
    const ITEMS: usize = 4_000;
    let mut node = Node::start();
    let (category, last) = archive(&node, D3, ITEMS);
    let before = node.metric("moid_log_position");
    node.resolve(NOBODY, &last);

    let raising = Process(node.command(&node.admin, &["update", &category, "--level", "secret"]).spawn().unwrap());
    eventually("the category is raised", || node.get(NOBODY, &format!("/{category}")).status == 404);
    assert!(node.get(NOBODY, &format!("/{last}")).status == 404 && node.harvest("").is_empty());
    let written = node.metric("moid_log_position") - before;
    node.signal(Signal::SIGKILL);
    drop(raising);
    assert!(written < ITEMS as f64, "the items were written in one commit");

    node.start_again();
    assert_eq!(node.get(NOBODY, &format!("/{last}")).status, 404);
    eventually("the owner finds an item", || node.admin(&["search", "日报7"]).contains(D3));
    assert_eq!(node.run(NOBODY, &["search", "日报7"]).out, "");
    eventually("each item has one new version", || node.metric("moid_log_position") == before + 2.0 + ITEMS as f64);
    let history = node.run(&node.admin, &["history", &last, "--json"]).json();
    assert!(history.len() == 2 && history[0]["level"] == "secret" && history[0]["actor"] == "CMA", "{history:?}");
}

#[test]
fn a_raise_is_answered_once_every_item_has_its_version_and_mirrors_follow() {
    let root = root();
    let province = root.province("CMA-AH");
    let (category, last) = archive(&province, "1.2.156.416.CMA-AH.D1", 1_200);
    root.await_mirror_of(&province);
    province.admin(&["update", &category, "--level", "internal"]);
    let item = province.resolve(&province.admin, &last);
    assert!(item["level"] == "internal" && item["version"] == 2, "{item}");
    root.await_mirror_of(&province);
    assert!(root.harvest("&set=CMA-AH").is_empty() && root.resolve(NOBODY, &last)["stub"] == true);
}

#[test]
fn no_transfer_has_an_item_once_its_archive_is_closed() {
    let node = primary(&[]);
    let (category, last) = archive(&node, D3, 2_000);
    let (name, held) = (dns_name(&last).to_lowercase(), serial(&node, NAMED));
    assert!(transfer(&node, NAMED, None)[0].contains(&name));
    let _raising = Process(node.command(&node.admin, &["update", &category, "--level", "secret"]).spawn().unwrap());
    eventually("the category is raised", || node.get(NOBODY, &format!("/{category}")).status == 404);
    assert!(!transfer(&node, NAMED, None)[0].contains(&name));
    let [_, went, came] = &transfer(&node, NAMED, Some(held))[..] else { panic!("it is no IXFR") };
    assert!(went.contains(&name) && came.is_empty());
}

#[test]
fn an_item_that_cannot_be_read_holds_up_no_other_and_the_receipt_says_so() {
    let mut node = Node::start();
    let (category, last) = archive(&node, D3, 600);
    node.stop();
    flip(&node.path("data").join(SEGMENT), "日报417");
    node.start_again();
    let raised = node.run(&node.admin, &["update", &category, "--level", "secret"]);
    assert!(raised.status == 0 && raised.err.contains("not all written"), "{}", raised.err);
    assert_eq!(node.resolve(&node.admin, &last)["version"], 2);
    assert_eq!(node.metric("moid_owed_versions"), 1.0);
}

#[test]
#[ignore = "slow"]
fn raising_a_hundred_thousand_items_takes_little_memory() {
    let mut node = Node::start();
    let (category, last) = archive(&node, D3, 100_000);
    node.restart();
    let (before, position) = (node.peak_memory(), node.metric("moid_log_position"));
    let _raising = Process(node.command(&node.admin, &["update", &category, "--level", "secret"]).spawn().unwrap());
    for part in 1..=10 {
        eventually("the items are written", || {
            node.metric("moid_log_position") > position + 10_000.0 * f64::from(part)
        });
        assert_eq!(node.get(NOBODY, &format!("/{last}")).status, 404);
    }
    assert!(node.peak_memory() - before < 200 << 20, "{} MiB more", (node.peak_memory() - before) >> 20);
}
