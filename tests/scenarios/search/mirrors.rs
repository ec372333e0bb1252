//! A node searches, counts and gives to harvesters what it mirrors.

use serde_json::json;

use super::{NONE, counted, names};
use crate::federation::{AH, root};
use crate::harness::{NOBODY, eventually};

#[test]
fn the_root_covers_the_public_records_of_every_node() {
    let mut root = root();
    let mut anhui = root.province("CMA-AH");
    root.register("NATIONAL", &["--title", "全国气温"]);
    let [open, _] =
        ["OPEN", "KEPT"].map(|own| anhui.register_own(own, &["--title", "安徽气温", "--set", "contact.address=MARK"]));
    anhui.register_own("STUB", &["--title", "内部气温", "--level", "internal"]);
    root.await_mirror_of(&anhui);

    assert_eq!(root.search(NOBODY, "气温", "")["facets"]["node"], counted(&[("CMA-AH", 2), ("CMA", 1)]));
    assert_eq!(names(&root.search(NOBODY, "气温", "&owner=CMA-AH/CMA-AH")), ["KEPT", "OPEN"]);
    assert_eq!(root.hits(NOBODY, "stub"), ["STUB"]);
    assert_eq!(root.hits(&root.admin, "mark"), NONE);
    let counts = root.get(NOBODY, "/api/v1/counts").json();
    assert_eq!([&counts["total"], &counts["nodes"][1]["count"], &counts["months"][0]["count"]], [3, 2, 3]);
    assert_eq!(root.harvest("&set=CMA-AH:D3"), [open.clone(), format!("{AH}.KEPT")]);
    assert_eq!(root.harvest("").len(), 3);

    anhui.admin(&["update", &open, "--level", "secret"]);
    root.await_mirror_of(&anhui);
    assert_eq!(names(&root.search_now(NOBODY, "安徽", "")), ["KEPT"]);
    assert_eq!(root.harvest("&set=CMA-AH"), [format!("{AH}.KEPT")]);

    // A mirror that starts again numbers its arcs anew.
    root.stop();
    std::fs::remove_dir_all(root.path("data/mirrors")).unwrap();
    root.start_again();
    root.await_mirror_of(&anhui);
    anhui.admin(&["update", &format!("{AH}.STUB"), "--level", "public"]);
    root.await_mirror_of(&anhui);
    assert_eq!(names(&root.search(NOBODY, "气温", "&node=CMA-AH")), ["STUB", "KEPT"]);

    anhui.stop();
    eventually("hits say that their node is down", || {
        root.search(NOBODY, "安徽", "")["records"][0]["partial"] == json!(true)
    });
}

#[test]
fn a_trusted_follower_finds_no_more_and_nothing_once_it_stops_following() {
    let root = root();
    let anhui = root.province("CMA-AH");
    anhui.register_own("OPEN", &["--title", "hail", "--set", "contact.address=MARK"]);
    anhui.register_own("SECRET", &["--title", "hail", "--level", "secret"]);
    anhui.admin(&["node", "trust", "CMA", "full"]);
    eventually("the mirror is whole", || root.mirror_of(&anhui)["trust"] == "full");
    root.await_mirror_of(&anhui);
    assert_eq!((root.hits(&root.admin, "hail"), root.hits(&root.admin, "mark")), (vec!["OPEN".to_owned()], Vec::new()));

    root.register("NATIONAL", &["--title", "sleet"]);
    assert_eq!(anhui.hits(NOBODY, "sleet"), NONE);
    anhui.admin(&["follow", "1.2.156.416.CMA"]);
    anhui.await_mirror_of(&root);
    assert_eq!(anhui.hits(NOBODY, "sleet"), ["NATIONAL"]);
    anhui.admin(&["follow", "1.2.156.416.CMA", "--stop"]);
    eventually("the mirror is no longer searched", || anhui.hits(NOBODY, "sleet").is_empty());
}

#[test]
fn a_harvest_never_passes_over_a_mirror_that_is_not_open() {
    let mut root = root();
    let anhui = root.province("CMA-AH");
    let record = anhui.register_own("OPEN", &["--title", "安徽气温"]);
    root.await_mirror_of(&anhui);
    root.restart();
    assert_eq!(root.harvest(""), [record.as_str()]);

    root.stop();
    let mirror = root.path("data/mirrors/CMA-AH");
    std::fs::remove_dir_all(&mirror).unwrap();
    std::fs::write(&mirror, "in the way").unwrap();
    root.start_again();
    assert_eq!(root.get(NOBODY, "/oai?verb=ListIdentifiers&metadataPrefix=oai_dc").status, 503);
    assert_eq!(root.harvest("&set=CMA"), NONE);
    std::fs::remove_file(&mirror).unwrap();
    root.await_mirror_of(&anhui);
    assert_eq!(root.harvest(""), [record]);
}
