//! Records that were stored, mirrored and indexed under the first rules of masking, which missed landlines and
//! damaged digests. `tests/fixtures/make-old-masks.sh` wrote the folders.

use std::path::Path;

use super::AH;
use crate::harness::{NOBODY, Node, copy_folder, eventually, moid, path_of, scratch};

const CONTACTS: [&str; 4] = ["60000001", "60000002", "zhangsan", "100000001"];
const DATA: [&str; 2] = ["T@850hPa.nc", "9f86d081884c7d65a13857770001a0c55ad015a3bf4f1b2b0b822cd15d6c15b0"];

/// The two nodes know each other by their peer addresses, so those stay as they were.
fn opened(name: &str, peer: &str) -> Node {
    let folder = scratch();
    let fixture = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/masking-0").join(name);
    copy_folder(&fixture, &folder.path().join("data"));
    Node::launch(moid(), folder, &["--peer", peer]).unwrap()
}

fn resolved(node: &Node, own: &str) -> String {
    node.resolve(NOBODY, &format!("{AH}.{own}")).to_string()
}

#[track_caller]
fn assert_no_contact_is_shown(node: &Node) {
    let missed = format!("{AH}.MISSED");
    let mut answers = vec![
        resolved(node, "MISSED"),
        node.run(NOBODY, &["list", AH, "--json"]).ok(),
        node.search(NOBODY, "降水", "").to_string(),
        node.get(NOBODY, "/oai?verb=ListRecords&metadataPrefix=oai_dc").body,
        node.get(NOBODY, "/oai?verb=ListRecords&metadataPrefix=datacite").body,
        node.get(NOBODY, &path_of(&missed)).body,
        node.get_as(NOBODY, &format!("/{missed}?info"), "text/html").body,
    ];
    for answer in &answers {
        assert!(answer.contains("电话0551-********，z***@***，QQ：***"), "{answer}");
    }
    answers.push(resolved(node, "GONE"));
    for contact in CONTACTS {
        assert!(answers.iter().all(|answer| !answer.contains(contact)), "{contact}");
        assert_eq!(node.search(NOBODY, contact, "")["total"], 0, "{contact}");
    }
    assert_eq!(node.resolve(NOBODY, &missed)["redacted"], serde_json::json!(["description"]));
    assert!(resolved(node, "OPENED").contains("0551-60000003"));
}

#[track_caller]
fn assert_data_is_whole(node: &Node) {
    let shown = resolved(node, "DAMAGED");
    assert!(DATA.iter().all(|data| shown.contains(data)) && shown.contains(r#""redacted":[]"#), "{shown}");
}

#[test]
fn records_of_an_earlier_release_are_shown_by_today_s_rules() {
    // With its source down, a mirror can mask more, but cannot give back what was masked.
    let root = opened("root", "127.61.8.1:4162");
    eventually("the mirror answers", || root.run(NOBODY, &["resolve", &format!("{AH}.MISSED")]).status == 0);
    assert!(root.holds(CONTACTS[0]));
    assert_no_contact_is_shown(&root);
    assert_eq!(root.resolve(NOBODY, &format!("{AH}.DAMAGED"))["partial"], true);

    let anhui = opened("province", "127.61.8.2:4162");
    assert_no_contact_is_shown(&anhui);
    assert_data_is_whole(&anhui);
    assert_eq!(anhui.search(NOBODY, DATA[1], "")["total"], 1);
    assert_eq!(anhui.search(&anhui.admin, CONTACTS[0], "")["total"], 1);

    // A live mirror asks the source only for a record in which something may have been masked wrongly.
    root.await_mirror_of(&anhui);
    let forwards = root.forwards();
    assert_eq!(resolved(&root, "MISSED"), resolved(&anhui, "MISSED"));
    assert_eq!(root.forwards(), forwards);
    eventually("the source is reached", || !resolved(&root, "DAMAGED").contains("partial"));
    assert_data_is_whole(&root);

    let late = root.province("CMA-BJ");
    late.admin(&["follow", "1.2.156.416.CMA-AH"]);
    late.await_mirror_of(&anhui);
    assert!(late.holds("60000003") && !CONTACTS.iter().any(|contact| late.holds(contact)));
    for own in ["MISSED", "GONE", "DAMAGED"] {
        assert_eq!(resolved(&late, own), resolved(&anhui, own));
    }

    // A new version is stored by today's rules, and mends every mirror.
    anhui.admin(&["update", &format!("{AH}.DAMAGED"), "--set", "rights=问 duty@example.org"]);
    root.await_mirror_of(&anhui);
    let forwards = root.forwards();
    assert!(resolved(&root, "DAMAGED").contains(DATA[1]) && root.forwards() == forwards);
    assert_eq!(root.search(NOBODY, DATA[1], "")["total"], 1);
}
