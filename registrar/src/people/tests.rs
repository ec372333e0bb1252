//! What depends on the clock. The rest is tested through the console.

use moid_ledger::{ManualClock, Options};
use moid_proto::Refusal;
use moid_proto::v1::{AddAccountRequest, Role};
use tempfile::TempDir;

use super::*;
use crate::Registrar;
use crate::testing::{START_MS, member};

const PASSWORD: &str = "cumulus over Hefei";
const MINUTE_MS: i64 = 60_000;

struct Node {
    registrar: Registrar,
    sign_in: SignIn,
    clock: ManualClock,
    _folder: TempDir,
}

impl Node {
    fn open() -> Self {
        let (_folder, clock) = (tempfile::tempdir().unwrap(), ManualClock::at(START_MS));
        let options = Options { data: _folder.path().into(), clock: clock.clock(), ..Options::default() };
        let (registrar, _) = Registrar::open(&options).unwrap();
        Self { sign_in: SignIn::new(&registrar.people, SessionPolicy::default()), registrar, clock, _folder }
    }

    /// Gives the code of the link.
    async fn invite(&self, name: &str) -> String {
        let (roles, organisation) = (vec![Role::Reader.into()], "CMA".to_owned());
        let request = AddAccountRequest { name: name.into(), organisation, roles, prefixes: Vec::new() };
        code_of(&self.registrar.people.add(member("CMA"), request).await.unwrap().link(""))
    }

    async fn accept(&self, name: &str) -> Opened {
        let code = self.invite(name).await;
        opened(OwnAccount(&self.sign_in).accept(&code, "", PASSWORD, &Origin::default()).await).unwrap()
    }

    /// Gives the code of the refusal, if there is one.
    async fn try_from(&self, host: u8, name: &str, password: &str) -> Option<String> {
        let origin = Origin { address: Some([192, 0, 2, host].into()), browser: None };
        opened(self.sign_in.with_password(name, password, "", &origin).await).err()
    }

    async fn is_open_at(&self, minute: i64, session: &Opened) -> bool {
        self.clock.set(START_MS + minute * MINUTE_MS);
        self.sign_in.sessions.resume(&session.session).await.is_ok()
    }
}

fn code_of(link: &str) -> String {
    link.split_once("code=").unwrap().1.to_owned()
}

fn opened(admission: Result<Admission, Refusal>) -> Result<Opened, String> {
    match admission {
        Ok(Admission::Session(opened)) => Ok(opened),
        Ok(Admission::Enrol(_)) => panic!("no second factor is required"),
        Err(refusal) => Err(refusal.notice.code),
    }
}

#[tokio::test]
async fn a_session_ends_after_thirty_idle_minutes_or_twelve_hours() {
    let node = Node::open();
    let (idle, busy) = (node.accept("甲").await, node.accept("乙").await);
    assert!(node.is_open_at(29, &idle).await && node.is_open_at(29, &busy).await && node.is_open_at(58, &busy).await);
    assert!(!node.is_open_at(59, &idle).await);
    for minute in (60..720).step_by(20).chain([719]) {
        assert!(node.is_open_at(minute, &busy).await, "{minute}");
    }
    assert!(!node.is_open_at(720, &busy).await);
}

#[tokio::test]
async fn links_expire_after_three_days() {
    let node = Node::open();
    let codes = [node.invite("甲").await, code_of(&node.registrar.people.first_administrator_link("").unwrap())];
    for (minutes, is_valid) in [(72 * 60 - 1, true), (72 * 60, false)] {
        node.clock.set(START_MS + minutes * MINUTE_MS);
        assert_eq!(codes.each_ref().map(|code| OwnAccount(&node.sign_in).invitee(code).is_ok()), [is_valid; 2]);
    }
}

#[tokio::test]
async fn failures_lock_a_network_and_then_a_name_for_a_time_and_never_a_known_browser() {
    let node = Node::open();
    let known = Origin { address: Some([192, 0, 2, 1].into()), browser: node.accept("甲").await.browser };
    let locked = Some("SIGN_IN_LOCKED".to_owned());
    for host in 1..=4 {
        assert_eq!(node.try_from(host, "甲", PASSWORD).await, None);
        for _ in 0..5 {
            assert_eq!(node.try_from(host, "甲", "wrong").await.unwrap(), "SIGN_IN_FAILED");
        }
        assert_eq!(node.try_from(host, " 甲 ", PASSWORD).await, locked);
    }
    assert_eq!(node.try_from(5, "甲", PASSWORD).await, locked);
    assert!(node.sign_in.with_password("甲", PASSWORD, "", &known).await.is_ok());

    for number in 0..25 {
        assert_eq!(node.try_from(1, &format!("nobody {number}"), "wrong").await.unwrap(), "SIGN_IN_FAILED");
    }
    assert_eq!(node.try_from(1, "one more", "wrong").await, locked);
    node.clock.set(START_MS + 15 * MINUTE_MS);
    assert_eq!(node.try_from(1, "甲", PASSWORD).await, None);
}

#[tokio::test]
async fn a_flood_of_strangers_is_turned_away_and_leaves_a_known_browser_its_turn() {
    let node = Node::open();
    let known = Origin { address: None, browser: node.accept("甲").await.browser };
    let names: Vec<String> = (0..60).map(|number| format!("nobody {number}")).collect();
    let flood =
        futures_util::future::join_all((0..).zip(&names).map(|(host, name)| node.try_from(host, name, "wrong")));
    let (flood, own) = tokio::join!(flood, node.sign_in.with_password("甲", PASSWORD, "", &known));
    assert!(own.is_ok() && flood.contains(&Some("SIGN_IN_BUSY".into())), "{flood:?}");
}

#[test]
fn passwords_that_guessers_try_first_are_refused() {
    let refused =
        ["short1!", "1234567890", "13800138000", "Password123!", "abcabcabcabc", "zhangsan2020", "1qaz2wsx3edc"];
    for password in refused.into_iter().chain(["aaaaaaaaaaaa", &"长".repeat(129)]) {
        assert!(passwords::check(password, "Zhang San").is_err(), "{password}");
    }
    for password in [PASSWORD, "合肥上空有三朵积雨云", "tK7#mq2Zp9"] {
        assert!(passwords::check(password, "Zhang San").is_ok(), "{password}");
    }
    let hash = passwords::hashed(PASSWORD);
    assert!(hash.starts_with("$argon2id$v=19$m=19456,t=2,p=1$") && hash != passwords::hashed(PASSWORD), "{hash}");
    assert!(passwords::matches(PASSWORD, &hash) && !passwords::matches("", &hash) && !passwords::matches("", ""));
}

#[test]
fn codes_are_those_of_rfc_6238_and_hold_for_one_step_on_either_side() {
    // Appendix B has 07081804 for this time. Six digits are its last.
    let (secret, time_ms) = (b"12345678901234567890", 1_111_111_109_000);
    let at = |steps: i64, code| second_factor::step_of(code, secret, time_ms + steps * second_factor::STEP_MS);
    assert_eq!([-2, -1, 0, 1, 2].map(|steps| at(steps, "081804").is_some()), [false, true, true, true, false]);
    assert_eq!(
        [at(0, "081 804"), at(0, "０８１８０４"), at(0, "81804"), at(0, "")],
        [Some(37_037_036), Some(37_037_036), None, None]
    );
}

#[tokio::test]
async fn a_second_factor_passes_the_lock_of_a_name_and_an_earlier_browser_does_not() {
    let node = Node::open();
    let (own, nowhere, before) = (OwnAccount(&node.sign_in), Origin::default(), node.accept("甲").await);
    let caller = node.registrar.authenticate(&node.sign_in.sessions.resume(&before.session).await.unwrap()).unwrap();
    let enrolment = own.begin_enrolment(&caller, PASSWORD, &nowhere).await.unwrap();
    let secret: [u8; 20] = data_encoding::BASE32_NOPAD.decode(enrolment.key.as_bytes()).unwrap().try_into().unwrap();
    let totp = totp_rs::Builder::new().with_secret(secret).build().unwrap();
    let code = |step: u64| totp.generate(START_MS as u64 / 1_000 + 30 * step).to_string();
    own.finish_enrolment(&enrolment.ticket, &code(0), &nowhere).await.unwrap();

    for host in 0..20 {
        assert_eq!(node.try_from(host, "甲", "wrong").await.unwrap(), "SIGN_IN_FAILED");
    }
    let earlier = Origin { address: None, browser: before.browser };
    for (password, code) in [("wrong", code(1)), (PASSWORD, String::new()), (PASSWORD, code(0))] {
        let refused = opened(node.sign_in.with_password("甲", password, &code, &earlier).await);
        assert_eq!(refused.err().unwrap(), "SIGN_IN_LOCKED");
    }
    assert!(node.sign_in.with_password("甲", PASSWORD, &code(1), &nowhere).await.is_ok());
}
