//! Moving the services of an earlier system in.

mod again;
mod doubts;
mod rights;

use serde_json::{Value, json};

use super::{Office, PHONE, PURPOSE, day};
use crate::harness::{D3, NOBODY, Ran};

const HEADINGS: &str = "moid,user,products,from,until,purpose,status,reason";

fn code(own: &str) -> String {
    format!("{D3}-S.202504.{own}")
}

/// Each line's outcome, or the code of its failure.
fn outcomes(ran: &Ran) -> Vec<String> {
    let word = |line: &Value| line["code"].as_str().or(line["outcome"].as_str()).unwrap().to_owned();
    ran.lines().iter().map(word).collect()
}

fn batch(ran: &Ran) -> String {
    ran.lines()[0]["batch"].as_str().unwrap().to_owned()
}

impl Office {
    fn import(&self, token: &str, table: &str, flags: &[&str]) -> Ran {
        self.service(token, &[&["import", &self.node.file("services.csv", table), "--json"], flags].concat())
    }

    /// Imports rows under [`HEADINGS`].
    fn import_rows(&self, token: &str, rows: &[&str], flags: &[&str]) -> Ran {
        self.import(token, &format!("{HEADINGS}\n{}\n", rows.join("\n")), flags)
    }

    /// The airport's service of the product, for a period in days from today. `end` is its status and reason.
    fn row(&self, own: &str, [from, until]: [i64; 2], end: &str) -> String {
        format!("{},AIRPORT,{},{},{},{PURPOSE},{end}", code(own), self.product, day(from), day(until))
    }

    fn shown(&self, own: &str) -> Value {
        self.service(&self.node.admin, &["show", &code(own), "--json"]).json().remove(0)
    }

    fn listed(&self, token: &str) -> Vec<Value> {
        self.service(token, &["list", "--json"]).json()
    }
}

#[test]
fn an_imported_service_is_like_any_other() {
    let mut office = Office::open();
    let rows = [
        office.row("GT30I", [-400, 9], "有效,"),
        office.row("OVER", [-400, -35], "已到期,"),
        office.row("ENDED", [-400, 9], &format!("已终止,请联系 {PHONE}")),
    ];
    let rows = rows.each_ref().map(String::as_str);
    let planned = office.import_rows(&office.owner, &rows, &["--dry-run"]);
    assert_eq!((outcomes(&planned), office.listed(&office.owner).len()), (vec!["created".to_owned(); 3], 0));
    let imported = office.import_rows(&office.owner, &rows, &[]);
    assert!(imported.lines()[2]["warnings"][0].as_str().unwrap().contains("contact details are masked"));
    assert_eq!(office.node.admin(&["batch", "list", "--json"]).matches(&batch(&imported)).count(), 1);
    office.node.restart();
    assert_eq!(outcomes(&office.import_rows(&office.owner, &rows, &[])), ["unchanged"; 3]);

    let (Office { node, owner, user, stranger, product }, service) = (&office, code("GT30I"));
    let statuses: Vec<_> = office.listed(owner).iter().map(|it| it["status"].clone()).collect();
    assert_eq!(statuses, ["revoked", "expired", "in-force"]);
    assert_eq!(
        (office.relationship(user, product), &office.shown("GT30I")["provider"]),
        ("party".into(), &json!("NMIC"))
    );
    let [certificate, anchor] = office.papers(&service);
    node.run(NOBODY, &["verify", &certificate, "--trust", &anchor, "--online"]).ok();
    assert!(node.run(owner, &["trace", product]).ok().contains(&service));
    for token in [NOBODY, stranger] {
        let answers =
            ["GT30I", "OVER", "ENDED"].map(|own| node.get(token, &format!("/api/v1/records/{}", code(own))).body);
        let seen = answers.concat() + &node.run(token, &["trace", product]).out;
        assert!(seen.contains("in-force") && [PURPOSE, "AIRPORT", PHONE].iter().all(|it| !seen.contains(it)), "{seen}");
    }
    assert!(office.listed(stranger).is_empty());

    office.service(owner, &["revoke", &service, "--reason", "合同终止"]).ok();
    assert_eq!(office.relationship(user, product), "member");
    office.service(owner, &["renew", &code("OVER"), "--until", &day(30)]).ok();
    assert_eq!(office.relationship(user, product), "party");

    // What a list prints can be imported.
    let list = node.file("list.jsonl", office.service(owner, &["list", "--json"]).ok());
    assert_eq!(outcomes(&office.service(owner, &["import", &list, "--json"])), ["unchanged"; 3]);
}

#[test]
fn each_bad_row_is_told_by_its_place_and_spoils_no_other() {
    let office = Office::open();
    let (gone, draft) = (office.register("GONE", &[]), office.register("DRAFT", &["--reserve"]));
    office.node.admin(&["withdraw", &gone, "--reason", "停产"]);
    let good = |own| office.row(own, [-9, 9], ",");
    let cases = [
        (good("A").replace(&office.product, &gone), "created"),
        (good("B").replace(&office.product, &format!("{D3}.NONE")), "PRODUCT_NOT_FOUND"),
        (good("C").replace(&office.product, &draft), "PRODUCT_NOT_ACTIVE"),
        (good("D").replace(&office.product, &code("A")), "PRODUCT_IS_SERVICE"),
        (good("E").replace("AIRPORT", "NOONE"), "UNKNOWN_ORGANISATION"),
        (good("F").replace("AIRPORT", "Test unit AIRPORT"), "created"),
        (good("G").replace("AIRPORT", "某机场"), "ORGANISATION_NAME_UNKNOWN"),
        (good("H").replace(PURPOSE, ""), "FIELD_MISSING"),
        (good("I").replace("D3-S", "D3"), "NOT_A_SERVICE_CODE"),
        (good("J").replacen("CMA", "CMA-AH", 1), "ARC_OF_OTHER_NODE"),
        (office.row("K", [9, -9], ","), "SERVICE_PERIOD_REVERSED"),
        (office.row("L", [-9, 9], "已到期,"), "SERVICE_NOT_YET_EXPIRED"),
        (office.row("M", [-9, 9], "待审批,"), "skipped"),
        (good("A"), "MOID_REPEATED"),
        (good("O").replace("AIRPORT", "ＮＣＣ"), "created"),
        (good("N").replace("AIRPORT", "CMA-AH/AIRPORT"), "created"),
    ];
    let (rows, expected): (Vec<_>, Vec<_>) = cases.iter().map(|(row, outcome)| (row.as_str(), *outcome)).unzip();
    for flags in [&["--dry-run"][..], &[]] {
        let ran = office.import_rows(&office.owner, &rows, flags);
        assert_eq!(outcomes(&ran), expected);
        ran.refused("line 3: the product");
    }
    assert_eq!(office.listed(&office.owner).len(), 4);
}

#[test]
fn the_result_sheet_can_be_mended_and_imported_again() {
    let office = Office::open();
    let table =
        format!("服务编码,用户,产品,起止日期,用途\n{},NOONE,{},2025-01-01至长期,研究\n", code("A"), office.product);
    let result = office.node.path("result.csv").display().to_string();
    office.import(&office.owner, &table, &["--result", &result]).refused("no organisation NOONE");
    let sheet = std::fs::read_to_string(result).unwrap();
    assert!(sheet.contains("no organisation NOONE"), "{sheet}");
    assert_eq!(outcomes(&office.import(&office.owner, &sheet.replacen("NOONE", "NCC", 1), &[])), ["created"]);
    assert_eq!(office.shown("A")["until"], "9999-12-31");
}

#[test]
fn the_json_api_imports_a_batch_and_answers_each_row() {
    let office = Office::open();
    let service = |number: u32| {
        json!({"moid": code(&format!("N{number}")), "user": "AIRPORT", "products": [office.product], "from": "2025-04-01",
               "until": day(9), "purpose": PURPOSE, "approved": "2025-03-30"})
    };
    let mut services: Vec<Value> = (0..300).map(service).collect();
    services.extend([
        service(0),
        json!({"moid": code("N1"), "until": day(20)}),
        json!({"moid": code("X"), "status": "?"}),
    ]);
    let send = |token: &str, dry_run: bool| {
        let body = json!({"services": services, "dry_run": dry_run}).to_string();
        office.node.request(token, "POST", "/api/v1/services/import", &["Accept-Language: zh"], &body)
    };
    assert_eq!(send(NOBODY, false).status, 401);
    let [planned, done] = [true, false].map(|dry_run| send(&office.owner, dry_run).json());
    for answer in [&planned, &done] {
        assert_eq!(answer["totals"], json!({"created": 300, "updated": 1, "unchanged": 1, "skipped": 0, "failed": 1}));
    }
    assert_eq!(planned["lines"][301]["changes"], json!([{"element": "until", "old": [day(9)], "new": [day(20)]}]));
    assert!(planned["batch"].is_null() && done["batch"].is_string());
    assert!(done["lines"][302]["error"]["detail"].as_str().unwrap().contains("服务状态"), "{done}");
    let record = office.node.resolve(&office.user, &code("N1"));
    assert!(record["created"].as_str().unwrap().starts_with("2025-03-29T16:00:00"), "{record}");
}
