//! An archive's items, loans and inventories in the console.

use super::{Browser, MARKUP, between, field, keeps_text, shows};
use crate::archives::Archive;
use crate::harness::{Answer, NOBODY};

const LOANS: &str = "/console/loans";

#[test]
fn an_item_is_added_from_its_file_and_is_then_among_its_children() {
    let archive = Archive::open();
    let (file, browser) = (archive.file(1, &[]).moid, Browser::of(&archive.node, &archive.keeper));
    assert_eq!(field(&browser.get("/console/register"), "profile"), "archive-file");
    let path = format!("/console/records/{file}");
    let link = between(&browser.get(&path).body, "id=\"add-item\" href=\"", "\"").to_owned();
    let form = browser.get(&link);
    shows(&form, 200, "it is inherited: 示例气象站");
    assert!(form.body.contains("name=\"text.C5.0\" required") && !form.body.contains("name=\"text.C6.0\" required"));
    let typed = [("C4", "1"), ("C5", "一月报表"), ("C8", "19980131"), ("C9", "1"), ("C21", "4"), ("C23", "无")];
    let names = typed.map(|(element, _)| format!("text.{element}.0"));
    let typed: Vec<_> = names.iter().map(String::as_str).zip(typed.map(|(_, text)| text)).collect();
    let preview = browser.submit(&link, &form, &typed);
    shows(&preview, 200, "id=\"proposal\"");
    let page = browser.follow(&browser.submit(&link, &preview, &[("do", "publish")]));
    let item = between(&page.body, "id=\"moid\">", "<");
    assert_eq!(archive.node.resolve(NOBODY, item)["metadata"]["parent"][0], file);
    assert!(between(&browser.get(&path).body, "id=\"items\"", "</section>").contains(item));
    shows(&archive.node.get(NOBODY, &format!("/browse/{file}")), 200, "一月报表");
}

#[test]
fn a_loan_is_applied_for_rejected_lent_and_returned() {
    let archive = Archive::open();
    let (node, file) = (&archive.node, archive.file(1, &[]).moid);
    let [keeper, reader, stranger] =
        [archive.keeper.clone(), node.member("NCC"), node.member("NMIC")].map(|token| Browser::of(node, &token));
    let path = format!("/console/borrow/{file}");
    shows(&reader.get(&format!("/{file}?info")), 200, &path);
    assert!(!node.get(NOBODY, &format!("/{file}?info")).body.contains(&path));
    assert!(keeper.get(&path).body.contains("value=\"lend\"") && !reader.get(&path).body.contains("value=\"lend\""));
    let late = reader.post(&path, &[("borrower", MARKUP), ("until", "2001-01-01")]);
    assert_eq!((late.status, field(&late, "borrower").as_str()), (422, MARKUP));

    let apply = || {
        let page = reader.follow(&reader.post(&path, &[("borrower", MARKUP)]));
        assert!(page.body.contains("Take back") && !page.body.contains("value=\"approve\""));
        between(&page.body, "<h1>Loan ", "<").to_owned()
    };
    let decide = |browser: &Browser, step, number: &str| {
        browser.post(&format!("{LOANS}/{number}"), &[("do", step), ("reason", "正在修复")])
    };
    shows(&keeper.follow(&decide(&keeper, "reject", &apply())), 200, "was not lent");
    shows(&reader.get(&format!("{LOANS}?status=rejected")), 200, "data-total=\"1\"");
    let number = apply();
    keeps_text(&keeper.get(&format!("{LOANS}?status=waiting")));
    shows(&stranger.get(LOANS), 200, "data-total=\"0\"");
    assert_eq!([&reader, &stranger].map(|browser| decide(browser, "approve", &number).status), [403, 404]);
    shows(&keeper.follow(&decide(&keeper, "approve", &number)), 200, &format!("as loan {number}"));
    assert_eq!(node.resolve(&archive.keeper, &file)["metadata"]["B22"][0], "否");
    shows(&keeper.follow(&decide(&keeper, "return", &number)), 200, "has been returned");

    keeper.follow(&keeper.post(&path, &[("do", "lend"), ("borrower", "预报员")]));
    assert_eq!(decide(&keeper, "return", &number).status, 409);
    assert_eq!(node.resolve(&archive.keeper, &file)["metadata"]["B22"][0], "否");
}

#[test]
fn an_inventory_keeps_its_file_and_shows_a_stranger_no_shelf() {
    let archive = Archive::open();
    let (node, [found, missing]) = (&archive.node, [1, 2].map(|number| archive.file(number, &[])));
    let take = |browser: &Browser, storeroom: &str, name: &str, content: &str| -> Answer {
        let parts = [("\"csrf\"", browser.csrf.as_str()), ("\"storeroom\"", storeroom), (name, content)];
        let part = |(name, value)| format!("--cut\r\nContent-Disposition: form-data; name={name}\r\n\r\n{value}\r\n");
        let headers = [&browser.cookie, "Accept-Language: en", "Content-Type: multipart/form-data; boundary=cut"];
        node.request(NOBODY, "POST", "/console/inventory", &headers, &(parts.map(part).concat() + "--cut--\r\n"))
    };
    let keeper = Browser::of(node, &archive.keeper);
    let refused = take(&keeper, "x", "\"file\"; filename=\"a.txt\"", &found.tag);
    assert_eq!(refused.status, 422);
    let kept = field(&refused, "kept");
    let page = take(&keeper, "19_K01", "\"kept\"", &kept);
    shows(&page, 200, "<dt>Found</dt><dd>1</dd>");
    assert!(page.body.contains(&missing.moid) && !page.body.contains(&found.moid));
    let page = take(&Browser::of(node, &node.member("NCC")), "19_K01", "\"reads\"", &found.tag);
    shows(&page, 200, "<dt>Missing</dt><dd>0</dd>");
    assert!(!page.body.contains(&missing.moid));
}
