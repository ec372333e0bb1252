//! The pages of services, nodes and reviews, in a real browser.

use super::python;
use crate::federation::root;
use crate::harness::{D3, NOBODY, Node, run};
use crate::reviews::Reviewed;
use crate::services::{Office, day};

fn story(name: &str, node: &Node, arguments: &[&str]) -> String {
    run(python("service_pages.py").args([name, &format!("http://{}", node.http)]).args(arguments), "").ok()
}

#[test]
#[ignore = "needs chromium and chromedriver"]
fn in_a_browser_a_customer_applies_from_a_products_page_and_takes_it_back() {
    let office = Office::open();
    let product = office.register("SURF", &["--title=地面逐小时观测"]);
    office.register("RADAR", &["--title=雷达拼图"]);
    office.register("RADAR2", &["--title=雷达基数据", "--level=secret"]);
    let id = story("apply", &office.node, &[&office.user, &product, &day(30)]);
    let shown = office.service(&office.user, &["show", &id, "--json"]).json().remove(0);
    assert_eq!(shown["products"], serde_json::json!([product, format!("{D3}.RADAR")]));
    assert_eq!([&shown["until"], &shown["taken_back"]], [&serde_json::json!(day(30)), &true.into()]);
}

#[test]
#[ignore = "needs chromium and chromedriver"]
fn in_a_browser_a_service_until_9027_is_questioned_shortened_and_revoked_with_a_note() {
    let office = Office::open();
    let id = office.apply(&[&office.product], [0, 7_000 * 365]).ok();
    let service = story("decide", &office.node, &[&office.owner, &id, &day(30)]);
    let public = office.node.get(NOBODY, &format!("/api/v1/records/{service}"));
    assert!(public.body.contains(&day(30)) && public.body.contains("合同终止") && !public.body.contains("AIRPORT"));
}

#[test]
#[ignore = "needs chromium, chromedriver, poppler-utils and zbarimg"]
fn in_a_browser_a_certificates_first_page_has_its_code_and_issuer_before_the_start() {
    let office = Office::open();
    let title =
        |number| format!("--title=中国地面气象站逐小时观测资料（第{number}分区，含气温、气压、湿度、风和降水）");
    let products: Vec<String> =
        (0..40).map(|number| office.register(&format!("SURF.HOUR.P{number}"), &[&title(number)])).collect();
    for count in [8, 40] {
        let chosen: Vec<&str> = products.iter().take(count).map(String::as_str).collect();
        let service = office.service(&office.owner, &["approve", &office.apply(&chosen, [3, 9]).ok()]).ok();
        let pages = story("certificate", &office.node, &[&office.user, &service, &day(3)]);
        assert_eq!(pages == "1", count == 8, "{count} products on {pages} pages");
    }
}

#[test]
#[ignore = "needs chromium and chromedriver"]
fn in_a_browser_the_lag_of_a_province_that_is_down_is_unknown() {
    let root = root();
    let (_beijing, mut anhui) = (root.province("CMA-BJ"), root.province("CMA-AH"));
    anhui.stop();
    story("nodes", &root, &[&root.admin]);
}

#[test]
#[ignore = "needs chromium and chromedriver"]
fn in_a_browser_an_import_is_reviewed_by_ticks_and_then_all_at_once() {
    let office = Reviewed::open();
    let rows: String = (0..60).map(|number| format!("{D3}.S{number},自动站{number}号逐小时观测\n")).collect();
    office.write(&["import", &office.node.file("a.csv", format!("moid,title\n{rows}")), "--under", D3]).ok();
    story("reviews", &office.node, &[&office.node.admin]);
    assert_eq!([0, 58, 59].map(|number| office.is_known(&format!("{D3}.S{number}"))), [true, true, false]);
}
