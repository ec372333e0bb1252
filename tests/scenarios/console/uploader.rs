//! Someone who takes one file through the forms of the upload pages.

use serde_json::{Value, json};

use super::{Browser, between, shows};
use crate::harness::{Answer, D3, NOBODY, Node};

pub(crate) struct Uploader<'a> {
    pub(super) browser: Browser<'a>,
    pub(super) path: String,
    /// As it was last shown.
    pub(super) page: Answer,
}

impl<'a> Uploader<'a> {
    /// Uploads a file under `D3`, and waits for its check.
    pub(super) fn of(node: &'a Node, token: &str, name: &str, content: impl AsRef<[u8]>) -> Self {
        let browser = Browser::of(node, token);
        let uploaded = browser.upload(D3, name, content);
        Self { path: uploaded.header("location").to_owned(), page: browser.follow(&uploaded), browser }
    }

    /// Does in the forms what `moid import` does with these flags, and gives lines like those of its `--json`.
    pub(crate) fn import(node: &'a Node, token: &str, name: &str, content: &[u8], flags: &[&str]) -> Vec<Value> {
        let mut uploader = Self::of(node, token, name, content);
        let fields = uploader.fields_for(flags);
        if !fields.is_empty() {
            uploader.check(&fields.iter().map(|(name, value)| (&**name, &**value)).collect::<Vec<_>>());
        }
        if !flags.contains(&"--dry-run") && uploader.page.body.contains("value=\"confirm\"") {
            uploader.confirm();
        }
        let mut lines = uploader.lines();
        if let Some((_, stopped)) = uploader.page.body.split_once("id=\"stopped\"") {
            let (code, error) = (between(stopped, "data-code=\"", "\""), between(stopped, "<p>", "</p>"));
            lines.push(json!({"outcome": "failed", "code": code, "error": error}));
        }
        assert_eq!(uploader.browser.post(&uploader.path, &[("do", "discard")]).status, 303);
        lines
    }

    fn fields_for(&self, flags: &[&str]) -> Vec<(String, String)> {
        let column = |heading: &str| {
            let label = self.page.body.split_once(&format!("\">{heading}</label>")).expect(heading).0;
            label.rsplit_once("f-map.").unwrap().1.to_owned()
        };
        let (mut flags, mut fields) = (flags.iter(), Vec::new());
        while let Some(flag) = flags.next() {
            let name = flag.trim_start_matches('-').replace('-', "_");
            let field = match &*name {
                "dry_run" => continue,
                "replace" | "allow_lower" | "allow_duplicates" | "allow_untitled" => (name, "yes".to_owned()),
                "profile" | "on_conflict" => (name, (*flags.next().unwrap()).to_owned()),
                "id_column" => match *flags.next().unwrap() {
                    "" => (name, "none".to_owned()),
                    heading => (name, column(heading)),
                },
                "map" => {
                    let (heading, target) = flags.next().unwrap().split_once('=').unwrap();
                    (format!("map.{}", column(heading)), target.to_owned())
                }
                _ => panic!("the form has nothing for {flag}"),
            };
            assert!(self.page.body.contains(&format!(" name=\"{}\"", field.0)), "no control for {flag}");
            fields.push(field);
        }
        fields
    }

    /// Presses a button, and does not wait for the work.
    pub(super) fn press(&self, button: &str, changes: &[(&str, &str)]) -> Answer {
        self.browser.submit(&self.path, &self.page, &[changes, &[("do", button)]].concat())
    }

    pub(super) fn check(&mut self, changes: &[(&str, &str)]) -> &Answer {
        self.page = self.browser.follow(&self.press("check", changes));
        &self.page
    }

    #[track_caller]
    pub(super) fn confirm(&mut self) -> &Answer {
        self.page = self.browser.follow(&self.press("confirm", &[]));
        shows(&self.page, 200, "id=\"finished\"");
        &self.page
    }

    /// The part of the page that starts at the element with this ID, up to the end of its box.
    #[track_caller]
    pub(super) fn part(&self, id: &str) -> &str {
        let start = format!("id=\"{id}\"");
        let is_card = self.page.body.contains(&format!("class=\"card\" {start}"));
        between(&self.page.body, &start, if is_card { "</section>" } else { "</div>" })
    }

    /// The uploader's own sheet with its MOIDs.
    pub(super) fn sheet(&self) -> Vec<u8> {
        let headers = [&*self.browser.cookie, "Accept-Language: zh-CN"];
        self.browser.node.download(NOBODY, &format!("{}/result", self.path), &headers)
    }

    /// From the table of every line.
    pub(super) fn lines(&self) -> Vec<Value> {
        let table = self.browser.get(&format!("{}/result?format=csv", self.path));
        assert_eq!(table.status, 200, "{table:?}");
        let line = |row: csv::Result<csv::StringRecord>| {
            let row = row.unwrap();
            let outcome = row[3].strip_prefix("to ").map_or(row[3].to_owned(), |verb| format!("{verb}d"));
            let mut line = json!({"source": row[0], "outcome": outcome, "moid": row[4]});
            if outcome == "failed" {
                let codes: Vec<_> = row[row.len() - 1].split(' ').collect();
                (line["code"], line["codes"], line["error"]) = (json!(codes[0]), json!(codes[1..]), json!(row[5]));
            } else {
                line["warnings"] = json!(row[5]);
            }
            line
        };
        csv::Reader::from_reader(table.body.as_bytes()).records().map(line).collect()
    }

    /// Each line's outcome, or the code of its failure.
    pub(super) fn outcomes(&self) -> Vec<String> {
        let word = |line: &Value| line["code"].as_str().or(line["outcome"].as_str()).unwrap().to_owned();
        self.lines().iter().map(word).collect()
    }

    pub(super) fn moids(&self) -> Vec<String> {
        self.lines().iter().map(|line| line["moid"].as_str().unwrap().to_owned()).collect()
    }
}
