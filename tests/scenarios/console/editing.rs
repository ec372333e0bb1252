//! What keeps a form from surprising its author: previews, merges, confirmations, and offers that fit one's rights.

use serde_json::json;

use super::{Browser, MARKUP, between, field, keeps_text, shows};
use crate::harness::{Answer, D3, NOBODY, Node};
use crate::reviews::Reviewed;

const REGISTER: &str = "/console/register";

/// The IDs that the summary of faults links to. Each is on the page.
#[track_caller]
fn linked(page: &Answer) -> Vec<&str> {
    let items = between(&page.body, "id=\"refusal\"", "</ul>").split("<li>").skip(1);
    let ids: Vec<_> = items.map(|item| between(item, "href=\"#", "\"")).collect();
    ids.iter().for_each(|id| shows(page, page.status, &format!(" id=\"{id}\"")));
    ids
}

#[test]
fn a_form_registers_only_from_its_preview_and_only_once() {
    let node = Node::start();
    let browser = Browser::of(&node, &node.admin);
    let form = browser.get(REGISTER);
    shows(&browser.submit(REGISTER, &form, &[("name", D3)]), 200, "It has no title");
    let typed = [("name", D3), ("text.title.0", "气温"), ("text.contact.0.phone.0", "13800000000")];
    let preview = browser.submit(REGISTER, &form, &typed);
    let public = between(&preview.body, "id=\"public\"", "</section>");
    assert!(public.contains("138****0000") && !public.contains("13800000000"), "{public}");
    let secret = browser.submit(REGISTER, &preview, &[("level", "secret")]);
    assert!(between(&secret.body, "id=\"public\"", "</section>").contains("not found"));
    assert_eq!(field(&browser.submit(REGISTER, &preview, &[("do", "change")]), "text.title.0"), "气温");
    assert_eq!(node.admin(&["list", D3]), "");

    let page = browser.follow(&browser.submit(REGISTER, &preview, &[("do", "publish")]));
    let moid = between(&page.body, "id=\"moid\">", "<");
    shows(&page, 200, &format!("Registered and published: {moid}."));
    let again = browser.submit(REGISTER, &form, &typed);
    shows(&again, 409, moid);
    shows(&browser.submit(REGISTER, &preview, &[("do", "publish"), ("text.title.0", "改过")]), 409, moid);
    assert_eq!(node.admin(&["list", D3]).lines().count(), 1);

    let another = browser.submit(REGISTER, &again, &[("do", "another")]);
    assert!(between(&another.body, "id=\"cautions\"", "</ul>").contains(moid));
    browser.follow(&browser.submit(REGISTER, &another, &[("do", "draft")]));
    assert_eq!(node.admin(&["list", D3]).lines().count(), 2);
}

#[test]
fn all_faults_come_at_once_each_linked_to_its_field() {
    let node = Node::start();
    let (browser, never) = (Browser::of(&node, &node.admin), format!("{D3}.NEVER"));
    let wrong = [("name", "1.2.3"), ("urls", "x"), ("files", "y"), ("text.subject.0", ""), ("text.subject.1", "\u{3}")];
    let refused = browser.submit(REGISTER, &browser.get(REGISTER), &wrong);
    assert_eq!(linked(&refused), ["f-name", "f-files", "f-urls", "f-text.subject.1"]);
    let wrong = [("name", D3), ("urls", "x"), ("relations.part_of", &never), ("relations.replaces", "x")];
    let refused = browser.submit(REGISTER, &browser.get(REGISTER), &wrong);
    assert_eq!(linked(&refused), ["f-relations.part_of", "f-relations.replaces", "f-urls"]);

    let item = browser.get(&format!("{REGISTER}?profile=archive-item"));
    shows(&item, 200, "required for paper");
    let refused = browser.submit(REGISTER, &item, &[("name", D3), ("text.parent.0", "x")]);
    assert!(linked(&refused).contains(&"f-text.parent.0") && !linked(&refused).contains(&"f-name"));
    let refused = browser.submit(REGISTER, &browser.get(&format!("{REGISTER}?profile=seismic")), &[("name", D3)]);
    assert!(linked(&refused).contains(&"f-element.dataIdInfo"));
    shows(&refused, 422, "name=\"text.dataIdInfo.0.idCitation.0.resTitle.0\" required aria-invalid");
}

#[test]
fn switching_the_profile_loses_nothing_and_opens_nothing() {
    let node = Node::start();
    let browser = Browser::of(&node, &node.admin);
    let typed =
        [("name", D3), ("text.B3.0", "月报表"), ("text.B19.0", "秘密"), ("text.B26.0", MARKUP), ("profile", "dc")];
    let dc = browser.submit(REGISTER, &browser.get(&format!("{REGISTER}?profile=archive-file")), &typed);
    assert_eq!(["name", "text.title.0", "level"].map(|name| field(&dc, name)), [D3, "月报表", "secret"]);
    shows(&dc, 200, "no place for");
    keeps_text(&dc);
    let preview = browser.submit(REGISTER, &dc, &[]);
    shows(&preview, 200, "will not be registered");

    let changed = browser.submit(REGISTER, &preview, &[("do", "change"), ("text.title.0", "年报表")]);
    let seismic = browser.submit(REGISTER, &changed, &[("profile", "seismic")]);
    assert_eq!(field(&seismic, "text.dataIdInfo.0.idCitation.0.resTitle.0"), "年报表");
    let back = browser.submit(REGISTER, &seismic, &[("profile", "archive-file")]);
    assert_eq!(["text.B3.0", "text.B19.0", "text.B26.0"].map(|name| field(&back, name)), ["年报表", "秘密", MARKUP]);
    assert!(!back.body.contains("no place for"));
}

#[test]
fn an_edit_is_merged_with_a_colleagues_and_the_same_field_is_chosen() {
    let node = Node::start();
    let moid = node.register("A", &["--title=原名", "--set=rights=甲", "--url=https://a.example/"]);
    let (browser, path) = (Browser::of(&node, &node.admin), format!("/console/edit/{moid}"));
    let form = browser.get(&path);
    node.admin(&["update", &moid, "--set=subject=同事", "--level=internal", "--disclose=rights=owner"]);
    shows(&browser.follow(&browser.submit(&path, &form, &[("text.rights.0", "乙")])), 200, "merged with");
    let record = node.resolve(&node.admin, &moid);
    assert_eq!(record["metadata"], json!({"title": ["原名"], "subject": ["同事"], "rights": ["乙"]}));
    assert_eq!([&record["level"], &record["disclosure"]["rights"]], ["internal", "owner"]);

    let form = browser.get(&path);
    node.admin(&["update", &moid, "--title", MARKUP, "--url=https://theirs.example/"]);
    let mine = [("text.title.0", "我的"), ("urls", "https://mine.example/"), ("text.creator.0", "丙")];
    let conflict = browser.submit(&path, &form, &mine);
    shows(&conflict, 409, "https://theirs.example/");
    keeps_text(&conflict);
    let half = browser.submit(&path, &conflict, &[("keep.title", "mine")]);
    assert_eq!((half.status, field(&half, "keep.title").as_str()), (409, "mine"));
    node.admin(&["update", &moid, "--title=又改了"]);
    let anew = browser.submit(&path, &half, &[("keep..urls", "theirs")]);
    shows(&anew, 409, "又改了");
    browser.follow(&browser.submit(&path, &anew, &[("keep.title", "mine"), ("keep..urls", "theirs")]));
    let record = node.resolve(&node.admin, &moid);
    let kept = [&record["metadata"]["title"][0], &record["metadata"]["creator"][0], &record["urls"][0]];
    assert_eq!(kept, ["我的", "丙", "https://theirs.example/"]);
}

#[test]
fn relations_and_overrides_are_edited_and_opening_is_asked_for() {
    let node = Node::start();
    let (source, moid) = (node.register("S", &[]), node.register("A", &["--set=rights=甲"]));
    let (browser, path) = (Browser::of(&node, &node.admin), format!("/console/edit/{moid}"));
    let edit = |changes: &[(&str, &str)]| browser.submit(&path, &browser.get(&path), changes);
    browser.follow(&edit(&[("relations.derived_from", &source), ("disclosure.rights", "owner")]));
    let public = || node.resolve(NOBODY, &moid).to_string();
    assert!(public().contains(&source) && !public().contains('甲'));
    let asked = edit(&[("relations.derived_from", ""), ("disclosure.rights", "")]);
    shows(&asked, 409, "name=\"allow_lower\"");
    assert!(!public().contains('甲'));
    browser.follow(&browser.submit(&path, &asked, &[("allow_lower", "yes")]));
    assert!(!public().contains(&source) && public().contains('甲'));
}

#[test]
fn a_step_is_confirmed_first_and_a_stale_one_can_be_sent_again() {
    let node = Node::start();
    let (token, next) = (node.member("NMIC"), node.register("NEXT", &[]));
    node.member("NCC");
    let moid = node.run(&token, &["register", "--under", D3, "--reserve"]).ok();
    let (browser, path) = (Browser::of(&node, &token), format!("/console/records/{moid}"));
    type Fields<'a> = &'a [(&'a str, &'a str)];
    let steps: [(&str, Fields, &str); 4] = [
        ("publish", &[], "Published: "),
        ("withdraw", &[("reason", "停用"), ("successor", &next)], "Withdrawn: "),
        ("withdraw", &[("reason", "已被替代")], "Corrected the withdrawal: "),
        ("transfer", &[("organisation", "NCC")], "Transferred"),
    ];
    for (number, (step, typed, success)) in steps.into_iter().enumerate() {
        let before = node.resolve(&token, &moid);
        let asked = browser.submit(&path, &browser.get(&path), &[typed, &[("check", step)]].concat());
        shows(&asked, 200, "id=\"confirm\"");
        assert_eq!(node.resolve(&token, &moid), before);
        node.admin(&["update", &moid, &format!("--title=同事{number}")]);
        let stale = browser.submit(&path, &asked, &[("do", step)]);
        assert!(stale.status == 412 && between(&stale.body, "id=\"meanwhile\"", "</section>").contains("同事"));
        shows(&browser.follow(&browser.submit(&path, &stale, &[("do", step)])), 200, success);
    }
    let record = node.resolve(&node.admin, &moid);
    assert_eq!([&record["reason"], &record["successor"], &record["owner"]], ["已被替代", next.as_str(), "NCC"]);
}

#[test]
fn a_reader_and_a_clerk_outside_the_prefix_are_offered_no_change() {
    let node = Node::start();
    let writer = node.member("NMIC");
    let moid = node.run(&writer, &["register", "--under", D3, "--reserve"]).ok();
    node.run(&writer, &["bulk", D3, "--set=subject=观测"]).ok();
    let batches = Browser::of(&node, &writer).get("/console/batches");
    let batch = format!("/console/batches/{}", between(&batches.body, "href=\"/console/batches/", "\""));
    let pages = [format!("/console/records/{moid}"), format!("/versions/{moid}"), batch];
    let pages = pages.into_iter().chain([format!("/console/selection?prefix={D3}")]).collect::<Vec<_>>();
    let offers = ["/console/edit/", "name=\"check\"", "/console/revert/", "id=\"undo\"", "id=\"changes\""];
    let token = |more: &[&str]| node.admin(&[&["token", "create", "--org", "NMIC"], more].concat());
    let (reader, outsider) = (token(&[]), token(&["--write", "1.2.156.416.CMA.D4"]));
    for (token, may_change, may_register) in [(&writer, true, true), (&outsider, false, true), (&reader, false, false)]
    {
        let browser = Browser::of(&node, token);
        let all: String =
            pages.iter().map(|page| browser.get(page)).inspect(|it| shows(it, 200, "")).map(|it| it.body).collect();
        assert_eq!(offers.map(|offer| all.contains(offer)), [may_change; 5]);
        let status = |path: &str| browser.get(path).status;
        let forms = [format!("/console/edit/{moid}"), format!("/console/revert/{moid}?to=1")];
        assert_eq!(forms.map(|path| status(&path)), [if may_change { 200 } else { 403 }; 2]);
        assert_eq!([REGISTER, "/console/uploads"].map(status), [if may_register { 200 } else { 403 }; 2]);
    }
}

#[test]
fn under_a_rule_of_review_no_page_says_that_a_record_was_published() {
    let office = Reviewed::open();
    let browser = Browser::of(&office.node, &office.clerk);
    let preview = browser.submit(REGISTER, &browser.get(REGISTER), &[("name", D3)]);
    shows(&preview, 200, "Register, and submit for review");
    let page = browser.follow(&browser.submit(REGISTER, &preview, &[("do", "publish")]));
    let moid = between(&page.body, "id=\"moid\">", "<");
    shows(&page, 200, "Registered, and submitted for review");
    assert!(!office.is_known(moid) && !page.body.contains("value=\"publish\""));

    let rejection = [("do", "send-back"), ("pick", &format!("1 {moid}")), ("reason", MARKUP)];
    assert_eq!(Browser::of(&office.node, &office.node.admin).post("/console/reviews", &rejection).status, 303);
    let path = format!("/console/records/{moid}");
    keeps_text(&browser.get(&path));
    let asked = browser.submit(&path, &browser.get(&path), &[("check", "publish")]);
    shows(&browser.follow(&browser.submit(&path, &asked, &[("do", "publish")])), 200, "Submitted for review");
    assert!(!office.is_known(moid));
}

#[test]
fn what_was_typed_as_closed_is_not_published_by_a_colleagues_edit() {
    let node = Node::start();
    let moid = node.register("A", &["--title=气温", "--level=internal"]);
    let (browser, path) = (Browser::of(&node, &node.admin), format!("/console/edit/{moid}"));
    let form = browser.get(&path);
    node.admin(&["update", &moid, "--level=public"]);
    let asked = browser.submit(&path, &form, &[("text.description.0", "内部情况")]);
    shows(&asked, 409, "name=\"allow_lower\"");
    assert!(!node.resolve(NOBODY, &moid).to_string().contains("内部情况"));
    assert_eq!(browser.submit(&path, &asked, &[("level", "internal")]).status, 303);
    assert_eq!(node.resolve(&node.admin, &moid)["metadata"]["description"][0], "内部情况");
}
