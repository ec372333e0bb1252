//! What the root's zone says of each node: its name servers, their address, and its DS records.

use std::sync::Arc;

use hickory_proto::rr::{Record, RecordType};

use super::secondary::{NAMED, ROOT, launch, serial, transfer};
use crate::custody::Custodian;
use crate::harness::{Node, eventually, moid, run, scratch};

const DIGEST: &str = "0123456789abcdef0123456789abcdef0123456789abcdef0123456789abcdef";

/// A node that has a DS record for each of these zones, with its place as the key's tag.
fn signed(zones: &[&str], more: &[&str]) -> Node {
    let folder = scratch();
    let line = |(tag, zone)| format!("{zone}.{ROOT}. DS {tag} 13 2 {DIGEST}\n");
    let file = folder.path().join("moid.ds");
    std::fs::write(&file, zones.iter().enumerate().map(line).collect::<String>()).unwrap();
    launch(folder, &[&["--ds-records", file.to_str().unwrap()], more].concat())
}

fn data(records: &[Record]) -> Vec<String> {
    records.iter().map(|record| record.data.to_string()).collect()
}

#[test]
fn a_delegation_has_the_node_s_own_name_servers_and_ds_records() {
    let root = signed(&["cma"], &["--root"]);
    let servers = ["--name-server=NS2.example.org.", "--name-server=ns1.example.org"];
    let mut anhui = signed(&["CMA-AH", "13", "13"], &[&["--node=CMA-AH"], &servers[..]].concat());
    root.admit(&anhui);
    let ds = |zone: &str| root.ask(&format!("{zone}.{ROOT}"), RecordType::DS);
    let referral = || root.ask(&format!("day.d3.13.{ROOT}"), RecordType::NAPTR);

    assert_eq!(data(&referral().authorities), ["ns1.example.org.", "ns2.example.org."]);
    assert!(referral().additionals.is_empty());
    assert_eq!(["cma", "1", "cma-ah", "13"].map(|zone| ds(zone).answers.len()), [1, 0, 1, 2]);
    // The denial for the root's own zone of numbers comes from the parent too.
    assert!(ds("13").metadata.authoritative && ds("1").authorities[0].name.to_string() == format!("{ROOT}."));
    let zone = transfer(&root, ROOT, None).remove(0);
    assert_eq!((zone.matches(" ds ").count(), zone.matches("ns1.example.org").count()), (4, 2), "{zone}");
    assert!(!transfer(&root, NAMED, None)[0].contains(" ds "));
    let listed = root.run(&root.admin, &["node", "list", "--json"]).json();
    assert_eq!(listed[1]["ds_records"][0], format!("CMA-AH DS 0 13 2 {DIGEST}"));

    // A name in the tree has no address unless it is the node's "ns.".
    let before = serial(&root, ROOT);
    anhui.stop();
    let [own, lame] = ["ns", "ns9"].map(|host| format!("--name-server={host}.cma-ah.{ROOT}"));
    let peer = anhui.peer.to_string();
    anhui = launch(Arc::clone(&anhui.folder), &[&own, &lame, "--peer", &peer]);
    eventually("the root publishes the change", || ds("13").answers.is_empty());
    assert_eq!(data(&referral().authorities), [format!("ns.cma-ah.{ROOT}.")]);
    assert!(data(&referral().additionals) == ["127.0.0.1"] && serial(&root, ROOT) > before);
    anhui.stop();
}

#[test]
fn a_custodian_does_not_inherit_the_closed_node_s_ds_records() {
    let root = signed(&["cma"], &["--root"]);
    let mut anhui = signed(&["cma-ah"], &["--node=CMA-AH", "--name-server=ns1.example.org"]);
    root.admit(&anhui);
    let day = anhui.register_own("DAY", &[]);
    root.close(&mut anhui);
    let _custodian = Custodian::appointed(&root, "CMA-AH");
    assert!(root.ask(&format!("cma-ah.{ROOT}"), RecordType::DS).answers.is_empty() && !root.naptr(&day).is_empty());
}

#[test]
fn settings_that_would_make_a_zone_unreachable_or_bogus_are_caught_at_the_start() {
    let folder = scratch();
    let file = |name: &str, text: &str| {
        std::fs::write(folder.path().join(name), text).unwrap();
        folder.path().join(name).display().to_string()
    };
    let check = |settings: &str| run(moid().args(["config", "check", &file("moid.toml", settings)]), "");
    let is_caught =
        |more: &[&str]| Node::with(&[&["--dns", "0.0.0.0:0"], more].concat()).log().contains("DNS_ADDRESS_MISSING");
    assert!(
        is_caught(&[])
            && !is_caught(&["--dns-address", "127.0.0.1"])
            && !is_caught(&["--name-server", "ns1.example.org"])
    );
    check("dns-address = \"0.0.0.0\"").refused("no resolver can reach");

    let key = file("key", &format!("hmac-sha256:key:{}", "A".repeat(32)));
    let with_ds = |text: &str| check(&format!("transfer-key = {key:?}\nds-records = {:?}", file("moid.ds", text)));
    with_ds(&format!("; as dig prints it\n{NAMED}. 60 IN DS 1 13 2 {} {}\n\n", &DIGEST[..56], &DIGEST[56..])).ok();
    with_ds("").refused("give 1 to 16 DS records");
    for wrong in ["1 13 2 00", "70000 13 2 DIGEST", "1 13 9 DIGEST", "1 13 2 DIGEST0", "1 13 2 气温"] {
        with_ds(&format!("\n{NAMED} DS {}", wrong.replace("DIGEST", DIGEST))).refused("line 2: it is not a DS record");
    }
    with_ds(&format!("{ROOT} DS 1 13 2 {DIGEST}")).refused("is not the zone of this node");
    let other = file("other.ds", &format!("cma-ah.{ROOT} DS 1 13 2 {DIGEST}"));
    check(&format!("ds-records = {other:?}")).refused("needs transfer-key");
    let refusal = Node::launch(moid(), scratch(), &["--transfer-key", &key, "--ds-records", &other]).err().unwrap();
    assert!(refusal.contains("is not the zone of this node"), "{refusal}");
}
