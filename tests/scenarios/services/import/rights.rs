//! Who may import a service, and what an import must not show.

use serde_json::json;

use super::{code, outcomes};
use crate::harness::{D3, NOBODY};
use crate::services::{Office, PHONE, PURPOSE, day};

#[test]
fn a_row_needs_the_right_to_approve_it_and_to_write_its_code() {
    let office = Office::open();
    let Office { node, owner, user, product, .. } = &office;
    let row = office.row("A", [-9, 9], ",");
    office.import_rows(NOBODY, &[&row], &[]).refused("needs a token");
    let writing = |prefix: &str| node.admin(&["token", "create", "--org", "NMIC", "--write", prefix]);
    let (only_products, only_codes) = (writing(D3), writing(&format!("{D3}-S")));
    for (token, fault) in
        [(user, "NOT_APPROVER"), (&only_products, "TOKEN_OUTSIDE_SCOPE"), (&only_codes, "TOKEN_OUTSIDE_SCOPE")]
    {
        assert_eq!(outcomes(&office.import_rows(token, &[&row], &[])), [fault]);
    }
    let for_other = format!("{},provider\n{row},NCC\n", super::HEADINGS);
    assert_eq!(outcomes(&office.import(owner, &for_other, &[])), ["SERVICE_OF_OTHER_PROVIDER"]);
    assert_eq!(office.relationship(user, product), "member");

    // A provider that has given its product away can no longer open it.
    office.import_rows(owner, &[&office.row("A", [-9, -1], ",")], &[]).ok();
    node.admin(&["transfer", product, "--org", "NCC"]);
    let renewed = office.import_rows(owner, &[&row], &[]);
    assert!(renewed.status == 1 && office.relationship(user, product) == "member", "{renewed:?}");
}

#[test]
fn a_stranger_learns_nothing_from_an_import() {
    let office = Office::open();
    let Office { node, owner, stranger, .. } = &office;
    let own = node.run(stranger, &["register", "--moid", &format!("{D3}.OWN")]).ok();
    let rows = [
        office.row("A", [-9, 9], ",").replace(&office.product, &format!("{D3}.HIDDEN")),
        office.row("HIDDEN", [-9, 9], ",").replace(&office.product, &own),
    ];
    let plan = || office.import_rows(stranger, &[&rows[0], &rows[1]], &["--dry-run"]).out;
    let before = plan();
    office.register("HIDDEN", &["--level", "secret"]);
    let secret = format!("{},密级\n{},秘密\n", super::HEADINGS, office.row("HIDDEN", [-9, 9], ","));
    office.import(owner, &secret, &[]).ok();
    assert_eq!(plan(), before);
    node.run(stranger, &["resolve", &code("HIDDEN")]).refused("was not found");

    // A right guess at a service's user gets the answer of a wrong one.
    let marked = office.row("B", [-9, 9], ",").replace(PURPOSE, "purposezzmark");
    office.import_rows(owner, &[&marked], &[]).ok();
    let guess = |user: &str| {
        office.import(stranger, &format!("moid,user,until\n{},{user},{}\n", code("B"), day(99)), &["--dry-run"])
    };
    let (right, wrong) = (guess("AIRPORT"), guess("NMIC"));
    assert_eq!((outcomes(&right), &right.out), (vec!["NOT_OWNER".to_owned()], &wrong.out));
    assert!(!format!("{right:?}").contains("zzmark") && office.listed(stranger).is_empty());
    assert_eq!(node.run(stranger, &["batch", "list", "--json"]).ok(), "");
}

#[test]
fn an_administrator_can_add_the_organisations_of_good_rows() {
    let office = Office::open();
    let (node, admin) = (&office.node, &office.node.admin);
    let row =
        |own, user, name, product: &str| format!("{},{user},{name},{product},2025-01-01,2025-12-31,研究\n", code(own));
    let rows = [
        row("A", "PORT", "示例港口", &office.product),
        row("B", "", "示例港口", &office.product),
        row("C", "FARM", "示例农场", &format!("{D3}.NONE")),
        row("D", "AIRPORT", "另一机场", &office.product),
    ];
    let table = format!("服务编码,用户代码,用户名称,产品,开始日期,结束日期,用途\n{}", rows.concat());
    let organisations = || node.admin(&["org", "list"]);
    let before = organisations();
    office.import(&office.owner, &table, &["--add-organisations"]).refused("administrator");
    let planned = office.import(admin, &table, &["--add-organisations", "--dry-run"]);
    assert!(planned.err.contains("to be added (1): PORT") && organisations() == before, "{planned:?}");
    let done = office.import(admin, &table, &["--add-organisations"]);
    for ran in [&planned, &done] {
        assert_eq!(outcomes(ran), ["created", "created", "PRODUCT_NOT_FOUND", "created"]);
        assert!(ran.err.contains("make sure that they are the same organisation"), "{ran:?}");
    }
    let after = organisations();
    assert!(after.contains("示例港口") && !after.contains("FARM") && !after.contains("另一机场"), "{after}");
    assert_eq!((&office.shown("B")["user"], &office.shown("B")["provider"]), (&json!("PORT"), &json!("NMIC")));
}

#[test]
fn a_plain_record_becomes_a_service_and_shows_its_user_no_more_than_before() {
    let office = Office::open();
    let Office { node, owner, user, .. } = &office;
    let plain = |own, more: &[&str]| node.run(owner, &[&["register", "--moid", &code(own)], more].concat()).ok();
    let prose = format!("--set=description=请联系 {PHONE}");
    let open = plain("OPEN", &["--title=机场服务", "--set=合同金额=pricezzmark", "--set=旧备注=oldzzmark", &prose]);
    node.run(owner, &["update", &open, "--set=旧备注="]).ok();
    let internal = plain("INTERNAL", &["--title=titlezzmark", "--level=internal"]);
    node.run(owner, &["withdraw", &plain("GONE", &[]), "--reason=作废"]).ok();
    plain("DRAFT", &["--reserve"]);
    node.admin(&["register", "--moid", &code("OTHERS")]);
    let before = node.resolve(owner, &open);

    let rows = ["OPEN", "INTERNAL", "GONE", "DRAFT", "OTHERS"].map(|own| office.row(own, [-9, 9], "有效,"));
    let rows = rows.each_ref().map(String::as_str);
    let expected = ["updated", "updated", "skipped", "SERVICE_CODE_RESERVED", "NOT_OWNER"];
    for flags in [&["--dry-run"][..], &[]] {
        assert_eq!(outcomes(&office.import_rows(owner, &rows, flags)), expected);
    }
    let after = node.resolve(owner, &open);
    assert!(["metadata", "created", "oid"].iter().all(|key| after[key] == before[key]), "{after}");
    assert_eq!(node.run(owner, &["history", &open, "--json"]).json().len(), 3);
    let seen = [&open, &internal].map(|moid| node.get(user, &format!("/api/v1/records/{moid}/history")).body).concat();
    assert!(seen.contains("机场服务") && seen.contains(PURPOSE), "{seen}");
    assert!(!seen.contains("zzmark") && !seen.contains(PHONE), "{seen}");
    assert_eq!(node.resolve(NOBODY, &internal)["stub"], true);
    office.papers(&open);

    // A tombstone can only become a revoked service, and another's record stays with its owner.
    let last = office.import_rows(&node.admin, &[&office.row("GONE", [-9, 9], "已撤销,"), rows[4]], &[]);
    assert!(outcomes(&last) == ["updated"; 2] && last.err.contains("though NMIC owns their products"), "{last:?}");
    let listed = office.listed(&node.admin);
    assert_eq!([&listed[0]["provider"], &listed[1]["status"], &listed[1]["reason"]], ["CMA", "revoked", "作废"]);
}
