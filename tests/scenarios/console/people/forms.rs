//! A form that is sent twice, and one that is sent after its session has ended.

use super::super::{MARKUP, fields, keeps_text};
use super::*;

const ISSUE: [(&str, &str); 3] = [("do", "create"), ("organisation", "CMA"), ("label", "mark")];

fn tokens(node: &Node) -> usize {
    node.run(&node.admin, &["token", "list", "--json"]).json().len()
}

#[test]
fn a_form_is_carried_out_once_however_it_is_sent_again() {
    let mut node = Node::start();
    let browser = Browser::of(&node, &node.admin);
    let form = browser.get("/console/tokens");
    for _ in 0..2 {
        refuses(
            &browser.submit("/console/tokens", &form, &[("do", "create"), ("organisation", "NCC")]),
            422,
            "UNKNOWN_ORGANISATION",
        );
    }
    let mut statuses = std::thread::scope(|scope| {
        [(); 4]
            .map(|()| scope.spawn(|| browser.submit("/console/tokens", &form, &ISSUE).status))
            .map(|it| it.join().unwrap())
    });
    statuses.sort();
    assert_eq!((statuses, tokens(&node)), ([200, 303, 303, 303], 2));

    let Browser { cookie, csrf, .. } = browser;
    node.restart();
    let browser = Browser { node: &node, cookie, csrf };
    let again = browser.follow(&browser.submit("/console/tokens", &form, &ISSUE));
    shows(&again, 200, "was not carried out again");
    shows(&again, 200, "If you did not copy it, revoke it");
    assert_eq!(browser.submit("/console/tokens", &again, &ISSUE).status, 200);
    assert_eq!(tokens(&node), 3);
}

#[test]
fn a_form_that_is_sent_after_its_session_ended_is_kept_through_signing_in() {
    let node = Node::start();
    let browser = Browser::person(&node, "甲", &["--role=security-administrator"]);
    let (form, label) = (browser.get("/console/tokens"), format!("{MARKUP}\r\n第二行"));
    browser.post("/console/sign-out", &[]);
    let demand = browser.submit("/console/tokens", &form, &[ISSUE[0], ISSUE[1], ("label", &label)]);
    refuses(&demand, 401, "SESSION_ENDED");
    keeps_text(&demand);

    // The page has a second form, for a token.
    let first_form =
        |page: &Answer| Answer { body: between(&page.body, "<form", "</form>").into(), head: String::new(), status: 0 };
    let browser = browser.after(&demand);
    let mistyped = browser.submit("/console/sign-in", &first_form(&demand), &[("name", "甲"), ("password", "wrong")]);
    let offer = browser.submit("/console/sign-in", &first_form(&mistyped), &[("password", PASSWORD)]);
    shows(&offer, 200, "action=\"/console/tokens\"");
    assert_eq!(tokens(&node), 1);
    let browser = browser.after(&offer);
    shows(&browser.submit("/console/tokens", &offer, &[]), 200, "id=\"secret\"");
    assert!(node.admin(&["token", "list", "--json"]).contains("第二行"));

    // A window that was left open has the earlier session's value against forgery.
    let offer = browser.submit("/console/tokens", &form, &ISSUE);
    refuses(&offer, 403, "FORM_OUT_OF_DATE");
    assert_eq!((browser.submit("/console/tokens", &offer, &[]).status, tokens(&node)), (200, 3));
}

#[test]
fn nothing_is_kept_of_another_sites_form_or_of_a_password() {
    let node = Node::start();
    let (stranger, browser) = (Browser::stranger(&node), Browser::of(&node, &node.admin));
    let here = format!("Origin: http://{}", node.http);
    assert!(
        fields(&stranger.send("/console/tokens", &[&here], &ISSUE)).contains(&("kept:label".into(), "mark".into()))
    );
    for answer in [
        stranger.send("/console/tokens", &[], &ISSUE),
        stranger.send("/console/tokens", &["Origin: https://example.org"], &ISSUE),
        stranger.send("/console/sign-in", &[], &[("kept:label", "mark")]),
        browser.send("/console/tokens", &["Origin: https://example.org"], &ISSUE),
        stranger.send("/console/account", &[&here], &[("do", "enrol"), ("own_password", "mark")]),
    ] {
        assert!(answer.status >= 400 && !answer.body.contains("\"mark\""), "{answer:?}");
    }
}
