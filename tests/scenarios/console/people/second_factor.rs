//! Codes and recovery codes.

use data_encoding::BASE32_NOPAD;

use super::*;
use crate::harness::{files_under, moid};
use crate::safekeeping::restored;

/// An authenticator. It gives each step's code once, beginning with the present one.
struct Telephone {
    secret: [u8; 20],
    step: u64,
}

impl Telephone {
    fn scanning(page: &Answer) -> Self {
        Self::with(between(&page.body, "id=\"key\">", "<"))
    }

    fn with(key: &str) -> Self {
        let secret = BASE32_NOPAD.decode(key.trim().replace(' ', "").as_bytes()).unwrap();
        Self { secret: secret.try_into().unwrap(), step: 0 }
    }

    fn code(&mut self) -> String {
        self.step = (self.step + 1).max(moid_ledger::system_time_ms() as u64 / 30_000);
        totp_rs::Builder::new().with_secret(self.secret).build().unwrap().generate(self.step * 30).to_string()
    }
}

/// The present code for a key, as its page shows that.
pub(crate) fn code_of(key: &str) -> String {
    Telephone::with(key).code()
}

/// Confirms the enrolment on a page, and gives the answer and its recovery codes.
fn confirm(browser: &Browser, page: &Answer, telephone: &mut Telephone) -> (Answer, Vec<String>) {
    let answer = browser.submit("/console/second-factor", page, &[("code", &telephone.code())]);
    let codes = answer.body.split("<li><code>").skip(1).map(|rest| rest[..19].to_owned()).collect();
    (answer, codes)
}

#[test]
fn a_code_or_a_recovery_code_signs_in_once() {
    let node = Node::start();
    let (person, stranger) = (Browser::person(&node, "甲", &["--role=reader"]), Browser::stranger(&node));
    refuses(&person.post("/console/account", &[("do", "enrol"), ("own_password", "wrong")]), 422, "PASSWORD_WRONG");
    let page = person.post("/console/account", &[("do", "enrol"), ("own_password", PASSWORD)]);
    let mistyped = person.submit("/console/second-factor", &page, &[("code", "12345")]);
    refuses(&mistyped, 422, "SECOND_FACTOR_CODE_WRONG");
    let mut telephone = Telephone::scanning(&page);
    let (confirmed, recovery) = confirm(&person, &mistyped, &mut telephone);
    assert!(recovery.len() == 8 && !person.is_signed_in());
    refuses(&person.submit("/console/second-factor", &page, &[("code", "000000")]), 409, "SECOND_FACTOR_SETUP_ENDED");
    let person = person.after(&confirmed);

    let code = telephone.code();
    refuses(&stranger.enter("甲", PASSWORD, ""), 401, "SECOND_FACTOR_CODE_NEEDED");
    for (password, code) in [("wrong", &code[..]), ("wrong", &recovery[0]), (PASSWORD, "aaaa-aaaa-aaaa-aaaa")] {
        refuses(&stranger.enter("甲", password, code), 401, "SIGN_IN_FAILED");
    }
    assert_eq!(stranger.enter("甲", PASSWORD, &code).status, 303);
    refuses(&stranger.enter("甲", PASSWORD, &code), 401, "SECOND_FACTOR_CODE_USED");
    assert_eq!(stranger.enter("甲", PASSWORD, &recovery[0].to_uppercase().replace('-', " ")).status, 303);
    refuses(&stranger.enter("甲", PASSWORD, &recovery[0]), 401, "SIGN_IN_FAILED");
    shows(&person.get("/console/account"), 200, "Recovery codes left: 7");

    for file in files_under(&node.path("data")) {
        let content = std::fs::read(&file).unwrap_or_default();
        let holds = |secret: &[u8]| content.windows(secret.len()).any(|bytes| bytes == secret);
        assert!(!holds(&telephone.secret) && !holds(recovery[1].as_bytes()), "{}", file.display());
    }
    assert_eq!(person.post("/console/account", &[("do", "remove"), ("own_password", PASSWORD)]).status, 303);
    assert_eq!(stranger.enter("甲", PASSWORD, "").status, 303);
}

#[test]
fn a_node_that_requires_it_opens_no_session_without_and_it_outlasts_a_new_key_and_a_restore() {
    let mut node = Node::start();
    let earlier = Browser::person(&node, "甲", &["--role=reader"]).cookie;
    node.stop();
    let node = Node::launch(moid(), node.folder.clone(), &["--require-second-factor"]).unwrap();
    let stranger = Browser::stranger(&node);
    refuses(&Browser { cookie: earlier, ..Browser::stranger(&node) }.get("/console"), 401, "SECOND_FACTOR_REQUIRED");
    let invited = stranger.accept(&invite(&node, "乙", &["--role=reader"]), &[]);
    let kept = [("name", "甲"), ("password", PASSWORD), ("back", "/console/services/new"), ("kept:purpose", "研究")];
    let page = stranger.post("/console/sign-in", &kept);
    assert!([&invited, &page].iter().all(|it| it.body.contains("id=\"key\"") && !it.head.contains("moid_session")));
    let mut telephone = Telephone::scanning(&page);
    let (confirmed, _) = confirm(&stranger, &page, &mut telephone);
    assert!(field(&confirmed, "purpose") == "研究" && confirmed.body.contains("action=\"/console/services/new\""));
    let person = stranger.after(&confirmed);
    refuses(
        &person.post("/console/account", &[("do", "remove"), ("own_password", PASSWORD)]),
        403,
        "SECOND_FACTOR_REQUIRED",
    );

    node.admin(&["node", "rekey"]);
    let restored = restored(&node.backup(), &[]);
    let code = telephone.code();
    for node in [&node, &restored] {
        assert_eq!(Browser::stranger(node).enter("甲", PASSWORD, &code).status, 303);
    }
    assert!(person.is_signed_in() && !Browser { node: &restored, ..person }.is_signed_in());
}
