//! The page of dead links.

use super::{Browser, between, field, shows};
use crate::harness::{D3, Node};
use crate::links::checking;
use crate::links::site::Site;

#[test]
fn an_owner_checks_its_links_and_goes_on_to_a_bulk_change() {
    let (site, node) = (Site::at(1), checking(&[]));
    let [owner, stranger] = ["NMIC", "NCC"].map(|code| node.member(code));
    let paths = [("SET.A", "/301/200/a"), ("SET.B", "/301/200/b"), ("ODD", "/404/zzmark\"><x-evil>")];
    node.link(&owner, paths.map(|(own, path)| (own, site.url(path))));
    let browser = Browser::of(&node, &owner);
    let page = browser.follow(&browser.post("/console/links", &[("prefix", D3)]));
    shows(&page, 200, "/404/zzmark&#34;&#62;&#60;x-evil&#62;");
    shows(&page, 200, "moved 2");
    assert!(!browser.get("/console/links?status=moved").body.contains("zzmark"));
    let others = Browser::of(&node, &stranger).get("/console/links");
    assert!(others.body.contains("moved 0") && !others.body.contains(&site.address.to_string()), "{others:?}");

    let link = between(between(&page.body, "id=\"fixes\"", "</section>"), "href=\"", "\"").replace("&#38;", "&");
    let selection = browser.get(&link);
    shows(&selection, 200, "data-total=\"2\"");
    let [from, to] = ["url_from", "url_to"].map(|name| field(&selection, name));
    let planned = browser.post(&link, &[("do", "urls"), ("url_from", &from), ("url_to", &to)]);
    browser.follow(&browser.submit(planned.header("location"), &browser.follow(&planned), &[("do", "confirm")]));
    assert_eq!(node.await_link("SET.B", "alive")["url"], site.url("/200/b"));

    let refused = browser.post("/console/links", &[("prefix", "1.2.156.416.CMA-AH")]);
    shows(&refused, 409, "LINKS_OF_OTHER_NODE");
    assert_eq!(field(&refused, "prefix"), "1.2.156.416.CMA-AH");
}

#[test]
fn a_node_that_checks_no_links_says_so() {
    let node = Node::start();
    shows(&Browser::of(&node, &node.admin).get("/console/links"), 200, "this node does not check links");
}
