//! People: their accounts, signing in, sessions, and what an auditor reads of it all.

mod accounts;
mod forms;
mod second_factor;
mod security_log;
pub(crate) mod sessions;
mod trail;

pub(crate) use self::second_factor::code_of;
use super::{Browser, between, field, shows};
use crate::harness::{Answer, Node};

pub(crate) const PASSWORD: &str = "cumulus over Hefei";

impl<'a> Browser<'a> {
    /// This browser with the cookies that an answer has set.
    fn after(&self, answer: &Answer) -> Self {
        let set = answer.head.lines().filter_map(|line| line.strip_prefix("set-cookie: ")?.split(';').next());
        let mut cookies: Vec<&str> = set.chain(self.cookie["Cookie: ".len()..].split("; ")).collect();
        cookies.sort_by_key(|cookie| cookie.split('=').next());
        cookies.dedup_by_key(|cookie| cookie.split('=').next());
        let browser = Self { node: self.node, cookie: format!("Cookie: {}", cookies.join("; ")), csrf: String::new() };
        Self { csrf: field(&browser.get("/console"), "csrf"), ..browser }
    }

    /// Adds a person of the node's own organisation, who accepts the invitation.
    pub(super) fn person(node: &'a Node, name: &str, more: &[&str]) -> Self {
        let stranger = Self::stranger(node);
        let accepted = stranger.accept(&invite(node, name, more), &[]);
        assert_eq!(accepted.status, 303, "{accepted:?}");
        stranger.after(&accepted)
    }

    fn accept(&self, link: &str, changes: &[(&str, &str)]) -> Answer {
        let passwords = [("new_password", PASSWORD), ("new_password_again", PASSWORD)];
        let page = self.get(&link[link.find("/console").unwrap()..]);
        self.submit("/console/invitation", &page, &[&passwords, changes].concat())
    }

    fn enter(&self, name: &str, password: &str, code: &str) -> Answer {
        self.post("/console/sign-in", &[("name", name), ("password", password), ("code", code)])
    }

    fn is_signed_in(&self) -> bool {
        self.get("/console/find").status == 200
    }

    /// The path of a person's page.
    fn page_of(&self, name: &str) -> String {
        let list = self.get(&format!("/console/people?q={}", encoded(name)));
        format!("/console/people/{}", between(&list.body, "href=\"/console/people/", "\""))
    }

    /// The text of each row of a list.
    fn rows(&self, path: &str) -> Vec<String> {
        let page = self.get(path);
        assert_eq!(page.status, 200, "{page:?}");
        let text = |row: &str| {
            let words =
                row.split('<').filter_map(|part| part.split_once('>')).flat_map(|(_, text)| text.split_whitespace());
            words.collect::<Vec<_>>().join(" ").replace("&#39;", "'").replace("&#34;", "\"")
        };
        let body = page.body.split_once("<tbody>").and_then(|(_, rest)| rest.split_once("</tbody>"));
        body.map_or("", |(rows, _)| rows).split("<tr").skip(1).map(text).collect()
    }
}

/// With the password that every person in a test has.
pub(crate) fn sign_in(node: &Node, name: &str, code: &str) -> Answer {
    Browser::stranger(node).enter(name, PASSWORD, code)
}

/// Gives the link.
pub(crate) fn invite(node: &Node, name: &str, more: &[&str]) -> String {
    let organisation = ["--org", &node.code];
    let organisation = if more.contains(&"--org") { &[][..] } else { &organisation };
    node.admin(&[&["user", "add", name], organisation, more].concat())
}

/// The link that the node printed as it was founded.
pub(crate) fn first_link(node: &Node) -> String {
    let printed = || std::fs::read_to_string(node.path("stdout")).unwrap();
    crate::harness::eventually("the link is printed", || printed().contains("code=") && printed().ends_with('\n'));
    printed().split_whitespace().find(|word| word.contains("/console/invitation?code=")).unwrap().to_owned()
}

fn encoded(text: &str) -> String {
    form_urlencoded::byte_serialize(text.as_bytes()).collect()
}

#[track_caller]
fn refuses(answer: &Answer, status: u16, code: &str) {
    shows(answer, status, &format!("/errors/{code}\""));
}

/// Asserts that there is one row for each of these, which holds it.
#[track_caller]
fn are(rows: &[String], expected: &[&str]) {
    assert!(rows.len() == expected.len() && rows.iter().zip(expected).all(|(row, it)| row.contains(it)), "{rows:#?}");
}
