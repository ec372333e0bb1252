//! Gateways and deliveries, for a provider who has no terminal.

use super::{Browser, MARKUP, between, keeps_text, shows};
use crate::harness::{D3, NOBODY};
use crate::services::Office;

#[test]
fn a_provider_authorises_a_gateway_and_pages_through_its_deliveries_to_a_receipt() {
    let office = Office::open();
    let Office { node, owner, product, .. } = &office;
    let (gateway, service, browser) = (node.member("GATE"), office.approved([-1, 9]), Browser::of(node, owner));
    let change =
        |action, code| browser.post("/console/gateways", &[("do", action), ("organisation", code), ("arc", D3)]);
    shows(&change("add", "GAET"), 422, "no organisation GAET");
    shows(&browser.follow(&change("add", "GATE")), 200, "Test unit GATE");
    assert_eq!(office.check(&gateway, &service, product), "yes");

    let line = |size| serde_json::json!({"moid": service, "name": MARKUP, "size": size, "sha256": "00".repeat(32)});
    let log: String = (0..51).map(|size| format!("{}\n", line(size))).collect();
    node.run(&gateway, &["gateway", "send", &node.file("log.jsonl", log)]).ok();
    let link = |page: &super::Answer, start: &str| {
        format!("{start}{}", between(&page.body, start, "\"").replace("&#38;", "&"))
    };
    let application = node.resolve(owner, &service)["service"]["application"].clone();
    let first = browser.get(&link(&browser.get(&format!("/console/services/{application}")), "/console/deliveries?"));
    keeps_text(&first);
    let last = browser.get(&link(&first, "/console/deliveries?"));
    assert_eq!([&first, &last].map(|page| page.body.matches("/console/receipt?").count()), [50, 1]);
    let receipt =
        node.file("receipt.der", node.download(NOBODY, &link(&last, "/console/receipt?"), &[&browser.cookie]));
    let [_, anchor] = office.papers(&service);
    assert_eq!(node.run(NOBODY, &["verify", &receipt, "--trust", &anchor, "--json"]).json()[0]["size"], 0);
    shows(&Browser::of(node, &office.stranger).get(&link(&last, "/console/receipt?")), 403, "are for its provider");
    shows(&browser.get(&format!("/console/find?sha256={}", "00".repeat(32))), 200, "Test unit AIRPORT");

    let asked = change("remove", "GATE");
    shows(&asked, 200, "GATE will no longer check services");
    assert_eq!(office.check(&gateway, &service, product), "yes");
    shows(
        &browser.follow(&browser.submit("/console/gateways", &asked, &[("confirmed", "yes")])),
        200,
        "no gateway yet",
    );
    assert_eq!(office.check(&gateway, &service, product), "NOT_A_GATEWAY");
}
