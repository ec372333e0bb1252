//! Look-ups and passthrough across nodes.

use serde_json::json;

use super::{ABC, NONE, last_segments};
use crate::federation::root;
use crate::harness::{NOBODY, eventually, files_under};

#[test]
fn every_node_is_asked_for_the_caller_and_one_that_is_down_is_named() {
    let root = root();
    let (mut anhui, hubei) = (root.province("CMA-AH"), root.province("CMA-HB"));
    hubei.await_word_of(&anhui);
    anhui.await_word_of(&hubei);
    let (party, stranger) = (hubei.member("AIRPORT"), hubei.member("NCC"));
    let digest_of = format!("--digest-of={}", anhui.file("电话13812340000.txt", "abc"));
    let open = anhui.register_own("OPEN", &[&digest_of, "--url=https://a.example/open", "--passthrough"]);
    let closed = [&digest_of, "--url=https://a.example/closed", "--passthrough", "--level=internal"];
    let closed = anhui.register_own("CLOSED", &closed);
    anhui.admin(&["grant", &closed, "--org=CMA-HB/AIRPORT"]);
    hubei.register_own("COPY", &["--digest-of", &hubei.file("copy", "abc")]);

    assert_eq!(hubei.found(&party, "sha256", ABC), ["COPY", "OPEN", "CLOSED"]);
    for token in [NOBODY, &stranger, &hubei.admin] {
        let answer = hubei.look_up(token, "sha256", ABC);
        assert!(last_segments(&answer) == ["COPY", "OPEN"] && answer["partial"] == false, "{answer}");
        assert!(!answer.to_string().contains("13812340000"), "{answer}");
        assert_eq!(hubei.found(token, "url", "https://a.example/closed"), NONE);
        assert_eq!(hubei.get(token, &format!("/{closed}/a.nc")).status, 404);
    }
    assert_eq!(hubei.get(&party, &format!("/{closed}/a.nc")).header("location"), "https://a.example/closed/a.nc");
    root.await_mirror_of(&anhui);
    for node in [&root, &hubei] {
        assert_eq!(
            node.get(NOBODY, &format!("/{open}/2026/a.nc")).header("location"),
            "https://a.example/open/2026/a.nc"
        );
    }
    let has_contact = |bytes: Vec<u8>| bytes.windows(11).any(|window| window == b"13812340000");
    assert!(!files_under(&root.path("data")).iter().any(|file| std::fs::read(file).is_ok_and(has_contact)));

    anhui.stop();
    let answer = hubei.look_up(&party, "sha256", ABC);
    assert!(last_segments(&answer) == ["COPY", "OPEN"] && answer["unreachable"] == json!(["CMA-AH"]), "{answer}");
    let ran = hubei.run(NOBODY, &["find", "--url=https://a.example/closed"]);
    assert!(ran.status == 3 && ran.err.contains("no answer from CMA-AH"), "{ran:?}");
    assert_eq!(hubei.get(NOBODY, &format!("/{open}/a.nc")).header("location"), "https://a.example/open/a.nc");
    eventually("the root answers from its mirror", || {
        let answer = root.look_up(&root.admin, "sha256", ABC);
        last_segments(&answer) == ["OPEN", "COPY"] && answer["records"][0]["partial"] == true
    });
    assert_eq!(root.get(NOBODY, &format!("/{open}/a")).header("location"), "https://a.example/open/a");
}
