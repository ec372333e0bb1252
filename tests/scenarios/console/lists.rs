//! The lists: their totals, pages, orders, filters and exports, and the first screen.

use std::io::Cursor;

use calamine::{Data, Reader, Xlsx};

use super::{Browser, MARKUP, between, field, keeps_text, shows};
use crate::archives::Archive;
use crate::federation::root;
use crate::harness::{Answer, D3, NOBODY, Node, eventually};
use crate::links::checking;
use crate::links::site::Site;
use crate::services::{Office, apply, day};

const RECORDS: &str = "/console/records";
const SERVICES: &str = "/console/services";

impl Browser<'_> {
    /// A list at this path and query, whose values need no encoding beforehand.
    fn list(&self, path: &str, query: &[(&str, &str)]) -> Answer {
        self.get(&format!("{path}?{}", form_urlencoded::Serializer::new(String::new()).extend_pairs(query).finish()))
    }

    #[track_caller]
    fn total(&self, path: &str, query: &[(&str, &str)]) -> usize {
        between(&self.list(path, query).body, "data-total=\"", "\"").parse().unwrap()
    }

    /// The Chinese export that a page offers. Every cell must be text.
    fn export(&self, page: &Answer) -> Vec<Vec<String>> {
        let bytes = self.node.download(NOBODY, &link(page, "id=\"export\""), &[&self.cookie, "Accept-Language: zh"]);
        let sheet = Xlsx::new(Cursor::new(bytes)).unwrap().worksheet_range_at(0).unwrap().unwrap();
        assert!(sheet.cells().all(|(.., cell)| matches!(cell, Data::String(_) | Data::Empty)));
        sheet.rows().map(|row| row.iter().map(ToString::to_string).collect()).collect()
    }
}

#[track_caller]
fn link(page: &Answer, mark: &str) -> String {
    between(page.body.split_once(mark).unwrap_or_else(|| panic!("{page:?}")).1, "href=\"", "\"").replace("&#38;", "&")
}

/// The last segments of a page's records.
fn records(page: &Answer) -> Vec<String> {
    let cells = page.body.split("<td class=\"lead-cell\">").skip(1);
    cells.map(|cell| between(cell, &format!("href=\"/{D3}."), "?").to_owned()).collect()
}

fn applications(page: &Answer) -> Vec<String> {
    page.body.split("<tr id=\"application").skip(1).map(|row| between(row, "-", "\"").to_owned()).collect()
}

#[test]
fn a_list_has_a_total_pages_both_ways_and_an_export_of_all_that_matches() {
    let node = Node::start();
    let rows: String = (0..1_120).map(|row| format!("{D3}.R{row},{}{row}\n", ["气温", "降水"][row % 2])).collect();
    node.admin(&["import", &node.file("a.csv", format!("MOID,title\n{rows}")), "--under", D3]);
    node.register("FORMULA", &["--title", "=1+1"]);
    let browser = Browser::of(&node, &node.admin);
    eventually("they are found", || browser.total(RECORDS, &[("q", "气温")]) == 560);

    let (mut page, mut seen) = (browser.list(RECORDS, &[("q", "气温")]), Vec::new());
    assert!(page.body.contains("Page 1 of 12") && !page.body.contains("rel=\"prev\""));
    let last = browser.get(&link(&page, "rel=\"last\""));
    assert_eq!(records(&browser.get(&link(&last, "rel=\"prev\"")))[0], "R118");
    assert_eq!(records(&browser.get(&link(&last, "rel=\"first\""))), records(&page));
    while page.body.contains("rel=\"next\"") {
        seen.extend(records(&page));
        page = browser.get(&link(&page, "rel=\"next\""));
    }
    seen.extend(records(&last));
    assert_eq!(seen, (0..1_120).rev().filter(|row| row % 2 == 0).map(|row| format!("R{row}")).collect::<Vec<_>>());
    assert_eq!(browser.export(&last).len(), 1 + 560);

    let beyond = browser.list(RECORDS, &[("page", "999")]);
    assert_eq!(beyond.header("location"), "/console/records?page=23");
    let all = browser.export(&browser.get(RECORDS));
    assert_eq!((all.len(), &*all[0][1], &*all[1][1], &*all[1_121][1]), (1_122, "名称", "=1+1", "气温0"));
    let oldest_first = browser.get(&link(&browser.get(RECORDS), "aria-sort=\"descending\""));
    assert_eq!(records(&oldest_first)[..2], ["R0", "R1"]);
    node.admin(&["update", &format!("{D3}.R7"), "--level", "internal"]);
    for sort in ["-updated", "-level"] {
        assert_eq!(records(&browser.list(RECORDS, &[("sort", sort)]))[0], "R7");
    }

    shows(&browser.list(RECORDS, &[("q", "没有这个")]), 200, "Nothing matches");
    for (name, value) in [("since", "昨天"), ("prefix", MARKUP), ("level", "很高"), ("class", "D9")] {
        let refused = browser.list(RECORDS, &[(name, value)]);
        assert_eq!((refused.status, field(&refused, name).as_str()), (400, value));
    }
    assert_eq!(browser.get(&format!("/console?prefix={D3}")).header("location"), format!("{RECORDS}?prefix={D3}"));
}

#[test]
fn the_list_of_records_counts_just_what_each_caller_may_list() {
    let office = Office::open();
    let (node, other) = (&office.node, office.node.member("OTHER"));
    for (own, more) in [("OPEN", "--level=public"), ("DRAFT", "--reserve"), ("G.NAMED", "--level=secret")] {
        office.register(own, &[more]);
    }
    for own in ["G.HIDDEN", "G.INNER", "FCST.PART", "APART"] {
        office.register(own, &[if own == "G.HIDDEN" { "--level=secret" } else { "--level=internal" }]);
    }
    office.register("RELATED", &["--level=internal", "--part-of", &office.product]);
    node.run(&other, &["register", "--moid", &format!("{D3}.G.OTHERS"), "--level=internal"]).ok();
    for arc in ["G", "G.NAMED"] {
        node.run(&office.owner, &["grant", &format!("{D3}.{arc}"), "--org", "AIRPORT"]).ok();
    }
    let with_parts = office.apply(&[&office.product, "--with-parts"], [0, 9]).ok();
    office.service(&office.owner, &["approve", &with_parts]).ok();

    let sorted = |mut names: Vec<String>| {
        names.sort();
        names
    };
    for token in [&node.admin, &office.owner, &office.user, &office.stranger, &other] {
        let (browser, listed) = (Browser::of(node, token), node.run(token, &["list", D3, "--json"]).json());
        // A stub has no date, so a filter by date tells whether the caller sees more than that.
        for query in [&[][..], &[("since", "2000-01-01")]] {
            let wanted = listed.iter().filter(|record| query.is_empty() || record["stub"] != true);
            let wanted = sorted(wanted.map(|it| it["moid"].as_str().unwrap()[D3.len() + 1..].to_owned()).collect());
            assert_eq!(browser.total(RECORDS, query), wanted.len());
            assert_eq!(sorted(records(&browser.list(RECORDS, query))), wanted);
        }
    }
    let [owner, user, stranger] = [&office.owner, &office.user, &office.stranger].map(|it| Browser::of(node, it));
    let under = format!("{D3}.G");
    for (filter, totals) in [
        (("since", "2000-01-01"), [9, 6, 1]),
        (("level", "secret"), [2, 1, 0]),
        (("state", "reserved"), [1, 0, 0]),
        (("prefix", &under), [4, 3, 2]),
        (("owner", "other"), [1, 1, 1]),
        (("class", "D3-S"), [1, 1, 0]),
    ] {
        assert_eq!([&owner, &user, &stranger].map(|it| it.total(RECORDS, &[filter])), totals, "{filter:?}");
    }
    // Nor does the order tell when a stub changed.
    let order = || records(&stranger.list(RECORDS, &[("sort", "-updated")]));
    let before = order();
    node.run(&office.owner, &["update", &office.product, "--title", "新名称"]).ok();
    assert_eq!(order(), before);
}

#[test]
fn services_are_filtered_by_customer_product_end_and_status() {
    let office = Office::open();
    let node = &office.node;
    node.admin(&["org", "add", "AIRPORT", "--name", &format!("首都机场{MARKUP}")]);
    let radar = office.register("RADAR", &["--title", "雷达拼图"]);
    let made = [("AIRPORT", &office.product, 40), ("NCC", &radar, 9), ("AIRPORT", &radar, 20), ("NCC", &radar, 5)];
    let [a, b, c, waits] = made.map(|(user, product, last)| {
        apply(node, if user == "NCC" { &office.stranger } else { &office.user }, user, &[product], [0, last]).ok()
    });
    let [code, ..] = [&a, &b, &c].map(|number| office.service(&office.owner, &["approve", number]).ok());
    let [owner, user] = [&office.owner, &office.user].map(|token| Browser::of(node, token));
    eventually("the product is found", || owner.total(SERVICES, &[("product", "雷达")]) == 3);

    let (tenth, twentieth) = (day(10), day(20));
    for (query, expected) in [
        (&[][..], &[&waits, &c, &b, &a][..]),
        (&[("user", "airport")], &[&c, &a]),
        (&[("user", "机场")], &[&c, &a]),
        (&[("product", &radar)], &[&waits, &c, &b]),
        (&[("product", "雷达"), ("user", "NCC")], &[&waits, &b]),
        (&[("status", "waiting")], &[&waits]),
        (&[("ends_from", &tenth), ("ends_until", &twentieth)], &[&c]),
        (&[("status", "in-force"), ("sort", "ends")], &[&b, &c, &a]),
        (&[("sort", "user")], &[&a, &c, &b, &waits]),
        (&[("q", &code)], &[&a]),
        (&[("q", &b)], &[&b]),
        (&[("q", "首都")], &[&c, &a]),
        (&[("q", "预报")], &[&a]),
        (&[("q", "？")], &[]),
    ] {
        let page = owner.list(SERVICES, query);
        assert_eq!(applications(&page).iter().collect::<Vec<_>>(), expected, "{query:?}");
        assert_eq!(owner.total(SERVICES, query), expected.len());
    }
    assert_eq!(applications(&user.get(SERVICES)), [&*c, &a]);
    assert_eq!([("user", "NCC"), ("q", &b), ("product", &radar)].map(|it| user.total(SERVICES, &[it])), [0, 0, 1]);

    let page = owner.list(SERVICES, &[("q", &a)]);
    keeps_text(&page);
    ["机场预报", "AIRPORT", &office.product, &code].iter().for_each(|words| shows(&page, 200, words));
    let sheet = owner.export(&page);
    assert_eq!(sheet[0][..6], ["申请号", "服务编码", "使用方名称", "使用方代码", "产品名称", "产品标识符"]);
    assert_eq!(sheet[1][..6], [&*a, &code, &format!("首都机场{MARKUP}"), "AIRPORT", "机场预报", &office.product]);

    // A product that the caller may no longer know of is like one that no service names.
    node.run(&office.owner, &["update", &radar, "--level", "secret"]).ok();
    assert_eq!([&*radar, "雷达"].map(|it| user.total(SERVICES, &[("product", it)])), [0, 0]);
    assert!(!user.get(SERVICES).body.contains("RADAR"));
}

#[test]
fn tokens_grants_and_organisations_are_searched_filtered_and_exported() {
    let node = Node::start();
    let [first, _] = ["NMIC", "NCC"].map(|code| node.member(code));
    let brief = node.admin(&["token", "create", "--org", "NCC", "--label", "值班室", "--expires", &day(3)]);
    node.admin(&["grant", D3, "--org", "NMIC"]);
    node.run(&first, &["grant", D3, "--org", "NCC"]).ok();
    let browser = Browser::of(&node, &node.admin);
    for (path, filter, total, newest) in [
        ("tokens", ("q", ""), 4, "值班室"),
        ("tokens", ("q", "unit nmic"), 1, "NMIC"),
        ("tokens", ("status", "expiring"), 1, "值班室"),
        ("tokens", ("rights", "write"), 2, "NCC"),
        ("grants", ("q", "d3"), 2, "NCC"),
        ("grants", ("scope", "all"), 1, "NMIC"),
        ("grants", ("holder", "ncc"), 1, "NCC"),
        ("organisations", ("kind", "domestic"), 3, "NCC"),
        ("organisations", ("q", "nmic"), 1, "NMIC"),
    ] {
        let sheet = browser.export(&browser.list(&format!("/console/{path}"), &[filter]));
        assert!(sheet.len() == 1 + total && sheet[1].join(" ").contains(newest), "{path} {filter:?}: {sheet:?}");
        assert!(!sheet[0].concat().contains(|letter: char| letter.is_ascii_alphabetic()));
    }

    let id = between(&brief, "_", "_");
    let asked = browser.get(&link(&browser.get("/console/tokens"), &format!("id=\"token-{id}\"")));
    shows(&asked, 200, "值班室");
    shows(&browser.submit("/console/tokens", &asked, &[]), 200, "Revoke this token?");
    node.run(&brief, &["org", "list"]).ok();
    shows(&browser.follow(&browser.submit("/console/tokens", &asked, &[("confirmed", "yes")])), 200, "was revoked");
    node.run(&brief, &["org", "list"]).refused("revoked");
}

#[test]
#[ignore = "imports and exports 56 MB of text"]
fn an_export_that_is_cut_short_says_so() {
    let office = Office::open();
    let (product, purpose) = (&office.product, "🌧".repeat(2_000));
    let rows = (0..7_050).map(|row| format!("{D3}-S.G{row},AIRPORT,{product},2020-01-01,2020-02-01,{purpose}\n"));
    let file = format!("服务编码,用户代码,产品标识,开始日期,截止日期,用途\n{}", rows.collect::<String>());
    office.node.admin(&["service", "import", &office.node.file("a.csv", file)]);
    let browser = Browser::of(&office.node, &office.owner);
    let sheet = browser.export(&browser.get(SERVICES));
    let (note, thousands) = (&sheet[sheet.len() - 1][0], (sheet.len() - 2) / 1_000);
    assert!(note.contains(&format!("共 7,050 条，此文件只有前 {thousands},000 条")), "{note}");
}

/// The kinds and counts of what waits for the holder of a token.
fn waiting(node: &Node, token: &str) -> Vec<String> {
    let page = Browser::of(node, token).get("/console").body;
    let task = |rest: &str| format!("{} {}", between(rest, "-", "\""), between(rest, "data-count=\"", "\""));
    page.split("<a id=\"waiting").skip(1).map(task).collect()
}

#[test]
fn the_first_screen_shows_each_caller_what_it_can_act_on() {
    let office = Office::at(root());
    let node = &office.node;
    Node::with(&["--node", "CMA-HE"]).apply_to(node).ok();
    office.apply(&[&office.product], [0, 9]).ok();
    for period in [[0, 0], [0, 30], [0, 31], [5, 9], [-9, -1]] {
        office.approved(period);
    }
    let reader = node.admin(&["token", "create", "--org", "NMIC", "--expires", &day(3)]);
    let elsewhere = node.admin(&["token", "create", "--org", "NMIC", "--write", &format!("{D3}.OTHER")]);
    assert_eq!(waiting(node, &node.admin), ["applications 1", "nodes 1", "provided-ending 2", "tokens 1"]);
    assert_eq!(waiting(node, &office.owner), ["applications 1", "provided-ending 2"]);
    assert_eq!(waiting(node, &office.user), ["used-ending 2", "applied 1"]);
    assert_eq!(waiting(node, &reader), ["own-token 1"]);
    assert!(!waiting(node, &elsewhere).contains(&"applications 1".to_owned()));
    shows(&Browser::of(node, &office.stranger).get("/console"), 200, "Nothing waits for you");
    assert!(!Browser::of(node, &reader).get("/console").body.contains("Register a record"));

    let owner = Browser::of(node, &office.owner);
    for (task, total) in [("applications", 1), ("provided-ending", 2)] {
        let list = owner.get(&link(&owner.get("/console"), &format!("id=\"waiting-{task}\"")));
        shows(&list, 200, &format!("data-total=\"{total}\""));
    }
}

#[test]
fn the_first_screen_counts_reviews_which_outlast_a_merger() {
    let node = Node::start();
    let [author, colleague] = ["OLD", "HEIR"].map(|code| node.member(code));
    node.admin(&["review", "require", D3]);
    let [first, _] = [0, 1].map(|_| node.run(&author, &["register", "--under", D3]).ok());
    assert_eq!([waiting(&node, &author), waiting(&node, &colleague)], [[""; 0]; 2]);
    node.admin(&["org", "merge", "OLD", "--into", "HEIR"]);
    // Whoever merged has not become an author of the records.
    assert_eq!(waiting(&node, &node.admin), ["reviews 2"]);
    node.admin(&["review", "send-back", &first, "2", "--reason", "缺少名称"]);
    assert_eq!([waiting(&node, &author), waiting(&node, &node.admin)], [["sent-back 1"], ["reviews 1"]]);
}

#[test]
fn the_first_screen_counts_loans_for_their_keeper() {
    let archive = Archive::open();
    let (node, file, borrower) = (&archive.node, archive.file(1, &[]), archive.node.member("NCC"));
    node.run(&borrower, &["archive", "lend", &file.moid, "--borrower", "预报员"]).ok();
    assert_eq!([waiting(node, &archive.keeper), waiting(node, &borrower)], [vec!["loans 1"], vec![]]);
}

#[test]
fn the_first_screen_counts_dead_links_until_they_are_mended() {
    let (site, node) = (Site::at(1), checking(&["--check-links-retry=1"]));
    let [owner, stranger] = ["NMIC", "NCC"].map(|code| node.member(code));
    node.link(&owner, [("A", site.url("/404")), ("B", site.url("/200"))]);
    node.await_link("A", "dead");
    assert_eq!([waiting(&node, &owner), waiting(&node, &stranger)], [vec!["links 1"], vec![]]);
    node.run(&owner, &["update", &format!("{D3}.A"), "--url", &site.url("/200/a")]).ok();
    assert_eq!(waiting(&node, &owner), [""; 0]);
}
