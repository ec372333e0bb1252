//! The pages of other nodes' records.

use super::{shows, visit};
use crate::federation::{AH, root};
use crate::harness::{NOBODY, eventually};

const PROFILE: &str = r#"
format = 1
name = "station"
extends = "dc"
elements = [{ id = "station", zh = "区站号", en = "Station number", definition = "The station's number" }]
"#;

#[test]
fn another_nodes_record_is_shown_without_its_profile_and_while_it_is_down() {
    let root = root();
    let (mut anhui, beijing) = (root.province("CMA-AH"), root.province("CMA-BJ"));
    anhui.admin(&["profile", "add", &anhui.file("station.toml", PROFILE)]);
    let moid = anhui.register_own("HEFEI", &["--profile=station", "--title=合肥站", "--set=station=58321"]);
    root.await_mirror_of(&anhui);

    let page = format!("/{moid}?info");
    let plain = visit(&root, NOBODY, &page);
    shows(&plain, 200, &["<h1>合肥站", "lacks the profile", ">station<", "58321", "CMA-AH/CMA-AH", "?format=datacite"]);
    assert!(!plain.body.contains("?format=csv") && !plain.body.contains("as of"));
    shows(&visit(&root, NOBODY, &format!("/versions/{moid}")), 200, &["First registered"]);

    let (tree, own_site) = (format!("/browse/{AH}"), format!("href=\"http://{}/browse/{AH}\"", anhui.http));
    shows(&visit(&root, NOBODY, &tree), 200, &["mirrors", &own_site, "1 record", "合肥站"]);
    shows(&visit(&beijing, NOBODY, &tree), 200, &["no live mirror", &own_site]);

    // A guess needs the tree, but any node can try the text as it should have been spelt.
    let offer = ["Probably mistyped", &format!("href=\"{page}\""), "合肥站"];
    shows(&visit(&root, NOBODY, &page.replace("HEFEI", "HEFIE")), 404, &offer);
    shows(&visit(&beijing, NOBODY, &page.replace("156", "165")), 400, &offer);

    anhui.stop();
    eventually("the root has noticed", || root.mirror_of(&anhui)["state"] == "down");
    shows(&visit(&root, NOBODY, &page), 200, &["may be out of date", "as of", "58321"]);
    shows(&visit(&beijing, NOBODY, &page), 200, &["may be out of date", "as of", "58321"]);
    shows(&visit(&beijing, NOBODY, &format!("/{AH}.NONE?info")), 503, &["does not mean that there is no such record"]);
}
