//! Moving services in through the upload pages.

use super::{Browser, between, field, shows};
use crate::harness::{D3, Node};

#[test]
fn a_sheet_of_services_is_checked_mapped_and_confirmed() {
    let node = Node::start();
    let (browser, product) = (Browser::of(&node, &node.admin), node.register("A", &[]));
    let form = browser.get(between(&browser.get("/console/services").body, "id=\"move-in\" href=\"", "\""));
    let csv = format!(
        "编号,用户代码,用户名称,产品,服务期限,用途,备注\n{D3}-S.202504.GT30I,PORT,示例港口,{product},2025-04-01至长期,调度,甲\n"
    );
    let hidden = ["services", "under"].map(|name| (name, field(&form, name)));
    let uploaded =
        browser.upload_with(&hidden.each_ref().map(|(name, value)| (*name, value.as_str())), "台账.csv", csv);
    let (path, stopped) = (uploaded.header("location"), browser.follow(&uploaded));
    shows(&stopped, 200, "data-code=\"SERVICE_CODE_COLUMN_MISSING\"");
    let mapped = browser.follow(&browser.submit(path, &stopped, &[("map.0", "moid"), ("do", "check")]));
    shows(&mapped, 200, "this node has no organisation PORT");
    let checked = browser.follow(&browser.submit(path, &mapped, &[("add_organisations", "yes"), ("do", "check")]));
    shows(&checked, 200, "organisations to be added (1): PORT");
    assert_eq!(node.admin(&["service", "list", "--json"]), "");
    shows(&browser.follow(&browser.submit(path, &checked, &[("do", "confirm")])), 200, "<dt>created</dt><dd>1</dd>");
    shows(&browser.get("/console/services"), 200, "示例港口");
    shows(&browser.get(&format!("{path}/result")), 200, ",created,");
    shows(&browser.get("/console/batches"), 200, "data services: 台账.csv");
}
