//! A cache that a list seeds and the feed of changes keeps current.

use std::collections::BTreeMap;
use std::thread;

use serde_json::{Value, json};

use crate::federation::{AH, root};
use crate::harness::{D3, NOBODY, Node, eventually};
use crate::safekeeping::restored;

/// A stranger's copy of an arc, kept as the manual says.
#[derive(Default)]
struct Cache {
    prefix: &'static str,
    records: BTreeMap<u64, Value>,
    /// The last page that it was given.
    page: Value,
}

impl Cache {
    fn seeded(node: &Node, prefix: &'static str) -> Self {
        let mut cache = Self { prefix, ..Self::default() };
        while cache.list_on(node) {}
        cache
    }

    /// Takes a page of two records, and says whether there are more.
    fn list_on(&mut self, node: &Node) -> bool {
        let token = self.page["next_page_token"].as_str().unwrap_or_default();
        let page = node.get(NOBODY, &format!("/api/v1/records?prefix={}&page_size=2&page_token={token}", self.prefix));
        self.page = page.json();
        if self.page["code"] == "LIST_PAGE_OUTDATED" {
            self.records.clear();
            return true;
        }
        assert_eq!(page.status, 200, "{page:?}");
        let positions = self.page["positions"].as_array().unwrap().iter().map(|it| it.as_u64().unwrap());
        self.records.extend(positions.zip(self.page["records"].as_array().unwrap().clone()));
        self.page["next_page_token"] != ""
    }

    fn ask(&self, node: &Node) -> Value {
        let (after, epoch) = (&self.page["position"], &self.page["epoch"]);
        changes(node, NOBODY, &format!("{}&after={after}&epoch={epoch}&page_size=2", self.prefix))
    }

    /// Gives the MOIDs that it then has.
    fn catch_up(&mut self, node: &Node) -> Vec<String> {
        loop {
            self.page = self.ask(node);
            for change in self.page["changes"].as_array().unwrap_or_else(|| panic!("{}", self.page)) {
                let retracts = change["retracts"].as_array().cloned().unwrap_or_default();
                self.records.retain(|at, it| !retracts.contains(&json!(at)) && it["moid"] != change["record"]["moid"]);
                if change["record"].is_object() {
                    self.records.insert(change["position"].as_u64().unwrap(), change["record"].clone());
                }
            }
            if self.page["more"] == false {
                let mut moids: Vec<String> =
                    self.records.values().map(|it| it["moid"].as_str().unwrap().into()).collect();
                moids.sort();
                return moids;
            }
        }
    }
}

fn changes(node: &Node, token: &str, prefix_and_more: &str) -> Value {
    node.get(token, &format!("/api/v1/changes?prefix={prefix_and_more}")).json()
}

fn hide(node: &Node, moid: &str) {
    node.admin(&["update", moid, "--level=secret"]);
}

#[test]
fn pages_give_what_a_watch_gives() {
    let node = Node::start();
    let now = changes(&node, NOBODY, D3);
    assert_eq!(now, json!({"changes": [], "position": node.status()["position"], "epoch": 1, "more": false}));
    let [a, b, _] = ["A", "B", "C"].map(|own| node.register(own, &["--set=contact.phone=13800001234"]));
    node.register("DRAFT", &["--reserve"]);
    node.admin(&["register", "--moid", "1.2.156.416.CMA.D4.ELSEWHERE"]);
    hide(&node, &a);
    node.admin(&["withdraw", &b, "--reason=ended"]);
    for (token, count) in [(NOBODY, 4), (&node.admin, 6)] {
        let mut watched = node.run(token, &["watch", D3, "--after=0", "--json", &format!("--count={count}")]).json();
        assert!(watched.iter_mut().all(|line| line.as_object_mut().unwrap().remove("epoch") == Some(json!(1))));
        let first = changes(&node, token, &format!("{D3}&after=0&page_size=3"));
        let second = changes(&node, token, &format!("{D3}&after={}&page_size=3", first["position"]));
        assert_eq!([&first["changes"], &second["changes"]], [&json!(watched[..3]), &json!(watched[3..])]);
        assert_eq!([&first["more"], &second["more"]], [true, false]);
    }
    for (query, code) in [
        (format!("{D3}&after=99999"), "WATCH_BEYOND_LOG"),
        (format!("{D3}&after=-1"), "PARAMETER_NOT_A_NUMBER"),
        (format!("{D3}&after=0&epoch=2"), "WATCH_OF_OTHER_EPOCH"),
        (AH.to_owned(), "NODE_NOT_IN_FEDERATION"),
    ] {
        assert_eq!(changes(&node, NOBODY, &query)["code"], code);
    }
}

#[test]
fn a_record_that_is_hidden_between_the_pages_of_a_list_or_after_it_leaves_the_cache() {
    let mut node = Node::start();
    let moids = ["A", "B", "C", "D", "E", "F"].map(|own| node.register(own, &[]));
    let mut cache = Cache { prefix: D3, ..Cache::default() };
    assert!(cache.list_on(&node));
    let (first, position) =
        (cache.page["records"][0]["moid"].as_str().unwrap().to_owned(), cache.page["position"].clone());
    node.admin(&["update", &first, "--title=Changed"]);
    hide(&node, &first);
    while cache.list_on(&node) {}
    assert_eq!((cache.records.len(), &cache.page["position"]), (6, &position));
    let last = cache.page["records"][1]["moid"].as_str().unwrap().to_owned();
    hide(&node, &last);
    node.restart();
    assert_eq!(cache.catch_up(&node), Vec::from_iter(moids.into_iter().filter(|it| ![&first, &last].contains(&it))));

    // The command line gives the same.
    let mut lines = node.run(NOBODY, &["list", D3, "--positions", "--json"]).json();
    assert_eq!(lines.pop().unwrap(), json!({"position": cache.page["position"], "epoch": 1}));
    let listed = lines.iter().map(|line| (line["position"].as_u64().unwrap(), line["record"].clone()));
    assert_eq!(BTreeMap::from_iter(listed), cache.records);
}

#[test]
fn so_does_one_that_is_hidden_while_pages_are_being_read() {
    let node = Node::start();
    let set = |number: usize, level: &str| {
        let body = json!({"level": level}).to_string();
        assert_eq!(
            node.request(&node.admin, "PATCH", &format!("/api/v1/records/{D3}.R{number}"), &[], &body).status,
            200
        );
    };
    for number in 0..20 {
        let body = json!({"moid": format!("{D3}.R{number}")}).to_string();
        assert_eq!(node.request(&node.admin, "POST", "/api/v1/records", &[], &body).status, 201);
    }
    let mut caches = Vec::new();
    thread::scope(|scope| {
        let writer = scope.spawn(|| {
            (0..15).for_each(|number| ["secret", "public", "secret"].into_iter().for_each(|level| set(number, level)));
        });
        while caches.is_empty() || (!writer.is_finished() && caches.len() < 30) {
            caches.push(Cache::seeded(&node, D3));
        }
    });
    for cache in &mut caches {
        assert_eq!(cache.catch_up(&node), Vec::from_iter((15..20).map(|number| format!("{D3}.R{number}"))));
    }
}

#[test]
fn a_list_through_a_peer_is_current_to_the_mirror_that_gave_a_page_of_it() {
    let mut root = root();
    let mut anhui = root.province("CMA-AH");
    let beijing = root.province("CMA-BJ");
    beijing.await_word_of(&anhui);
    let moids = ["A", "B", "C", "D"].map(|own| anhui.register_own(own, &[]));
    let mut forwarded = Cache::seeded(&beijing, AH);
    assert_eq!(forwarded.records, Cache::seeded(&anhui, AH).records);
    root.await_mirror_of(&anhui);
    let mirrored_to = anhui.status()["position"].clone();

    // The root's mirror misses that a record of the second page is hidden. The first page is newer than that.
    root.stop();
    let hidden = forwarded.page["records"][1]["moid"].as_str().unwrap().to_owned();
    hide(&anhui, &hidden);
    let mut mixed = Cache { prefix: AH, ..Cache::default() };
    assert!(mixed.list_on(&beijing) && mixed.page["position"] != mirrored_to);
    anhui.stop();
    root.start_again();
    for node in [&root, &beijing] {
        eventually("the mirror answers", || node.get(NOBODY, &format!("/api/v1/records?prefix={AH}")).status == 200);
    }
    while mixed.list_on(&beijing) {}
    assert_eq!((mixed.records.len(), &mixed.page["position"]), (4, &mirrored_to));
    assert_eq!(mixed.page["records"][0]["partial"], true);
    let mut mirrored = Cache::seeded(&root, AH);
    assert_eq!(mirrored.ask(&root)["status"], 503);

    anhui.start_again();
    eventually("the node is reached again", || mixed.ask(&beijing)["changes"].is_array());
    for cache in [&mut forwarded, &mut mixed, &mut mirrored] {
        assert_eq!(cache.catch_up(&beijing), Vec::from_iter(moids.iter().filter(|it| **it != hidden).cloned()));
    }
}

#[test]
fn after_a_restore_a_position_of_the_old_epoch_is_refused() {
    let mut old = Node::start();
    let [kept, hidden] = ["A", "B"].map(|own| old.register(own, &[]));
    let backup = old.backup();
    for own in ["LOST1", "LOST2", "LOST3", "LOST4"] {
        old.register(own, &[]);
    }
    let cache = Cache::seeded(&old, D3);
    old.stop();
    let node = restored(&backup, &[]);
    assert_eq!(cache.ask(&node)["code"], "WATCH_BEYOND_LOG");
    node.admin(&["node", "epoch"]);
    hide(&node, &hidden);
    while node.status()["position"].as_u64() <= cache.page["position"].as_u64() {
        node.admin(&["register", "--under", "1.2.156.416.CMA.D4"]);
    }
    let refused = cache.ask(&node);
    assert_eq!((&refused["code"], &refused["arguments"]["epoch"]), (&json!("WATCH_OF_OTHER_EPOCH"), &json!("2")));
    node.run(NOBODY, &["watch", D3, "--after", &cache.page["position"].to_string(), "--epoch=1"]).refused("list again");
    assert_eq!(Cache::seeded(&node, D3).catch_up(&node), [kept]);
}

#[test]
fn positions_do_not_tell_a_hidden_arc_from_an_unused_one() {
    let node = Node::start();
    let rows: String = (0..10_050).map(|number| format!("{D3}.HIDDEN.R{number},secret,Made up\n")).collect();
    node.admin(&[
        "import",
        &node.file("rows.csv", format!("moid,level,title\n{rows}")),
        "--allow-duplicates",
        "--under",
        D3,
    ]);
    for query in ["changes?after=0&page_size=1", "changes?after=9000", "records?page_size=1"] {
        let ask = |arc| node.get(NOBODY, &format!("/api/v1/{query}&prefix={D3}.{arc}")).json();
        assert!(ask("HIDDEN") == ask("UNUSED") && ask("HIDDEN")["position"].as_u64() >= Some(10_000), "{query}");
    }
    let bounded = changes(&node, NOBODY, &format!("{D3}&after=0"));
    assert_eq!(bounded, json!({"changes": [], "position": 10_000, "epoch": 1, "more": true}));
}
