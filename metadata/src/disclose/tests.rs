use moid_proto::v1::Disclosure::{Open, Owner, Party};
use serde_json::{Value as Json, json};

use super::*;
use crate::Mask;
use crate::trial::{Trial, built_in, described, elements, toy};

fn contact() -> Json {
    json!({"title": ["问 duty@example.org"], "note": ["n"],
           "contact": [{"organization": ["信息中心"], "name": ["值班员"], "phone": ["138-5777-0001"],
                        "email": ["duty@example.org"], "address": ["示例路 1 号"], "pager": ["9"]}]})
}

/// What a reader sees of Dublin Core metadata with these overrides.
fn seen(metadata: Json, overrides: Json, clearance: Disclosure) -> Json {
    let dc = built_in("dc");
    Trial::whole(&dc, described(json!({"metadata": metadata, "disclosure": overrides}))).seen_by(&dc, clearance)
}

#[test]
fn a_mask_shows_little_and_nothing_of_what_it_does_not_expect() {
    for (mask, text, shown) in [
        (Mask::Name, "值班员", "值**"),
        (Mask::Name, "值", "***"),
        (Mask::Phone, "+86 138 5777 0001", "138****0001"),
        (Mask::Phone, "010-55550001", "***"),
        (Mask::Phone, "13857770001, 13857770002", "***"),
        (Mask::Email, "duty@example.org", "d***@***"),
        (Mask::Email, "d@example.org", "***@***"),
        (Mask::Email, "ask at the desk", "***"),
    ] {
        assert_eq!(mask.apply(text), shown);
    }
}

proptest::proptest! {
    #![proptest_config(proptest::test_runner::Config {
        rng_seed: proptest::test_runner::RngSeed::Fixed(617), failure_persistence: None, ..Default::default()
    })]

    #[test]
    fn no_text_around_a_contact_saves_it(before in "[a-z0-9 .,@%(（．温-]{0,12}", after in "[a-z0-9 .,@%(（．温-]{0,12}") {
        let masked = mask_text(&format!("{before}；13857770001；mark@example.org；{after}")).into_owned();
        assert!(!masked.contains("5777") && !masked.contains("mark"), "{masked}");
    }
}

#[test]
fn a_stranger_gets_masks_and_a_list_of_what_was_withheld() {
    let Redacted { elements, paths } = redact(&elements(contact()), &[(&built_in("dc"), &[])], Open);
    let expected = json!({"title": ["问 d***@***"],
        "contact": [{"organization": ["信息中心"], "name": ["值**"], "phone": ["138****0001"], "email": ["d***@***"]}]});
    assert_eq!(crate::json::elements(&elements), expected);
    let expected =
        ["title", "note", "contact.name", "contact.phone", "contact.email", "contact.address", "contact.pager"];
    assert_eq!(HashSet::<&str>::from_iter(paths.iter().map(String::as_str)), HashSet::from(expected));
    assert_eq!(seen(contact(), json!({}), Party), contact());
}

#[test]
fn an_override_closes_without_a_mask_and_opens_only_its_own_element() {
    let closed = json!({"contact.name": "owner", "title": "party"});
    assert_eq!(seen(contact(), closed.clone(), Open)["contact"][0]["name"], Json::Null);
    assert_eq!(seen(contact(), closed.clone(), Open)["title"], Json::Null);
    assert_eq!(seen(contact(), closed.clone(), Party)["contact"][0]["name"], Json::Null);
    assert_eq!(seen(contact(), closed, Owner), contact());

    let opened = seen(contact(), json!({"contact": "open", "contact.email": "open", "note": "open"}), Open);
    assert_eq!((&opened["note"], &opened["contact"][0]["email"]), (&json!(["n"]), &json!(["duty@example.org"])));
    assert_eq!(opened["contact"][0]["phone"], json!(["138****0001"]));
    assert_eq!(seen(contact(), json!({"contact": "party", "contact.email": "open"}), Open)["contact"], Json::Null);
}

#[test]
fn metadata_of_the_wrong_shape_shows_nothing() {
    let odd =
        json!({"contact": ["值班员", {"name": {"family": "MARK"}}], "title": {"inner": "MARK"}, "13857770001": "x"});
    let Redacted { elements, paths } = redact(&elements(odd), &[(&built_in("dc"), &[])], Open);
    assert_eq!(elements, []);
    assert!(paths.contains(&"*".to_owned()) && !paths.concat().contains("5777"), "{paths:?}");
    assert_eq!(redact(&self::elements(contact()), &[], Open).elements, []);
}

#[test]
fn of_several_rules_the_strictest_holds() {
    let then = toy(&["a", "b: disclosure = 'party', mask = 'name'", "c"], "").unwrap();
    let now = toy(&["a: disclosure = 'owner'", "b", "c"], "").unwrap();
    let metadata = elements(json!({"a": "one", "b": "two", "c": "three"}));
    let seen = |clearance| crate::json::elements(&redact(&metadata, &[(&then, &[]), (&now, &[])], clearance).elements);
    assert_eq!(seen(Open), json!({"b": ["t**"], "c": ["three"]}));
    assert_eq!(seen(Party), json!({"b": ["two"], "c": ["three"]}));
}

#[test]
fn a_mask_that_is_written_back_is_noticed_and_other_stars_are_not() {
    let (dc, old) = (built_in("dc"), elements(contact()));
    let noticed = |new: Json| written_back(&old, &elements(new), &[(&dc, &[])]);
    assert_eq!(noticed(json!({"contact": {"phone": "138****0001"}})).as_deref(), Some("contact.phone"));
    assert_eq!(noticed(json!({"title": "问 d***@***"})).as_deref(), Some("title"));
    assert_eq!(noticed(json!({"title": "*.nc", "contact": {"phone": "139****0002"}})), None);
    let starred = elements(json!({"contact": {"name": "值**"}}));
    assert_eq!(written_back(&starred, &starred, &[(&dc, &[])]), None);
}

#[test]
fn masking_again_reaches_open_text_and_spares_an_opened_contact() {
    let dc = built_in("dc");
    let shown = json!({"title": ["电话0551-60000000"], "note": [{"inner": ["QQ 100000001"]}],
                       "contact": [{"name": ["值**"], "phone": ["0551-60000000"], "email": ["d***@***"]}]});
    let mut metadata = elements(shown.clone());
    assert!(!may_be_overmasked(&metadata, &dc));
    assert_eq!(mask_again(&mut metadata, &dc), ["title", "note.inner"]);
    let masked = crate::json::elements(&metadata);
    assert_eq!((&masked["title"], &masked["contact"]), (&json!(["电话0551-********"]), &shown["contact"]));
    assert!(mask_again(&mut metadata, &dc).is_empty() && may_be_overmasked(&metadata, &dc));
}
