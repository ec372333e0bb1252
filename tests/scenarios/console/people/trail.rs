//! The audit trail: who changed what, and finding it again.

use calamine::{Reader, Xlsx};

use super::*;
use crate::harness::{D3, NOBODY};
use crate::services::day;

#[test]
fn it_names_the_person_and_says_what_changed_but_no_value() {
    let node = Node::start();
    node.admin(&["org", "add", "NMIC", "--name", "信息中心"]);
    node.admin(&["org", "add", "NMIC", "--name", "国家气象信息中心"]);
    let keeper = Browser::person(&node, "甲", &["--role=security-administrator,auditor"]);
    let issue =
        [("do", "create"), ("organisation", "NMIC"), ("label", "入库程序"), ("write", D3), ("last_day", "2999-01-31")];
    let token = between(&keeper.post("/console/tokens", &issue).body, "id=\"secret\">", "<").to_owned();
    let (id, moid) = (between(&token, "_", "_"), format!("{D3}.A"));
    node.run(&token, &["register", "--moid", &moid, "--title=mark-one"]).ok();
    node.run(&token, &["update", &moid, "--title=mark-two", "--level=secret"]).ok();
    keeper.post("/console/tokens", &[("do", "revoke"), ("id", id), ("confirmed", "yes")]);
    node.admin(&["user", "set", "甲", "--role=auditor"]);

    let rights = format!("{id} Holder: NMIC; Label: 入库程序; Writes under: {D3}; Expires: 2999-01-31");
    are(
        &keeper.rows(&format!("/console/audit?q={id}")),
        &[&format!("Revoked a token {rights}"), &format!("Issued a token {rights}")],
    );
    are(
        &keeper.rows("/console/audit?q=nmic"),
        &["Name: 信息中心 → 国家气象信息中心", "Added an organisation NMIC Name: 信息中心"],
    );
    let versions = keeper.rows(&format!("/console/audit?q={moid}"));
    are(&versions, &["Version 2; Level: public → secret; Changed: title", "Version 1; Level: public; Owner: NMIC"]);
    assert!(versions[0].contains(&format!("Token #{id} 国家气象信息中心 (NMIC)")), "{versions:?}");
    are(
        &keeper.rows(&format!("/console/audit?person={}", encoded("甲"))),
        &["Revoked a token", "Issued a token", "Set a password"],
    );
    let own = keeper.rows(&format!("/console/audit?q={}", encoded("甲")));
    are(&own, &["Roles: security-administrator, auditor → auditor", "Set a password", "Added an account"]);

    let page = keeper.get("/console/audit").body;
    assert!(!page.contains("mark-") && !page.contains("argon2") && !page.contains(&token[20..]));
    assert!(!page.contains(&format!("/versions/{moid}")));
}

#[test]
fn one_change_among_thousands_is_found_by_record_person_kind_and_day_and_exported() {
    let mut node = Node::start();
    let member = node.member("NMIC");
    let rows: String =
        (0..1_500).map(|number| format!("{D3}.{}.N{number},站{number}\n", ["AB", "A"][number % 2])).collect();
    let file = node.file("many.csv", format!("moid,title\n{rows}"));
    node.admin(&["import", &file, "--under", D3]);
    node.admin(&["transfer", &format!("{D3}.A.N7"), "--org", "NMIC"]);
    node.run(&member, &["withdraw", &format!("{D3}.A.N7"), "--reason=重复"]).ok();
    node.admin(&["bulk", &format!("{D3}.AB"), "--set=subject=地面"]);

    // The second time the index comes from a snapshot.
    for _ in 0..2 {
        let browser = Browser::of(&node, &node.admin);
        let total = |query: &str| {
            between(&browser.get(&format!("/console/audit?{query}")).body, "data-total=\"", "\"").to_owned()
        };
        assert_eq!(total(""), node.status()["position"].to_string());
        are(
            &browser.rows(&format!("/console/audit?q={D3}.A.N7&sort=time")),
            &["Registered", "Owner: CMA → NMIC", "Withdrew"],
        );
        for query in ["person=nmic", "kind=Withdrawn", &format!("person={}", between(&member, "_", "_"))] {
            are(&browser.rows(&format!("/console/audit?{query}")), &["Withdrew a record"]);
        }
        let days = |first, last| total(&format!("kind=Registered&first_day={}&last_day={}", day(first), day(last)));
        assert_eq!([days(-1, 0), days(1, 9), days(-9, -2)], ["1500", "0", "0"]);
        assert_eq!(
            [total(&format!("q={D3}.A")), total(&format!("q={D3}.AB&kind=Updated")), total("q=nothing")],
            ["752", "750", "0"]
        );
        for query in ["kind=Registered".to_owned(), format!("q={D3}.A")] {
            let mut pages =
                (1..=2).flat_map(|page| browser.rows(&format!("/console/audit?{query}&sort=time&page={page}")));
            let last = pages.nth(99).unwrap();
            assert!(last.contains(if query.starts_with('q') { "A.N199 " } else { "A.N99 " }), "{last}");
        }
        assert!(
            browser
                .rows(browser.get("/console/audit?records=no").header("location"))
                .iter()
                .all(|row| !row.contains("a record"))
        );
        refuses(&browser.get("/console/audit?first_day=yesterday"), 400, "NOT_A_DAY");

        let bytes = node.download(NOBODY, "/console/audit?kind=Registered&format=xlsx", &[&browser.cookie]);
        let sheet = Xlsx::new(std::io::Cursor::new(bytes)).unwrap().worksheet_range_at(0).unwrap().unwrap();
        let subjects: std::collections::BTreeSet<String> = sheet.rows().skip(1).map(|row| row[5].to_string()).collect();
        assert!(sheet.height() == 1_501 && subjects.len() == 1_500 && subjects.contains(&format!("{D3}.A.N7")));
        node.restart();
    }
}
