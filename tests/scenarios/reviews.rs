//! A second person approves a record before it is published, however it is written.

use serde_json::{Value, json};

use crate::harness::{D3, NOBODY, Node, Ran};

/// A node that requires reviews under D3. NMIC writes, and the administrator reviews.
pub(crate) struct Reviewed {
    pub(crate) node: Node,
    pub(crate) clerk: String,
}

impl Reviewed {
    pub(crate) fn open() -> Self {
        let node = Node::start();
        node.admin(&["review", "require", D3]);
        Self { clerk: node.member("NMIC"), node }
    }

    pub(crate) fn write(&self, arguments: &[&str]) -> Ran {
        self.node.run(&self.clerk, arguments)
    }

    pub(crate) fn register(&self, own: &str, more: &[&str]) -> String {
        self.write(&[&["register", "--moid", &format!("{D3}.{own}")], more].concat()).ok()
    }

    pub(crate) fn is_known(&self, moid: &str) -> bool {
        self.node.get(NOBODY, &format!("/api/v1/records/{moid}")).status != 404
    }

    fn waiting(&self) -> Value {
        self.node.get(&self.node.admin, "/api/v1/reviews").json()
    }

    fn approve_all(&self) -> Value {
        let position = self.waiting()["position"].to_string();
        self.node.run(&self.node.admin, &["review", "approve-all", &position, "--json"]).json().remove(0)
    }

    fn last_batch(&self) -> String {
        self.write(&["batch", "list", "--json"]).json()[0]["id"].as_str().unwrap().to_owned()
    }
}

#[test]
fn a_registration_waits_is_sent_back_and_is_approved_as_it_was_seen() {
    let mut office = Reviewed::open();
    let moid = format!("{D3}.A");
    for more in [["--request-key=k"]; 2] {
        let ran = office.write(&[&["register", "--moid", &moid, "--title=气温", "--json"][..], &more].concat());
        assert!(format!("{ran:?}").contains("waits for a second person"), "{ran:?}");
        assert_eq!(ran.json()[0]["state"], "reserved");
    }
    office.node.restart();
    let Reviewed { node, clerk } = &office;
    assert!(!office.is_known(&moid));
    assert_eq!(office.write(&["publish", &moid, "--json"]).json()[0]["outcome"], "unchanged");
    let colleague = node.admin(&["token", "create", "--org=NMIC", "--write", D3]);
    node.run(&colleague, &["review", "approve", &moid, "1"]).refused("REVIEWER_NEEDED");
    let stranger = node.member("NCC");
    assert_eq!([clerk, &stranger].map(|it| node.get(it, "/api/v1/reviews").json()["total"].clone()), [1, 0]);

    let under = |prefix| office.write(&["review", "list", "--prefix", prefix, "--json"]).json().len();
    assert_eq!(["1.2.156.416.CMA", D3, "1.2.156.416.CMA.D2"].map(under), [1, 1, 0]);

    node.admin(&["review", "send-back", &moid, "1", "--reason=缺少摘要"]);
    assert_eq!(office.write(&["review", "list", "--sent-back", "--json"]).json()[0]["reason"], "缺少摘要");
    office.write(&["update", &moid, "--set=description=逐日"]).ok();
    node.run(&node.admin, &["review", "approve", &moid, "3"]).refused("NOT_AWAITING_REVIEW");
    let submitted = node.request(clerk, "POST", &format!("/api/v1/records/{moid}/publish"), &[], "").json();
    assert_eq!([&submitted["state"], &submitted["notices"][0]["code"]], ["reserved", "AWAITS_REVIEW"]);

    office.write(&["update", &moid, "--title=另一回事"]).ok();
    node.run(&node.admin, &["review", "approve", &moid, "4"]).refused("STALE_VERSION");
    assert!(!office.is_known(&moid));
    let approved =
        node.request(&node.admin, "POST", &format!("/api/v1/records/{moid}/approve"), &[], r#"{"version":5}"#);
    assert_eq!(approved.json(), json!({"moid": moid, "version": 6, "state": "active"}));
    assert_eq!(node.resolve(NOBODY, &moid)["metadata"]["title"][0], "另一回事");
}

#[test]
fn an_administrator_is_bound_too_even_by_a_draft_from_before_the_rule() {
    let node = Node::start();
    let (clerk, moid) = (node.member("NMIC"), format!("{D3}.A"));
    node.run(&clerk, &["register", "--moid", &moid, "--reserve"]).ok();
    node.admin(&["update", &moid, "--title=气温"]);
    node.run(&clerk, &["update", &moid, "--title=降水"]).ok();
    node.run(&clerk, &["review", "require", D3]).refused("ADMINISTRATOR_NEEDED");
    node.admin(&["review", "require", D3]);
    node.run(&clerk, &["publish", &moid]).ok();
    node.run(&node.admin, &["review", "approve", &moid, "4"]).refused("REVIEW_OF_OWN_WORK");
    assert_eq!(node.resolve(&node.admin, &node.register("B", &[]))["state"], "reserved");
    let outside = node.admin(&["register", "--moid", "1.2.156.416.CMA.D2.A"]);
    assert_eq!(node.resolve(NOBODY, &outside)["state"], "active");

    node.run(&node.admin, &["review", "lift", &moid]).refused("REVIEW_RULE_NOT_FOUND");
    node.admin(&["review", "lift", D3]);
    assert_eq!(node.resolve(&clerk, &moid)["state"], "reserved");
    node.run(&clerk, &["publish", &moid]).ok();
    assert_eq!(node.resolve(NOBODY, &moid)["state"], "active");
    assert_eq!(node.get(&clerk, "/api/v1/reviews").json()["total"], 0);
}

#[test]
fn an_import_waits_whole_through_undoing_and_only_what_was_listed_is_approved() {
    let office = Reviewed::open();
    let rows: String = (0..600).map(|number| format!("{D3}.S{number},自动站{number}\n")).collect();
    let file = office.node.file("a.csv", format!("moid,title\n{rows}"));
    for more in [&["--dry-run"][..], &[]] {
        let lines = office.write(&[&["import", &file, "--under", D3, "--json"], more].concat()).json();
        assert!(lines[599].to_string().contains("waits for a second person"), "{}", lines[599]);
    }
    office.write(&["batch", "undo", &office.last_batch()]).ok();
    assert_eq!(office.waiting()["total"], 0);
    office.write(&["batch", "undo", &office.last_batch()]).ok();
    let listed = office.waiting();
    assert_eq!([&listed["total"], &listed["decidable"]], [600, 600]);

    let (edited, late) = (format!("{D3}.S7"), office.register("LATE", &[]));
    office.write(&["update", &edited, "--title=另一回事"]).ok();
    // Some writers of JSON spell every number with a point.
    let body = json!({"position": listed["position"].as_f64()}).to_string();
    let approve = |token| office.node.request(token, "POST", "/api/v1/reviews/approve", &[], &body).json();
    assert_eq!(approve(&office.clerk)["code"], "REVIEWER_NEEDED");
    assert_eq!(approve(&office.node.admin), json!({"approved": 599, "left": 2}));
    assert_eq!([&format!("{D3}.S8"), &edited, &late].map(|moid| office.is_known(moid)), [true, false, false]);
}

#[test]
fn a_tombstone_that_is_moved_in_waits_and_a_draft_that_is_withdrawn_does_not() {
    let office = Reviewed::open();
    let (node, moid) = (&office.node, format!("{D3}.OLD"));
    let row = json!({"moid": moid, "state": "withdrawn", "reason": "停用", "metadata": {"title": ["旧站"]}});
    let mover = node.admin(&["token", "create", "--org=NMIC", "--admin"]);
    node.run(&mover, &["import", &node.file("a.jsonl", row.to_string()), "--under", D3]).ok();
    let dropped = office.register("A", &[]);
    office.write(&["withdraw", &dropped, "--reason=误填"]).ok();
    assert!(!office.is_known(&moid));
    assert_eq!(office.approve_all(), json!({"approved": 1, "left": 0}));
    assert_eq!((node.get(NOBODY, &format!("/api/v1/records/{moid}")).status, office.is_known(&dropped)), (410, false));
}

#[test]
fn no_way_of_showing_more_of_a_published_record_goes_round_the_rule() {
    let office = Reviewed::open();
    let moid = office.register("A", &["--title=气温"]);
    office.approve_all();
    let seen = || office.node.resolve(NOBODY, &moid);
    let file = office.node.file("a.csv", format!("moid,level\n{moid},public\n"));
    for way in ["update", "bulk", "revert", "import", "undo"] {
        office.write(&["bulk", D3, "--level=internal"]).ok();
        let batch = office.last_batch();
        let ran = office.write(&match way {
            "update" => vec!["update", &moid, "--level=public"],
            "bulk" => vec!["bulk", D3, "--level=public"],
            "revert" => vec!["revert", &moid, "--to-version=2", "--allow-lower"],
            "import" => vec!["import", &file, "--under", D3, "--allow-lower"],
            _ => vec!["batch", "undo", &batch],
        });
        assert!(ran.status == 0 && format!("{ran:?}").contains("until a second person approves"), "{way}: {ran:?}");
        let waiting = &office.waiting()["reviews"][0];
        assert_eq!(
            [&seen()["level"], &waiting["published_level"], &waiting["level"]],
            ["internal", "internal", "public"]
        );
        office.approve_all();
        assert_eq!(seen()["level"], "public", "{way}");
    }

    office
        .write(&["update", &moid, "--title=降水", "--set=contact.phone=13800000000", "--disclose=contact.phone=open"])
        .ok();
    assert!(seen()["metadata"]["title"][0] == "降水" && !seen().to_string().contains("13800000000"), "{}", seen());
    assert_eq!(office.waiting()["reviews"][0]["disclosure"]["contact.phone"], "open");
    office.approve_all();
    assert!(seen().to_string().contains("13800000000"), "{}", seen());
}

#[test]
fn a_lowering_that_is_undone_or_taken_back_waits_no_more() {
    let office = Reviewed::open();
    let moid = office.register("A", &["--title=气温", "--level=internal"]);
    office.approve_all();
    office.write(&["bulk", D3, "--level=public"]).ok();
    assert_eq!(office.waiting()["total"], 1);
    office.write(&["batch", "undo", &office.last_batch()]).ok();
    assert_eq!(office.waiting()["total"], 0);

    for (level, waiting) in [("--level=public", 1), ("--title=改名", 1), ("--level=internal", 0)] {
        office.write(&["update", &moid, level]).ok();
        assert_eq!(office.waiting()["total"], waiting, "{level}");
    }
    assert_eq!(office.node.resolve(NOBODY, &moid)["level"], "internal");
}
