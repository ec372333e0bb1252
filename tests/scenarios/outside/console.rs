//! The console, in a real browser.

use super::python;
use crate::harness::{NOBODY, Node, run};
use crate::services::{Office, day};

#[test]
#[ignore = "needs chromium and chromedriver"]
fn in_a_browser_staff_sign_in_upload_a_gbk_csv_confirm_and_resolve() {
    let node = Node::start();
    let (token, site) = (node.member("NMIC"), format!("http://{}", node.http));
    let moid = run(python("console.py").args(["upload", &site, &token]), "").ok();
    let record = node.resolve(NOBODY, &moid);
    assert_eq!(record["metadata"]["title"][0], "安徽省地面气温日值");
    assert_eq!(record["metadata"]["contact"][0]["phone"][0], "138****0000");
}

#[test]
#[ignore = "needs chromium, chromedriver and zbarimg"]
fn in_a_browser_a_service_is_applied_for_approved_and_printed() {
    let office = Office::open();
    let site = format!("http://{}", office.node.http);
    let arguments = ["service", &site, &office.user, &office.owner, &office.product, &day(30)];
    let service = run(python("console.py").args(arguments), "").ok();
    assert_eq!(office.relationship(&office.user, &service), "party");
    assert_eq!(office.relationship(&office.user, &office.product), "party");
}
