//! The link checker, against servers of the tests' own on loopback.

mod access;
mod guard;
mod politeness;
mod results;
pub(crate) mod site;

use serde_json::Value;

use crate::harness::{D3, Node, eventually};

/// It may visit 127.0.0.1 to 127.0.0.3, and makes no pauses.
pub(crate) const CHECKING: [&str; 4] =
    ["--check-links", "--check-links-allow=127.0.0.1", "--check-links-allow=127.0.0.2/31", "--check-links-pause-ms=0"];

pub(crate) fn checking(more: &[&str]) -> Node {
    Node::with(&[&CHECKING, more].concat())
}

impl Node {
    /// Registers `D3.<own>` for each URL.
    pub(crate) fn link(&self, token: &str, links: impl IntoIterator<Item = (impl AsRef<str>, String)>) {
        let row = |(own, url): (_, String)| {
            let own: &str = AsRef::as_ref(&own);
            format!(
                "{}\n",
                serde_json::json!({"moid": format!("{D3}.{own}"), "urls": [url], "metadata": {"title": own}})
            )
        };
        let file = self.file("links.jsonl", links.into_iter().map(row).collect::<String>());
        self.run(token, &["import", &file, "--under", D3]).ok();
    }

    /// What the administrator is told of `D3.<own>`.
    pub(crate) fn link_of(&self, own: &str) -> Value {
        self.run(&self.admin, &["links", "list", &format!("{D3}.{own}"), "--all", "--json"]).json().remove(0)
    }

    #[track_caller]
    pub(crate) fn await_link(&self, own: &str, status: &str) -> Value {
        let mut link = Value::Null;
        eventually(&format!("{own} is {status}"), || {
            link = self.link_of(own);
            link["status"] == status
        });
        link
    }

    /// Checks all of the token's links, and gives each one's own segments, status and code.
    fn check_links(&self, token: &str) -> Vec<String> {
        let brief =
            |link: &Value| ["moid", "status", "code"].map(|key| link[key].as_str().unwrap_or_default()).join(" ");
        let links = self.run(token, &["links", "check", D3, "--all", "--json"]).json();
        links.iter().map(|link| brief(link)[D3.len() + 1..].to_owned()).collect()
    }
}
