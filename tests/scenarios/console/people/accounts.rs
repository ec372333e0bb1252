//! Inviting, changing, resetting and disabling.

use std::io::Write;
use std::net::TcpStream;

use super::super::{MARKUP, keeps_text};
use super::*;
use crate::harness::{D3, NOBODY, files_under};

const ADMINISTRATORS: [&str; 2] = ["--role", "system-administrator,security-administrator"];

#[test]
fn the_first_start_prints_a_link_that_makes_one_administrator() {
    let mut node = Node::start();
    let link = first_link(&node);
    assert!(!node.log().contains(&link[link.len() - 20..]));
    node.restart();
    assert_eq!(std::fs::read_to_string(node.path("stdout")).unwrap(), "");

    let stranger = Browser::stranger(&node);
    refuses(&stranger.accept(&link, &[("name", " ")]), 422, "FIELD_MISSING");
    let form = stranger.get(&link[link.find("/console").unwrap()..]);
    let first = stranger.after(&stranger.accept(&link, &[("name", "管理员甲")]));
    for path in ["/console/people", "/console/nodes", "/console/audit", "/console/register"] {
        shows(&first.get(path), 200, "管理员甲");
    }
    let again = [("name", "乙"), ("new_password", PASSWORD), ("new_password_again", PASSWORD)];
    refuses(&stranger.submit("/console/invitation", &form, &again), 404, "INVITATION_NOT_VALID");
    let users = node.run(&node.admin, &["user", "list", "--json"]).json();
    assert_eq!((users.len(), users[0]["roles"].as_array().unwrap().len()), (1, 6));
    let table = node.run(&node.admin, &["user", "list", "--lang", "zh"]).ok();
    assert!(table.contains("审计员") && !table.contains("auditor"), "{table}");
}

#[test]
fn a_link_sets_a_password_once_and_no_file_or_page_holds_either() {
    let node = Node::start();
    let (keeper, stranger) = (Browser::of(&node, &node.admin), Browser::stranger(&node));
    let form = keeper.get("/console/people?invite=1");
    let shown = keeper.submit("/console/people", &form, &[("name", MARKUP), ("registrant", "yes"), ("prefixes", D3)]);
    keeps_text(&shown);
    let link = between(&shown.body, "id=\"secret\">", "<");
    let code = link.split_once("code=").unwrap().1;
    assert!(link.starts_with(&format!("http://{}/console/invitation", node.http)));

    refuses(&stranger.enter(MARKUP, "", ""), 401, "SIGN_IN_FAILED");
    refuses(&stranger.accept(link, &[("new_password_again", "another one, long enough")]), 422, "PASSWORDS_DIFFER");
    for (password, code) in [("short", "PASSWORD_LENGTH"), ("Password1234", "PASSWORD_TOO_PLAIN")] {
        refuses(&stranger.accept(link, &[("new_password", password), ("new_password_again", password)]), 422, code);
    }
    let person = stranger.after(&stranger.accept(link, &[("name", "not mine to choose")]));
    keeps_text(&person.get("/console/account"));
    for wrong in [link, &link[..link.len() - 1], "/console/invitation"] {
        refuses(&stranger.get(wrong), 404, "INVITATION_NOT_VALID");
    }
    assert_eq!(stranger.enter(MARKUP, PASSWORD, "").status, 303);
    ["/console/people", &keeper.page_of("textarea"), "/console/audit", "/console/security"]
        .iter()
        .for_each(|path| keeps_text(&keeper.get(path)));

    let session = between(&person.cookie, "moid_session_CMA=", &person.cookie[person.cookie.len() - 8..]);
    for file in files_under(&node.path("data")) {
        let content = String::from_utf8_lossy(&std::fs::read(&file).unwrap_or_default()).into_owned();
        assert!([PASSWORD, code, session].iter().all(|secret| !content.contains(secret)), "{}", file.display());
    }
    assert!([PASSWORD, code, session].iter().all(|secret| !node.log().contains(secret)));
}

#[test]
fn a_wrong_account_is_refused_with_its_code_and_the_form_is_kept() {
    let node = Node::start();
    invite(&node, "Zhang San", &["--role=reader"]);
    let before = node.status()["position"].clone();
    for (name, more, code) in [
        ("ｚｈａｎｇsan", &["--org=CMA", "--role=reader"][..], "ACCOUNT_EXISTS"),
        ("李\u{202E}四", &["--org=CMA", "--role=reader"], "ACCOUNT_NAME_NOT_PLAIN"),
        ("李四", &["--org=NMIC", "--role=reader"], "UNKNOWN_ORGANISATION"),
        ("李四", &["--org=CMA", "--role=registrant"], "REGISTRANT_NEEDS_PREFIX"),
        ("李四", &["--org=CMA", "--role=reader", "--write", D3], "PREFIXES_NEED_ROLE"),
        ("李四", &["--org=CMA", "--role=registrant", "--write=1.2.156.416.CMA-AH.D3"], "ARC_OF_OTHER_NODE"),
    ] {
        let refused = node.run(&node.admin, &[&["user", "add", name], more].concat());
        assert!(refused.status == 1 && refused.err.contains(code), "{code}: {refused:?}");
    }
    assert_eq!(node.run(&node.admin, &["user", "add", "李四", "--org=CMA", "--role=boss"]).status, 2);
    assert!(node.run(&node.admin, &["user", "reset", "李四"]).err.contains("ACCOUNT_NOT_FOUND"));
    assert_eq!(node.status()["position"], before);

    let member = node.member("NMIC");
    for command in
        [&["list"][..], &["reset", "Zhang San"], &["disable", "Zhang San"], &["set", "Zhang San", "--role=auditor"]]
    {
        for (token, code) in [(NOBODY, "TOKEN_NEEDED"), (&member, "ADMINISTRATOR_NEEDED")] {
            assert!(node.run(token, &[&["user"], command].concat()).err.contains(code), "{command:?}");
        }
    }
    let keeper = Browser::of(&node, &node.admin);
    let refused = keeper.post("/console/people", &[("name", "李四"), ("organisation", "NMIC"), ("prefixes", D3)]);
    refuses(&refused, 422, "ACCOUNT_NEEDS_ROLE");
    assert_eq!(["name", "organisation", "prefixes"].map(|name| field(&refused, name)), ["李四", "NMIC", D3]);
}

#[test]
fn new_roles_hold_at_once_and_a_colleagues_change_is_not_overwritten() {
    let node = Node::start();
    let (person, keeper) = (Browser::person(&node, "甲", &["--role=auditor"]), Browser::of(&node, &node.admin));
    let path = keeper.page_of("甲");
    let opened_before = keeper.get(&path);
    assert_eq!(person.get("/console/audit").status, 200);
    node.admin(&["user", "set", "甲", "--role=reader"]);
    refuses(&person.get("/console/audit"), 403, "ROLE_NEEDED");

    let stale = keeper.submit(&path, &opened_before, &[("do", "roles"), ("approver", "yes")]);
    refuses(&stale, 409, "ROLES_CHANGED_MEANWHILE");
    let saved = keeper.submit(&path, &stale, &[("do", "roles"), ("approver", "yes")]);
    shows(&keeper.follow(&saved), 200, "The roles of 甲 are now: Reader, Approver.");
}

#[test]
fn nobody_widens_their_own_rights_or_removes_the_last_administrator() {
    let node = Node::start();
    let first = Browser::person(&node, "甲", &ADMINISTRATORS);
    let own = first.page_of("甲");
    let roles =
        |roles: &[&'static str]| roles.iter().map(|role| (*role, "yes")).chain([("do", "roles")]).collect::<Vec<_>>();
    let all = ["system-administrator", "security-administrator", "auditor"];
    refuses(&first.post(&own, &roles(&all)), 403, "OWN_RIGHTS_NOT_WIDENED");
    let token = [("do", "create"), ("organisation", "CMA"), ("administrator", "yes")];
    refuses(&first.post("/console/tokens", &token), 403, "ADMINISTRATOR_TOKEN_NEEDS_ALL_ROLES");

    // Someone who has only been invited may never come.
    let link = invite(&node, "乙", &ADMINISTRATORS);
    for form in [roles(&all[..1]), roles(&all[1..2]), vec![("do", "disable")], vec![("do", "reset")]] {
        refuses(&first.post(&own, &form), 409, "LAST_ADMINISTRATOR");
    }
    Browser::stranger(&node).accept(&link, &[]);
    assert_eq!(first.post(&own, &[("do", "disable")]).status, 303);
    assert!(!first.is_signed_in());

    let id = between(&node.admin, "_", "_");
    node.admin(&["user", "disable", "乙"]);
    assert!(node.run(&node.admin, &["token", "revoke", id]).err.contains("LAST_ADMINISTRATOR_TOKEN"));
    node.admin(&["user", "enable", "乙"]);
    node.admin(&["token", "revoke", id]);
}

#[test]
fn a_failure_is_the_same_for_every_name_and_five_of_them_lock_all_but_a_known_browser() {
    let node = Node::start();
    let known = Browser::person(&node, "NAME1", &ADMINISTRATORS);
    Browser::person(&node, "NAME2", &["--role=reader"]);
    node.admin(&["user", "disable", "NAME2"]);
    invite(&node, "NAME3", &["--role=reader"]);
    let stranger = Browser::stranger(&node);
    let attempts = [("NAME1", "wrong"), ("NAME2", PASSWORD), ("NAME3", PASSWORD), ("NAME4", PASSWORD)];
    for (status, code) in [(401, "SIGN_IN_FAILED"); 5].into_iter().chain([(429, "SIGN_IN_LOCKED")]) {
        let answers = attempts.map(|(name, password)| (name, stranger.enter(name, password, "")));
        answers.iter().for_each(|(_, answer)| refuses(answer, status, code));
        let pages = answers.map(|(name, answer)| answer.body.replace(name, ""));
        assert!(pages.iter().all(|page| *page == pages[0]));
    }
    refuses(&stranger.enter("NAME1", PASSWORD, ""), 429, "SIGN_IN_LOCKED");
    // A colleague who signs in at the same desk does not make it a stranger.
    let known = known.after(&known.accept(&invite(&node, "NAME5", &["--role=reader"]), &[]));
    let known = known.after(&known.post("/console/sign-out", &[]));
    assert_eq!(known.enter("name1", PASSWORD, "").status, 303);
    refuses(&known.enter("NAME2", PASSWORD, ""), 429, "SIGN_IN_LOCKED");
}

#[test]
fn an_account_follows_its_organisation_into_a_merger_and_ends_with_it() {
    let node = Node::start();
    let _ = ["NCC", "NMIC"].map(|code| node.member(code));
    let keeper = Browser::person(&node, "甲", &["--org", "NCC", "--role=security-administrator"]);
    let operator = Browser::person(&node, "乙", &["--role=system-administrator"]);
    node.admin(&["org", "merge", "NCC", "--into", "NMIC"]);
    shows(&keeper.get("/console/account"), 200, "Test unit NMIC");

    let retire = [("do", "retire"), ("code", "NMIC"), ("confirmed", "yes")];
    refuses(&operator.post("/console/organisations", &retire), 409, "ORGANISATION_HAS_LAST_ADMINISTRATOR");
    node.admin(&["org", "retire", "NMIC"]);
    assert!(!keeper.is_signed_in());
    refuses(&Browser::stranger(&node).enter("甲", PASSWORD, ""), 401, "SIGN_IN_FAILED");
}

#[test]
fn the_first_link_ends_once_a_person_keeps_the_accounts() {
    let node = Node::start();
    let (link, stranger) = (first_link(&node), Browser::stranger(&node));
    Browser::person(&node, "甲", &["--role=reader"]);
    assert_eq!(stranger.get(&link).status, 200);
    Browser::person(&node, "乙", &["--role=security-administrator"]);
    refuses(&stranger.get(&link), 404, "INVITATION_NOT_VALID");
}

#[test]
fn a_form_that_arrives_slowly_does_not_outlast_its_senders_rights() {
    let node = Node::start();
    let keeper = Browser::person(&node, "甲", &["--role=security-administrator"]);
    let (path, body) = (keeper.page_of("甲"), format!("csrf={}&do=enable", keeper.csrf));
    let mut slow = TcpStream::connect(node.http).unwrap();
    write!(slow, "POST {path} HTTP/1.0\r\n{}\r\nContent-Length: {}\r\n\r\n{}", keeper.cookie, body.len(), &body[..5])
        .unwrap();
    node.admin(&["user", "disable", "甲"]);
    write!(slow, "{}", &body[5..]).unwrap();
    refuses(&Answer::read(slow), 401, "SESSION_OF_CHANGED_ACCOUNT");
}
