//! The pages for everyone, in a real browser.

use super::python;
use crate::harness::{Node, run};
use crate::pages::Catalogue;

#[test]
#[ignore = "needs chromium, chromedriver and zbarimg"]
fn a_visitor_searches_reads_scans_and_prints() {
    let node = Node::start();
    let Catalogue { daily, service, airport, .. } = Catalogue::on(&node);
    let site = format!("http://{}", node.http);
    assert_eq!(run(python("pages.py").args([site, daily, service, airport]), "").ok(), "done");
}
