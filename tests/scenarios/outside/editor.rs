//! The record editor and the archive's pages, in a real browser.

use super::python;
use crate::archives::Archive;
use crate::harness::{D3, Node, run};

#[track_caller]
fn tell(story: &str, node: &Node, arguments: &[&str]) -> String {
    run(python("editor.py").args([story, &format!("http://{}", node.http)]).args(arguments), "").ok()
}

#[test]
#[ignore = "needs chromium and chromedriver"]
fn in_a_browser_enter_and_back_make_no_record_of_their_own() {
    let node = Node::start();
    let moid = tell("register", &node, &[&node.member("NMIC"), D3]);
    let listed = node.admin(&["list", D3]);
    assert!(listed.lines().count() == 1 && listed.contains(&moid), "{listed}");
}

#[test]
#[ignore = "needs chromium and chromedriver"]
fn in_a_browser_a_long_form_grows_in_place_and_changes_its_profile() {
    let node = Node::start();
    tell("long_form", &node, &[&node.member("NMIC"), D3]);
    assert_eq!(node.admin(&["list", D3]), "");
}

#[test]
#[ignore = "needs chromium and chromedriver"]
fn in_a_browser_colleagues_edit_withdraw_and_transfer_and_a_reader_only_reads() {
    let node = Node::start();
    let (token, next) = (node.member("NMIC"), node.register("NEXT", &[]));
    node.admin(&["org", "add", "NCC", "--name", "国家气候中心"]);
    let reader = node.admin(&["token", "create", "--org", "NMIC"]);
    let moid = node.run(&token, &["register", "--under", D3, "--title=地面气温", "--reserve"]).ok();
    tell("colleagues", &node, &[&token, &reader, &moid, &next]);
    let record = node.resolve(&node.admin, &moid);
    let metadata = ["title", "creator", "subject"].map(|element| &record["metadata"][element][0]);
    assert_eq!(metadata, ["地面气温日值", "信息中心", "气温"]);
    assert_eq!([&record["reason"], &record["successor"], &record["owner"]], ["已由新版替代", next.as_str(), "NCC"]);
}

#[test]
#[ignore = "needs chromium and chromedriver"]
fn in_a_browser_an_archive_gets_an_item_is_lent_and_is_counted() {
    let archive = Archive::open();
    let ([file, _], reader) = ([1, 2].map(|number| archive.file(number, &[])), archive.node.member("NCC"));
    let item = tell("archive", &archive.node, &[&archive.keeper, &reader, &file.moid, &file.tag]);
    assert_eq!(archive.node.resolve(&archive.keeper, &item)["metadata"]["parent"][0], file.moid);
}
