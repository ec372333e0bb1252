//! Erasing a person's details. A marker is planted in each kind of place, and must then be in no answer and no file.

mod followers;
mod interruptions;
mod later;
mod requests;

use std::fs;
use std::path::PathBuf;

use serde_json::Value;

use crate::archives::register_file;
use crate::harness::{NOBODY, Node, eventually, files_under, path_of, run};
use crate::services::day;

/// A word that the search index keeps whole, and that no masking hides.
pub(crate) const MARKER: &str = "zqxerasedperson";
pub(crate) const ERASED: &str = "[已删除]";
pub(crate) const REASON: &str = "申请 2027-001";

/// Things of a node that hold the marker.
pub(crate) struct Planted {
    /// Its abstract had the marker in version 1 only.
    pub(crate) edited: String,
    /// Its current version has it in a title, a contact, a URL, a file's name and the source document.
    pub(crate) current: String,
    pub(crate) tombstone: String,
    secret: String,
    service: String,
    archive: String,
}

impl Planted {
    /// Uses only what the release of format version 1 has too.
    pub(crate) fn in_node(node: &Node) -> Self {
        let (arc, about) = (format!("1.2.156.416.{}", node.code), format!("description=请联系 {MARKER} 索取"));
        let edited = node.register_own("EDITED", &["--title", "气温", "--set", &about]);
        node.admin(&["update", &edited, "--set", "description=请联系值班室"]);
        let (current, url) = (format!("{arc}.D3.CURRENT"), format!("https://home.example/{MARKER}/data"));
        let record = serde_json::json!({
            "moid": current, "urls": [url, "https://data.example/rain"],
            "metadata": {"title": [format!("降水 {MARKER} 整编")], "contact": [{"name": [MARKER]}]},
            "source": {"media_type": "application/xml", "content": format!("<r><by>{MARKER}</by></r>")},
        });
        node.admin(&["import", &node.file("planted.jsonl", format!("{record}\n")), "--under", &format!("{arc}.D3")]);
        let tombstone = node.register_own("GONE", &["--title", "旧版", "--set", &about]);
        node.admin(&["withdraw", &tombstone, "--reason", &format!("应 {MARKER} 要求")]);
        let secret = node.register_own("SECRET", &["--level", "secret", "--set", &about]);

        node.admin(&["org", "add", "STUDIO", "--name", &format!("{MARKER} 工作室")]);
        node.admin(&["token", "create", "--org", "STUDIO", "--label", MARKER]);
        let [from, until] = [0, 30].map(day);
        let terms = ["--product", &edited, "--user", "STUDIO", "--purpose", MARKER, "--from", &from, "--until", &until];
        let apply = || node.admin(&[&["service", "apply"], &terms[..]].concat());
        let service = node.admin(&["service", "approve", &apply()]);
        node.admin(&["service", "deliver", &service, "--file", &node.file(&format!("{MARKER}.csv"), "1")]);
        node.admin(&["service", "reject", &apply(), "--reason", &format!("{MARKER} 已撤回")]);
        apply();
        let archive = register_file(node, &node.admin, &format!("{arc}.D1.F1"), 1, &[]);
        node.admin(&["archive", "lend", &archive, "--borrower", MARKER, "--approve"]);
        Self { edited, current, tombstone, secret, service, archive }
    }

    /// What an administrator is told of each place, as text.
    fn answers(&self, node: &Node) -> Vec<String> {
        let Self { edited, current, tombstone, secret, service, archive } = self;
        let questions: [&[&str]; 13] = [
            &["resolve", edited, "--at-version", "1"],
            &["resolve", current, "--source"],
            &["history", edited],
            &["history", current],
            &["history", tombstone],
            &["history", secret],
            &["history", service],
            &["service", "list"],
            &["service", "deliveries", service],
            &["archive", "loans", archive],
            &["org", "list"],
            &["token", "list"],
            &["search", MARKER],
        ];
        let mut answers = Vec::from(questions.map(|question| node.admin(&[question, &["--json"]].concat())));
        answers.push(node.get(NOBODY, &format!("{}?version=1&format=json", path_of(edited))).body);
        answers.push(node.get(NOBODY, &path_of(tombstone)).body);
        answers.push(node.get(NOBODY, &format!("/{current}")).head);
        answers.push(format!("{:?}", node.naptr(current)));
        answers
    }

    pub(crate) fn assert_shown(&self, node: &Node) {
        for (place, answer) in self.answers(node).iter().enumerate() {
            assert!(answer.contains(MARKER), "answer {place}: {answer}");
        }
    }

    pub(crate) fn is_shown(&self, node: &Node) -> bool {
        self.answers(node).iter().any(|answer| answer.contains(MARKER))
    }

    #[track_caller]
    pub(crate) fn assert_erased(&self, node: &Node) {
        for answer in self.answers(node) {
            assert!(!answer.contains(MARKER), "{answer}");
        }
        let current = node.resolve(&node.admin, &self.current);
        assert_eq!(current["metadata"]["title"][0], format!("降水 {ERASED} 整编"));
        assert_eq!(current["urls"], serde_json::json!(["https://data.example/rain"]));
        let first = node.run(NOBODY, &["resolve", &self.edited, "--at-version", "1", "--json"]).json().remove(0);
        assert_eq!(first["metadata"]["description"][0], format!("请联系 {ERASED} 索取"));
        assert!(node.admin(&["search", "降水"]).contains(&self.current));
        node.audit();
    }
}

impl Node {
    /// Erases as the administrator, and waits for whoever is at work. Gives the report.
    pub(crate) fn erase(&self, what: &[&str]) -> Value {
        self.run(&self.admin, &[&["erase", "--reason", REASON, "--json"], what].concat()).json().remove(0)
    }

    /// How far a holder is with the erasures, if it is listed.
    pub(crate) fn progress_of(&self, holder: &str) -> Option<String> {
        let status = self.run(&self.admin, &["erase", "--status", "--json"]).json().remove(0);
        let holder =
            status["holders"].as_array().unwrap().iter().find(|it| it["name"].as_str().unwrap().ends_with(holder))?;
        Some(holder["progress"].as_str().unwrap().to_owned())
    }

    pub(crate) fn await_erasure_at(&self, holder: &str) {
        eventually("the holder has erased", || self.progress_of(holder).as_deref() == Some("done"));
    }

    /// The files of the data folder that have this text.
    pub(crate) fn files_with(&self, text: &str) -> Vec<PathBuf> {
        let has_it = |file: &PathBuf| fs::read(file).is_ok_and(|bytes| String::from_utf8_lossy(&bytes).contains(text));
        files_under(&self.path("data")).into_iter().filter(has_it).collect()
    }

    /// Whether any segment of the search index has this term, be it of a deleted record. Its files do not spell terms out.
    pub(crate) fn has_term(&self, term: &str) -> bool {
        let index = tantivy::Index::open_in_dir(self.path("data/search")).unwrap();
        let searcher = index.reader().unwrap().searcher();
        index
            .schema()
            .fields()
            .filter(|(_, field)| field.is_indexed())
            .any(|(field, _)| searcher.doc_freq(&tantivy::Term::from_field_text(field, term)).unwrap() > 0)
    }

    #[track_caller]
    pub(crate) fn assert_no_file_has(&self, text: &str) {
        assert_eq!(self.files_with(text), [] as [PathBuf; 0]);
        assert!(!self.has_term(text) && !self.log().contains(text));
    }
}

#[test]
fn a_marker_in_each_kind_of_place_is_in_no_answer_at_once_and_then_in_no_file() {
    let mut node = Node::start();
    let planted = Planted::in_node(&node);
    planted.assert_shown(&node);
    // A snapshot and the metadata store then have it too.
    let end = node.metric("moid_log_position");
    eventually("the metadata store is fed", || node.metric("moid_metadata_position{log=\"CMA\"}") == end);
    node.restart();
    planted.assert_shown(&node);
    // As a link checker that has since been switched off leaves it.
    fs::create_dir(node.path("data/links")).unwrap();
    node.file("data/links/moves", format!("https://new.example/{MARKER}"));
    let files = format!("{:?}", node.files_with(MARKER));
    assert!(["segments", "snapshot", "metadata"].iter().all(|file| files.contains(file)), "{files}");
    assert!(node.has_term(MARKER));

    let (audit, erase) = (node.audit(), ["erase", "--value", "-", "--reason", REASON, "--wait", "0"]);
    let plan = node.admin(&["erase", "--value", &MARKER.to_uppercase(), "--dry-run"]);
    for place in
        ["record 1.2.156.416.CMA.D3.EDITED, description, version 1", "source", "urls", "loan", "delivery", "token"]
    {
        assert!(plan.contains(place), "{plan}");
    }
    assert_eq!(node.audit(), audit);
    let told = run(&mut node.command(&node.admin, &erase), &format!("{MARKER}\n")).ok();
    assert!(told.contains("will be changed for good") && told.contains("is in force"), "{told}");
    planted.assert_erased(&node);
    node.await_erasure_at("CMA");
    node.assert_no_file_has(MARKER);

    let versions = |moid: &str| node.resolve(&node.admin, moid)["version"].clone();
    assert_eq!([&planted.edited, &planted.current, &planted.tombstone].map(|it| versions(it)), [2, 2, 3]);
    assert_eq!(node.erase(&["--value", MARKER])["entries"], 0);
    node.restart();
    planted.assert_erased(&node);
    node.stop();
    fs::remove_file(node.path("data/log/snapshot")).unwrap();
    node.start_again();
    planted.assert_erased(&node);
    node.assert_no_file_has(MARKER);
}
