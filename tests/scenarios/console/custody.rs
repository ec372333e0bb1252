//! Appointing a custodian on the root's page of nodes.

use super::{Browser, between, shows};
use crate::custody::Custodian;
use crate::federation::root;

const NODES: &str = "/console/nodes";

#[test]
fn the_root_shows_a_closed_node_and_asks_before_it_appoints_a_custodian() {
    let root = root();
    root.close(&mut root.province("CMA-AH"));
    let browser = Browser::of(&root, &root.admin);
    shows(&browser.get(NODES), 200, "It has no custodian");

    let custodian = Custodian::of(&root, "CMA-AH");
    let fingerprint = custodian.take_over(&[]).ok();
    let page = browser.get(NODES);
    shows(&page, 200, "Application for custody");
    let question = browser.submit(NODES, &page, &[("do", "appoint")]);
    shows(&question, 200, "secret records and contact details");
    assert!(question.body.contains(&fingerprint[7..20]) && custodian.take_over(&[]).ok() == fingerprint);

    let done = browser.follow(&browser.submit(NODES, &question, &[("confirmed", "yes")]));
    shows(&done, 200, "The custodian of CMA-AH was appointed.");
    assert!(
        between(&done.body, "id=\"nodes\"", "</section>").contains(">Custody<") && !done.body.contains("no custodian")
    );
    let (node, _) = custodian.serve(&[]);
    shows(&Browser::of(&node, &node.admin).get("/console/audit"), 200, "Took over a closed node");
}
