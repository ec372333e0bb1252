//! Selections, exports, bulk changes, batches, and going back to an earlier version.

use serde_json::{Value, json};

use super::{Browser, MARKUP, between, field, import, keeps_text, shows};
use crate::harness::{Answer, D3, NOBODY, Node};

const MOVE: [(&str, &str); 3] =
    [("do", "urls"), ("url_from", "https://old.example.org/"), ("url_to", "https://new.example.org/")];

/// Two records of temperature and one of rain under `SURF`, and one of temperature elsewhere.
fn catalogue(node: &Node) -> [String; 4] {
    [("SURF.A", "气温日值"), ("SURF.B", "气温月值"), ("SURF.C", "降水日值"), ("UPAR.D", "高空气温")].map(
        |(own, title)| {
            let url = format!("https://old.example.org/{own}");
            node.register(own, &["--title", title, "--url", &url, "--set", "contact.phone=13800000000"])
        },
    )
}

fn query(filters: &[(&str, &str)]) -> String {
    form_urlencoded::Serializer::new(String::new()).extend_pairs(filters).finish()
}

fn surface() -> String {
    format!("/console/selection?prefix={D3}.SURF")
}

/// Where the link with this ID leads.
#[track_caller]
fn link(page: &Answer, id: &str) -> String {
    between(&page.body, &format!("id=\"{id}\" href=\""), "\"").replace("&#38;", "&")
}

/// The address and the page of a plan.
#[track_caller]
fn plan(browser: &Browser, path: &str, fields: &[(&str, &str)]) -> (String, Answer) {
    let planned = browser.post(path, fields);
    let page = browser.follow(&planned);
    shows(&page, 200, "id=\"checked\"");
    (planned.header("location").to_owned(), page)
}

#[track_caller]
fn confirm(browser: &Browser, (path, page): &(String, Answer)) -> Answer {
    let finished = browser.follow(&browser.submit(path, page, &[("do", "confirm")]));
    shows(&finished, 200, "id=\"finished\"");
    finished
}

fn export(browser: &Browser, selection: &str, format: &str) -> Answer {
    browser.post(selection, &[("do", "export"), ("format", format)])
}

fn record(node: &Node, moid: &str) -> Value {
    node.resolve(&node.admin, moid)
}

fn has_moved(node: &Node, moid: &str) -> bool {
    record(node, moid)["urls"][0].as_str().unwrap().starts_with("https://new.")
}

fn in_chinese(browser: &Browser, path: &str) -> Answer {
    browser.node.request(NOBODY, "GET", path, &[&browser.cookie, "Accept-Language: zh-CN"], "")
}

#[test]
fn a_selection_takes_the_filters_of_the_list_or_the_search() {
    let node = Node::start();
    let ([a, _, c, _], browser) = (catalogue(&node), Browser::of(&node, &node.admin));
    shows(
        &browser.get(&link(&browser.get(&format!("/console/records?prefix={D3}.SURF")), "select")),
        200,
        "data-total=\"3\"",
    );
    let search = format!("/search?{}", query(&[("q", "日值"), ("class", "D3")]));
    let page = browser.get(&link(&browser.get(&search), "select"));
    shows(&page, 200, "data-total=\"2\"");
    assert!(page.body.contains(&a) && page.body.contains(&c) && field(&page, "class") == "D3");
    assert!(!node.get(NOBODY, &search).body.contains("/console/selection"));

    shows(&browser.get(&format!("{}&{}", surface(), query(&[("q", "气温")]))), 200, "data-total=\"2\"");
    let none = browser.get(&format!("{}&until=2001-01-01", surface()));
    assert!(none.body.contains("data-total=\"0\"") && !none.body.contains("id=\"export\""));
    let wrong = browser.get(&format!("{}&{}", surface(), query(&[("from", "yesterday"), ("q", MARKUP)])));
    assert_eq!((wrong.status, field(&wrong, "q").as_str()), (400, MARKUP));
    keeps_text(&wrong);
}

#[test]
fn an_export_can_be_edited_and_uploaded_again() {
    let node = Node::start();
    let ([a, b, _, d], browser) = (catalogue(&node), Browser::of(&node, &node.admin));
    node.admin(&["update", &b, "--level", "internal"]);
    let body = query(&[("csrf", &browser.csrf), ("do", "export"), ("format", "csv")]);
    let csv = node.request(NOBODY, "POST", &surface(), &[&browser.cookie, "Accept-Language: zh-CN"], &body);
    assert!(csv.body.starts_with("\u{feff}moid,moid:级别,访问地址,名称,"), "{csv:?}");
    assert!(csv.body.contains(&format!("{b},内部,")) && !csv.body.contains(&d));
    assert_eq!(csv.header("cache-control"), "private, no-store");

    node.admin(&["update", &a, "--set", "subject=后加的"]);
    import(&node, "export.csv", &csv.body.replace("气温日值", "气温逐日值"));
    let metadata = &record(&node, &a)["metadata"];
    assert_eq!([&metadata["title"], &metadata["subject"]], [&json!(["气温逐日值"]), &json!(["后加的"])]);
    assert_eq!(record(&node, &b)["version"], 2);

    for format in ["csv", "json"] {
        let printed = node.admin(&["export", &format!("{D3}.SURF"), "--to", format, "--out", "-"]);
        let downloaded = export(&browser, &surface(), format).body;
        let [mut printed, mut downloaded] = [&printed, &downloaded].map(|text| text.lines().collect::<Vec<_>>());
        printed.sort_unstable();
        downloaded.sort_unstable();
        assert_eq!(printed, downloaded);
    }
    let workbook = export(&browser, &surface(), "xlsx");
    assert!(workbook.body.starts_with("PK") && workbook.header("content-disposition").ends_with(".xlsx\""));
    shows(&export(&browser, &surface(), "pdf"), 400, "FORM_WRONG_FIELD");
    shows(&export(&browser, &format!("{}.NONE", surface()), "csv"), 404, "SELECTION_EMPTY");
}

#[test]
fn an_export_holds_only_what_its_caller_may_see() {
    let node = Node::start();
    let [a, b, c, _] = catalogue(&node);
    node.admin(&["update", &b, "--level", "internal"]);
    node.admin(&["update", &c, "--level", "secret"]);
    let browser = Browser::of(&node, &node.member("NMIC"));
    let path = "/console/selection";
    for Answer { body: text, .. } in [export(&browser, path, "csv"), export(&browser, path, "json"), browser.get(path)]
    {
        assert!(text.contains(&a) && text.contains(&b), "{text}");
        assert!(["13800000000", "气温月值", &c].iter().all(|closed| !text.contains(closed)), "{text}");
    }
}

#[test]
fn a_change_does_just_what_its_plan_showed_and_does_it_once() {
    let node = Node::start();
    let ([a, b, c, d], browser) = (catalogue(&node), Browser::of(&node, &node.admin));
    let before = node.status()["position"].clone();
    let planned = plan(&browser, &format!("{}&{}", surface(), query(&[("q", "气温")])), &MOVE);
    for words in ["https://old.example.org/SURF.A", "https://new.example.org/SURF.A", "change 2 records"] {
        shows(&planned.1, 200, words);
    }
    assert_eq!(node.status()["position"], before);

    // Meanwhile one URL is edited, and another record comes to match.
    node.admin(&["update", &b, "--url", "https://old.example.org/edited"]);
    node.admin(&["update", &c, "--title", "降水和气温"]);
    shows(&confirm(&browser, &planned), 200, &format!("{b} was edited after the plan"));
    assert_eq!([&a, &b, &c, &d].map(|moid| has_moved(&node, moid)), [true, false, false, false]);
    shows(&browser.get(&format!("{}/failures", planned.0)), 200, "EDITED_SINCE_PLAN");

    node.admin(&["update", &a, "--url", "https://old.example.org/back"]);
    let after = node.status()["position"].clone();
    confirm(&browser, &planned);
    assert_eq!(node.status()["position"], after);

    confirm(&browser, &plan(&browser, &planned.0, &[("do", "check")]));
    assert_eq!([&a, &b, &c, &d].map(|moid| has_moved(&node, moid)), [true, true, true, false]);
}

#[test]
fn an_element_the_level_the_owner_and_the_state_change_in_bulk() {
    let node = Node::start();
    let ([a, _, c, d], browser) = (catalogue(&node), Browser::of(&node, &node.admin));
    node.member("NMIC");
    let change = |fields: &[(&str, &str)]| confirm(&browser, &plan(&browser, &surface(), fields));
    shows(&in_chinese(&browser, &surface()), 200, "<option value=\"contact.phone\">联系方式 / 联系电话<");
    keeps_text(&change(&[("do", "set"), ("element", "subject"), ("value", &format!("地面\r\n{MARKUP}"))]));
    assert_eq!(record(&node, &a)["metadata"]["subject"], json!(["地面", MARKUP]));
    assert!(!between(&in_chinese(&browser, "/console/batches").body, "id=\"batches\"", "</table>").contains("subject"));
    change(&[("do", "set"), ("element", "contact.phone"), ("value", "")]);
    assert!(record(&node, &a)["metadata"]["contact"].is_null());

    change(&[("do", "level"), ("level", "secret")]);
    let (path, page) = plan(&browser, &surface(), &[("do", "level"), ("level", "domestic")]);
    assert!(page.body.contains("Allow lower levels") && !page.body.contains("value=\"confirm\""));
    // Ticking the box gives another plan, whichever button is pressed.
    let lowering = plan(&browser, &path, &[("do", "confirm"), ("allow_lower", "yes")]);
    assert_eq!(record(&node, &c)["level"], "secret");
    confirm(&browser, &lowering);

    change(&[("do", "transfer"), ("organisation", "NMIC")]);
    keeps_text(&change(&[("do", "withdraw"), ("reason", MARKUP)]));
    let standing = |moid| ["level", "owner", "state"].map(|part| record(&node, moid)[part].clone());
    assert_eq!(standing(&c), ["domestic", "NMIC", "withdrawn"]);
    assert_eq!(record(&node, &d)["version"], 1);
}

#[test]
fn a_mistake_comes_back_to_its_form_and_changes_nothing() {
    let node = Node::start();
    catalogue(&node);
    let (browser, before) = (Browser::of(&node, &node.admin), node.status()["position"].clone());
    let refused = browser.post(&surface(), &[("do", "urls"), ("url_to", MARKUP)]);
    shows(&refused, 400, "BULK_URL_START_MISSING");
    assert_eq!(field(&refused, "url_to"), MARKUP);
    for fields in [
        [("do", "set"), ("element", "contact")],
        [("do", "level"), ("level", "")],
        [("do", "transfer"), ("organisation", "NOBODY")],
        [("do", "withdraw"), ("reason", " ")],
    ] {
        let refused = browser.post(&surface(), &fields);
        assert!(refused.body.contains("id=\"refusal\"") && refused.body.contains("<details open>"), "{refused:?}");
    }
    assert!(!browser.get("/console/batches").body.contains("/console/runs/"));

    let (path, page) = plan(&browser, &surface(), &[MOVE[0], MOVE[1], ("url_to", "javascript:")]);
    assert!(page.body.contains("id=\"faults\"") && !page.body.contains("value=\"confirm\""));
    shows(&browser.follow(&browser.post(&path, &[("do", "confirm")])), 200, "Nothing would change");
    assert_eq!(browser.get(&format!("{path}/failures")).body.lines().count(), 4);
    assert_eq!(node.status()["position"], before);
}

#[test]
fn an_undo_leaves_and_reports_what_was_edited_since() {
    let node = Node::start();
    let ([a, b, c, _], browser) = (catalogue(&node), Browser::of(&node, &node.admin));
    let batch = link(&confirm(&browser, &plan(&browser, &surface(), &MOVE)), "batch");
    shows(&browser.get("/console/batches"), 200, &batch);
    node.admin(&["update", &b, "--title", "此后改过"]);
    let planned = plan(&browser, &batch, &[]);
    shows(&planned.1, 200, &format!("{b} has been edited since the batch"));
    assert!(has_moved(&node, &a));

    node.admin(&["update", &c, "--title", "检查之后改过"]);
    let undo = link(&confirm(&browser, &planned), "batch");
    assert_eq!([&a, &b, &c].map(|moid| has_moved(&node, moid)), [false, true, true]);
    let left = browser.get(&format!("{}/failures", planned.0)).body;
    assert!(left.contains(&b) && left.contains(&c) && !left.contains(&a), "{left}");
    assert_eq!(link(&browser.get(&batch), "undone-by"), undo);
}

#[test]
fn undoing_an_upload_withdraws_what_it_made() {
    let node = Node::start();
    let browser = Browser::of(&node, &node.admin);
    import(&node, "<i id=x>.csv", &format!("moid,title\n{D3}.WRONG,传错的\n"));
    let list = browser.get("/console/batches");
    let batch = format!("/console/batches/{}", between(&list.body, "href=\"/console/batches/", "\""));
    let planned = plan(&browser, &batch, &[]);
    [&list, &browser.get(&batch), &planned.1].into_iter().for_each(keeps_text);
    confirm(&browser, &planned);
    assert_eq!(record(&node, &format!("{D3}.WRONG"))["state"], "withdrawn");
    assert!(!node.get(NOBODY, &format!("/{D3}.WRONG?info")).body.contains("传错的"));
}

#[test]
fn batches_are_an_organisations_and_plans_a_tokens() {
    let node = Node::start();
    let ([a, ..], token) = (catalogue(&node), node.member("NMIC"));
    let own = format!("{D3}.SURF.OWN");
    node.run(&token, &["register", "--moid", &own, "--title=自己的", "--url=https://old.example.org/own"]).ok();
    let colleague = node.admin(&["token", "create", "--org", "NMIC"]);
    let [browser, reader, other, administrator] =
        [&token, &colleague, &node.member("NCC"), &node.admin].map(|token| Browser::of(&node, token));

    let planned = plan(&browser, &surface(), &MOVE);
    shows(&planned.1, 200, "3 more records match");
    for stranger in [&reader, &other, &administrator] {
        let failures = stranger.get(&format!("{}/failures", planned.0));
        for answer in [stranger.get(&planned.0), stranger.post(&planned.0, &[("do", "confirm")]), failures] {
            shows(&answer, 404, "RUN_NOT_FOUND");
        }
    }
    assert!(!has_moved(&node, &own));
    let batch = link(&confirm(&browser, &planned), "batch");
    assert!(has_moved(&node, &own) && !has_moved(&node, &a));

    for answer in [other.get(&batch), other.post(&batch, &[])] {
        shows(&answer, 404, "BATCH_NOT_FOUND");
    }
    assert!(!other.get("/console/batches").body.contains(&batch));
    assert_eq!([reader.get(&batch).status, administrator.get(&batch).status], [200, 200]);
    assert!(!reader.get(&surface()).body.contains("id=\"changes\""));
    assert_eq!(reader.post(&surface(), &MOVE).status, 403);
}

#[test]
fn batches_are_paged_and_only_the_latest_runs_are_kept() {
    let node = Node::start();
    let (_, browser) = (catalogue(&node), Browser::of(&node, &node.admin));
    let change = |number: usize| {
        let planned =
            plan(&browser, &surface(), &[("do", "set"), ("element", "title"), ("value", &number.to_string())]);
        (link(&confirm(&browser, &planned), "batch"), planned.0)
    };
    let made: Vec<_> = (0..51).map(change).collect();
    let first = browser.get("/console/batches");
    assert_eq!(["href=\"/console/batches/", "/console/runs/"].map(|it| first.body.matches(it).count()), [50, 8]);
    let second = browser.get(between(&first.body, "rel=\"next\" href=\"", "\""));
    assert!(second.body.contains(&made[0].0) && !second.body.contains(&made[1].0));
    shows(&browser.get(&made[0].1), 404, "RUN_NOT_FOUND");
}

#[test]
fn a_record_goes_back_to_a_version_but_no_lower_unasked() {
    let node = Node::start();
    let ([a, ..], browser) = (catalogue(&node), Browser::of(&node, &node.admin));
    node.admin(&["update", &a, "--title", MARKUP, "--level", "domestic"]);
    let (history, path) = (format!("/versions/{a}"), format!("/console/revert/{a}?to=1"));
    shows(&browser.get(&history), 200, &path);
    assert!(!node.get(NOBODY, &history).body.contains(&path));
    let page = browser.get(&path);
    keeps_text(&page);

    node.admin(&["update", &a, "--set", "subject=同事加的"]);
    let stale = browser.submit(&path, &page, &[]);
    shows(&stale, 412, "同事加的");
    shows(&browser.follow(&browser.submit(&path, &stale, &[])), 200, "keeps its level");
    let reverted = record(&node, &a);
    assert_eq!([&reverted["metadata"]["title"][0], &reverted["level"]], ["气温日值", "domestic"]);
    browser.follow(&browser.submit(&path, &browser.get(&path), &[("allow_lower", "yes")]));
    assert_eq!(record(&node, &a)["level"], "public");
    shows(&browser.get(&path), 200, "nothing to revert");

    assert_eq!(["9", "0", "x"].map(|to| browser.get(&format!("/console/revert/{a}?to={to}")).status), [404, 400, 400]);
    let other = Browser::of(&node, &node.member("NMIC"));
    assert_eq!([other.get(&path).status, other.post(&path, &[("version", "5")]).status], [403, 403]);
}

#[test]
fn a_withdrawn_records_text_is_corrected_in_the_editor() {
    let node = Node::start();
    let ([a, ..], browser) = (catalogue(&node), Browser::of(&node, &node.admin));
    node.admin(&["withdraw", &a, "--reason", "停用"]);
    let (path, before) = (link(&browser.get(&format!("/console/records/{a}")), "edit"), record(&node, &a));
    let form = browser.get(&path);
    assert!(form.body.contains("id=\"withdrawn\"") && !form.body.contains("name=\"urls\""));
    browser.follow(&browser.submit(&path, &form, &[("text.title.0", "更正后")]));
    let after = record(&node, &a);
    assert_eq!([&after["metadata"]["title"][0], &after["state"]], ["更正后", "withdrawn"]);
    assert_eq!(after["urls"], before["urls"]);
}
