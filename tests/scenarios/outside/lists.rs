//! The console's lists, its first screen, grants and organisations, in a real browser.

use super::python;
use crate::harness::{D3, Node, run};
use crate::services::Office;

#[track_caller]
fn story(node: &Node, name: &str, arguments: &[&str]) {
    run(python("lists.py").args([name, &format!("http://{}", node.http)]).args(arguments), "").ok();
}

#[test]
#[ignore = "needs chromium and chromedriver"]
fn in_a_browser_what_waits_leads_to_lists_that_are_searched_sorted_paged_and_exported() {
    let office = Office::open();
    let rows: String = (0..120).map(|row| format!("{D3}.R{row},{}{row}号\n", ["气温", "降水"][row % 2])).collect();
    let file = office.node.file("a.csv", format!("MOID,title\n{rows}"));
    office.node.run(&office.owner, &["import", &file, "--under", D3]).ok();
    office.approved([0, 9]);
    office.apply(&[&office.product], [0, 9]).ok();
    story(&office.node, "lists", &[&office.owner]);
}

#[test]
#[ignore = "needs chromium and chromedriver"]
fn in_a_browser_a_grant_is_questioned_and_one_of_two_is_taken_back() {
    let office = Office::open();
    office.node.run(&office.owner, &["grant", &office.product, "--org", "NCC"]).ok();
    story(&office.node, "grants", &[&office.node.admin, &office.owner, &office.product]);
    let left = office.node.run(&office.node.admin, &["grants", "--json"]).json();
    assert!(left.len() == 1 && left[0]["grantor"].is_null(), "{left:?}");
    assert_eq!(office.relationship(&office.stranger, &office.product), "party");
}

#[test]
#[ignore = "needs chromium and chromedriver"]
fn in_a_browser_organisations_are_renamed_merged_and_retired_and_a_token_is_revoked() {
    let office = Office::open();
    story(&office.node, "organisations", &[&office.node.admin]);
    assert_eq!(office.relationship(&office.stranger, &office.product), "owner");
    office.node.run(&office.user, &["org", "list"]).refused("ORGANISATION_RETIRED");
    office.node.run(&office.owner, &["org", "list"]).refused("TOKEN_REVOKED");
}
