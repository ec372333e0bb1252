//! Registering and editing in the form, and the preview.

use serde_json::json;

use super::{Browser, MARKUP, between, field, keeps_text, shows};
use crate::harness::{D3, NOBODY, Node};

const REGISTER: &str = "/console/register";

#[test]
fn a_record_goes_from_a_faulty_form_to_a_draft_and_on_to_a_tombstone() {
    let node = Node::start();
    let token = node.member("NMIC");
    let browser = Browser::of(&node, &token);
    let first = [("name", D3), ("text.title.0", MARKUP), ("urls", "javascript:1"), ("add", "contact")];
    let form = browser.submit(REGISTER, &browser.get(REGISTER), &first);
    let form = browser.submit(REGISTER, &form, &[("text.contact.0.name.0", "值班员"), ("add", "contact")]);
    let refused = browser.submit(REGISTER, &form, &[("text.contact.1.phone.0", "138\u{3}")]);
    assert_eq!((refused.status, field(&refused, "text.title.0").as_str()), (422, MARKUP));
    keeps_text(&refused);
    assert!(between(&refused.body, "id=\"f-text.contact.1.phone.0-about\"", "</div>").contains("U+0003"));
    assert!(between(&refused.body, "id=\"f-urls-about\"", "</div>").contains("class=\"error\""));
    assert_eq!(refused.body.matches("aria-invalid").count(), 2);
    assert_eq!(node.admin(&["list", D3]), "");

    let mended =
        [("text.contact.1.phone.0", "13800000000"), ("urls", "https://example.org/a"), ("language.title.0", "en")];
    let preview = browser.submit(REGISTER, &refused, &mended);
    keeps_text(&preview);
    let page = browser.follow(&browser.submit(REGISTER, &preview, &[("do", "draft")]));
    shows(&page, 200, "Registered as a draft");
    let moid = between(&page.body, "id=\"moid\">", "<").to_owned();
    shows(&browser.follow(&browser.submit(REGISTER, &preview, &[("do", "draft")])), 200, &moid);
    let record = node.resolve(&token, &moid);
    let contacts = json!([{"name": ["值班员"]}, {"phone": ["13800000000"]}]);
    assert_eq!(record["metadata"], json!({"title": [{"@value": MARKUP, "@language": "en"}], "contact": contacts}));
    assert_eq!(record["state"], "reserved");

    let path = format!("/console/records/{moid}");
    keeps_text(&browser.follow(&browser.post(&path, &[("do", "publish"), ("version", "1")])));
    assert_eq!(node.get(NOBODY, &format!("/{moid}")).header("location"), "https://example.org/a");
    keeps_text(&browser.get("/console/records"));
    let withdraw = |version| browser.post(&path, &[("do", "withdraw"), ("version", version), ("reason", MARKUP)]);
    assert_eq!([withdraw("1").status, withdraw("").status], [412, 400]);
    keeps_text(&browser.follow(&withdraw("2")));
    assert_eq!(node.resolve(&token, &moid)["reason"], MARKUP);
}

#[test]
fn every_profile_gives_a_form_that_marks_what_is_missing() {
    let node = Node::start();
    let browser = Browser::of(&node, &node.admin);
    for profile in ["weather-dataset", "archive-category", "archive-file", "archive-item", "agriculture", "seismic"] {
        let refused = browser.submit(REGISTER, &browser.get(&format!("{REGISTER}?profile={profile}")), &[("name", D3)]);
        shows(&refused, 422, "aria-invalid");
        assert!(refused.body.contains("<select id=\"f-text.") || refused.body.contains("<datalist id=\"f-text."));
    }
    shows(
        &browser.submit(REGISTER, &browser.get(REGISTER), &[("name", "1.2.3")]),
        400,
        "name=\"name\" required aria-invalid",
    );
    assert_eq!(browser.get(&format!("{REGISTER}?profile=none")).status, 400);
    for name in ["text.title.99999999999", "text.title", &format!("text{}", ".a.0".repeat(40))] {
        assert_eq!(browser.post(REGISTER, &[("profile", "dc"), ("name", D3), (name, "x")]).status, 400);
    }
}

#[test]
fn an_edit_changes_only_what_was_changed() {
    let node = Node::start();
    let (source, moid) = (node.register("SOURCE", &[]), format!("{D3}.A/B#C"));
    let record = json!({
        "moid": moid, "level": "domestic", "urls": ["https://example.org/a%20b", "ftp://example.org/c"],
        "disclosure": {"creator": "owner"},
        "metadata": {
            "title": ["气温", {"@value": "Temperature", "@language": "en"}], "creator": ["甲\n乙"], "subject": ["旧"],
            "contact": [{"phone": ["1", "2"], "值 班": [{"夜": ["丙"]}]}, "只有文字"], MARKUP: [MARKUP],
        },
    });
    node.admin(&["register", "--file", &node.file("record.json", record.to_string())]);
    node.admin(&["update", &moid, "--derived-from", &source]);
    let (browser, before) = (Browser::of(&node, &node.admin), node.resolve(&node.admin, &moid));
    let path = format!("/console/edit/{D3}.A%2FB%23C");
    let form = browser.get(&path);
    keeps_text(&form);
    assert!(browser.submit(&path, &form, &[]).status < 400);
    assert_eq!(node.resolve(&node.admin, &moid), before);

    assert!(browser.submit(&path, &form, &[("text.subject.0", ""), ("text.contact.0.phone.0", "3")]).status < 400);
    let (after, mut expected) = (node.resolve(&node.admin, &moid), before);
    expected["metadata"].as_object_mut().unwrap().shift_remove("subject");
    expected["metadata"]["contact"][0]["phone"][0] = "3".into();
    for part in ["metadata", "urls", "level", "disclosure", "relations"] {
        assert!(after[part] == expected[part] && !after[part].is_null(), "{part}: {after}");
    }
}

#[test]
fn the_preview_follows_the_table_of_disclosure() {
    let node = Node::start();
    let (browser, hidden) = (Browser::of(&node, &node.admin), node.register("HIDDEN", &["--level", "secret"]));
    for (level, expected) in [
        ("public", ["whole", "whole", "masked", "masked", "masked"]),
        ("domestic", ["whole", "whole", "masked", "stub", "stub"]),
        ("internal", ["whole", "whole", "stub", "stub", "stub"]),
        ("secret", ["whole", "nothing", "nothing", "nothing", "nothing"]),
    ] {
        let moid =
            node.register(level, &["--level", level, "--set", "contact.phone=13800000000", "--derived-from", &hidden]);
        let seen = ["named-party", "party", "member", "foreign-member", "public"].map(|standing| {
            let page = browser.get(&format!("/console/records/{moid}?as={standing}")).body;
            assert!(!page.contains(&hidden));
            let signs = [
                ("13800000000", "whole"),
                ("138****0000", "masked"),
                ("only its identifier", "stub"),
                ("not found", "nothing"),
            ];
            signs.into_iter().find(|(sign, _)| page.contains(sign)).unwrap().1
        });
        assert_eq!(seen, expected, "{level}");
        shows(&browser.get(&format!("/console/records/{moid}")), 200, &hidden);
    }
}

#[test]
fn a_group_that_holds_only_optional_groups_can_be_added() {
    let node = Node::start();
    let browser = Browser::of(&node, &node.admin);
    let form = browser.submit(REGISTER, &browser.get(&format!("{REGISTER}?profile=seismic")), &[("add", "mdConst")]);
    let inner = format!("mdConst.0.{}", between(&form.body, "name=\"add\" value=\"mdConst.0.", "\""));
    shows(&browser.submit(REGISTER, &form, &[("add", &inner)]), 200, &format!("name=\"text.{inner}.0"));
}
