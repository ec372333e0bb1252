//! A report's figures equal what was done.

use std::fs;
use std::io::Cursor;

use calamine::{Data, Reader, Xlsx};
use serde_json::Value;

use super::{rows, spaced};
use crate::harness::{NOBODY, Node};
use crate::services::{Office, apply, day};

const TITLE: &str = "=1+1<b>";

/// NMIC serves the airport two products and NCC one. NCC owns a record of another class. Gives the three records.
fn busy_office() -> (Office, [String; 3]) {
    let office = Office::open();
    let (node, first) = (&office.node, office.product.clone());
    let second = office.register("SURF", &["--title", TITLE]);
    let third = node.run(&office.stranger, &["register", "--moid", "1.2.156.416.CMA.D1.RAIN"]).ok();
    office.register("DRAFT", &["--reserve"]);
    let approve = |application: String| office.service(&office.owner, &["approve", &application]).ok();
    let both = approve(office.apply(&[&first, &second], [0, 9]).ok());
    let one = approve(apply(node, &office.stranger, "NCC", &[&second], [0, 9]).ok());
    office.apply(&[&first], [0, 9]).ok();
    for (service, product, content) in [(&both, &first, "123"), (&both, &first, "12345"), (&one, &second, "12")] {
        let file = node.file("file.csv", content);
        office.service(&office.owner, &["deliver", service, "--product", product, "--file", &file]).ok();
    }
    office.service(&office.owner, &["revoke", &one, "--reason", "ended"]).ok();
    for (token, record) in [(&*office.user, &first), (NOBODY, &third), (NOBODY, &third), (&*office.user, &both)] {
        node.resolve(token, record);
    }
    (office, [first, second, third])
}

fn recent(node: &Node, token: &str, more: &[&str]) -> Value {
    node.report(token, &[&["--from", &day(-1), "--until", &day(0)], more].concat())
}

#[test]
fn each_breakdown_has_what_was_done_and_each_caller_its_own() {
    let (mut office, [first, second, third]) = busy_office();
    office.node.restart();
    let node = &office.node;
    let all = recent(node, &node.admin, &[]);
    assert_eq!(spaced(&all["total"]), "4 2 3 10 4");
    assert_eq!(rows(&all["classes"]), ["D1 1 0 0 0 2", "D3 3 2 3 10 1", "D3-S 0 0 0 0 1"]);
    assert_eq!(rows(&all["owners"]), ["NMIC 3 2 3 10 2", "NCC 1 0 0 0 2"]);
    assert_eq!(rows(&all["customers"]), ["AIRPORT 0 1 2 8 2", "NCC 0 1 1 2 0"]);
    assert_eq!(spaced(&all["customers"]["unattributed"]), "4 0 0 0 2");
    let products = [format!("{first} 1 1 2 8 1"), format!("{second} 1 2 1 2 0"), format!("{third} 1 0 0 0 2")];
    assert_eq!(rows(&all["products"])[..3], products);
    assert_eq!(spaced(&all["products"]["unattributed"]), "0 0 0 0 1");
    assert_eq!(
        [&all["products"]["rows"][0]["name"], &all["owners"]["rows"][0]["name"]],
        ["机场预报", "Test unit NMIC"]
    );
    let by_month = all["months"]["rows"].as_array().unwrap().iter().map(|month| month["deliveries"].as_u64().unwrap());
    assert_eq!(by_month.sum::<u64>(), 3);

    let short = recent(node, &node.admin, &["--limit=1"]);
    assert_eq!(
        (rows(&short["products"]), spaced(&short["products"]["others"])),
        (products[..1].into(), "3 2 1 2 2".into())
    );
    for (token, total) in [(&office.owner, "3 2 3 10 2"), (&office.stranger, "1 0 0 0 2"), (&office.user, "0 0 0 0 0")]
    {
        assert_eq!(spaced(&recent(node, token, &[])["total"]), total);
    }
    for [from, until] in [[-9, -2], [1, 9]] {
        let other = node.report(&node.admin, &["--from", &day(from), "--until", &day(until)]);
        assert_eq!((spaced(&other["total"]), rows(&other["products"])), ("0 0 0 0 0".into(), vec![]));
    }
    assert_eq!(node.get(&node.admin, &format!("/api/v1/report?from={}&until={}", day(-1), day(0))).json(), all);
}

#[test]
fn people_get_tables_a_page_and_a_workbook_in_their_language() {
    let (office, [first, ..]) = busy_office();
    let (node, from) = (&office.node, day(-1));
    for code in ["NMIC", "AIRPORT", "NCC"] {
        node.admin(&["org", "add", code, "--name", "某单位"]);
    }
    let printed = node.chinese(&office.owner, &["report", "--from", &from]).ok();
    assert!(
        printed.starts_with("机构 NMIC 统计报表") && printed.contains("\n3       2       3         10          2\n"),
        "{printed}"
    );

    let path = format!("/console/reports?from={from}");
    let page = node.request(&node.admin, "GET", &path, &["Accept-Language: zh"], "").body;
    assert!(
        page.matches("<svg role=\"img\"").count() == 4 && page.contains("<dt>交付字节数</dt><dd>10</dd>"),
        "{page}"
    );
    assert!(page.contains(&first) && page.contains("=1+1&#60;b&#62;"), "{page}");
    let refused = node.get(&node.admin, "/console/reports?from=2030-02-01&until=2030-01-01");
    assert!(refused.status == 422 && refused.body.contains("value=\"2030-02-01\""), "{refused:?}");

    let file = node.file("report.xlsx", "");
    node.chinese(&node.admin, &["report", "--from", &from, "--out", &file]).ok();
    let download = |path: String, language| node.download(&node.admin, &path, &[language]);
    for (workbook, sheet) in [
        (fs::read(&file).unwrap(), "按数据产品"),
        (download(format!("{path}&format=xlsx"), "Accept-Language: zh"), "按数据产品"),
        (download(format!("/api/v1/report?from={from}&format=xlsx"), "Accept-Language: en"), "By product"),
    ] {
        let mut workbook = Xlsx::new(Cursor::new(workbook)).unwrap();
        let products = workbook.worksheet_range(sheet).unwrap();
        assert_eq!(products[1][2..], [1.0, 1.0, 2.0, 8.0, 1.0].map(Data::Float));
        assert_eq!([&products[1][0], &products[2][1]], [&Data::String(first.clone()), &Data::String(TITLE.into())]);
        assert_eq!(
            workbook.worksheet_range_at(0).unwrap().unwrap()[3][..5],
            [4.0, 2.0, 3.0, 10.0, 4.0].map(Data::Float)
        );
    }
}
